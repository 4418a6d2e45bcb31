"""First guesses: from nothing, and from a flow on another grid."""

import numpy as np
from scipy.interpolate import make_interp_spline

from .euler import Flow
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

    level = ((frame.levels[1:] + frame.levels[:-1]) / 2)[:, None, None]
    pressure = (1 - level) * np.log(pitot * facing) + level * np.log(
        gas.pressure + met**2 * (1 - volume)
    )
    velocity = (1 - level) * inner[:, None] + level * outer[:, None]
    return Flow(np.stack([pressure, *velocity, np.zeros_like(pressure)]), np.log(height))


def _resample(array: np.ndarray, axis: int, count: int, centred: bool) -> np.ndarray:
    old, new = (
        (np.arange(n) + 0.5) / n if centred else np.linspace(0, 1, n)
        for n in (array.shape[axis], count)
    )
    return np.asarray(make_interp_spline(old, array, k=1 if centred else 3, axis=axis)(new))


def transfer(flow: Flow, grid: Grid) -> Flow:
    """The same flow on another grid, interpolated in the cells' indices."""
    cells, height = (
        _resample(_resample(part, part.ndim - 1, grid.meridian, True), part.ndim - 2, grid.clock + 1, False)
        for part in flow
    )
    return Flow(_resample(cells, 1, grid.layers, True), height)
