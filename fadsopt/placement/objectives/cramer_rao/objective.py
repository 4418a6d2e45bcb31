"""The search under the Cramér-Rao objective, with its lower bound."""

from collections.abc import Sequence
from contextlib import nullcontext
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from fadsopt.errors import InputError, NoSolutionError
from fadsopt.keys import is_within
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.bound.rounding import relax
from fadsopt.placement.case import Case
from fadsopt.placement.cautions import model_cautions, vanishing_errors
from fadsopt.placement.evaluation import Evaluation, number
from fadsopt.placement.quantities import columns as column_names
from fadsopt.placement.results import Front, SearchResult, first_true, nothing_found
from fadsopt.placement.scenarios import known_perturbation_cautions
from fadsopt.placement.search.archive import Designs
from fadsopt.placement.search.driver import CheckpointStore, run_groups
from fadsopt.placement.search.options import SearchOptions
from fadsopt.placement.search.space import DesignSpace
from fadsopt.placement.search.steps import SearchPlan, SearchState
from fadsopt.sensors.ports import TIMING_KEYS
from fadsopt.workers.pool import Workers
from fadsopt.workers.threads import meanwhile

from .cost import CramerRaoCost
from .estimator import Given
from .evaluation import NAME, evaluate_sigmas, in_column_units
from .samples import TrajectorySamples
from .unaided import UnaidedTrial

# The keys under [simulation] that a nominal flight does not depend on, and those that only end it.
_NOT_FLOWN = (
    "imu radar density airspeed uncertainty filter entry.sigma entry.covariance "
    "entry.cartesian_covariance atmosphere.temperature_sigma_percent "
    "atmosphere.pressure_sigma_percent planet.upper_temperature_k"
)
_ENDING = " duration_s end_altitude_m ground_radius_m"
_FEW_SAMPLES = 5


