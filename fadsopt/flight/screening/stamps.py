"""Time stamps that a logger gave to readings which its sensor took at an even rate.

Uneven stamps may well be right, so the readings decide: they are smooth against the true times,
and rough against wrong ones.
"""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Bool, Float
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

Readings = Float[np.ndarray, "row channel"]

_SAME_TIME = 1e-6  # s
_FEWEST_ROWS = 16
_SPAN = 64  # rows: longer than a burst, and enough to average jitter away
_PAUSE = 3.5  # usual waits: after a longer one, the clock is fitted afresh
_BUNCHED = 0.1  # of the spacing nearby
_DROPOUT = 0.25  # s: a longer wait says nothing of the spacing
_FASTEST = 2e-5  # s between the samples of any IMU
_EVIDENCE = 5.0  # roughly, standard deviations of the change in roughness


def cubic_misfits(time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The squared residual of a cubic through each five readings, scaled so that white noise
    gives its own variance."""
    times = sliding_window_view(time, 5)
    weights = 1 / (times[:, :, None] - times[:, None] + np.eye(5)).prod(2)
    return (weights * sliding_window_view(values, 5)).sum(1) ** 2 / (weights**2).sum(1)


def mended_stamps(
    time: np.ndarray, readings: Readings, increments: bool = False
) -> tuple[np.ndarray, Bool[np.ndarray, " row"]]:
    """The times at which the readings were taken, and the rows whose stamps stay in doubt.

    A stretch is put on an even clock only if that makes its readings smoother beyond chance. It is
    in doubt if even times are smoother but no one clock follows the stamps, as when stamps jitter
    and rows are lost too. `increments` are sums over the time since the row before.
    """
    mended, doubtful = time.copy(), np.zeros(len(time), bool)
    for rows in _stretches(time):
        best = stamps = time[rows]
        # Of clocks that do equally well, the one that moves fewest rows comes first and stays.
        clocks = sorted(_even_clocks(stamps), key=lambda c: round(np.mean(c[0] != time[rows]), 1))
        for clock, follows in clocks:
            if follows and _smoother(clock, best, readings[rows], increments):
                best = clock
        mended[rows] = best
        strays = (clock for clock, follows in clocks if not follows)
        doubtful[rows] = any(_smoother(c, best, readings[rows], increments) for c in strays)
    if (np.diff(mended) <= 0).any():
        return time, mended != time
    return mended, doubtful


def _stretches(time: np.ndarray) -> list[np.ndarray]:
    """The rows between long pauses, where there are enough to judge."""
    waits = np.diff(time)
    if len(time) < _FEWEST_ROWS:
        return []
    # Between bursts the wait is long and usual, so take the one in which half of the time passes.
    ordinary = np.sort(waits)[:-5]
    usual = ordinary[np.searchsorted(np.cumsum(ordinary), ordinary.sum() / 2)]
    parts = np.split(np.arange(len(time)), np.flatnonzero(waits > _PAUSE * usual) + 1)
    return [rows for rows in parts if len(rows) >= _FEWEST_ROWS]


def _even_clocks(stamps: np.ndarray) -> Iterator[tuple[np.ndarray, bool]]:
    """Other times for these rows, each on a tick of one clock, and whether that clock stays with
    the stamps."""
    waits, row = np.diff(stamps), np.arange(len(stamps))
    counts = []
    for period in (np.median(waits), waits.mean()):
        lost = np.r_[0, np.cumsum(np.round(waits / period))] - row
        # Rows that share a tick were stamped late, as a buffer's are, or else early.
        for spread in (np.minimum.accumulate(lost[::-1])[::-1], np.maximum.accumulate(lost)):
            counts.append((row + spread, spread == lost))
    for ticks, trusted in (*counts, (row, row >= 0)):
        if trusted.sum() < 3:
            continue
        period, start = np.polyfit(ticks[trusted], stamps[trusted] - stamps[0], 1)
        clock = stamps[0] + start + period * ticks
        moved = np.abs(clock - stamps) > min(_SAME_TIME, period / 100)
        if moved.any():
            offset = (stamps - clock)[trusted]
            span = min(_SPAN, len(offset))
            chance = 5 * np.std(np.diff(offset)) / np.sqrt(2 * span)
            follows = np.abs(uniform_filter1d(offset, span)).max() < chance + period / 100
            follows &= np.abs(clock - stamps).max() < 1.1 * waits.max()
            yield np.where(moved, clock, stamps), bool(follows)


def _smoother(clock: np.ndarray, stamps: np.ndarray, readings: Readings, increments: bool) -> bool:
    def misfits(time: np.ndarray, column: np.ndarray) -> np.ndarray:
        values = column / np.r_[np.nan, np.diff(time)] if increments else column
        return cubic_misfits(time[np.isfinite(values)], values[np.isfinite(values)])

    if (np.diff(clock) <= 0).any():
        return False
    gain, windows = 0.0, 0
    for column in readings.T:
        if np.isfinite(column).sum() >= _FEWEST_ROWS:
            new, old = misfits(clock, column), misfits(stamps, column)
            floor = min(np.median(new), np.median(old)) + (1e-9 * np.nanmax(np.abs(column))) ** 2
            change = np.log((old + floor + 1e-300) / (new + floor + 1e-300))
            gain, windows = gain + change.sum(), windows + int((np.abs(change) > 0.01).sum())
    return bool(gain > _EVIDENCE * np.sqrt(max(windows, 1)))


def crowded(time: np.ndarray, readings: Readings) -> Bool[np.ndarray, " row"]:
    """All but one of each bunch of rows that lie far closer together than those around them.

    A curve through two such rows takes their noise for a steep slope. The row that stays is the one
    nearest to the line between the rows either side, or the last if most rows are in bunches.
    """
    waits = np.diff(time)
    if len(waits) < 4:
        return np.zeros(len(time), bool)
    # The lesser of the two sides, so that a change of rate is not taken for a bunch.
    means = uniform_filter1d(np.minimum(waits, _DROPOUT), _SPAN, mode="mirror")
    means = np.pad(means, _SPAN // 2, mode="edge")
    close = waits < np.maximum(_BUNCHED * np.minimum(means[:-_SPAN], means[_SPAN:]), _FASTEST)
    alone = ~(np.r_[False, close] | np.r_[close, False])
    cost = -time
    if close.any() and alone.mean() > 0.5:
        cost = np.zeros(len(time))
        for column in readings.T:
            if (known := alone & np.isfinite(column)).any():
                misfit = np.abs(column - np.interp(time, time[known], column[known]))
                cost += np.nan_to_num(misfit / (np.nanstd(column) + 1e-300), nan=1.0)
    bunch = np.r_[0, np.cumsum(~close)]
    order = np.lexsort((cost, bunch))
    return np.isin(np.arange(len(time)), order[np.r_[False, np.diff(bunch[order]) == 0]])
