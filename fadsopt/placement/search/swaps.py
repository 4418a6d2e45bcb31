"""Refinement among sites: move one port at a time to another site, and keep the move that helps."""

import numpy as np

from .archive import Designs
from .cost import CostFunction
from .sites import SiteSpace

_NEARBY = 13  # a site and its two nearest rings of neighbours, on a hexagonal grid
_MOST_SWAPS = 8000  # that `settle` tries in a pass


def _tried(
    cost: CostFunction, space: SiteSpace, layouts: np.ndarray, width: int
) -> tuple[Designs, np.ndarray]:
    """The distinct layouts, with infinite costs if infeasible, and where each given one is."""
    rows = np.ascontiguousarray(layouts).reshape(len(layouts), -1)
    _, first, places = np.unique(rows.view(f"V{rows[0].nbytes}"), True, True)
    layouts, costs = layouts[first], np.full((len(first), width), np.inf)
    if (feasible := space.violation(layouts) == 0).any():
        costs[feasible] = cost.costs(space.whole(layouts[feasible]))
    return Designs(layouts, costs), places.ravel()


def _swapped(
    space: SiteSpace, layouts: np.ndarray, ports: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """Each layout with a port moved. A port that stood there takes its place, and so its class."""
    rows = np.arange(len(layouts))
    there = np.all(layouts == targets[:, None], axis=-1, keepdims=True)
    moved = np.where(there, layouts[rows, ports][:, None], layouts)
    moved[rows, ports] = targets
    return space.repair(moved)


def wander(
    cost: CostFunction,
    space: SiteSpace,
    layouts: np.ndarray,
    weights: np.ndarray,
    power: int,
    candidates: np.ndarray,
    rng: np.random.Generator,
    *,
    rounds: int,
    tries: int,
) -> Designs:
    """From each layout, descend its own Σ (weight · cost)^power by the best of random swaps.

    A port goes to a site nearby, to one of `candidates`, or to any site. Returns all that was met.
    """
    seats, runs, met = space.seats, np.arange(len(layouts)), []
    for _ in range(rounds):
        trials = np.repeat(layouts, tries, axis=0)
        ports = rng.integers(space.free, size=len(trials))
        near = seats.neighbours(trials[np.arange(len(trials)), ports], _NEARBY)
        steps = np.minimum(rng.geometric(0.2, len(trials)), near.shape[1] - 1)
        targets = np.choose(
            rng.choice(3, (len(trials), 1), p=[0.6, 0.25, 0.15]),
            [
                seats.points[near[np.arange(len(trials)), steps]],
                rng.choice(candidates, len(trials)),
                rng.choice(seats.points, len(trials)),
            ],
        )
        trials = _swapped(space, trials, ports, targets)
        designs, places = _tried(
            cost, space, np.concatenate([space.repair(layouts), trials]), weights.shape[1]
        )
        options = np.column_stack([places[: len(runs)], places[len(runs) :].reshape(-1, tries)])
        sums = np.sum((designs.costs[options] * weights[:, None]) ** power, axis=-1)
        layouts = designs.layouts[options[runs, sums.argmin(axis=1)]]
        met.append(designs[np.isfinite(designs.costs).all(axis=1)])
    return sum(met[1:], met[0])


def settle(cost: CostFunction, space: SiteSpace, design: Designs, weights: np.ndarray) -> Designs:
    """Make the best swap of any port until none helps. Of many sites, the nearest are tried."""
    seats, met = space.seats, design
    while True:
        targets = seats.points[seats.neighbours(design.layouts[0], _MOST_SWAPS // space.free)]
        ports = np.repeat(np.arange(space.free), targets.shape[1])
        trials = np.repeat(design.layouts, len(ports), axis=0)
        designs = _tried(
            cost, space, _swapped(space, trials, ports, targets.reshape(-1, 2)), len(weights)
        )[0]
        designs = designs[np.isfinite(designs.costs).all(axis=1)]
        met, sums = met + designs, designs.costs @ weights
        if not sums.min(initial=np.inf) < (1 - 1e-9) * design.costs[0] @ weights:
            return met
        design = designs[sums.argmin(keepdims=True)]
