"""The bow shock, which is the grid's outer boundary.

Its unknowns are its heights above the middle of each wall face, along the rays. It moves until
the jump conditions agree with the wave that reaches it from inside, as in the shock fitting of
Moretti and Abbett (AIAA J. 4, 1966).
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from .fluxes import Fluid, stack_flux
from .gas import Gas, shock_jump
from .grid import Frame
from .stencils import CLOCK, MERIDIAN, clock_roughness, dot, midpoints, near_axis

_LEAST_DRIFT = 0.1  # keeps some damping where the shock is normal to the stream


def _cross(first: Array, second: Array) -> Array:
    return first[0] * second[1] - first[1] * second[0]


def shock_points(frame: Frame, log_height: Array) -> Array:
    """The shock's points (x, r), with one more across the axis and one beyond the outflow."""
    wall, rays = (midpoints(jnp.asarray(a), MERIDIAN) for a in (frame.wall, frame.rays))
    points = wall + jnp.exp(log_height) * rays
    opposite = jnp.stack([points[0, ::-1, :1], -points[1, ::-1, :1]])
    beyond = 3 * points[..., -1:] - 3 * points[..., -2:-1] + points[..., -3:-2]
    return jnp.concatenate([opposite, points, beyond], MERIDIAN)


def grid_nodes(frame: Frame, points: Array) -> Array:
    """Nodes [(x, r), layer, clock, meridian]. A ray ends on the chord between two shock points.

    Averaging heights instead would print each corner of the wall on the shock.
    """
    rays, chords = jnp.asarray(frame.rays), jnp.diff(points, axis=MERIDIAN)
    height = _cross(points[..., :-1] - frame.wall, chords) / _cross(rays, chords)
    on_axis = jnp.broadcast_to(jnp.mean(midpoints(height[:, :1], CLOCK)), height[:, :1].shape)
    height = jnp.concatenate([on_axis, height[:, 1:]], MERIDIAN)
    return frame.wall[:, None] + frame.levels[None] * (height * rays)[:, None]


def shock_damping(points: Array, log_height: Array, drift: Array) -> Array:
    """The outward speed that makes the shock's central differences third-order upwind.

    A ripple drifts along the shock with the free stream's tangential velocity c, and upwinding
    adds −|c| Δs³ h'''' / 12. Along a meridian that is written with the shock's own curvature, so
    it does not depend on how the rays or the wall are spaced.
    """
    chords = jnp.diff(points, axis=MERIDIAN)
    lengths = jnp.sqrt(dot(chords, chords))
    tangents, spacing = chords / lengths, midpoints(lengths, MERIDIAN)
    curvature = _cross(tangents[..., :-1], tangents[..., 1:]) / spacing
    padded = jnp.concatenate([curvature[::-1, :1], curvature, curvature[:, -1:]], MERIDIAN)
    along = spacing * jnp.diff(padded, 2, axis=MERIDIAN)
    around = -clock_roughness(log_height) * jnp.exp(log_height) / points[1, :, 1:-1]
    meridional = jnp.sqrt(dot(drift[:2], drift[:2]) + _LEAST_DRIFT**2)
    swirling = jnp.sqrt(drift[2] ** 2 + _LEAST_DRIFT**2) + 3 * near_axis(log_height)
    return (meridional * along + swirling * around) / 12


class Jump(NamedTuple):
    """The flow just behind a shock at rest, and the free stream's speed into it."""

    inflow: Array
    pressure: Array
    velocity: Array
    density: Array


def jump(gas: Gas, frame: Frame, normal: Array) -> Jump:
    """The Rankine-Hugoniot state for an outward unit `normal`. None is weaker than a Mach wave."""
    inflow = -dot(jnp.asarray(frame.stream), normal)
    met = jnp.maximum(inflow, 1 / gas.mach)
    pressure, volume = shock_jump(gas, met)
    return Jump(inflow, pressure, frame.stream + met * (1 - volume) * normal, 1 / volume)


def shock_speed(gas: Gas, behind: Jump, inside: Fluid, normal: Array) -> Array:
    """The shock's speed along its normal, which is zero when `behind` suits the flow `inside`.

    The acoustic wave from inside carries p + ρa u·n. The speed is about one Newton step towards
    the moving shock that has the same value behind it.
    """
    met = jnp.maximum(behind.inflow, 1 / gas.mach)
    impedance = inside.density * inside.sound_speed
    closing = dot(inside.velocity - behind.velocity, normal)
    excess = inside.pressure - behind.pressure + impedance * closing
    return excess / (2 * met + impedance) + (met - behind.inflow)


def shock_flux(gas: Gas, frame: Frame, behind: Jump, normal: Array, speed: Array) -> Array:
    """F∞ + s (U − U∞), the flux behind a shock of speed s. At rest it is the free stream's."""
    steady = stack_flux(-behind.inflow, gas.pressure * normal - behind.inflow * frame.stream)
    swept = stack_flux(behind.density - 1, behind.density * behind.velocity - frame.stream)
    return steady + speed * swept
