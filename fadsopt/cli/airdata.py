"""`fadsopt airdata`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from fadsopt.errors import NoSolutionError, collected_warnings, warn

from .common import ColumnOption, JsonOption, SeedOption, column_mapping, print_json, print_table

commands = typer.Typer()


@commands.command()
def airdata(
    pressures: Annotated[
        Path, typer.Argument(help="A file with time_s and absolute pressures p1_pa, p2_pa, ...")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The CSV file to write.")],
    case: Annotated[
        str | None, typer.Option(help="The vehicle: a TOML file or built-in name. [default: msl]")
    ] = None,
    layout: Annotated[
        Path | None, typer.Option(help="The ports, in the order of the pressure columns.")
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(help="A wind-tunnel calibration, in place of case and layout.")
    ] = None,
    min_mach: Annotated[
        float | None,
        typer.Option(help="A Mach number that the flow is never below. It makes q more certain."),
    ] = None,
    aided: Annotated[
        bool, typer.Option("--aided", help="Take each row's Mach number from a mach column.")
    ] = False,
    column: ColumnOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Angle of attack, sideslip, dynamic and static pressure from port pressures alone."""
    from fadsopt.api.flight.options import check_airdata, summary_path
    from fadsopt.files.output import claim

    check_airdata(case, layout, calibration, min_mach, aided)
    mapping = column_mapping(column)
    claim([out, summary_path(out)])

    from fadsopt.api.flight.airdata import airdata as solve

    with collected_warnings() as said:
        if seed:
            warn("--seed has no effect, because airdata draws nothing at random.")
        result = solve(
            pressures,
            case=case,
            layout=layout,
            calibration=calibration,
            min_mach=min_mach,
            aided=aided,
            columns=mapping,
        )
    result = replace(result, warnings=tuple(said))
    result.save(out)
    summary = result.summary()
    if as_json:
        print_json(summary)
    else:
        counts = [(status, count) for status, count in summary["status"].items() if count]
        print_table(f"Wrote {out}", ("status", "rows"), counts)
        if summary["solved"]:
            print_table(
                "Uncertainty of the solved rows", ("1σ", "median"), summary["median"].items()
            )
        if source := result.temperature_source:
            print(f"Airspeed takes the temperature from {source}. Each 1% of error adds 0.5%.")
    if not summary["solved"]:
        raise NoSolutionError(f"no row of {pressures} has a solution; the status column says why.")
