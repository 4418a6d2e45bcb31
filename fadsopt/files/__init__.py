"""Reading, checking and writing every file. Nothing below this package opens one.

The modules here each read one kind of input, or serve all kinds.
"""
