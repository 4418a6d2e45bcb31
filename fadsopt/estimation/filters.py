"""A filter over a record. Everything here is pure and traceable, so it can be vmapped."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from fadsopt.runtime import pytree, static

from .kalman import (
    Belief,
    Error,
    Flat,
    Innovations,
    Model,
    Numbers,
    Readings,
    Transform,
    condition,
    extended,
)


@pytree
class Filter:
    """How to filter. With every scale held at 1, as by default, it does not adapt.

    A reading more than `gates` sigmas off is rejected. Covariance matching scales each process and
    measurement variance between its (lowest, highest), remembering about `window` epochs.
    """

    gates: Any = jnp.inf
    process_scales: tuple[Any, Any] = (1.0, 1.0)
    reading_scales: tuple[Any, Any] = (1.0, 1.0)
    window: Any = 10.0
    transform: Transform = static(default=extended)


class Epochs(NamedTuple):
    """At each epoch the model steps with `inputs`, then sees `readings`, where NaN is missing.

    An epoch that is not `active` changes nothing, which pads a record to a fixed length.
    """

    inputs: Any
    readings: Float[Numbers, "*epoch reading"]
    active: Bool[Numbers, "*epoch"]


class Carry(NamedTuple):
    """All that a filter remembers. Store one, and it can go on from there later."""

    belief: Belief
    process_scale: Error
    reading_scale: Readings

    @classmethod
    def start(cls, belief: Belief, readings: int) -> "Carry":
        return cls(belief, np.ones(len(belief.covariance)), np.ones(readings))


class Trace(NamedTuple):
    """One epoch's work. `cross` is the covariance of `predicted` with `before`."""

    before: Belief
    predicted: Belief
    cross: Array
    filtered: Belief
    innovations: Innovations


def filter_step(model: Model, method: Filter, carry: Carry, epoch: Epochs) -> tuple[Carry, Trace]:
    """Predict, update, and match the covariances."""
    moved = method.transform(lambda x: model.step(x, epoch.inputs), carry.belief, model, model)
    process = moved.noise * carry.process_scale
    predicted = Belief(moved.mean, moved.covariance + jnp.diag(process))
    expected = method.transform(lambda x: model.observe(x, epoch.inputs), predicted, model, Flat())
    expected = expected._replace(noise=expected.noise * carry.reading_scale)
    correction, covariance, innovations = condition(
        predicted.covariance, expected, epoch.readings, method.gates
    )
    filtered = Belief(model.add(predicted.mean, correction), covariance)

    # Myers and Tapley's estimate (Dutta 2013, Eq. 18) is Q + δx² − (P⁻ − P⁺), here with a fading
    # memory. An epoch that removes more variance than Q added says little about Q, and counts less.
    removed = jnp.diag(predicted.covariance) - jnp.diag(covariance)
    process_excess = (correction**2 - removed) / jnp.maximum(jnp.maximum(process, removed), 1e-150)
    # Eq. 22 written with the residual after the update, so that it cannot turn negative.
    squared = jnp.where(innovations.accepted, innovations.score, 1.0) ** 2
    reading_excess = (squared - 1) * expected.noise / innovations.variance
    after = Carry(
        filtered,
        jnp.clip(
            carry.process_scale * (1 + process_excess / method.window), *method.process_scales
        ),
        jnp.clip(
            carry.reading_scale * (1 + reading_excess / method.window), *method.reading_scales
        ),
    )
    after = jax.tree.map(lambda new, old: jnp.where(epoch.active, new, old), after, carry)
    return after, Trace(carry.belief, predicted, moved.cross, after.belief, innovations)


def run_filter(
    model: Model,
    method: Filter,
    carry: Carry,
    epochs: Epochs,
    keep: Callable[[Trace], Any] = lambda trace: trace.filtered.mean,
) -> tuple[Carry, Any]:
    """The last carry, and what `keep` takes from each epoch: by default the filtered mean."""

    def step(carry: Carry, epoch: Epochs) -> tuple[Carry, Any]:
        carry, trace = filter_step(model, method, carry, epoch)
        return carry, keep(trace)

    return jax.lax.scan(step, carry, epochs)
