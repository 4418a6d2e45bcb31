"""A table and its error shapes from solved flows."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from fadsopt.cfd.error_shapes import fit_shape
from fadsopt.cfd.fit import Surface, fit_table, with_stored_range
from fadsopt.cfd.gaps import check_grid
from fadsopt.cfd.solver.solution import Solution
from fadsopt.cfd.tensor_fit import fit_tensor, fit_tensor_shape
from fadsopt.errors import InputError, NoSolutionError
from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody, Ports
from fadsopt.physics.pressure.tables.table import CpTable

from .sweeps import AngleSweep

Solved = Mapping[AngleSweep, Sequence[Solution]]
_Surfaces = dict[tuple[float, float], Surface]

# Each shape is a factor times the first set of solutions less the second.
_SHAPES = {
    # The real flow lies between equilibrium and frozen. If it may be anywhere between them, its rms
    # distance from either is 1/√3 of their difference.
    "chemistry": ("chemistry", "mesh", 3**-0.5),
    # Richardson's estimate for cells 1.5 times as wide. On a sphere-cone the order is about 1.
    "mesh": ("table", "mesh", 1 / (1.5 - 1)),
    "bending": ("bending", "mesh", 1.0),
    "ablation": ("ablation", "mesh", 1.0),
}


def resampled(surface: Surface, ports: Ports) -> np.ndarray:
    """A solver's wall Cp at other points: a cosine series round each ring, and a spline across."""
    y, z = np.asarray(surface.ports).T
    rings = int(np.argmax(np.diff(np.hypot(y, z)) < 0)) + 1
    r, clock = np.hypot(y, z)[:rings], np.arctan2(y, z)[::rings]
    orders = np.arange(len(clock))
    series = np.linalg.solve(np.cos(np.outer(clock, orders)), surface.cp.reshape(-1, rings)).T
    across = CubicSpline(np.r_[-r[::-1], r], np.vstack([series[::-1] * (-1) ** orders, series]))
    y, z = np.asarray(ports).T
    waves = np.cos(np.outer(np.arctan2(y, z), orders))
    return np.sum(across(np.minimum(np.hypot(y, z), r[-1])) * waves, axis=1)


def sound_surfaces(solved: Solved, purpose: str) -> _Surfaces:
    """The solutions of one purpose that passed every check, by Mach number and angle."""
    return {
        (sweep.gas.mach, flow.alpha): Surface(sweep.gas.mach, flow.alpha, flow.ports, flow.cp)
        for sweep, flows in solved.items()
        for flow in flows
        if sweep.purpose == purpose and not flow.faults
    }


def failures(solved: Solved) -> list[str]:
    """A sentence for each case that failed a check."""
    return [
        f"Mach {sweep.gas.mach:g} at {alpha:g}°"
        + ("" if sweep.purpose == "table" else f", for the {sweep.purpose} error")
        + f": {' '.join(flow.faults)}"
        for sweep, flows in solved.items()
        for alpha, flow in zip(sweep.alphas_deg, flows, strict=True)
        if flow.faults
    ]


def _differences(first: _Surfaces, second: _Surfaces, factor: float) -> list[Surface]:
    return [
        replace(base, cp=factor * (resampled(first[key], base.ports) - base.cp))
        for key, base in second.items()
        if key in first
    ]


def _require_enough(surfaces: Sequence[Surface], solved: Solved) -> None:
    """Every Mach number needs two angles, if that many were asked for, and one range in common."""
    enough = all(
        sum(s.mach == sweep.gas.mach for s in surfaces) >= min(len(sweep.alphas_deg), 2)
        for sweep in solved
    )
    if enough:
        with suppress(InputError):
            return check_grid([(surface.mach, surface.alpha) for surface in surfaces])
    failed = failures(solved)
    listed = "\n  ".join(failed[:10] + [f"and {len(failed) - 10} more."] * (len(failed) > 10))
    raise NoSolutionError(
        f"too many cases failed their checks to make a table:\n  {listed}\n"
        "Leave those conditions out with --mach and --alpha, or try another --grid."
    )


class Regime(NamedTuple):
    """What one solver gives: its flows, their 1σ errors by name, and the table's like fields."""

    surfaces: Sequence[Surface]
    differences: Mapping[str, Sequence[Surface]]
    areas: tuple[Area, ...] = ()
    tap_error: float = 0.0


def supersonic_regime(solved: Solved) -> Regime:
    """Of the cases that passed. Raises `NoSolutionError` if they are too few."""
    sets = {purpose: sound_surfaces(solved, purpose) for purpose in {s.purpose for s in solved}}
    differences = {
        name: _differences(sets[first], sets[second], factor)
        for name, (first, second, factor) in _SHAPES.items()
        if name in sets
    }
    for surfaces in (own := list(sets["table"].values()), *differences.values()):
        _require_enough(surfaces, solved)
    return Regime(own, differences)


def assemble(
    forebody: Forebody, regimes: Sequence[Regime], imported: Sequence[Surface] = ()
) -> CpTable:
    """`imported` flows take the error shapes of the nearest solved ones on their side of Mach 1."""
    surfaces, shapes = (
        [*(s for each in regimes for s in each.surfaces), *imported],
        dict[str, Any](),
    )
    table: CpTable
    if forebody.revolved:
        table = polar = with_stored_range(fit_table(surfaces, forebody.revolved))
        for regime in regimes:
            side = (polar.machs < 1) == (regime.surfaces[0].mach < 1)
            for name, differences in regime.differences.items():
                shape = fit_shape(polar, differences) * side[:, None, None, None]
                shapes[name] = shapes.get(name, 0) + shape
    else:
        table = tensor = fit_tensor(surfaces, forebody, potential=not imported)
        shapes = {name: fit_tensor_shape(tensor, x) for name, x in regimes[0].differences.items()}
    areas = (*table.areas, *(area for each in regimes for area in each.areas))
    return replace(table.with_shapes(shapes), areas=areas, tap_error=regimes[0].tap_error)
