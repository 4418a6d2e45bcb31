"""Sets of designs, and the non-dominated ones among them."""

from dataclasses import dataclass

import moocore
import numpy as np

WIDEST_TRADE = 4.0
"""A front keeps no design that is this many times worse than the compromise in a chosen cost."""


@dataclass(frozen=True, eq=False)
class Designs:
    """Feasible layouts of the free ports, with their finite costs."""

    layouts: np.ndarray
    costs: np.ndarray

    @classmethod
    def sound(cls, layouts: np.ndarray, costs: np.ndarray, violation: np.ndarray) -> "Designs":
        """Those of the layouts that are feasible and have costs."""
        return cls(layouts, costs)[(violation == 0) & np.isfinite(costs).all(axis=1)]

    def __len__(self) -> int:
        return len(self.costs)

    def __getitem__(self, rows: np.ndarray | slice) -> "Designs":
        return Designs(self.layouts[rows], self.costs[rows])

    def __add__(self, other: "Designs") -> "Designs":
        return Designs(
            np.concatenate([self.layouts, other.layouts]), np.concatenate([self.costs, other.costs])
        )

    def front(self, chosen: np.ndarray, *, most: int | None = None) -> "Designs":
        """The designs that none dominates in the chosen costs, in order of score.

        With `most`, trade-offs are bounded by `WIDEST_TRADE`, and an even spread of at most that
        many is kept, which includes the compromise and the best in each cost.
        """
        return self[front_rows(self.costs[:, chosen], most)] if len(self) else self


def front_rows(costs: np.ndarray, most: int | None = None) -> np.ndarray:
    """The rows that `Designs.front` keeps, given the chosen costs of one design or more."""
    rows = np.argsort(costs.sum(axis=1), kind="stable")
    if most:
        rows = rows[np.all(costs[rows] <= WIDEST_TRADE * costs[rows[0]], axis=1)]
    if costs.shape[1] == 1:
        return rows[:1]
    # In single precision, two evaluations of one layout count as one, whatever their rounding.
    rows = rows[moocore.is_nondominated(costs[rows].astype(np.float32))]
    return rows[_spread(costs[rows], most)] if most else rows


def _spread(costs: np.ndarray, most: int) -> np.ndarray:
    """The first design of each box in a grid just coarse enough, and the least in each cost.

    The grid is even in 1/cost, so it is finest where a cost is near its best.
    """
    rows, box, points = np.arange(len(costs)), 1e-3, -costs.min(axis=0) / costs
    while len(rows) > most:
        base = min(1e4, 1e15 ** (1 / points.shape[1]))
        boxes = np.floor((points - points[0]) / box) @ base ** np.arange(points.shape[1])
        rows = np.union1d(np.unique(boxes, return_index=True)[1], points.argmin(axis=0))
        box *= 1.15
    return rows
