"""export."""

from pathlib import Path
from typing import Annotated

import typer

from .common import ColumnOption, JsonOption, OutOption, SeedOption, column_mapping, print_json
from .summaries import say

commands = typer.Typer()


@commands.command()
def export(
    source: Annotated[
        Path, typer.Argument(metavar="RESULT_DIR|LAYOUT_FILE", help="What to export.")
    ],
    out: OutOption = Path("results/export"),
    ports: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Which port count, in a result of `ports`.  [default: where returns diminish]",
        ),
    ] = None,
    design: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Which design of the front, numbered as in the report.  "
            "[default: 1, the compromise]",
        ),
    ] = None,
    case: Annotated[
        str | None,
        typer.Option(
            help="A layout file's case. With a result, Cp is taken from it instead.  "
            "[default: the result's own, or the case.toml beside the file]"
        ),
    ] = None,
    column: ColumnOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Write a drill table, a drawing, DXFs, the ports' Cp, and C code for a flight computer."""
    from fadsopt.api.export.writing import export

    done = export(
        source, out, ports=ports, design_number=design, case=case, columns=column_mapping(column)
    )
    if json:
        print_json(done)
        return
    grid = done["cp_grid"]
    mach, alpha, beta = (
        f"{grid[name][0]:g}{unit} to {grid[name][-1]:g}{unit}"
        for name, unit in (("mach", ""), ("alpha_deg", "°"), ("beta_deg", "°"))
    )
    say(
        *done["headlines"],
        f"Cp is tabulated for Mach {mach}, α {alpha} and β {beta}. Linear interpolation errs by "
        f"up to {grid['interpolation_error']:.2g}.",
        "The drawing shows the shield from the front, with +y to the LEFT. The report and the "
        "other figures show it from behind.",
    )
    if done["onboard"]:
        estimator = "aided by the Mach number" if done["onboard"]["aided"] else "on pressures alone"
        say(
            f"Run the C code in onboard/ {estimator}; replay.c says how to build and check it. It "
            "is not qualified flight software."
        )
    written = dict.fromkeys(Path(path).relative_to(out).parts[0] for path in done["files"])
    print(f"Wrote {', '.join(written)} in {out}")
