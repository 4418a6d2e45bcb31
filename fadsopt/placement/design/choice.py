"""The fewest ports that meet each requirement, and the layout that meets them all."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import compress
from itertools import count as counter

import numpy as np

from fadsopt.errors import NoSolutionError
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.case import Case
from fadsopt.placement.port_count import gains, recommend
from fadsopt.placement.quantities import ALWAYS, Quantities, Quantity
from fadsopt.placement.requirements import Failure
from fadsopt.placement.results import nothing_found
from fadsopt.placement.search.patterns import PATTERNS
from fadsopt.placement.search.space import DesignSpace
from fadsopt.ranges import MIN_GAIN_PERCENT

from .demands import CONFUSION, MISSED, SIGMAS, Demands, no_limits, part
from .estimators import Judge, Measured, TimesGoal
from .finder import Finder

SAME_MERIT = 1.01
"""A symmetric layout is taken if its merit is within this factor of the best."""

_RESTARTS = 3  # of the search for the layout that is drilled, and for its rivals
_WITHIN_REACH = 1.02  # no search can meet the goals if the best score is further off than this
_MOST_TRIALS = 3  # layouts that are flown


@dataclass(frozen=True)
class Ask:
    """Some of the requirements: whether each goal must hold, and about a failure."""

    goals: tuple[bool, ...]
    failure: Failure

    def kept(self, quantities: Quantities) -> list[Quantity]:
        return list(compress(quantities, self.goals))

    @property
    def watches_faults(self) -> bool:
        return self.failure in (Failure.DETECT, Failure.ISOLATE)


NO_GOALS: tuple[bool, ...] = ()


@dataclass(frozen=True, eq=False)
class Choice:
    """`layout` meets `ask`, which is as much of the requirements as any count can meet.

    `reason` is "requirements", or "diminishing_returns" if they would do with fewer ports.
    """

    layout: Layout
    ask: Ask
    reason: str
    measured: Measured


class Chooser:
    """Decides with one estimator as the `judge`.

    The judge's predictions choose, and its measurement checks the choice. A goal counts as met only
    if the measurement would show that, so each prediction is multiplied by a `margin`. It starts as
    a guess, each measurement corrects it, and the choice is made again if that changes it.
    """

    def __init__(self, case: Case, finder: Finder, judge: Judge, accurate: dict[int, Layout]):
        if not accurate:
            raise nothing_found(case, finder.spaces[max(finder.spaces)])
        self.case, self.finder, self.judge, self.accurate = case, finder, judge, accurate
        self.asked = Ask((True,) * len(case.goals), case.requirements.failure)
        self.margin = np.full(len(case.goals), judge.likely_margin)
        self._searches, self._tried = counter(), set[tuple[object, ...]]()
        self._predicted = cache(self._predict)
        self.fewest = cache(self._fewest)
        hardy = bool(case.survive_failures)
        self.scores = {
            n: float(part(finder.figures(x, hardy), SIGMAS).mean()) for n, x in accurate.items()
        }
        self.diminishing_returns = recommend(gains(self.scores), MIN_GAIN_PERCENT)

    def loses_one(self, ask: Ask) -> bool:
        return bool(self.case.survive_failures) or ask.failure is Failure.SURVIVE

    def _predict(self, ports: bytes, classes: tuple[str, ...], lose_one: bool) -> TimesGoal:
        layout = Layout(np.frombuffer(ports).reshape(-1, 2), transducers=classes)
        return self.judge.predicted(layout, lose_one)

    def predicted(self, layout: Layout, lose_one: bool) -> TimesGoal:
        return self._predicted(layout.ports.tobytes(), layout.transducers, lose_one)

    def times_goal(self, layout: Layout, lose_one: bool) -> TimesGoal:
        return self.margin * self.predicted(layout, lose_one)

    def _fault_limits(self, ask: Ask) -> np.ndarray:
        most, limits = no_limits(len(self.case.goals)), self.case.requirements
        if ask.watches_faults:
            part(most, MISSED)[: len(ALWAYS)] = limits.most_missed
        if ask.failure is Failure.ISOLATE:
            most[CONFUSION] = limits.most_confusion
        return most

    def demands(self, count: int, ask: Ask) -> Demands:
        """The search knows only the σ of one reading. The judge's errors are taken to be in
        proportion to those, and what it finds is then put to the judge."""
        most, best = self._fault_limits(ask), self.accurate[count]
        allowed = part(self.finder.figures(best), SIGMAS) / self.times_goal(best, False)
        part(most, SIGMAS)[:] = np.where(ask.goals or False, allowed, np.inf)
        return Demands(most, hedged=ask.watches_faults)

    def meets(self, layout: Layout, ask: Ask) -> bool:
        lose_one = self.loses_one(ask)
        if not Demands(self._fault_limits(ask)).met_by(self.finder.figures(layout, lose_one)):
            return False
        return not any(ask.goals) or bool(
            np.all(self.times_goal(layout, lose_one)[list(ask.goals)] <= 1)
        )

    def _within_reach(self, count: int, ask: Ask) -> bool:
        spare = count - self.finder.objective.fewest_ports(self.case)
        isolates = ask.failure is Failure.ISOLATE and self.case.requirements.most_confusion < 1
        if spare < isolates + (ask.failure is not Failure.NONE):
            return False
        # No layout has a lower score than the most accurate one. A goal that is not asked for may
        # have an error as large as it likes, so the score then says nothing.
        best = self.times_goal(self.accurate[count], bool(self.case.survive_failures))
        return ask.goals != self.asked.goals or bool(best.mean() <= _WITHIN_REACH)

    def search(
        self, ask: Ask, spaces: dict[str, DesignSpace | None], restarts: int = 1
    ) -> dict[str, Layout]:
        """In each space that there is. Searches come in a fixed order, so a number names each."""
        present = {name: space for name, space in spaces.items() if space}
        if not present:
            return {}
        demands = self.demands(len(next(iter(present.values())).classes), ask)
        purpose = f"search{next(self._searches)}"
        return self.finder.meeting(purpose, present, demands, self.loses_one(ask), restarts)

    def _symmetric(self, count: int) -> DesignSpace | None:
        return None if self.case.limits.symmetric else self.finder.variant(count, None)

    def _can_meet(self, count: int, ask: Ask) -> bool:
        def met() -> bool:
            return any(self.meets(layout, ask) for layout in self.finder.known(count))

        if not self._within_reach(count, ask):
            return False
        attempt = count, ask, any(ask.goals) and self.margin.round(2).tobytes()
        if not met() and attempt not in self._tried:
            self._tried.add(attempt)
            spaces = {"free": self.finder.spaces[count], "symmetric": self._symmetric(count)}
            self.search(ask, spaces)
        return met()

    def _fewest(self, ask: Ask) -> int | None:
        """The least count at which a layout is found that meets the ask."""
        parts = [Ask(ask.goals, Failure.NONE)] * (
            any(ask.goals) and ask.failure is not Failure.NONE
        )
        if any(ask.goals) and ask.watches_faults:
            parts.append(Ask(NO_GOALS, ask.failure))
        elif ask.failure is Failure.ISOLATE:
            parts.append(Ask(NO_GOALS, Failure.DETECT))
        least = max((self.fewest(each) or np.inf for each in parts), default=0)
        # One more port never makes a σ worse, so the most ports show whether any count will do.
        if any(ask.goals) and not parts and not self._can_meet(max(self.accurate), ask):
            return None
        for count in self.accurate:
            if count >= least and self._can_meet(count, ask):
                return count
        return None

    def fewest_for_each_reason(self) -> dict[str, int | None]:
        return {
            "diminishing_returns": self.diminishing_returns,
            "goals": self.fewest(Ask(self.asked.goals, Failure.NONE)),
            "detect": self.fewest(Ask(NO_GOALS, Failure.DETECT)),
            "isolate": self.fewest(Ask(NO_GOALS, Failure.ISOLATE)),
        }

    def _lesser_asks(self) -> Iterator[Ask]:
        """The requirements, and then ever less of them. The last asks nothing."""
        yield (ask := self.asked)
        weaker = {Failure.ISOLATE: Failure.DETECT, Failure.DETECT: Failure.NONE}
        while ask.watches_faults and not self.fewest(Ask(NO_GOALS, ask.failure)):
            ask = replace(ask, failure=weaker[ask.failure])
        yield ask
        best = self.times_goal(self.accurate[max(self.accurate)], bool(self.case.survive_failures))
        if not self.fewest(Ask(self.asked.goals, Failure.NONE)):
            yield (
                ask := replace(
                    ask, goals=tuple((best <= 1).tolist()) if best.min() <= 1 else NO_GOALS
                )
            )
        if ask.failure is Failure.SURVIVE:
            yield replace(ask, failure=Failure.NONE)
        yield replace(ask, goals=NO_GOALS)
        yield Ask(NO_GOALS, Failure.NONE)

    def merit(self, layout: Layout, ask: Ask) -> float:
        figures = self.finder.figures(layout, self.loses_one(ask))
        return float(self.demands(len(layout), ask).merits(figures).mean())

    def is_symmetric(self, layout: Layout) -> bool:
        return not replace(self.case.limits, symmetric=True).violations(layout)

    def _best_layout(self, count: int, ask: Ask) -> Layout:
        self.search(ask, {"free": self.finder.spaces[count]}, _RESTARTS)
        self.search(ask, {"symmetric": self._symmetric(count)}, _RESTARTS)
        good = [layout for layout in self.finder.known(count) if self.meets(layout, ask)]
        good.sort(key=lambda layout: self.merit(layout, ask))
        near = [x for x in good if self.merit(x, ask) <= SAME_MERIT * self.merit(good[0], ask)]
        return next(filter(self.is_symmetric, near), good[0])

    def best_patterns(self, choice: Choice) -> dict[str, Layout]:
        """The best of each pattern by score. Where that falls short of what the choice meets,
        another of the pattern may not, and is then given as its "alternative"."""
        count, ask = len(choice.layout), choice.ask
        spaces = {name: space for name in PATTERNS if (space := self.finder.variant(count, name))}
        best = self.finder.most_accurate_in(spaces, _RESTARTS) if spaces else {}
        others = self.search(ask, {k: spaces[k] for k in best if not self.meets(best[k], ask)})
        return best | {f"{k}_alternative": x for k, x in others.items() if self.meets(x, ask)}

    def _count(self) -> tuple[int, Ask, str]:
        ask, count = next((ask, n) for ask in self._lesser_asks() if (n := self.fewest(ask)))
        if ask != self.asked and not (any(ask.goals) or ask.watches_faults):
            # Nothing that is left says how accurate is enough.
            knee = self.diminishing_returns or max(self.accurate)
            if knee >= count and self._can_meet(knee, ask):
                return knee, ask, "diminishing_returns"
        return count, ask, "requirements"

    def choose(self) -> Choice:
        for trials_left in reversed(range(_MOST_TRIALS)):
            count, ask, reason = self._count()
            layout, lose_one = self._best_layout(count, ask), self.loses_one(ask)
            measured = self.judge.measured(layout, lose_one)
            if not np.isfinite(measured.times_goal).all():
                raise NoSolutionError(
                    f"{self.case.source}: the filter diverged with the chosen {count} ports. Run "
                    "`fadsopt simulate --dispersed` and `fadsopt reconstruct` to see where."
                )
            # The last trial leaves the margin as it was, so that the counts agree with the choice.
            if trials_left:
                self.margin = measured.upper / self.predicted(layout, lose_one)
                self.fewest.cache_clear()
            if self._count() == (count, ask, reason) and self.meets(layout, ask):
                break
        return Choice(layout, ask, reason, measured)
