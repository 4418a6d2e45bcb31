"""Force coefficients of a vehicle that is not axisymmetric."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.runtime import pytree

from .forces import locate
from .geometry.rotations import Vector
from .pressure.model import Scalar, flow_direction

_NEWTON_STEPS, _LARGEST_STEP = 12, 0.15


@pytree
class ForceGrid:
    """`Forces` that are linear between the nodes of a full grid, and held outside it.

    `values` are the force against x, y and z: C_A, −C_Y and C_N.
    """

    machs: Float[np.ndarray, " mach"]
    alphas: Float[np.ndarray, " alpha"]
    betas: Float[np.ndarray, " beta"]
    values: Float[np.ndarray, "mach alpha beta 3"]

    def _at(self, mach: Scalar, alpha: Scalar, beta: Scalar) -> Float[Array, "3"]:
        corner, shares = zip(
            *map(locate, (self.machs, self.alphas, self.betas), (mach, alpha, beta)), strict=True
        )
        values = jnp.broadcast_to(self.values, (max(len(self.machs), 2), *self.values.shape[1:]))
        cell = jax.lax.dynamic_slice(values, (*corner, 0), (2, 2, 2, 3))
        for share in shares:
            cell = cell[0] + share * (cell[1] - cell[0])
        return cell

    def body(self, mach: Scalar, flow: Vector) -> Float[Array, "3"]:
        beta = jnp.arctan2(flow[1], jnp.hypot(flow[0], flow[2]))
        return -self._at(mach, jnp.arctan2(flow[2], flow[0]), beta)

    def across(self, mach: Scalar, ratios: Array, factors: Array, adders: Array) -> Array:
        """By Newton's method from the middle of the grid, which it does not leave."""
        ends = jnp.array([[axis[0], axis[-1]] for axis in (self.alphas, self.betas)])

        def misfit(angles: Array) -> Array:
            forces = self._at(mach, *angles) * factors
            return forces[1:] + adders - ratios * forces[0]

        def step(_: int, angles: Array) -> Array:
            (a, b), (c, d) = jax.jacfwd(misfit)(angles)
            change = jnp.array([[d, -b], [-c, a]]) @ misfit(angles) / (a * d - b * c + 1e-30)
            moved = angles - change.clip(-_LARGEST_STEP, _LARGEST_STEP)
            return moved.clip(ends[:, 0] + 1e-9, ends[:, 1] - 1e-9)

        return flow_direction(*jax.lax.fori_loop(0, _NEWTON_STEPS, step, ends.mean(axis=1)))[1:]

    @property
    def typical(self) -> tuple[float, float]:
        sines, normal = np.sin(self.alphas), np.median(self.values[..., 2], axis=(0, 2))
        return float(np.median(self.values[..., 0])), float(normal @ sines / (sines @ sines))

    @property
    def hypersonic_axial(self) -> float:
        return float(np.median(self.values[-1, ..., 0]))

    @property
    def angles_in_words(self) -> str:
        (a, b), (c, d) = (np.degrees(axis[[0, -1]]) for axis in (self.alphas, self.betas))
        return f"α of {a:g}° to {b:g}° and β of {c:g}° to {d:g}°"

    def has_angles(self, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
        pairs = (alpha, self.alphas), (beta, self.betas)
        return np.all([(x >= axis[0] - 1e-9) & (x <= axis[-1] + 1e-9) for x, axis in pairs], axis=0)

    def columns(self) -> dict[str, np.ndarray]:
        axes = self.machs, *(np.degrees(axis).round(10) for axis in (self.alphas, self.betas))
        nodes = (each.ravel() for each in np.meshgrid(*axes, indexing="ij"))
        values = (self.values * [1, -1, 1]).reshape(-1, 3).T
        return dict(
            zip(("mach", "alpha_deg", "beta_deg", "ca", "cy", "cn"), (*nodes, *values), strict=True)
        )
