"""A Cp table from a user's own surface solutions."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from fadsopt import __version__
from fadsopt.cfd.checks import (
    angle_doubt,
    angle_fault,
    fit_report,
    peak_doubt,
    peak_fault,
    require_coverage,
    to_total_angle,
    windward_clock,
)
from fadsopt.cfd.error_shapes import departures, fit_shape, shape_sizes
from fadsopt.cfd.fit import Surface, fit_table, with_stored_range
from fadsopt.cfd.gaps import check_grid, interpolation_gaps, surface_gaps, table_gaps
from fadsopt.cfd.shape import MeasuredForebody, measure_shape, require_same_shape, with_radius
from fadsopt.errors import InputError, warn
from fadsopt.files.output import plain
from fadsopt.files.schemas.aeroshell import ShapeSection
from fadsopt.files.schemas.section import located
from fadsopt.files.surfaces.manifest import Manifest, SolutionSection, read_manifest
from fadsopt.files.surfaces.solution import read_solution
from fadsopt.files.text import recording_inputs
from fadsopt.notebook import dataframe
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.tables.polar import PolarTable
from fadsopt.plots.table import table_figure
from fadsopt.progress import track

from .files import table_html, table_range, write_table

if TYPE_CHECKING:
    from pandas import DataFrame

_POOR_FIT = 0.02


@dataclass(frozen=True)
class ImportedTable:
    """A fitted table. `report` has its range, shape, gaps and fit errors, as plain data."""

    report: Mapping[str, Any]
    _table: PolarTable = field(repr=False)
    _surfaces: Sequence[Surface] = field(repr=False)

    def to_dataframe(self) -> "DataFrame":
        """A row for each solution, with its conditions and the fit's errors."""
        return dataframe(self.report["solutions"])

    def __repr__(self) -> str:
        return f"<ImportedTable: {table_range(self.report)}>"

    def _repr_html_(self) -> str:
        failed = self.report["origin"].get("failed_checks", ())
        return table_html("Imported table", self.report, failed)

    def figure(self) -> Figure:
        """The shape, the pressures, the solutions' grid and the worst fit."""
        errors = [solution["rms_cp"] for solution in self.report["solutions"]]
        return table_figure(self._table, self._surfaces, errors)

    def save(self, folder: str | Path, *, name: str = "table") -> list[Path]:
        """Write NAME.npz for a case's `pressure.table`, the report NAME.json, and NAME.png."""
        return write_table(Path(folder), name, self._table, self.report, self.figure())


@dataclass(frozen=True)
class _Loaded:
    path: Path
    solution: SolutionSection
    gamma: float
    shape: MeasuredForebody
    surface: Surface
    block_hashes: dict[str, str]
    failed_checks: Sequence[str]


def _load(path: Path, solution: SolutionSection, manifest: Manifest) -> _Loaded:
    """One solution's forebody in the total-angle frame, once it has passed its own checks."""
    gamma = solution.gamma or manifest.gas.gamma
    with recording_inputs() as hashes:
        wall = read_solution(path, manifest.surface, solution, gamma)
    alpha, beta = math.radians(solution.alpha_deg), math.radians(solution.beta_deg)
    with located(f"{path}{wall.zones_read}"):
        shape = measure_shape(wall.nodes)
        kept, radius = shape.holds(wall.points), shape.profile.radius
        surface = to_total_angle(
            solution.mach,
            alpha,
            beta,
            (wall.points - shape.nose)[kept, 1:],
            wall.values["cp"][kept],
        )
        require_coverage(surface, radius)
    flow, clock = (surface, shape.profile, gamma), windward_clock(alpha, beta)
    doubts = peak_doubt(*flow, manifest.surface.quantity != "cp"), angle_doubt(*flow, clock)
    faults = [fault for fault in (peak_fault(*flow), angle_fault(*flow, clock)) if fault]
    if faults and manifest.surface.strict:
        raise InputError(
            f"{path}{wall.zones_read}: {faults[0]} If all is right, set surface.strict = false."
        )
    found = [*filter(None, doubts), *faults]
    for message in found:
        warn(f"{path}: {message}")
    failed = [f"{solution.file}: {message}" for message in found]
    blocks = {
        f"{solution.file}: {os.path.relpath(file, path.parent)}": digest
        for file, digest in hashes.items()
        if file != str(path)
    }
    return _Loaded(path, solution, gamma, shape, surface, blocks, failed)


def _forebody(finest: _Loaded, vehicle: ShapeSection, source: Path) -> Forebody:
    """The stated shape if the surface bears it out, or else the measured one."""
    profile, stated = finest.shape.profile, vehicle.model_dump(exclude_none=True)
    if not stated:
        if finest.shape.extended > 0.003 * profile.radius:
            warn(
                f"{finest.path}: the points stop short of the rim, so the diameter of "
                f"{2 * profile.radius:.4g} m is an estimate. State it as vehicle.diameter_m."
            )
        return profile
    with located(f"{source}: [vehicle]"):
        forebody: Forebody = (
            with_radius(profile, stated["diameter_m"] / 2)
            if stated.keys() == {"diameter_m"}
            else vehicle.forebody(source.parent)
        )
        require_same_shape(profile, forebody, "this vehicle", "Check it, and surface.length_unit.")
    return forebody


