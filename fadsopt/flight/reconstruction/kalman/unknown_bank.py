"""A flight whose bank is not stated, or is not followed by any sensor.

A filter cannot carry so large an error as a small angle: it settles on a wrong bank with a small
sigma, or diverges. So it is started from banks all round the circle. The start that explains the
readings best is refined, and any others that do about as well widen the sigmas.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from fadsopt.flight.estimate import difference
from fadsopt.flight.lift import LIFTING, steady_angle
from fadsopt.flight.record import Flight
from fadsopt.physics.environment.planet import horizon

_STARTS = np.radians(np.arange(0, 360, 45))
_START_SIGMA = np.radians(22.5)  # half their spacing
_STRAY = np.radians(60)  # from a stated bank: half of the lift is then lost
_LEAST_SIGMA = np.radians(1)
_RIVAL = 25.0  # in −2 ln(likelihood): 5σ
_SETTLED, _PASSES = np.radians(0.05), 6

Outputs = Mapping[str, np.ndarray]


def bank_is_sought(flight: Flight) -> bool:
    """Whether the bank is unknown and can be found: by the gyros, or by a radar from the lift."""
    lifted = abs(flight.settings.trim_alpha) > LIFTING and "radius" in flight.series
    return bool(flight.entry.bank_sigma and (flight.imu.has_gyros or lifted))


def _along(flight: Flight) -> np.ndarray:
    return flight.entry.velocity / np.linalg.norm(flight.entry.velocity)


def _banked(flight: Flight, bank: float, sigma: float = _START_SIGMA) -> Flight:
    """The flight as if this bank were stated, with this sigma."""
    entry, along = flight.entry, _along(flight)
    turn, covariance = Rotation.from_rotvec(bank * along), entry.covariance.copy()
    tilt = covariance[6:, 6:] + (sigma**2 - entry.bank_sigma**2) * np.outer(along, along)
    covariance[6:, 6:] = turn.as_matrix() @ tilt @ turn.as_matrix().T
    attitude = (turn * Rotation.from_quat(entry.attitude, scalar_first=True)).as_quat(
        scalar_first=True
    )
    entry = replace(entry, attitude=attitude, covariance=covariance, bank_sigma=0.0)
    return replace(flight, entry=entry)


def _turn_about_velocity(flight: Flight, values: Outputs) -> float:
    """How far the estimate's first attitude is banked from the entry's."""
    axes = Rotation.from_matrix(horizon(values["latitude"][0], values["longitude"][0]).T)
    found = axes * Rotation.from_euler("ZYX", [values[k][0] for k in ("yaw", "pitch", "roll")])
    start = Rotation.from_quat(flight.entry.attitude, scalar_first=True)
    return float((found * start.inv()).as_rotvec() @ _along(flight))


def likely_banks(
    flight: Flight,
    misfit: Callable[[Flight], float],
    smoothed: Callable[[Flight], tuple[Outputs, Outputs]],
) -> tuple[float, list[Flight]]:
    """The likeliest bank; and the flight at it, followed by the flights at its rivals.

    `misfit` gives a filter's −2 ln(likelihood), and `smoothed` its smoothed values and sigmas.
    """
    misfits = np.array([misfit(_banked(flight, bank)) for bank in _STARTS])
    bank, sigma = float(_STARTS[misfits.argmin()]), _START_SIGMA
    for _ in range(_PASSES if flight.imu.has_gyros else 0):
        trial = _banked(flight, bank)
        values, sigmas = smoothed(trial)
        change = np.nan_to_num(_turn_about_velocity(trial, values))
        bank += np.clip(change, -_START_SIGMA, _START_SIGMA)
        if abs(change) < max(_SETTLED, sigmas["roll"][0]):
            # A wide prior lets the filter wander, and take its own linearisation for evidence.
            # At five times the result's sigma, a prior counts the readings again by only 4%.
            sigma = np.clip(5 * sigmas["roll"][0], _LEAST_SIGMA, _START_SIGMA)
            break
    best = _banked(flight, bank, sigma)
    rivals = [_banked(flight, start) for start in _STARTS[misfits < misfit(best) + _RIVAL]]
    return (bank + np.pi) % (2 * np.pi) - np.pi, [best, *rivals]


def likely_lifts(flight: Flight, misfit: Callable[[Flight], float]) -> list[Flight]:
    """The flight; and without gyros, the same with its lift pointing other ways.

    Only a radar can rule one out. Without it, a filter would judge the lift by how the density
    grows, and so take the atmosphere's lapse rate for lift.
    """
    if flight.imu.has_gyros or not (angle := steady_angle(flight)):
        return [flight]

    def trimmed(alpha: float, bank: float) -> Flight:
        trial = replace(flight, settings=replace(flight.settings, trim_alpha=alpha))
        return _banked(trial, bank, 0.0)

    trim = flight.settings.trim_alpha
    if not flight.entry.bank_sigma and angle < 1.1 * abs(trim):
        rivals = [trimmed(trim, bank) for bank in (-_STRAY, _STRAY)]
    else:
        rivals = [trimmed(np.copysign(angle, trim), bank) for bank in _STARTS[::2]]
    if not flight.settings.trim_is_stated:
        rivals.insert(0, trimmed(0.0, 0.0))  # the angle at entry may be only the start of a swing
    trials = [flight, *rivals]
    if "radius" not in flight.series:
        return trials
    misfits = np.array([misfit(trial) for trial in trials])
    return [t for t, m in zip(trials, misfits, strict=True) if m <= misfits.min() + _RIVAL]


def widened_by(
    others: Sequence[Outputs], values: Outputs, sigmas: Outputs
) -> dict[str, np.ndarray]:
    """The sigmas, with the rms distance from the values to their rivals'."""
    widened = {}
    for name, sigma in sigmas.items():
        moves = np.array([difference(name, x[name], values[name]) for x in others])
        widened[name] = np.sqrt(sigma**2 + np.nansum(moves**2, axis=0) / len(others))
    return widened
