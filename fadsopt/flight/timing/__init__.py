"""Pressures that are late, through the lag of their tubes or the delay of their clock.

`flight.py` is the one step that comes before every method that reads the ports.
"""
