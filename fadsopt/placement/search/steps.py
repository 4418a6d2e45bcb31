"""One run of the search, as a series of short steps between which it can stop and resume.

A step is a pure function of the plan and the state before it, and draws from its own seed. So a
run gives the same result whether it is interrupted, and wherever each step is computed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from .archive import Designs
from .cost import CostFunction, SmoothCostFunction
from .nsga2 import evolve
from .refine import descend, exchanges
from .sites import SiteSpace
from .space import DesignSpace
from .swaps import settle, wander

Step = Callable[["SearchPlan", "SearchState", np.random.Generator], "SearchState"]

FRONT_SIZE = 1500
_GENERATIONS_PER_STEP = 5
_FRONT_DESCENTS, _COMPROMISE_DESCENTS = 126, 42
_SCREENED = 1024  # layouts that a step judges before it picks its starts
# The power, and the spread of the log weights, of each round: first the ends, then the middle.
_FRONT_ROUNDS = ((1, 1.5), *[(4, 0.3)] * 5)
_UNCHOSEN_WEIGHT = 1e-4  # keeps a quantity that is not searched for observable


class Relax(Protocol):
    """Solves a convex relaxation of the search."""

    def __call__(
        self, count: int, rng: np.random.Generator, *, certify: bool
    ) -> tuple[np.ndarray, float] | None:
        """`count` layouts near its solution, and with `certify` a lower bound on the score, or else
        NaN. None if the relaxation has no solution."""
        ...


@dataclass(frozen=True, eq=False)
class SearchPlan:
    """What one run does. `chosen` marks the costs that count.

    The run starts from the layouts that `relax` suggests, from `starts`, and at random. With
    `certify` it also works out the lower bound. `rough` is a cheaper estimate of the cost, which
    steers the exploring descents. What they find is judged by `cost`, like all that is archived.
    A `sparse` front is one of which only a few designs will be used, so less is done to fill it in.
    A `single` design is wanted, the compromise, and then nothing is.
    """

    cost: CostFunction
    space: DesignSpace
    chosen: np.ndarray
    plain: bool
    population: int
    generations: int
    seed: tuple[int, ...]
    rough: SmoothCostFunction | None = None
    relax: Relax | None = None
    certify: bool = False
    starts: np.ndarray | None = None
    sparse: bool = False
    single: bool = False

    @property
    def every_layout(self) -> np.ndarray | None:
        """All the feasible layouts, if trying each takes no longer than a search."""
        if not self.space.free:
            return np.zeros((1, 0, 2))
        if self.space.pattern and self.space.every_layout is not None:
            return self.space.every_layout
        layouts = None if self.plain else self.space.every_layout
        # A cost with no gradient is a Monte Carlo run, and far slower.
        quick = isinstance(self.cost, SmoothCostFunction)
        few = layouts is not None and len(layouts) <= self.population * self.generations
        return layouts if quick or few else None

    @cached_property
    def bound(self) -> float:
        """The lower bound that `certify` gives, worked out apart from the run; or NaN.

        It draws no layouts, so it depends on no seed.
        """
        if not self.relax or self.every_layout is not None:
            return np.nan
        relaxed = self.relax(0, np.random.default_rng(0), certify=True)
        return relaxed[1] if relaxed else np.nan

    @property
    def steps(self) -> list[Step]:
        if self.every_layout is not None:
            return [_try_all]
        whole, rest = divmod(self.generations, _GENERATIONS_PER_STEP)
        counts = [_GENERATIONS_PER_STEP] * whole + [rest] * bool(rest)
        breeding = [partial(_breed, generations=count) for count in counts]
        if self.single:
            return [_start, *breeding, _descend_starts, _explore, _polish]
        rounds = [partial(_refine_front, power=p, spread=s) for p, s in _FRONT_ROUNDS]
        rounds = rounds[:2] if self.sparse else rounds
        refining: list[Step] = [_refine_compromise, *rounds, _refine_compromise]
        smooth = isinstance(self.cost, SmoothCostFunction) and not self.plain
        return [_start, *breeding, *(refining if smooth else [])]


@dataclass(frozen=True, eq=False)
class SearchState:
    """A run after `done` steps. `candidates` are good positions for a port; `bound` may be NaN."""

    done: int
    population: np.ndarray
    archive: Designs
    candidates: np.ndarray
    bound: float

    @classmethod
    def blank(cls, plan: SearchPlan) -> "SearchState":
        layouts = np.zeros((0, plan.space.free, 2))
        return cls(0, layouts, _judged(plan, layouts), np.zeros((0, 2)), np.nan)


def advance(plan: SearchPlan, state: SearchState) -> SearchState:
    """Take the next step."""
    rng = np.random.default_rng([*plan.seed, state.done])
    return replace(plan.steps[state.done](plan, state, rng), done=state.done + 1)


def _judged(plan: SearchPlan, layouts: np.ndarray) -> Designs:
    if not len(layouts):
        return Designs(layouts, np.zeros((0, len(plan.chosen))))
    costs = plan.cost.costs(plan.space.whole(layouts))
    return Designs.sound(layouts, costs, plan.space.violation(layouts))


def _archived(plan: SearchPlan, state: SearchState, designs: Designs) -> SearchState:
    return replace(state, archive=(state.archive + designs).front(plan.chosen, most=FRONT_SIZE))


def _try_all(plan: SearchPlan, state: SearchState, rng: np.random.Generator) -> SearchState:
    assert plan.every_layout is not None
    return _archived(plan, state, _judged(plan, plan.every_layout))


def _start(plan: SearchPlan, state: SearchState, rng: np.random.Generator) -> SearchState:
    space = plan.space
    seeds = space.random(rng, _SCREENED)
    candidates = seeds[:4].reshape(-1, 2)
    relax = plan.relax if plan.certify or not plan.plain else None
    if relax and (relaxed := relax(_SCREENED, rng, certify=plan.certify)):
        rounded, bound = relaxed
        state = replace(state, bound=bound)
        seeds, candidates = np.concatenate([rounded, seeds[:128]]), rounded[:100].reshape(-1, 2)
    if plan.plain:
        reach = space.limits.max_radius
        population = rng.uniform(-reach, reach, (plan.population, space.free, 2))
        return replace(state, population=population)
    if plan.starts is not None:
        seeds, candidates = np.concatenate([plan.starts, seeds[:128]]), plan.starts.reshape(-1, 2)

    seeds = space.canonical(space.repair(seeds))
    designs = _judged(plan, seeds)
    best = designs.layouts[np.argsort(designs.costs[:, plan.chosen].sum(axis=1))]
    others = rng.choice(seeds, plan.population)
    population = np.concatenate([best[: plan.population // 2], others])[: plan.population]
    return _archived(plan, replace(state, population=population, candidates=candidates), designs)


def _breed(
    plan: SearchPlan, state: SearchState, rng: np.random.Generator, generations: int
) -> SearchState:
    population, designs = evolve(
        plan.cost,
        plan.space,
        plan.chosen,
        state.population,
        generations,
        int(rng.integers(2**31)),
        plain=plan.plain,
    )
    state = replace(state, population=population)
    return replace(state, archive=designs) if plan.plain else _archived(plan, state, designs)


def _candidates(state: SearchState, rng: np.random.Generator) -> np.ndarray:
    return np.vstack([state.candidates, rng.choice(state.archive.layouts, 50).reshape(-1, 2)])


def _neighbours(
    plan: SearchPlan, state: SearchState, parents: np.ndarray, rng: np.random.Generator
) -> Designs:
    candidates = _candidates(state, rng)
    return _judged(plan, exchanges(plan.space, rng.choice(parents, _SCREENED), candidates, rng))


def _descended(
    cost: CostFunction,
    space: DesignSpace,
    starts: np.ndarray,
    weights: np.ndarray,
    power: int,
    last: float,
    steps: int,
) -> Designs:
    assert isinstance(cost, SmoothCostFunction)
    strides = space.limits.max_radius * np.geomspace(0.04, last, steps)
    return descend(cost, space, starts, weights, strides, power)


def _refine_compromise(
    plan: SearchPlan, state: SearchState, rng: np.random.Generator
) -> SearchState:
    """Descend the score, from the best layouts so far and from their neighbours."""
    if not len(state.archive):
        return state
    weights = np.tile(np.maximum(plan.chosen, _UNCHOSEN_WEIGHT), (_COMPROMISE_DESCENTS, 1))
    pool = _neighbours(plan, state, state.archive.layouts[:8], rng) + state.archive[:8]
    good = pool.layouts[np.argsort(pool.costs @ weights[0])[: len(weights) // 2]]
    varied = np.concatenate([state.population, pool.layouts])
    starts = np.concatenate([good, rng.choice(varied, len(weights) - len(good))])
    if not isinstance(space := plan.space, SiteSpace):
        return _archived(plan, state, _descended(plan.cost, space, starts, weights, 1, 3e-4, 40))
    candidates = _candidates(state, rng)
    found = wander(plan.cost, space, starts, weights, 1, candidates, rng, rounds=24, tries=12)
    state = _archived(plan, state, found)
    return _archived(plan, state, settle(plan.cost, space, state.archive[:1], weights[0]))


def _descend_starts(plan: SearchPlan, state: SearchState, rng: np.random.Generator) -> SearchState:
    """Descend the rough score from far apart: a cost with limits in it has many hollows."""
    if isinstance(plan.space, SiteSpace):
        return _explore(plan, state, rng)
    starts = state.population[-_COMPROMISE_DESCENTS:]
    starts = np.concatenate(
        [state.population[:8], starts, *([] if plan.starts is None else [plan.starts])]
    )
    weights = np.tile(np.maximum(plan.chosen, _UNCHOSEN_WEIGHT), (len(starts), 1))
    found = _descended(plan.rough or plan.cost, plan.space, starts, weights, 1, 1e-3, 50)
    # A limit that the rough cost just keeps, the true one may just break. So keep many.
    return _archived(plan, state, _judged(plan, found.layouts[: len(starts)]))


def _explore(plan: SearchPlan, state: SearchState, rng: np.random.Generator) -> SearchState:
    """`_refine_compromise` on the rough cost. What it finds is judged by the true one."""
    if not len(state.archive):
        return state
    rough = replace(plan, cost=plan.rough or plan.cost)
    start = replace(state, archive=_judged(rough, state.archive.layouts[:8]))
    found = _refine_compromise(rough, start, rng).archive
    return _archived(plan, state, _judged(plan, found.layouts[:_COMPROMISE_DESCENTS]))


def _polish(plan: SearchPlan, state: SearchState, rng: np.random.Generator) -> SearchState:
    """Bring the best few layouts to their nearest optimum."""
    best, weights = state.archive[:4], np.maximum(plan.chosen, _UNCHOSEN_WEIGHT)
    if not len(best):
        return state
    if isinstance(space := plan.space, SiteSpace):
        return _archived(plan, state, settle(plan.cost, space, best[:1], weights))
    assert isinstance(plan.cost, SmoothCostFunction)
    strides = space.limits.max_radius * np.geomspace(0.01, 1e-4, 60)
    each = np.tile(weights, (len(best), 1))
    return _archived(plan, state, descend(plan.cost, space, best.layouts, each, strides, 1))


def _refine_front(
    plan: SearchPlan, state: SearchState, rng: np.random.Generator, power: int, spread: float
) -> SearchState:
    """Descend towards random parts of the front, each from the layout that is nearest so far."""
    if not len(state.archive):
        return state
    if plan.chosen.sum() == 1:
        return _refine_compromise(plan, state, rng) if power == 1 else state
    compromise = state.archive.costs[0]
    weights = np.exp(spread * rng.normal(size=(_FRONT_DESCENTS, len(compromise)))) / compromise
    weights[:, ~plan.chosen] = _UNCHOSEN_WEIGHT / compromise[plan.chosen].mean()
    moved = _neighbours(plan, state, state.archive.layouts, rng)
    pool = moved + state.archive
    sums = weights**power @ pool.costs.T**power
    # An exchange looks worse than a polished layout until it has been polished too.
    sums[::2, len(moved) :] *= 1.1**power
    starts, cost = pool.layouts[sums.argmin(axis=1)], plan.rough or plan.cost
    if isinstance(space := plan.space, SiteSpace):
        candidates = _candidates(state, rng)
        found = wander(cost, space, starts, weights, power, candidates, rng, rounds=5, tries=6)
    else:
        found = _descended(cost, space, starts, weights, power, 2e-3, 20)
    if cost is not plan.cost:
        found = _judged(plan, found.front(plan.chosen).layouts)
    return _archived(plan, state, found + moved)
