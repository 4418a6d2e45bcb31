"""The coordinates of a Cp table, which are smooth at the nose and at zero angle of attack."""

from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Ports

RADIUS_SOFTENING = 0.1  # t₀
ANGLE_SOFTENING = 0.15  # s₀


def harmonics(real: Any, imaginary: Any, count: int) -> Float[Array, "*batch harmonic"]:
    """1, then the real and the imaginary parts of powers 1 to `count - 1`."""
    powers = [jax.lax.complex(real, imaginary)]
    while len(powers) < count - 1:
        powers.append(powers[-1] * powers[0])
    stacked = jnp.stack(powers, axis=-1)
    return jnp.concatenate([jnp.ones_like(real)[..., None], stacked.real, stacked.imag], axis=-1)


def softened_radius(y: Any, z: Any, *, xp: Any = jnp) -> Any:
    """t, from a position in units of the shield's radius."""
    return xp.sqrt(y * y + z * z + RADIUS_SOFTENING**2)


def port_terms(ports: Ports, radius: float, orders: int) -> tuple[Array, Array]:
    """Each port's t, and its harmonics of the clock angle."""
    y, z = (ports / radius).T
    t = softened_radius(y, z)
    return t, harmonics(z / t, y / t, orders)
