"""Fluxes of mass and momentum through a face.

A state is stacked as (ln p, three components of velocity, ln ρ, isentropic exponent). Every
function is smooth in it, since a kink would stall Newton's method.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .stencils import dot

# |wave speed| is rounded off over these fractions of the speed of sound. The acoustic waves need
# more, or an expansion shock can stand at the sonic line (Harten, J. Comput. Phys. 49, 1983).
_ROUNDING, _SONIC_ROUNDING = 0.05, 0.3


class Fluid(NamedTuple):
    """A state in the terms that the fluxes use."""

    pressure: Array
    velocity: Array
    density: Array
    sound_speed: Array


def unpack(state: Array) -> Fluid:
    pressure, density = jnp.exp(state[0]), jnp.exp(state[4])
    return Fluid(pressure, state[1:4], density, jnp.sqrt(state[5] * pressure / density))


def stack_flux(mass: Array, momentum: Array) -> Array:
    """Mass and the three components of momentum, on one first axis."""
    return jnp.concatenate([mass[None], momentum])


def euler_flux(fluid: Fluid, normal: Array) -> Array:
    """(ρ u·n, ρ u u·n + p n)."""
    mass = fluid.density * dot(fluid.velocity, normal)
    return stack_flux(mass, mass * fluid.velocity + fluid.pressure * normal)


def hllc_flux(left: Fluid, right: Fluid, normal: Array) -> Array:
    """The HLLC flux of Toro, Spruce and Speares (Shock Waves 4, 1994), for a unit normal.

    F = (F_L + F_R) / 2 − Σ |S| ΔU / 2, summed over the two acoustic waves and the contact, with
    Davis's estimates of the acoustic speeds. Each absolute value is rounded off near zero.
    """
    sound_speed = (left.sound_speed + right.sound_speed) / 2

    def size(speed: Array, rounding: float = _ROUNDING) -> Array:
        return jnp.sqrt(speed**2 + (rounding * sound_speed) ** 2)

    u_left, u_right = dot(left.velocity, normal), dot(right.velocity, normal)
    a, b = u_left - left.sound_speed, u_right - right.sound_speed
    slowest = (a + b - size(a - b)) / 2
    a, b = u_left + left.sound_speed, u_right + right.sound_speed
    fastest = (a + b + size(a - b)) / 2
    swept_left, swept_right = left.density * (slowest - u_left), right.density * (fastest - u_right)
    contact = (right.pressure - left.pressure + swept_left * u_left - swept_right * u_right) / (
        swept_left - swept_right
    )

    def share(fluid: Fluid, u: Array, swept: Array, wave: Array, sign: int) -> Array:
        """The terms of 2F that hold one side's own state and its star state."""
        acoustic = size(wave, _SONIC_ROUNDING)
        own = fluid.density * (u + sign * acoustic)
        star = sign * (size(contact) - acoustic) * swept / (wave - contact)
        push = fluid.pressure + star * (contact - u)
        return stack_flux(own + star, (own + star) * fluid.velocity + push * normal)

    return (
        share(left, u_left, swept_left, slowest, 1)
        + share(right, u_right, swept_right, fastest, -1)
    ) / 2


def wall_pressure(fluid: Fluid, normal: Array) -> Array:
    """The pressure that stops the flow at a wall whose unit `normal` points into the gas.

    Along the acoustic wave that reaches the wall dp = ρa du, which is integrated in ln p so that
    the pressure stays positive round a corner.
    """
    impact = fluid.density * fluid.sound_speed * dot(fluid.velocity, normal)
    return fluid.pressure * jnp.exp(-impact / fluid.pressure)
