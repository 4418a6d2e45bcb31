"""The checks of one sensor's file. Each fault is named with its file, time and channel."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fadsopt.errors import warn
from fadsopt.sensors.port_readings import unsaturated
from fadsopt.sensors.ports import PortErrors

from .fill_values import filled
from .flat_readings import clipped, constant, logged_again, stuck
from .stamps import Readings, mended_stamps


def span(time: np.ndarray) -> str:
    """These times in words."""
    first, last = (f"{t:.9g}" for t in np.round(time[[0, -1]], 3))
    return f"at {first} s" if first == last else f"from {first} to {last} s"


def true_times(
    source: str, time: np.ndarray, readings: Readings, increments: bool = False
) -> np.ndarray:
    """The stamps, mended where the readings show them to be wrong."""
    mended, doubtful = mended_stamps(time, readings, increments)
    if (moved := mended != time).any():
        warn(
            f"{source}: time_s is bunched or jittered {span(time[moved])}, and the readings show "
            f"that they were taken at an even rate. {moved.sum()} of {len(time)} rows are moved "
            f"to that rate, by up to {np.abs(mended - time).max():.3g} s. A delay that all rows "
            "share cannot be seen."
        )
    if doubtful.any():
        warn(
            f"{source}: time_s is bunched or jittered {span(time[doubtful])}, and no even rate "
            "fits it. The sigmas do not cover the errors of the stamps. "
            "Give the times at which the sensor took its readings."
        )
    return mended


def fresh_rows(source: str, time: np.ndarray, readings: Readings) -> np.ndarray:
    """Whether each row is a new reading, and not the last one written again."""
    if (repeats := logged_again(readings)).any():
        warn(
            f"{source}: {repeats.sum()} of {len(time)} rows repeat the row before, "
            f"{span(time[repeats])}, as if the logger outran the sensor. They are not used."
        )
    return ~repeats


def without_fill_values(
    source: str, names: Sequence[str], time: np.ndarray, readings: Readings
) -> Readings:
    """The readings, with NaN for a logger's fill values. Channels lost together get one warning."""
    found = filled(readings)
    for rows in np.unique(found[:, found.any(0)], axis=1).T if found.any() else ():
        lost = (found == rows[:, None]).all(0)
        values = " or ".join(f"{value:g}" for value in np.unique(readings[rows][:, lost]))
        warn(
            f"{source}: {rows.sum()} of {len(time)} rows, {span(time[rows])}, jump to exactly "
            f"{values} in {', '.join(np.array(names)[lost])}, as where a logger had no reading. "
            "Those readings count as missing."
        )
    return np.where(found, np.nan, readings)


def without_flat_readings(
    source: str, names: Sequence[str], time: np.ndarray, readings: Readings, may_rest: bool = True
) -> Readings:
    """The readings, with NaN for those that are clipped or stuck."""
    readings = readings.copy()
    for name, column in zip(names, readings.T, strict=True):
        for fault, find in (("clipped", clipped), ("stuck", partial(stuck, may_rest=may_rest))):
            if (found := find(column)).any():
                warn(
                    f"{source}: {name} is {fault} in {found.sum()} readings {span(time[found])}. "
                    "They count as missing."
                )
                column[found] = np.nan
    return readings


def sound_pressures(
    source: str, time: np.ndarray, readings: Readings, errors: PortErrors | None = None
) -> Readings:
    """The pressures, with NaN for those that are saturated, clipped, stuck or from a dead port.

    Saturation at a transducer's stated range is expected, and so is not warned of.
    """
    if errors is not None:
        readings = np.where(unsaturated(readings, errors), readings, np.nan)
    names = [f"p{number + 1}_pa" for number in range(readings.shape[1])]
    readings = without_flat_readings(source, names, time, readings)
    still = np.array([constant(column) for column in readings.T])
    # If most ports stand still, so does the flow.
    for port in np.flatnonzero(still) if still.mean() < 0.5 else ():
        warn(
            f"{source}: {names[port]} is stuck at one value {span(time)}, while the other ports "
            "change. It is not used."
        )
        readings[:, port] = np.nan
    return readings


def sound_calibration(source: str, readings: Readings) -> np.ndarray:
    """Whether each pressure of a wind-tunnel calibration is short of being clipped."""
    found = np.column_stack([clipped(column) for column in readings.T])
    for port in np.flatnonzero(found.any(0)):
        warn(
            f"{source}: p{port + 1}_pa is clipped in {found[:, port].sum()} rows, at "
            f"{readings[found[:, port], port][0]:g} Pa. They count as missing."
        )
    return ~found
