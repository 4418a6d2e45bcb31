"""A table from our own solver: which flows to solve, and the table and error shapes they give."""
