"""Static pressure from density, and what follows from the two (Dutta App. A)."""

import numpy as np

from fadsopt.flight.navigation.draws import Draws
from fadsopt.flight.navigation.navigator import Navigator
from fadsopt.flight.navigation.tracks import Tracks, Values
from fadsopt.flight.record import Flight
from fadsopt.physics.environment.planet import Planet

_TOP_ERROR = 0.2  # of `Planet.upper_temperature`
_SIGNAL_TO_NOISE = 20


def column_pressure(
    planet: Planet, density: np.ndarray, potential: np.ndarray, draws: Draws
) -> np.ndarray:
    """p = ρ₀ R T₀ − ∫ρ dΦ along the last axis, with T₀ the planet's upper temperature."""
    top = planet.upper_temperature * np.exp(_TOP_ERROR * draws["top"])
    above, below = density[:, :-1], density[:, 1:]
    # This mean is the logarithmic one, exact for an exponential, to fourth order in the step.
    mean = (2 * np.sqrt(above * below) + (above + below) / 2) / 3
    weights = np.cumsum(-mean * np.diff(potential), axis=1)
    pressure = density[:, :1] * planet.gas_constant * top + np.pad(weights, ((0, 0), (1, 0)))
    # A vehicle that climbs out again can take more off the sum than was put on.
    return np.maximum(pressure, 0.05 * density * planet.gas_constant * top)


def air_values(
    planet: Planet, density: np.ndarray, pressure: np.ndarray, airspeed: np.ndarray
) -> Values:
    pressure = np.where(pressure > 0, pressure, np.nan)
    return {
        "density": density,
        "pressure": pressure,
        "temperature": pressure / (planet.gas_constant * density),
        "mach": airspeed / planet.sound_speed(pressure, density),
        "q": density * airspeed**2 / 2,
    }


def capsule_alone(flight: Flight, time: np.ndarray) -> np.ndarray:
    """The times before any parachute opens."""
    return np.cumsum(flight.vehicle.at(time)[1]) <= 0


def drag_rows(flight: Flight, navigator: Navigator) -> np.ndarray:
    """The epochs at which the capsule's drag stands well clear of the accelerometer's errors.

    They start after the last weak reading before the peak, and stop at the first one after it.
    """
    noise, drag = navigator.force_sigma[:, 0], -navigator.force[:, 0]
    rows = np.flatnonzero(np.isfinite(noise) & capsule_alone(flight, navigator.epochs))
    if not len(rows):
        return rows
    weak = drag[rows] <= _SIGNAL_TO_NOISE * np.hypot(noise[rows], navigator.imu_sigmas[0, 0])
    stretch = np.cumsum(weak)
    return rows[~weak & (stretch == stretch[drag[rows].argmax()])]


def drag_density(flight: Flight, time: np.ndarray, tracks: Tracks, rows: np.ndarray) -> np.ndarray:
    """ρ C_A = −2 m a_x / (S V²), at some of the epochs `time` (Kutty Eq. 2)."""
    mass = flight.vehicle.at(time[rows])[0]
    drag = np.maximum(-tracks.force[:, rows, 0], 1e-30)
    return 2 * mass * drag / (flight.vehicle.area * tracks.airspeed[:, rows] ** 2)


def spread(values: Values, rows: np.ndarray, epochs: int) -> Values:
    """Values at some epochs, as values at all of them with NaN at the rest."""
    whole = {name: np.full((len(x), epochs), np.nan) for name, x in values.items()}
    for name, x in values.items():
        whole[name][:, rows] = x
    return whole
