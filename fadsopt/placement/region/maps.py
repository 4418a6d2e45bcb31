"""A limit on a quantity that the user has mapped over the heat shield, such as heating."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Float

from .zones import Shape, disc, enclosed, share_of

_BESIDE = 1e-3  # m: a port this near a point of the map has its value, even outside the outline
_ROUNDING = 1e-9  # of the largest value: interpolation must not push a plateau over its limit


@dataclass(frozen=True, eq=False)
class SurfaceMap:
    """`values` at scattered points, and linear in the Delaunay triangles between them.

    A port may stand where the value is from `least` to `most`. Nothing is extrapolated, and a
    triangle with NaN at a corner has no value. `hidden` counts the points of its file that are
    left out for lying behind the forebody.
    """

    name: str
    points: Float[np.ndarray, "point 2"]
    values: Float[np.ndarray, " point"]
    least: float = -np.inf
    most: float = np.inf
    hidden: int = 0

    @property
    def label(self) -> str:
        """What is wrong where a port may not stand."""
        limits = ("below", self.least), ("above", self.most)
        return f"{self.name} {' or '.join(f'{w} {x:g}' for w, x in limits if np.isfinite(x))}"

    @cached_property
    def _interpolant(self) -> Any:
        from scipy.interpolate import LinearNDInterpolator

        return LinearNDInterpolator(self.points, self.values)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points)

    @property
    def spacing(self) -> float:
        """The usual distance from one of its points to the next."""
        return float(np.median(self._tree.query(self.points, [2])[0]))

    def trimmed(self) -> "SurfaceMap":
        """Without the void points round it, which would spoil the triangles at its edge."""
        import shapely

        if not (void := np.isnan(self.values)).any():
            return self
        outline = shapely.convex_hull(shapely.multipoints(self.points[~void]))
        kept = ~void | shapely.contains_xy(outline.buffer(-_BESIDE), self.points)
        return replace(self, points=self.points[kept], values=self.values[kept])

    def nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the map's nearest point, and that point's index."""
        return self._tree.query(points)

    def surrounds(self, points: np.ndarray) -> np.ndarray:
        """Whether each point is within the map's outline, though it may be in a hole."""
        inside = self._interpolant.tri.find_simplex(points) >= 0
        return np.asarray(inside | (self.nearest(points)[0] <= _BESIDE))

    def __call__(self, points: np.ndarray) -> np.ndarray:
        """The value at each point, or NaN in a hole or beyond the map's outline."""
        values = self._interpolant(points)
        if (outside := np.isnan(values)).any():
            distance, index = self.nearest(points[outside])
            values[outside] = np.where(distance <= _BESIDE, self.values[index], np.nan)
        return np.asarray(values)

    def allows(self, points: np.ndarray) -> np.ndarray:
        values, slack = self(points), _ROUNDING * np.nanmax(np.abs(self.values))
        return np.asarray((values >= self.least - slack) & (values <= self.most + slack))

    def fault_at(self, point: np.ndarray) -> str:
        """Where a point that it does not allow is, in words."""
        if not np.isnan(value := self(point[None])[0]):
            return f"where ports.maps forbids {self.label}: it is {value:.4g} there"
        if self.surrounds(point[None])[0]:
            return f"in a hole of the map of {self.name}, among invalid points"
        return f"outside the map of {self.name}"

    def _crossings(self, edges: np.ndarray, level: float, upper: bool) -> tuple[np.ndarray, ...]:
        """Whether each edge passes the limit, and where. Triangles that share one agree exactly."""
        first, second = edges.min(axis=-1), edges.max(axis=-1)
        broken = self.values > level if upper else self.values < level
        crossed, start = broken[first] != broken[second], self.values[first]
        share = crossed * (level - start) / np.where(crossed, self.values[second] - start, 1)
        step = self.points[second] - self.points[first]
        return crossed, self.points[first] + share[..., None] * step

    @cached_property
    def _valued(self) -> tuple[np.ndarray, np.ndarray]:
        """The sides of each triangle that has a value, and those sides that face no other such."""
        mesh = self._interpolant.tri
        valued = np.isfinite(self.values[mesh.simplices]).all(axis=1)
        # Side k faces corner k, as SciPy's neighbour k does. No neighbour is -1.
        sides = mesh.simplices[valued][:, [[1, 2], [2, 0], [0, 1]]]
        return sides, np.sort(sides[~np.append(valued, False)[mesh.neighbors[valued]]], axis=1)

    @cached_property
    def mapped(self) -> Shape:
        """Where the map has a value."""
        return enclosed(self.points[self._valued[1]], lambda points: ~np.isnan(self(points)))

    @cached_property
    def allowed(self) -> Shape:
        """The part of the map that is within its limits."""
        sides, rim = self._valued
        start, contours, stops = self.points[rim[:, 0]], [], [*self.points[rim.T]]
        for level, upper in ((self.least, False), (self.most, True)):
            if np.isfinite(level):
                crossed, where = self._crossings(sides, level, upper)
                contours.append(where[crossed].reshape(-1, 2, 2))
                stops.append(self._crossings(rim, level, upper)[1])
        # The outline is cut at the very points where the contours end, so that they close.
        cuts = np.stack(stops, axis=1)
        order = np.argsort(np.linalg.norm(cuts - start[:, None], axis=-1), axis=1)
        cuts = np.take_along_axis(cuts, order[..., None], axis=1)
        outline = np.stack([cuts[:, :-1], cuts[:, 1:]], axis=2).reshape(-1, 2, 2)
        return enclosed(np.concatenate([outline, *contours]), self.allows)

    def broken_share(self, whole: Shape) -> float:
        """Of the whole: where the map has a value, and it is beyond the limits."""
        if not ((self.values < self.least) | (self.values > self.most)).any():
            return 0.0
        return share_of(self.mapped - self.allowed, whole)

    def blank_share(self, whole: Shape) -> float:
        """Of the whole: where the map has no value."""
        return share_of(whole - self.mapped, whole)

    def broken_rings(self, radius: float) -> tuple[np.ndarray, ...]:
        """The outlines of its holes and of where it breaks its limits, within that radius."""
        import shapely

        whole = shapely.convex_hull(
            shapely.multipoints(self.points[self._interpolant.tri.convex_hull.ravel()])
        )
        broken = shapely.difference(whole & disc(np.zeros(2), radius), self.allowed)
        # Opening drops the slivers that rounding leaves along the outline.
        broken = broken.buffer(-1e-6 * radius).buffer(1e-6 * radius).simplify(2e-4 * radius)
        return tuple(map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(broken))))
