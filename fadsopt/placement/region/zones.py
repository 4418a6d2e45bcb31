"""Keep-out zones. Each has an exact test for a point, and a shape from which to build a region."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Shape = Any
"""A Shapely geometry. Shapely is imported on first use, since most cases have no zones."""

_QUARTER_SIDES = 128
DISC_EXCESS = 1 / np.cos(np.pi / (4 * _QUARTER_SIDES)) - 1
"""The share of its radius by which a `disc` exceeds its circle, at most."""
_GRID = 1e-10  # m: lines are cut at their crossings on this grid, which makes that robust


def disc(centre: np.ndarray, radius: float) -> Shape:
    """A polygon round the circle."""
    import shapely

    outer = radius * (1 + DISC_EXCESS)
    return shapely.buffer(shapely.points(centre), outer, quad_segs=_QUARTER_SIDES)


def enclosed(segments: np.ndarray, keep: Callable[[np.ndarray], np.ndarray]) -> Shape:
    """The areas that the segments enclose, of which `keep` accepts a point inside."""
    import shapely

    lines = shapely.union_all(shapely.multilinestrings(segments), grid_size=_GRID)
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(lines)))
    return shapely.union_all(faces[keep(shapely.get_coordinates(shapely.point_on_surface(faces)))])


@dataclass(frozen=True, eq=False)
class Circle:
    centre: np.ndarray
    radius: float

    def clearance(self, points: np.ndarray) -> np.ndarray:
        """The distance to the edge, negative inside."""
        return np.asarray(np.linalg.norm(points - self.centre, axis=-1) - self.radius)

    def outline(self) -> np.ndarray:
        angle = np.linspace(0, 2 * np.pi, 72, endpoint=False)
        return self.centre + self.radius * np.column_stack([np.sin(angle), np.cos(angle)])

    def shape(self) -> Shape:
        return disc(self.centre, self.radius)


@dataclass(frozen=True, eq=False)
class Polygon:
    """Convex or not, in either winding. It may cross itself."""

    corners: np.ndarray

    def clearance(self, points: np.ndarray) -> np.ndarray:
        """The distance to the edge, negative inside."""
        edges = np.roll(self.corners, -1, axis=0) - self.corners
        offsets = points[..., None, :] - self.corners
        along = np.sum(offsets * edges, axis=-1) / np.maximum(np.sum(edges**2, axis=-1), 1e-300)
        away = offsets - np.clip(along, 0, 1)[..., None] * edges
        # The winding number of the edges about each point.
        left = edges[:, 0] * offsets[..., 1] - edges[:, 1] * offsets[..., 0] > 0
        above = offsets[..., 1] >= 0
        above_next = np.roll(above, -1, axis=-1)
        winding = np.sum(above & ~above_next & left, -1) - np.sum(~above & above_next & ~left, -1)
        return np.asarray(np.where(winding, -1, 1) * np.sqrt(np.sum(away**2, axis=-1).min(axis=-1)))

    def outline(self) -> np.ndarray:
        return self.corners

    def shape(self) -> Shape:
        edges = np.stack([self.corners, np.roll(self.corners, -1, axis=0)], axis=1)
        return enclosed(edges, lambda points: self.clearance(points) < 0)


Zone = Circle | Polygon


def share_of(shape: Shape, whole: Shape) -> float:
    """How much of the whole the shape covers. Slivers from rounding count as none."""
    share = (shape & whole).area / (whole.area or 1.0)
    return 0.0 if share < 1e-9 else float(min(share, 1.0))


def covered_share(zone: Zone, whole: Shape) -> float:
    """As `share_of`, for a zone that may be far away."""
    if abs(clearance := float(zone.clearance(np.zeros(2)))) >= 1.5 * np.abs(whole.bounds).max():
        return float(clearance < 0)
    return share_of(zone.shape(), whole)
