"""What the simulator and every reconstruction method report, and the columns that hold it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fadsopt.physics.environment.planet import Planet, local_axes, to_polar
from fadsopt.physics.geometry.rotations import Quaternion, Vector, euler_angles, length, matrix

COLUMNS = {
    "radius": "radius_m",
    "latitude": "latitude_deg",
    "longitude": "longitude_deg",
    "speed": "speed_ms",
    "density": "density_kgm3",
    "pressure": "pressure_pa",
    "temperature": "temperature_k",
    "mach": "mach",
    "q": "q_pa",
    "alpha": "alpha_deg",
    "beta": "beta_deg",
    "ca": "ca",
    "cn": "cn",
    "flight_path": "flight_path_deg",
    "azimuth": "azimuth_deg",
    "yaw": "yaw_deg",
    "pitch": "pitch_deg",
    "roll": "roll_deg",
    "wind_north": "wind_north_ms",
    "wind_east": "wind_east_ms",
    "wind_down": "wind_down_ms",
}
"""Each quantity's name inside, where it is in radians and SI, and its column."""

_POLAR = ("radius", "latitude", "longitude", "speed", "flight_path", "azimuth")
_CIRCULAR = ("longitude", "azimuth", "yaw", "roll")


def difference(name: str, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Of two values of a quantity, by the shorter way round if it is an angle that wraps."""
    return (first - second + np.pi) % (2 * np.pi) - np.pi if name in _CIRCULAR else first - second


def column_factor(name: str) -> float:
    """What turns a quantity into its column's unit."""
    return 180 / np.pi if COLUMNS[name].endswith("_deg") else 1.0


def to_columns(values: Mapping[str, np.ndarray], rows: int, prefix: str = "") -> dict[str, Any]:
    """Every column, in its own unit. A quantity that `values` lacks is NaN."""
    return {
        prefix + column: column_factor(name) * np.asarray(values.get(name, np.full(rows, np.nan)))
        for name, column in COLUMNS.items()
    }


@dataclass(frozen=True, eq=False)
class Estimate:
    """One method's result: values and 1σ by the names in `COLUMNS`.

    `diagnostics` holds whatever else the method reports, in types that JSON can carry.
    `innovations` has, for a filter, each sensor's innovation over its sigma at each time.
    """

    method: str
    time: np.ndarray
    values: Mapping[str, np.ndarray]
    sigmas: Mapping[str, np.ndarray]
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    innovations: Mapping[str, np.ndarray] = field(default_factory=dict)

    def columns(self) -> dict[str, np.ndarray]:
        """The columns of estimate.csv."""
        rows = len(self.time)
        sigmas = to_columns(self.sigmas, rows, "sigma_")
        return {"time_s": self.time, **to_columns(self.values, rows), **sigmas}


def flow_angles(air: Vector) -> tuple[Array, Array]:
    """α and β of an air-relative velocity in body axes."""
    return jnp.arctan2(air[2], air[0]), jnp.arcsin(air[1] / length(air))


def describe_motion(position: Vector, velocity: Vector, attitude: Quaternion) -> dict[str, Array]:
    """The polar coordinates, and the Euler angles from north, east and down."""
    angles = euler_angles(local_axes(position) @ matrix(attitude))
    return {
        **dict(zip(_POLAR, to_polar(position, velocity), strict=True)),
        **dict(zip(("yaw", "pitch", "roll"), angles, strict=True)),
    }


def describe_air(
    planet: Planet, air: Vector, density: Array, pressure: Array, coefficients: Vector
) -> dict[str, Array]:
    """The air data and force coefficients.

    `air` is the air-relative velocity and `coefficients` the force over q S, both in body axes.
    C_N is the force along −z, so it has the sign of α.
    """
    alpha, beta = flow_angles(air)
    return {
        "density": density,
        "pressure": pressure,
        "temperature": pressure / (density * planet.gas_constant),
        "mach": length(air) / planet.sound_speed(pressure, density),
        "q": 0.5 * density * jnp.sum(air * air),
        "alpha": alpha,
        "beta": beta,
        "ca": -jnp.asarray(coefficients)[0],
        "cn": -jnp.asarray(coefficients)[2],
    }


def describe_wind(wind: Array) -> dict[str, Array]:
    return dict(zip(("wind_north", "wind_east", "wind_down"), wind, strict=True))
