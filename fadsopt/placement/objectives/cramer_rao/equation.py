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
from fadsopt.physics.geometry.forebody import Ports
from fadsopt.physics.pressure.model import PressureModel, cp_slopes
from fadsopt.placement.case import Case, Trajectory
from fadsopt.placement.objectives.combining import combine
from fadsopt.sensors.ports import PortErrors


def sigmas(
    model: PressureModel,
    errors: PortErrors,
    gamma: float,
    static_prior: float,
    ports: Ports,
    sample: Trajectory,
) -> Float[Array, "3"]:
    """The least σ of α, β and ln q from one reading of each port: P = (HᵀR⁻¹H)⁻¹.

    With a `static_prior` above 0, ln p∞ is a fourth unknown that has that σ beforehand. R has the
    errors of a case's [sensor] table. The result is not finite, or is huge, for a blind layout.
    """
    mach, q, alpha, beta = sample.mach, sample.q, sample.alpha, sample.beta

    def pressures(x: Array) -> Array:
        return jnp.exp(x[3]) + jnp.exp(x[2]) * model.cp(mach, x[0], x[1], ports)

    x = jnp.stack([alpha, beta, jnp.log(q), jnp.log(static_pressure(q, mach, gamma))])
    p, cp = pressures(x), model.cp(mach, alpha, beta, ports)
    slope_squared = jnp.sum(cp_slopes(model, mach, alpha, beta, ports) ** 2, axis=0)

    H = jax.jacfwd(pressures)(x) * (p <= errors.full_scale)[:, None]
    R = jnp.diag(errors.noise_variance(p) + q**2 * errors.cp_variance(cp, slope_squared))
    information = H.T @ jnp.linalg.solve(R, H)
    if static_prior:
        P = jnp.linalg.inv(information.at[3, 3].add(static_prior**-2))
    else:
        P = jnp.linalg.inv(information[:3, :3])
    return jnp.sqrt(jnp.diag(P)[:3])


def plain_costs(case: Case, classes: Sequence[str], ports: Ports) -> Float[Array, "3"]:
    """Each σ over its goal: the mean over the samples, then over the scenarios or their worst.

    With `survive_failures` it is the worst over the loss of any one port, which then reads nothing.
    """

    def with_ports(working: Array) -> Array:
        means = []
        for scenario in case.scenarios:
            errors = scenario.errors_for(classes)
            errors = replace(errors, full_scale=jnp.where(working, errors.full_scale, -jnp.inf))
            at = partial(sigmas, scenario.model, errors, case.gamma, case.static_prior, ports)
            means.append(jax.vmap(at)(scenario.checked(case.source).spread(case.samples)).mean(0))
        return combine(jnp.stack(means, axis=-1), case.weights, case.worst_case) / case.goals

    count = len(classes)
    working = ~np.eye(count, dtype=bool) if case.survive_failures else np.ones((1, count), bool)
    return jax.vmap(with_ports)(jnp.asarray(working)).max(axis=0)
