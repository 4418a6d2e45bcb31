"""The Cramér-Rao costs of a whole population, and their gradients."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from fadsopt.physics.geometry.forebody import places
from fadsopt.physics.pressure.model import PORT_BATCH
from fadsopt.placement.case import Case
from fadsopt.placement.objectives.combining import combine, scenario_shares
from fadsopt.placement.search.cost import STEP
from fadsopt.sensors.ports import PortErrors

from .correlation import CorrelatedReadings
from .covariance import covariances
from .samples import Sensitivities, TrajectorySamples

_MOST_READINGS = 2**19


@dataclass(frozen=True, eq=False)
class CramerRaoCost:
    """The mean over the samples of each σ from P = (HᵀR⁻¹H)⁻¹, divided by its goal.

    With `lose_one`, each cost is its worst over the loss of any one port.
    """

    samples: TrajectorySamples
    errors: PortErrors
    goals: np.ndarray
    lose_one: bool
    worst_case: bool

    @classmethod
    def of(
        cls, case: Case, classes: Sequence[str], samples: TrajectorySamples | None = None
    ) -> "CramerRaoCost":
        """For layouts whose ports have these transducer classes, in order."""
        samples = samples or TrajectorySamples.of(case)
        errors = samples.errors_for(case, classes)
        return cls(samples, errors, case.goals, bool(case.survive_failures), case.worst_case)

    def readings(self, layouts: np.ndarray) -> CorrelatedReadings:
        flat = self.samples.sensitivities(layouts.reshape(-1, 2), self.errors)
        by_layout = (x.reshape(len(x), *layouts.shape[:2], x.shape[-1]) for x in flat)
        lengths = self.errors.shared.field_length[0]
        lengths = lengths if np.ptp(lengths) else lengths[:1]
        points = places(self.samples.forebody, layouts)
        return CorrelatedReadings(points, Sensitivities(*by_layout), lengths)

    def overall(self, values: Float[np.ndarray, "... sample"]) -> np.ndarray:
        """The mean over each scenario's samples, and then over the scenarios or their worst."""
        means = values @ self.samples.averaging
        return np.asarray(combine(means, self.samples.weights, self.worst_case))

    def by_loss(
        self, covariance: np.ndarray, observed: np.ndarray
    ) -> Float[np.ndarray, "layout loss quantity"]:
        """The costs that `covariances` imply; infinite if any sample leaves anything unobserved."""
        costs = np.moveaxis(self.overall(np.sqrt(self.samples.variances(covariance))), 0, -1)
        return np.where(np.expand_dims(observed.all(axis=(0, 3)), -1), costs / self.goals, np.inf)

    def costs(self, layouts: np.ndarray) -> np.ndarray:
        def part(rows: slice) -> np.ndarray:
            found = covariances(
                self.readings(layouts[rows]).whitened(self.lose_one), self.samples.prior
            )
            return np.asarray(self.by_loss(*found).max(axis=1))

        return np.concatenate([part(rows) for rows in self.parts(layouts)])

    def descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = [self._descent(layouts[rows], weights[rows]) for rows in self.parts(layouts, 3)]
        costs, gradients = map(np.concatenate, zip(*parts, strict=True))
        return costs, gradients

    def parts(self, layouts: np.ndarray, copies: int = 1) -> list[slice]:
        """As many layouts as fill whole compiled batches, and keep the work in the cache."""
        samples = len(self.samples.owners)
        ports = min(PORT_BATCH * max(20 // samples, 1), _MOST_READINGS // samples)
        size = max(ports // (copies * layouts.shape[1]), 1)
        return [slice(start, start + size) for start in range(0, len(layouts), size)]

    def moving_readings(self, layouts: np.ndarray) -> tuple[CorrelatedReadings, "Changes"]:
        """The readings, and how each port's sensitivities change as it moves.

        That is a forward difference. It reuses their compiled program, whereas reverse mode takes
        longer to compile than the whole search takes to run.
        """
        shifts = STEP * np.array([[0, 0], [1, 0], [0, 1]])[:, None, None]
        together = self.readings(np.concatenate(layouts + shifts))
        here, *shifted = zip(*(np.split(x, 3, axis=1) for x in together.sensitivities), strict=True)
        points, *moved = np.split(together.places, 3)
        readings = CorrelatedReadings(points, Sensitivities(*here), together.lengths)
        return readings, Changes(here, shifted, (np.stack(moved, -1) - points[..., None])[:, :, 2:])

    def _descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With g = R⁻¹H Pₖ, moving a port changes σₖ by (½ gᵀ dR g − gᵀ dH Pₖ) / σₖ."""
        readings, changes = self.moving_readings(layouts)
        averaging, rows = self.samples.averaging, readings.whitened(self.lose_one)
        covariance, observed = covariances(rows, self.samples.prior)
        costs = self.by_loss(covariance, observed)

        # Each cost has its own worst loss, and its own worst scenario.
        each, cost, lost = (
            np.arange(len(layouts))[:, None],
            np.arange(len(self.goals)),
            costs.argmax(axis=1),
        )
        active = self.samples.spread(covariance)[cost, :, each, lost]
        sigmas = np.sqrt(self.samples.variances(covariance)[cost, each, lost])
        shares = scenario_shares(sigmas @ averaging, self.samples.weights, self.worst_case)
        leverage = (weights / self.goals)[..., None] * (shares @ averaging.T) / sigmas
        gains = readings.gains(np.einsum("lkjs,jlkps->lkps", active, rows[:, each, lost]))
        weighted = gains * leverage[:, :, None]
        *by_errors, by_places = readings.slopes(gains, weighted)
        pulls = [-np.einsum("lkjs,lkps->jlps", active, weighted), *by_errors]
        return costs.max(axis=1), changes.along(pulls, by_places)


class Changes(NamedTuple):
    """The `Sensitivities` of a population, and those after a `STEP` in y and after one in z.

    `rises` are what those steps do to x, if distances count it.
    """

    before: Sequence[np.ndarray]
    after: Sequence[Sequence[np.ndarray]]
    rises: Float[np.ndarray, "layout port x 2"]

    def along(
        self, slopes: Sequence[np.ndarray], by_places: np.ndarray
    ) -> Float[np.ndarray, "layout port 2"]:
        """The gradient of a function that has these slopes by the sensitivities and the places."""
        by_axis = [
            sum(
                np.einsum("jlps,jlps->lp", slope, new - old)
                for slope, new, old in zip(slopes, moved, self.before, strict=True)
            )
            for moved in self.after
        ]
        through_x = np.sum(by_places[..., 2:, None] * self.rises, axis=2)
        return np.asarray(by_places[..., :2] + (np.stack(by_axis, axis=-1) + through_x) / STEP)
