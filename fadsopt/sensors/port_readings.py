"""What ports read on a simulated flight, with their errors drawn."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Ports
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.runtime import pytree

from .ports import PortErrors
from .streams import stream


@pytree
class FlightConditions:
    """The true free stream at the times when the ports are read."""

    time: Float[np.ndarray, " sample"]
    mach: Float[np.ndarray, " sample"]
    alpha: Float[np.ndarray, " sample"]
    beta: Float[np.ndarray, " sample"]
    q: Float[np.ndarray, " sample"]
    pressure: Float[np.ndarray, " sample"]


@pytree
class PortDraws:
    """Unit normal draws. `fixed` has the errors in y, z, Cp, bias, scale and nonlinearity."""

    fixed: Float[np.ndarray, "6 port"]
    noise: Float[np.ndarray, "sample port"]

    @classmethod
    def draw(cls, seed: int, ports: int, samples: int) -> "PortDraws":
        """Port i's draws depend on the seed and i alone. More samples only add to them."""
        draws = np.transpose(
            [stream(seed, "port", i).normal(size=6 + samples) for i in range(ports)]
        )
        return cls(draws[:6], draws[6:])


@jax.jit
def port_readings(
    model: PressureModel,
    conditions: FlightConditions,
    ports: Ports,
    errors: PortErrors,
    draws: PortDraws,
) -> Float[Array, "sample port"]:
    """p = p∞ + q Cp as the transducers read it, and NaN above their range. Traceable."""
    drilled = ports + (errors.position * draws.fixed[:2]).T
    cp = jax.vmap(model.cp, (0, 0, 0, None))(
        conditions.mach, conditions.alpha, conditions.beta, drilled
    )
    cp = cp * (1 + errors.cp_fraction * draws.fixed[2])
    true = conditions.pressure[:, None] + conditions.q[:, None] * cp
    bias, scale, bend = draws.fixed[3:]
    read = true + errors.bias * bias
    read += true * (errors.scale * scale + errors.nonlinearity * bend * true)
    read += jnp.sqrt(errors.noise_variance(true)) * draws.noise
    return jnp.where(read > errors.full_scale, jnp.nan, read)
