"""The convex relaxation behind the lower bound.

Each shared error is one more unknown, with a unit prior (Liu et al. 2016, arXiv:1508.03690).
Information then adds over ports. The score Φ is convex in the total M, priors included, and scales
as M^(-1/2). So for any M₀, with G = −∇Φ(M₀), every layout obeys

    Φ(M) ≥ Φ(M₀) · √(Φ(M₀) / 2D),   D = ⟨G, M⟩ = ⟨G, fixed⟩ + Σ over free ports of gain(port).

That is the tangent plane at the best multiple of M₀. This module finds a good M₀, as a mixture of
whole layouts; `certificate` bounds D from above.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from jaxtyping import Float

from fadsopt.physics.pressure.model import PORT_BATCH
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.region.limits import MIRROR
from fadsopt.placement.search.space import DesignSpace

from .field_modes import FieldModes

_ROUNDS, _MIXING_STEPS = 40, 12
_NEGLIGIBLE = 0.01  # of the greatest share in a mixture
_MIXING_STEPS_WITH_FIELD = 2  # each then costs far more, and gains less


@dataclass(frozen=True, eq=False)
class Tangent:
    """Φ(M₀) and G = root·rootᵀ at each sample, for a Φ that is nowhere above the true score."""

    score: float
    root: Float[np.ndarray, "sample unknown quantity"]

    def gain(self, information: Float[np.ndarray, "sample unknown unknown"]) -> float:
        return float(np.vdot(self.root, information @ self.root))

    def bound(self, greatest_gain: float) -> float:
        return float(self.score * np.sqrt(self.score / (2 * greatest_gain)))


class _Readings(NamedTuple):
    """Vectors h whose outer products are what ports add. The field's part is amplitude × modes.

    Under symmetry a port is two views, itself and its mirror image, each of half the information.
    """

    plain: Float[np.ndarray, "sample point view unknown"]
    amplitude: Float[np.ndarray, "sample point view"]
    modes: Float[np.ndarray, "point view mode"]

    def vectors(self, points: Any) -> Float[np.ndarray, "sample reading unknown"]:
        field = self.amplitude[:, points, :, None] * self.modes[points]
        whole = np.concatenate([self.plain[:, points], field], axis=-1)
        return whole.reshape(len(whole), -1, whole.shape[-1])

    def gains(self, tangent: Tangent) -> Float[np.ndarray, " point"]:
        samples, points, views, plain = self.plain.shape
        projected = self.plain.reshape(samples, -1, plain) @ tangent.root[:, :plain]
        if self.modes.size:
            field = self.modes.reshape(points * views, -1) @ tangent.root[:, plain:]
            projected += self.amplitude.reshape(samples, -1, 1) * field
        return np.einsum("spk,spk->p", projected, projected).reshape(points, views).sum(axis=1)


class Relaxation:
    """Mixtures of layouts, improved by column generation over a set of candidate positions.

    `fixed_information` is that of the fixed ports and of the priors.
    """

    def __init__(self, cost: CramerRaoCost, space: DesignSpace, weights: np.ndarray) -> None:
        self.cost, self.space = cost, space
        samples, count, shared = cost.samples, len(space.classes), cost.errors.shared
        self._weights = weights / cost.goals
        self._shares = np.tile(samples.weights / samples.weights.sum(), (len(weights), 1))
        # The worst loss of one port is no better than the mean loss, which by Jensen's inequality
        # is no better than keeping this share of every port.
        self._kept = (count - 1) / count if cost.lose_one else 1.0
        self._modes, self._field_share = None, np.ones(len(samples.owners))
        if shared.field.any():
            # A field of length L is at least (L/L')² times one of a greater length L'.
            longest = shared.field_length[shared.field > 0].max()
            self._modes = FieldModes.of(space.limits, longest)
            self._field_share = shared.field_length[0] / longest

        size = self._readings(np.zeros((1, 2)), 0).vectors([0]).shape[-1]
        priors = np.r_[
            0, 0, 0, [samples.prior][: samples.unknowns - 3], [1] * (size - samples.unknowns)
        ]
        self.fixed_information = np.tile(np.diag(priors), (len(samples.owners), 1, 1))
        for port, position in enumerate(space.limits.fixed):
            vectors = self._readings(position[None], port, mirrored=False).vectors([0])
            self.fixed_information += vectors.mT @ vectors
        self.layouts, self.mixture = np.zeros((0, space.free, 2)), np.zeros(0)
        self._vectors = np.zeros((len(samples.owners), 0, size))
        self._spread = np.zeros_like(self.fixed_information)

    def _readings(self, points: np.ndarray, port: int, *, mirrored: bool = True) -> _Readings:
        """Of a port with the errors of the layout's port number `port`, at each of the points.

        A symmetric layout's total is unchanged if each port is averaged with its mirror image.
        """
        views = [points, points * MIRROR] if mirrored and self.space.limits.symmetric else [points]
        ports, shape = np.stack(views, axis=1).reshape(-1, 2), (len(points), len(views))
        rows, shapes, field = self.cost.samples.sensitivities(ports, self.cost.errors.take(port))
        share = np.sqrt(self._kept / len(views))
        plain = np.ascontiguousarray(share * np.concatenate([rows, shapes]).T)
        amplitude = share * (field.sum(axis=0) * self._field_share).T
        modes = (
            self._modes(self.space.limits.places(ports))
            if self._modes
            else np.zeros((len(ports), 0))
        )
        return _Readings(
            plain.reshape(len(plain), *shape, -1),
            amplitude.reshape(-1, *shape),
            modes.reshape(*shape, modes.shape[1]),
        )

    def _of_group(self, points: np.ndarray, group: np.ndarray, mirrored: bool = True) -> _Readings:
        return self._readings(points, len(self.space.limits.fixed) + group[0], mirrored=mirrored)

    def gains(
        self, points: np.ndarray, group: np.ndarray, tangent: Tangent, *, mirrored: bool = True
    ) -> np.ndarray:
        """⟨G, information⟩ for a port of the group at each point."""
        parts = np.split(points, range(PORT_BATCH, len(points), PORT_BATCH))  # to fit the cache
        return np.concatenate([self._of_group(x, group, mirrored).gains(tangent) for x in parts])

    def _mixed(self) -> np.ndarray:
        if not len(self.mixture):
            return self._spread
        shares = np.repeat(self.mixture, self._vectors.shape[1] // len(self.mixture))
        scaled = self._vectors * np.sqrt(shares)[:, None]
        return np.asarray(scaled.mT @ scaled)

    def _layout_gains(self, tangent: Tangent) -> np.ndarray:
        projected = (self._vectors @ tangent.root).reshape(len(tangent.root), len(self.mixture), -1)
        return np.asarray(np.einsum("slx,slx->l", projected, projected))

    def _tangent(self, *, adapt: bool = False) -> Tangent:
        # One layout alone may be singular. Any M₀ gives a bound, so add a trace of an even spread.
        matrices = self.fixed_information + self._mixed() + 1e-4 * self._spread
        size, lift = (
            matrices.shape[1],
            1e-12 * np.trace(matrices[:, :3, :3], axis1=1, axis2=2) + 1e-30,
        )
        outputs = self.cost.samples.outputs.mT
        outputs = np.pad(outputs, ((0, 0), (0, size - outputs.shape[1]), (0, 0)))
        columns = np.linalg.solve(matrices + lift[:, None, None] * np.eye(size), outputs)
        sigmas = np.sqrt(np.sum(outputs * columns, axis=1))
        averaging = self.cost.samples.averaging
        if adapt and self.cost.worst_case:
            # Any average over scenarios is below their worst; lean it towards the worst ones.
            means = sigmas.T @ averaging
            self._shares = self._shares * (means / means.max(axis=1, keepdims=True)) + 1e-12
            self._shares /= self._shares.sum(axis=1, keepdims=True)
        weights = averaging @ self._shares.T * self._weights
        root = columns * np.sqrt(weights / (2 * sigmas))[:, None]
        return Tangent(float(np.sum(weights * sigmas)), root)

    def improve(self, candidates: list[np.ndarray]) -> Tangent:
        """Add layouts drawn from each group's candidates, and return the best tangent found."""
        groups = list(self.space.groups.values())
        tables = [self._of_group(c, group) for c, group in zip(candidates, groups, strict=True)]
        for group, points, table in zip(groups, candidates, tables, strict=True):
            if not len(self.mixture):
                some = np.arange(0, len(points), 7 if self._modes and len(points) > 700 else 1)
                even = table.vectors(some)
                self._spread += len(group) / len(some) * even.mT @ even
        best, best_bound = self._tangent(), 0.0
        places = [self.space.limits.places(points) for points in candidates]
        for _ in range(_ROUNDS):
            tangent = self._tangent()
            layout, vectors, gain = np.zeros((self.space.free, 2)), [], 0.0
            for group, points, at, table in zip(groups, candidates, places, tables, strict=True):
                gains = table.gains(tangent)
                picks = pack(at, gains, len(group), self.space.spacing)
                layout[group], gain = points[picks], gain + gains[picks].sum()
                vectors.append(table.vectors(picks))
            if len(self.mixture):
                gain = max(gain, self._layout_gains(tangent).max())
            estimate = tangent.bound(gain + tangent.gain(self.fixed_information) + 1e-300)
            if estimate > best_bound:
                best, best_bound = tangent, estimate
            if estimate > tangent.score * (1 - 2e-4) and len(self.mixture):
                break
            self._mix_in(layout, vectors)
        return best

    def adopt(self, other: "Relaxation") -> Tangent:
        """Start from the layouts that count in another relaxation's mixture, for the same space."""
        kept = other.mixture > _NEGLIGIBLE * other.mixture.max()
        self.layouts, self.mixture = other.layouts[kept], other.mixture[kept]
        self.mixture /= self.mixture.sum()
        by_group = []
        for group in self.space.groups.values():
            points = self.layouts[:, group].reshape(-1, 2)
            vectors = self._of_group(points, group).vectors(slice(None))
            self._spread += vectors.mT @ vectors / len(self.layouts)
            by_group.append(vectors.reshape(len(vectors), len(self.layouts), -1, vectors.shape[-1]))
        self._vectors = np.concatenate(by_group, axis=2).reshape(
            len(vectors), -1, vectors.shape[-1]
        )
        self._rebalance()
        return self._tangent()

    def _mix_in(self, layout: np.ndarray, vectors: list[np.ndarray]) -> None:
        self.layouts = np.concatenate([self.layouts, layout[None]])
        self._vectors = np.concatenate([self._vectors, *vectors], axis=1)
        self.mixture = np.append(self.mixture, 1 / (len(self.mixture) + 1))
        self.mixture /= self.mixture.sum()
        self._rebalance()

    def _rebalance(self) -> None:
        """By the multiplicative algorithm (Titterington 1976)."""
        for _ in range(_MIXING_STEPS_WITH_FIELD if self._modes else _MIXING_STEPS):
            gains = self._layout_gains(self._tangent(adapt=True))
            self.mixture = self.mixture * np.maximum(gains, 1e-300)
            self.mixture /= self.mixture.sum()


def pack(places: np.ndarray, gains: np.ndarray, count: int, spacing: float) -> list[int]:
    """Greedily, `count` places of high gain that are `spacing` apart, while there are any."""
    gains, picks = gains.copy(), []
    for _ in range(count):
        picks.append(int(gains.argmax()))
        gains[sum((x - x[picks[-1]]) ** 2 for x in places.T) < spacing**2] = -np.inf
    return picks
