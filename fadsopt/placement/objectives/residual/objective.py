"""The search under the residual objective.

It starts from the Cramér-Rao front and descends the linearised filter. That has no noise to fit. A
shortlist then goes through the full filter, on flights that no design was made from, and those give
every reported value. With `single_draw`, NSGA-II runs on the full filter itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import ClassVar

import numpy as np
from scipy.special import stdtrit

from fadsopt.errors import InputError, NoSolutionError
from fadsopt.flight.simulation.cautions import flight_cautions
from fadsopt.keys import is_within
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.cautions import model_cautions, model_notes, same_entry
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.objectives.cramer_rao.objective import CramerRaoObjective
from fadsopt.placement.quantities import ALWAYS
from fadsopt.placement.results import Front, SearchResult, first_true, nothing_found
from fadsopt.placement.search.archive import Designs, front_rows
from fadsopt.placement.search.cost import CostFunction
from fadsopt.placement.search.driver import CheckpointStore, run_groups
from fadsopt.placement.search.options import SearchOptions
from fadsopt.placement.search.space import DesignSpace
from fadsopt.placement.trajectory import KeptPart
from fadsopt.workers.pool import Workers
from fadsopt.workers.threads import meanwhile

from .ensemble import Ensemble, SimulatedEntry
from .evaluation import NAME, RESIDUAL_COLUMNS, evaluate_residuals
from .linear_covariance import LinearCovarianceCost
from .monte_carlo import MonteCarloCost, standard_error, standard_errors
from .prepared_filter import PreparedFilter
from .without_imu import WithoutImu

_SHORTLIST = 20
_FALSE_WIN = 0.01  # the chance that luck alone lets a design displace the linear choice
_NO_BOUND = "only --objective crlb gives a lower bound, so a better layout may exist"
_IGNORED = (
    "envelope",
    "trajectory.file",
    "trajectory.columns",
    "trajectory.samples",
    "sensor.delay_s",  # a known delay is undone exactly
    "static_pressure",
    "requirements",
    "wind",
    "simulation.end_altitude_m",
    "simulation.duration_s",
    "simulation.ground_radius_m",
    "simulation.radar",
    "simulation.segments",
    "simulation.uncertainty.parachute_percent",
    "simulation.filter.window",
    "simulation.filter.adapt_readings",
    "simulation.filter.attitude_scatter_deg",
)


class ResidualObjective:
    """An `Objective`. All port counts of a run, and its baseline, share its simulated flights."""

    name: ClassVar[str] = NAME
    columns: ClassVar[tuple[str, ...]] = RESIDUAL_COLUMNS

    def __init__(self, case: Case, options: SearchOptions, workers: Workers) -> None:
        case.require_absolute()
        if others := [each.key for each in case.quantities if each not in ALWAYS]:
            raise InputError(
                f"{case.source}: the filter is judged on α, β and q alone. Remove "
                f'goals.{others[0]}, or set requirements.estimator to "aided" or "pressures".'
            )
        # Its compiled programs fill the cores from threads, and a helper would compile them again.
        self.case, self.options, self.workers = case, options, replace(workers, helped=False)
        self.fresh = Ensemble.of(case, options.seed)
        self._notes = model_notes(case, [entry.window for entry in self.fresh.nominal])
        # The search, its compromise and the baseline mostly ask for the same classes in turn.
        self.flown_cost = lru_cache(maxsize=1)(partial(MonteCarloCost.of, case, self.fresh))
        self.linear_cost = lru_cache(maxsize=None)(self._linearise)

    @staticmethod
    def fewest_ports(case: Case) -> int:
        return 2

    def ignores(self, key: str) -> bool:
        return is_within(key, _IGNORED)

    def cautions(self) -> list[str]:
        case, windows = self.case, [entry.window for entry in self.fresh.nominal]
        found = model_cautions(case, windows)
        for entry in self.fresh.nominal:
            found += [
                f"In the simulated entry, {message}"
                for message in flight_cautions(entry.mission, entry.truth)
            ]
        for scenario, entry in zip(case.scenarios, self.fresh.nominal, strict=True):
            if not scenario.min_q_stated:
                kept = KeptPart.flown(entry.mission, entry.truth)
                found += [f"In the simulated entry, {each}" for each in kept.default_cautions()]
        if case.static_prior:
            found.append(
                "[static_pressure] has no effect on the residual objective, whose filter always "
                "estimates p∞."
            )
        rows, mission = case.nominal.rows, case.nominal.mission
        flown = mission and SimulatedEntry.of(mission, self.options.seed, False).window
        if rows and flown and not same_entry(rows, flown):
            found.append(
                "The residual objective flies [simulation] and not trajectory.file, and the two "
                "are different entries. Make [simulation] match that file, or do not rely on it."
            )
        return found

    def evaluate(self, layout: Layout) -> Evaluation:
        classes = self.case.classes_of(layout)
        costs = self.flown_cost(classes), self.linear_cost(classes)
        chosen = self.options.chosen
        found = evaluate_residuals(self.case, *costs, layout, chosen, self.workers, self._notes)
        return self._without_imu.added_to(found)

    def doubts(self, layout: Layout) -> tuple[str, ...]:
        """None: its values are those of the filter itself."""
        return ()

    @cached_property
    def _without_imu(self) -> WithoutImu:
        return WithoutImu(self.case)

    def search(
        self, spaces: Sequence[DesignSpace], store: CheckpointStore | None
    ) -> list[SearchResult | NoSolutionError]:
        with meanwhile(partial(self._warm_up, spaces[0])):
            starts = self._cramer_rao_fronts(spaces, store)
            groups = {
                space: self.options.plans(
                    self._search_cost(space), space, starts=starts.get(space), sparse=True
                )
                for space in spaces
            }
            ends = run_groups(groups, self.workers, store, "Searching")
        return [self._conclude(space, ends[space].archive) for space in spaces]

    def _warm_up(self, space: DesignSpace) -> None:
        """Compile and prepare the full filter, on the core that the search leaves idle.

        Compiling comes first, since the search needs the interpreter most at its start.
        """
        if self.workers.serial and not self.case.residual.single_draw:
            first = next(self._nominal_filters(space.classes))
            first.residuals(np.zeros((1, len(space.classes), 2)), 1, np.array([-1]))
            self.flown_cost(space.classes)

    def _cramer_rao_fronts(
        self, spaces: Sequence[DesignSpace], store: CheckpointStore | None
    ) -> dict[DesignSpace, np.ndarray]:
        """Wherever that objective applies: it needs three working ports."""
        case = self.case
        fewest = CramerRaoObjective.fewest_ports(case) + case.survive_failures
        spaces = [space for space in spaces if len(space.classes) >= fewest and space.free]
        if self.options.plain or not spaces:
            return {}
        options = SearchOptions.of(
            CramerRaoObjective.name, self.options.quantities, seed=self.options.seed
        )
        objective = CramerRaoObjective(case, options, self.workers)
        groups = {space: objective.plans(space, certify=False, sparse=True) for space in spaces}
        ends = run_groups(groups, self.workers, store, "Searching for Cramér-Rao starts")
        return {space: end.archive.layouts for space, end in ends.items() if len(end.archive)}

    def _search_cost(self, space: DesignSpace) -> CostFunction:
        if self.case.residual.single_draw:
            return self.flown_cost(space.classes)
        return self.linear_cost(space.classes)

    def _nominal_filters(self, classes: tuple[str, ...]) -> Iterator[PreparedFilter]:
        scenarios = zip(self.case.scenarios, self.fresh.nominal, self.fresh.machs, strict=True)
        for scenario, entry, machs in scenarios:
            yield PreparedFilter.of(entry, scenario.errors_for(classes), machs, scenario.model)

    def _linearise(self, classes: tuple[str, ...]) -> LinearCovarianceCost:
        return LinearCovarianceCost.of(self.case, list(self._nominal_filters(classes)))

    def _conclude(self, space: DesignSpace, designs: Designs) -> SearchResult | NoSolutionError:
        case, chosen = self.case, self.options.chosen
        if not len(designs):
            return nothing_found(case, space)
        if not case.residual.single_draw:
            designs = designs.front(chosen, most=_SHORTLIST)
        cost, layouts = self.flown_cost(space.classes), space.whole(designs.layouts)
        residuals = cost.residuals(layouts, cost.lose_one, self.workers)
        samples = cost.samples(residuals)
        costs = samples.mean(axis=1)
        scores = costs[:, chosen].mean(axis=1)
        if not np.isfinite(scores).any():
            return NoSolutionError(
                f"{case.source}: the filter diverged for every layout of {len(space.classes)} "
                "ports. Run `fadsopt simulate --dispersed` and `fadsopt reconstruct` to see where."
            )
        # The linear analysis's choice stands unless it is clearly beaten, so its score is unbiased.
        # A design that only edges ahead of it is a tie that the noise has flattered.
        rows = np.flatnonzero(np.isfinite(scores) & (scores >= scores[_winner(samples, chosen)]))
        rows = rows[front_rows(costs[rows][:, chosen])]
        spreads = np.array([standard_errors(each, chosen) for each in samples[rows]])
        names = space.port_names(layouts[rows])
        front = Front(self.columns, costs[rows], scores[rows], layouts[rows], spreads, names)
        layout = space.layout(front.layouts[0])
        compromise = evaluate_residuals(
            case,
            cost,
            self.linear_cost(space.classes),
            layout,
            chosen,
            self.workers,
            self._notes,
            residuals[rows[:1]],
        )
        goal_design = first_true(np.all(cost.excess(residuals)[rows] <= 1, axis=1))
        return SearchResult(
            front,
            self._without_imu.added_to(compromise),
            None,
            _NO_BOUND,
            goal_design,
            self._without_imu.cautions(layout),
        )


def _winner(samples: np.ndarray, chosen: np.ndarray) -> int:
    """The first design that has a score, unless another is clearly better on the same flights.

    That is a paired t-test, with Bonferroni's allowance for the number of rivals.
    """
    scores = samples[..., chosen].mean(axis=-1)
    sound = np.flatnonzero(np.isfinite(scores).all(axis=1))
    lead = (scores[sound[0]] - scores[sound]).T
    needed = stdtrit(len(lead) - 1, 1 - _FALSE_WIN / max(len(sound) - 1, 1))
    clear = lead.mean(axis=0) > needed * standard_error(lead)
    return int(sound[np.argmax(np.where(clear, lead.mean(axis=0), 0))])
