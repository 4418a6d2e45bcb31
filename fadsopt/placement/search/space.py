"""The layouts that a search may visit, as arrays of shape (layout, free port, 2)."""

from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from fadsopt.errors import NoSolutionError
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.region.limits import MIRROR, SAME_PLACE, Limits

from .seats import Seats

if TYPE_CHECKING:
    from fadsopt.placement.region.allowed import AllowedRegion

# Repairs aim this far inside each limit, in metres, so that a layout rounded to the micrometre
# is still feasible.
MARGIN = 3e-6


@dataclass(frozen=True, eq=False)
class DesignSpace:
    """Layouts within `limits`, whose ports have the given transducer classes, fixed ports first.

    Under symmetry the free ports of each class are taken two at a time. A couple is a mirrored
    pair, or two ports on the centre line if its first port is close to it; an odd port out is on
    the centre line. Every split between pairs and centre-line ports is therefore within reach.
    """

    limits: Limits
    classes: tuple[str, ...]
    pattern: ClassVar[str | None] = None

    @property
    def free(self) -> int:
        return len(self.classes) - len(self.limits.fixed)

    @cached_property
    def groups(self) -> dict[str, np.ndarray]:
        """The indices of each class's free ports."""
        numbered = enumerate(self.classes[len(self.limits.fixed) :])
        runs = groupby(numbered, key=lambda item: item[1])
        return {name: np.array([index for index, _ in run]) for name, run in runs}

    @property
    def spacing(self) -> float:
        """The least distance between two ports."""
        return self.limits.min_spacing

    @cached_property
    def region(self) -> "AllowedRegion | None":
        """What the zones, maps and areas leave; None if there are none."""
        limits = self.limits
        if not (limits.zones or limits.maps or limits.areas):
            return None
        from fadsopt.placement.region.allowed import AllowedRegion

        return AllowedRegion.of(
            limits.max_radius, limits.zones, [*limits.areas, *limits.maps], limits.symmetric, MARGIN
        )

    @cached_property
    def seats(self) -> Seats:
        """Positions all over the `region`, for ports that must jump to another island of it."""
        points = self.region.sample() if self.region else np.zeros((0, 2))
        if self.limits.symmetric:
            right = points[points[:, 0] >= SAME_PLACE]
            points = np.vstack([right, right * MIRROR, points[points[:, 0] == 0]])
        points = points[self.reaches(points)]
        return Seats.of(points, self.spacing + MARGIN, self.limits)

    @cached_property
    def every_layout(self) -> np.ndarray | None:
        """All the feasible layouts, or None if they are too many to try."""
        return None

    @cached_property
    def _couples(self) -> tuple[np.ndarray, np.ndarray]:
        """The first port of each couple, and the odd ports out."""
        groups = self.groups.values()
        firsts = [index for group in groups for index in group[:-1:2]]
        return np.array(firsts, int), np.array([g[-1] for g in groups if len(g) % 2], int)

    def require_room(self) -> None:
        """Raise `NoSolutionError` if the ports plainly cannot fit."""
        self._require_packing()
        if not (self.free and (region := self.region)):
            return
        limits = self.limits
        causes = ["the keep-out zones"] * bool(limits.zones) + [each.label for each in limits.maps]
        causes += ["the limits of the nose itself"] * bool(limits.areas)
        left = f"{' and '.join(causes)}{', with their mirror images,' * limits.symmetric}"
        if region.is_empty or not len(self.seats):
            spans = "".join(
                f" The map of {each.name} runs from {np.nanmin(each.values):.4g} to "
                f"{np.nanmax(each.values):.4g}."
                for each in limits.maps
            )
            raise NoSolutionError(
                f"there is no room for a free port: nothing is left within max_radius_m = "
                f"{limits.max_radius:.4g} after {left.rstrip(',')}.{spans} Relax a limit."
            )
        if len(self._couples[1]) and limits.symmetric and not region.has_spine:
            raise self._no_centre_line("all of it is ruled out")
        apart = limits.spacing_from_ahead
        if apart and (most := region.capacity(apart)) < len(self.classes):
            raise NoSolutionError(
                f"there is no room for {len(self.classes)} ports: what is left after {left} holds "
                f"at most {most:.0f} that are min_spacing_m = {self.spacing:g} apart. Relax a "
                "limit, or ask for fewer ports."
            )

    def _no_centre_line(self, fault: str) -> NoSolutionError:
        return NoSolutionError(
            "there is no room for the ports: with symmetric = true, an odd number of a transducer "
            f"class needs a port on the centre line y = 0, but {fault}. Change the number of "
            "ports, or make room there."
        )

    def _require_packing(self) -> None:
        """Discs of half the spacing must fit on the bare shield, if densely packed."""
        radius, spacing = self.limits.max_radius, self.limits.spacing_from_ahead
        count = len(self.classes)
        # Up to six points lie farthest apart as a regular polygon on the rim.
        widest = 2 * radius * np.sin(np.pi / min(count, 6)) if count > 1 else np.inf
        crowded = count > 1 and count * spacing**2 > np.pi / 12**0.5 * (2 * radius + spacing) ** 2
        if spacing > widest + 1e-12 or crowded:
            raise NoSolutionError(
                f"{count} ports cannot be min_spacing_m = {spacing:g} apart within max_radius_m = "
                f"{radius:g}. Reduce the spacing or the number of ports."
            )

    def whole(self, free: np.ndarray) -> np.ndarray:
        if not len(self.limits.fixed):
            return free
        fixed = np.broadcast_to(self.limits.fixed, (len(free), *self.limits.fixed.shape))
        return np.concatenate([fixed, free], axis=1)

    def random(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Uniform in radius rather than in area, which gives a small nose its share of tries."""
        radius, turn = rng.random((2, count, self.free, 1))
        direction = np.concatenate([np.sin(2 * np.pi * turn), np.cos(2 * np.pi * turn)], axis=-1)
        low, high = self.limits.box
        return np.asarray(np.where(direction > 0, high, -low) * radius * direction)

    def port_names(self, layouts: np.ndarray) -> tuple[tuple[str, ...], ...] | None:
        """For each whole layout, if the ports have names of their own."""
        return None

    def layout(self, ports: np.ndarray) -> Layout:
        """A whole layout, with its ports' names and classes."""
        names = self.port_names(ports[None])
        return Layout(ports, names[0] if names else (), self.classes)

    def _depth(self, points: np.ndarray, slack: float = 0.0) -> np.ndarray:
        """How far each point is beyond the rim or too near a fixed port; negative if neither.

        With `slack`, it is no more than that of any point that looks so near from ahead.
        """
        limits = self.limits
        depth = np.hypot(points[..., 0], points[..., 1]) - limits.max_radius - slack
        spacing = limits.spacing_from_ahead - slack if slack else limits.min_spacing
        for port in limits.places(limits.fixed):
            distance = np.linalg.norm(limits.places(points) - port, axis=-1)
            depth = np.maximum(depth, spacing - distance)
        return np.asarray(depth)

    def reaches(self, points: np.ndarray, distance: float = 0.0) -> np.ndarray:
        """Whether a free port may stand at each point, or perhaps within that distance of it."""
        near = self._depth(points, distance) <= 0
        return near & self.region.within(points, distance) if self.region else near

    def violation(self, free: np.ndarray) -> np.ndarray:
        """The metres by which each layout breaks its limits, summed; 0 if it is feasible."""
        depth = np.maximum(self._depth(free), self.region.distance(free) if self.region else 0)
        return np.asarray(depth.sum(axis=1) + self._crowding(free))

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Every two ports of a whole layout, of which the second is free."""
        first, second = np.triu_indices(len(self.classes), 1)
        moves = second >= len(self.limits.fixed)
        return first[moves], second[moves]

    def _offsets(self, free: np.ndarray) -> np.ndarray:
        """From the first port of each pair to the second, as y + iz."""
        ports = np.ascontiguousarray(self.whole(free)).view(complex)[..., 0]
        return np.asarray(ports[:, self._pairs[1]] - ports[:, self._pairs[0]])

    def _distances(self, free: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """Between the ports of each pair."""
        distances = np.abs(offsets)
        for x in np.moveaxis(self.limits.places(self.whole(free)), -1, 0)[2:]:
            distances = np.hypot(distances, x[:, self._pairs[1]] - x[:, self._pairs[0]])
        return np.asarray(distances)

    def _crowding(self, free: np.ndarray) -> np.ndarray:
        distances = self._distances(free, self._offsets(free))
        return np.asarray(np.maximum(self.spacing - distances, 0).sum(axis=1))

    def _centred(self, free: np.ndarray) -> np.ndarray:
        near = max(self.limits.min_spacing / 4, 0.005 * self.limits.max_radius)
        possible = not self.region or self.region.has_spine
        return np.asarray((np.abs(free[:, self._couples[0], 0]) < near) & possible)

    def mirror(self, free: np.ndarray) -> np.ndarray:
        """The symmetric layouts that these stand for, if symmetry is asked for."""
        if not self.limits.symmetric:
            return free
        (first, odd), centred, free = self._couples, self._centred(free), free.copy()
        free[:, first, 0] = np.where(centred, 0, free[:, first, 0])
        free[:, first + 1, 0] = 0.0 - free[:, first, 0]
        free[:, first + 1, 1] = np.where(centred, free[:, first + 1, 1], free[:, first, 1])
        free[:, odd, 0] = 0
        return free

    def expressed(self, genes: np.ndarray) -> np.ndarray:
        """The layouts that these stand for in a search that repairs nothing."""
        return self.mirror(genes)

    def tie(self, free: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """The part of a gradient along which symmetric layouts stay symmetric."""
        if not self.limits.symmetric:
            return gradient
        (first, odd), centred, tied = self._couples, self._centred(free)[..., None], gradient.copy()
        shared = (gradient[:, first] + gradient[:, first + 1] * MIRROR) / 2
        tied[:, first] = np.where(centred, gradient[:, first] * [0, 1], shared)
        tied[:, first + 1] = np.where(centred, gradient[:, first + 1] * [0, 1], shared * MIRROR)
        tied[:, odd, 0] = 0
        return tied

    def repair(self, free: np.ndarray, sweeps: int = 30, *, jump: bool = True) -> np.ndarray:
        """Move ports the short way towards feasibility. Check `violation`: it may not get there.

        With `jump`, ports that find no room on their island of the region move to another.
        """
        free = self._confine(free)
        pending = np.arange(len(free))
        for sweep in range(sweeps):
            pending = pending[self.violation(free[pending]) > 0]
            if not len(pending):
                break
            # A chain of ports in contact opens up only geometrically, so late sweeps overshoot.
            slack = MARGIN + self.limits.min_spacing * min(1e-5 * 2.0**sweep, 0.003)
            free[pending] = self._confine(self._spread(free[pending], slack))
        if jump and len(pending) and len(self.seats):
            stuck = pending[self.violation(free[pending]) > 0]
            free[stuck] = self.seats.points[
                self.seats.nearest(free[stuck], [*self.groups.values()])
            ]
        return free

    def _confine(self, free: np.ndarray) -> np.ndarray:
        free, reach = self.mirror(free), self.limits.max_radius - MARGIN
        radius = np.sqrt(free[..., :1] ** 2 + free[..., 1:] ** 2)
        free = free * (reach / np.maximum(radius, reach))
        return self.mirror(self.region.nearest(free)) if self.region else free

    def _spread(self, free: np.ndarray, slack: float) -> np.ndarray:
        """Push apart each pair that is too close. Two free ports share the move."""
        offsets, wanted, fixed = self._offsets(free), self.spacing + slack, len(self.limits.fixed)
        distances = self._distances(free, offsets)
        layout, pair = np.nonzero(distances < wanted)
        first, second, close = self._pairs[0][pair], self._pairs[1][pair], offsets[layout, pair]
        away, apart = np.where(close == 0, 1j, close), distances[layout, pair]
        # On a steep wall, a small move as seen from ahead goes a long way.
        push = (wanted - apart) * away / np.where(close == 0, 1, apart)
        push *= np.where(first < fixed, 1.0, 0.5)
        moves = np.zeros((len(free), len(self.classes)), complex)
        np.add.at(moves, (layout, second), push)
        np.add.at(moves, (layout, first), -push)
        return np.asarray(free + moves.view(float).reshape(len(free), -1, 2)[:, fixed:])

    def canonical(self, free: np.ndarray) -> np.ndarray:
        """Ports have no order, so sort each class by clock angle; couples stay together."""
        free, rows = free.copy(), np.arange(len(free))[:, None]
        width = 2 if self.limits.symmetric else 1
        for group in self.groups.values():
            group = group[: len(group) // width * width]
            units = free[:, group].reshape(len(free), len(group) // width, width, 2)
            if self.limits.symmetric:
                units = np.where(units[:, :, :1, :1] < 0, units[:, :, ::-1], units)
            # The seam lies off both axes, where optimal ports gather and would swap ends.
            clock = (np.arctan2(units[:, :, 0, 0], units[:, :, 0, 1]) + 0.4) % (2 * np.pi)
            free[:, group] = units[rows, np.argsort(clock, axis=1)].reshape(
                len(free), len(group), 2
            )
        return free
