"""Differences and interpolation on arrays whose last axes are [layer, clock, meridian]."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

LAYER, CLOCK, MERIDIAN = -3, -2, -1

_SMOOTH = 3e-3  # the limiter leaves alone a difference whose square is well below this


def part(array: Array, axis: int, start: int | None, stop: int | None) -> Array:
    """array[start:stop] along one axis."""
    return lax.slice_in_dim(array, start, stop, axis=axis % array.ndim)


def midpoints(array: Array, axis: int) -> Array:
    """The mean of each pair of neighbours."""
    return (part(array, axis, 1, None) + part(array, axis, None, -1)) / 2


def dot(first: Array, second: Array) -> Array:
    """The scalar product of vectors whose components are on the first axis."""
    return sum((a * b for a, b in zip(first[1:], second[1:], strict=True)), first[0] * second[0])


def face_values(padded: Array, axis: int) -> tuple[Array, Array]:
    """Values at the lower and upper faces of each cell, from cells with one ghost at each end.

    This is van Leer's MUSCL interpolation with κ = 1/3 and the limiter of van Albada, van Leer
    and Roberts (Astron. Astrophys. 108, 1982), which is smooth, as Newton's method needs.
    """
    centre = part(padded, axis, 1, -1)
    behind, ahead = centre - part(padded, axis, None, -2), part(padded, axis, 2, None) - centre
    limiter = (2 * behind * ahead + _SMOOTH) / (behind**2 + ahead**2 + _SMOOTH)
    slope, bend = limiter * (ahead + behind) / 4, limiter**2 * (ahead - behind) / 12
    return centre - slope + bend, centre + slope + bend


def _clock_neighbours(array: Array, parity: np.ndarray | float) -> list[Array]:
    """The planes from two before to two after each. Beyond the symmetry plane they are its
    mirror images, times `parity`: 1 for an even quantity and −1 for an odd one."""
    planes = array.shape[CLOCK]
    before = [parity * part(array, CLOCK, k, k + 1) for k in (2, 1)]
    after = [parity * part(array, CLOCK, k, k + 1) for k in (planes - 2, planes - 3)]
    padded = jnp.concatenate([*before, array, *after], CLOCK)
    return [part(padded, CLOCK, k, k + planes) for k in range(5)]


def clock_derivative(array: Array, parity: np.ndarray | float = 1.0) -> Array:
    """∂/∂φ to fourth order, with weights that are exact for the first two harmonics.

    Those are all that the fluxes of a uniform stream hold, so it passes the axis undisturbed.
    """
    step = math.pi / (array.shape[CLOCK] - 1)
    near, far = np.linalg.solve(2 * np.sin(step * np.outer([1, 2], [1, 2])), [1, 2]).tolist()
    planes = _clock_neighbours(array, parity)
    return near * (planes[3] - planes[1]) + far * (planes[4] - planes[0])


def clock_roughness(array: Array, parity: np.ndarray | float = 1.0) -> Array:
    """A fourth difference over the step in φ, which is zero for a constant and a first harmonic."""
    step = math.pi / (array.shape[CLOCK] - 1)
    planes = _clock_neighbours(array, parity)
    near, far = planes[1] + planes[3] - 2 * planes[2], planes[0] + planes[4] - 2 * planes[2]
    return (far - (2 + 2 * math.cos(step)) * near) / step


def near_axis(array: Array) -> np.ndarray:
    """A weight along the meridian that is 1 in the first ring and soon falls to nothing.

    It scales extra damping of the higher harmonics in φ. A smooth flow has almost none of them at
    the axis, where central differences would let them grow into a false solution.
    """
    return 1 / (1 + np.arange(array.shape[MERIDIAN])) ** 2
