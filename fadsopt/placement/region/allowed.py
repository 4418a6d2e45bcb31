"""What the keep-out zones and the maps leave of the heat shield, as one shape.

A port that is pushed out of one zone may land in the next. Moving it to the nearest point of what
is left always succeeds, however many zones there are and however small the islands between them.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Lock

import numpy as np
import shapely
from shapely.affinity import scale

from fadsopt.physics.geometry.area import Area

from .maps import SurfaceMap
from .zones import DISC_EXCESS, Shape, Zone, disc

_CELLS_ACROSS = 48
_ONE_THREAD = Lock()


@contextmanager
def _prepared(shape: Shape) -> Iterator[None]:
    """A prepared shape builds its indices as it is used, so threads must take turns with it."""
    with _ONE_THREAD:
        shapely.prepare(shape)
        yield


def _moved_onto(shape: Shape, points: np.ndarray) -> np.ndarray:
    with _prepared(shape):
        outside = ~shapely.intersects_xy(shape, points[..., 0], points[..., 1])
        lines = shapely.shortest_line(shape, shapely.points(points[outside]))
    moved = points.copy()
    moved[outside] = shapely.get_coordinates(lines)[::2]
    return moved


@dataclass(frozen=True, eq=False)
class AllowedRegion:
    """`inner` is `whole` less a margin. Under symmetry, `spine` is its part of the line y = 0.

    `whole` reaches a little beyond `radius`, which the search keeps to by itself, exactly.
    """

    radius: float
    whole: Shape
    inner: Shape
    spine: Shape | None

    @classmethod
    def of(
        cls,
        radius: float,
        zones: Sequence[Zone],
        within: Sequence[Area | SurfaceMap],
        symmetric: bool,
        margin: float,
    ) -> "AllowedRegion":
        whole = shapely.intersection_all(
            [disc(np.zeros(2), radius), *(each.allowed for each in within)]
        ) - shapely.union_all([zone.shape() for zone in zones])
        if symmetric:
            whole &= scale(whole, -1, origin=(0, 0))
        whole = whole.buffer(0)  # without the lines and points at which shapes only touch
        inner = (whole & disc(np.zeros(2), (1 - DISC_EXCESS) * radius)).buffer(
            -margin, join_style="mitre"
        )
        spine = inner & shapely.linestrings([[0, -radius], [0, radius]]) if symmetric else None
        return cls(radius, whole, inner, spine)

    @property
    def is_empty(self) -> bool:
        return bool(self.inner.is_empty)

    @property
    def has_spine(self) -> bool:
        return self.spine is not None and not self.spine.is_empty

    def within(self, points: np.ndarray, distance: float) -> np.ndarray:
        """Whether each point is that near. A distance above 0 errs towards yes."""
        with _prepared(self.whole):
            near = shapely.intersects_xy(self.whole, points)
            if distance:
                reach = distance + 1e-4 * self.radius
                near[~near] = shapely.dwithin(self.whole, shapely.points(points[~near]), reach)
        return np.asarray(near)

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From each point to the region; 0 inside."""
        return np.asarray(np.linalg.norm(_moved_onto(self.whole, points) - points, axis=-1))

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The nearest point inside. Under symmetry, a point on the centre line stays on it."""
        central = (points[..., 0] == 0) & self.has_spine
        moved = points.copy()
        moved[~central] = _moved_onto(self.inner, points[~central])
        if central.any():
            moved[central] = _moved_onto(self.spine, points[central]) * [0, 1]
        return moved

    def capacity(self, spacing: float) -> float:
        """No more ports than this fit, by Oler's inequality (1961) on each island's convex hull."""
        islands = shapely.convex_hull(shapely.get_parts(self.whole))
        most = (
            2 / 3**0.5 * shapely.area(islands) / spacing**2 + shapely.length(islands) / 2 / spacing
        )
        wide = 2 * shapely.minimum_bounding_radius(islands) >= spacing
        return float(np.sum(np.floor(1 + wide * most)))

    def sample(self) -> np.ndarray:
        """Points all over the region and round its edges, with one at least on every island."""
        step = 2 * self.radius / _CELLS_ACROSS
        axis = np.linspace(-self.radius, self.radius, _CELLS_ACROSS + 1)
        grid = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        edges = shapely.get_coordinates(shapely.segmentize(self.inner, step))
        edges = edges[np.unique(np.rint(2 * edges / step) @ [1, 1j], return_index=True)[1]]
        middles = shapely.point_on_surface(shapely.get_parts(self.inner))
        found = [
            grid[shapely.contains_xy(self.inner, grid)],
            edges,
            shapely.get_coordinates(middles),
        ]
        if self.has_spine:
            found.append(shapely.get_coordinates(shapely.segmentize(self.spine, step)) * [0, 1])
        return np.concatenate(found)
