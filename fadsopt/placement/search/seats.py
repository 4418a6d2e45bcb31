"""A finite set of positions for ports, and the layouts that can be made of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Float, Int

from fadsopt.placement.region.limits import MIRROR, SAME_PLACE, Limits

Choices = Int[np.ndarray, "layout port"]
_MOST_ENTRIES = 2**22  # of a table of layouts by seats
_TAKEN = 1e6  # m², added to a squared distance


@dataclass(frozen=True, eq=False)
class Seats:
    """Ports stand on `points`, whose `places` are at least `spacing` apart.

    Under symmetry the first `paired` points are mirrored pairs, one after the other, and the rest
    lie on the centre line. `groups` are the ports of each transducer class, as `DesignSpace` has
    them: taken two at a time, with an odd one out on the centre line.
    """

    points: Float[np.ndarray, "seat 2"]
    places: Float[np.ndarray, "seat axis"]
    spacing: float
    symmetric: bool
    paired: int

    @classmethod
    def of(cls, points: np.ndarray, spacing: float, limits: Limits) -> "Seats":
        """Under symmetry, only the points that a symmetric layout can use are kept."""
        from scipy.spatial import KDTree

        # In order round the clock, as `DesignSpace.canonical` has ports, which helps crossover.
        points = points[np.argsort((np.arctan2(*points.T) + 0.4) % (2 * np.pi), kind="stable")]
        places = limits.places(points)
        if not (limits.symmetric and len(points)):
            return cls(points, places, spacing, limits.symmetric, 0)
        miss, image = KDTree(points).query(points * MIRROR)
        central = 2 * np.abs(points[:, 0]) < SAME_PLACE
        apart = np.linalg.norm(places - places[image], axis=1) >= spacing
        right = np.flatnonzero((miss < SAME_PLACE) & (points[:, 0] > 0) & apart & ~central)
        pairs = np.column_stack([right, image[right]]).ravel()
        kept = np.r_[pairs, np.flatnonzero(central)]
        return cls(points[kept], places[kept], spacing, True, len(pairs))

    def __len__(self) -> int:
        return len(self.points)

    @cached_property
    def images(self) -> np.ndarray:
        """The seat that must be taken with each: its mirror image, or else itself."""
        seats = np.arange(len(self))
        return np.where(seats < self.paired, seats ^ 1, seats)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.points)

    def neighbours(self, points: np.ndarray, count: int) -> np.ndarray:
        """The seats nearest to each point, nearest first, on a new last axis."""
        return np.asarray(self._tree.query(points, range(1, min(count, len(self)) + 1))[1])

    def _squared(self, points: np.ndarray) -> Float[np.ndarray, "layout seat"]:
        """From each seat, of positions or of places."""
        along = zip(points.T, self.places.T, strict=False)
        return np.asarray(sum((theirs[:, None] - ours) ** 2 for theirs, ours in along))

    def sound(self, choices: Choices, groups: Sequence[np.ndarray]) -> np.ndarray:
        """Whether each layout keeps its spacing and its symmetry."""
        ports, (first, second) = self.places[choices], np.triu_indices(choices.shape[1], 1)
        offsets = ports[:, first] - ports[:, second]
        sound = np.all(np.sum(offsets**2, axis=-1) >= self.spacing**2, axis=1)
        for group in groups if self.symmetric else ():
            own = choices[:, group]
            sound &= np.all(np.sort(own) == np.sort(self.images[own]), axis=1)
        return np.asarray(sound)

    def nearest(self, layouts: np.ndarray, groups: Sequence[np.ndarray]) -> Choices:
        """Seats for the ports, near where they are and `sound` if there is room, in order."""
        choices = self.neighbours(layouts, 1)[..., 0]
        for group in groups if self.symmetric else ():
            first, second = group[:-1:2], group[1::2]
            mirrored = choices[:, first] < self.paired
            choices[:, second] = np.where(mirrored, choices[:, first] ^ 1, choices[:, second])
        rows, size = (
            np.flatnonzero(~self.sound(choices, groups)),
            _MOST_ENTRIES // 16 // len(self) + 1,
        )
        for part in np.split(rows, range(size, len(rows), size)):
            choices[part] = self._in_turn(layouts[part], groups)
        for group in groups:
            choices[:, group] = np.sort(choices[:, group])
        return choices

    def _in_turn(self, layouts: np.ndarray, groups: Sequence[np.ndarray]) -> Choices:
        """Each port takes the nearest seat that the ports before it have left."""
        choices, blocked = (
            np.zeros(layouts.shape[:2], int),
            np.zeros((len(layouts), len(self)), bool),
        )
        central = np.arange(len(self)) >= self.paired

        def closest(port: int, barred: Any = False) -> np.ndarray:
            squared = self._squared(layouts[:, port]) + _TAKEN * (blocked + 2 * barred)
            return np.asarray(squared.argmin(axis=1))

        def take(port: int, seats: np.ndarray) -> None:
            choices[:, port] = seats
            blocked[:] |= self._squared(self.places[seats]) < self.spacing**2

        if not self.symmetric:
            for port in range(layouts.shape[1]):
                take(port, closest(port))
            return choices
        for port in (group[-1] for group in groups if len(group) % 2):
            take(port, closest(port, ~central))
        for port in (first for group in groups for first in group[:-1:2]):
            no_room = np.sum(~blocked[:, central], axis=1, keepdims=True) < 2
            take(port, seats := closest(port, central & no_room))
            take(port + 1, np.where(seats < self.paired, seats ^ 1, closest(port + 1, ~central)))
        return choices

    def every_choice(self, groups: Sequence[np.ndarray], most: int) -> Choices | None:
        """Each sound layout once, or None if there seem to be more than `most`."""
        choices, seats = np.zeros((1, 0), int), np.arange(len(self))
        leads, follows = self.images > seats, self.images < seats
        for group in groups:
            for left in range(len(group) - 1, -1, -1):
                if len(choices) * len(self) > _MOST_ENTRIES or len(choices) > 10 * most:
                    return None
                last = choices[:, -1:] if left < len(group) - 1 else np.full((len(choices), 1), -1)
                owed = (last >= 0) & leads[last]
                free = np.where(owed, seats == last + 1, (seats > last) & ~follows)
                free &= (seats < len(self) - left) & ~(leads & (left == 0))
                for earlier in choices.T:
                    free &= self._squared(self.places[earlier]) >= self.spacing**2
                rows, added = np.nonzero(free)
                choices = np.column_stack([choices[rows], added])
        return choices if len(choices) <= most else None
