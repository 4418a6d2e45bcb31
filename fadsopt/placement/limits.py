"""Where ports may go. Distances are measured in the projection along the axis."""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from fadsopt.physics.geometry.layout import Layout

TOLERANCE = 1e-9
SAME_PLACE = 1e-4
"""In metres, so that a layout typed from a drawing still counts."""
MIRROR = np.array([-1.0, 1.0])


def lengths_and_directions(offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The norm and the unit vector of each offset; a zero offset points along +z."""
    length = np.sqrt(offsets[..., 0] ** 2 + offsets[..., 1] ** 2)
    direction = offsets / np.maximum(length, 1e-300)[..., None]
    direction[length == 0] = 0, 1
    return length, direction


@dataclass(frozen=True, eq=False)
class Circle:
    centre: np.ndarray
    radius: float

    def clearance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the edge, negative inside, and the direction in which it grows."""
        distance, direction = lengths_and_directions(points - self.centre)
        return distance - self.radius, direction

    def mirrored(self) -> "Circle":
        return Circle(self.centre * MIRROR, self.radius)

    def outline(self) -> np.ndarray:
        angle = np.linspace(0, 2 * np.pi, 72, endpoint=False)
        return self.centre + self.radius * np.column_stack([np.sin(angle), np.cos(angle)])


@dataclass(frozen=True, eq=False)
class Polygon:
    """Convex or not, in either winding."""

    corners: np.ndarray

    def clearance(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distance to the edge, negative inside, and the direction in which it grows."""
        edges = np.roll(self.corners, -1, axis=0) - self.corners
        offsets = points[..., None, :] - self.corners
        along = np.sum(offsets * edges, axis=-1) / np.maximum(np.sum(edges**2, axis=-1), 1e-300)
        away = offsets - np.clip(along, 0, 1)[..., None] * edges
        nearest = np.argmin(np.sum(away**2, axis=-1), axis=-1)[..., None, None]
        distance, direction = lengths_and_directions(
            np.take_along_axis(away, nearest, axis=-2)[..., 0, :]
        )
        # The winding number of the edges about each point.
        left = edges[:, 0] * offsets[..., 1] - edges[:, 1] * offsets[..., 0] > 0
        above = offsets[..., 1] >= 0
        above_next = np.roll(above, -1, axis=-1)
        winding = np.sum(above & ~above_next & left, -1) - np.sum(~above & above_next & ~left, -1)
        sign = np.where(winding != 0, -1.0, 1.0)
        return sign * distance, sign[..., None] * direction

    def mirrored(self) -> "Polygon":
        return Polygon(self.corners * MIRROR)

    def outline(self) -> np.ndarray:
        return self.corners


Zone = Circle | Polygon


@dataclass(frozen=True, eq=False)
class Limits:
    """The [ports] table. A symmetric layout is its own mirror image about y = 0."""

    max_radius: float
    min_spacing: float = 0.0
    symmetric: bool = False
    fixed: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    zones: tuple[Zone, ...] = ()

    def violations(self, layout: Layout) -> list[str]:
        """Each limit that the layout breaks, in words."""
        ports, names, found = layout.ports, layout.names, []
        for name, radius in zip(names, np.hypot(*ports.T), strict=True):
            if radius > self.max_radius + TOLERANCE:
                found.append(
                    f"{name} is at radius {radius:.6g} m, beyond max_radius_m = {self.max_radius:g}"
                )
        for a, b in combinations(range(len(ports)), 2):
            distance = np.hypot(*(ports[a] - ports[b]))
            if distance < self.min_spacing - TOLERANCE:
                found.append(
                    f"{names[a]} and {names[b]} are {distance:.6g} m apart, closer than "
                    f"min_spacing_m = {self.min_spacing:g}"
                )
        for number, zone in enumerate(self.zones, 1):
            inside = np.flatnonzero(zone.clearance(ports)[0] < -TOLERANCE)
            found += [f"{names[index]} is inside keep_out zone {number}" for index in inside]
        found += [
            f"no port is at the fixed position ({y:g}, {z:g})"
            for y, z in self.fixed[~_among(self.fixed, ports)]
        ]
        if self.symmetric:
            lone = np.flatnonzero(~_among(ports * MIRROR, ports))
            found += [f"{names[index]} has no mirror image, but symmetric = true" for index in lone]
            classes = np.array(layout.transducers)
            found += [
                f"{names[index]} and its mirror image have different transducers"
                for index in np.setdiff1d(np.arange(len(ports)), lone)
                if not _among(ports[[index]] * MIRROR, ports[classes == classes[index]])[0]
            ]
        return found


def _among(points: np.ndarray, ports: np.ndarray) -> np.ndarray:
    return np.any(np.linalg.norm(points[:, None] - ports, axis=-1) < SAME_PLACE, axis=1)
