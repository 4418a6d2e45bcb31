"""The discrete steady Euler equations between the wall and the shock.

In cylindrical coordinates, over a cell of area A in a meridian plane,

    ∮ F·N dl + A ∂G/∂φ − G ∮ N_φ dl = A (0, 0, p + ρw², −ρvw),

where F is the flux of mass and momentum, G its part round the axis, and v and w are the radial
and swirl velocities. N = (r n_x, r n_r, −n·∂X/∂φ) allows for a cell's change of shape from plane
to plane. So the scheme is finite volumes in each plane and finite differences between planes,
and the body is exactly round however few planes there are. Uniform total enthalpy replaces the
energy equation.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .fluxes import Fluid, euler_flux, hllc_flux, stack_flux, unpack, wall_pressure
from .gas import Gas, equation_of_state, static_enthalpy
from .grid import Frame
from .shock import Jump, grid_nodes, jump, shock_damping, shock_flux, shock_points, shock_speed
from .stencils import (
    LAYER,
    MERIDIAN,
    clock_derivative,
    clock_roughness,
    dot,
    face_values,
    midpoints,
    near_axis,
)

Field = Any
"""A JAX array inside `evaluate`, and a NumPy array outside it."""

_CLOCK_DAMPING, _AXIS_DAMPING = 1 / 32, 1 / 2  # coefficients of the fourth difference in φ
MIRROR = np.array([1.0, 1.0, 1.0, -1.0])[:, None, None, None]
ACROSS_AXIS = np.array([1.0, 1.0, -1.0, 1.0, 1.0, 1.0])[:, None, None, None]


class Flow(NamedTuple):
    """The unknowns.

    Attributes:
        cells: ln p and the (axial, radial, swirl) velocity, by [variable, layer, clock, meridian].
        log_height: ln of the shock's distance from the wall along the rays, by [clock, meridian].
    """

    cells: Field
    log_height: Field


class Details(NamedTuple):
    """What a flow implies. The mass flows are per radian, in each meridian plane."""

    nodes: Field
    state: Field
    wall_pressure: Field
    inflow: Field
    outflow: Field
    outflow_mach: Field
    shock_mach: Field


class _CellFaces(NamedTuple):
    normal: Array
    area: Array


def _faces(nodes: Array, turning: Array, along: int, sign: int) -> _CellFaces:
    """The faces that join `nodes` along one axis. `turning` is the nodes' ∂X/∂φ."""
    edge = sign * jnp.diff(nodes, axis=along)
    across = jnp.stack([edge[1], -edge[0]])
    radius, swirl = midpoints(nodes[1], along), -dot(midpoints(turning, along), across)
    vector = jnp.stack([radius * across[0], radius * across[1], swirl])
    area = jnp.sqrt(dot(vector, vector))
    return _CellFaces(vector / area, area)


def _cell_areas(nodes: Array) -> Array:
    outward = midpoints(jnp.diff(nodes, axis=LAYER), MERIDIAN)
    along = midpoints(jnp.diff(nodes, axis=MERIDIAN), LAYER)
    return outward[0] * along[1] - outward[1] * along[0]


def _net(on_layers: Array, on_rays: Array) -> Array:
    """What leaves each cell. Faces on the axis have no area, and `on_rays` leaves them out."""
    before = jnp.concatenate([jnp.zeros_like(on_rays[..., :1]), on_rays[..., :-1]], MERIDIAN)
    return jnp.diff(on_layers, axis=LAYER) + on_rays - before


def _layer_sides(state: Array, behind: Jump) -> tuple[Array, Array]:
    """The lower and upper face values of each layer. Ghost cells lie on parabolas.

    What flows in from the shock is interpolated with the shock's own state, since extrapolating
    against the flow is unstable. The state that the shock feels is extrapolated from inside.
    """
    last, second, third = state[:, -1], state[:, -2], state[:, -3]
    on_shock = jnp.stack(
        [jnp.log(behind.pressure), *behind.velocity, jnp.log(behind.density), last[5]]
    )
    below = 3 * state[:, :1] - 3 * state[:, 1:2] + state[:, 2:3]
    above = (8 * on_shock - 6 * last + second) / 3
    lower, upper = face_values(jnp.concatenate([below, state, above[:, None]], LAYER), LAYER)
    _, felt = face_values(jnp.stack([second, last, 3 * last - 3 * second + third], LAYER), LAYER)
    return lower, jnp.concatenate([upper[:, :-1], felt], LAYER)


