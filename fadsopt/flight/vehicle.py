"""Mass and drag through a flight, and how well the aerodynamics and winds are known."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.forces import Forces
from fadsopt.physics.pressure.model import Scalar
from fadsopt.runtime import pytree


@pytree
class Segments:
    """Changes of mass and of the parachute's C_D·A, each spread over `duration` from `start`."""

    start: Float[Array | np.ndarray, " segment"]
    duration: Float[np.ndarray, " segment"]
    mass: Float[np.ndarray, " segment"]
    drag_area: Float[np.ndarray, " segment"]


@pytree
class Vehicle:
    """`mass` is at entry, and `area` is the reference area of `forces`."""

    mass: float
    area: float
    forces: Forces
    segments: Segments

    def at(self, time: Any, xp: Any = np) -> tuple[Any, Any]:
        """Mass and parachute drag area at any shape of times. In traced code, pass `jnp`."""
        segments = self.segments
        done = xp.clip((xp.asarray(time)[..., None] - segments.start) / segments.duration, 0, 1)
        done = done**3 * (10 + done * (6 * done - 15))

        def blend(first: float, later: np.ndarray) -> Any:
            changes = xp.diff(xp.concatenate([xp.asarray([first]), later]))
            return first + xp.sum(done * changes, axis=-1)

        return blend(self.mass, segments.mass), blend(0.0, segments.drag_area)


@pytree
class Uncertainty:
    """1σ of what is not known before a flight. The simulator draws from it; estimators assume it.

    C_A and the parachute's drag have fractional errors. C_N has an added and a fractional one.
    """

    ca_hypersonic: float
    ca_supersonic: float
    cn: float
    cn_fraction: float
    parachute: float
    wind: float
    vertical_wind: float

    def axial(self, mach: Any) -> Any:
        """C_A's fractional error, blended between Mach 5 and 10 (Dutta 2013, Table 1)."""
        hypersonic = ((mach - 5) / 5).clip(0, 1)
        return self.ca_supersonic + hypersonic * (self.ca_hypersonic - self.ca_supersonic)

    def winds(self, altitude: Scalar) -> Float[Array, "3"]:
        """North, east and down. They grow with height: twice the stated value at 30 km."""
        growth = 1 + jnp.clip(altitude / 30e3, 0, 2)
        return growth * jnp.where(np.arange(3) < 2, self.wind, self.vertical_wind)
