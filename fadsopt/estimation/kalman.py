"""The steps of the extended and unscented Kalman filters, and of the smoother.

A state may live on a manifold: the covariance is that of `Model.subtract(state, mean)`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve
from jaxtyping import Array, Bool, Float

from fadsopt import runtime  # noqa: F401  (float64)

Numbers = Any
"""An array of JAX's inside traced code, and of NumPy's outside."""
State = Float[Numbers, " state"]
Error = Float[Numbers, " error"]
Readings = Float[Numbers, " reading"]


class Manifold(Protocol):
    def add(self, state: State, error: Error, /) -> State: ...

    def subtract(self, state: State, origin: State, /) -> Error: ...


class Flat:
    """An ordinary vector space. A model on one can inherit from this."""

    def add(self, state: State, error: Error) -> State:
        return state + error

    def subtract(self, state: State, origin: State) -> Error:
        return state - origin


class Model(Manifold, Protocol):
    """A pytree. Process and measurement noises are additive, white and independent."""

    def step(self, state: State, inputs: Any, /) -> tuple[State, Error]:
        """The next state, and the variances of the noise then added to it."""
        ...

    def observe(self, state: State, inputs: Any, /) -> tuple[Readings, Readings]:
        """The expected readings, and the variances of their noise."""
        ...


class Belief(NamedTuple):
    mean: State
    covariance: Float[Array, "error error"]


class Transformed(NamedTuple):
    """A function of an uncertain state, before its noise. `cross` is Cov(output, input)."""

    mean: Array
    covariance: Array
    cross: Array
    noise: Array


Function = Callable[[State], tuple[Array, Array]]
Transform = Callable[[Function, Belief, Manifold, Manifold], Transformed]


def extended(function: Function, belief: Belief, source: Manifold, target: Manifold) -> Transformed:
    """The first-order transform (Dutta 2013, Sec. 2.4.1), with the Jacobian from JAX."""
    size = len(belief.covariance)

    # Three links of a chain, so that `function` is evaluated once, and at the mean itself.
    def column(error: Error) -> tuple[Array, Array, Array]:
        tangent = jax.jvp(lambda e: source.add(belief.mean, e), (np.zeros(size),), (error,))[1]
        mean, tangent, noise = jax.jvp(function, (belief.mean,), (tangent,), has_aux=True)
        return mean, jax.jvp(lambda x: target.subtract(x, mean), (mean,), (tangent,))[1], noise

    mean, jacobian, noise = jax.vmap(column, 1, (None, 1, None))(jnp.eye(size))
    cross = jacobian @ belief.covariance
    return Transformed(mean, cross @ jacobian.T, cross, noise)


def unscented(
    function: Function, belief: Belief, source: Manifold, target: Manifold
) -> Transformed:
    """The unscented transform (Dutta 2013, Eq. 13), with α = 1, β = 2 and κ = 3 − n.

    Moments are taken about the central point. The algebra is the same, and in this form the
    covariance plainly stays definite although the central weight is negative.
    """
    root = np.sqrt(3) * jnp.linalg.cholesky(belief.covariance).T
    errors = jnp.concatenate([jnp.zeros((1, len(root))), root, -root])
    values, noises = jax.vmap(lambda error: function(source.add(belief.mean, error)))(errors)
    changes = jax.vmap(target.subtract, (0, None))(values, values[0])
    offset = changes.sum(axis=0) / 6
    covariance = changes.T @ changes / 6 + jnp.outer(offset, offset)
    return Transformed(target.add(values[0], offset), covariance, changes.T @ errors / 6, noises[0])


class Innovations(NamedTuple):
    """Each reading against what was expected from all before it, those of its own epoch included.

    `score` is the innovation over its sigma: white and of unit variance if the filter is
    consistent, and NaN for a missing reading. `variance` is the innovation's.
    """

    score: Readings
    variance: Readings
    accepted: Bool[Numbers, " reading"]


def condition(
    covariance: Array, expected: Transformed, readings: Readings, gates: Readings
) -> tuple[Error, Array, Innovations]:
    """The correction to the mean, the new covariance, and the innovations.

    Gauss-Jordan elimination of [S | Cov(y, x) | ν] takes the readings one at a time, exactly as
    scalar updates would, so each is gated knowing the others. A reading that is missing, or more
    than its gate of sigmas off, is skipped. The covariance is Joseph's, P − K C − (K C)ᵀ + K S Kᵀ,
    in which an error in the gain is of second order.
    """
    count = len(readings)
    present = ~jnp.isnan(readings)
    total = expected.covariance + jnp.diag(expected.noise)
    residual = jnp.where(present, readings, expected.mean) - expected.mean
    table = jnp.concatenate([total, expected.cross, residual[:, None]], axis=1)
    limits = jnp.where(present, gates**2, -1.0)

    def eliminate(table: Array, index: Array) -> tuple[Array, Array]:
        row = jax.lax.dynamic_index_in_dim(
            table, index, keepdims=False, allow_negative_indices=False
        )
        column = jax.lax.dynamic_index_in_dim(table, index, 1, allow_negative_indices=False)
        variance, limit = (
            jax.lax.dynamic_index_in_dim(x, index, keepdims=False, allow_negative_indices=False)
            for x in (row, limits)
        )
        scaled = jnp.where(row[-1] ** 2 <= limit * variance, row / variance, 0)
        own = (np.arange(count) == index)[:, None]
        return jnp.where(own, scaled, table - column * scaled), jnp.stack([row[-1], variance])

    table, seen = jax.lax.scan(eliminate, table, jnp.arange(count))
    innovation, variance = seen.T
    gain = table[:, count:-1].T
    half = gain @ (expected.cross - 0.5 * total @ gain.T)
    accepted = innovation**2 <= limits * variance
    score = jnp.where(present, innovation / jnp.sqrt(variance), jnp.nan)
    updated = (covariance + covariance.T) / 2 - (half + half.T)
    return jnp.sum(gain * residual, axis=1), updated, Innovations(score, variance, accepted)


def smooth_step(
    model: Manifold, filtered: Belief, predicted: Belief, cross: Array, later: Belief
) -> Belief:
    """Rauch, Tung and Striebel's step back from the smoothed belief `later`.

    It equals the two-filter form of Dutta 2013, Eq. 23, when that one's backward pass starts with
    no information.
    """
    gain = cho_solve((jnp.linalg.cholesky(predicted.covariance), True), cross).T
    correction = gain @ model.subtract(later.mean, predicted.mean)
    change = gain @ (later.covariance - predicted.covariance) @ gain.T
    return Belief(
        model.add(filtered.mean, correction), filtered.covariance + (change + change.T) / 2
    )
