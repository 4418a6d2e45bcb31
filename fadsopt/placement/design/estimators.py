"""A layout's errors under each estimator, as multiples of what the goals allow."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from jaxtyping import Float

from fadsopt.errors import InputError
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case, flight_remedy
from fadsopt.placement.objectives.budget import Budget
from fadsopt.placement.objectives.combining import combine
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.objectives.cramer_rao.evaluation import budget_of
from fadsopt.placement.objectives.cramer_rao.samples import TrajectorySamples
from fadsopt.placement.objectives.cramer_rao.unaided import UnaidedTrial
from fadsopt.placement.objectives.residual.evaluation import FILTER_KNOWS
from fadsopt.placement.objectives.residual.linear_covariance import LinearCovarianceCost
from fadsopt.placement.objectives.residual.objective import ResidualObjective
from fadsopt.placement.requirements import Estimator
from fadsopt.placement.search.options import SearchOptions
from fadsopt.workers.pool import Workers

TimesGoal = Float[np.ndarray, " quantity"]
"""3σ over the goal. Up to 1 meets it."""
TIE = 2.0
"""A measured error that is within this many standard errors of its goal ties with it."""


class Measured(NamedTuple):
    """The standard errors are 0 for a σ that is computed, and NaN where there is one flight."""

    times_goal: TimesGoal
    standard_errors: np.ndarray

    @property
    def upper(self) -> TimesGoal:
        """The most that the errors may well be."""
        return np.asarray(self.times_goal + TIE * np.nan_to_num(self.standard_errors))

    @property
    def verdicts(self) -> list[str]:
        lower = self.times_goal - TIE * np.nan_to_num(self.standard_errors)
        return [
            "met" if most <= 1 else "tie" if least <= 1 else "missed"
            for least, most in zip(lower, self.upper, strict=True)
        ]


class Judge(Protocol):
    """One estimator. With `lose_one`, each figure is for the worst loss of a port."""

    @property
    def takes_as_known(self) -> str: ...

    @property
    def check_machs(self) -> list[float] | None:
        """Where its worst error is looked for; None if it is judged on its mean along the entry."""
        ...

    @property
    def likely_margin(self) -> float:
        """About how far `Measured.upper` will be above a prediction, as a factor."""
        ...

    def predicted(self, layout: Layout, lose_one: bool) -> TimesGoal:
        """Quick, and free of chance."""
        ...

    def measured(self, layout: Layout, lose_one: bool) -> Measured:
        """What `evaluate` would find."""
        ...

    def budget(self, layout: Layout, lose_one: bool) -> Budget: ...


def can_fly(case: Case) -> bool:
    return all(scenario.mission for scenario in case.scenarios)


def chosen_estimator(case: Case) -> Estimator:
    """The one that the case names, or else the best that it describes."""
    named = case.requirements.estimator
    if named is Estimator.FILTER and not can_fly(case):
        raise InputError(
            f'{case.source}: use requirements.estimator = "aided", since "filter" needs, in the '
            f"case and in each scenario, {flight_remedy(case.model)}"
        )
    return named or (Estimator.FILTER if can_fly(case) else Estimator.AIDED)


class OneReading:
    """The Cramér-Rao objective, told what `estimator` would be told."""

    check_machs, likely_margin = None, 1.0

    def __init__(self, case: Case, estimator: Estimator | None, samples: TrajectorySamples) -> None:
        self._case = replace(case, requirements=replace(case.requirements, estimator=estimator))
        self._samples = samples.told(self._case)
        self._is_flown = estimator is case.requirements.estimator

    @property
    def takes_as_known(self) -> str:
        return self._samples.given.in_words(self._case)

    def _cost(self, layout: Layout, lose_one: bool) -> CramerRaoCost:
        cost = CramerRaoCost.of(self._case, layout.transducers, self._samples)
        return replace(cost, lose_one=lose_one)

    def predicted(self, layout: Layout, lose_one: bool) -> TimesGoal:
        return np.asarray(3 * self._cost(layout, lose_one).costs(layout.ports[None])[0])

    def measured(self, layout: Layout, lose_one: bool) -> Measured:
        predicted = self.predicted(layout, lose_one)
        if not self._is_flown:
            return Measured(predicted, np.zeros_like(predicted))
        factors, doubt, _ = UnaidedTrial.of(self._case, self._samples, layout)
        return Measured(predicted * factors, predicted * factors * doubt * (factors > 1))

    def budget(self, layout: Layout, lose_one: bool) -> Budget:
        cost = self._cost(layout, lose_one)
        return budget_of(self._case, cost, cost.readings(layout.ports[None]))


class WholeEntry:
    """The Kalman filter: linearised to predict, and flown over simulated entries to measure.

    It is linearised once, for the ports of `most_classes`. A smaller layout leaves some unread.
    """

    takes_as_known = FILTER_KNOWS

    def __init__(
        self, case: Case, options: SearchOptions, workers: Workers, most_classes: tuple[str, ...]
    ) -> None:
        self._case, self._classes = case, most_classes
        self.objective = ResidualObjective(case, options, workers)

    @property
    def likely_margin(self) -> float:
        """The rms of n errors is good to 1/√2n. A flight's draws share its IMU and its air, so they
        count for less than their number."""
        runs = self._case.residual
        if runs.single_draw or runs.flights < 2:
            return 1.0
        return float(1 + TIE / np.sqrt(2 * runs.flights * np.sqrt(runs.draws)))

    @property
    def check_machs(self) -> list[float]:
        return list(np.unique(np.concatenate(self.objective.fresh.machs))[::-1].tolist())

    @cached_property
    def linear(self) -> LinearCovarianceCost:
        return self.objective.linear_cost(self._classes)

    def budget(self, layout: Layout, lose_one: bool) -> Budget:
        vacant, slots = dict(enumerate(self._classes)), []
        for kind in layout.transducers:
            slots.append(next(slot for slot, its in vacant.items() if its == kind))
            del vacant[slots[-1]]
        ports, read = np.zeros((len(self._classes), 2)), np.eye(len(self._classes))[slots]
        ports[slots] = layout.ports
        kept = read.sum(axis=0) - (read if lose_one else 0 * read[:1])
        return LinearCovarianceCost(replace(self.linear.scoring, kept=kept)).budget(ports)

    def predicted(self, layout: Layout, lose_one: bool) -> TimesGoal:
        case, models = self._case, self.budget(layout, lose_one).models
        sigmas = np.sqrt(np.stack([model.variances({}) for model in models], axis=-1))
        worst = combine(sigmas, case.weights, case.worst_case).max(axis=(0, 2))
        return np.asarray(3 * worst / case.goals)

    def measured(self, layout: Layout, lose_one: bool) -> Measured:
        """The standard error is by the jackknife over flights. A few flights may agree by chance,
        so it is never less than if every run were independent."""
        cost = self.objective.flown_cost(layout.transducers)
        residuals = cost.residuals(layout.ports[None], lose_one, self.objective.workers)
        whole, flights = cost.excess(residuals)[0], residuals.shape[3]
        if flights < 2 or not np.isfinite(whole).all():
            return Measured(whole, np.full(3, np.nan))
        others = [cost.excess(np.delete(residuals, each, axis=3))[0] for each in range(flights)]
        least = whole / np.sqrt(2 * flights * self._case.residual.draws)
        return Measured(whole, np.maximum(np.std(others, axis=0) * np.sqrt(flights - 1), least))
