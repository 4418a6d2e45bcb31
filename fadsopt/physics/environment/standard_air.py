"""The air that altitudes and airspeeds are referred to."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid

from .builtin_planets import PLANETS, STANDARD_LAYERS

_STANDARD_GRAVITY, _DRY_AIR = 9.80665, 287.05287


@dataclass(frozen=True, eq=False)
class StandardAir:
    """On Earth it is the International Standard Atmosphere, by geopotential altitude, which is
    what an altimeter shows. Elsewhere it is the planet's mean atmosphere."""

    name: str
    altitudes: np.ndarray
    log_pressures: np.ndarray
    temperatures: np.ndarray
    gas_constant: float

    def pressure(self, altitude: ArrayLike) -> np.ndarray:
        return np.asarray(
            np.exp(np.interp(np.asarray(altitude), self.altitudes, self.log_pressures))
        )

    def _at(
        self, pressure: ArrayLike, values: np.ndarray, beyond: float | None = None
    ) -> np.ndarray:
        return np.asarray(np.interp(-np.log(pressure), -self.log_pressures, values, beyond, beyond))

    def altitude(self, pressure: ArrayLike) -> np.ndarray:
        """The pressure altitude; NaN beyond the atmosphere."""
        return self._at(pressure, self.altitudes, np.nan)

    def temperature(self, pressure: ArrayLike) -> np.ndarray:
        return self._at(pressure, self.temperatures)

    def scale_height(self, pressure: ArrayLike) -> np.ndarray:
        """The rise in which ln p falls by 1."""
        return self._at(pressure, -np.gradient(self.altitudes, self.log_pressures))

    def sound_speed(self, temperature: ArrayLike, gamma: float) -> np.ndarray:
        return np.asarray(np.sqrt(gamma * self.gas_constant * np.asarray(temperature)))


@cache
def standard_air(planet: str) -> StandardAir:
    if planet != "earth":
        air, constant = PLANETS[planet].atmosphere(), PLANETS[planet].constants.gas_constant
        density, pressure = air.logarithms.T
        name = f"the mean atmosphere of {planet.title()}"
        return StandardAir(
            name, air.altitudes, pressure, np.exp(pressure - density) / constant, constant
        )
    altitudes = np.arange(-5000, 84_801, 20.0)
    temperatures = np.interp(altitudes / 1e3, STANDARD_LAYERS[0], STANDARD_LAYERS[1])
    fall = cumulative_trapezoid(_STANDARD_GRAVITY / (_DRY_AIR * temperatures), altitudes, initial=0)
    log_pressures = np.log(101325) - fall + np.interp(0, altitudes, fall)
    return StandardAir("the standard atmosphere", altitudes, log_pressures, temperatures, _DRY_AIR)
