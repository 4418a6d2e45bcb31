"""The steady lift of a vehicle whose sensors cannot tell where it points.

The vehicle may hold its bank, change it, or spin so that the lift cancels. The sigmas cover all
three, through a larger error of the normal and side forces.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from .record import Flight

LIFTING = np.radians(3)
"""A trim beyond which the lift is too large to be left out of the trajectory."""

_DOUBT = 0.5  # of a lift that is flown: none at all is then 2σ away


def senses_angles(flight: Flight) -> bool:
    """Whether any sensor follows α and β."""
    return flight.imu.has_gyros or flight.imu.has_lateral or flight.pressures is not None


def flies_trim(flight: Flight) -> bool:
    """Whether a filter flies the trim. A lone accelerometer's must have a bank, or be large."""
    trim = abs(flight.settings.trim_alpha)
    placed = senses_angles(flight) or not flight.entry.bank_sigma
    return bool(trim > LIFTING or (trim and placed))


def side_force_sigma(flight: Flight, flown: bool) -> float:
    """1σ of C_N and of C_Y, with the lift at trim among their errors.

    Unless the file states a trim, that is the whole angle between the axis and the flow at entry.
    """
    entry, angle = flight.entry, abs(flight.settings.trim_alpha)
    known = angle * flown
    if not flight.settings.trim_is_stated:
        u, v, w = Rotation.from_quat(entry.attitude, scalar_first=True).inv().apply(entry.velocity)
        angle = np.arctan2(np.hypot(v, w), u)
    doubtful = np.sqrt(max(angle**2 - known**2, 0) + (_DOUBT * known) ** 2)
    axial, slope = np.median(flight.vehicle.forces.values, axis=(0, 1))
    lift = (axial - slope * np.cos(angle)) * np.sin(doubtful)
    return float(np.hypot(flight.uncertainty.cn, lift))
