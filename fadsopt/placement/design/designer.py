"""Makes a decision, and gathers all that an engineer needs to check it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.evaluation import named
from fadsopt.placement.objectives.cramer_rao.objective import CramerRaoObjective
from fadsopt.placement.objectives.cramer_rao.truth import OtherTruth, scores_by_draw
from fadsopt.placement.port_count import gains
from fadsopt.placement.quantities import Quantities, columns, factors
from fadsopt.placement.requirements import Estimator
from fadsopt.placement.search.driver import CheckpointStore
from fadsopt.placement.search.options import SearchOptions
from fadsopt.placement.search.patterns import PATTERNS
from fadsopt.placement.search.space import DesignSpace
from fadsopt.workers.pool import Workers
from fadsopt.workers.threads import meanwhile

from .choice import Choice, Chooser
from .demands import CONFUSION, MISSED, SIGMAS, part
from .estimators import Judge, Measured, OneReading, WholeEntry, can_fly, chosen_estimator
from .finder import Finder
from .floors import floors
from .record import Decision
from .sources import in_words

_STARTS = 64  # screened layouts that a search keeps to descend from
_UNCHECKED = 1e3  # a missed error of this many goals only stands for "no limit"


def design_options(seed: int) -> SearchOptions:
    """One layout is wanted and no front, so nothing is bred."""
    options = SearchOptions.of(CramerRaoObjective.name, None, seed=seed)
    return replace(options, population=_STARTS, generations=0)


class Designer:
    """Sets up each estimator that the case describes. `spaces` has one for each port count."""

    def __init__(
        self, case: Case, spaces: Mapping[int, DesignSpace], seed: int, workers: Workers
    ) -> None:
        self.case, self.spaces, self.workers = case, spaces, workers
        self.estimator, self.options = (
            chosen_estimator(case),
            design_options(seed).among(case.quantities),
        )
        self.objective = CramerRaoObjective(case, self.options, workers)
        named, samples = case.requirements.estimator, self.objective.samples
        self.reading = OneReading(case, named, samples)
        aided = Estimator.AIDED if named is Estimator.PRESSURES else named
        self.judges: dict[Estimator, Judge] = {
            Estimator.AIDED: OneReading(case, aided, samples),
            Estimator.PRESSURES: OneReading(case, Estimator.PRESSURES, samples),
        }
        self.filter, self._unflown = None, list[str]()
        try:
            if can_fly(case):
                self.filter = WholeEntry(case, self.options, workers, spaces[max(spaces)].classes)
                self.judges = {Estimator.FILTER: self.filter, **self.judges}
        except InputError as error:
            if self.estimator is Estimator.FILTER:
                raise
            self._unflown = [f"The filter is not shown, because it cannot be flown: {error}"]

    def ignores(self, key: str) -> bool:
        unflown = not self.filter or self.filter.objective.ignores(key)
        return not key.startswith("requirements") and unflown and self.objective.ignores(key)

    def cautions(self) -> list[str]:
        flown = self.filter.objective.cautions() if self.filter else []
        return self.objective.cautions() + flown + self._unflown

    def decide(self, store: CheckpointStore | None, truth: OtherTruth | None) -> Decision:
        finder, judge = (
            Finder(self.objective, self.spaces, self.workers, store),
            self.judges[self.estimator],
        )
        with meanwhile(lambda: judge is self.filter and self.filter.linear):
            accurate = finder.most_accurate()
        chooser = Chooser(self.case, finder, judge, accurate)
        choice = chooser.choose()
        layout, lose_one = choice.layout, chooser.loses_one(choice.ask)
        fewest, unmet = chooser.fewest_for_each_reason(), floors(chooser, choice, self.reading)
        rivals, patterns = self._patterns(chooser, choice, truth)
        asked, budget = self.case.requirements, judge.budget(layout, lose_one).rows()
        grounds = {
            "meets_requirements": not unmet and set(choice.measured.verdicts) == {"met"},
            "requirements": {
                "estimator": str(self.estimator),
                "failure": str(asked.failure),
                "most_missed": asked.most_missed,
                "most_confusion": asked.most_confusion,
            },
            "chosen_for": {
                "reason": choice.reason,
                "goals": [each.name for each in choice.ask.kept(self.case.quantities)],
                "failure": str(choice.ask.failure),
                "hedged": choice.ask.watches_faults,
                "without_one_port": lose_one,
            },
            "fewest": fewest,
            "floors": unmet,
            "symmetric": chooser.is_symmetric(layout),
            "estimators": [
                _estimator_row(
                    name,
                    self.case.quantities,
                    each,
                    choice.measured if each is judge else each.measured(layout, lose_one),
                )
                for name, each in self.judges.items()
            ],
            "estimator_budget": in_words(budget, self.case, layout, self.objective.samples),
            "counts": _count_rows(chooser),
            "patterns": patterns,
        }
        evaluation = self.objective.evaluate(layout)
        if truth:
            on_truth = truth.errors(layout, self.options.chosen)
            evaluation = replace(evaluation, details={**evaluation.details, "truth": on_truth})
        return Decision(evaluation, rivals, grounds)

    def _patterns(
        self, chooser: Chooser, choice: Choice, truth: OtherTruth | None
    ) -> tuple[dict[str, Layout], list[dict[str, Any]]]:
        """The plain patterns' layouts, and a row for each pattern."""
        count, ask, rivals = len(choice.layout), choice.ask, chooser.best_patterns(choice)
        draws = scores_by_draw(
            self.case, self.objective.samples, [choice.layout, *rivals.values()], self.options.seed
        )
        wins = dict(zip(rivals, np.mean(draws[0] < draws[1:] * (1 - 1e-9), axis=1), strict=True))

        def row(name: str) -> dict[str, Any]:
            layout, found = rivals[name], self.objective.evaluate(rivals[name])
            return {
                "score": found.score,
                **found.objectives,
                **{k: v for k, v in found.details["faults"].items() if k != "ports"},
                "does_as_well": chooser.meets(layout, ask),
                "meets_requirements": ask == chooser.asked and chooser.meets(layout, ask),
                "design_better_percent": 100 * float(wins[name]),
                **({"truth": truth.errors(layout, self.options.chosen)} if truth else {}),
                "layout": [
                    {"name": name, "y_m": y, "z_m": z, "transducer": kind}
                    for name, (y, z), kind in zip(
                        layout.names, layout.ports, layout.transducers, strict=True
                    )
                ],
            }

        return rivals, [
            {"name": name, **row(name), "alternative": row(other) if other in rivals else None}
            if name in rivals
            else {
                "name": name,
                "score": None,
                "note": f"no {name} of {count} ports fits the limits",
            }
            for name in PATTERNS
            for other in [f"{name}_alternative"]
        ]


