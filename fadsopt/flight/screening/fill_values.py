"""Numbers that a logger writes where it has no reading, such as 0, −999 or 65535.

No list of them is complete. So a fill value is known by what it does: the channel jumps to exactly
that number, and then takes up its course again.
"""

import numpy as np
from jaxtyping import Bool, Float

from .flat_readings import Mask, runs

_NEIGHBOURS = 15  # readings on each side of a run
_JUMP = 8.0  # times the usual error of carrying a line on through two readings
_SHARE = 0.25  # of the reading beside it: a last digit is less, however few are written
_FAINT = 1e-4  # of the channel's large readings
_ABSURD = 1e3  # times every other reading


def filled(readings: Float[np.ndarray, "row channel"]) -> Bool[np.ndarray, "row channel"]:
    """The cells that hold a fill value.

    A lost packet fills its whole row, so one channel gives away those in which 0 looks plausible.
    """
    found = np.zeros(readings.shape, bool)
    for column, fills in zip(readings.T, found.T, strict=True):
        for value in _suspects(column[np.isfinite(column)]):
            rows = np.flatnonzero(np.isfinite(column) & ~fills)
            fills[rows] = _jumps_to(value, column[rows])
    zero = (readings == 0) & np.nan_to_num(readings).any(0)
    return found | (zero & (found & zero).any(1, keepdims=True))


def _suspects(values: np.ndarray) -> list[float]:
    """Zero, the extremes, and the values of the few runs that stand out most. The largest first."""
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < 5:
        return []
    starts, lengths = runs(values)
    steps = np.abs(np.diff(values[starts]))
    jumps = (np.r_[0, steps] + np.r_[steps, 0])[lengths > 2]
    found = {0.0, *values[starts[lengths > 2][np.argsort(-jumps)[:3]]]}
    for end in (0, -1):
        if counts[end] > 1 or abs(levels[end]) > _ABSURD * np.abs(levels[[1, -2]]).max():
            found.add(levels[end])
    return sorted(found, key=abs, reverse=True)


def _jumps_to(value: float, values: np.ndarray) -> Mask:
    """The runs of this value that lie off the course of the other readings."""
    starts, lengths = runs(values)
    chosen = values[starts] == value
    others, repeats = values[starts[~chosen]], lengths[~chosen] > 1
    if len(np.unique(others)) < 4 or not chosen.any():
        return np.zeros(len(values), bool)
    after, length = np.cumsum(~chosen)[chosen], lengths[chosen]
    near = after[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS)
    bends = np.pad(np.abs(np.diff(others, 2)), _NEIGHBOURS + 1, mode="reflect")
    least = _JUMP * np.quantile(bends[near + _NEIGHBOURS], 0.75, axis=1)
    least += _FAINT * np.quantile(np.abs(others), 0.9) + _JUMP * np.diff(np.unique(values)).min()

    def jump(last: np.ndarray, before: np.ndarray) -> np.ndarray:
        """±1 where the value is far above or below both the last reading and its trend."""
        last, before = others.take(last, mode="clip"), others.take(before, mode="clip")
        beyond = value - np.clip(value, *np.sort([last, 2 * last - before], axis=0))
        return np.sign(beyond) * (np.abs(beyond) > np.maximum(least, _SHARE * np.abs(last)))

    into, out = jump(after - 1, after - 2), jump(after, after + 1)
    at_an_end = (after == 0) | (after == len(others))
    # One jump is enough for a short run, in a channel that never repeats by itself.
    alien = (length > 2) & (length < _NEIGHBOURS) & ~repeats.take(near, mode="clip").any(1)
    # A record of increments may well start with a row of zeros.
    both = (into * out > 0) & ~(at_an_end & (length == 1) & (value == 0))
    # A channel may rest at a likely value for much of the time. `stuck` judges that.
    if np.mean(values == value) > 0.1 and abs(value) < 2 * np.abs(others).max():
        both &= length < _NEIGHBOURS
    chosen[chosen] = both | (alien & ((into != 0) | (out != 0)))
    return np.repeat(chosen, lengths)
