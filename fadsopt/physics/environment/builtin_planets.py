"""Mars, Earth, Venus and Titan: constants, mean atmospheres and weather.

docs/methods/planets.md gives the sources.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from .atmosphere import Atmosphere
from .planet import MARS, UNIVERSAL_GAS_CONSTANT, Planet

# WGS 84, and the molar mass of the U.S. Standard Atmosphere 1976.
EARTH = Planet(
    mu=3.986004418e14,
    radius=6378137.0,
    j2=1.08263e-3,
    spin=7.292115e-5,
    gas_constant=UNIVERSAL_GAS_CONSTANT / 28.9644,
    gamma=1.4,
    upper_temperature=210.0,
)
# Magellan's gravity field (Konopliv 1999). γ is that of the gas at 210 K, which is 76 km up.
VENUS = Planet(
    mu=3.24858592e14,
    radius=6051800.0,
    j2=4.458e-6,
    spin=-2.9924e-7,
    gas_constant=UNIVERSAL_GAS_CONSTANT / 43.45,
    gamma=1.34,
    upper_temperature=170.0,
)
# Cassini's GM (Durante 2019) and J2 (Iess 2010), on the sphere of Huygens's altitudes.
TITAN = Planet(
    mu=8.97814e12,
    radius=2575000.0,
    j2=3.2e-5,
    spin=4.5607e-6,
    gas_constant=UNIVERSAL_GAS_CONSTANT / 27.83,
    gamma=1.4,
    upper_temperature=165.0,
)

# A Viking-era mean profile for low and middle latitudes, rounded: km and K.
_MARS_TEMPERATURE = PchipInterpolator(
    [-10, 0, 10, 20, 30, 40, 50, 60, 70, 80, 100, 140],
    [222, 214, 205, 188, 175, 162, 152, 144, 140, 139, 139, 139],
)
# The Venus International Reference Atmosphere at low latitudes (Seiff 1985), every 5 km.
# It ends at 100 km, and is held above, where day and night have little in common.
_VENUS_TEMPERATURE = PchipInterpolator(
    np.r_[0:101:5, 250],
    np.r_[
        [735.3, 696.8, 658.2, 620.8, 580.7, 539.2, 496.9, 455.5, 417.6, 385.4, 350.5],
        [302.3, 262.8, 243.2, 229.8, 215.4, 197.1, 181.0, 169.4, 168.2, 175.4, 175.4],
    ],
)
# Justus and Braun 2007, rounded. Their table is isothermal from 700 km to its end at 900 km.
_TITAN_TEMPERATURE = PchipInterpolator(
    np.r_[0:101:10, 150, 200, 250, 400:701:50, 1400],
    np.r_[
        [92.9, 83.3, 76.4, 72.2, 70.5, 71.2, 76.6, 103.5, 122.9, 134.0, 140.8],
        [159.2, 173.8, 181.7, 181.7, 180.8, 174.0, 167.1, 160.1, 153.0, 148.6, 148.6],
    ],
)


STANDARD_LAYERS = (
    (-5, 11, 20, 32, 47, 51, 71, 84.852),
    (320.65, 216.65, 216.65, 228.65, 270.65, 270.65, 214.65, 186.946),
)
"""The corners of Earth's standard temperature, by geopotential altitude in km."""


def _earth_temperature(km: np.ndarray) -> np.ndarray:
    """The U.S. Standard Atmosphere 1976, as its molecular-scale temperature T·M₀/M.

    That gives the right density and pressure with one gas constant, although M falls above 86 km.
    """
    # Its heights are at latitude 45°, where level surfaces lie closer than at the equator.
    height = km * 9.7803 / 9.80665
    layered = np.interp(height / (1 + height / 6356.766), STANDARD_LAYERS[0], STANDARD_LAYERS[1])
    kinetic = np.array([186.87, 186.87, 188.42, 195.08, 240.0, 360.0, 469.27, 559.63, 634.39])
    molar_mass = np.array([28.95, 28.91, 28.73, 28.40, 27.27, 26.20, 25.44, 24.75, 24.10])
    upper = PchipInterpolator([86, 90, 95, *range(100, 151, 10)], kinetic * 28.9644 / molar_mass)
    return np.where(height < 86, layered, upper(height))


@dataclass(frozen=True)
class Weather:
    """How far a day's air is from the mean, as 1σ. All are assumptions.

    The first three are fractions: of the surface pressure, of the temperature of the whole column,
    and of the temperature at one height. `wind` is the default of `Uncertainty.wind`.
    `thermosphere` is the altitude above which the Sun can change the temperature by a factor of 2.
    """

    loading: float
    column_warming: float
    local_warming: float
    wind: float
    thermosphere: float = np.inf

    def aloft(self, altitude: np.ndarray) -> np.ndarray:
        """A further fractional 1σ of temperature and pressure, within the thermosphere."""
        return np.clip((altitude - self.thermosphere) / 30e3, 0, 1)


@dataclass(frozen=True, eq=False)
class BuiltInPlanet:
    """`temperature` takes altitudes in km, within `extent`, which is in metres."""

    constants: Planet
    temperature: Callable[[np.ndarray], np.ndarray]
    extent: tuple[float, float]
    datum_pressure: float
    weather: Weather

    def atmosphere(self, planet: Planet | None = None) -> Atmosphere:
        """The mean atmosphere, in balance under these constants or under its own."""
        air = Atmosphere.hydrostatic(planet or self.constants, self.extent, self.temperature)
        return air.anchored(0.0, self.datum_pressure)


# The air of Venus and Titan turns faster than the ground, by 100 m/s or more where capsules slow.
PLANETS = {
    "mars": BuiltInPlanet(
        MARS, _MARS_TEMPERATURE, (-10e3, 140e3), 610.0, Weather(0.15, 0.04, 0.08, 10.0)
    ),
    "earth": BuiltInPlanet(
        EARTH, _earth_temperature, (-5e3, 150e3), 101325.0, Weather(0.01, 0.02, 0.06, 10.0, 100e3)
    ),
    "venus": BuiltInPlanet(
        VENUS, _VENUS_TEMPERATURE, (-3e3, 250e3), 92.1e5, Weather(0.02, 0.02, 0.05, 30.0, 100e3)
    ),
    "titan": BuiltInPlanet(
        TITAN, _TITAN_TEMPERATURE, (-2e3, 1400e3), 1467e2, Weather(0.01, 0.03, 0.06, 40.0)
    ),
}


def recognised(planet: Planet) -> BuiltInPlanet | None:
    """The built-in planet of this mass, whatever small changes the constants have."""
    return next((p for p in PLANETS.values() if abs(planet.mu / p.constants.mu - 1) <= 0.01), None)
