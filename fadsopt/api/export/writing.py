"""Writing what a workshop and the flight software need."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from fadsopt.api.designs import Design
from fadsopt.api.inputs import CaseLike, LayoutLike
from fadsopt.api.results import Optimum, Sweep, load_result
from fadsopt.errors import InputError, collected_warnings, warn
from fadsopt.files.export.onboard import ONBOARD_FILES
from fadsopt.files.export.tables import drill_csv, port_cp_csv
from fadsopt.files.output import claim, plain, write_files
from fadsopt.placement.handover.cp_grid import cp_grid
from fadsopt.placement.handover.holes import AXES, SIDES

from .choice import Choice, of_design, of_layout, of_result, stamped
from .onboard import flight_code

_FILES = ("drill.csv", "ports.dxf", "drawing.pdf", "port_cp.csv", "front.dxf")


def _chosen(
    source: Design | Optimum | Sweep | LayoutLike,
    ports: int | None,
    number: int | None,
    case: CaseLike | None,
    columns: Mapping[str, str],
) -> Choice:
    folder = None
    if isinstance(source, str | Path):
        if not (path := Path(source)).exists():
            raise InputError(
                f"{path}: no such folder or file. Give a folder that `fadsopt design`, "
                "`optimize` or `ports` wrote, or a layout file."
            )
        if path.is_dir():
            source, folder = load_result(path), path
    if isinstance(source, Design | Optimum | Sweep) and columns:
        raise InputError("--column is for a layout file, not for a result. Leave it out.")
    if isinstance(source, Design):
        if ports not in (None, source.ports) or number not in (None, 1):
            raise InputError(
                f"{folder or 'the design'}: it has one layout, of {source.ports} ports. Leave out "
                "--ports and --design, or run `fadsopt design` with --from and --to."
            )
        return of_design(source, folder, case)
    if isinstance(source, Optimum | Sweep):
        return of_result(source, folder, ports, number, case)
    if ports is not None or number is not None:
        raise InputError(
            "--ports and --design choose a layout from a result. Give the result's folder, or "
            "leave them out."
        )
    return of_layout(source, case, columns)


def export(
    source: Design | Optimum | Sweep | LayoutLike,
    out: str | Path,
    *,
    ports: int | None = None,
    design_number: int | None = None,
    case: CaseLike | None = None,
    columns: Mapping[str, str] | None = None,
) -> dict[str, Any]:
    """Write a layout's drill table, drawing, two DXFs and ports' Cp, and its C code in onboard/.

    It returns what `fadsopt export --json` prints. A layout that breaks a limit is exported too,
    with a warning, and each file says that it is not feasible.

    Args:
        source: What `design`, `optimize` or `sweep_ports` returned, or the folder that it was
            saved in. Or a layout, as `evaluate` takes one, with its `case`.
        out: The folder to write in.
        ports: Which port count of a sweep; the point of diminishing returns if left out.
        design_number: Which design of the front, counted from 1 as in the report. So
            `design(i)` of an `Optimum` is number i + 1. The compromise if left out.
        case: The case of a layout. With a result, Cp is taken from this case instead of its own.
        columns: A layout file's own header for a column, as in {"y_m": "Lateral"}.

    Raises:
        InputError: If there is no such layout, or rather than replace a file that fadsopt did not
            write.

    Example:
        >>> case = fadsopt.load_case("msl", pressure={"model": "newtonian"})
        >>> done = fadsopt.export([(0, 0), (0, 1.5), (1.5, 0), (-1.5, -1)], "shop", case=case)
        >>> done["feasible"], done["onboard"]["aided"]
        (True, True)
    """
    claim(Path(out) / name for name in _FILES + ONBOARD_FILES)
    with collected_warnings() as warnings:
        holes, nominal = _chosen(source, ports, design_number, case, columns or {})
        grid = cp_grid(nominal, holes.layout.ports)
    holes = stamped(replace(holes, warnings=tuple(warnings)), nominal)
    # What is amiss with the code is no concern of the workshop's.
    with collected_warnings() as of_code:
        code, onboard = flight_code(holes.layout, nominal)
    if holes.violations:
        warn(f"This layout is not feasible, so do not drill it: {'; '.join(holes.violations)}.")

    from fadsopt.files.export.dxf import front_dxf, ports_dxf
    from fadsopt.plots.drawing.sheets import drawing_pdf

    contents = drill_csv(holes), ports_dxf(holes), drawing_pdf(holes), port_cp_csv(holes, grid)
    files = dict[str, Any](zip(_FILES, (*contents, front_dxf(holes)), strict=True))
    record = {
        "files": write_files(Path(out), files | code),
        "headlines": holes.summary,
        "ports": len(holes.layout),
        "score": holes.score,
        "meets_goals": holes.meets_goals,
        "feasible": not holes.violations,
        "violations": holes.violations,
        "axes": f"{AXES} {SIDES}",
        "cp_grid": {
            **dict(zip(("mach", "alpha_deg", "beta_deg"), grid.nodes, strict=True)),
            "interpolation_error": grid.error,
        },
        "requirements": holes.requirements or None,
        "onboard": onboard,
        "warnings": (*holes.warnings, *of_code),
    }
    return dict(plain(record))
