"""The options of a search, checked."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.placement.quantities import ALL_WITH_GOALS, ALWAYS, Quantities, scored_names
from fadsopt.ranges import require_in_range

from .cost import CostFunction, SmoothCostFunction
from .space import DesignSpace
from .steps import Relax, SearchPlan

SEARCHES = {"hybrid": (128, 20, 1), "nsga2": (128, 500, 10)}
"""Population, generations and restarts. Those of nsga2 are the thesis's (Dutta Sec. 5.4.4)."""


@dataclass(frozen=True)
class SearchOptions:
    """Everything but the case that a search's result depends on.

    The names of the fields are stored in checkpoints and in result.json. `quantities` count in the
    score, and `judged` are all that the case has goals for.
    """

    objective: str
    quantities: tuple[str, ...]
    search: str
    population: int
    generations: int
    restarts: int
    seed: int
    judged: tuple[str, ...] = scored_names(None, ALWAYS)

    @classmethod
    def of(
        cls,
        objective: str,
        quantities: Sequence[str] | str | None,
        search: str = "hybrid",
        sizes: tuple[int | None, ...] = (None, None, None),
        seed: int = 0,
    ) -> "SearchOptions":
        """Check the options, and give a size that is None its search's default."""
        if search not in SEARCHES:
            raise InputError(f"--search is '{search}'; give {' or '.join(SEARCHES)}.")
        population, generations, restarts = (
            default if size is None else size
            for size, default in zip(sizes, SEARCHES[search], strict=True)
        )
        require_in_range(
            population=population, generations=generations, restarts=restarts, seed=seed
        )
        names = (
            () if quantities is None or quantities is ALL_WITH_GOALS else scored_names(quantities)
        )
        return cls(objective, names, search, population, generations, restarts, seed)

    def among(self, judged: Quantities) -> "SearchOptions":
        """For a case with these quantities. If none were named, all of them count."""
        names = scored_names(self.quantities or None, judged)
        return replace(self, quantities=names, judged=scored_names(None, judged))

    def record(self) -> dict[str, Any]:
        """Without what follows from the case."""
        return {key: value for key, value in asdict(self).items() if key != "judged"}

    @property
    def chosen(self) -> np.ndarray:
        return np.isin(self.judged, self.quantities or self.judged)

    @property
    def plain(self) -> bool:
        return self.search == "nsga2"

    def plans(
        self,
        cost: CostFunction,
        space: DesignSpace,
        *,
        rough: SmoothCostFunction | None = None,
        relax: Relax | None = None,
        certify: bool = False,
        starts: np.ndarray | None = None,
        sparse: bool = False,
        single: bool = False,
    ) -> dict[str, SearchPlan]:
        """One plan for each restart, by name. The first alone works out the lower bound."""
        count, sizes = len(space.classes), (self.population, self.generations)
        return {
            f"{self.objective}-{count}-{restart}": SearchPlan(
                cost,
                space,
                self.chosen,
                self.plain,
                *sizes,
                seed=(self.seed, count, restart),
                rough=rough,
                relax=relax,
                certify=certify and not restart,
                starts=starts,
                sparse=sparse,
                single=single,
            )
            for restart in range(self.restarts)
        }
