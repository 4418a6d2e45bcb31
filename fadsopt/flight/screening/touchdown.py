"""The rows of an IMU's record that belong to the flight: not to the launch, nor to the ground."""

import numpy as np

from fadsopt.flight.record import Flight

from .stamps import Readings

_MARGIN = 8  # rows before entry, for a curve to be drawn through it
_REST, _REST_ROWS = 5.0, 10  # s and rows: the least that show a vehicle to be at rest
_STILL, _JOLT = 6.0, 50.0  # sigmas of the noise at rest
_SUDDEN = 0.5  # s: no parachute settles to its steady descent so quickly
_IMPACT = 5.0  # s, the longest from first contact to rest


def from_entry(time: np.ndarray, entry: float) -> slice:
    """The rows from just before the entry's time."""
    return slice(max(int(np.searchsorted(time, entry)) - _MARGIN, 0), None)


def touchdown(flight: Flight, time: np.ndarray, readings: Readings) -> float | None:
    """The time of the last row in flight, if the record goes on with the vehicle at rest.

    A steady descent reads 1 g too. So the rest must start with a jolt or a rebound, or at
    the landing's stated time.
    """
    whole = np.isfinite(readings[:, (recorded := np.isfinite(readings).any(0))]).all(1)
    time, readings = time[whole], readings[whole][:, recorded]
    if len(time) < 3 * _REST_ROWS or not recorded[0]:
        return None
    tail = readings[min(np.searchsorted(time, time[-1] - _REST), len(time) - _REST_ROWS) :]
    steps = np.abs(np.diff(readings, axis=0))
    resolution = np.where(steps > 0, steps, np.inf).min(0)
    # Second differences, so that a slow change is not taken for noise.
    noise = np.maximum(np.diff(tail, 2, axis=0).std(0) / np.sqrt(6), resolution / 2)
    level = np.median(tail, axis=0)
    away = (np.abs(readings - level) / noise).max(1)
    moving = np.flatnonzero(away > _STILL)
    if not len(moving) or moving[-1] >= len(time) - len(tail):
        return None
    last, gravity = moving[-1], flight.planet.mu / flight.planet.radius**2
    weight = np.linalg.norm(level[: recorded[:3].sum()]) / gravity
    if weight > 1.1 or (recorded[:3].all() and weight < 0.9):
        return None
    if flight.landing and abs(flight.landing.time - time[last]) < _IMPACT:
        stated = min(np.searchsorted(time, flight.landing.time - 1e-6), last)
        return float(time[min(stated, _first_contact(time, steps[:, 0], last))])
    sudden, impact = np.searchsorted(time, time[last] - np.array([_SUDDEN, _IMPACT]))
    rebounds = readings[impact : last + 1, 0].max() > gravity
    if rebounds or away[sudden : last + 1].max() > _JOLT:
        return float(time[_first_contact(time, steps[:, 0], last)])
    return None


def _first_contact(time: np.ndarray, steps: np.ndarray, last: int) -> int:
    """The row before the first step of the axial force that is far larger than those before."""
    earlier, first = np.searchsorted(time, time[last] - _IMPACT * np.array([2, 1]))
    usual = steps[min(earlier, max(first - 3, 0)) : first + 1].max()
    sharp = np.flatnonzero(steps[first:last] > 5 * usual)
    return int(first + sharp[0]) if len(sharp) else last
