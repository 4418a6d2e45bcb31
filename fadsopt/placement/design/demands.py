"""The requirements as limits on a layout's figures, and a cost that leads a search to meet them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import expit

from fadsopt.placement.objectives.combining import scenario_shares
from fadsopt.placement.objectives.cramer_rao.correlation import CorrelatedReadings
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.objectives.cramer_rao.faults import DETECTABLE, LinearEstimate

Figures = Float[np.ndarray, "layout figure"]
"""For each quantity, over its goal: the σ, the missed error, and the rise in σ if the table's error
shapes are `SHAPES_TIMES` as large as the estimator takes them to be. Then the confusion."""
SIGMAS, MISSED, RISE, CONFUSION = 0, 1, 2, -1

# A search goes where the stated errors are least, which is where they are most likely understated.
# So a hedged merit has two more terms. A port with little leverage on its own fault has little on
# an error of the table at that place too; and the table's shapes are only estimates.
MISSED_WEIGHT, SHAPES_TIMES = 0.1, 2.0

# Breaking a limit multiplies the costs, so any layout that keeps it is better. Faults come first.
_BREACH = (1, 4, 0, 4)
_STEEPNESS = (1, 1, 1, 4)  # confusion has only a tenth to move in
_PULL, _RAMP = 2.0, 0.015  # of a limit on a descent, and the margin over which that sets in
_SOFT_MAXIMUM = 30  # a power: the descent spreads its effort over the ports that are nearly worst
_TINY = 1e-12


def part(figures: np.ndarray, which: int) -> np.ndarray:
    """A view of `SIGMAS`, `MISSED` or `RISE`."""
    count = figures.shape[-1] // 3
    return figures[..., which * count : (which + 1) * count]


def _each(by_part: tuple[int, ...], figures: np.ndarray) -> np.ndarray:
    return np.repeat(by_part, [*[figures.shape[-1] // 3] * 3, 1])


def no_limits(quantities: int) -> np.ndarray:
    return np.full(3 * quantities + 1, np.inf)


class Demands(NamedTuple):
    """The greatest value of each of the `Figures`, which is infinite where nothing is asked.

    What is left to choose goes by the merit, which is the score unless it is `hedged`.
    """

    most: Float[np.ndarray, " figure"]
    hedged: bool = False

    def met_by(self, figures: Figures) -> np.ndarray:
        return np.asarray(np.all(figures <= self.most, axis=-1) & np.isfinite(figures).all(-1))

    def merits(self, figures: Figures) -> Float[np.ndarray, "layout quantity"]:
        hedge = MISSED_WEIGHT * part(figures, MISSED) + part(figures, RISE) if self.hedged else 0
        return np.asarray(part(figures, SIGMAS) + hedge)

    def excess(self, figures: Figures) -> Figures:
        """Above 0 where a limit is broken."""
        asked = np.isfinite(self.most)
        return np.where(
            asked,
            _each(_STEEPNESS, figures) * np.log(figures / np.where(asked, self.most, 1)),
            -np.inf,
        )

    def costs(self, figures: Figures) -> Float[np.ndarray, "layout quantity"]:
        excess = self.excess(figures)
        penalty = np.sum(
            _each(_BREACH, figures) * (excess > 0) + _PULL * excess.clip(0), axis=-1, keepdims=True
        )
        return np.asarray(self.merits(figures) * (1 + penalty))


def _by_loss(
    estimate: LinearEstimate, lose_one: bool
) -> Float[np.ndarray, "layout quantity loss sample"]:
    added = estimate.leverage**2 if lose_one else 0.0
    return np.moveaxis(np.sqrt(estimate.variances[..., None] + added), 1, -1)


def _soft_maximum(values: np.ndarray, axes: tuple[int, ...]) -> np.ndarray:
    """The slopes of a smooth stand-in for the greatest |value|."""
    sizes = np.abs(values)
    shares = (sizes / (sizes.max(axes, keepdims=True) + 1e-300)) ** _SOFT_MAXIMUM
    return np.asarray(np.sign(values) * shares / (shares.sum(axes, keepdims=True) + 1e-300))


class _Understated(NamedTuple):
    """The table's own error shapes, what 1σ of each does, and each σ if they are larger."""

    shapes: Float[np.ndarray, "layout sample port shape"]
    effects: Float[np.ndarray, "layout sample quantity shape"]
    sigmas: Float[np.ndarray, "layout sample quantity"]

    @classmethod
    def of(
        cls, readings: CorrelatedReadings, estimate: LinearEstimate, first: int
    ) -> "_Understated":
        shapes = readings.sensitivities.shapes[first:].transpose(1, 3, 2, 0)
        effects = estimate.gains @ shapes
        added = (SHAPES_TIMES**2 - 1) * np.sum(effects**2, axis=-1)
        return cls(shapes, effects, np.sqrt(estimate.variances + added))


