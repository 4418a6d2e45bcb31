"""A lower bound on the Cramér-Rao score: a convex relaxation and its certificate."""
