"""Navigated flights as the atmosphere methods need them: over the planet and through the wind."""

from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.flight.estimate import describe_motion, flow_angles
from fadsopt.flight.record import Flight
from fadsopt.flight.vehicle import Uncertainty
from fadsopt.physics.environment.planet import POLE, Planet
from fadsopt.physics.geometry.rotations import (
    Vector,
    apply,
    cross,
    from_gibbs,
    length,
    matrix,
    multiply,
)
from fadsopt.runtime import in_batches

from .draws import Draws
from .navigator import FIXED, UNKNOWNS, Navigator
from .winds import WINDS, wind_modes

Values = dict[str, Float[np.ndarray, "flight row"]]
"""Quantities by their names in `estimate.COLUMNS`."""

SIZES = {"navigation": UNKNOWNS, "drift": 9, "force noise": 3, "attitude": 2}
_BATCH = 4096


@dataclass(frozen=True, eq=False)
class Tracks:
    """By flight and epoch. `angles` are α and β from the attitude, or their prior without one.

    `potential` is the geopotential, and `surface_potential` that of the ground beneath.
    """

    motion: Values
    angles: Values
    airspeed: np.ndarray
    altitude: np.ndarray
    potential: np.ndarray
    surface_potential: np.ndarray
    force: Float[np.ndarray, "flight epoch 3"]


def geopotential(planet: Planet, position: Vector) -> Array:
    """The potential whose gradient is −`Planet.gravity`. In air at rest, dp = −ρ dΦ."""
    r = length(position)
    legendre = 1.5 * (position[2] / r) ** 2 - 0.5
    spinning = planet.spin**2 * (r**2 - position[2] ** 2) / 2
    return -planet.mu / r * (1 - planet.j2 * (planet.radius / r) ** 2 * legendre) - spinning


@jax.jit
@partial(jax.vmap, in_axes=(None, None, None, None, 0))
def _describe(
    planet: Planet, uncertainty: Uncertainty, wind_length: float, ground: float, row: Array
) -> tuple:
    position, velocity, attitude, tilt, gusts, elapsed = jnp.split(row, [3, 6, 10, 13, 28])
    back = from_gibbs(-2 * jnp.tan(planet.spin * elapsed / 2) * POLE)
    velocity = apply(matrix(back), velocity - planet.spin * cross(POLE, position))
    position = apply(matrix(back), position)
    attitude = multiply(back, multiply(from_gibbs(tilt), attitude))
    air = velocity - apply(wind_modes(planet, uncertainty, wind_length, position), gusts)
    return (
        describe_motion(position, velocity, attitude),
        dict(zip(("alpha", "beta"), flow_angles(apply(matrix(attitude).T, air)), strict=True)),
        length(air),
        planet.altitude(position),
        geopotential(planet, position),
        geopotential(planet, position * (ground / length(position))),
    )


def follow(
    flight: Flight,
    navigator: Navigator,
    states: np.ndarray,
    draws: Draws,
    drift: np.ndarray | None = None,
) -> Tracks:
    """Describe inertial `states`. `drift` has the factors for the draws' "drift" errors."""
    flights, epochs = states.shape[:2]
    rows = np.zeros((flights, epochs, 29))
    rows[..., :10], rows[..., 13:28] = states, draws["navigation"][:, None, FIXED : FIXED + WINDS]
    rows[..., 28] = navigator.epochs - navigator.epochs[0]
    if drift is not None:
        rows[..., np.r_[:6, 10:13]] += (drift @ draws["drift"].T).transpose(2, 0, 1)
    ground = flight.surface.radius if flight.surface else flight.planet.radius
    program = partial(
        _describe, flight.planet, flight.uncertainty, flight.settings.wind_length, ground
    )
    described = in_batches(program, _BATCH, rows.reshape(-1, 29))
    motion, angles, *rest = jax.tree.map(lambda x: x.reshape(flights, epochs), described)
    if not navigator.steps.strapdown:
        motion = {name: x for name, x in motion.items() if name not in ("yaw", "pitch", "roll")}
        guess = flight.settings.attitude_scatter * draws["attitude"].T[..., None] * np.ones(epochs)
        angles = {"alpha": guess[0], "beta": guess[1]}
    noise = np.nan_to_num(navigator.force_sigma, posinf=0) * draws.white("force noise", epochs)
    airspeed, altitude, potential, beneath = rest
    force = navigator.forces(draws["navigation"]) + noise
    return Tracks(motion, angles, airspeed, altitude, potential, beneath, force)
