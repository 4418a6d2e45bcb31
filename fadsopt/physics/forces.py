"""Force coefficients. Those of a round vehicle may be integrated from its pressure model."""

from typing import Any, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.runtime import pytree, quick_jit

from .environment.gas import stagnation_cp
from .geometry.rotations import Vector
from .pressure.model import PressureModel, Scalar, total_alpha

WIDE_GAP = 2.0
"""Neighbouring Mach numbers in a greater ratio than this leave a wide gap."""
_BISECTIONS = 12
_WIDEST_FORMULA_ANGLE = np.radians(40)  # to which a model with no limit of its own is integrated


class Forces(Protocol):
    """A vehicle's force coefficients. Outside their range they are held."""

    @property
    def machs(self) -> np.ndarray: ...

    @property
    def typical(self) -> tuple[float, float]:
        """A usual C_A, and a usual C_N / sin α."""
        ...

    @property
    def hypersonic_axial(self) -> float: ...

    @property
    def angles_in_words(self) -> str: ...

    def has_angles(self, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray: ...

    def body(self, mach: Scalar, flow: Vector) -> Float[Array, "3"]:
        """Force over q S in body axes, for the unit air-relative velocity `flow`."""
        ...

    def across(self, mach: Scalar, ratios: Array, factors: Array, adders: Array) -> Array:
        """The y and z of the `flow` whose forces along y and z are in these `ratios` to that along
        x (Kutty Eq. 6), once the three are multiplied by `factors` and the two have `adders`."""
        ...

    def columns(self) -> dict[str, np.ndarray]:
        """As a file has them."""
        ...


def outside(forces: Forces, mach: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    return ~forces.has_angles(alpha, beta) | (mach < forces.machs[0]) | (mach > forces.machs[-1])


def mach_gaps(forces: Forces) -> list[tuple[float, float]]:
    """The wide Mach intervals in which there is no point at any angle."""
    wide = np.flatnonzero(forces.machs[1:] > WIDE_GAP * forces.machs[:-1])
    return [(float(forces.machs[k]), float(forces.machs[k + 1])) for k in wide]


@pytree
class ForceTable:
    """The `Forces` of a round vehicle: C_A and C_N / sin α, linear in Mach number and in sin²α.

    Both are even in the total angle α, so the force is smooth through α = 0.
    """

    alphas: Float[np.ndarray, " angle"]
    machs: Float[np.ndarray, " mach"]
    values: Float[np.ndarray, "angle mach 2"]

    @classmethod
    def from_rows(
        cls, alpha: np.ndarray, mach: np.ndarray, cn: np.ndarray, ca: np.ndarray
    ) -> "ForceTable":
        """From distinct points that need not fill a grid.

        An angle that lacks a Mach number follows the nearest angle already complete, plus their
        difference interpolated in Mach. The fullest angle is completed first, linearly.
        """
        alphas, machs = np.unique(alpha), np.unique(mach)
        given = np.column_stack([ca, cn / np.where(alpha > 0, np.sin(alpha), np.inf)])
        values = np.zeros((len(alphas), len(machs), 2))
        done: list[int] = []
        for row in np.argsort([-np.sum(alpha == a) for a in alphas], kind="stable"):
            points = np.flatnonzero(alpha == alphas[row])
            points = points[np.argsort(mach[points])]
            nearest = values[min(done, key=lambda k: abs(alphas[k] - alphas[row]), default=row)]
            excess = given[points] - nearest[np.searchsorted(machs, mach[points])]
            values[row] = nearest + np.transpose(
                [np.interp(machs, mach[points], e) for e in excess.T]
            )
            done.append(row)
        if alphas[0] == 0 and len(alphas) > 1:
            values[0, :, 1] = values[1, :, 1]
        return cls(alphas, machs, values)

    def columns(self) -> dict[str, np.ndarray]:
        alpha, mach = (a.ravel() for a in np.meshgrid(self.alphas, self.machs, indexing="ij"))
        ca, slope = self.values.reshape(-1, 2).T
        degrees = np.degrees(alpha).round(10)
        return {"alpha_total_deg": degrees, "mach": mach, "cn": slope * np.sin(alpha), "ca": ca}

    def lookup(self, mach: Scalar, sine_squared: Scalar) -> Float[Array, "2"]:
        """C_A and C_N / sin α."""
        i, across = locate(jnp.sin(self.alphas) ** 2, sine_squared)
        j, along = locate(self.machs, mach)
        # A table of one angle or one Mach number is read as two equal ones.
        shape = (max(len(self.alphas), 2), max(len(self.machs), 2), 2)
        cell = jax.lax.dynamic_slice(jnp.broadcast_to(self.values, shape), (i, j, 0), (2, 2, 2))
        edge = cell[0] + across * (cell[1] - cell[0])
        return edge[0] + along * (edge[1] - edge[0])

    def body(self, mach: Scalar, flow: Vector) -> Float[Array, "3"]:
        axial, slope = self.lookup(mach, flow[1] ** 2 + flow[2] ** 2)
        return -jnp.where(np.arange(3) == 0, axial, slope * flow)

    def across(self, mach: Scalar, ratios: Array, factors: Array, adders: Array) -> Array:
        """The two equations are one in the total angle. Bisection solves it, because a ragged
        table's kinks make Newton's method cycle."""

        def implied(sine: Array) -> Array:
            axial, slope = self.lookup(mach, sine**2) * factors[:2]
            return (ratios * axial - adders) / jnp.where(slope == 0, 1e-12, slope)

        def halve(step: int, low: Array) -> Array:
            middle = low + 0.5 ** (step + 1)
            return jnp.where(jnp.linalg.norm(implied(middle)) > middle, middle, low)

        return implied(jax.lax.fori_loop(0, _BISECTIONS, halve, 0.0) + 0.5 ** (_BISECTIONS + 1))

    @property
    def typical(self) -> tuple[float, float]:
        axial, slope = np.median(self.values, axis=(0, 1))
        return axial, slope

    @property
    def hypersonic_axial(self) -> float:
        return float(self.values[0, -1, 0])

    @property
    def angles_in_words(self) -> str:
        return "total angles of {:g}° to {:g}°".format(*np.degrees(self.alphas[[0, -1]]))

    def has_angles(self, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
        total = total_alpha(alpha, beta)
        return np.asarray((total >= self.alphas[0] - 1e-9) & (total <= self.alphas[-1] + 1e-9))


def locate(nodes: Any, x: Scalar) -> tuple[Array, Array]:
    """The interval that holds x, and the fraction of the way along it."""
    if len(nodes) == 1:
        return jnp.zeros((), int), jnp.zeros(())
    index = jnp.sum(nodes[1:-1] <= x)
    low, high = jax.lax.dynamic_slice(nodes, (index,), (2,))
    return index, jnp.clip((x - low) / (high - low), 0, 1)


def base_drag(mach: np.ndarray) -> np.ndarray:
    """The base's share of C_A: Viking's correlation (Lugo's thesis, Eq. 2.7).

    The cubic in 1/M is held below Mach 1.2, where it peaks, and is 0 above its root near Mach 9.
    """
    cubic = np.polyval([1.288481, -1.801004, 0.112933, 0.0083253], 1 / np.maximum(mach, 1.2))
    return np.maximum(-cubic, 0)


@quick_jit
def _cp_grid(model: PressureModel, mach: Array, alpha: Array, points: Array) -> Array:
    return jax.vmap(lambda m, a: model.cp(m, a, 0.0, points))(mach, alpha)


def integrate_forces(model: PressureModel, gamma: float) -> ForceTable:
    """C_A = ∬ Cp r dr dφ / S plus base drag, and C_N = −∬ Cp r cos φ dx dφ / S.

    Below the model's lowest Mach number the forebody keeps that pressure pattern, scaled by the
    stagnation Cp. This is rough, but a parachute soon carries nine tenths of the drag there.
    """
    low, high = model.envelope.total_alphas
    high = high if high < np.pi / 2 else _WIDEST_FORMULA_ANGLE
    alphas, machs = np.unique(np.linspace(low, high, 11)), np.geomspace(0.1, 50, 49).round(3)
    alpha, mach = (a.ravel() for a in np.meshgrid(alphas, machs, indexing="ij"))
    held = np.maximum(mach, model.envelope.lowest_mach)

    # Rings crowd towards the rim, where the pressure falls fastest.
    shape = model.forebody.revolved
    assert shape
    edges = shape.radius * np.sin(np.linspace(0, np.pi / 2, 121))
    r, clock = (edges[1:] + edges[:-1]) / 2, (np.arange(12) + 0.5) * np.pi / 12
    points = r[:, None, None] * np.column_stack([np.sin(clock), np.cos(clock)])
    cp = np.asarray(_cp_grid(model, held, alpha, points.reshape(-1, 2))).reshape(-1, len(r), 12)
    cp = cp * (stagnation_cp(mach, gamma) / stagnation_cp(held, gamma))[:, None, None]
    weight = 2 * r / shape.radius**2
    ca = cp.mean(axis=2) @ (weight * np.diff(edges)) + base_drag(mach)
    cn = (cp * np.cos(clock)).mean(axis=2) @ (-weight * np.diff(shape.meridian(edges)[0]))
    return ForceTable.from_rows(alpha, mach, cn, ca)