class CramerRaoObjective:
    """An `Objective`. All port counts of a run, and its baseline, share one set of samples."""

    name: ClassVar[str] = NAME
    columns: ClassVar[tuple[str, ...]] = column_names("sigma")

    def __init__(self, case: Case, options: SearchOptions, workers: Workers) -> None:
        self.case, self.options, self.workers = case, options, workers
        self.samples = TrajectorySamples.of(case)

    @staticmethod
    def fewest_ports(case: Case) -> int:
        return 3 + (Given.in_case(case) is Given.NOTHING)

    def ignores(self, key: str) -> bool:
        table, _, inner = key.partition(".")
        if table == "requirements":
            return inner != "estimator"
        if inner in TIMING_KEYS:  # only a filter reads the ports through time
            return True
        if table != "simulation" or is_within(inner, ["calibration"]):
            return is_within(key, ["residual"]) or self._not_given(key)
        if not (flights := [each.flown for each in self.case.scenarios if each.flown]):
            return True
        if inner.startswith("segments["):
            return int(inner[9 : inner.index("]")]) > max(each.segments for each in flights)
        idle = _NOT_FLOWN + _ENDING * all(each.outlasted for each in flights)
        return is_within(inner, idle.split())

    def _not_given(self, key: str) -> bool:
        about_mach = is_within(key, ["static_pressure"]) or key.endswith("errors.mach_percent")
        return about_mach and self.samples.given is Given.NOTHING

    def cautions(self) -> list[str]:
        case = self.case
        found = model_cautions(case, [each.checked(case.source) for each in case.scenarios])
        for each in case.scenarios:
            if each.flown:
                found += [f"In the simulated entry, {message}" for message in each.flown.cautions]
            elif each.mission:
                found += each.mission.doubts
        return found + known_perturbation_cautions(case)

    def evaluate(self, layout: Layout) -> Evaluation:
        cost = CramerRaoCost.of(self.case, self.case.classes_of(layout), self.samples)
        return evaluate_sigmas(self.case, cost, layout, self.options.chosen)

    def doubts(self, layout: Layout) -> tuple[str, ...]:
        trial = UnaidedTrial.of(self.case, self.samples, layout)
        at_zero = vanishing_errors(self.case, layout, self.samples.cp(layout.ports))
        return (*trial.cautions(len(layout), self.case.quantities), *at_zero)

    def search(
        self, spaces: Sequence[DesignSpace], store: CheckpointStore | None
    ) -> list[SearchResult | NoSolutionError]:
        lone = self.workers.serial and len(spaces) == self.options.restarts == 1
        # With the field, the bound is mostly large matrix products, which an idle core can take.
        beside = lone and self._has_field and not self.options.plain
        groups = {space: self.plans(space, certify=not beside) for space in spaces}
        firsts = [next(iter(plans.values())) for plans in groups.values()]
        bounding = meanwhile(lambda: firsts[0].bound) if beside else nullcontext()
        with threadpool_limits(1, "blas"), bounding:
            ends = run_groups(groups, self.workers, store, "Searching")
        return [self._conclude(plan, ends[plan.space]) for plan in firsts]

    def plans(
        self, space: DesignSpace, *, certify: bool, sparse: bool = False, single: bool = False
    ) -> dict[str, SearchPlan]:
        for name, errors in self.case.transducers.items():
            if errors.position and not any(errors.own_variances(1.0, 1.0, 1.0, 0.0).values()):
                raise InputError(
                    f"{self.case.source}: position_mm is the only error of '{name}', so a port "
                    "would seem perfect where Cp does not vary with position. Give it noise_pa too."
                )
        cost = CramerRaoCost.of(self.case, space.classes, self.samples)
        few = self.few_samples
        rough = CramerRaoCost.of(self.case, space.classes, few) if few else cost
        # The relaxation knows no patterns.
        relaxed = None if space.pattern else partial(relax, cost, rough, space, self.options.chosen)
        return self.options.plans(
            cost, space, rough=rough, relax=relaxed, certify=certify, sparse=sparse, single=single
        )

    @property
    def _has_field(self) -> bool:
        return any(scenario.shared.field for scenario in self.case.scenarios)

    @cached_property
    def few_samples(self) -> TrajectorySamples | None:
        """Enough to steer by, since σ changes slowly along an entry unless a port can saturate."""
        case = self.case
        saturates = any(np.isfinite(errors.full_scale) for errors in case.transducers.values())
        if case.nominal.envelope and case.samples > 4 * _FEW_SAMPLES:
            return TrajectorySamples.of(case, 2 * _FEW_SAMPLES + 1)
        if saturates or len(self.samples.owners) < 2 * _FEW_SAMPLES * len(case.scenarios):
            return None
        return TrajectorySamples.of(case, _FEW_SAMPLES)

    def _conclude(self, plan: SearchPlan, end: SearchState) -> SearchResult | NoSolutionError:
        space = plan.space
        if not len(end.archive):
            return nothing_found(self.case, space)
        # A checkpoint of an earlier release may hold costs that have since been corrected.
        designs, cost = end.archive, CramerRaoCost.of(self.case, space.classes, self.samples)
        costs, chosen = cost.costs(space.whole(designs.layouts)), self.options.chosen
        # The compromise alone is compared, since rounding moves a nearly blind layout's costs.
        if not np.allclose(costs[0, chosen], designs.costs[0, chosen], rtol=1e-7, atol=0):
            designs = Designs(designs.layouts, costs).front(chosen)
        costs, layouts = designs.costs, space.whole(designs.layouts)
        front = Front(
            column_names("sigma", self.case.quantities),
            in_column_units(self.case, costs),
            costs[:, chosen].mean(axis=1),
            layouts,
            port_names=space.port_names(layouts),
        )
        note: str | None
        if space.pattern:
            bound, note = None, f"only layouts in the form of a {space.pattern} were searched"
        elif plan.every_layout is None:
            found = end.bound if np.isfinite(end.bound) else plan.bound
            bound, note = self._bound(number(found), front.scores[0])
        else:
            bound, note = self._bound(float(front.scores[0]), front.scores[0])
            if space.free:
                note = f"every one of the {len(plan.every_layout)} choices of sites was tried"
        if designs is not end.archive:
            bound, note = None, "the run began in an earlier release; start it again for a bound"
        compromise = self.evaluate(space.layout(layouts[0]))
        goal_design = first_true(np.all(3 * costs <= 1, axis=1))
        doubts = self.doubts(compromise.layout)
        return SearchResult(front, compromise, bound, note, goal_design, doubts)

    def _bound(self, bound: float | None, score: float) -> tuple[float | None, str | None]:
        """The bound if it stands, and why it is missing or far below the score."""
        if bound is None:
            return None, "the places left for ports are too small to work out a lower bound"
        if bound > score * (1 + 1e-9):
            return None, (
                "the pressure model changes too sharply over the shield to work out a lower bound. "
                "Look for ripples in the table's figure"
            )
        if self.case.survive_failures:
            return bound, (
                "the best possible score is probably well above this bound. The bound assumes that "
                "an average port is lost, and the score assumes that the most useful one is"
            )
        if score < 1.05 * bound:
            return bound, None
        if self._has_field:
            return bound, (
                "the layout is probably much nearer the best possible than this bound suggests. "
                "The bound is cautious whenever the case has pressure.errors.field_percent"
            )
        return bound, (
            "the layout is probably nearer the best possible than this bound suggests. The bound "
            "is cautious where a few ports do most of the work"
        )
