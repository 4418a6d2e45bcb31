"""The layouts whose free ports are all among the user's sites."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fadsopt.errors import NoSolutionError
from fadsopt.placement.region.limits import SAME_PLACE, TOLERANCE

from .seats import Seats
from .space import DesignSpace

MOST_CHOICES = 30_000
"""Trying this many layouts takes about as long as a search does."""


@dataclass(frozen=True, eq=False)
class SiteSpace(DesignSpace):
    """`repair` puts every port on a site, and the ports in their canonical order."""

    @property
    def spacing(self) -> float:
        """A site holds one port. Sites at exactly the spacing are far enough apart."""
        return max(self.limits.min_spacing - TOLERANCE / 2, SAME_PLACE)

    @cached_property
    def seats(self) -> Seats:
        """The sites that keep to every other limit."""
        assert self.limits.sites
        points = self.limits.sites.ports
        return Seats.of(points[self.limits.allows(points)], self.spacing, self.limits)

    @cached_property
    def every_layout(self) -> np.ndarray | None:
        choices = self.seats.every_choice(list(self.groups.values()), MOST_CHOICES)
        return None if choices is None else self.seats.points[choices]

    def require_room(self) -> None:
        limits, seats = self.limits, self.seats
        assert limits.sites
        usable = (
            f"{len(seats)} of the {len(limits.sites)} sites keep to the other limits of [ports]"
        )
        if len(seats) < self.free:
            reasons = limits.reasons_against(limits.sites.ports)
            if lone := np.sum(limits.allows(limits.sites.ports)) - len(seats):
                reasons.append(f"{lone} with no usable mirror image, though symmetric = true")
            ruled_out = f" (ruled out: {'; '.join(reasons)})" * bool(reasons)
            raise NoSolutionError(
                f"there is no room for {self.free} free ports: {usable}"
                f"{ruled_out}. Add sites, relax a limit, or ask for fewer ports."
            )
        if limits.symmetric and len(seats) - seats.paired < len(self._couples[1]):
            raise self._no_centre_line(f"{len(seats) - seats.paired} usable sites are on it")
        self._require_packing()
        if self.every_layout is not None and not len(self.every_layout):
            raise NoSolutionError(
                f"there is no room for {self.free} free ports: {usable}, but no {self.free} of "
                f"them are min_spacing_m = {limits.min_spacing:g} apart"
                f"{' in a symmetric layout' * limits.symmetric}. Add sites, reduce the spacing, "
                "or ask for fewer ports."
            )

    def random(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return rng.choice(self.seats.points, (count, self.free))

    def repair(self, free: np.ndarray, sweeps: int = 0, *, jump: bool = True) -> np.ndarray:
        return self.seats.points[self.seats.nearest(free, list(self.groups.values()))]

    def expressed(self, genes: np.ndarray) -> np.ndarray:
        return self.repair(genes)

    def canonical(self, free: np.ndarray) -> np.ndarray:
        return free

    def violation(self, free: np.ndarray) -> np.ndarray:
        """Of layouts that `repair` has put on sites."""
        violation = self._crowding(free)
        if self.limits.symmetric and self.free:
            choices = self.seats.neighbours(free, 1)[..., 0]
            violation += self.spacing * ~self.seats.sound(choices, list(self.groups.values()))
        return violation

    def port_names(self, layouts: np.ndarray) -> tuple[tuple[str, ...], ...]:
        """Each port takes the name of its site. A fixed port that is on none is "fixed 1"."""
        from scipy.spatial import KDTree

        assert self.limits.sites
        distances, sites = KDTree(self.limits.sites.ports).query(layouts)
        names = np.array(self.limits.sites.names, object)[sites]
        own = np.array([f"fixed {port + 1}" for port in range(layouts.shape[1])], object)
        return tuple(map(tuple, np.where(distances < SAME_PLACE, names, own)))
