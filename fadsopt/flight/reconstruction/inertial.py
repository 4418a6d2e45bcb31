"""The inertial reconstruction: the navigated flight through a model atmosphere (Kutty Sec. 2)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fadsopt.flight.navigation.draws import Draws, Sizes
from fadsopt.flight.navigation.navigator import Navigator
from fadsopt.flight.navigation.tracks import Tracks, Values
from fadsopt.flight.record import Flight
from fadsopt.physics.environment.atmosphere import Atmosphere
from fadsopt.physics.environment.planet import is_mars

from .hydrostatic import air_values, drag_rows

# How far a day's weather is from the mean Mars: surface pressure, the temperature of the whole
# column, and the temperature at one height.
_LOADING, _COLUMN_WARMING, _LOCAL_WARMING = 0.15, 0.04, 0.08


@dataclass(frozen=True, eq=False)
class Inertial:
    """α and β assume still air. Only Mars has a model atmosphere; elsewhere that part is empty."""

    flight: Flight
    navigator: Navigator
    sizes: ClassVar[Sizes] = {"weather": 3}

    def __call__(self, tracks: Tracks, draws: Draws) -> Values:
        planet, vehicle = self.flight.planet, self.flight.vehicle
        if not is_mars(planet):
            return tracks.angles
        model = Atmosphere.mars(planet)
        density, pressure = (
            np.interp(tracks.altitude, model.altitudes, column, np.nan, np.nan)
            for column in model.logarithms.T
        )
        loading, column, local = draws["weather"].T[..., None]
        scale_heights = np.interp(0, model.altitudes, model.logarithms[:, 1]) - pressure
        shift = _LOADING * loading + _COLUMN_WARMING * column * scale_heights
        warming = _COLUMN_WARMING * column + _LOCAL_WARMING * local
        air = air_values(
            planet, np.exp(density + shift - warming), np.exp(pressure + shift), tracks.airspeed
        )
        time, rows = self.navigator.epochs, drag_rows(self.flight, self.navigator)
        mass = np.full(len(time), np.nan)
        mass[rows] = vehicle.at(time[rows])[0]
        ca = -mass * tracks.force[..., 0] / (air["q"] * vehicle.area)
        return {**tracks.angles, **air, "ca": ca}
