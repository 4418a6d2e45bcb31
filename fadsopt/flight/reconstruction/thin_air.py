"""The errors of a continuum force table and of isothermal air high up, as a part of the sigmas."""

from collections.abc import Mapping

import numpy as np

from fadsopt.flight.record import Flight
from fadsopt.physics.environment.builtin_planets import recognised
from fadsopt.physics.environment.rarefaction import free_molecular_share, knudsen_number

_FREE_MOLECULAR_CA = 2.0  # the drag of any blunt body whose wall stops the molecules


def flown_knudsen(flight: Flight, values: Mapping[str, np.ndarray]) -> np.ndarray:
    diameter = np.sqrt(4 * flight.vehicle.area / np.pi)
    gamma = flight.planet.gamma
    return knudsen_number(values["mach"], values["q"], gamma, diameter, values["speed"])


def widened_in_thin_air(
    flight: Flight, values: Mapping[str, np.ndarray], sigmas: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The sigmas, with the likely rise of C_A towards its free-molecular value as one more 1σ.

    Density and q are off by as much as C_A. Pressure is off by the mean of that over the air above,
    and temperature by the difference of the two. A thermosphere adds to those two and to the Mach
    number, since the methods take the air there for nearly isothermal.
    """
    continuum = flight.vehicle.forces.hypersonic_axial
    share = np.nan_to_num(free_molecular_share(flown_knudsen(flight, values)))
    local = share * abs(_FREE_MOLECULAR_CA / continuum - 1)
    column, rows = np.zeros(len(local)), np.flatnonzero(values["pressure"] > 0)
    deepest = np.maximum.accumulate(values["pressure"][rows])
    column[rows] = np.cumsum(local[rows] * np.diff(deepest, prepend=0)) / deepest
    errors = dict.fromkeys(("density", "q", "ca"), local)
    errors |= {"pressure": column, "temperature": column - local, "mach": (column - local) / 2}
    if known := recognised(flight.planet):
        altitude = values["radius"] - flight.planet.datum_radius(values["latitude"])
        aloft = known.weather.aloft(altitude)
        for name, power in (("pressure", 1), ("temperature", 1), ("mach", 0.5)):
            errors[name] = np.hypot(errors[name], power * aloft)
    return {**sigmas, **{k: np.hypot(sigmas[k], x * values[k]) for k, x in errors.items()}}
