"""Whether a layout meets its goals, and what its score means, in words for the engineer."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import hypot
from typing import Any

from .evaluation import Evaluation
from .quantities import ALWAYS, SYMBOLS, Quantity, columns, with_goals, with_sigmas
from .results import SearchResult

_COUNTS = ("no", "one", "two", "three", "four", "five", "six")
_NOISE = "may be chance: it is under two standard errors. Raise residual.flights to tell."
_EARLIER_RELEASE = (
    "An earlier release made this result. It stored no warnings and no error budget, and it knew "
    "no errors that ports share, which favours clusters of ports. Run it again before you drill."
)


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def how_many(document: Mapping[str, Any]) -> str:
    """Of goals, in words."""
    return _COUNTS[len(with_goals(document["goals"]))]


def worst_points(record: Mapping[str, Any]) -> str:
    """Where in an envelope each σ of an evaluation is greatest."""
    places: dict[str, list[str]] = {}
    for each in with_sigmas(record["worst"]):
        row = record["worst"][each.sigma]
        place = (
            "{speed_ms:.0f} m/s, {altitude_m:z.0f} m, α {alpha_deg:z.0f}° and β {beta_deg:z.0f}°"
        )
        size = "no limit" if row["value"] is None else f"{3 * row['value']:.3g}{each.unit}"
        places.setdefault(place.format(**{k: x or 0 for k, x in row.items()}), []).append(
            f"{size} in {each.symbol}"
        )
    found = "; ".join(f"{listed(sizes)}, at {place}" for place, sizes in places.items())
    return f"Goals are judged on the mean. At its worst, 3σ is {found}."


def result_warnings(evaluation: Evaluation, stored: Sequence[str]) -> list[str]:
    """A search's warnings, with one more for a result that is too old to have kept any."""
    return [*stored, *([] if "budget" in evaluation.details else [_EARLIER_RELEASE])]


def proviso(warnings: Sequence[str]) -> str:
    """What has to follow "meets the goals"."""
    count = "the warning" if len(warnings) == 1 else f"the {len(warnings)} warnings"
    return f", but read {count}" if warnings else ""


