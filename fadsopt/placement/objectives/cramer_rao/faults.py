"""What one failed transducer can do before it is noticed, and whether it can be named.

With K = PHᵀR⁻¹ and S = R⁻¹ − R⁻¹HK (Baarda 1968):

    detectable bias of port i    bᵢ = 4.13 / √Sᵢᵢ
    missed error of a quantity   maxᵢ |Kᵢ| bᵢ
    confusion                    max over i ≠ j of |Sᵢⱼ| / √(Sᵢᵢ Sⱼⱼ)
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.evaluation import named, number
from fadsopt.placement.quantities import columns, factors

from .correlation import CorrelatedReadings
from .cost import CramerRaoCost
from .covariance import LIFT, UNOBSERVED
from .samples import TrajectorySamples

DETECTABLE = 4.13
"""3.29 + 0.84: a test that raises one false alarm in 1000 catches four faults in five this big."""

_UNCHECKED = 1e-9  # an Sᵢᵢ this small is rounding: no other port checks that one


@dataclass(frozen=True, eq=False)
class LinearEstimate:
    """The best estimator for each layout and sample, in units of each port's own σ.

    One inverse holds all of it:  [R  H; Hᵀ −prior]⁻¹ = [S  Kᵀ; K −P].
    """

    inverse: Float[np.ndarray, "layout sample port+unknown port+unknown"]
    ports: int
    observed: Bool[np.ndarray, " layout"]
    outputs: Float[np.ndarray, "sample quantity unknown"]

    @classmethod
    def of(cls, readings: CorrelatedReadings, samples: TrajectorySamples) -> "LinearEstimate":
        rows, prior = readings.sensitivities.rows.transpose(1, 3, 2, 0), samples.prior
        count, unknowns = rows.shape[2:]
        matrix = np.zeros((*rows.shape[:2], count + unknowns, count + unknowns))
        matrix[..., :count, :count] = readings.covariance()
        matrix[..., :count, count:], matrix[..., count:, :count] = rows, rows.mT
        trace = np.sum(rows[..., :3] ** 2, axis=(2, 3))[..., None] + 1e-30
        diagonal = np.arange(count, count + unknowns)
        matrix[..., diagonal, diagonal] = -LIFT * trace - prior * (np.arange(unknowns) == 3)
        inverse = np.linalg.inv(matrix)
        spread = np.abs(inverse[..., diagonal, diagonal]) * trace
        observed = np.all(spread[..., : 3 if prior else 4] < UNOBSERVED, (1, 2))
        return cls(inverse, count, observed, samples.outputs)

    @cached_property
    def gains(self) -> Float[np.ndarray, "layout sample quantity port"]:
        """K, for each quantity."""
        return np.asarray(self.outputs @ self.inverse[..., self.ports :, : self.ports])

    @cached_property
    def variances(self) -> Float[np.ndarray, "layout sample quantity"]:
        spread = self.outputs @ self.inverse[..., self.ports :, self.ports :]
        return np.abs(np.sum(spread * self.outputs, axis=-1))

    @cached_property
    def redundancy(self) -> Float[np.ndarray, "layout sample port"]:
        """Sᵢᵢ: how well the other ports check each one."""
        ports = np.arange(self.ports)
        return np.asarray(np.maximum(self.inverse[..., ports, ports], _UNCHECKED))

    @cached_property
    def leverage(self) -> Float[np.ndarray, "layout sample quantity port"]:
        """Kᵢ/√Sᵢᵢ. Its square is also what the loss of port i adds to a variance."""
        return np.asarray(self.gains / np.sqrt(self.redundancy)[..., None, :])

    @cached_property
    def likeness(self) -> Float[np.ndarray, "layout sample port port"]:
        """Sᵢⱼ/√(Sᵢᵢ Sⱼⱼ), with 0 on the diagonal. At ±1, faults of the two look just the same."""
        root = np.sqrt(self.redundancy)
        found = self.inverse[..., : self.ports, : self.ports] / root[..., None] / root[..., None, :]
        return np.asarray(found.clip(-1, 1) * (1 - np.eye(self.ports)))

    @property
    def checked(self) -> np.ndarray:
        return np.asarray(self.redundancy > _UNCHECKED)

    @property
    def missed(self) -> Float[np.ndarray, "layout sample quantity"]:
        """Huge but finite where a port that matters is not checked at all."""
        return np.asarray(DETECTABLE * np.abs(self.leverage).max(axis=-1))

    @property
    def confusion(self) -> Float[np.ndarray, "layout sample"]:
        """1 where a port is not checked, since its fault cannot be named either."""
        return np.where(self.checked.all(axis=-1), np.abs(self.likeness).max(axis=(-2, -1)), 1.0)

    def pull_back(
        self,
        readings: CorrelatedReadings,
        on_variances: np.ndarray,
        on_gains: np.ndarray,
        on_leverage: np.ndarray,
        on_likeness: np.ndarray,
    ) -> tuple[np.ndarray, ...]:
        """From a function's slopes by those four, its slopes by the `Sensitivities`, and through
        the field's correlation by the ports' places. It rests on d(M⁻¹) = −M⁻¹ dM M⁻¹."""
        count, root = self.ports, np.sqrt(self.redundancy)
        ports, outputs, on_inverse = np.arange(count), self.outputs, np.zeros_like(self.inverse)
        on_inverse[..., count:, count:] = -outputs.mT @ (on_variances[..., None] * outputs)
        on_inverse[..., count:, :count] = outputs.mT @ (on_gains + on_leverage / root[..., None, :])
        on_inverse[..., :count, :count] = on_likeness / root[..., None] / root[..., None, :]
        alike = on_likeness * self.likeness
        through_root = np.sum(on_leverage * self.leverage, -2) + alike.sum(-1) + alike.sum(-2)
        on_inverse[..., ports, ports] = -through_root / (2 * self.redundancy) * self.checked
        on_matrix = -self.inverse @ (on_inverse + on_inverse.mT) @ self.inverse

        _, shapes, field = (x.transpose(1, 3, 2, 0) for x in readings.sensitivities)
        on_r, on_field = on_matrix[..., :count, :count], field
        on_positions = np.zeros_like(readings.places)
        if field.size:
            correlated = on_r * readings.kernel.transpose(2, 3, 0, 1)
            on_field = correlated @ field
            pairs = np.sum(correlated * field * field.mT / readings.lengths[:, None, None] ** 2, 1)
            on_positions = pairs @ readings.places - pairs.sum(-1)[..., None] * readings.places
        slopes = on_matrix[..., :count, count:], on_r @ shapes, on_field
        return *(x.transpose(3, 0, 2, 1) for x in slopes), on_positions


def fault_figures(cost: CramerRaoCost, layout: Layout) -> dict[str, Any]:
    """The `faults` of an evaluation, as means over the samples. None stands for no limit."""
    samples, readings = cost.samples, cost.readings(layout.ports[None])
    estimate = LinearEstimate.of(readings, samples)
    checked, reads = (
        estimate.checked[0].T & estimate.observed,
        readings.in_range[0],
    )
    missed = cost.overall(estimate.missed[0].T) * factors(samples.quantities)

    def while_reading(values: np.ndarray) -> np.ndarray:
        """A saturated port reads nothing, so it has no fault to find."""
        weights = reads * (samples.averaging @ samples.weights)
        means = np.sum(weights * values, axis=-1) / np.maximum(weights.sum(axis=-1), 1e-300)
        return np.asarray(np.where(checked.all(axis=1) & reads.any(axis=1), means, np.inf))

    own = np.sum(list(samples.own_variances(layout.ports, cost.errors).values()), axis=0)
    bias = DETECTABLE * np.sqrt(own / estimate.redundancy[0].T)
    size = np.sqrt(np.mean(samples.pressures(layout.ports, cost.errors) ** 2, axis=0))
    size = np.where(cost.errors.differential, size, samples.pressures(layout.ports))
    biases = while_reading(bias), while_reading(100 * bias / size)
    twins = np.abs(estimate.likeness[0]).mean(axis=0).argmax(axis=1)
    return {
        **named(columns("missed", samples.quantities), np.where(checked.all(), missed, np.inf)),
        "confusion": min(float(cost.overall(estimate.confusion[0])), 1.0),
        "ports": [
            {
                "name": name,
                "detectable_bias_pa": number(pascals),
                "detectable_bias_percent": number(percent),
                "most_like": layout.names[twin] if np.isfinite(pascals) else None,
            }
            for name, pascals, percent, twin in zip(layout.names, *biases, twins, strict=True)
        ],
    }
