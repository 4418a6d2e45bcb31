"""Readings that stay at one value when the signal cannot have: clipped, stuck or logged again.

A coarse converter also repeats a value, wherever the signal is slow. So each test sets the repeats
against the converter's resolution, and against how the channel behaves nearby.
"""

import numpy as np
from jaxtyping import Bool, Float

Mask = Bool[np.ndarray, " row"]

_ROUNDING = 1e-10  # of a channel's largest reading: what turning its axes or its unit leaves
_NEIGHBOURS = 30  # readings on each side of a run
_FALSE_ALARM = 1e-5  # in one channel
_LEVELS = 10  # distinct values next to an extreme
_PILE_UP = 8  # a rounded parabola spends at most 2.4 times as long on its top level as on the next
_FEWEST_RUNS = 20


def _levelled(values: np.ndarray) -> np.ndarray:
    """The values, with those that differ by rounding alone made equal."""
    order = np.argsort(values)
    ordered = values[order]
    new = np.r_[True, np.diff(ordered) > _ROUNDING * np.abs(values).max()]
    return ordered[new][np.cumsum(new) - 1][np.argsort(order)]


def _step_of(values: np.ndarray) -> float:
    """The least difference between two distinct values."""
    steps = np.diff(np.unique(values))
    return float(max(steps.min() if len(steps) else np.inf, 10 * _ROUNDING * np.abs(values).max()))


def _last_digit(values: np.ndarray) -> float:
    """The unit of the last decimal that these values were written with."""
    for unit in 10.0 ** np.arange(4, -9, -1):
        if np.abs(values / unit - np.round(values / unit)).max() < 1e-6 < np.ptp(values) / unit:
            return float(unit)
    return 0.0


def runs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each run of equal values starts, and its length."""
    starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    return starts, np.diff(starts, append=len(values))


def clipped(column: np.ndarray) -> Mask:
    """The readings that pile up at the channel's highest or lowest value.

    An extreme near zero, or one at which the record starts, is a channel at rest.
    """
    found, rows = np.zeros(len(column), bool), np.flatnonzero(np.isfinite(column))
    if len(rows) <= _LEVELS:
        return found
    values = _levelled(column[rows])
    levels, counts = np.unique(values, return_counts=True)
    for end in (1, -1) if len(levels) > _LEVELS else ():
        (limit, *near), (count, *others) = (x[::end][: _LEVELS + 1] for x in (levels, counts))
        if count < 3 or limit == values[0] or end * limit > -np.abs(levels).max() / 2:
            continue
        resolution = max(_step_of(values), _last_digit(np.array(near)))
        never_repeats = max(others) == 1 and abs(near[3] - limit) > 100 * resolution
        if never_repeats or count > _PILE_UP * np.mean(others[:3]):
            found[rows[values == limit]] = True
    return found


def stuck(column: np.ndarray, may_rest: bool = True) -> Mask:
    """Runs of one value that are too long for chance.

    A quantity that `may_rest`, such as a rate of roll, must also move irregularly beside the run.
    """
    found, rows = np.zeros(len(column), bool), np.flatnonzero(np.isfinite(column))
    if len(rows) <= _LEVELS:
        return found
    values = _levelled(column[rows])
    starts, lengths = runs(values)
    step = _step_of(values)
    for start, length in zip(starts[lengths > 3], lengths[lengths > 3], strict=True):
        sides = values[max(start - _NEIGHBOURS, 0) : start], values[start + length :][:_NEIGHBOURS]
        steps, bends = (np.concatenate([np.diff(side, n) for side in sides]) for n in (1, 4))
        repeat_chance = (np.sum(steps == 0) + 1) / (len(steps) + 2)
        if len(bends) > 4 and repeat_chance ** (length - 1) * len(values) < _FALSE_ALARM:
            # Rounding alone gives fourth differences of about 1.6 times the resolution.
            resolution = max(step, _last_digit(np.concatenate(sides)))
            irregular = np.median(np.abs(bends)) > 8 * resolution
            found[rows[start : start + length]] = irregular or not may_rest
    return found


def constant(column: np.ndarray) -> bool:
    """Whether a channel has many readings, and all are the same."""
    values = column[np.isfinite(column)]
    return len(values) >= _FEWEST_RUNS and len(np.unique(_levelled(values))) == 1


def logged_again(readings: Float[np.ndarray, "row channel"]) -> Mask:
    """The rows that repeat the row before, where a logger runs faster than its sensor.

    Such rows are many, in short runs, and the steps between runs are far above the resolution.
    """
    values = np.nan_to_num(readings)
    repeats = np.r_[False, (np.diff(values, axis=0) == 0).all(1)] & np.isfinite(readings).any(1)
    lengths = runs(np.cumsum(~repeats))[1]
    if len(lengths) >= _FEWEST_RUNS and np.mean(lengths > 1) > 0.2:
        for column in values[~repeats].T:
            # Steps that end a run: a coarse converter's are of one level.
            steps = np.abs(np.diff(column))[lengths[:-1] > 1]
            largest = np.unique(np.abs(column))[-_LEVELS:]
            if np.median(steps) > 8 * max(_step_of(column), _last_digit(largest)):
                return repeats
    return np.zeros(len(values), bool)
