"""The bow shock, which is the grid's outer boundary.

Its unknowns are its heights above the middle of each wall face, along the rays. It moves until
the jump conditions agree with the wave that reaches it from inside, as in the shock fitting of
Moretti and Abbett (AIAA J. 4, 1966).
"""

import jax.numpy as jnp
from jax import Array

from .fluxes import Fluid, stack_flux
from .gas import Gas, shock_jump
from .grid import Frame
from .stencils import MERIDIAN, clock_roughness, dot, midpoints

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
    return frame.wall[:, None] + frame.levels[None, :, None, None] * (height * rays)[:, None]


def _damping(points: Array, log_height: Array, drift: Array) -> Array:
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
    return (meridional * along + jnp.sqrt(drift[2] ** 2 + _LEAST_DRIFT**2) * around) / 12


def shock_motion(
    gas: Gas, frame: Frame, points: Array, log_height: Array, inside: Fluid, normal: Array
) -> tuple[Array, Array]:
    """The shock's speed along its outward unit `normal`, and the flux through it.

    The acoustic wave from inside carries p + ρa u·n. The speed s is one Newton step towards the
    shock whose downstream state has that value, and the flux is F∞ + s (U − U∞). When the shock
    is at rest, both are exact.
    """
    stream = jnp.asarray(frame.stream)
    inflow = -dot(stream, normal)
    met = jnp.maximum(inflow, 1 / gas.mach)  # no shock is weaker than a Mach wave
    pressure, volume = shock_jump(gas, met)
    velocity = stream + met * (1 - volume) * normal
    impedance = inside.density * inside.sound_speed
    excess = inside.pressure - pressure + impedance * dot(inside.velocity - velocity, normal)
    speed = excess / (2 * met + impedance) + (met - inflow)
    speed += _damping(points, log_height, stream + inflow * normal)
    steady = stack_flux(-inflow, gas.pressure * normal - inflow * stream)
    return speed, steady + speed * stack_flux(1 / volume - 1, velocity / volume - stream)
