"""What a search finds for one port count."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fadsopt.errors import NoSolutionError
from fadsopt.notebook import dataframe, html_summary

from .case import Case
from .evaluation import Evaluation
from .search.space import DesignSpace

if TYPE_CHECKING:
    from pandas import DataFrame


def error_columns(names: tuple[str, ...]) -> list[str]:
    return [f"standard_error_{name}" for name in (*names, "score")]


@dataclass(frozen=True, eq=False)
class Front:
    """The designs that no other beats in every objective. `scores` has their scores, best first.

    `objectives` has a column for each of `names`, and `layouts` has shape (design, port, 2).
    A residual front has `standard_errors`, of the objectives and then of the score. Where
    ports are chosen from sites, `port_names` has the sites' names for each design.
    """

    names: tuple[str, ...]
    objectives: np.ndarray
    scores: np.ndarray
    layouts: np.ndarray
    standard_errors: np.ndarray | None = None
    port_names: tuple[tuple[str, ...], ...] | None = None

    def __len__(self) -> int:
        return len(self.scores)

    def __repr__(self) -> str:
        best = f", best_score={self.scores[0]:.4g}" if len(self) else ""
        return f"Front(designs={len(self)}, ports={self.layouts.shape[1]}{best})"

    def _repr_html_(self) -> str:
        values = zip(self.objectives, self.scores, strict=True)
        rows = [
            {"design": number, **dict(zip(self.names, objectives, strict=True)), "score": score}
            for number, (objectives, score) in enumerate(values, 1)
        ]
        return html_summary(f"Pareto front of {self.layouts.shape[1]} ports", rows=rows)

    def columns(self) -> dict[str, Any]:
        """Those of front.csv: the objectives, the score, and each port's position."""
        columns = {**dict(zip(self.names, self.objectives.T, strict=True)), "score": self.scores}
        for number, (y, z) in enumerate(self.layouts.transpose(1, 2, 0), 1):
            columns |= {f"y{number}_m": y, f"z{number}_m": z}
        if self.standard_errors is not None:
            columns |= dict(zip(error_columns(self.names), self.standard_errors.T, strict=True))
        sites = enumerate(zip(*self.port_names or (), strict=True), 1)
        return columns | {f"site{number}": np.array(names) for number, names in sites}

    def to_dataframe(self) -> "DataFrame":
        """The `columns`, with a row for each design. It needs pandas."""
        return dataframe(self.columns())


@dataclass(frozen=True, eq=False)
class SearchResult:
    """The front and its compromise. `goal_design` is the first design that meets the goals.

    `cautions` are about the compromise, and join the warnings of the run.
    """

    front: Front
    compromise: Evaluation
    lower_bound: float | None
    bound_note: str | None
    goal_design: int | None
    cautions: tuple[str, ...] = ()


def nothing_found(case: Case, space: DesignSpace) -> NoSolutionError:
    return NoSolutionError(
        f"{case.source}: found no {space.pattern or 'layout'} of {len(space.classes)} ports that keeps to [ports] and "
        "observes alpha, beta and q throughout. There may be no room: reduce min_spacing_m, relax "
        "the other limits, check range_pa, or change the number of ports."
    )


def first_true(flags: np.ndarray) -> int | None:
    return int(flags.argmax()) if flags.any() else None