@dataclass(frozen=True, eq=False)
class Verdict:
    """An evaluation, held against the goals in its case's `document`."""

    evaluation: Evaluation
    document: Mapping[str, Any]

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return with_goals(self.document["goals"])

    @property
    def goals(self) -> list[float]:
        """At 3σ, each in its own unit."""
        return [self.document["goals"][each.key] for each in self.quantities]

    @property
    def limits(self) -> list[float]:
        """The greatest value that each objective can have where its goal is met."""
        if self.limits_decide:
            return [goal / 3 for goal in self.goals]
        return [self._filter_limit()[0]] * 3

    @property
    def limits_decide(self) -> bool:
        """Whether to be within `limits` is to meet the goals: so it is if the objectives are σ."""
        return ALWAYS[0].sigma in self.evaluation.objectives

    @property
    def limits_label(self) -> str:
        return "limit: goal ÷ 3" if self.limits_decide else "limit: needed, but not enough"

    @property
    def entry_columns(self) -> tuple[str, ...]:
        """Those of `along_trajectory` that hold each quantity's 1σ error."""
        return columns("sigma" if self.limits_decide else "rms", self.quantities)

    @property
    def _entry(self) -> Sequence[Mapping[str, Any]]:
        return self.evaluation.details["along_trajectory"]

    @property
    def flight(self) -> str:
        return "envelope" if "altitude_m" in self._entry[0] else "entry"

    @property
    def _checks(self) -> Counter[str]:
        """How many points of the entry each scenario is judged at."""
        return Counter(row["scenario"] for row in self._entry)

    @property
    def _worst_case(self) -> bool:
        return bool(self.document["robust"]["combine"] == "worst")

    def _filter_limit(self) -> tuple[float, str]:
        """The most that a filter's mean worst error can be of a goal that it meets, and its form.

        The mean of the greatest of n errors is at most the root of their summed mean squares, and
        each rms is at most a third of the goal. Where scenarios are averaged, each may err at
        another check, and only the plain sum of the rms bounds that root.
        """
        checks = max(self._checks.values())
        if len(self._checks) > 1 and not self._worst_case:
            return checks / 3, f"{checks}/3"
        return checks**0.5 / 3, f"√{checks}/3"

    def _misses(self) -> dict[str, float] | None:
        """Three σ over the goal, for each quantity that misses it; None if that is not known."""
        values, remedies = self.evaluation.objectives, self.evaluation.details.get("remedies")
        if remedies:
            return {each["quantity"]: each["times_goal"] for each in remedies}
        if self.evaluation.meets_goals:
            return {}
        if not self.limits_decide or None in values.values():
            return None
        each = zip(self.quantities, values.values(), self.limits, strict=True)
        return {x.name: value / most for x, value, most in each if value and value > most}

    def rows(self) -> list[dict[str, Any]]:
        """For each quantity: its goal, 3σ as a mean and at the worst point, and if it is met."""
        misses, rows = self._misses(), []
        for k, ((name, symbol, _, unit, _), value) in enumerate(
            zip(self.quantities, self.evaluation.objectives.values(), strict=True)
        ):
            along = [row[self.entry_columns[k]] for row in self._entry]
            rows.append(
                {
                    "name": name,
                    "symbol": symbol,
                    "unit": unit,
                    "goal": self.goals[k],
                    "mean": 3 * value if value and self.limits_decide else None,
                    "worst": None if None in along else 3 * max(along),
                    "met": None if misses is None else name not in misses,
                    "times_goal": misses.get(name) if misses else None,
                }
            )
        return rows

    def sentence(self, subject: str, warnings: Sequence[str]) -> str:
        """The verdict on a layout, which `subject` names."""
        evaluation, every = self.evaluation, f"all {how_many(self.document)} goals"
        if evaluation.score is None:
            return f"{subject} has no score, and so does not meet the goals."
        if evaluation.meets_goals:
            text = f"{subject} meets {every} at 3σ{proviso(warnings)}.{self._peaks()}"
        elif misses := self._misses():
            # Rounded to 1.00, a near miss would read as a pass.
            times = [f"{max(x, 1.01):.2f} in {SYMBOLS[name]}" for name, x in misses.items()]
            goals = (
                every
                if len(misses) == len(self.goals)
                else f"{_COUNTS[len(misses)]} goal{'s' * (len(misses) > 1)}"
            )
            text = f"{subject} misses {goals} at 3σ, by a factor of {listed(times)}."
        else:
            text = f"{subject} does not meet {every} at 3σ."
        return text if evaluation.feasible else f"{text} It is not feasible."

    def shortfalls(self) -> list[str]:
        """To follow "the layout": that it misses the goals, or cannot detect a fault."""
        found = [] if self.evaluation.meets_goals else ["misses the goals"]
        if not (faults := self.evaluation.details.get("faults")):
            return found
        missed = [faults[key] for key in columns("missed")]
        if None in missed:
            return [*found, "cannot detect a failed transducer at all"]
        times = [error / goal for error, goal in zip(missed, self.goals, strict=False)]
        if max(times) > self.document["requirements"]["most_missed"]:
            k = times.index(max(times))
            moved = f"{ALWAYS[k].symbol} by {missed[k]:.1f}{ALWAYS[k].unit}"
            found.append(f"cannot detect a fault that moves {moved}")
        return found

    def _peaks(self) -> str:
        """A goal that is met on average may still be missed on part of the entry."""
        pairs = list(zip(self.entry_columns, self.goals, strict=True))
        over = sum(any(3 * row[key] > goal for key, goal in pairs) for row in self._entry)
        if not over:
            return ""
        points = f"{len(self._entry)} points of the {self.flight}"
        return f" That is on average: {over} of {points} miss a goal."

    def _scope(self) -> str:
        """What the objectives are taken over, where that is not plain."""
        text = ""
        if len(self._checks) > 1:
            how = "worst" if self._worst_case else "weighted mean"
            text += f" Each objective is the {how} of the {len(self._checks)} scenarios."
        if self.document["ports"]["survive_failures"]:
            text += " Each is for the worst loss of one port."
        return text

    def assumptions(self) -> list[str]:
        """What is taken as known, and what is covered. Release 0.2 kept none of it."""
        details = self.evaluation.details
        if "takes_as_known" not in details:
            return []
        covered = [details["judged_part"], *details["ruled_out"]]
        return [
            f"It takes as known {details['takes_as_known']}.",
            " ".join(each["text"] for each in covered),
            *([worst_points(details)] if self.flight == "envelope" else []),
            *details["model_notes"],
        ]

    def basis(self, quantities: Sequence[str]) -> list[str]:
        """What is particular to this result."""
        symbols = [each.symbol for each in self.quantities if each.name in quantities]
        scope = (
            f" The score counts {listed(symbols)} alone." * (len(symbols) < len(self.goals))
            + self._scope()
        )
        return [*filter(None, [scope.strip()]), *self.assumptions()]

    def score_meaning(self, quantities: Sequence[str]) -> list[str]:
        """What the score is, what score a layout needs, and why that score is not enough."""
        counted = listed([SYMBOLS[name] for name in quantities])
        if self.limits_decide:
            what = (
                "Each objective is a σ: the least error that one reading of the ports allows (the "
                f"Cramér-Rao bound), averaged over the {self.flight}. The score is σ ÷ goal"
            )
            needed = (
                "A goal is met when 3σ is within it, so a layout that meets them all scores at "
                "most 1/3 = 0.333."
            )
        else:
            what = (
                "Each objective is a Kalman filter's worst error over the check Mach numbers, "
                "divided by the goal and averaged over simulated flights. The score is that"
            )
            most, form = self._filter_limit()
            needed = (
                "A goal is met when three times the root-mean-square (rms) error is within it at "
                f"every check, so a layout that meets all three scores at most {form} = {most:.3g}."
            )
        what += f", as a mean over {counted}." if len(quantities) > 1 else f", for {counted} alone."
        what += f" Lower is better.{self._scope()}"
        reasons = []
        if len(quantities) > 1:
            reasons.append("a small error in one quantity can hide a large one in another")
        if others := [each.symbol for each in self.quantities if each.name not in quantities]:
            reasons.append(f"the score leaves out {listed(others)}, where the goal still counts")
        if not self.limits_decide:
            reasons.append("a mean error does not bound the rms error")
        return [what, f"{needed} Such a score is not enough to pass: {', and '.join(reasons)}."]


