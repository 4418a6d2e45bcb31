"""A Cp table from a user's own surface solutions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from fadsopt import __version__
from fadsopt.cfd.checks import (
    fit_report,
)
from fadsopt.cfd.error_shapes import shape_sizes
from fadsopt.cfd.fit import Surface
from fadsopt.cfd.gaps import surface_gaps, table_extent
from fadsopt.cfd.shape import roundness_fault
from fadsopt.errors import InputError, warn
from fadsopt.files.output import plain
from fadsopt.files.surfaces.manifest import read_manifest
from fadsopt.notebook import dataframe
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.tables.table import CpTable
from fadsopt.plots.table import table_figure
from fadsopt.progress import track

from .any_nose import BodyAxisSolutions
from .files import table_html, table_range, write_table
from .round_nose import RoundSolutions
from .solutions import Solutions, read_walls

if TYPE_CHECKING:
    from pandas import DataFrame

_POOR_FIT = 0.02


@dataclass(frozen=True)
class ImportedTable:
    """A fitted table. `report` has its range, shape, gaps and fit errors, as plain data."""

    report: Mapping[str, Any]
    _table: CpTable = field(repr=False)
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


def _solutions(source: Path) -> Solutions:
    """A round nose takes fewer solutions, and gives a table that is exactly round."""
    manifest, listed = read_manifest(source)
    walls = read_walls(manifest, listed)
    first, wall = next(walls)
    walls, fault = chain([(first, wall)], walls), roundness_fault(wall.nodes)
    if not (fault or manifest.vehicle.mesh):
        return RoundSolutions(source, manifest, walls)
    alphas, betas = (len({getattr(s, k) for _, s in listed}) for k in ("alpha_deg", "beta_deg"))
    # More likely than a nose of another shape is a round one with something else in its file.
    if fault and betas == 1 and (alphas == 1 or wall.zones_read):
        raise InputError(f"{first.place}: {fault} Any other nose needs solutions over α and β.")
    try:
        return BodyAxisSolutions(source, manifest, walls)
    except InputError as error:
        raise InputError(f"{error} (In {first.stated.file}, {fault})" if fault else error) from None


def solutions_on(forebody: Forebody, source: Path) -> Solutions:
    """Those of a manifest, which must be for this shape."""
    manifest, listed = read_manifest(source)
    if not forebody.revolved:
        return BodyAxisSolutions(source, manifest, read_walls(manifest, listed), forebody)
    solutions = RoundSolutions(source, manifest, read_walls(manifest, listed))
    solutions.require_like(forebody.revolved, "the table's", "Check the files.")
    return solutions


def _one_angle(table: CpTable) -> str:
    low, high = np.degrees(table.envelope.alphas)
    if table.forebody.revolved:
        has, remedy = f"the one total angle {low:.4g}°", "Add angles at every Mach number."
    else:
        has = "one α" if high - low < 0.01 else "one β"
        remedy = (
            "This nose is not axisymmetric, so it needs solutions over both α and β. If it should "
            "be, check surface.forward, and that the mesh is not pitched."
        )
    return (
        f"The table has {has}. It can be sampled there, but it has no slope in that angle, which "
        f"placing ports and estimating air data need. {remedy}"
    )


def import_table(
    manifest: str | Path, *, error_shapes: Mapping[str, str | Path] | None = None
) -> ImportedTable:
    """Fit a Cp table to your own CFD surface solutions.

    A round nose needs solutions over the total angle of attack, and any other over both α and β.

    Args:
        manifest: A TOML file that lists the solutions, and states their axes and units.
        error_shapes: Manifests of other solutions for the same shape, by name: another gas model,
            mesh or code. Each one's difference from the table is stored as a 1σ error shape.

    Raises:
        InputError: If a file cannot be read, if the surfaces are not all of one nose, or
            if their pressures contradict the stated axes, angles or free stream.

    Example:
        >>> table = fadsopt.import_table("surfaces/surfaces.toml")
        >>> [path.name for path in table.save("tables")]
        ['table.npz', 'table.json', 'table.png']
    """
    solutions = _solutions(Path(manifest))
    table, settings = solutions.fit(), solutions.manifest
    others = (error_shapes or {}).items()
    table = table.with_shapes({k: solutions.error_shape(table, Path(other)) for k, other in others})
    surfaces = solutions.surfaces[: len(solutions.listed)]
    rows = [
        one.stated.model_dump(include={"file", "mach", "alpha_deg", "beta_deg"})
        | fit_report(table, surface, one.gamma)
        | solutions.coverage(table, surface)
        for one, surface in zip(track(solutions.listed, "Checking the fit"), surfaces, strict=True)
    ]
    (gaps, spoiling), failed = solutions.gaps(), solutions.failed
    gaps += surface_gaps(rows)
    if not table.has_slopes:
        gaps.insert(0, _one_angle(table))
        warn(gaps[0])
    worst = max(rows, key=lambda row: row["rms_cp"])
    if worst["rms_cp"] > _POOR_FIT:
        failed.append(
            f"the table misses {worst['file']} by {worst['rms_cp']:.2g} in Cp (rms). Check its "
            "Mach number and angles, and that it converged on a fine enough mesh."
        )
        warn(failed[-1])
    report = {
        "version": 1,
        **table_extent(table),
        **solutions.shape_facts(),
        "rms_cp": math.sqrt(np.mean([row["rms_cp"] ** 2 for row in rows])),
        "max_cp": max(row["max_cp"] for row in rows),
        "gaps": gaps,
        "error_shapes": shape_sizes(table),
        "solutions": rows,
        "gas": settings.gas.model_dump(),
        "origin": {
            **settings.origin,
            **({"failed_checks": failed} if failed else {}),
            "interpolation_gaps": spoiling,
            "imported_by": f"fadsopt {__version__}",
            "sha256": {k: digest for one in solutions.listed for k, digest in one.hashes.items()},
        },
    }
    return ImportedTable(plain(report), table, surfaces)
