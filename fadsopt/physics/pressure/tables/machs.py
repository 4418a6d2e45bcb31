"""How a table is interpolated between its Mach numbers."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.splines import Basis
from fadsopt.runtime import pytree, static

_WIDEST_SONIC_STEP = 0.45
_NEARLY_INCOMPRESSIBLE = 0.3


def sonic_gap(machs: np.ndarray) -> tuple[float, float]:
    """The two Mach numbers on either side of 1, if they are too far apart to interpolate; or 0s."""
    below, above = machs[machs < 1], machs[machs >= 1]
    if len(below) and len(above) and above[0] - below[-1] > _WIDEST_SONIC_STEP:
        return float(below[-1]), float(above[0])
    return 0.0, 0.0


def _coordinate(mach: Any, subsonic: bool, xp: Any) -> Any:
    """ln M. Where Cp goes as M², below Mach 1, it is (M² − 1)/2, which joins that smoothly."""
    if not subsonic:
        return xp.log(mach)
    return xp.where(mach < 1, (mach**2 - 1) / 2, xp.log(xp.maximum(mach, 1)))


@pytree
class MachAxis:
    """Cubic splines through the `machs`, with one of the `bases` on each side of any `sonic_gap`.

    Each is held beyond its `limits`. A table that is not `subsonic` has one spline in ln M, as all
    had in release 0.2.
    """

    machs: np.ndarray
    limits: Float[np.ndarray, "part 2"]
    bases: tuple[Basis, ...]
    subsonic: bool = static()

    @classmethod
    def of(cls, machs: np.ndarray, *, knows_subsonic: bool = True) -> "MachAxis":
        subsonic = bool(knows_subsonic and machs[0] < 1)
        parts = (
            [machs[machs < 1], machs[machs >= 1]] if subsonic and any(sonic_gap(machs)) else [machs]
        )
        limits = np.array([part[[0, -1]] for part in parts], float)
        if subsonic and machs[0] <= _NEARLY_INCOMPRESSIBLE:
            limits[0, 0] = 0
        bases = (
            Basis.cardinal(_coordinate(part, subsonic, np), level=not subsonic or part[-1] >= 1)
            for part in parts
        )
        return cls(machs, limits, tuple(bases), subsonic)

    @property
    def gap(self) -> tuple[float, float]:
        return sonic_gap(np.asarray(self.machs)) if self.subsonic else (0.0, 0.0)

    def __call__(self, mach: Any) -> Float[Array, " mach"]:
        weights = []
        for (low, high), basis in zip(self.limits, self.bases, strict=True):
            # A filter's iterate may stray from the table; holding it keeps the cubics in bounds.
            held = jnp.where(mach < low, low, jnp.minimum(mach, high * (1 + 1e-9 * self.subsonic)))
            weights.append(basis(_coordinate(held, self.subsonic, jnp)))
        if len(weights) == 1:
            return weights[0]
        return jnp.concatenate([weights[0] * (mach < 1), weights[1] * (mach >= 1)])
