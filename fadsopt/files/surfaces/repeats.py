"""Finds a wall that a file holds more than once, as when each time step was added to it.

The fit would average the copies. Points that come again with the same values do no harm.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array, triu

from .wall import Wall

_STEPS = 100_000  # along the wall's extent; points within one step are the same point
_ROUNDING = 1e-4  # of a variable's largest value


def _places(points: np.ndarray) -> np.ndarray:
    """A number for each point, from 0, which points at the same place share."""
    points = np.where(np.abs(points) < 1e30, points, 0)
    steps = np.rint((points - points.min(axis=0)) / (np.ptp(points, axis=0).max() or 1) * _STEPS)
    keys = np.ravel_multi_index(tuple(steps.astype(int).T), (_STEPS + 1,) * 3)
    return np.unique(keys, return_inverse=True)[1]


def _differ(one: np.ndarray, other: np.ndarray) -> bool:
    return bool(np.abs(one - other).max() > _ROUNDING * np.abs(one).max())


def overlapping(parts: Sequence[Wall]) -> tuple[int, int] | None:
    """The indices of the first two parts that give other values to the same points.

    Neighbours share an edge, and may disagree along it. So one part must lie wholly in the other,
    or more than half of each in the other.
    """
    if len(parts) < 2:
        return None
    sizes = [len(part.points) for part in parts]
    places = _places(np.concatenate([part.points for part in parts]))
    owners = np.repeat(np.arange(len(parts)), sizes)
    holds = csr_array((np.ones(len(places)), (owners, places))).sign()
    counts, common = holds.sum(axis=1), triu(holds @ holds.T, 1).tocoo()
    each = np.split(places, np.cumsum(sizes)[:-1])
    for first, second, shared in sorted(zip(common.row, common.col, common.data, strict=True)):
        fewer, more = sorted(counts[[first, second]])
        if shared == fewer or shared > more / 2:
            _, here, there = np.intersect1d(each[first], each[second], return_indices=True)
            ours, theirs = parts[first].values, parts[second].values
            if any(_differ(ours[name][here], theirs[name][there]) for name in ours):
                return int(first), int(second)
    return None


def copies(wall: Wall) -> int:
    """How many times over the wall lists its points, with other values."""
    places = _places(wall.points)
    listed = np.bincount(places)
    count = int(np.gcd.reduce(listed))
    rows = np.arange(len(places)).reshape(count, -1)
    if np.ptp(places[rows], axis=0).any():  # the copies are not in one order
        # Where faces each list their own corners, most points come more often than the rim's.
        if np.median(listed) > count:
            return 1
        rows = np.argsort(places, kind="stable").reshape(-1, count).T
        rows = rows[:, listed[places[rows[0]]] == count]
    differ = (_differ(values[rows[0]], values[rows]) for values in wall.values.values())
    return count if any(differ) else 1
