"""The requirements as limits on a layout's figures, and a cost that leads a search to meet them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import expit

from fadsopt.placement.objectives.combining import scenario_shares
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.objectives.cramer_rao.faults import DETECTABLE, LinearEstimate

Figures = Float[np.ndarray, "layout 7"]
"""Three σ and three missed errors, each over its goal, and the confusion."""
SIGMAS, MISSED, CONFUSION = slice(0, 3), slice(3, 6), 6

# Breaking a limit multiplies the costs, so any layout that keeps it is better. Faults come first.
_BREACH = np.array([1, 1, 1, 4, 4, 4, 4])
_STEEPNESS = np.array([1, 1, 1, 1, 1, 1, 4])  # confusion has only a tenth to move in
_PULL, _RAMP = 2.0, 0.015  # of a limit on a descent, and the margin over which that sets in
_SOFT_MAXIMUM = 30  # a power: the descent spreads its effort over the ports that are nearly worst


class Demands(NamedTuple):
    """The greatest value of each of the `Figures`, which is infinite where nothing is asked.

    What is left to choose goes by the merit: the score, plus `hedge` times the missed errors'.
    """

    most: Float[np.ndarray, "7"]
    hedge: float = 0.0

    def met_by(self, figures: Figures) -> np.ndarray:
        return np.asarray(np.all(figures <= self.most, axis=-1) & np.isfinite(figures).all(-1))

    def merits(self, figures: Figures) -> Float[np.ndarray, "layout 3"]:
        return np.asarray(figures[..., SIGMAS] + self.hedge * figures[..., MISSED])

    def excess(self, figures: Figures) -> Figures:
        """Above 0 where a limit is broken."""
        asked = np.isfinite(self.most)
        return np.where(
            asked, _STEEPNESS * np.log(figures / np.where(asked, self.most, 1)), -np.inf
        )

    def costs(self, figures: Figures) -> Float[np.ndarray, "layout 3"]:
        excess = self.excess(figures)
        penalty = np.sum(_BREACH * (excess > 0) + _PULL * excess.clip(0), axis=-1, keepdims=True)
        return np.asarray(self.merits(figures) * (1 + penalty))


def _by_loss(estimate: LinearEstimate, lose_one: bool) -> Float[np.ndarray, "layout 3 loss sample"]:
    added = estimate.leverage**2 if lose_one else 0.0
    return np.moveaxis(np.sqrt(estimate.variances[..., None] + added), 1, -1)


def _soft_maximum(values: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """The slopes of a smooth stand-in for the greatest |value|."""
    sizes = np.abs(values)
    shares = (sizes / (sizes.max(axes, keepdims=True) + 1e-300)) ** _SOFT_MAXIMUM
    return np.asarray(np.sign(values) * shares / (shares.sum(axes, keepdims=True) + 1e-300))


@dataclass(frozen=True, eq=False)
class DemandCost:
    """A `SmoothCostFunction`: the merits, made worse by each limit that is broken.

    The costs jump at a limit, so `descent` gives the gradient of a smooth stand-in: the logarithm
    of the merit, plus a ramp that rises at each limit.
    """

    accuracy: CramerRaoCost
    demands: Demands

    def _figures(self, estimate: LinearEstimate) -> Figures:
        cost = self.accuracy
        sigmas = cost.overall(_by_loss(estimate, cost.lose_one)).max(axis=-1)
        missed = cost.overall(estimate.missed.mT)
        confusion = cost.overall(estimate.confusion).clip(1e-9, 1)
        figures = np.column_stack([sigmas / cost.goals, missed / cost.goals, confusion])
        return np.where(estimate.observed[:, None], figures, np.inf)

    def figures(self, layouts: np.ndarray) -> Figures:
        cost = self.accuracy
        parts = (cost.readings(layouts[rows]) for rows in cost.parts(layouts))
        return np.vstack([self._figures(LinearEstimate.of(x, cost.samples.prior)) for x in parts])

    def costs(self, layouts: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(
                self.demands.costs(self.figures(layouts)), nan=np.inf, posinf=np.inf
            )

    def descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = self.accuracy.parts(layouts, 3)
        with np.errstate(invalid="ignore"):
            found = [self._descent(layouts[rows], weights[rows]) for rows in parts]
        costs, gradients = map(np.concatenate, zip(*found, strict=True))
        return np.nan_to_num(costs, nan=np.inf, posinf=np.inf), gradients

    def _descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        readings, changes = self.accuracy.moving_readings(layouts)
        estimate = LinearEstimate.of(readings, self.accuracy.samples.prior)
        figures, demands = self._figures(estimate), self.demands
        pulls = _PULL * _STEEPNESS * expit(demands.excess(figures) / _RAMP) / figures
        weights = weights / np.sum(weights * demands.merits(figures), axis=1, keepdims=True)
        pulls[:, SIGMAS] += weights
        pulls[:, MISSED] += demands.hedge * weights
        *by_sensitivities, gradient = estimate.pull_back(readings, *self._pulls(estimate, pulls))
        return demands.costs(figures), gradient + changes.along(by_sensitivities)

    def _pulls(self, estimate: LinearEstimate, pulls: Figures) -> tuple[np.ndarray, ...]:
        """From the slopes by the figures, those by the variances, leverage and likeness."""
        cost, samples = self.accuracy, self.accuracy.samples

        def by_sample(values: np.ndarray) -> np.ndarray:
            """The slopes of `overall`."""
            shares = scenario_shares(values @ samples.averaging, samples.weights, cost.worst_case)
            return np.asarray(shares @ samples.averaging.T)

        sigmas = _by_loss(estimate, cost.lose_one)
        on_losses = (
            _soft_maximum(cost.overall(sigmas), (-1,)) * (pulls[:, SIGMAS] / cost.goals)[..., None]
        )
        on_squares = np.moveaxis(on_losses[..., None] * by_sample(sigmas) / (2 * sigmas), -1, 1)
        on_missed = by_sample(estimate.missed.mT).mT * (pulls[:, MISSED] / cost.goals)[:, None]
        on_leverage = DETECTABLE * on_missed[..., None] * _soft_maximum(estimate.leverage, (-1,))
        if cost.lose_one:
            on_leverage += 2 * on_squares * estimate.leverage
        on_confusion = by_sample(estimate.confusion) * pulls[:, CONFUSION, None]
        on_likeness = on_confusion[..., None, None] * _soft_maximum(estimate.likeness, (-2, -1))
        return on_squares.sum(axis=-1), on_leverage, on_likeness
