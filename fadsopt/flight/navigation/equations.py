"""Dead reckoning of many flights at once from one IMU record (Kutty Sec. 2, Lugo Sec. 4.1.1).

The frame is inertial, and is the planet's own at the entry time. A state is position, velocity and
the body-to-frame quaternion. Vectors are tuples of arrays over the flights, so that XLA makes each
component one vectorised loop.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.environment.planet import Planet
from fadsopt.runtime import TUNABLE, pytree

Components = Sequence[Any]

STRIDE = 16
"""Steps come in strides of this many, each within one block."""

# The older emitter, which `runtime` prefers for its quick compiles, runs this at half the speed.
_OPTIONS = {"xla_cpu_use_fusion_emitters": True, "xla_cpu_prefer_vector_width": 512}
_VECTORISED = _OPTIONS if TUNABLE else {}


@pytree
class Steps:
    """What the IMU measured over each interval, in the body axes at its start.

    `noise` turns a flight's draw for the interval's `block` into errors of `push` and `turn`.
    With `wind` there is no attitude, and the axial push acts along the velocity through the air,
    whose motion that matrix makes from a flight's draws.
    """

    width: Float[np.ndarray, " step"]
    push: Float[np.ndarray, "step 3"]
    turn: Float[np.ndarray, "step 3"]
    noise: Float[np.ndarray, "step 2 3 3"]
    block: np.ndarray
    wind: Float[np.ndarray, "step 3 mode"] | None = None

    @property
    def strapdown(self) -> bool:
        return self.wind is None


def _cross(a: Components, b: Components) -> Components:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _add(a: Components, factor: Any, b: Components) -> Components:
    return tuple(x + factor * y for x, y in zip(a, b, strict=True))


def _dot(a: Components, b: Components) -> Any:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _attraction(planet: Planet, position: Components) -> Components:
    """`Planet.attraction` by components: mapped over the flights, that one costs a fifth more."""
    inverse = 1 / _dot(position, position)
    central = -planet.mu * inverse * jnp.sqrt(inverse)
    oblate = 1.5 * planet.j2 * planet.radius**2 * inverse * central
    level = central + oblate * (1 - 5 * position[2] ** 2 * inverse)
    return level * position[0], level * position[1], (level + 2 * oblate) * position[2]


def _turned(attitude: Components, turn: Components) -> Components:
    """q ⊗ exp(turn/2). The series keep |q| = 1 to 1e-10 for turns up to 0.4 rad."""
    h = _dot(turn, turn) / 4
    cosine = 1 - h * (1 / 2 - h * (1 / 24 - h / 720))
    sine = [x * (1 / 2 - h * (1 / 12 - h * (1 / 240 - h / 10080))) for x in turn]
    scalar, vector = attitude[0], attitude[1:]
    turned = _add(_add(_cross(vector, sine), scalar, sine), cosine, vector)
    return scalar * cosine - _dot(vector, sine), *turned


@partial(jax.jit, static_argnames="history", compiler_options=_VECTORISED)
def navigate(
    planet: Planet,
    steps: Steps,
    start: Float[Array, "10 flight"],
    errors: Float[Array, "5 3 flight"],
    noise: Float[Array, "block 2 3 flight"],
    winds: Float[Array, "mode flight"],
    history: bool,
) -> Float[Array, "step 10 flight"]:
    """Each flight's state after the last step, or with `history` after every step.

    `errors` are those of `ImuErrors.fixed`, and are taken out of the increments. Gravity is taken
    at the middle of each step, which makes the scheme second order.
    """
    force_bias, force_scale, rate_bias, rate_scale, misalignment = errors

    def advance(draw: Any, state: Components, step: Steps) -> tuple[Components, Any]:
        position, velocity, attitude, dt = state[:3], state[3:6], state[6:], step.width

        def corrected(read: Any, bias: Array, scale: Array, triad: int) -> Components:
            drawn = [_dot(row, draw[triad]) for row in step.noise[triad]]
            value = [(read[k] - bias[k] * dt - drawn[k]) / (1 + scale[k]) for k in range(3)]
            return _add(value, 1, _cross(misalignment, value))

        middle = _add(position, dt / 2, velocity)
        gravity = _attraction(planet, middle)
        push = corrected(step.push, force_bias, force_scale, 0)
        if step.wind is None:
            across = _cross(attitude[1:], push)
            push = _add(push, 2, _add(_cross(attitude[1:], across), attitude[0], across))
            attitude = _turned(attitude, corrected(step.turn, rate_bias, rate_scale, 1))
        else:
            air = _add(_add(velocity, dt / 2, gravity), planet.spin, (middle[1], -middle[0], 0))
            air = _add(air, -1, tuple(step.wind @ winds))
            push = _add((0, 0, 0), push[0] / jnp.sqrt(_dot(air, air)), air)
        change = _add(push, dt, gravity)
        state = (*_add(middle, dt / 2, _add(velocity, 1, change)), *_add(velocity, 1, change))
        state = (*state, *attitude)
        return state, jnp.stack(state) if history else None

    def stride(state: Components, part: Steps) -> tuple[Components, Any]:
        # Choosing the block's draw at every step would cost half as much again.
        return jax.lax.scan(partial(advance, noise[part.block[0]]), state, part)

    first: Components = tuple(start)
    strides = jax.tree.map(lambda x: x.reshape(-1, STRIDE, *x.shape[1:]), steps)
    end, states = jax.lax.scan(stride, first, strides)
    return states.reshape(-1, *start.shape) if history else jnp.stack(end)[None]
