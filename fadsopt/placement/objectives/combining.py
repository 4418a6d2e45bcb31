"""One cost from those of several scenarios."""

from typing import Any

import numpy as np
from jaxtyping import Float


def combine(costs: Any, weights: Any, worst_case: bool) -> Any:
    """Over scenarios, on the last axis: the weighted mean, or each cost's own worst."""
    return costs.max(axis=-1) if worst_case else costs @ weights / weights.sum()


def scenario_shares(costs: np.ndarray, weights: np.ndarray, worst_case: bool) -> np.ndarray:
    """What `combine` multiplies each scenario's cost by."""
    if worst_case:
        return np.asarray(np.eye(len(weights))[costs.argmax(axis=-1)])
    return np.broadcast_to(weights / weights.sum(), costs.shape)


def worst_loss_shares(
    costs: Float[np.ndarray, "loss 3 scenario"], weights: np.ndarray, worst_case: bool
) -> Float[np.ndarray, "loss 3 scenario"]:
    """`scenario_shares` for each cost's worst loss of a port, and 0 for the other losses."""
    worst = combine(costs, weights, worst_case).argmax(axis=0) == np.arange(len(costs))[:, None]
    return np.asarray(scenario_shares(costs, weights, worst_case) * worst[..., None])
