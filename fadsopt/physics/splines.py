"""Spline bases that SciPy builds and JAX evaluates."""

from math import factorial

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.interpolate import BSpline, CubicSpline

from fadsopt.runtime import pytree


@pytree
class Basis:
    """Functions that are each a cubic between neighbouring breaks; the end cubics extend."""

    breaks: Float[np.ndarray, " interval+1"]
    cubics: Float[np.ndarray, "interval 4 function"]

    @classmethod
    def bspline(cls, knots: np.ndarray) -> "Basis":
        """The B-splines on a clamped knot vector, whose repeated ends give the degree."""
        breaks = np.unique(knots)
        degree = int(np.sum(knots == knots[0])) - 1
        spline = BSpline(knots, np.eye(len(knots) - degree - 1), degree)
        taylor = [spline(breaks[:-1], order) / factorial(order) for order in range(degree + 1)]
        # Asked for a derivative above its degree, SciPy 1.15 corrupts the heap.
        taylor += [np.zeros_like(taylor[0])] * (3 - degree)
        return cls(breaks, np.stack(taylor, axis=1))

    @classmethod
    def cardinal(cls, nodes: np.ndarray) -> "Basis":
        """Cubic splines that are 1 at one node and 0 at the rest, and level at the last node."""
        if len(nodes) == 1:
            return cls(nodes[0] + np.arange(2.0), np.eye(4)[None, :, :1])
        level = (1, np.zeros(len(nodes)))
        spline = CubicSpline(nodes, np.eye(len(nodes)), bc_type=("natural", level))
        return cls(nodes, spline.c[::-1].transpose(1, 0, 2))

    def __call__(self, x: Float[Array, "*batch"]) -> Float[Array, "*batch function"]:
        interval = jnp.searchsorted(self.breaks[1:-1], x, side="right", method="compare_all")
        offset = (x - jnp.asarray(self.breaks).at[interval].get(mode="clip"))[..., None]
        cubic = jnp.asarray(self.cubics).at[interval].get(mode="clip")
        value = cubic[..., 3, :]
        for power in (2, 1, 0):
            value = value * offset + cubic[..., power, :]
        return value
