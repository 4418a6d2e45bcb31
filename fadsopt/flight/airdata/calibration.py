"""The errors that the ports keep through a flight, estimated from the flight (Lugo Sec. 4.3.1).

A reading is p + a + b p + c p² (Eq. 4.34), with p shifted by the port's misplacement and by the
error of the Cp model. Lugo solves for these with each row's flow held, which overstates how well
they are known. Here the flows are eliminated exactly, by projecting them out of each row.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from fadsopt.flight.navigation.draws import waves

from .least_squares import Fit
from .shield import ShieldPorts

TERMS = 8
"""For each port: bias, scale, nonlinearity, y, z, and three of Cp along Mach number."""

_RATIO_ERROR = 0.06  # of p∞/q as the IMU gives it, which must not be mistaken for a port's error
_MISFIT_PIECES = 10  # independent stretches of a smooth misfit in one record

Design = Float[np.ndarray, "row port error"]


def _mach_waves(fit: Fit) -> np.ndarray:
    return waves(np.log(fit.flows[:, 2]) / 2)[:, None]


def design(ports: ShieldPorts, fit: Fit) -> Design:
    """How each reading moves with 1σ of each fixed error: every port's own, then the shared."""
    errors, response, q = ports.errors, ports.response(fit.flows), fit.state[:, 2:3]
    pressure, along_mach = fit.state[:, 3:] + q * response.cp, _mach_waves(fit)
    own = np.dstack(
        [
            np.full(pressure.shape, errors.bias),
            errors.scale * pressure,
            errors.nonlinearity * pressure**2,
            (q * errors.position)[..., None] * response.shifts,
            (q * errors.cp_fraction * response.cp)[..., None] * along_mach,
        ]
    )
    each_its_own = own[:, :, None] * np.eye(pressure.shape[1])[:, :, None]
    shared, drifts = q[..., None] * ports.shared_effects(fit.flows), ports.shared.drifts
    drifting = shared[..., drifts, None] * along_mach[:, :, None]
    parts = each_its_own, shared[..., ~drifts], drifting
    return np.dstack([part.reshape(*pressure.shape, -1) for part in parts])


@dataclass(frozen=True, eq=False)
class Adjustment:
    """The fixed errors in units of their priors. `misfit` is what is left of χ² per degree of
    freedom, and `freedom` is their number."""

    errors: Float[np.ndarray, " error"]
    covariance: Float[np.ndarray, "error error"]
    misfit: float
    freedom: float

    @property
    def excess(self) -> float:
        """The variance, over that of the noise, which nothing explains. 0 if not significant."""
        return self.misfit - 1 if self.misfit > 1.1 + 5 / np.sqrt(max(self.freedom, 1)) else 0.0


def adjust(fit: Fit, columns: Design, applied: np.ndarray) -> Adjustment:
    """The minimum-variance estimate (Eq. 4.40), given a fit to readings corrected by `applied`.

    A misfit beyond the noise is smooth and does not average out, so the data then count for less.
    """
    rows, ports, _ = columns.shape
    weight = fit.weight[:, :-1]
    blind = weight[:, :, None] * (np.eye(ports) - fit.jacobian[:, :-1] @ fit.gain[:, :, :-1])
    residual = fit.residual[:, :-1] + columns @ applied
    # The prior's row holds p∞/q, so changing p∞ alone shows what an error in that ratio does.
    by_static = (fit.jacobian[:, :-1, 3] * fit.state[:, 3:])[..., None]
    terms = np.dstack([columns, by_static * _RATIO_ERROR * _mach_waves(fit)])
    values, vectors = np.linalg.eigh(np.tensordot(terms, blind @ terms, ((0, 1), (0, 1))))
    values = values.clip(0)
    pull = vectors.T @ np.tensordot((blind @ residual[..., None])[..., 0], terms)

    def estimate(distrust: float) -> Adjustment:
        errors = vectors @ (pull / (values + distrust))
        left = residual - terms @ errors
        freedom = (weight > 0).sum() - 3 * rows - (values / (values + distrust)).sum()
        misfit = np.einsum("ri,rij,rj->", left, blind, left) / max(freedom, 1)
        covariance = (vectors / (1 + values / distrust)) @ vectors.T
        return Adjustment(errors[:-3], covariance[:-3, :-3], misfit, freedom)

    plain = estimate(1)
    # The shared errors may be large, and then so are their products, which this model leaves out.
    products = np.sum(columns[..., ports * TERMS :] ** 2, axis=2) / fit.state[:, 2:3]
    unmodelled = plain.excess + np.mean(weight * products**2)
    if not unmodelled:
        return plain
    careful = estimate(1 + unmodelled * max(rows / _MISFIT_PIECES, 1))
    return Adjustment(careful.errors, careful.covariance, plain.misfit, plain.freedom)


def port_to_blame(
    fit: Fit, columns: Design, adjustment: Adjustment, applied: np.ndarray
) -> int | None:
    """The port whose readings alone carry the record's excess χ², if there is one."""
    used = np.flatnonzero((fit.weight[:, :-1] > 0).any(0))
    if adjustment.excess < 0.5 or len(used) < 5:
        return None
    without = [
        fit._replace(weight=fit.weight * (np.arange(fit.weight.shape[1]) != i)) for i in used
    ]
    excess = np.array([adjust(trial, columns, applied).excess for trial in without])
    best, second = np.argsort(excess)[:2]
    alone = excess[best] < adjustment.excess / 10 and excess[second] > 2 * excess[best] + 0.1
    return int(used[best]) if alone else None