def _estimator_row(
    name: Estimator, quantities: Quantities, judge: Judge, measured: Measured
) -> dict[str, Any]:
    names = [each.name for each in quantities]
    return {
        "name": str(name),
        "takes_as_known": judge.takes_as_known,
        "check_mach": judge.check_machs,
        "times_goal": named(names, measured.times_goal),
        "standard_errors": named(names, measured.standard_errors),
        "verdicts": dict(zip(names, measured.verdicts, strict=True)),
    }


def _count_rows(chooser: Chooser) -> list[dict[str, Any]]:
    """For each count, its layout of least score."""
    rows, lose_one = gains(chooser.scores), bool(chooser.case.survive_failures)
    quantities = chooser.case.quantities
    units, names = chooser.case.goals * factors(quantities), [each.name for each in quantities]
    for row, layout in zip(rows, chooser.accurate.values(), strict=True):
        figures = chooser.finder.figures(layout, lose_one)
        missed = np.where(part(figures, MISSED) < _UNCHECKED, part(figures, MISSED), np.inf)
        row |= named(columns("sigma", quantities), part(figures, SIGMAS) * units)
        row |= named(columns("missed", quantities), missed * units)
        row["confusion"] = float(figures[CONFUSION])
        row["times_goal"] = named(names, chooser.predicted(layout, lose_one))
    return rows
