"""Which port counts are possible, what each further one gains, and where to stop."""

from collections.abc import Mapping
from typing import Any

from fadsopt.errors import InputError, NoSolutionError
from fadsopt.ranges import MAX_PORTS

from .case import Case
from .objectives.protocol import Objective
from .requirements import Estimator
from .results import SearchResult
from .search.patterns import space_of
from .search.space import DesignSpace


def tabulate(answers: Mapping[int, SearchResult | str]) -> list[dict[str, Any]]:
    """A row for each count, from its answer or the reason that it has none.

    `gain_percent` is the fall in score from one port fewer. `trend` is the 1/√N curve through the
    largest count's score: independent errors tend to it, which is why there is no sharp knee.
    """
    scores = {
        n: found.compromise.score for n, found in answers.items() if isinstance(found, SearchResult)
    }
    last, rows = max(scores), []
    for count, answer in answers.items():
        found = answer if isinstance(answer, SearchResult) else None
        score, before = scores.get(count), scores.get(count - 1)
        rows.append(
            {
                "ports": count,
                "score": score,
                "lower_bound": found and found.lower_bound,
                "gain_percent": 100 * (1 - score / before) if score and before else None,
                "trend": (scores[last] or 0) * (last / count) ** 0.5,
                **(found.compromise.objectives if found else {}),
                "meets_goals": bool(found and found.goal_design is not None),
                "note": found.bound_note if found else answer,
            }
        )
    return rows


def recommend(rows: list[dict[str, Any]], min_gain_percent: float) -> int | None:
    """The first count after which one more port gains less; None if the range ends too soon."""
    for row in rows:
        if row["gain_percent"] is not None and row["gain_percent"] < min_gain_percent:
            return int(row["ports"]) - 1
    return None


def space_for(
    case: Case, count: int, objective: type[Objective], pattern: str | None = None
) -> DesignSpace:
    """Raises `InputError` for a count that makes no sense, `NoSolutionError` if it cannot fit."""
    fewest = objective.fewest_ports(case) + case.survive_failures
    if not fewest <= count <= MAX_PORTS:
        reason = " with survive_failures = 1" if case.survive_failures else ""
        if case.requirements.estimator is Estimator.PRESSURES:
            reason += " with p∞ unknown"
        raise InputError(
            f"{count} ports will not do: the {objective.name} objective{reason} takes {fewest} "
            f"to {MAX_PORTS}."
        )
    space = space_of(case.limits, case.classes(count), pattern)
    try:
        space.require_room()
    except NoSolutionError as error:
        raise NoSolutionError(f"{case.source}: {error}") from None
    return space


def spaces_for(
    case: Case, counts: range, objective: type[Objective]
) -> tuple[dict[int, DesignSpace], dict[int, Exception]]:
    """The space of each count that has one, and why the others have none. Raises if none has."""
    spaces, refused = {}, dict[int, Exception]()
    for count in counts:
        try:
            spaces[count] = space_for(case, count, objective)
        except (InputError, NoSolutionError) as error:
            refused[count] = error
    if not spaces:
        raise refused[counts[-1]]
    return spaces, refused


def min_gain_range(rows: list[dict[str, Any]], recommended: int) -> tuple[float, float]:
    """The count stays recommended while the least gain is above the first and up to the second."""
    gains = {row["ports"]: row["gain_percent"] for row in rows if row["gain_percent"] is not None}
    earlier = [gain for count, gain in gains.items() if count <= recommended]
    return max(gains[recommended + 1], 0.0), min(earlier, default=100.0)
