"""The residual objective (Dutta Eq. 31): the EKF's worst error over the check Mach numbers.

Each objective is the mean of that worst error over dispersed flights and draws of the ports'
errors, divided by its goal. Every layout meets the same flights and draws.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from jaxtyping import Float

from fadsopt.placement.case import Case
from fadsopt.placement.objectives.combining import combine
from fadsopt.workers.pool import SERIAL, Workers
from fadsopt.workers.threads import in_threads

from .ensemble import Ensemble
from .prepared_filter import PreparedFilter

Residuals = Float[np.ndarray, "layout loss scenario flight draw check 3"]


def _residuals(
    layouts: np.ndarray, draws: int, lost: np.ndarray, prepared: PreparedFilter
) -> np.ndarray:
    return prepared.residuals(layouts, draws, lost)


@dataclass(frozen=True, eq=False)
class MonteCarloCost:
    """The full filter as a `CostFunction`, with no gradient. The lists are by scenario."""

    filters: list[list[PreparedFilter]]
    machs: list[np.ndarray]
    draws: int
    weights: np.ndarray
    goals: np.ndarray
    lose_one: bool
    worst_case: bool

    @classmethod
    def of(cls, case: Case, ensemble: Ensemble, classes: Sequence[str]) -> "MonteCarloCost":
        """For layouts whose ports have these transducer classes, in order."""
        scenarios = zip(case.scenarios, ensemble.flights, ensemble.machs, strict=True)
        filters = [
            in_threads(
                partial(
                    PreparedFilter.of,
                    errors=scenario.errors_for(classes),
                    machs=machs,
                    true_model=scenario.model,
                ),
                flights,
            )
            for scenario, flights, machs in scenarios
        ]
        return cls(
            filters,
            ensemble.machs,
            1 if case.residual.single_draw else case.residual.draws,
            case.weights,
            case.goals,
            bool(case.survive_failures),
            case.worst_case,
        )

    def residuals(
        self, layouts: np.ndarray, lose_one: bool, workers: Workers = SERIAL
    ) -> Residuals:
        """Every error. The loss axis has length 1, or with `lose_one` counts the lost port."""
        lost = np.arange(layouts.shape[1]) if lose_one else np.array([-1])
        return self.residuals_without(layouts, lost, workers)

    def residuals_without(
        self, layouts: np.ndarray, lost: np.ndarray, workers: Workers
    ) -> Residuals:
        """The loss axis runs over the ports in `lost`, where −1 stands for none."""
        runs = np.repeat(layouts, len(lost), axis=0)
        task = partial(_residuals, runs, self.draws, np.tile(lost, len(layouts)))
        filters = [prepared for flights in self.filters for prepared in flights]
        run = in_threads if workers.serial else workers.map
        found = run(task, filters, "Filtering flights")
        shape = len(layouts), len(lost), len(self.filters), -1, *found[0].shape[1:]
        return np.stack(found, axis=1).reshape(shape)

    def by_flight(self, residuals: Residuals) -> Float[np.ndarray, "layout loss flight 3"]:
        """Each flight's costs, whose mean is the objective; infinite if any run diverged."""
        worst = np.moveaxis(np.abs(residuals).max(axis=-2).mean(axis=-2) / self.goals, 2, -1)
        diverged = ~np.isfinite(worst).all(axis=(2, 3, 4), keepdims=True)
        if self.worst_case:
            scenario = worst.mean(axis=2, keepdims=True).argmax(axis=-1, keepdims=True)
            worst = np.take_along_axis(worst, scenario, axis=-1)
        return np.asarray(combine(np.where(diverged, np.inf, worst), self.weights, self.worst_case))

    def samples(self, residuals: Residuals) -> Float[np.ndarray, "layout flight 3"]:
        """`by_flight`, for the loss that is worst for each cost."""
        costs = self.by_flight(residuals)
        loss = costs.mean(axis=2, keepdims=True).argmax(axis=1, keepdims=True)
        return np.take_along_axis(costs, loss, axis=1)[:, 0]

    def costs(self, layouts: np.ndarray) -> np.ndarray:
        return np.asarray(self.samples(self.residuals(layouts, self.lose_one)).mean(axis=1))

    def excess(self, residuals: Residuals) -> Float[np.ndarray, "layout 3"]:
        """Three times the RMS error over each goal, at the worst check. Up to 1 meets the goal."""
        rms = np.moveaxis(np.sqrt(np.mean(residuals**2, axis=(3, 4))), 2, -1)
        return np.max(3 * combine(rms, self.weights, self.worst_case) / self.goals, axis=(1, 2))


def standard_error(samples: np.ndarray) -> np.ndarray:
    """Of the mean over the first axis; NaN with one flight, or after a divergence."""
    if len(samples) < 2 or not np.isfinite(samples).all():
        return np.full(samples.shape[1:], np.nan)
    return np.asarray(samples.std(axis=0, ddof=1) / np.sqrt(len(samples)))


def standard_errors(samples: Float[np.ndarray, "flight 3"], chosen: np.ndarray) -> np.ndarray:
    """Of one layout's three objectives, and of its score."""
    return standard_error(np.column_stack([samples, samples[:, chosen].mean(axis=1)]))