def _meridian_sides(state: Array, damping: np.ndarray) -> tuple[Array, Array]:
    """The states before and after each ray but the axis. Nothing enters through the last."""
    opposite = ACROSS_AXIS * state[..., ::-1, :1]
    padded = jnp.concatenate([opposite, state, state[..., -1:]], MERIDIAN)
    lower, upper = (face + damping * (state - face) for face in face_values(padded, MERIDIAN))
    return upper, jnp.concatenate([lower[..., 1:], upper[..., -1:]], MERIDIAN)


def _swirl_terms(fluid: Fluid, area: Array, stretching: Array) -> Array:
    """A ∂G/∂φ − G ∮ N_φ dl, less the centrifugal and Coriolis sources."""
    flux = euler_flux(fluid, jnp.array([0.0, 0.0, 1.0])[:, None, None, None])
    zero = jnp.zeros_like(area)
    source = jnp.stack([zero, zero, flux[3], -flux[2]])
    return area * (clock_derivative(flux, -MIRROR) - source) - flux * stretching


def _wave_flow(fluid: Fluid, faces: _CellFaces) -> Array:
    """The volume that the fastest wave sweeps through a face in unit time."""
    return jnp.sqrt(dot(fluid.velocity, faces.normal) ** 2 + fluid.sound_speed**2) * faces.area


@jax.jit
def evaluate(flow: Flow, gas: Gas, frame: Frame) -> tuple[Flow, Details]:
    """The change of each unknown in a local time step at a Courant number of 1, and the details.

    The changes are zero for a steady flow, and NaN where the grid has folded.
    """
    cells, log_height = jnp.asarray(flow.cells), jnp.asarray(flow.log_height)
    # Swirl is zero in the symmetry plane. Its unknowns there only decay.
    free = np.ones((4, 1, cells.shape[2], 1))
    free[3, :, [0, -1]] = 0
    held, cells = cells * (1 - free), cells * free

    points = shock_points(frame, log_height)
    nodes = grid_nodes(frame, points)
    turning = clock_derivative(nodes)
    layers = _faces(nodes, turning, MERIDIAN, 1)
    rays = _faces(nodes[..., 1:], turning[..., 1:], LAYER, -1)
    area = _cell_areas(nodes)

    enthalpy = static_enthalpy(gas, cells[1:])
    state = jnp.concatenate([cells, jnp.stack(equation_of_state(gas, cells[0], enthalpy))])
    fluid = unpack(state)

    normal = layers.normal[:, -1]
    behind = jump(gas, frame, normal)
    lower, upper = (face + frame.damping * (state - face) for face in _layer_sides(state, behind))
    on_wall = wall_pressure(unpack(lower[:, :1]), layers.normal[:, :1])
    speed = shock_speed(gas, behind, unpack(upper[:, -1]), normal)
    speed += shock_damping(points, log_height, frame.stream + behind.inflow * normal)
    layer_flux = layers.area * jnp.concatenate(
        [
            stack_flux(jnp.zeros_like(on_wall), on_wall * layers.normal[:, :1]),
            hllc_flux(unpack(upper[:, :-1]), unpack(lower[:, 1:]), layers.normal[:, 1:-1]),
            shock_flux(gas, frame, behind, normal, speed)[:, None],
        ],
        LAYER,
    )
    before, after = map(unpack, _meridian_sides(state, frame.damping))
    ray_flux = rays.area * hllc_flux(before, after, rays.normal)
    stretching = _net(layers.normal[2] * layers.area, rays.normal[2] * rays.area)
    loss = (_net(layer_flux, ray_flux) + _swirl_terms(fluid, area, stretching)) / fluid.density

    # From the losses of mass and momentum to ln p and velocity, taking p / ρh as constant.
    acceleration = fluid.velocity * loss[0] - loss[1:]
    change = stack_flux(-loss[0] - dot(fluid.velocity, acceleration) / enthalpy, acceleration)
    around = area * jnp.sqrt(fluid.velocity[2] ** 2 + fluid.sound_speed**2)
    change -= (
        (_CLOCK_DAMPING + _AXIS_DAMPING * near_axis(cells) + frame.damping / 4)
        * around
        * clock_roughness(cells, MIRROR)
    )
    outer = _CellFaces(layers.normal[:, 1:], layers.area[1:])
    waves = _wave_flow(fluid, outer) + _wave_flow(fluid, rays) + around
    change = jnp.where(area > 0, change / waves, jnp.nan)
    rise = speed * layers.area[-1] / waves[-1] / cells.shape[1]

    details = Details(
        nodes,
        state,
        on_wall[0],
        jnp.sum(behind.inflow * layers.area[-1], axis=-1),
        jnp.sum(ray_flux[0, ..., -1], axis=0),
        (dot(before.velocity, rays.normal) / before.sound_speed)[..., -1],
        behind.inflow * gas.mach,
    )
    return Flow(change * free - held, rise), details
