"""The steady lift of a vehicle whose sensors cannot tell where it points.

The vehicle may hold its bank, change it, or spin so that the lift cancels.
The sigmas cover all three.
"""

import numpy as np
from scipy.spatial.transform import Rotation

from .record import Flight

LIFTING = np.radians(3)
"""A trim beyond which the lift is too large to be left out of the trajectory."""


def senses_angles(flight: Flight) -> bool:
    """Whether any sensor follows α and β."""
    return flight.imu.has_gyros or flight.imu.has_lateral or flight.pressures is not None


def flies_trim(flight: Flight) -> bool:
    """Whether a filter flies the trim. A lone accelerometer's must have a bank, or be large."""
    trim = abs(flight.settings.trim_alpha)
    placed = senses_angles(flight) or not flight.entry.bank_sigma
    return bool(trim > LIFTING or (trim and placed))


def steady_angle(flight: Flight) -> float:
    """The stated trim; or failing that, the whole angle between the axis and the flow at entry."""
    entry = flight.entry
    if flight.settings.trim_is_stated:
        return abs(flight.settings.trim_alpha)
    u, v, w = Rotation.from_quat(entry.attitude, scalar_first=True).inv().apply(entry.velocity)
    return float(np.arctan2(np.hypot(v, w), u).round(9))


def side_force_sigma(flight: Flight) -> float:
    """1σ of C_N and of C_Y for a flight without lift, which has the lift among their errors."""
    axial, slope = flight.vehicle.forces.typical
    angle = steady_angle(flight)
    return float(np.hypot(flight.uncertainty.cn, (axial - slope * np.cos(angle)) * np.sin(angle)))
