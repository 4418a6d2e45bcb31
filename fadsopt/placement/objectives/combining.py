"""One cost from those of several scenarios."""

from typing import Any


def combine(costs: Any, weights: Any, worst_case: bool) -> Any:
    """Over scenarios, on the last axis: the weighted mean, or each cost's own worst."""
    return costs.max(axis=-1) if worst_case else costs @ weights / weights.sum()
