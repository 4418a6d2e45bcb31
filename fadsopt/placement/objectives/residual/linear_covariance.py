"""A linear covariance analysis of the EKF, which steers the residual search and gives its budget.

The filter is flown once without pressures. That gives, for each check, the joint covariance of its
errors in z = (α, β, ln q, ln p∞) at a dozen knots up to that check. A layout's readings then update
this prior in one linear solve, with each stretch of readings lumped at the knot that ends it. The
ports' own fixed errors and their shared ones correlate those readings. Noise is averaged in closed
form, so there is no draw to fit.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import solve_triangular
from jaxtyping import Array, Float

from fadsopt.estimation.passes import blocks, forward
from fadsopt.flight.reconstruction.kalman.entry_model import PRESSURE, EntryModel
from fadsopt.flight.reconstruction.kalman.port_measurement import PortMeasurement
from fadsopt.flight.record import TimingErrors
from fadsopt.physics.geometry.forebody import places
from fadsopt.placement.case import Case
from fadsopt.placement.objectives.budget import NOISE_SOURCE, Budget, ErrorModel
from fadsopt.placement.objectives.combining import combine, worst_loss_shares
from fadsopt.placement.search.cost import STEP
from fadsopt.runtime import (
    LEAN,
    SMALL_MATRICES,
    in_batches,
    jit_with,
    one_by_one,
    pytree,
    quick_jit,
)
from fadsopt.sensors.port_readings import FlightConditions
from fadsopt.sensors.shared import DRIFT_LENGTH, FIELD_SOURCE, shape_sources
from fadsopt.workers.threads import in_threads

from .prepared_filter import PreparedFilter

_EVEN_KNOTS = 6
_RANK = 20  # directions of the prior that are kept
_BATCH = 64
OWN_SOURCE = "each port's own fixed errors"
PRIOR_SOURCE = "IMU, atmosphere and winds"


@pytree
class _Prior:
    """`roots[c]` times its transpose is the covariance of z at every knot, given the other
    sensors up to check c; it is zero at later knots, which `reached` marks with 0.
    `timing` is the mean over the readings that each knot stands for."""

    ports: PortMeasurement
    trim: float
    knots: FlightConditions
    readings: Float[np.ndarray, " knot"]
    reached: Float[np.ndarray, "check knot"]
    roots: Float[np.ndarray, "check knot 4 rank"]
    at_check: Float[np.ndarray, "check 3 rank"]
    timing: TimingErrors | None


@quick_jit
def _jacobians(model: EntryModel, means: Array) -> Array:
    def z(error: Array, mean: Array) -> Array:
        alpha, beta, q = model.air_data(model.add(mean, error))
        return jnp.stack([alpha, beta, jnp.log(q), error[PRESSURE]])

    return jax.vmap(jax.jacfwd(z), (None, 0))(jnp.zeros(model.size), means)


def _prior(prepared: PreparedFilter) -> _Prior:
    even = np.linspace(0, prepared.checks.max(), _EVEN_KNOTS + 1)[1:].round().astype(int)
    distinct = np.abs(even[:, None] - prepared.checks).min(axis=1) > even[0] / 3
    knots = np.union1d(prepared.checks, even[distinct])
    rows, model = prepared.epochs[knots] - prepared.epochs[0], prepared.problem.model
    epochs = prepared.span
    carry, parts = prepared.carry, []
    for block in blocks(epochs):
        carry, part = forward(model, prepared.method, carry, block)
        parts.append(part)
    traces = jax.tree.map(lambda *x: np.concatenate(x)[: len(epochs.active)], *parts)
    maps = np.asarray(_jacobians(model, traces.filtered.mean[rows]))
    predicted = traces.predicted.covariance
    scale = np.sqrt(np.diagonal(predicted, axis1=1, axis2=2))[..., None]
    gains = (np.linalg.solve(predicted / scale / scale.mT, traces.cross / scale) / scale).mT

    roots = np.zeros((len(prepared.checks), len(knots), 4, _RANK))
    positions = np.searchsorted(knots, prepared.checks)
    for root, last in zip(roots, positions, strict=True):
        # Rauch, Tung and Striebel's recursion, which also carries Cov(state, z at later knots).
        smoothed = traces.filtered.covariance[rows[last]]
        cross, joint = np.zeros((model.size, 0)), np.zeros((0, 0))
        for epoch in range(rows[last], rows[0] - 1, -1):
            for knot in np.flatnonzero(rows == epoch)[::-1]:
                cross = np.hstack([smoothed @ maps[knot].T, cross])
                top = maps[knot] @ cross
                joint = np.block([[top], [top[:, 4:].T, joint]])
            gain = gains[epoch]
            smoothed = (
                traces.before.covariance[epoch] + gain @ (smoothed - predicted[epoch]) @ gain.T
            )
            cross = gain @ cross
        # p∞ is a small part of a reading, so its errors matter that much less than they look.
        share = np.tile([1, 1, 1, 0.01], last + 1)
        variances, vectors = np.linalg.eigh(joint * share * share[:, None])
        kept = (vectors * np.sqrt(np.maximum(variances, 0)))[:, -_RANK:] / share[:, None]
        root[: last + 1, :, : kept.shape[1]] = kept.reshape(last + 1, 4, -1)
    assert model.ports is not None

    def lumped(column: np.ndarray) -> np.ndarray:
        return np.array([part.mean(axis=0) for part in np.split(column, knots + 1)[:-1]])

    return _Prior(
        model.ports,
        prepared.trim,
        jax.tree.map(lambda column: column[knots], prepared.window),
        np.diff(knots, prepend=-1).astype(float),
        (np.arange(len(knots)) <= positions[:, None]).astype(float),
        roots,
        roots[np.arange(len(positions)), positions, :3],
        jax.tree.map(lumped, prepared.tubes and prepared.tubes.errors),
    )


@jax.jit
def _rows(prior: _Prior, layouts: Array) -> Float[Array, "layout knot port column"]:
    """∂ ln p over the σ of a knot's lumped readings: by z, by the port's fixed error, by the field,
    by each of the other shared errors, and last by any error in the readings' time."""
    shared = prior.ports.shared
    alone = replace(
        prior.ports,
        shared=replace(shared, field_root=shared.field_root[:, :0], shapes=()),
        unsure=False,
    )

    def of_layout(ports: Array) -> Array:
        model = alone.moved(ports, prior.trim)

        def at(knot: FlightConditions, readings: Any, timing: Any) -> Array:
            def observe(z: Array) -> tuple[Array, Any]:
                condition = jnp.stack(
                    [knot.mach * jnp.exp((z[2] - z[3]) / 2), knot.alpha + z[0], knot.beta + z[1]]
                )
                q, ambient = knot.q * jnp.exp(z[2]), knot.pressure * jnp.exp(z[3])
                found = model.observe(jnp.full(model.size, z[4]), condition, q, ambient, timing)
                return found[0], found

            slopes, (log_p, variance) = jax.jacfwd(observe, has_aux=True)(jnp.zeros(5))
            pressure = jnp.exp(log_p)
            shapes = shared.errors.shapes(model.model, knot.mach, knot.alpha, knot.beta, ports)
            rises = [shared.errors.field * (pressure - knot.pressure), knot.q * shapes]
            rises += [timing.shift * pressure] if prior.ports.unsure else []
            columns = jnp.hstack([slopes, jnp.column_stack(rises) / pressure[:, None]])
            in_range = pressure <= model.errors.full_scale
            return columns * (in_range * jnp.sqrt(readings / variance))[:, None]

        return jax.vmap(at)(prior.knots, prior.readings, prior.timing)

    return jax.vmap(of_layout)(layouts)


