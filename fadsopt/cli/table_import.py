"""`fadsopt table import`."""

from pathlib import Path
from typing import Annotated

import typer

from .common import JsonOption, SeedOption, assignments, print_json, print_table
from .table_generate import print_case_keys, print_gaps, print_shape_sizes

commands = typer.Typer()
_COLUMNS = {
    "file": "file",
    "Mach": "mach",
    "α": "alpha_deg",
    "β": "beta_deg",
    "points": "points",
    "peak/pitot": "peak_over_pitot",
    "rms": "rms_cp",
    "max": "max_cp",
}


@commands.command("import")
def import_command(
    manifest: Annotated[
        Path, typer.Argument(metavar="MANIFEST", help="A TOML file that lists the solutions.")
    ],
    out: Annotated[
        Path, typer.Option(help="A folder for table.npz, .json and .png, or a name ending in .npz.")
    ] = Path("table"),
    error_shape: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=MANIFEST",
            help="A second set of solutions, whose difference from the first is a 1σ error of the "
            "table. Repeatable.",
        ),
    ] = None,
    json: JsonOption = False,
    seed: SeedOption = 0,
) -> None:
    """Make a Cp table from your own CFD surface solutions.

    They may be CSV points, Tecplot .dat or .plt, .triq, or VTK's .vtk, .vtu, .vtp, .vts or .vtm.
    The least manifest is:

    \b
      [surface]
      forward = "-x"      # the files' axis out of the nose
      down = "-z"         # the side that is windward at positive alpha
      length_unit = "m"
      [gas]
      gamma = 1.4
      [[solution]]        # one for each file
      file = "m6_a10.dat"
      mach = 6.0
      alpha_deg = 10.0
    """
    from fadsopt.api.tables.files import claim_table, table_range
    from fadsopt.api.tables.importing import import_table

    others = assignments(error_shape, "--error-shape", "NAME=MANIFEST, as in mesh=fine.toml")
    folder, name = claim_table(out)
    result = import_table(manifest, error_shapes=others)
    table, _, figure = result.save(folder, name=name)
    report = result.report
    if json:
        print_json({"table": table, "figure": figure, **report})
        return
    rows = ([row[key] for key in _COLUMNS.values()] for row in report["solutions"])
    print_table("Fit error in Cp, inside 95% of the radius", list(_COLUMNS), rows)
    print(f"The table: {table_range(report)}.")
    nose = ", ".join(f"{round(value, 4) + 0:g}" for value in report["nose_m"])
    print(f"The tip is at ({nose}) m in the files' axes.")
    print_gaps(report)
    print_shape_sizes(report)
    print(f"Wrote {table} and {figure}. Name the table as pressure.table in a case:")
    print_case_keys(table, report)
