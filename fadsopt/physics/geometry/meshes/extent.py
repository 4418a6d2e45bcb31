"""Where a vehicle's tip is, how it widens from there, and where its nose ends."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from fadsopt.errors import InputError

_STATIONS = 600
_LEAST_WIDENING = 0.03  # of the half-width with the length: a slope of 1.7°
_BOOM = 0.1  # of the vehicle's lesser width: a part that stops widening so soon is not its nose
_WING, _BODY = 0.8, 0.25  # slopes of the outline
_LEVEL = 1e-5  # of the size


class Extent(NamedTuple):
    """`extents` are as a `Forebody` has them, from the `tip`. The nose ends at `length`.

    `clear` is how far aft the surface may be fitted without meeting a wing or a fin.
    """

    tip: np.ndarray
    extents: Float[np.ndarray, "station 5"]
    length: float
    clear: float

    def until(self, depth: float) -> np.ndarray:
        depths = -self.extents[:, 0]
        last = [np.interp(depth, depths, column) for column in self.extents.T]
        return np.vstack([self.extents[depths < -last[0]], last])


def _extents(points: np.ndarray) -> np.ndarray:
    """Of points from the tip. The stations crowd towards it, where the outline turns."""
    depth = -points[:, 0]
    station = np.ceil(np.sqrt(depth.clip(0) / depth.max()) * _STATIONS).astype(int)
    most = np.zeros((5, _STATIONS + 1))
    for row, axis, sign in zip(most, (0, 1, 1, 2, 2), (-1, -1, 1, -1, 1), strict=True):
        np.maximum.at(row, station, sign * points[:, axis])
    return np.maximum.accumulate(most, axis=1).T[np.unique(station)] * [-1, -1, 1, -1, 1]


def _nose_end(extents: np.ndarray) -> tuple[float, float]:
    """The first station at which the body stops widening, or a wing begins; and `clear`."""
    depth, halves = -extents[:, 0], (extents[:, [2, 4]] - extents[:, [1, 3]]).T / 2
    window = np.maximum(np.sqrt(halves.prod(axis=0)) / 2, _LEVEL * depth[-1])

    def slopes(start: np.ndarray) -> np.ndarray:
        rises = [np.interp(start + window, depth, x) - np.interp(start, depth, x) for x in halves]
        return np.array(rises) / window

    ahead, behind = slopes(depth), slopes(depth - window)
    grown = halves.max(axis=0) > _BOOM * halves[:, -1].min()
    wing = grown & np.any((ahead > _WING) & (behind < _BODY) & (ahead[::-1] < _BODY), axis=0)
    wing &= depth > window
    level = grown & (ahead.max(axis=0) < _LEAST_WIDENING)
    clear = depth[wing.argmax()] if wing.any() else depth[-1]
    length = min(depth[level.argmax()], clear)
    # Where the widening fades away slowly, the nose runs on to where it has all but ended.
    widest = [np.interp(min(1.3 * length, clear), depth, x) for x in halves]
    full = np.all(halves >= (1 - 1e-4) * np.array(widest)[:, None], axis=0)
    return float(max(length, min(depth[full.argmax()], 1.3 * length, clear))), float(clear)


def measure_extent(points: Float[np.ndarray, "point 3"]) -> Extent:
    """From points all over a surface, with x forward. Raises `InputError` if they make no body."""
    sizes = np.ptp(points, axis=0)
    if not sizes.min() > _LEVEL * sizes.max():
        raise InputError("it is flat, or has no size, so it has no nose. Export the whole surface.")
    foremost = points[points[:, 0] >= points[:, 0].max() - _LEVEL * sizes.max()]
    tip = np.r_[foremost[:, 0].max(), (foremost.min(axis=0) + foremost.max(axis=0))[1:] / 2]
    extents = _extents(points - tip)
    return Extent(tip, extents, *_nose_end(extents))


def mirror_plane(points: np.ndarray) -> float | None:
    """The y of the plane that a half model was cut along; None if it has both sides of its tip."""
    x, y = points[:, 0], points[:, 1]
    foremost, near = y[x >= x.max() - 1e-3 * np.ptp(x)], 0.03 * np.ptp(y)
    edges = [edge for edge in (y.min(), y.max()) if np.abs(foremost - edge).min() < near]
    if len(edges) != 1:
        return None
    # The centres of faces stop short of the plane.
    return 0.0 if abs(edges[0]) < near else float(edges[0])


def mirrored(points: np.ndarray, plane: float) -> np.ndarray:
    """The points or triangles, and then their mirror images."""
    return np.concatenate([points, points * [1, -1, 1] + [0, 2 * plane, 0]])