def _correlated(prior: _Prior, rows: Any, ports: Any, xp: Any = jnp) -> dict[str, Any]:
    """Each source's part of R, by knot and port each way. White noise adds the identity."""
    log_mach = xp.log(prior.knots.mach)
    drift = xp.exp(-xp.abs(log_mach[:, None] - log_mach) / DRIFT_LENGTH)[:, None, :, None]

    def outer(column: Any) -> Any:
        return column[:, :, None, None] * column

    parts = {OWN_SOURCE: outer(rows[..., 4]) * np.eye(len(ports))[:, None]}
    shared, names = prior.ports.shared, shape_sources(prior.ports.model)
    if shared.field_root.size:
        correlation = shared.errors.correlation(places(prior.ports.model.forebody, ports, xp), xp)[
            :, None
        ]
        parts[FIELD_SOURCE] = outer(rows[..., 5]) * correlation * drift
    for shape, drifts in zip(shared.shapes, shared.drifts, strict=False):
        parts[names[shape]] = outer(rows[..., 6 + shape]) * (drift if drifts else 1)
    if prior.ports.unsure:
        parts["delay_sigma_s"] = outer(rows[..., -1])
    return parts


def _sigmas(prior: _Prior, rows: Array, ports: Array, kept: Array) -> Float[Array, "3"]:
    """The RMS over the checks of each σ, with the ports that are `kept`."""
    rows, size = rows * kept[:, None], rows.shape[0] * rows.shape[1]
    covariance = jnp.eye(size) + sum(
        part.reshape(size, size) for part in _correlated(prior, rows, ports).values()
    )
    seen = jnp.einsum("kpi,ckir->kpcr", rows[..., :4], prior.roots)
    # Whitening runs forward in time, so one factor serves every check.
    whitened = solve_triangular(jnp.linalg.cholesky(covariance), seen.reshape(size, -1), lower=True)
    whitened = whitened.reshape(seen.shape) * prior.reached.T[:, None, :, None]
    information = jnp.eye(_RANK) + jnp.einsum("kpcr,kpcs->crs", whitened, whitened)
    wanted = prior.at_check.mT
    spread = one_by_one(jnp.linalg.solve, information, wanted)
    return jnp.sqrt(jnp.mean(jnp.sum(wanted * spread, axis=1), axis=0))


