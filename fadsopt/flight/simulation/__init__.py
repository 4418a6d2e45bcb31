"""The true flight of a mission, and what its sensors record."""
