"""First guesses: from nothing, and from a flow on another grid."""

import numpy as np
from scipy.interpolate import CubicSpline

from .euler import ACROSS_AXIS, MIRROR, Flow
from .gas import Gas
from .grid import Frame, Grid


def first_guess(gas: Gas, frame: Frame) -> Flow:
    """A rough flow at zero angle of attack: a hyperbolic shock, and Newtonian pressure under it.

    The shock stands off by an amount that grows with ρ∞ / ρ, as a sphere's does, and tends to the
    Mach cone. The gas slides along the wall, and has its jump velocity at the shock.
    """
    wall, rays = ((part[..., 1:] + part[..., :-1]) / 2 for part in (frame.wall, frame.rays))
    edge = np.diff(frame.wall, axis=-1)
    tangent = edge / np.hypot(*edge)
    volume = 1 / gas.density_ratio
    fan = np.arctan2(rays[1], rays[0])
    height = (0.02 + 1.2 * volume) * (1 + 1.5 * fan**3)

    shock_edge = np.gradient(wall + height * rays, axis=-1)
    normal = np.stack([shock_edge[1], -shock_edge[0]]) / np.hypot(*shock_edge)
    met = np.maximum(normal[0], 1.2 / gas.mach)
    outer = frame.stream[:2] + met * (1 - volume) * normal
    facing = 0.03 + 0.97 * tangent[1] ** 2
    pitot = gas.pressure + gas.pitot_cp / 2
    inner = tangent * np.sqrt(2 * gas.total_enthalpy * (1 - facing ** np.exp(gas.log_work[-1, -1])))

    level = (frame.levels[1:, :, 1:] + frame.levels[:-1, :, :-1]) / 2
    pressure = (1 - level) * np.log(pitot * facing) + level * np.log(
        gas.pressure + met**2 * (1 - volume)
    )
    velocity = (1 - level) * inner[:, None] + level * outer[:, None]
    return Flow(np.stack([pressure, *velocity, np.zeros_like(pressure)]), np.log(height))


def _centres(count: int) -> np.ndarray:
    return (np.arange(count) + 0.5) / count


def _across_planes(array: np.ndarray, parity: np.ndarray, grid: Grid) -> np.ndarray:
    """Interpolate [..., clock, meridian] to `grid`, for quantities even (1) or odd (−1) in φ."""
    circle = np.concatenate([array, parity * array[..., -2::-1, :]], axis=-2)
    angles = np.linspace(0, 2 * np.pi, circle.shape[-2])
    circle[..., -1, :] = circle[..., 0, :]
    return np.asarray(CubicSpline(angles, circle, -2, "periodic")(grid.clock_angles))


def _along_meridians(array: np.ndarray, sign: np.ndarray, grid: Grid) -> np.ndarray:
    """Interpolate through the axis, where each quantity goes on as `sign` times the opposite's."""
    line = np.concatenate([sign * array[..., ::-1, ::-1], array], axis=-1)
    places = 2 * _centres(line.shape[-1]) - 1
    return np.asarray(CubicSpline(places, line, -1, "natural")(_centres(grid.meridian)))


def transfer(flow: Flow, grid: Grid) -> Flow:
    """The same flow on another grid, interpolated in the cells' indices."""
    cells = _along_meridians(_across_planes(flow.cells, MIRROR, grid), ACROSS_AXIS[:4], grid)
    cells = CubicSpline(_centres(cells.shape[1]), cells, 1, "natural")(_centres(grid.layers))
    even = np.ones((1, 1))
    return Flow(cells, _along_meridians(_across_planes(flow.log_height, even, grid), even, grid))
