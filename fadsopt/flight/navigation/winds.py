"""The winds that a flight may have met, as a sum of smooth profiles with unit weights."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from fadsopt.flight.vehicle import Uncertainty
from fadsopt.physics.environment.planet import Planet, local_axes
from fadsopt.physics.geometry.rotations import Vector

from .draws import wander

WINDS = 15
"""Five profiles for each of north, east and down."""


def wind_modes(
    planet: Planet, uncertainty: Uncertainty, length: float, position: Vector
) -> Float[Array, "3 15"]:
    """The wind of each unit error, in the axes of `position`. `length` is its vertical scale."""
    altitude = planet.altitude(position)
    directions = local_axes(position).T * uncertainty.winds(altitude)[None]
    return (directions[:, :, None] * wander(altitude / length, jnp)[None, None]).reshape(3, WINDS)
