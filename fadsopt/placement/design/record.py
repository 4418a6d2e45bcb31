"""A decision as it is kept."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.evaluation import Evaluation

GROUNDS = (
    "meets_requirements",
    "requirements",
    "chosen_for",
    "fewest",
    "floors",
    "symmetric",
    "estimators",
    "estimator_budget",
    "counts",
    "patterns",
)


@dataclass(frozen=True, eq=False)
class Decision:
    """The chosen layout as `evaluate` judges it, the plain patterns' layouts by name, and the
    `grounds`: what `fadsopt design --json` prints besides the evaluation."""

    evaluation: Evaluation
    rivals: Mapping[str, Layout]
    grounds: Mapping[str, Any]
