"""Heat-shield shapes, layouts of ports on them, and rotations."""
