"""A flight as the estimators see it: what was known beforehand, and what the sensors recorded.

Vectors are in planet-fixed or body axes, and every uncertainty is 1σ. NaN is a missing reading.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from jaxtyping import Float

from fadsopt.errors import InputError
from fadsopt.notebook import dataframe, html_summary
from fadsopt.physics.environment.planet import Planet
from fadsopt.physics.geometry.layout import Layout
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.sensors.imu import ImuErrors
from fadsopt.sensors.ports import PortErrors

from .vehicle import Uncertainty, Vehicle

if TYPE_CHECKING:
    from pandas import DataFrame

Accelerometers = Literal["measure", "drive"]
_SERIES = {
    "radius": ("radar", "radius_m"),
    "climb": ("radar", "altitude_rate_ms"),
    "density": ("density", "density_kgm3"),
    "airspeed": ("airspeed", "airspeed_ms"),
}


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

    def take(self, rows: slice | np.ndarray) -> "Imu":
        return replace(self, time=self.time[rows], force=self.force[rows], rate=self.rate[rows])

    @property
    def has_gyros(self) -> bool:
        return bool(np.isfinite(self.rate).any(axis=0).all())

    @property
    def has_lateral(self) -> bool:
        return bool(np.isfinite(self.force[:, 1:]).any())


class TimingErrors(NamedTuple):
    """What is left in pressures once their lag and delay are undone.

    The variance of a reading's noise has grown by the factor `gain`, and that of ln p by `blur`.
    `shift` is the change in every port's ln p for 1σ of the error in their time.
    """

    gain: Float[Any, "*sample port"]
    blur: Float[Any, "*sample port"]
    shift: Float[Any, "*sample"]


@dataclass(frozen=True, eq=False)
class Pressures:
    """Absolute port pressures. Each field of `errors` has one value a port.

    `timing` is set once a lag is undone or a delay estimated. `mistimed` says that the readings
    were found to lead or trail the accelerometers, and were left so.
    """

    time: Float[np.ndarray, " sample"]
    readings: Float[np.ndarray, "sample port"]
    layout: Layout
    model: PressureModel
    errors: PortErrors
    timing: TimingErrors | None = None
    mistimed: bool = False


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
    """The [filter] table, in SI units; docs/reference/flight-files.md describes each."""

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
    trim_is_stated: bool = True


@dataclass(frozen=True)
class Origin:
    """Where a record came from, for what a reconstruction tells its user.

    `files` has each sensor's file by its key under [data]. `keys` are the dotted keys that were
    given a value other than their default, and `idle` those that no method can use. `warnings` is
    what was said while they were read. `document` is the flight file at `source`, for reading it
    again with changes, and `frames` keeps alive the DataFrames that it names.
    """

    files: dict[str, str] = field(default_factory=dict)
    keys: tuple[str, ...] = ()
    idle: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    source: Path | None = None
    document: Mapping[str, Any] = field(default_factory=dict)
    frames: tuple[object, ...] = ()

    def overriding(self, key: str) -> "Origin":
        """The same, with an option in this key's place."""
        return replace(self, idle=(*self.idle, key))


@dataclass(frozen=True, eq=False)
class Flight:
    """A flight's record, from `load_flight`. Its attributes are private."""

    planet: Planet
    vehicle: Vehicle
    uncertainty: Uncertainty
    entry: Entry
    imu: Imu
    pressures: Pressures | None
    series: dict[str, Series]  # "radius" and "climb" from the radar, "density" and "airspeed"
    landing: LandingSite | None
    surface: SurfacePressure | None
    settings: FilterSettings
    origin: Origin = field(default_factory=Origin)

    def source(self, key: str) -> str:
        """What to call a sensor's record in a message."""
        return self.origin.files.get(key, f"the {key} record")

    def _records(self) -> dict[str, dict[str, np.ndarray]]:
        imu = self.imu
        names = ("ax_ms2", "ay_ms2", "az_ms2", "wx_degs", "wy_degs", "wz_degs")
        axes = zip(names, [*imu.force.T, *np.degrees(imu.rate.T)], strict=True)
        records = {"imu": {"time_s": imu.time, **dict(axes)}}
        if ports := self.pressures:
            readings = {f"p{n}_pa": column for n, column in enumerate(ports.readings.T, 1)}
            records["pressures"] = {"time_s": ports.time, **readings}
        for key, series in self.series.items():
            sensor, column = _SERIES[key]
            records.setdefault(sensor, {"time_s": series.time})[column] = series.values
        return records

    def to_dataframe(self, sensor: str = "imu") -> "DataFrame":
        """The readings of "imu", "pressures", "radar", "density" or "airspeed", before screening.

        The IMU's are rates in body axes, and the radar's height is from the planet's centre.
        """
        records = self._records()
        if sensor not in records:
            raise InputError(f"this flight has no {sensor!r}; choose from {', '.join(records)}.")
        return dataframe(records[sensor])

    def __repr__(self) -> str:
        first, last = self.imu.time[[0, -1]]
        return f"<Flight: {first:.4g} to {last:.4g} s, with {', '.join(self._records())}>"

    def _repr_html_(self) -> str:
        rows = [
            {
                "sensor": sensor,
                "columns": ", ".join(list(columns)[1:]),
                "rows": len(time := columns["time_s"]),
                "from (s)": float(time[0]),
                "to (s)": float(time[-1]),
            }
            for sensor, columns in self._records().items()
            if len(columns["time_s"])
        ]
        title = f"Flight: {self.origin.source or 'simulated'}"
        return html_summary(title, (), rows, self.origin.warnings)
