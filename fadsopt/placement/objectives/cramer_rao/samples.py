"""What a port's reading says about α, β, ln q and perhaps ln p∞, at each sample of the entry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from fadsopt.errors import InputError
from fadsopt.physics.environment.gas import static_pressure
from fadsopt.physics.environment.standard_air import StandardAir
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.derivatives import derivatives_at
from fadsopt.physics.pressure.model import DerivativesOfPorts
from fadsopt.placement.case import Case
from fadsopt.placement.quantities import ALWAYS, Quantities
from fadsopt.placement.trajectory import Trajectory
from fadsopt.sensors.ports import PortErrors

from .estimator import Given, output_rows

_BY_MACH = np.vstack([np.eye(3, 4), [0, 0, 1, -2]])  # ln p∞ = ln q − 2 ln M
REFERENCE_SOURCE = "reference_error_pa"
_EXACT = 1e-6
_MOST_SAMPLES = 5000
_CP, _BY_ALPHA, _BY_BETA, _BY_LOG_MACH, _SHAPES = range(5)


class Sensitivities(NamedTuple):
    """How readings change, each over the σ of its own errors. A saturated one does not change.

    `rows` are the changes with the unknowns, and `shapes` with 1σ of each error that ports share.
    `field` is the change with 1σ of the correlated field; it is empty if there is none.
    """

    rows: Float[np.ndarray, "unknown *ports sample"]
    shapes: Float[np.ndarray, "shape *ports sample"]
    field: Float[np.ndarray, "field *ports sample"]


@dataclass(frozen=True, eq=False)
class TrajectorySamples:
    """The samples of every scenario, in one row. `owners` has each one's scenario.

    `averaging` takes the mean over each scenario's samples. `prior` is the information that a
    prior on the fourth unknown adds. That is ln p∞; or ln M, if the Mach number is given and a
    quantity depends on it.
    """

    conditions: Trajectory
    owners: np.ndarray
    averaging: Float[np.ndarray, "sample scenario"]
    weights: Float[np.ndarray, " scenario"]
    gamma: float
    forebody: Forebody
    parts: list[DerivativesOfPorts]
    given: Given = Given.BOTH
    prior: float = 0.0
    quantities: Quantities = ALWAYS
    air: StandardAir | None = None

    @classmethod
    def of(cls, case: Case, thinned: int | None = None) -> "TrajectorySamples":
        """`thinned` keeps only that many of each scenario's, from the middles of equal stretches.

        Raises `InputError` without a trajectory or sensor errors, or outside a table.
        """
        case.require_errors()
        tracks = [s.checked(case.source).spread(case.samples) for s in case.scenarios]
        tracks = [track.thinned(thinned) if thinned else track for track in tracks]
        counts = np.array([len(track.q) for track in tracks])
        if counts.sum() > _MOST_SAMPLES:
            raise InputError(
                f"{case.source}: the scenarios have {counts.sum()} samples in all, and the limit "
                f"is {_MOST_SAMPLES}. Reduce trajectory.samples or the number of copies."
            )
        flows = [np.array([track.mach, track.alpha, track.beta]) for track in tracks]
        parts, order = derivatives_at([scenario.model for scenario in case.scenarios], flows)
        rows = jax.tree.map(lambda *x: np.concatenate(x), *(tracks[i] for i in order))
        owners = np.repeat(order, counts[order])
        averaging = (owners[:, None] == np.arange(len(tracks))) / counts
        forebody = case.scenarios[0].model.forebody
        return cls(rows, owners, averaging, case.weights, case.gamma, forebody, parts).told(case)

    def told(self, case: Case) -> "TrajectorySamples":
        """The same samples, for an estimator that is given what the case says."""
        given, more = Given.in_case(case), len(case.quantities) > len(ALWAYS)
        mach = max(_EXACT, *(scenario.shared.mach for scenario in case.scenarios))
        sigma = {Given.STATIC: case.static_prior, Given.MACH: mach if more else np.inf}
        prior, air = sigma.get(given, np.inf) ** -2, case.air if more else None
        return replace(self, given=given, prior=prior, quantities=case.quantities, air=air)

    @property
    def solves_mach(self) -> bool:
        return self.given is Given.MACH and bool(self.prior)

    @property
    def unknowns(self) -> int:
        return 3 + (self.given.solves_static or self.solves_mach)

    @cached_property
    def outputs(self) -> Float[np.ndarray, "sample quantity unknown"]:
        rows = output_rows(self.quantities, self.conditions, self.gamma, self.air)
        return np.asarray(rows @ _BY_MACH if self.solves_mach else rows[..., : self.unknowns])

    def spread(self, covariance: np.ndarray) -> Float[np.ndarray, "quantity unknown *loss sample"]:
        """Pc, from P with its unknowns first. For α, β and q it is a row of P."""
        more = (
            np.einsum("ski,ij...s->kj...s", self.outputs[:, 3:], covariance) if self.air else None
        )
        return covariance[:3] if more is None else np.concatenate([covariance[:3], more])

    def variances(self, covariance: np.ndarray) -> Float[np.ndarray, "quantity *loss sample"]:
        own = covariance[range(3), range(3)]
        if not self.air:
            return own
        more = np.einsum("skj,kj...s->k...s", self.outputs[:, 3:], self.spread(covariance)[3:])
        return np.concatenate([own, np.abs(more)])

    def shared_sources(self, errors: PortErrors) -> list[str]:
        """The names of the `Sensitivities.shapes` that come before the pressure model's own."""
        shared, mach_counts = errors.shared, self.given.counts_mach and not self.solves_mach
        sizes = shared.common, shared.mach * mach_counts, shared.reference
        names = "common_percent", "mach_percent", REFERENCE_SOURCE
        return [name for name, size in zip(names, sizes, strict=True) if size.any()]

    def errors_for(self, case: Case, classes: Sequence[str]) -> PortErrors:
        """The errors of ports of these classes, by port and sample."""
        each = [scenario.errors_for(classes) for scenario in case.scenarios]
        return jax.tree.map(lambda *values: np.column_stack(values)[:, self.owners], *each)

    def _derivatives(self, ports: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns of `Derivatives`, by column, port and sample; and |∇Cp|²."""
        found: list[Any] = [part(ports) for part in self.parts]
        if len(found) > 1:
            width = max(columns.shape[1] for columns, *_ in found)
            padded = [
                (np.pad(columns, ((0, 0), (0, width - columns.shape[1]), (0, 0))), *slopes)
                for columns, *slopes in found
            ]
            found = [[np.concatenate(pieces, axis=-1) for pieces in zip(*padded, strict=True)]]
        columns, by_y, by_z = found[0]
        return np.ascontiguousarray(columns.transpose(1, 0, 2)), by_y * by_y + by_z * by_z

    def cp(self, ports: np.ndarray) -> Float[np.ndarray, "port sample"]:
        return np.asarray(self._derivatives(ports)[0][_CP])

    def pressures(
        self, ports: np.ndarray, errors: PortErrors | None = None
    ) -> Float[np.ndarray, "port sample"]:
        """Absolute ones, or else those that transducers with these `errors` feel."""
        q, static = (
            self.conditions.q,
            static_pressure(self.conditions.q, self.conditions.mach, self.gamma),
        )
        return np.asarray((errors or PortErrors()).sensed(static, q, self.cp(ports)))

    def shape_sizes(self, ports: np.ndarray) -> np.ndarray:
        """Each of the models' own error shapes as a fraction of Cp, rms over ports and samples."""
        columns = self._derivatives(ports)[0]
        return np.asarray(
            np.sqrt(np.sum(columns[_SHAPES:] ** 2, (1, 2)) / np.sum(columns[_CP] ** 2))
        )

    def own_variances(self, ports: np.ndarray, errors: PortErrors) -> dict[str, np.ndarray]:
        """`PortErrors.own_variances` for one layout, by port and sample."""
        (cp, *_), slope_squared = self._derivatives(ports)
        q, mach = self.conditions.q, self.conditions.mach
        pressure = errors.sensed(static_pressure(q, mach, self.gamma), q, cp)
        return errors.own_variances(pressure, q, cp, slope_squared)

    def sensitivities(self, ports: np.ndarray, errors: PortErrors) -> Sensitivities:
        """`errors` are by port and sample, and repeat over the ports.

        One compiled program serves every population and port count.
        """
        columns, slope_squared = self._derivatives(ports)
        # A whole layout goes in a row, so that NumPy's loops are long.
        errors, samples = jax.tree.map(np.ravel, errors), len(self.owners)
        width, shared = len(errors.noise), errors.shared
        columns, slope_squared = (
            columns.reshape(len(columns), -1, width),
            slope_squared.reshape(-1, width),
        )
        q, mach = np.tile([self.conditions.q, self.conditions.mach], width // samples)
        cp, by_log_mach = columns[_CP], columns[_BY_LOG_MACH]
        static = static_pressure(1.0, mach, self.gamma)

        pressure = errors.sensed(q * static, q, cp)
        variance = errors.noise_variance(pressure) + q**2 * errors.cp_variance(cp, slope_squared)
        if np.any([errors.bias, errors.scale, errors.nonlinearity]):
            variance += errors.calibration_variance(pressure)
        weight = q * (np.abs(pressure) <= errors.full_scale) / np.sqrt(variance + 1e-30 * q**2)

        by_pressures, by_mach = self.given.columns(cp, by_log_mach, static)
        changes = {
            "common_percent": (shared.common, cp),
            "mach_percent": (shared.mach, by_mach),
            REFERENCE_SOURCE: (shared.reference, 1 / q),
        }
        groups = (
            [columns[_BY_ALPHA], columns[_BY_BETA], *by_pressures, *[by_mach] * self.solves_mach],
            [
                *(np.multiply(*changes[name]) for name in self.shared_sources(errors)),
                *columns[_SHAPES:],
            ],
            [shared.field * cp] if shared.field.any() else [],
        )
        weighted = [np.empty((len(group), len(ports), samples)) for group in groups]
        for group, results in zip(groups, weighted, strict=True):
            for change, result in zip(group, results, strict=True):
                np.multiply(weight, change, out=result.reshape(-1, width))
        return Sensitivities(*weighted)
