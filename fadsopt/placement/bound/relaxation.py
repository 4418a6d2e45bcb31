"""The convex relaxation behind the lower bound.

Information adds over ports, and the score Φ is convex in the total M and scales as M^(-1/2).
So for any M₀, with G = −∇Φ(M₀), every layout obeys

    Φ(M) ≥ Φ(M₀) · √(Φ(M₀) / 2D),   D = ⟨G, M⟩ = ⟨G, fixed⟩ + Σ over free ports of gain(port).

That is the tangent plane at the best multiple of M₀. This module finds a good M₀, as a mixture of
whole layouts; `certificate` bounds D from above.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from fadsopt.placement.limits import MIRROR
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.search.space import DesignSpace

Matrices = Float[np.ndarray, "*batch sample unknown unknown"]

_ROUNDS, _MIXING_STEPS = 40, 12


@dataclass(frozen=True, eq=False)
class Tangent:
    """Φ(M₀) and G, for a Φ that is nowhere above the true score."""

    score: float
    slope: Matrices

    def bound(self, greatest_gain: float) -> float:
        return float(self.score * np.sqrt(self.score / (2 * greatest_gain)))


class Relaxation:
    """Mixtures of layouts, improved by column generation over a set of candidate positions.

    `fixed_information` is that of the fixed ports and of the prior on p∞.
    """

    def __init__(self, cost: CramerRaoCost, space: DesignSpace, weights: np.ndarray) -> None:
        self.cost, self.space = cost, space
        samples, count = cost.samples, len(space.classes)
        self._weights = weights / cost.goals
        self._shares = np.tile(samples.weights / samples.weights.sum(), (3, 1))
        # The worst loss of one port is no better than the mean loss, which by Jensen's inequality
        # is no better than keeping this share of every port.
        self._kept = (count - 1) / count if cost.lose_one else 1.0

        self.fixed_information = np.zeros(
            (len(samples.averaging), samples.unknowns, samples.unknowns)
        )
        self.fixed_information[:, 3:, 3:] = samples.prior
        if fixed := len(space.limits.fixed):
            rows = samples.sensitivities(space.limits.fixed, self.cost.errors.take(slice(fixed)))
            self.fixed_information += self._kept * np.einsum("ips,jps->sij", rows, rows)
        self.layouts = np.zeros((0, space.free, 2))
        self.mixture, self._spread = np.zeros(0), np.zeros(self.fixed_information.size)
        self._columns = np.zeros((0, self.fixed_information.size))

    def _rows(self, points: np.ndarray, group: np.ndarray) -> list[np.ndarray]:
        """Sensitivities whose outer products sum to what a port of the group adds at each point.

        A symmetric layout's total is unchanged if each port is averaged with its mirror image.
        """
        errors = self.cost.errors.take(len(self.space.limits.fixed) + int(group[0]))
        views = [points, points * MIRROR] if self.space.limits.symmetric else [points]
        share = np.sqrt(self._kept / len(views))
        return [share * self.cost.samples.sensitivities(view, errors) for view in views]

    def _information(self, points: np.ndarray, group: np.ndarray) -> np.ndarray:
        total = sum(np.einsum("ips,jps->psij", rows, rows) for rows in self._rows(points, group))
        return np.reshape(total, (len(points), -1))

    def gains(self, points: np.ndarray, group: np.ndarray, tangent: Tangent) -> np.ndarray:
        """⟨G, information⟩ for a port of the group at each point."""
        by_sample = [
            np.ascontiguousarray(rows.transpose(2, 0, 1)) for rows in self._rows(points, group)
        ]
        return np.sum([np.einsum("sip,sip->p", tangent.slope @ h, h) for h in by_sample], axis=0)

    def _tangent(self, total: np.ndarray, *, adapt: bool = False) -> Tangent:
        # One layout alone may be singular. Any M₀ gives a bound, so add a trace of an even spread.
        matrices = self.fixed_information + (total + 1e-4 * self._spread).reshape(
            self.fixed_information.shape
        )
        lift = 1e-12 * np.trace(matrices, axis1=1, axis2=2) + 1e-30
        covariance = np.linalg.inv(matrices + lift[:, None, None] * np.eye(matrices.shape[1]))
        sigmas = np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)[:, :3])
        averaging = self.cost.samples.averaging
        if adapt and self.cost.worst_case:
            # Any average over scenarios is below their worst; lean it towards the worst ones.
            means = sigmas.T @ averaging
            self._shares = self._shares * (means / means.max(axis=1, keepdims=True)) + 1e-12
            self._shares /= self._shares.sum(axis=1, keepdims=True)
        weights = averaging @ self._shares.T * self._weights
        scaled = covariance[:, :, :3] * (weights / (2 * sigmas))[:, None, :]
        return Tangent(float(np.sum(weights * sigmas)), scaled @ covariance[:, :3, :])

    def improve(self, candidates: list[np.ndarray]) -> Tangent:
        """Add layouts drawn from each group's candidates, and return the best tangent found."""
        groups = list(self.space.groups.values())
        tables = [self._information(c, group) for c, group in zip(candidates, groups, strict=True)]
        if not len(self.mixture):
            pairs = zip(groups, tables, strict=True)
            self._spread = np.sum(
                [len(group) * table.mean(axis=0) for group, table in pairs], axis=0
            )
        total = self.mixture @ self._columns if len(self.mixture) else self._spread
        best, best_bound = self._tangent(total), 0.0
        for _ in range(_ROUNDS):
            tangent = self._tangent(total)
            slope = tangent.slope.ravel()
            layout, column = np.zeros((self.space.free, 2)), np.zeros_like(slope)
            for group, points, table in zip(groups, candidates, tables, strict=True):
                picks = pack(points, table @ slope, len(group), self.space.limits.min_spacing)
                layout[group] = points[picks]
                column += table[picks].sum(axis=0)
            gain = max(np.max(self._columns @ slope, initial=0), column @ slope)
            estimate = tangent.bound(gain + self.fixed_information.ravel() @ slope + 1e-300)
            if estimate > best_bound:
                best, best_bound = tangent, estimate
            if estimate > tangent.score * (1 - 2e-4) and len(self.mixture):
                break
            total = self._mix_in(layout, column)
        return best

    def _mix_in(self, layout: np.ndarray, column: np.ndarray) -> np.ndarray:
        """Rebalance by the multiplicative algorithm (Titterington 1976) and return the total."""
        self.layouts = np.concatenate([self.layouts, layout[None]])
        self._columns = np.vstack([self._columns, column])
        self.mixture = np.append(self.mixture, 1 / (len(self.mixture) + 1))
        self.mixture /= self.mixture.sum()
        for _ in range(_MIXING_STEPS):
            slope = self._tangent(self.mixture @ self._columns, adapt=True).slope
            self.mixture = self.mixture * np.maximum(self._columns @ slope.ravel(), 1e-300)
            self.mixture /= self.mixture.sum()
        return np.asarray(self.mixture @ self._columns)


def pack(points: np.ndarray, gains: np.ndarray, count: int, spacing: float) -> list[int]:
    """Greedily, `count` points of high gain that are `spacing` apart, while there are any."""
    gains, picks = gains.copy(), []
    y, z = points.T
    for _ in range(count):
        picks.append(int(gains.argmax()))
        gains[(y - y[picks[-1]]) ** 2 + (z - z[picks[-1]]) ** 2 < spacing**2] = -np.inf
    return picks
