"""Gaps in the IMU's record: those that can be bridged, and those that end an estimate."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fadsopt.errors import warn
from fadsopt.flight.record import Flight

from .channels import span

AXES = ("ax", "ay", "az", "wx", "wy", "wz")
LONG_GAP = 2.0
"""Seconds without a reading, beyond which the user is told."""

_BRIDGE = 10.0  # s: the shape of a deceleration pulse cannot be guessed over more
_COASTING = 1.0  # m/s²
_LINEAR_TURN = np.radians(15)  # beyond it an error of attitude is no longer a small angle


def _gaps(flight: Flight) -> Iterator[tuple[int, float, float]]:
    """The axis, start and end of each long gap after entry."""
    imu, entry = flight.imu, flight.entry.time
    limit = max(LONG_GAP, 3.5 * float(np.median(np.diff(imu.time))))
    for axis, column in enumerate(np.hstack([imu.force, imu.rate]).T):
        if (present := np.isfinite(column)).any():
            marks = np.r_[entry, imu.time[present & (imu.time > entry)], imu.time[-1]]
            for first in np.flatnonzero(np.diff(marks) > limit):
                yield axis, marks[first], marks[first + 1]


def _too_wide(flight: Flight, axis: int, start: float, end: float, has_force_model: bool) -> bool:
    imu = flight.imu
    if end - start <= _BRIDGE or np.sum((imu.time >= flight.entry.time) & (imu.time <= start)) < 3:
        return False
    if axis >= 3:
        return bool(np.nanstd(imu.rate[:, axis - 3]) * (end - start) > _LINEAR_TURN)
    drag = np.abs(imu.force[(imu.time >= start) & (imu.time <= end), 0])
    relied_on = not has_force_model and (axis == 0 or imu.has_gyros)
    return relied_on and bool((drag > _COASTING).any())


def bridged_part(flight: Flight, has_force_model: bool) -> Flight:
    """The flight up to the first gap that is too wide to bridge, with a warning of each gap.

    A filter has a force model to stand in for an accelerometer. Nothing stands in for a gyro.
    """
    imu, source, gaps = flight.imu, flight.source("imu"), list(_gaps(flight))
    stop = min((gap[1] for gap in gaps if _too_wide(flight, *gap, has_force_model)), default=np.inf)
    longest: dict[int, tuple[float, float]] = {}
    for axis, start, end in sorted(gaps, key=lambda gap: (gap[1] == stop, gap[2] - gap[1])):
        if start <= stop:
            longest[axis] = start, end
    for start, end in dict.fromkeys(longest.values()):
        axes = sorted(axis for axis, gap in longest.items() if gap == (start, end))
        outcome = "It is bridged, and the sigmas are widened by a rough estimate of that error."
        if start == stop:
            outcome = "That is too long to bridge, so the estimate ends where it starts."
            outcome += " A filter, such as ekf, can go on." * (axes[-1] < 3)
        warn(
            f"{source}: there is a gap of {end - start:.3g} s in {', '.join(AXES[a] for a in axes)}"
            f", {span(np.array([start, end]))}. {outcome}"
        )
    if np.isinf(stop):
        return flight
    imu, site = imu.take(imu.time <= stop), flight.landing
    return replace(flight, imu=imu, landing=site if site and site.time <= stop else None)