def _solution_report(table: PolarTable, loaded: _Loaded) -> dict[str, Any]:
    stated = loaded.solution.model_dump(include={"file", "mach", "alpha_deg", "beta_deg"})
    return stated | fit_report(table, loaded.surface, loaded.gamma)


def _error_shape(table: PolarTable, source: Path) -> np.ndarray:
    """How far the solutions of another manifest are from the table."""
    settings, listed = read_manifest(source)
    loaded = [_load(*entry, settings) for entry in track(listed, "Reading surfaces")]
    for one in loaded:
        with located(str(one.path)):
            require_same_shape(one.shape.profile, table.forebody, "the table's", "Check the files.")
            table.check(np.array(one.surface.mach), np.array(one.surface.alpha), np.array(0.0))
    conditions = np.array([(one.surface.mach, one.surface.alpha) for one in loaded])
    with located(str(source)):
        check_grid(conditions.tolist())
    low, high = conditions.min(axis=0), conditions.max(axis=0)
    ranges = np.column_stack([table.machs[[0, -1]], table.alpha_range])
    if np.any(low > ranges[0] + 1e-3) or np.any(high < ranges[1] - 1e-3):
        warn(
            f"{source} covers only Mach {low[0]:g} to {high[0]:g} and {math.degrees(low[1]):.4g}° "
            f"to {math.degrees(high[1]):.4g}°. Beyond that, its nearest values are used."
        )
    return fit_shape(table, departures(table, [one.surface for one in loaded]))


def import_table(
    manifest: str | Path, *, error_shapes: Mapping[str, str | Path] | None = None
) -> ImportedTable:
    """Fit a Cp table to your own CFD surface solutions.

    Args:
        manifest: A TOML file that lists the solutions, and states their axes and units.
        error_shapes: Manifests of other solutions for the same shape, by name: another gas model,
            mesh or code. Each one's difference from the table is stored as a 1σ error shape.

    Raises:
        InputError: If a file cannot be read, if the surfaces are not all one axisymmetric
            forebody, or if their pressures contradict the stated axes, angles or free stream.

    Example:
        >>> table = fadsopt.import_table("surfaces/surfaces.toml")
        >>> [path.name for path in table.save("tables")]
        ['table.npz', 'table.json', 'table.png']
    """
    source = Path(manifest)
    with recording_inputs() as hashes:
        settings, listed = read_manifest(source)
        loaded = [_load(*entry, settings) for entry in track(listed, "Reading surfaces")]
    finest = max(loaded, key=lambda one: len(one.surface.cp))
    for one in loaded:
        with located(str(one.path)):
            remedy = "A table is for one shape: check the files."
            require_same_shape(
                one.shape.profile, finest.shape.profile, finest.solution.file, remedy
            )
    surfaces = [one.surface for one in loaded]
    conditions = [(surface.mach, surface.alpha) for surface in surfaces]
    with located(str(source)):
        check_grid(conditions)
    table = with_stored_range(fit_table(surfaces, _forebody(finest, settings.vehicle, source)))
    others = (error_shapes or {}).items()
    table = table.with_shapes({name: _error_shape(table, Path(other)) for name, other in others})
    rows = [_solution_report(table, one) for one in track(loaded, "Checking the fit")]
    gaps = table_gaps(conditions) + surface_gaps(rows)
    if not table.has_slopes:
        gaps.insert(
            0,
            f"The table has the one total angle {math.degrees(table.alpha_range[0]):.4g}°. It can "
            "be sampled there, but it has no slope in angle of attack, which placing ports and "
            "estimating air data need. Add angles at every Mach number.",
        )
        warn(gaps[0])
    failed = [check for one in loaded for check in one.failed_checks]
    worst = max(rows, key=lambda row: row["rms_cp"])
    if worst["rms_cp"] > _POOR_FIT:
        failed.append(
            f"the table misses {worst['file']} by {worst['rms_cp']:.2g} in Cp (rms). Check its "
            "Mach number and angles, and that it converged on a fine enough mesh."
        )
        warn(failed[-1])
    report = {
        "version": 1,
        "mach": table.machs,
        "alpha_range_deg": np.degrees(table.alpha_range).round(6),
        "diameter_m": 2 * table.forebody.radius,
        "nose_m": finest.shape.nose @ settings.surface.rotation(),
        "out_of_round_percent": 100 * max(one.shape.scatter for one in loaded),
        "rms_cp": math.sqrt(np.mean([row["rms_cp"] ** 2 for row in rows])),
        "max_cp": max(row["max_cp"] for row in rows),
        "gaps": gaps,
        "error_shapes": shape_sizes(table),
        "solutions": rows,
        "gas": settings.gas.model_dump(),
        "origin": {
            **settings.origin,
            **({"failed_checks": failed} if failed else {}),
            "interpolation_gaps": interpolation_gaps(conditions),
            "imported_by": f"fadsopt {__version__}",
            "sha256": {one.solution.file: hashes[str(one.path)] for one in loaded}
            | {name: digest for one in loaded for name, digest in one.block_hashes.items()},
        },
    }
    return ImportedTable(plain(report), table, surfaces)