def _within_noise(*pair: Evaluation) -> bool:
    """Whether two scores from simulated flights differ by less than twice their standard error."""
    errors = (each.details.get("standard_errors", {}).get("score") or 0 for each in pair)
    first, second = (each.score or 0 for each in pair)
    return abs(first - second) < 2 * hypot(*errors)


def search_headlines(
    found: SearchResult,
    baseline: Evaluation | None,
    document: Mapping[str, Any],
    warnings: Sequence[str],
) -> list[str]:
    """The verdict on a search's compromise, and then its score."""
    best = found.compromise
    subject = f"The best-scoring layout of {len(best.layout)} ports"
    verdict = Verdict(best, document).sentence(subject, warnings)
    if found.goal_design is None and (found.lower_bound or 0) > 1 / 3:
        verdict += (
            f" By the lower bound, no feasible layout of this count meets all {how_many(document)}."
        )
    elif found.goal_design is None:
        verdict += f" No design on the front meets all {how_many(document)}."
    elif not best.meets_goals:
        verdict += f" Design {found.goal_design + 1} of the front meets all{proviso(warnings)}."
    score = f"It scores {best.score:#.4g}; lower is better."
    if best.score and baseline and baseline.score:
        change = 100 * (best.score / baseline.score - 1)
        score += f" That is {abs(change):.1f}% {'above' if change > 0 else 'below'} the "
        score += f"{len(baseline.layout)}-port baseline"
        score += "." if baseline.feasible else ", which is not feasible."
        if _within_noise(best, baseline):
            score += f" The difference {_NOISE}"
    return [verdict, score]


def comparison_headlines(
    designs: Mapping[str, Evaluation], document: Mapping[str, Any], warnings: Sequence[str]
) -> list[str]:
    """The verdict on each layout with the limits that it breaks, and then which scores best."""
    lines = []
    for name, design in designs.items():
        lines.append(Verdict(design, document).sentence(name, warnings))
        lines += [f"  - {violation}" for violation in design.violations]
    scores = {name: each.score for name, each in designs.items() if each.score and each.feasible}
    if len(designs) > 1 and scores:
        best, *others = sorted(scores, key=scores.__getitem__)
        among = "" if len(scores) == len(designs) else " of those that are feasible"
        lines.append(f"{best} has the best score{among}, {scores[best]:#.4g}; lower is better.")
        if others and _within_noise(designs[best], designs[others[0]]):
            lines[-1] += f" Its lead over {others[0]} {_NOISE}"
    return lines
