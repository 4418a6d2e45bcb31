"""The Cramér-Rao costs of a whole population, and their gradients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from fadsopt.placement.case import Case
from fadsopt.placement.objectives.combining import combine
from fadsopt.placement.search.cost import STEP
from fadsopt.sensors.ports import PortErrors

from .covariance import covariances, variances
from .samples import TrajectorySamples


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
        samples, errors = samples or TrajectorySamples.of(case), case.nominal.errors_for(classes)
        return cls(samples, errors, case.goals, bool(case.survive_failures), case.worst_case)

    def rows(self, layouts: np.ndarray) -> Float[np.ndarray, "unknown layout port sample"]:
        flat = self.samples.sensitivities(layouts.reshape(-1, 2), self.errors)
        return flat.reshape(len(flat), *layouts.shape[:2], -1)

    def by_loss(
        self, covariance: np.ndarray, observed: np.ndarray
    ) -> Float[np.ndarray, "layout loss 3"]:
        """The costs that `covariances` imply; infinite if any sample leaves anything unobserved."""
        means = np.sqrt(variances(covariance)) @ self.samples.averaging
        costs = np.moveaxis(combine(means, self.samples.weights, self.worst_case), 0, -1)
        return np.where(np.expand_dims(observed.all(axis=(0, 3)), -1), costs / self.goals, np.inf)

    def costs(self, layouts: np.ndarray) -> np.ndarray:
        def part(rows: slice) -> np.ndarray:
            found = covariances(self.rows(layouts[rows]), self.samples.prior, self.lose_one)
            return np.asarray(self.by_loss(*found).max(axis=1))

        return np.concatenate([part(rows) for rows in self._parts(layouts)])

    def descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        parts = [self._descent(layouts[rows], weights[rows]) for rows in self._parts(layouts, 3)]
        costs, gradients = map(np.concatenate, zip(*parts, strict=True))
        return costs, gradients

    def _parts(self, layouts: np.ndarray, copies: int = 1) -> list[slice]:
        """As many layouts as fill one compiled batch, which also keeps the work in the cache."""
        size = max(self.samples.batch // (copies * layouts.shape[1]), 1)
        return [slice(start, start + size) for start in range(0, len(layouts), size)]

    def _descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Moving a port changes σₖ by −d(Pₖ·h)² / 2σₖ, where h is the port's row of R^(-1/2) H.

        The change in h is a forward difference. It reuses the compiled sensitivities, whereas
        reverse mode takes longer to compile than the whole search takes to run.
        """
        shifts = STEP * np.array([[0, 0], [1, 0], [0, 1]])[:, None, None]
        rows, *shifted = np.split(self.rows(np.concatenate(layouts + shifts)), 3, axis=1)
        averaging = self.samples.averaging
        covariance, observed = covariances(rows, self.samples.prior, self.lose_one)
        costs = self.by_loss(covariance, observed)

        # Each cost has its own worst loss, and its own worst scenario.
        each, cost, lost = np.arange(len(layouts))[:, None], np.arange(3), costs.argmax(axis=1)
        active = covariance[cost, :, each, lost]
        sigmas = np.sqrt(active[:, cost, cost])
        shares = self.samples.weights / self.samples.weights.sum()
        if self.worst_case:
            shares = np.eye(len(shares))[(sigmas @ averaging).argmax(axis=-1)]
        leverage = (weights / self.goals)[..., None] * (shares @ averaging.T) / sigmas
        projected = np.einsum("lkjs,jlps->lkps", active, rows) * leverage[:, :, None]
        if self.lose_one:
            projected[each, cost, lost] = 0
        pull = np.einsum("lkjs,lkps->jlps", active, projected)
        changes = [np.einsum("jlps,jlps->lp", pull, moved - rows) for moved in shifted]
        return costs.max(axis=1), -np.stack(changes, axis=-1) / STEP
