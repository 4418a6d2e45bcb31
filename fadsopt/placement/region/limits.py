"""Where ports may go."""

from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import combinations
from operator import and_

import numpy as np

from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody, places
from fadsopt.physics.geometry.layout import Layout

from .maps import SurfaceMap
from .zones import Shape, Zone, disc

TOLERANCE = 1e-9
SAME_PLACE = 1e-4
"""In metres, so that a layout typed from a drawing still counts."""
MIRROR = np.array([-1.0, 1.0])


@dataclass(frozen=True, eq=False)
class Limits:
    """The [ports] table. A symmetric layout is its own mirror image about y = 0.

    With `sites`, every port but the fixed ones stands on one of them. `areas` are what the
    shape and the pressure model leave. The spacing is measured as the `forebody` says, or as seen
    from ahead if there is none.
    """

    max_radius: float
    min_spacing: float = 0.0
    symmetric: bool = False
    fixed: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    zones: tuple[Zone, ...] = ()
    sites: Layout | None = None
    maps: tuple[SurfaceMap, ...] = ()
    areas: tuple[Area, ...] = ()
    forebody: Forebody | None = None

    def places(self, points: np.ndarray) -> np.ndarray:
        """The points in the coordinates that the spacing is measured in."""
        return np.asarray(places(self.forebody, points)) if self.forebody else points

    @property
    def spacing_from_ahead(self) -> float:
        """How far apart any two ports must look. On a steep wall they may look as near as one."""
        return 0.0 if self.forebody and self.forebody.true_distances else self.min_spacing

    @cached_property
    def box(self) -> np.ndarray:
        """The least (y, z) that a port may have, and the greatest."""
        low, high = np.full(2, -self.max_radius), np.full(2, self.max_radius)
        for corners in (np.vstack(area.rings) for area in self.areas if area.rings):
            low, high = np.maximum(low, corners.min(axis=0)), np.minimum(high, corners.max(axis=0))
        return np.array([low, high])

    @property
    def face(self) -> Shape:
        """All the forebody."""
        assert self.forebody
        return Area("", (self.forebody.outline,)).allowed

    def open_face(self, share: float = 1.0) -> Shape:
        """What the areas leave, within that share of the radius limit."""
        circle = disc(np.zeros(2), share * self.max_radius)
        return reduce(and_, (area.allowed for area in self.areas), circle)

    def _barred(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """Which of the points each limit denies to a free port."""
        spacing = max(self.min_spacing - TOLERANCE, SAME_PLACE)
        inside = np.zeros(len(points), bool)
        for zone in self.zones:
            inside |= zone.clearance(points) < -TOLERANCE
        return {
            f"beyond max_radius_m = {self.max_radius:.4g}": np.hypot(*points.T)
            > self.max_radius + TOLERANCE,
            "inside keep_out zones": inside,
            **{f"with {each.label}": ~each.allows(points) for each in self.maps},
            **{each.label: ~each.allows(points) for each in self.areas},
            "too close to a fixed port": _among(
                self.places(points), self.places(self.fixed), spacing
            ),
        }

    def allows(self, points: np.ndarray) -> np.ndarray:
        """Whether a lone free port could stand at each point, if that were a site."""
        return np.asarray(~np.any(list(self._barred(points).values()), axis=0))

    def reasons_against(self, points: np.ndarray) -> list[str]:
        """How many of the points each limit rules out, in words."""
        return [
            f"{barred.sum()} {why}" for why, barred in self._barred(points).items() if barred.any()
        ]

    def violations(self, layout: Layout) -> list[str]:
        """Each limit that the layout breaks, in words."""
        ports, names, found = layout.ports, layout.names, []
        for name, radius in zip(names, np.hypot(*ports.T), strict=True):
            if radius > self.max_radius + TOLERANCE:
                found.append(
                    f"{name} is at radius {radius:.6g} m, beyond max_radius_m = {self.max_radius:g}"
                )
        points = self.places(ports)
        for a, b in combinations(range(len(ports)), 2):
            distance = np.linalg.norm(points[a] - points[b])
            if distance < self.min_spacing - TOLERANCE:
                found.append(
                    f"{names[a]} and {names[b]} are {distance:.6g} m apart, closer than "
                    f"min_spacing_m = {self.min_spacing:g}"
                )
            elif self.sites and distance < SAME_PLACE:
                found.append(f"{names[a]} and {names[b]} are on the same site")
        for number, zone in enumerate(self.zones, 1):
            inside = np.flatnonzero(zone.clearance(ports) < -TOLERANCE)
            found += [f"{names[index]} is inside keep_out zone {number}" for index in inside]
        bounds: tuple[Area | SurfaceMap, ...] = (*self.areas, *self.maps)
        for each in bounds:
            barred = np.flatnonzero(~each.allows(ports))
            found += [f"{names[index]} is {each.fault_at(ports[index])}" for index in barred]
        if self.sites:
            astray = ~_among(ports, np.vstack([self.sites.ports, self.fixed]))
            found += [
                f"{names[index]} is not one of ports.sites" for index in np.flatnonzero(astray)
            ]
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


def _among(points: np.ndarray, ports: np.ndarray, distance: float = SAME_PLACE) -> np.ndarray:
    return np.any(np.linalg.norm(points[:, None] - ports, axis=-1) < distance, axis=1)
