"""The searches behind a decision, and every good layout that they have found so far."""

from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from fadsopt.errors import NoSolutionError
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.objectives.cramer_rao.objective import CramerRaoObjective
from fadsopt.placement.region.limits import MIRROR
from fadsopt.placement.search.driver import CheckpointStore, run_groups
from fadsopt.placement.search.patterns import space_of
from fadsopt.placement.search.space import DesignSpace
from fadsopt.placement.search.steps import SearchPlan
from fadsopt.workers.pool import Workers

from .demands import DemandCost, Demands, Figures, no_limits

_KEPT = 4  # layouts of each search


def _mirrored(space: DesignSpace, free: np.ndarray) -> np.ndarray:
    """A symmetric layout near this one: each port pairs with whichever is most like its image."""
    result = free.copy()
    for group in space.groups.values():
        ports, couples, central = free[group], [], []
        apart = np.linalg.norm(ports[:, None] - ports * MIRROR, axis=-1)
        while np.isfinite(apart).any():
            first, second = np.unravel_index(apart.argmin(), apart.shape)
            mean = (ports[first] + ports[second] * MIRROR) / 2
            central += [mean] * int(first == second)
            couples += [mean, mean * MIRROR] * int(first != second)
            apart[[first, second]] = apart[:, [first, second]] = np.inf
        result[group] = [*couples, *central]
    return result


class Finder:
    """Searches the `spaces`, one for each port count, for single layouts.

    Each search has a name that says what it is for, and that its checkpoint is kept under.
    """

    def __init__(
        self,
        objective: CramerRaoObjective,
        spaces: Mapping[int, DesignSpace],
        workers: Workers,
        store: CheckpointStore | None,
    ) -> None:
        self.objective, self.spaces, self._workers, self._store = objective, spaces, workers, store
        self._known: dict[int, list[np.ndarray]] = defaultdict(list)

    def _cost(self, count: int, demands: Demands, lose_one: bool, rough: bool) -> DemandCost:
        objective = self.objective
        samples = (rough and objective.few_samples) or objective.samples
        cost = CramerRaoCost.of(objective.case, self.spaces[count].classes, samples)
        return DemandCost(replace(cost, lose_one=lose_one), demands)

    def figures(self, layout: Layout, lose_one: bool = False) -> Figures:
        cost = self._cost(
            len(layout), Demands(no_limits(len(self.objective.case.goals))), lose_one, rough=False
        )
        return np.asarray(cost.figures(layout.ports[None])[0])

    def known(self, count: int) -> list[Layout]:
        space = self.spaces[count]
        return [space.layout(space.whole(free[None])[0]) for free in self._known[count]]

    def _run(
        self, groups: Mapping[str, Mapping[str, SearchPlan]], label: str, *, long: bool = False
    ) -> dict[str, Layout]:
        """The best layout of each group that finds one."""
        # A local process takes longer to start than one count's searches take.
        workers = self._workers if long else Workers(scheduler=self._workers.scheduler)
        found = {}
        for name, end in run_groups(groups, workers, self._store, label).items():
            space = next(iter(groups[name].values())).space
            if len(end.archive):
                found[name] = space.layout(space.whole(end.archive.layouts[:1])[0])
            self._known[len(space.classes)] += list(end.archive.layouts[:_KEPT])
        return found

    def _accuracy_plans(
        self, name: str, space: DesignSpace, restarts: int = 1
    ) -> dict[str, SearchPlan]:
        (plan,) = self.objective.plans(space, certify=False, single=True).values()
        runs = range(restarts if plan.every_layout is None else 1)
        return {
            f"{name}-{len(space.classes)}-{n}": replace(plan, seed=(*plan.seed, n)) for n in runs
        }

    def most_accurate(self) -> dict[int, Layout]:
        """For each count that has a layout, the one of least score."""
        groups = {str(n): self._accuracy_plans("score", space) for n, space in self.spaces.items()}
        found = self._run(groups, "Searching each count", long=True)
        return {int(count): layout for count, layout in found.items()}

    def variant(self, count: int, pattern: str | None) -> DesignSpace | None:
        """The layouts of a pattern or, with none, the symmetric ones. None if there are none."""
        space = self.spaces[count]
        limits = space.limits if pattern else replace(space.limits, symmetric=True)
        with suppress(NoSolutionError):
            variant = space_of(limits, space.classes, pattern)
            variant.require_room()
            return variant
        return None

    def most_accurate_in(
        self, spaces: Mapping[str, DesignSpace], restarts: int
    ) -> dict[str, Layout]:
        groups = {
            name: self._accuracy_plans(name, space, restarts) for name, space in spaces.items()
        }
        return self._run(groups, "Searching plain patterns")

    def meeting(
        self,
        purpose: str,
        spaces: Mapping[str, DesignSpace],
        demands: Demands,
        lose_one: bool,
        restarts: int = 1,
    ) -> dict[str, Layout]:
        """In each of these spaces of one count, the layout that comes nearest to the demands."""
        groups = {}
        for name, space in spaces.items():
            count = len(space.classes)
            cost, rough = (self._cost(count, demands, lose_one, x) for x in (False, True))
            starts = np.array(self._known[count])
            if space.limits.symmetric and not self.spaces[count].limits.symmetric:
                starts = np.array([_mirrored(space, free) for free in starts])
            options = replace(
                self.objective.options,
                objective=f"{purpose}-{name}",
                restarts=restarts if space.every_layout is None else 1,
            )
            starts = space.canonical(space.repair(starts)) if space.every_layout is None else starts
            groups[name] = options.plans(cost, space, rough=rough, starts=starts, single=True)
        return self._run(groups, "Searching within the requirements") if groups else {}
