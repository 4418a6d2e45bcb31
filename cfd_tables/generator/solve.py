"""One flow condition, from a cold start to a wall pressure that has passed its checks."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from fadsopt.physics.environment.gas import stagnation_cp

from .flow import Stream, first_field, first_height, fitted_height, shock_levels, transfer
from .mesh import Body, Mesh, build_wall, quad_areas
from .openfoam import SolverError, faces, iterate

LIMITS = {
    "drift_rms": 0.005,  # in Cp, between the two halves of the averaging window
    "drift_ca": 0.002,  # relative, likewise
    "peak_error": 0.015,  # of the largest Cp against the pitot value
    "shock_level": 0.97,  # the shock must not touch the outer boundary
}
_SETTLED = 0.0015  # a drift in Cp at which further iterations are not worth their time
_WINDOW, _FEWEST_WINDOWS, _MOST_WINDOWS = 200, 4, 12


class NotConvergedError(RuntimeError):
    """No mesh gave a solution within `LIMITS` with a supersonic outlet."""


@dataclass(frozen=True)
class Solution:
    """Cp at the centres of the forward-facing wall faces, and the figures that vouch for it."""

    points: np.ndarray
    cp: np.ndarray
    checks: dict[str, float]


def failures(checks: dict[str, float]) -> list[str]:
    """Each check that a solution fails, in words. A NaN fails."""
    failed = [
        f"{name} is {checks[name]:.4f}, above {limit}"
        for name, limit in LIMITS.items()
        if not checks[name] <= limit
    ]
    if not checks["outlet_mach"] > 1:
        failed.append(f"the outlet is subsonic (Mach {checks['outlet_mach']:.2f})")
    return failed


def _measure(
    mesh: Mesh, stream: Stream, history: np.ndarray, field: np.ndarray
) -> dict[str, float]:
    frontal = np.maximum(mesh.wall.areas[:, 0], 0)
    frontal /= frontal.sum()
    early, late = (half.mean(axis=0) for half in np.array_split(history, 2))
    cp = history.mean(axis=0)
    outlet = faces(mesh)["outlet"]
    areas = quad_areas(mesh.points.reshape(-1, 3)[outlet[:, 2:]])
    leaving = field.reshape(-1, 5)[outlet[:, 0]]
    outflow = np.sum(leaving[:, 2:] * areas, axis=1) / np.linalg.norm(areas, axis=1)
    return {
        "ca": float(frontal @ cp),
        "drift_rms": float(np.sqrt(np.mean((late - early) ** 2))),
        "drift_ca": float(abs(frontal @ (late - early)) / (frontal @ cp)),
        "scatter_max": float(history.std(axis=0).max()),
        "peak_error": float(abs(cp.max() / stagnation_cp(stream.mach, stream.gamma) - 1)),
        "shock_level": float(shock_levels(mesh, field, stream).max()),
        "outlet_mach": float(np.min(outflow / np.sqrt(leaving[:, 1]))),
    }


def _started(
    body: Body, stream: Stream, cells: int, wrap_deg: float, cautious: bool
) -> tuple[Mesh, np.ndarray]:
    """Find the shock on coarse meshes, and end on the fine one, fitted to it."""
    coarse, fine = (build_wall(body, n, wrap_deg, stream.alpha_deg) for n in (3, cells))
    mesh = Mesh(coarse, first_height(body, stream)(coarse.disc), 16)
    field = iterate(mesh, first_field(mesh, stream), stream, 400, courant=0.4, first_order=True)[-1]
    stages = [(coarse, 16, 0.76, steps) for steps in (*[600] * (3 if cautious else 1), 1000)]
    for wall, layers, level, steps in [*stages, (fine, 4 * cells, 0.8, 200)]:
        height = fitted_height(mesh, field, stream, level, 1.25 if cautious else np.inf)
        old, mesh = mesh, Mesh(wall, height(wall.disc), layers)
        # A few first-order steps absorb the interpolation.
        field = transfer(old, field, mesh, stream.gamma)
        field = iterate(mesh, field, stream, 40, courant=0.3, first_order=True)[-1]
        field = iterate(mesh, field, stream, steps, courant=0.2)[-1]
    return mesh, field


def _attempt(body: Body, stream: Stream, cells: int, wrap_deg: float, cautious: bool) -> Solution:
    mesh, field = _started(body, stream, cells, wrap_deg, cautious)
    fine = mesh.wall

    # At low γ the stagnation region never quite settles, so the answer is an average over the
    # later half of the run. The run grows until the two halves of that average agree. Without
    # the smoothing of the local time step, Cp oscillates by 0.02 even at Mach 10.
    walls: list[np.ndarray] = []
    for count in range(1, _MOST_WINDOWS + 1):
        run = iterate(mesh, field, stream, _WINDOW, courant=0.4, smoothing=0.02, snapshots=8)
        field = run[-1]
        walls += map(stream.wall_cp, run)
        history = np.array(walls[len(walls) // 2 :])
        checks = _measure(mesh, stream, history, field)
        if count >= _FEWEST_WINDOWS and checks["drift_rms"] <= _SETTLED:
            break
    checks |= {"cells": field[..., 0].size, "wrap_deg": wrap_deg, "iterations": count * _WINDOW}
    forward = fine.areas[:, 0] > 0
    return Solution(fine.at_faces(fine.nodes)[forward], history.mean(axis=0)[forward], checks)


def solve(body: Body, stream: Stream, cells: int = 5) -> Solution:
    """Solve on `4 * cells` layers and faces round the half circle, or raise `NotConvergedError`.

    Near Mach 2 the outlet is supersonic only if the wall wraps well round the shoulder, and at
    higher Mach numbers that wrap can crash, so each is the other's fallback. Before that, a case
    that fails is tried with more and smaller moves of the outer boundary, which can swing widely
    where a weak shock meets the outlet.
    """
    reasons = []
    wraps = (110, 125, 90) if stream.mach < 2.25 else (90, 110, 125)
    for wrap_deg, cautious in product(wraps, (False, True)):
        try:
            solution = _attempt(body, stream, cells, wrap_deg, cautious)
            failed = failures(solution.checks)
        except SolverError as error:
            failed = [str(error)]
        if not failed:
            return solution
        reasons.append(f"wall to {wrap_deg}°: {', '.join(failed)}")
    raise NotConvergedError("; ".join(reasons))
