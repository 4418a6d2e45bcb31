"""A part of a forebody, as seen from ahead, that the ports must stay on."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Area:
    """The inside of `rings` of (y, z), by the even-odd rule. `label` says what is wrong outside."""

    label: str
    rings: tuple[np.ndarray, ...]

    @classmethod
    def where(cls, label: str, y: np.ndarray, z: np.ndarray, margin: np.ndarray) -> "Area":
        """Where `margin` is positive. It has a row for each y and a column for each z."""
        import shapely
        from contourpy import contour_generator

        contours: Any = contour_generator(y, z, margin.T, fill_type="OuterOffset")
        points, starts = contours.filled(0, np.inf)
        rings = (r for p, s in zip(points, starts, strict=True) for r in np.split(p, s[1:-1]))
        detail = 2e-4 * min(np.ptp(y), np.ptp(z))
        lines = (shapely.linestrings(ring).simplify(detail) for ring in rings)
        return cls(label, tuple(r for r in map(shapely.get_coordinates, lines) if len(r) > 3))

    @cached_property
    def allowed(self) -> Any:
        """As a Shapely geometry."""
        import shapely

        parts = (shapely.polygons(ring).buffer(0) for ring in self.rings)
        return reduce(shapely.symmetric_difference, parts, shapely.Polygon())

    def allows(self, points: np.ndarray) -> np.ndarray:
        import shapely

        # Testing prepares a shape, and threads cannot share a prepared one.
        own = shapely.from_wkb(self.allowed.wkb)
        return np.asarray(shapely.intersects_xy(own, points[..., 0], points[..., 1]))

    def fault_at(self, point: np.ndarray) -> str:
        return self.label

    def scaled(self, factor: float) -> "Area":
        return Area(self.label, tuple(factor * ring for ring in self.rings))


def barred_rings(areas: Sequence[Area], outline: np.ndarray) -> list[np.ndarray]:
    """Round what lies inside the outline, and outside any of the areas."""
    import shapely

    whole = Area("", (outline,)).allowed
    barred = whole - shapely.intersection_all([whole, *(area.allowed for area in areas)])
    return list(map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(barred))))
