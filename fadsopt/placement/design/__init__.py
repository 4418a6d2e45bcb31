"""From requirements to one decision: how many ports, where, and why."""
