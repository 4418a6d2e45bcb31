"""The outer skin of a mesh as seen from ahead, and how coarsely its facets follow the true surface.

Nothing here asks which way a triangle faces, or whether the mesh is closed.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

Triangles = Float[np.ndarray, "face corner 3"]

CREASE = np.radians(35)
"""Facets that meet at a greater angle than this do not stand for one smooth surface."""

_STRAIGHT = np.radians(0.05)
_LONG_EDGE = 9
_CHUNK = 500_000
_KEY_STEPS = 2**20  # along the mesh's extent; corners within one step are one vertex


def _runs(starts: np.ndarray, stops: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each index of `starts` with each integer from its start to its stop, a chunk at a time."""
    owners = np.flatnonzero(stops > starts)
    counts = (stops - starts)[owners]
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _CHUNK)) + 1
    for part, sizes in zip(np.split(owners, cuts), np.split(counts, cuts), strict=True):
        within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        yield np.repeat(part, sizes), np.repeat(starts[part], sizes) + within


def cast_rays(triangles: Triangles, y: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For a ray along −x at each y and z: the x at which it first meets the mesh, and the face.

    A ray that misses has −∞ and −1. The time goes with the count of faces, plus that of crossings.
    """
    depth, face = np.full(len(y) * len(z), -np.inf), np.full(len(y) * len(z), -1)
    spans = triangles[:, :, 1].min(axis=1), triangles[:, :, 1].max(axis=1)
    for faces, rows in _runs(*(np.searchsorted(y, end) for end in spans)):
        corners = triangles[faces]
        order = np.argsort(corners[:, :, 1], axis=1)[..., None]
        first, middle, last = np.take_along_axis(corners, order, axis=1).swapaxes(0, 1)
        beyond = (y[rows] >= middle[:, 1])[:, None]
        edges: Any = (
            (first, last),
            (np.where(beyond, middle, first), np.where(beyond, last, middle)),
        )
        one, other = (
            a + (b - a) * ((y[rows] - a[:, 1]) / (b - a)[:, 1])[:, None] for a, b in edges
        )
        ends = np.minimum(one[:, 2], other[:, 2]), np.maximum(one[:, 2], other[:, 2])
        for lines, columns in _runs(*(np.searchsorted(z, end) for end in ends)):
            start, step = one[lines], (other - one)[lines]
            x = start[:, 0] + step[:, 0] * (z[columns] - start[:, 2]) / step[:, 2]
            rays = rows[lines] * len(z) + columns
            np.maximum.at(depth, rays, x)
            nearest = x >= depth[rays]
            face[rays[nearest]] = faces[lines[nearest]]
    return depth.reshape(len(y), -1), face.reshape(len(y), -1)


class Facets(NamedTuple):
    """Some faces of a mesh, and `vertices` of them, which are on the true surface.

    `bend` is the greatest angle to a neighbour that is no crease. `span` is the least distance from
    one such bend to the next, and `sag` is about how far the true surface stands off the face.
    """

    vertices: Float[np.ndarray, "vertex 3"]
    normals: Float[np.ndarray, "face 3"]
    bend: np.ndarray
    span: np.ndarray
    sag: np.ndarray

    @classmethod
    def of(cls, triangles: Triangles, chosen: np.ndarray, steps: np.ndarray) -> "Facets":
        low, size = triangles.min(axis=(0, 1)), np.ptp(triangles, axis=(0, 1)).max()
        keys = np.zeros(triangles.shape[:2], np.int64)
        for axis in range(3):
            level = np.rint((triangles[..., axis] - low[axis]) * (_KEY_STEPS / size))
            keys = keys * (_KEY_STEPS + 1) + level.astype(np.int64)
        own, first = np.unique(keys[chosen], return_index=True)
        touching = own[np.searchsorted(own, keys).clip(max=len(own) - 1)] == keys
        near = np.flatnonzero(touching.sum(axis=1) >= 2)
        bend, span = (
            each[np.searchsorted(near, chosen)] for each in _bends(triangles[near], keys[near])
        )
        corners = triangles[chosen]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        normals *= np.sign(normals[:, :1]) / np.linalg.norm(normals, axis=1, keepdims=True)
        rulings = _along_long_edges(corners, steps, bend > _STRAIGHT)
        bend = bend * (bend < CREASE)
        least = np.where(bend > _STRAIGHT, span, np.inf).min(axis=1)
        sag = np.max(bend * span, axis=1) / 4
        vertices = np.vstack([corners.reshape(-1, 3)[first], rulings])
        return cls(vertices, normals, bend.max(axis=1), least, sag)


def _bends(triangles: Triangles, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """At each edge of each face: the angle to the face beyond, and the lesser of their heights."""
    vertex = np.unique(keys, return_inverse=True)[1].reshape(keys.shape)
    ends = vertex, np.roll(vertex, -1, axis=1)
    edges = (np.minimum(*ends) * vertex.size + np.maximum(*ends)).ravel()
    along, inward = (np.roll(triangles, shift, axis=1) - triangles for shift in (-1, 1))
    along /= np.linalg.norm(along, axis=-1, keepdims=True) + 1e-300
    inward = (inward - along * np.sum(inward * along, axis=-1, keepdims=True)).reshape(-1, 3)
    heights = np.linalg.norm(inward, axis=1)
    inward /= heights[:, None] + 1e-300
    order = np.argsort(edges, kind="stable")
    shared = edges[order[1:]] == edges[order[:-1]]
    one, other = order[:-1][shared], order[1:][shared]
    angle = 2 * np.arcsin(np.minimum(np.linalg.norm(inward[one] + inward[other], axis=1) / 2, 1))
    bend, span = np.zeros((2, len(edges)))
    for side in (one, other):
        bend[side], span[side] = angle, np.minimum(heights[one], heights[other])
    return bend.reshape(-1, 3), span.reshape(-1, 3)


def _along_long_edges(triangles: Triangles, steps: np.ndarray, bent: np.ndarray) -> np.ndarray:
    """Points a step apart on the `bent` edges that look many `steps` long from ahead.

    A mesher leaves an edge so long only where it is straight on the true surface too, as on a cone.
    """
    starts = triangles.reshape(-1, 3)
    edges = np.roll(triangles, -1, axis=1).reshape(-1, 3) - starts
    counts = np.hypot(*(edges[:, 1:] / steps).T).astype(int)
    runs = _runs(np.ones_like(counts), counts * (counts > _LONG_EDGE) * bent.ravel())
    return np.vstack([starts[i] + edges[i] * (k / counts[i])[:, None] for i, k in runs])


def surface_points(triangles: Triangles, count: int = 200_000) -> np.ndarray:
    """The corners, and points along the edges, since a long edge may run the length of a nose."""
    starts, rng = triangles.reshape(-1, 3), np.random.default_rng(0)
    lengths = np.cumsum(np.abs(np.roll(triangles[..., 0], -1, axis=1) - triangles[..., 0]))
    edges = np.searchsorted(lengths, np.linspace(0, lengths[-1], count)).clip(max=len(starts) - 1)
    steps = starts[edges - edges % 3 + (edges + 1) % 3] - starts[edges]
    return np.vstack([starts, starts[edges] + rng.random((count, 1)) * steps])
