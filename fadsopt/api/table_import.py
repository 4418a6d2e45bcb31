"""A Cp table from a user's own surface solutions."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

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
from fadsopt.cfd.fit import Surface, fit_table, with_stored_range
from fadsopt.cfd.gaps import check_grid, grid_gaps, surface_gaps
from fadsopt.cfd.shape import MeasuredForebody, measure_shape, require_same_shape, with_radius
from fadsopt.errors import InputError, warn
from fadsopt.files.output import json_text, plain, write_files
from fadsopt.files.schemas.aeroshell import ShapeSection
from fadsopt.files.schemas.section import located
from fadsopt.files.stored.table import table_bytes
from fadsopt.files.surfaces.manifest import Manifest, SolutionSection, read_manifest
from fadsopt.files.surfaces.solution import read_solution
from fadsopt.files.text import recording_inputs
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.table import CpTable
from fadsopt.plots.style import figure_bytes
from fadsopt.plots.table import table_figure
from fadsopt.progress import track

SUFFIXES = (".npz", ".json", ".png")
_POOR_FIT = 0.02


@dataclass(frozen=True)
class ImportedTable:
    """A fitted table. `report` has its range, shape, gaps and fit errors, as plain data."""

    report: Mapping[str, Any]
    _table: CpTable = field(repr=False)
    _surfaces: Sequence[Surface] = field(repr=False)

    def figure(self) -> Figure:
        """The shape, the pressures, the solutions' grid and the worst fit."""
        errors = [solution["rms_cp"] for solution in self.report["solutions"]]
        return table_figure(self._table, self._surfaces, errors)

    def save(self, folder: str | Path, *, name: str = "table") -> list[Path]:
        """Write NAME.npz for a case's `pressure.table`, the report NAME.json, and NAME.png."""
        contents: tuple[bytes | str, ...] = (
            table_bytes(self._table, gas=self.report["gas"], origin=self.report["origin"]),
            json_text(self.report),
            figure_bytes(self.figure()),
        )
        files = {name + suffix: part for suffix, part in zip(SUFFIXES, contents, strict=True)}
        return write_files(Path(folder), files)


@dataclass(frozen=True)
class _Loaded:
    path: Path
    solution: SolutionSection
    gamma: float
    shape: MeasuredForebody
    surface: Surface
    block_hashes: dict[str, str]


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
    for doubt in (peak_doubt(*flow, manifest.surface.quantity != "cp"), angle_doubt(*flow, clock)):
        if doubt:
            warn(f"{path}: {doubt}")
    for fault in (peak_fault(*flow), angle_fault(*flow, clock)):
        if fault:
            if manifest.surface.strict:
                raise InputError(
                    f"{path}{wall.zones_read}: {fault} If all is right, set surface.strict = false."
                )
            warn(f"{path}: {fault}")
    blocks = {
        f"{solution.file}: {os.path.relpath(file, path.parent)}": digest
        for file, digest in hashes.items()
        if file != str(path)
    }
    return _Loaded(path, solution, gamma, shape, surface, blocks)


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
            else vehicle.sphere_cone()
        )
        require_same_shape(profile, forebody, "this vehicle", "Check it, and surface.length_unit.")
    return forebody


def _solution_report(table: CpTable, loaded: _Loaded) -> dict[str, Any]:
    stated = loaded.solution.model_dump(include={"file", "mach", "alpha_deg", "beta_deg"})
    return stated | fit_report(table, loaded.surface, loaded.gamma)


def import_table(manifest: str | Path) -> ImportedTable:
    """Fit a Cp table to your own CFD surface solutions.

    Args:
        manifest: A TOML file that lists the solutions, and states their axes and units.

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
    rows = [_solution_report(table, one) for one in track(loaded, "Checking the fit")]
    gaps = grid_gaps(conditions) + surface_gaps(rows)
    if not table.has_slopes:
        gaps.insert(
            0,
            f"The table has the one total angle {math.degrees(table.alpha_range[0]):.4g}°. It can "
            "be sampled there, but it has no slope in angle of attack, which placing ports and "
            "estimating air data need. Add angles at every Mach number.",
        )
        warn(gaps[0])
    worst = max(rows, key=lambda row: row["rms_cp"])
    if worst["rms_cp"] > _POOR_FIT:
        warn(
            f"the table misses {worst['file']} by {worst['rms_cp']:.2g} in Cp (rms). Check its "
            "Mach number and angles, and that it converged on a fine enough mesh."
        )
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
        "solutions": rows,
        "gas": settings.gas.model_dump(),
        "origin": {
            **settings.origin,
            "imported_by": f"fadsopt {__version__}",
            "sha256": {one.solution.file: hashes[str(one.path)] for one in loaded}
            | {name: digest for one in loaded for name, digest in one.block_hashes.items()},
        },
    }
    return ImportedTable(plain(report), table, surfaces)
