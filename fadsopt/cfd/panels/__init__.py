"""Subsonic potential flow over any nose and the body behind it, by a panel method."""
