"""One entry: its record, its vehicle, and what is estimated from them.

The folders simulate a record, and turn a record into an estimate.
"""
