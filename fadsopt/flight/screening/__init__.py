"""Records as loggers write them: wrong time stamps, and clipped, stuck or repeated readings.

`flight.py` is the one step that comes before every reconstruction. A sound record passes unchanged.
"""
