"""What makes a layout good. Each folder implements `protocol.Objective`."""
