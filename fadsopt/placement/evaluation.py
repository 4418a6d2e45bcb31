"""One layout, judged: what every objective reports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Bool

from fadsopt.notebook import html_summary
from fadsopt.physics.geometry.forebody import Forebody, places
from fadsopt.physics.geometry.layout import Layout

_ONE_SITE = 0.2  # of the heat shield's radius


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
        """Whether there are no `violations`."""
        return not self.violations

    def __repr__(self) -> str:
        score = self.score and float(f"{self.score:.4g}")
        warned = f", warnings={len(said)}" if (said := self.details.get("warnings")) else ""
        return (
            f"Evaluation(ports={len(self.layout)}, score={score}, feasible={self.feasible}, "
            f"meets_goals={self.meets_goals}{warned})"
        )

    def _repr_html_(self) -> str:
        return html_summary(
            f"A layout of {len(self.layout)} ports",
            [f"Not feasible: {violation}." for violation in self.violations],
            [{**self.objectives, "score": self.score, "meets_goals": self.meets_goals}],
            self.details.get("warnings", ()),
        )

    def to_dict(self) -> dict[str, Any]:
        """What `fadsopt evaluate --json` prints."""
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


def table_checks(
    layout: Layout, forebody: Forebody, reading: Bool[np.ndarray, "sample port"]
) -> int:
    """How many independent checks on the pressure model are left at the worst sample.

    Three sites are spent on α, β and q, and each further one can show that the model is wrong.
    Ports close together meet the same error of the model, so they count as one site.
    """

    def sites(ports: np.ndarray) -> int:
        near = np.linalg.norm(ports[:, None] - ports, axis=-1) < _ONE_SITE * forebody.radius
        left, count = np.ones(len(ports), bool), 0
        while left.any():
            left &= ~near[np.argmax(left * (near & left).sum(axis=1))]
            count += 1
        return count

    points = places(forebody, layout.ports)
    return max(min(sites(points[row]) for row in np.unique(reading, axis=0)) - 3, 0)
