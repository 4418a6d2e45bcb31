"""What ports read on a simulated flight, with their errors drawn."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Ports, along_surface, places
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.runtime import pytree

from .ports import PortErrors
from .streams import stream

_WAVES = 256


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
    """Unit normal draws. `fixed` has the errors in y, z, Cp, bias, scale and nonlinearity.

    `shared` has one for each of `SharedErrors.shapes`. The field is a sum of plane `waves`, each
    with wavenumbers in y and z, the sizes of its cosine and sine, and a wavenumber in x. Any layout
    meets one field. `tap` is for `cp_fixed`.
    """

    fixed: Float[np.ndarray, "6 port"]
    noise: Float[np.ndarray, "sample port"]
    shared: Float[np.ndarray, " shape"]
    waves: Float[np.ndarray, "5 wave"]
    tap: Any = 0.0

    @classmethod
    def draw(cls, seed: int, ports: int, samples: int, shapes: int = 0) -> "PortDraws":
        """Port i's draws depend on the seed and i alone. More samples only add to them.

        `shapes` is how many error shapes the pressure model has.
        """
        draws = np.transpose(
            [stream(seed, "port", i).normal(size=6 + samples) for i in range(ports)]
        )
        shared = stream(seed, "shared").normal(size=2 + shapes)
        waves, tap = (
            stream(seed, "field").normal(size=(5, _WAVES)),
            stream(seed, "tap").normal(size=ports),
        )
        return cls(draws[:6], draws[6:], shared, waves, tap)

    def field(self, scaled: Any) -> Float[Array, " port"]:
        """φ, at `places` in units of its length (Rahimi and Recht's random Fourier features)."""
        phase = jnp.asarray(scaled) @ self.waves[np.array([0, 1, 4][: scaled.shape[1]])]
        return (jnp.cos(phase) @ self.waves[2] + jnp.sin(phase) @ self.waves[3]) / np.sqrt(_WAVES)


@jax.jit
def port_readings(
    model: PressureModel,
    conditions: FlightConditions,
    ports: Ports,
    errors: PortErrors,
    draws: PortDraws,
    rows: Any = None,
) -> Float[Array, "sample port"]:
    """p = p∞ + q Cp as the transducers read it, clipped at their range. Traceable.

    With `rows`, the conditions are a close history that the tubes follow, and those rows are read.
    """
    drilled = ports + along_surface(model.forebody, ports, (errors.position * draws.fixed[:2]).T)
    flows, shared = (conditions.mach, conditions.alpha, conditions.beta), errors.shared
    cp = jax.vmap(partial(model.cp, ports=drilled))(*flows)
    field = shared.field * draws.field(
        places(model.forebody, ports, jnp) / jnp.mean(shared.field_length)
    )
    cp = cp * (1 + errors.cp_fraction * draws.fixed[2] + field)
    cp += errors.cp_fixed * draws.tap
    cp += jax.vmap(partial(shared.shapes, model, ports=drilled))(*flows) @ draws.shared
    true = conditions.pressure[:, None] + conditions.q[:, None] * cp
    if rows is not None:
        true = _through_tubes(conditions.time, true, errors.lag)[rows]
    bias, scale, bend = draws.fixed[3:]
    read = true + errors.bias * bias
    read += true * (errors.scale * scale + errors.nonlinearity * bend * true)
    read += jnp.sqrt(errors.noise_variance(true)) * draws.noise
    return jnp.minimum(read, errors.full_scale)


def _through_tubes(time: Any, pressures: Array, lag: Any) -> Array:
    """lag·ẏ = p − y, solved exactly for straight lines between the times, from y = p."""

    def step(behind: Array, change: tuple[Array, Array]) -> tuple[Array, Array]:
        width, rise = change
        ratio = jnp.maximum(width, 1e-12) / jnp.maximum(lag, 1e-12)
        behind = behind * jnp.exp(-ratio) - rise * jnp.expm1(-ratio) / ratio
        return behind, behind

    changes = jnp.diff(time, prepend=time[:1]), jnp.diff(pressures, axis=0, prepend=pressures[:1])
    return pressures - jax.lax.scan(step, 0 * pressures[0], changes)[1]


def unsaturated(readings: Any, errors: PortErrors) -> Any:
    """Whether each reading is below its transducer's range, by more than a file's rounding."""
    return abs(readings) < errors.full_scale * (1 - 1e-6)
