"""One layout, judged: what every objective reports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fadsopt.physics.geometry.layout import Layout


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A layout's three `objectives`, by column name, and its `score`; None where there is none.

    `violations` says why a layout is not `feasible`. `meets_goals` is judged at 3σ. `details`
    holds the rest of what `fadsopt evaluate --json` prints.
    """

    objective: str
    layout: Layout
    objectives: Mapping[str, float | None]
    score: float | None
    violations: tuple[str, ...]
    meets_goals: bool
    details: Mapping[str, Any]

    @property
    def feasible(self) -> bool:
        return not self.violations

    def to_dict(self) -> dict[str, Any]:
        return {
            "objective": self.objective,
            "ports": len(self.layout),
            **self.objectives,
            "score": self.score,
            "feasible": self.feasible,
            "violations": list(self.violations),
            "meets_goals": self.meets_goals,
            **self.details,
        }


def number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def named(names: Sequence[str], values: Any) -> dict[str, float | None]:
    return dict(zip(names, map(number, values), strict=True))


def port_losses(
    layout: Layout,
    chosen: np.ndarray,
    intact: np.ndarray,
    without: np.ndarray,
    reported: Callable[[np.ndarray], Mapping[str, float | None]],
) -> list[dict[str, Any]]:
    """What losing each port costs, from the costs of the whole layout and of each remainder."""
    whole = number(intact[chosen].mean())
    return [
        {
            "name": name,
            **reported(costs),
            "score": number(costs[chosen].mean()),
            "increase_percent": whole and number(100 * (costs[chosen].mean() / whole - 1)),
        }
        for name, costs in zip(layout.names, without, strict=True)
    ]
