"""A solved case in the package's axes and units: wall pressure, forces, shock layer and checks."""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np
from scipy.integrate import trapezoid
from scipy.interpolate import CubicSpline

from .checks import Checks, faults
from .euler import Details, evaluate
from .gas import Gas
from .grid import Frame, Grid
from .newton import Outcome


class SymmetryPlane(NamedTuple):
    """The shock layer at y = 0, as `pcolormesh(x, z, mach)` takes it.

    Rows run from the wall to the shock, and columns from the leeward outflow to the windward. The
    wall includes the tail that the solver adds behind the rim.

    Attributes:
        x, z: the nodes, in metres. Each has one more row and column than the cells' values.
        pressure, density: in each cell, over the free stream's.
        mach: in each cell.
    """

    x: np.ndarray
    z: np.ndarray
    pressure: np.ndarray
    density: np.ndarray
    mach: np.ndarray


@dataclass(frozen=True, eq=False)
class Solution:
    """One angle of attack. Its numbers mean nothing unless `faults` is empty.

    Attributes:
        alpha: the total angle of attack, in radians. The windward ray is along +z.
        ports: (y, z) in metres on the half wall y ≥ 0, up to the rim. They run from the nose
            outwards on each meridian in turn, from the windward one to the leeward.
        cp: (p − p∞) / q at the ports.
        axial_force, normal_force: C_A and C_N of the forebody alone, on the area of its rim, with
            p∞ on the base. They are positive along −x and −z.
        standoff: the distance in metres from the wall's peak pressure to the nearest shock.
        symmetry_plane: the shock layer, for drawing.
        checks: what was measured to vouch for it.
        faults: a sentence for each check that failed.
    """

    alpha: float
    ports: np.ndarray
    cp: np.ndarray
    axial_force: float
    normal_force: float
    standoff: float
    symmetry_plane: SymmetryPlane
    checks: Checks
    faults: tuple[str, ...]


def _across(values: np.ndarray, sign: int = 1, shared: int = 0) -> np.ndarray:
    """Join the leeward meridian, reversed and times `sign`, to the windward one."""
    return np.concatenate([sign * values[..., -1, shared:][..., ::-1], values[..., 0, :]], axis=-1)


def _symmetry_plane(details: Details, gas: Gas, radius: float) -> SymmetryPlane:
    state = _across(details.state)
    pressure, density = np.exp(state[0]), np.exp(state[4])
    return SymmetryPlane(
        radius * _across(details.nodes[0], shared=1),
        radius * _across(details.nodes[1], -1, shared=1),
        pressure / gas.pressure,
        density,
        np.hypot(state[1], state[2]) / np.sqrt(state[5] * pressure / density),
    )


def _stagnation(plane: SymmetryPlane, cp: np.ndarray) -> tuple[float, float]:
    """The peak of the symmetry plane's wall `cp`, which lies between cells, and its stand-off."""
    if not all(np.isfinite(part).all() for part in (cp, plane.x, plane.z)):
        return np.nan, np.nan
    index = np.arange(len(cp) + 1)
    near = np.clip(np.argmax(cp) + np.linspace(-0.5, 1.5, 201), 0, len(cp))
    pressure = CubicSpline(index[:-1] + 0.5, cp)(near)
    wall, shock = (CubicSpline(index, np.c_[plane.x[row], plane.z[row]]) for row in (0, -1))
    gaps = shock(np.linspace(0, len(cp), 100 * len(cp) + 1)) - wall(near[np.argmax(pressure)])
    return float(pressure.max()), float(np.hypot(*gaps.T).min())


def _ripple(ring: np.ndarray, clock: np.ndarray) -> float:
    """The largest departure from the best a + b cos φ, whose two terms are orthogonal here."""
    cosine = np.cos(clock)
    return float(np.abs(ring - ring.mean() - cosine * (ring @ cosine) / (cosine @ cosine)).max())


def _forces(cp: np.ndarray, wall: np.ndarray, clock: np.ndarray) -> tuple[float, float]:
    """C_A = ∬ Cp r dr dφ / π and C_N = −∬ Cp r cos φ dx dφ / π, in body radii."""
    x, r = wall
    load = cp * (r[1:] + r[:-1]) / np.pi
    axial, normal = load @ np.diff(r), -load @ np.diff(x) * np.cos(clock)
    return float(trapezoid(axial, clock)), float(trapezoid(normal, clock))


@np.errstate(all="ignore")  # a failed flow may hold anything, and its faults say so
def describe(
    outcome: Outcome, gas: Gas, frame: Frame, grid: Grid, *, alpha: float, rim: int, radius: float
) -> Solution:
    """Measure and check a flow. `rim` is the wall's node at the body's `radius`."""
    details = jax.tree.map(np.asarray, evaluate(outcome.flow, gas, frame)[1])
    cp, clock = 2 * (details.wall_pressure - gas.pressure), grid.clock_angles
    plane = _symmetry_plane(details, gas, radius)
    peak, standoff = _stagnation(plane, _across(cp))
    checks = Checks(
        correction=outcome.correction,
        outflow_mach=float(details.outflow_mach.min()),
        shock_mach=float(details.shock_mach.min()),
        mass_error=float(trapezoid(details.outflow) / trapezoid(details.inflow) - 1),
        peak_error=float(np.maximum(peak, cp.max()) / gas.pitot_cp - 1),
        axis_ripple=_ripple(cp[:, 0], clock),
    )
    wall = frame.wall[:, 0, : rim + 1]
    r = radius * (wall[1, 1:] + wall[1, :-1]) / 2
    ports = np.stack([np.outer(np.sin(clock), r), np.outer(np.cos(clock), r)], axis=-1)
    return Solution(
        alpha,
        ports.reshape(-1, 2),
        cp[:, :rim].ravel(),
        *_forces(cp[:, :rim], wall, clock),
        standoff,
        plane,
        checks,
        faults(checks, grid),
    )