@dataclass(frozen=True, eq=False)
class DemandCost:
    """A `SmoothCostFunction`: the merits, made worse by each limit that is broken.

    The costs jump at a limit, so `descent` gives the gradient of a smooth stand-in: the logarithm
    of the merit, plus a ramp that rises at each limit.
    """

    accuracy: CramerRaoCost
    demands: Demands

    @property
    def _first_table_shape(self) -> int:
        return len(self.accuracy.samples.shared_sources(self.accuracy.errors))

    def _solved(self, readings: CorrelatedReadings) -> tuple[LinearEstimate, _Understated, Figures]:
        cost = self.accuracy
        estimate = LinearEstimate.of(readings, cost.samples)
        larger = _Understated.of(readings, estimate, self._first_table_shape)
        errors = (
            cost.overall(_by_loss(estimate, cost.lose_one)).max(axis=-1),
            cost.overall(estimate.missed.mT),
            cost.overall((larger.sigmas - np.sqrt(estimate.variances)).mT),
        )
        confusion = cost.overall(estimate.confusion).clip(0, 1)
        figures = np.column_stack([*(each / cost.goals for each in errors), confusion]).clip(_TINY)
        return estimate, larger, np.where(estimate.observed[:, None], figures, np.inf)

    def figures(self, layouts: np.ndarray) -> Figures:
        parts = (self.accuracy.readings(layouts[rows]) for rows in self.accuracy.parts(layouts))
        return np.vstack([self._solved(readings)[2] for readings in parts])

    def costs(self, layouts: np.ndarray) -> np.ndarray:
        return self.demands.costs(self.figures(layouts))

    def descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = self.accuracy.parts(layouts, 3)
        with np.errstate(invalid="ignore", divide="ignore"):  # a blind layout has no gradient
            found = [self._descent(layouts[rows], weights[rows]) for rows in parts]
        costs, gradients = map(np.concatenate, zip(*found, strict=True))
        return costs, gradients

    def _by_sample(self, values: np.ndarray) -> np.ndarray:
        """The slopes of `CramerRaoCost.overall`."""
        cost, averaging = self.accuracy, self.accuracy.samples.averaging
        shares = scenario_shares(values @ averaging, cost.samples.weights, cost.worst_case)
        return np.asarray(shares @ averaging.T)

    def _pulls(self, figures: Figures, weights: np.ndarray) -> Figures:
        """The stand-in's slopes by the figures, with each error in its own unit."""
        demands = self.demands
        pulls = (
            _PULL * _each(_STEEPNESS, figures) * expit(demands.excess(figures) / _RAMP) / figures
        )
        weights = weights / np.sum(weights * demands.merits(figures), axis=1, keepdims=True)
        part(pulls, SIGMAS)[:] += weights
        part(pulls, MISSED)[:] += demands.hedged * MISSED_WEIGHT * weights
        part(pulls, RISE)[:] += demands.hedged * weights
        return np.asarray(pulls / np.append(np.tile(self.accuracy.goals, 3), 1))

    def _descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The chain rule, backwards: `on_x` is the stand-in's slope by x."""
        cost = self.accuracy
        readings, changes = cost.moving_readings(layouts)
        estimate, larger, figures = self._solved(readings)
        pulls = self._pulls(figures, weights)

        sigmas = _by_loss(estimate, cost.lose_one)
        on_losses = part(pulls, SIGMAS)[..., None] * _soft_maximum(cost.overall(sigmas), (-1,))
        on_squares = np.moveaxis(on_losses[..., None] * self._by_sample(sigmas) / sigmas / 2, -1, 1)
        on_missed = part(pulls, MISSED)[:, None] * self._by_sample(estimate.missed.mT).mT
        on_leverage = DETECTABLE * on_missed[..., None] * _soft_maximum(estimate.leverage, (-1,))
        if cost.lose_one:
            on_leverage += 2 * on_squares * estimate.leverage
        on_confusion = pulls[:, CONFUSION, None] * self._by_sample(estimate.confusion)
        on_likeness = on_confusion[..., None, None] * _soft_maximum(estimate.likeness, (-2, -1))

        stated = np.sqrt(estimate.variances)
        on_rise = part(pulls, RISE)[:, None] * self._by_sample((larger.sigmas - stated).mT).mT
        on_variances = on_squares.sum(axis=-1) + on_rise * (1 / larger.sigmas - 1 / stated) / 2
        on_effects = (SHAPES_TIMES**2 - 1) * (on_rise / larger.sigmas)[..., None] * larger.effects
        *on_sensitivities, on_places = estimate.pull_back(
            readings, on_variances, on_effects @ larger.shapes.mT, on_leverage, on_likeness
        )
        on_shapes = estimate.gains.mT @ on_effects
        on_sensitivities[1][self._first_table_shape :] += on_shapes.transpose(3, 0, 2, 1)
        return self.demands.costs(figures), changes.along(on_sensitivities, on_places)