@pytree
class _Scoring:
    priors: list[_Prior]
    kept: Float[np.ndarray, "loss port"]
    weights: np.ndarray
    goals: np.ndarray
    worst_case: np.ndarray


def _costs(scoring: _Scoring, rows: list[Array], ports: Array) -> Float[Array, "3"]:
    each = [
        one_by_one(partial(_sigmas, prior, its_rows, ports), scoring.kept)
        for prior, its_rows in zip(scoring.priors, rows, strict=True)
    ]
    worst, mean = (combine(jnp.stack(each, -1), scoring.weights, w) for w in (True, False))
    return jnp.where(scoring.worst_case, worst, mean).max(axis=0) / scoring.goals


@jit_with(SMALL_MATRICES | LEAN)
def _scored(
    scoring: _Scoring, rows: list[Array], layouts: Array, weights: Array
) -> tuple[Array, list[Array], Array]:
    """The costs, and the gradient of their weighted sum by the rows and by the ports' distances."""

    def of_layout(rows: list[Array], ports: Array, weights: Array) -> tuple[Array, ...]:
        found, pull_back = jax.vjp(partial(_costs, scoring), rows, ports)
        return found, *pull_back(weights)

    found, by_rows, by_position = one_by_one(of_layout, rows, layouts, weights)
    return found, by_rows, by_position


@dataclass(frozen=True, eq=False)
class LinearCovarianceCost:
    """A `CostFunction` whose costs are the filter's predicted σ over each goal."""

    scoring: _Scoring

    @classmethod
    def of(cls, case: Case, filters: list[PreparedFilter]) -> "LinearCovarianceCost":
        """From one nominal flight for each of the case's scenarios."""
        count = len(filters[0].errors.noise)
        kept = 1 - np.eye(count) if case.survive_failures else np.ones((1, count))
        priors = [_prior(prepared) for prepared in filters]
        return cls(_Scoring(priors, kept, case.weights, case.goals, np.array(case.worst_case)))

    def _at(self, layouts: np.ndarray) -> list[Array]:
        return [_rows(prior, layouts) for prior in self.scoring.priors]

    def costs(self, layouts: np.ndarray) -> np.ndarray:
        def batch(layouts: np.ndarray) -> np.ndarray:
            no_weights = np.zeros((_BATCH, 3))
            return np.asarray(_scored(self.scoring, self._at(layouts), layouts, no_weights)[0])

        return np.nan_to_num(
            in_batches(batch, _BATCH, layouts, run=in_threads), nan=np.inf, posinf=np.inf
        )

    def descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As for the Cramér-Rao objective, the change in a port's rows is a forward difference."""

        def batch(layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            rows = self._at(layouts)
            costs, pulls, by_position = _scored(self.scoring, rows, layouts, weights)
            changes = [
                sum(
                    np.einsum("lkpi,lkpi->lp", pull, np.asarray(moved) - np.asarray(base))
                    for pull, moved, base in zip(pulls, self._at(layouts + step), rows, strict=True)
                )
                for step in STEP * np.eye(2)
            ]
            return np.asarray(costs), np.stack(changes, axis=-1) / STEP + np.asarray(by_position)

        costs, gradients = in_batches(batch, _BATCH, layouts, weights, run=in_threads)
        return np.nan_to_num(costs, nan=np.inf, posinf=np.inf), gradients

    def budget(self, ports: np.ndarray) -> Budget:
        """Of the filter's predicted σ at one layout, as an RMS over the checks."""
        scoring, models = self.scoring, []
        for prior, rows in zip(
            scoring.priors, self._at(np.resize(ports, (_BATCH, *ports.shape))), strict=True
        ):
            models.append(_error_model(prior, np.asarray(rows)[0], ports, scoring.kept))
        counts = np.array([len(prior.roots) for prior in scoring.priors])
        averaging = np.repeat(np.eye(len(counts)) / counts, counts, axis=0)

        def weigh(sigmas: np.ndarray) -> np.ndarray:
            rms = np.sqrt(sigmas**2 @ averaging)
            shares = worst_loss_shares(rms, scoring.weights, bool(scoring.worst_case))
            return np.asarray((shares / rms) @ averaging.T * sigmas)

        return Budget(models, weigh)


def _error_model(
    prior: _Prior, rows: np.ndarray, ports: np.ndarray, kept: np.ndarray
) -> ErrorModel:
    checks, size = len(prior.roots), rows.shape[0] * rows.shape[1]
    parts = {NOISE_SOURCE: np.eye(size), **_correlated(prior, rows, ports, np)}
    reached = prior.reached[..., None] * kept[:, None, None] > 0
    return ErrorModel(
        slopes=np.einsum("kpi,ckir->ckpr", rows[..., :4], prior.roots).reshape(checks, size, -1),
        outputs=prior.at_check,
        sources={name: part.reshape(1, size, size) for name, part in parts.items()},
        prior=np.ones(_RANK),
        prior_source=PRIOR_SOURCE,
        kept=reached.reshape(len(kept), checks, size),
    )
