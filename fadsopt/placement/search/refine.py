"""Gradient refinement: many weighted sums of the costs, descended side by side."""

import numpy as np

from .archive import Designs
from .cost import SmoothCostFunction
from .space import DesignSpace

_MOMENTUM, _MEMORY = 0.7, 0.9


def descend(
    cost: SmoothCostFunction,
    space: DesignSpace,
    layouts: np.ndarray,
    weights: np.ndarray,
    strides: np.ndarray,
    power: int,
) -> Designs:
    """Projected Adam from each layout on its own Σ (weight · cost)^power, with `strides` in metres.

    A power above 1 reaches the hollows of the front, which no weighted sum can. Its gradient is
    that of a weighted sum which leans to the largest term, as of the step before.

    Returns the best feasible design that each run met, and those met late in the runs. Steps are
    scaled per port, not per coordinate, so a port on the rim slides along it to the true optimum.
    """
    fixed = len(space.limits.fixed)
    best = Designs(layouts.copy(), np.full(weights.shape, np.inf))
    met = best[:0]
    least = np.full(len(layouts), np.inf)
    velocity, scale = np.zeros_like(layouts), np.zeros_like(layouts[..., :1])
    leaning = weights
    for step, stride in enumerate([*strides, 0.0], 1):
        costs, gradient = cost.descent(space.whole(layouts), leaning)
        terms = np.nan_to_num(costs * weights, posinf=1.0)
        leaning = weights * np.maximum(
            (terms / terms.max(axis=1, keepdims=True)) ** (power - 1), 0.01
        )
        violation = space.violation(layouts)
        sums = np.where(violation == 0, np.sum((costs * weights) ** power, axis=1), np.inf)
        better = sums < least
        least[better], best.layouts[better], best.costs[better] = (
            sums[better],
            layouts[better],
            costs[better],
        )
        if step > len(strides) / 2:
            met += Designs.sound(layouts, costs, violation)

        gradient = space.tie(layouts, np.nan_to_num(gradient[:, fixed:], posinf=0, neginf=0))
        velocity += (1 - _MOMENTUM) * (gradient - velocity)
        # A port pressed against the rim must not be slowed by a force that cannot move it.
        radius = np.linalg.norm(layouts, axis=-1, keepdims=True)
        pressing = np.minimum(np.sum(gradient * layouts, axis=-1, keepdims=True), 0)
        pressing *= (radius > 0.9999 * space.limits.max_radius) / space.limits.max_radius
        squared = np.sum(gradient**2, axis=-1, keepdims=True) - 0.99 * pressing**2
        scale += (1 - _MEMORY) * (squared - scale)
        typical = np.sqrt((scale + 0.1 * scale.mean(axis=1, keepdims=True)) / (1 - _MEMORY**step))
        move = velocity / (1 - _MOMENTUM**step) / (typical + 1e-300)
        layouts = space.repair(layouts - stride * move, sweeps=10, jump=False)
    found = best[np.isfinite(least)] + met
    return Designs(space.canonical(found.layouts), found.costs)


def exchanges(
    space: DesignSpace, layouts: np.ndarray, candidates: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Each layout with one port moved to one of `candidates`.

    Good ports gather in a few clusters, and no gradient carries a port from one to another.
    """
    moved = layouts.copy()
    ports = rng.integers(space.free, size=len(layouts))
    moved[np.arange(len(layouts)), ports] = rng.choice(candidates, len(layouts))
    return space.canonical(space.repair(moved, sweeps=12))
