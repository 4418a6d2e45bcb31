"""Seeded random numbers, in a stream for each purpose."""

import numpy as np


def stream(seed: int, name: str, index: int = 0) -> np.random.Generator:
    """A generator for one purpose, so that adding a sensor or a port changes no other draw."""
    return np.random.default_rng([seed, index, *name.encode()])
