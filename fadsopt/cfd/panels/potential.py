"""Potential flow over a closed body, by doublet panels of constant strength (Morino and Kuo 1974).

On the surface, the total potential obeys  Φᵢ = V·xᵢ + Σⱼ Dᵢⱼ (Φⱼ − Φᵢ),  where 4π Dᵢⱼ is the solid
angle of panel j seen from the middle of panel i. The velocity is its gradient along the surface.
One matrix serves flows along x, y and z, and any other is a sum of those three.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.interpolate import CubicSpline, KroghInterpolator
from scipy.linalg import solve

from .sections import Rings

_ROWS = 32  # of the matrix at a time, so that the work stays in the cache


def _corners(nodes: np.ndarray) -> list[np.ndarray]:
    """Of each panel, in turn. The last two axes are the station and the ray."""
    beside = np.roll(nodes, -1, axis=-1)
    return [nodes[..., :-1, :], nodes[..., 1:, :], beside[..., 1:, :], beside[..., :-1, :]]


def _solid_angles(nodes: np.ndarray, points: np.ndarray) -> Float[np.ndarray, "point panel"]:
    """Each panel is two triangles (Van Oosterom and Strackee 1983). Coordinates come first."""
    offsets = nodes[:, None] - points[:, :, None, None]
    units = offsets / np.sqrt(np.einsum("k...,k...->...", offsets, offsets))
    a, b, c, d = _corners(units)

    def dot(one: np.ndarray, other: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("k...,k...->...", one, other))

    normal = np.stack([a[k - 2] * c[k - 1] - a[k - 1] * c[k - 2] for k in range(3)])
    across, both = 1 + dot(a, c), a + c
    halves = np.arctan2(dot(normal, d), across + dot(both, d))
    halves -= np.arctan2(dot(normal, b), across + dot(both, b))
    return np.asarray(2 * halves.reshape(points.shape[1], -1))


def _slopes(values: np.ndarray) -> Float[np.ndarray, "station ray 2 column"]:
    """By the index along the body, through both of its ends; and by the index round it."""
    count, rays = values.shape[:2]
    opposite = np.roll(values, rays // 2, axis=1)[::-1]
    loop = np.concatenate([values, opposite, values[:1]])
    along = CubicSpline(np.arange(len(loop)), loop, bc_type="periodic")(np.arange(count), 1)
    ring = np.concatenate([values, values[:, :1]], axis=1)
    around = CubicSpline(np.arange(rays + 1), ring, 1, "periodic")(np.arange(rays), 1)
    return np.stack([along, around], axis=2)


class PanelFlow(NamedTuple):
    """At the middle of each panel. The velocity is `velocities` times the flow's direction."""

    points: Float[np.ndarray, "station ray 3"]
    normals: Float[np.ndarray, "station ray 3"]
    velocities: Float[np.ndarray, "station ray 3 3"]

    def first(self, rings: int) -> "PanelFlow":
        return PanelFlow(*(part[:rings] for part in self))

    def speeds_squared(
        self, directions: np.ndarray, gain: np.ndarray | float = 0.0
    ) -> Float[np.ndarray, "station ray flow"]:
        return np.asarray(np.sum((self.velocities @ directions.T + gain) ** 2, axis=2))


def _along_surface(tangents: np.ndarray, rises: np.ndarray) -> np.ndarray:
    """The gradients of values that change by `rises` along each point's two `tangents`."""
    return np.asarray(tangents.mT @ np.linalg.solve(tangents @ tangents.mT, rises))


def panel_gradients(nodes: Rings, values: np.ndarray) -> Float[np.ndarray, "station ray 3 flow"]:
    """Along the surface at the panels' middles, of values at their corners."""

    def across(each: np.ndarray) -> np.ndarray:
        a, b, c, d = _corners(np.moveaxis(each, -1, 0))
        return np.asarray(np.moveaxis(np.stack([b + c - a - d, c + d - a - b]), (0, 1), (2, 3)))

    return _along_surface(across(nodes), across(values))


def solve_panels(nodes: Rings) -> PanelFlow:
    """Incompressible flow."""
    by_axis = np.moveaxis(nodes, -1, 0)
    middles = np.mean(_corners(by_axis), axis=0)
    at = middles.reshape(3, -1)
    matrix = np.empty((at.shape[1],) * 2)
    for start in range(0, len(matrix), _ROWS):
        matrix[start : start + _ROWS] = _solid_angles(by_axis, at[:, start : start + _ROWS])
    np.fill_diagonal(matrix, 0)
    matrix *= np.sign(matrix.sum()) / (4 * np.pi)
    np.fill_diagonal(matrix, 1 - matrix.sum(axis=1))
    points = np.moveaxis(middles, 0, -1)
    potential = solve(matrix.T, at.T, overwrite_a=True, transposed=True, assume_a="general")
    tangents = _slopes(points)
    velocities = _along_surface(tangents, _slopes(potential.reshape(points.shape)))
    normals = np.cross(tangents[:, :, 0], tangents[:, :, 1])
    normals *= np.sign(normals[0, :, 0].sum()) / np.linalg.norm(normals, axis=-1, keepdims=True)
    return PanelFlow(points, normals, velocities)


def bridged(values: np.ndarray, rings: int) -> np.ndarray:
    """With the first `rings` of panels interpolated across the tip, from those round them."""
    near, places = values[rings : rings + 3], rings + np.arange(3) + 0.5
    loop = np.concatenate([np.roll(near, values.shape[1] // 2, axis=1)[::-1], near])
    across = KroghInterpolator(np.r_[-places[::-1], places], loop)
    return np.concatenate([across(np.arange(rings) + 0.5), values[rings:]])


def doubled(rough: np.ndarray, rings: int) -> np.ndarray:
    """From the middles of panels to those of twice as many each way, on their first `rings`."""
    rays = rough.shape[1]
    ring = CubicSpline(np.arange(rays + 1), np.hstack([rough, rough[:, :1]]), 1, "periodic")
    rough = ring(np.arange(2 * rays) / 2 - 0.25)[: rings // 2]
    loop = np.concatenate([np.roll(rough, rays, axis=1)[::-1], rough])
    along = CubicSpline(np.arange(len(loop)) - len(rough), loop)
    return np.asarray(along(np.arange(rings) / 2 - 0.25))


def extrapolated(fine: PanelFlow, coarse: PanelFlow, rings: int) -> PanelFlow:
    """Richardson's estimate on the first `rings`, from a solution with half the panels each way."""
    pairs = zip(fine, coarse, strict=True)
    return PanelFlow(*((4 * x[:rings] - doubled(rough, rings)) / 3 for x, rough in pairs))
