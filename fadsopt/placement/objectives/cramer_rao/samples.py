"""Fisher information of pressure ports about α, β, ln q and, optionally, ln p∞ (Dutta Sec. 5.4)."""

from dataclasses import dataclass, replace

import jax
import numpy as np
from jaxtyping import Float

from fadsopt.errors import InputError
from fadsopt.physics.environment.gas import static_pressure
from fadsopt.physics.pressure.derivatives import derivatives_at
from fadsopt.physics.pressure.model import DerivativesOfPorts
from fadsopt.placement.case import Case, Trajectory
from fadsopt.runtime import in_batches
from fadsopt.sensors.ports import PortErrors

_MOST_SAMPLES = 5000
_BATCH_PORTS, _BATCH_READINGS = 896, 2**19


@dataclass(frozen=True, eq=False)
class TrajectorySamples:
    """The samples of every scenario, in one row.

    `averaging` takes the mean over each scenario's samples. `prior` is the information that a
    prior on ln p∞ adds.
    """

    conditions: Trajectory
    averaging: Float[np.ndarray, "sample scenario"]
    weights: Float[np.ndarray, " scenario"]
    prior: float
    gamma: float
    parts: list[DerivativesOfPorts]

    @classmethod
    def of(cls, case: Case) -> "TrajectorySamples":
        """Raises `InputError` without a trajectory or sensor errors, or outside a table."""
        case.require_errors()
        tracks = [s.checked(case.source).spread(case.samples) for s in case.scenarios]
        counts = np.array([len(track.q) for track in tracks])
        if counts.sum() > _MOST_SAMPLES:
            raise InputError(
                f"{case.source}: the scenarios have {counts.sum()} samples in all, and the limit "
                f"is {_MOST_SAMPLES}. Reduce trajectory.samples or the number of copies."
            )
        flows = [np.array([track.mach, track.alpha, track.beta]) for track in tracks]
        parts, order = derivatives_at([scenario.model for scenario in case.scenarios], flows)
        rows = jax.tree.map(lambda *x: np.concatenate(x), *(tracks[i] for i in order))
        belongs = np.repeat(order, counts[order])[:, None] == np.arange(len(tracks))
        prior = case.static_prior**-2 if case.static_prior else 0.0
        return cls(rows, belongs / counts, case.weights, prior, case.gamma, parts)

    @property
    def unknowns(self) -> int:
        return 4 if self.prior else 3

    @property
    def batch(self) -> int:
        """How many ports go through the compiled program at once."""
        return min(_BATCH_PORTS, _BATCH_READINGS // len(self.averaging))

    def sensitivities(
        self, ports: np.ndarray, errors: PortErrors
    ) -> Float[np.ndarray, "unknown port sample"]:
        """Each column of H = ∂p/∂(α, β, ln q[, ln p∞]), divided by the reading's σ.

        Mach number is held fixed, and a saturated reading has no sensitivity. `errors` repeat over
        the ports. One compiled program serves every population and port count.
        """
        found = [in_batches(part, self.batch, ports) for part in self.parts]
        by_flow, by_y, by_z = (
            np.concatenate(pieces, axis=-1) if len(pieces) > 1 else pieces[0]
            for pieces in zip(*found, strict=True)
        )
        cp, samples = by_flow[:, 0].copy(), len(self.averaging)
        ambient = static_pressure(1.0, self.conditions.mach, self.gamma)
        # Pressures are in units of q, with a whole layout to a row so that NumPy's loops are long.
        errors = jax.tree.map(lambda each: np.repeat(each, samples), errors)
        q, static = np.tile([self.conditions.q, ambient], len(errors.noise) // samples)
        errors = replace(errors, noise=errors.noise / q)
        level, slope = (x.reshape(-1, len(q)) for x in (cp, by_y * by_y + by_z * by_z))
        pressure, variance = level + static, errors.cp_variance(level, slope)
        variance += errors.noise_variance(pressure) + 1e-30
        weight = ((pressure <= errors.full_scale / q) / np.sqrt(variance)).reshape(cp.shape)
        rows = np.empty((self.unknowns, *cp.shape))
        for row, column in zip(rows, (by_flow[:, 1], by_flow[:, 2], cp, ambient), strict=False):
            np.multiply(weight, column, out=row)
        return rows
