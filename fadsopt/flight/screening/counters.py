"""Time stamps that run backwards: from a counter that wraps, a clock that is reset, or disorder."""

import numpy as np

from .stamps import Readings

_TICKS = (1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-9)  # s
_PERIODS = np.r_[
    np.outer(_TICKS, 2.0 ** np.arange(8, 49)).ravel(),
    2.0 ** np.arange(8),  # binary fractions of a second
    10.0 ** np.arange(7),
    [60, 3600, 43200, 86400, 604800],
]
_LOST = 3.5  # usual waits, the most that may pass at a wrap


def _usual_wait(time: np.ndarray) -> float:
    """The mean, since a logger may write in bursts; but without the few long pauses."""
    waits = np.diff(time)
    waits = waits[waits > 0]
    return float(waits[waits <= np.quantile(waits, 0.99)].mean()) if len(waits) else 0.0


def wrap_period(time: np.ndarray) -> float | None:
    """The period of the counter that gave these stamps, if they rise except where it wraps."""
    waits, usual = np.diff(time), _usual_wait(time)
    falls = waits[waits <= 0]
    # The two halves of a record, in the wrong order, would join if they were swapped.
    swapped = len(falls) == 1 and 0 < time[0] - time[-1] < _LOST * usual
    if swapped or not 0 < len(falls) < len(waits) / 4:
        return None
    longest = max(_LOST * usual, np.quantile(waits, 0.99))
    periods = _PERIODS[(np.ptp(time) < _PERIODS) & (_PERIODS + falls.max() <= longest)]
    misfits = np.abs(periods + np.median(falls) - usual)
    return float(periods[misfits.argmin()]) if len(periods) else None


def unwrapped(time: np.ndarray, period: float) -> np.ndarray:
    """The stamps, counted on from the first."""
    return np.round(time + period * np.r_[0, np.cumsum(np.diff(time) < 0)], 9)


def wraps_before(time: np.ndarray, period: float, start: float, end: float) -> tuple[int, bool]:
    """How many periods put a record within the flight, and whether that count alone does so.

    None are added to a record that shares any time with the flight as it is.
    """
    counts = np.arange(np.ceil((start - time[-1]) / period), (end - time[0]) // period + 1)
    if not len(counts):
        return 0, True
    shared = np.minimum(time[-1] + counts * period, end)
    shared -= np.maximum(time[0] + counts * period, start)
    best = np.argmax(counts == 0) if 0 in counts else shared.argmax()
    return int(counts[best]), bool(np.sum(shared > shared[best] - 1e-6) == 1)


def remedy_for_disorder(time: np.ndarray, readings: Readings, row: int) -> str:
    """What to do about stamps that first fail to rise at `row`, and that no counter explains.

    Sorting is advised only if the readings are smoother for it.
    """
    values = np.nan_to_num(readings)
    distinct = np.unique(np.column_stack([time, values]), axis=0)
    if time[row] == time[row - 1] and (shared := np.sum(np.diff(distinct[:, 0]) == 0)):
        return (
            f"{shared} of {len(time)} rows share a stamp with a row of other readings. Give each "
            "row the time at which it was read, with enough digits."
        )

    def roughness(rows: np.ndarray) -> float:
        return float(np.sum(np.abs(np.diff(rows, axis=0)) / (values.std(0) + 1e-300)))

    if roughness(distinct[:, 1:]) <= roughness(values) * (1 + 1e-9):
        return "Sort the rows by time, and remove those that are written twice."
    fall = time[row - 1] - time[row]
    return (
        f"It falls by {fall:.9g} s, while the readings go on in order. If the clock wrapped or was "
        f"reset, add what it lost to every stamp from here on: {fall + _usual_wait(time):.9g} s, "
        "if no row is missing. If only a few stamps are wrong, correct those."
    )
