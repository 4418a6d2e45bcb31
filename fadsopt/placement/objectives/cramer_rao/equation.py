"""The Cramér-Rao objective, stated plainly (Dutta 2013, Eq. 32 to 35).

This is the definition. The search uses `CramerRaoCost`, which gives the same values and gradients
for a whole population at once; benchmarks/objective.py measures what that saves.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.environment.gas import static_pressure
from fadsopt.physics.geometry.forebody import Ports, places
from fadsopt.physics.pressure.model import PressureModel, Scalar, cp_slopes
from fadsopt.placement.case import Case
from fadsopt.placement.objectives.combining import combine
from fadsopt.placement.trajectory import Trajectory
from fadsopt.sensors.ports import PortErrors

from .estimator import LOG_MACH, LOG_STATIC, Given, output_rows


def sigmas(
    model: PressureModel,
    errors: PortErrors,
    gamma: float,
    given: Given,
    static_prior: float,
    ports: Ports,
    sample: Trajectory,
    outputs: Float[Array, "quantity 4"],
) -> Float[Array, " quantity"]:
    """The least σ of each quantity, `outputs` times x, from one reading of each port.

    The unknowns are x = (α, β, ln q, ln p∞), and Cp follows M = √(2q/γp∞). What is `given` is one
    more reading, of cᵀx with a σ of s. Then P = (HᵀR⁻¹H + ccᵀ/s²)⁻¹.

    R = D + (r rᵀ) ∘ field² K + Σ (q ΔCp)(q ΔCp)ᵀ, where D has each port's own errors, r = q Cp,
    and the sum is over the shapes of the shared errors. The result is not finite, or is huge, for
    a blind layout.
    """
    mach, q, alpha, beta = sample.mach, sample.q, sample.alpha, sample.beta
    priors: dict[Given, tuple[np.ndarray, Scalar]] = {
        Given.NOTHING: (np.zeros(4), 1.0),
        Given.MACH: (LOG_MACH, jnp.max(errors.shared.mach)),
        Given.STATIC: (LOG_STATIC, static_prior),
        Given.BOTH: (LOG_STATIC, 0.0),
    }
    c, s = priors[given]
    shared = errors.shared if given is Given.STATIC else replace(errors.shared, mach=0.0)

    def pressures(x: Array) -> Array:
        alpha, beta, q, static = x[0], x[1], jnp.exp(x[2]), jnp.exp(x[3])
        looked_up = mach if given is Given.BOTH else jnp.sqrt(2 * q / (gamma * static))
        return static + q * model.cp(looked_up, alpha, beta, ports)

    x = jnp.stack([alpha, beta, jnp.log(q), jnp.log(static_pressure(q, mach, gamma))])
    cp = model.cp(mach, alpha, beta, ports)
    p = errors.sensed(jnp.exp(x[3]), q, cp)
    slope_squared = jnp.sum(cp_slopes(model, mach, alpha, beta, ports) ** 2, axis=0)
    unsaturated = (jnp.abs(p) <= errors.full_scale)[:, None]

    H = unsaturated * jax.jacfwd(pressures)(x)
    D = sum(errors.own_variances(p, q, cp, slope_squared).values())
    field = unsaturated * (shared.field * q * cp)[:, None]
    shapes = unsaturated * q * shared.shapes(model, mach, alpha, beta, ports)
    shapes = jnp.column_stack([shapes, unsaturated[:, 0] * shared.reference])
    K = shared.correlation(places(model.forebody, ports, jnp))
    R = jnp.diag(D) + field @ field.T * K + shapes @ shapes.T
    information = H.T @ jnp.linalg.solve(R, H)
    # P is the corner of this inverse, which exists even where s = 0.
    bordered = jnp.vstack([jnp.column_stack([information, c]), jnp.append(c, -(s**2))])
    return jnp.sqrt(jnp.diag(outputs @ jnp.linalg.inv(bordered)[:4, :4] @ outputs.T))


def plain_costs(case: Case, classes: Sequence[str], ports: Ports) -> Float[Array, " quantity"]:
    """Each σ over its goal: the mean over the samples, then over the scenarios or their worst.

    With `survive_failures` it is the worst over the loss of any one port, which then reads nothing.
    """

    def with_ports(working: Array) -> Array:
        means = []
        for scenario in case.scenarios:
            errors = scenario.errors_for(classes)
            errors = replace(errors, full_scale=jnp.where(working, errors.full_scale, -jnp.inf))
            at = partial(
                sigmas, scenario.model, errors, case.gamma, given, case.static_prior, ports
            )
            rows = scenario.checked(case.source).spread(case.samples)
            outputs = jnp.asarray(output_rows(case.quantities, rows, case.gamma, case.air))
            means.append(jax.vmap(at)(rows, outputs).mean(axis=0))
        return combine(jnp.stack(means, axis=-1), case.weights, case.worst_case) / case.goals

    count, given = len(classes), Given.in_case(case)
    working = ~np.eye(count, dtype=bool) if case.survive_failures else np.ones((1, count), bool)
    return jax.vmap(with_ports)(jnp.asarray(working)).max(axis=0)
