"""A flight as the estimators see it: what was known beforehand, and what the sensors recorded.

Vectors are in planet-fixed or body axes, and every uncertainty is 1σ. NaN is a missing reading.
"""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from jaxtyping import Float

from fadsopt.physics.environment.planet import Planet
from fadsopt.physics.geometry.layout import Layout
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.sensors.imu import ImuErrors
from fadsopt.sensors.ports import PortErrors

from .vehicle import Uncertainty, Vehicle

Accelerometers = Literal["measure", "drive"]


@dataclass(frozen=True, eq=False)
class Entry:
    """The state at `time`: position, planet-relative velocity, and body-to-planet quaternion.

    `covariance` is of position, velocity, and a small rotation about the planet-fixed axes.
    `bank_sigma` is the part of that, about the velocity, which stands for a bank that is not known.
    """

    time: float
    position: Float[np.ndarray, "3"]
    velocity: Float[np.ndarray, "3"]
    attitude: Float[np.ndarray, "4"]
    covariance: Float[np.ndarray, "9 9"]
    bank_sigma: float = 0.0


@dataclass(frozen=True, eq=False)
class Imu:
    """Specific force and inertial angular rate, already turned into body axes.

    An axis that was not recorded is NaN throughout. Increments have become mean rates at the
    middle of their intervals. `lever_arm` runs from the centre of mass to the accelerometers.
    `mounting` is the matrix that turned the unit's own axes into body axes.
    """

    time: Float[np.ndarray, " sample"]
    force: Float[np.ndarray, "sample 3"]
    rate: Float[np.ndarray, "sample 3"]
    errors: ImuErrors
    lever_arm: Float[np.ndarray, "3"]
    mounting: Float[np.ndarray, "3 3"] = field(default_factory=lambda: np.eye(3))

    @property
    def has_gyros(self) -> bool:
        return bool(np.isfinite(self.rate).any(axis=0).all())

    @property
    def has_lateral(self) -> bool:
        return bool(np.isfinite(self.force[:, 1:]).any())


@dataclass(frozen=True, eq=False)
class Pressures:
    """Absolute port pressures. Each field of `errors` has one value a port."""

    time: Float[np.ndarray, " sample"]
    readings: Float[np.ndarray, "sample port"]
    layout: Layout
    model: PressureModel
    errors: PortErrors


@dataclass(frozen=True, eq=False)
class Series:
    """One quantity's readings, with the sigma of each."""

    time: Float[np.ndarray, " sample"]
    values: Float[np.ndarray, " sample"]
    sigmas: Float[np.ndarray, " sample"]


@dataclass(frozen=True, eq=False)
class LandingSite:
    """The vehicle was within `tolerance` metres of `position` at `time`."""

    time: float
    position: Float[np.ndarray, "3"]
    tolerance: float


@dataclass(frozen=True)
class SurfacePressure:
    """A static pressure measured at `radius`, beneath the end of the flight."""

    radius: float
    pressure: float
    sigma: float


@dataclass(frozen=True)
class FilterSettings:
    """The [filter] table, in SI units; docs/flight-files.md describes each."""

    accelerometers: Accelerometers
    step: float
    gate: float
    window: int
    adapt_readings: bool
    density_walk: float
    wind_length: float
    aero_length: float
    trim_alpha: float
    attitude_scatter: float


@dataclass(frozen=True)
class Origin:
    """Where a record came from, for what a reconstruction tells its user.

    `files` has each sensor's file by its key under [data]. `keys` are the dotted keys that were
    given a value other than their default, and `idle` those that no method can use. `warnings` is
    what was said while they were read.
    """

    files: dict[str, str] = field(default_factory=dict)
    keys: tuple[str, ...] = ()
    idle: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def overriding(self, key: str) -> "Origin":
        """The same, with an option in this key's place."""
        return replace(self, idle=(*self.idle, key))


@dataclass(frozen=True, eq=False)
class Flight:
    """A flight's record, from `load_flight`. Its attributes are private.

    `series` may hold "radius" and "climb" (from the radar), "density" and "airspeed".
    """

    planet: Planet
    vehicle: Vehicle
    uncertainty: Uncertainty
    entry: Entry
    imu: Imu
    pressures: Pressures | None
    series: dict[str, Series]
    landing: LandingSite | None
    surface: SurfacePressure | None
    settings: FilterSettings
    origin: Origin = field(default_factory=Origin)

    def source(self, key: str) -> str:
        """What to call a sensor's record in a message."""
        return self.origin.files.get(key, f"the {key} record")
