"""What a port's reading says about α, β, ln q and perhaps ln p∞, at each sample of the entry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from fadsopt.errors import InputError
from fadsopt.physics.environment.gas import static_pressure
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.derivatives import derivatives_at
from fadsopt.physics.pressure.model import DerivativesOfPorts
from fadsopt.placement.case import Case
from fadsopt.placement.trajectory import Trajectory
from fadsopt.sensors.ports import PortErrors

from .estimator import Given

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
    prior on ln p∞ adds.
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
        given = Given.in_case(case)
        return replace(
            self, given=given, prior=case.static_prior**-2 if given is Given.STATIC else 0.0
        )

    @property
    def unknowns(self) -> int:
        return 3 + self.given.solves_static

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

    def pressures(self, ports: np.ndarray) -> Float[np.ndarray, "port sample"]:
        q, mach = self.conditions.q, self.conditions.mach
        return np.asarray(
            static_pressure(q, mach, self.gamma) + q * self._derivatives(ports)[0][_CP]
        )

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
        pressure = static_pressure(q, mach, self.gamma) + q * cp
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

        pressure = q * (cp + static)
        variance = errors.noise_variance(pressure) + q**2 * errors.cp_variance(cp, slope_squared)
        if np.any([errors.bias, errors.scale, errors.nonlinearity]):
            variance += errors.calibration_variance(pressure)
        weight = q * (pressure <= errors.full_scale) / np.sqrt(variance + 1e-30 * q**2)

        by_pressures, by_mach = self.given.columns(cp, by_log_mach, static)
        factors = (shared.common, cp), (shared.mach * self.given.counts_mach, by_mach)
        groups = (
            [columns[_BY_ALPHA], columns[_BY_BETA], *by_pressures],
            [*(size * shape for size, shape in factors if size.any()), *columns[_SHAPES:]],
            [shared.field * cp] if shared.field.any() else [],
        )
        weighted = [np.empty((len(group), len(ports), samples)) for group in groups]
        for group, results in zip(groups, weighted, strict=True):
            for change, result in zip(group, results, strict=True):
                np.multiply(weight, change, out=result.reshape(-1, width))
        return Sensitivities(*weighted)
