"""The Cramér-Rao objective: the least σ that one set of readings allows.

`equation` states it. The other modules compute the same for a whole population at once.
"""
