"""The plain patterns that an engineer would draw by hand, as spaces to search.

A cross has its ports on y = 0 and, in mirror pairs, on one line of constant z. A ring has them
evenly spaced on a circle about the axis, with or without one on the nose. Fixed ports are extra.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from fadsopt.errors import NoSolutionError
from fadsopt.placement.region.limits import SAME_PLACE, Limits
from fadsopt.ranges import require_choice

from .seats import Seats
from .sites import MOST_CHOICES, SiteSpace
from .space import MARGIN, DesignSpace

_RADII, _TURNS = 100, 8  # of the rings that are tried; a turn is a part of the step between ports
_ON_PATTERN = 1e-3  # m, for a site whose position was rounded


def _off_axis(free: np.ndarray) -> np.ndarray:
    return np.asarray(2 * np.abs(free[..., 0]) >= SAME_PLACE)


def _arm(free: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each layout, the mean of the values at its ports that are off the centre line."""
    off = _off_axis(free)
    return np.asarray(np.sum(off * values, 1, keepdims=True) / off.sum(1, keepdims=True).clip(1))


@dataclass(frozen=True, eq=False)
class CrossSpace(DesignSpace):
    """Its limits are symmetric ones."""

    pattern: ClassVar[str | None] = "cross"

    def mirror(self, free: np.ndarray) -> np.ndarray:
        free = super().mirror(free)
        reach, off = self.limits.max_radius - MARGIN, _off_axis(free)
        arm = _arm(free, free[..., 1]).clip(-0.99 * reach, 0.99 * reach)
        half = np.sqrt(reach**2 - arm**2)
        return np.stack([free[..., 0].clip(-half, half), np.where(off, arm, free[..., 1])], -1)

    def tie(self, free: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        tied = super().tie(free, gradient)
        tied[..., 1] = np.where(_off_axis(free), _arm(free, tied[..., 1]), tied[..., 1])
        return tied

    def random(self, rng: np.random.Generator, count: int) -> np.ndarray:
        free = rng.uniform(-1, 1, (count, self.free, 2))
        free *= np.where(free > 0, self.limits.box[1], -self.limits.box[0])
        free[..., 0] *= rng.random((count, self.free)) < 0.5
        return free

    def repair(self, free: np.ndarray, sweeps: int = 30, *, jump: bool = True) -> np.ndarray:
        return super().repair(free, sweeps, jump=False)


@dataclass(frozen=True, eq=False)
class SiteCrossSpace(SiteSpace):
    """Its limits are symmetric ones."""

    pattern: ClassVar[str | None] = "cross"

    @cached_property
    def _arms(self) -> dict[float, Seats]:
        """For each z that has a pair of sites, those on that line and on the centre line."""
        points = self.seats.points
        off, arms = _off_axis(points), dict[float, Seats]()
        for z in np.unique(points[off, 1]):
            if not arms or z - max(arms) > _ON_PATTERN:
                on_it = (points[:, 1] >= z) & (points[:, 1] <= z + _ON_PATTERN)
                arms[float(z)] = Seats.of(points[~off | on_it], self.spacing, self.limits)
        return {z: seats for z, seats in arms.items() if len(seats) >= max(self.free, 1)}

    @cached_property
    def every_layout(self) -> np.ndarray | None:
        found = [np.zeros((0, self.free, 2))]
        for seats in self._arms.values():
            choices = seats.every_choice(list(self.groups.values()), MOST_CHOICES)
            if choices is None or sum(map(len, found)) > MOST_CHOICES:
                return None
            found.append(seats.points[choices])
        return np.concatenate(found)

    def require_room(self) -> None:
        if self.every_layout is not None and not len(self.every_layout):
            raise _no_pattern(self)
        super().require_room()

    def repair(self, free: np.ndarray, sweeps: int = 0, *, jump: bool = True) -> np.ndarray:
        """Onto the line that is nearest to the port farthest from the centre line."""
        widest = free[np.arange(len(free)), np.abs(free[..., 0]).argmax(axis=1), 1]
        lines, free = np.abs(widest[:, None] - list(self._arms)).argmin(axis=1), free.copy()
        for line, seats in enumerate(self._arms.values()):
            if (rows := lines == line).any():
                free[rows] = seats.points[seats.nearest(free[rows], list(self.groups.values()))]
        return free


@dataclass(frozen=True, eq=False)
class RingSpace(DesignSpace):
    """A ring has only a radius and a turn, so every one is tried."""

    pattern: ClassVar[str | None] = "ring"

    def _rings(self, firsts: np.ndarray, count: int) -> np.ndarray:
        """Of `count` ports, through each of the points, which are z + iy."""
        ports = firsts[:, None] * np.exp(2j * np.pi * np.arange(count) / count)
        rings = np.stack([ports.imag, ports.real], axis=-1).round(12) + 0.0
        return np.pad(rings, ((0, 0), (self.free - count, 0), (0, 0)))

    def _candidates(self, count: int) -> np.ndarray:
        if sites := self.limits.sites:
            from scipy.spatial import KDTree

            rings = self._rings(sites.ports @ [1j, 1], count)
            misses, nearest = KDTree(sites.ports).query(rings)
            return np.asarray(sites.ports[nearest[np.all(misses <= _ON_PATTERN, axis=1)]])
        radii = np.arange(1, _RADII + 1) / _RADII * (self.limits.max_radius - MARGIN)
        turns = np.exp(2j * np.pi * np.arange(_TURNS) / (_TURNS * count))
        return self._rings(np.outer(radii, turns).ravel(), count)

    @cached_property
    def every_layout(self) -> np.ndarray:
        counts = [count for count in (self.free, self.free - 1) if count > 1]
        rings = np.concatenate([np.zeros((0, self.free, 2)), *map(self._candidates, counts)])
        if len(self.groups) > 1:
            rings = np.concatenate([np.roll(rings, shift, axis=1) for shift in range(self.free)])
        rings = rings[self.violation(rings) == 0] if len(rings) else rings
        if self.limits.symmetric or self.limits.sites:
            rings = rings[[not self.limits.violations(self.layout(x)) for x in self.whole(rings)]]
        return rings

    def require_room(self) -> None:
        if not len(self.every_layout):
            raise _no_pattern(self)

    def port_names(self, layouts: np.ndarray) -> tuple[tuple[str, ...], ...] | None:
        if not self.limits.sites:
            return None
        return SiteSpace(self.limits, self.classes).port_names(layouts)


def _no_pattern(space: DesignSpace) -> NoSolutionError:
    among = "among the sites " * bool(space.limits.sites)
    return NoSolutionError(
        f"no {space.pattern} of {space.free} free ports {among}keeps to the limits of [ports]. "
        "Relax a limit, or search without a pattern."
    )


def _cross(limits: Limits, classes: tuple[str, ...]) -> DesignSpace:
    return (SiteCrossSpace if limits.sites else CrossSpace)(
        replace(limits, symmetric=True), classes
    )


PATTERNS = {"cross": _cross, "ring": RingSpace}


def space_of(limits: Limits, classes: tuple[str, ...], pattern: str | None = None) -> DesignSpace:
    """The layouts within the limits, or only those of one pattern."""
    if pattern is None:
        return (SiteSpace if limits.sites else DesignSpace)(limits, classes)
    require_choice(pattern=pattern)
    return PATTERNS[pattern](limits, classes)
