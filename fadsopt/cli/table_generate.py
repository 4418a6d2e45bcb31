"""`fadsopt table generate`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .common import CaseArgument, JsonOption, SchedulerOption, SeedOption, print_json, print_table
from .summaries import say

commands = typer.Typer()


@commands.command()
def generate(
    case: CaseArgument = "msl",
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="The table, ending in .npz. Its report goes beside it."),
    ] = Path("table.npz"),
    chemistry: Annotated[
        Literal["equilibrium", "frozen", "perfect"],
        typer.Option(
            help="equilibrium: the gas reacts at once. frozen: it never reacts. perfect: it has "
            "the case's gas.gamma throughout."
        ),
    ] = "equilibrium",
    mach: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Mach numbers, as in 3,5,10.  [default: from the entry]"),
    ] = None,
    alpha: Annotated[
        str | None,
        typer.Option(
            metavar="LIST", help="Total angles of attack, in degrees.  [default: from the entry]"
        ),
    ] = None,
    grid: Annotated[
        Literal["coarse", "medium", "fine"],
        typer.Option(help="The solver's grid. A finer one is slower and more accurate."),
    ] = "medium",
    error_shapes: Annotated[
        bool, typer.Option(help="Also solve the flows that give the table's own errors.")
    ] = True,
    jobs: Annotated[
        int | None,
        typer.Option(
            min=1, help="How many processes to run at once.  [default: one a core, up to 4]"
        ),
    ] = None,
    solver: Annotated[
        Literal["auto", "panel", "shock", "both"],
        typer.Option(
            help="panel: subsonic, on any nose. shock: from Mach 2, on a round one. auto: as the "
            "Mach numbers need."
        ),
    ] = "auto",
    beta: Annotated[
        str | None,
        typer.Option(
            metavar="DEG",
            help="The greatest sideslip, on a nose that is not round; --alpha then has the least "
            "and greatest α.  [default: from the entry]",
        ),
    ] = None,
    imported: Annotated[
        Path | None,
        typer.Option(
            metavar="MANIFEST",
            help="Your own solutions at other Mach numbers, such as transonic ones, to join.",
        ),
    ] = None,
    scheduler: SchedulerOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Solve the flow over a case's nose, and make a Cp table with its errors.

    Subsonic flow takes seconds, and supersonic flow minutes. If it is interrupted,
    the same command carries on.
    """
    from fadsopt.api.tables.files import claim_table, table_range
    from fadsopt.api.tables.generating import generate_table

    folder, name = claim_table(out)
    report = generate_table(
        case,
        chemistry=chemistry,
        mach=mach,
        alpha_deg=alpha,
        grid=grid,
        error_shapes=error_shapes,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        solver=solver,
        beta_deg=beta,
        imported=imported,
    ).report
    table, figure = folder / f"{name}.npz", folder / f"{name}.png"
    if json:
        print_json({"table": table, "figure": figure, **report})
        return
    if report["gas"]["free_streams"]:
        _print_flows(report)
    if afterbody := report["origin"].get("afterbody"):
        say(
            f"In subsonic flow {afterbody}. Wings, fins and propellers are left out. The flow "
            f"turns sonic at Mach {report['origin']['critical_mach']:g}."
        )
    print_gaps(report)
    print_shape_sizes(report)
    say(
        f"The table: {table_range(report)}. It fits its {len(report['solutions'])} flows to "
        f"{report['rms_cp']:.4f} rms in Cp."
    )
    print(f"Wrote {table} and {figure}. Look at the figure, then put this in the case:")
    print_case_keys(table, report)


def print_case_keys(table: Path, report: Mapping[str, Any]) -> None:
    """The keys that use a new table, with the errors that its own shapes leave out."""
    from fadsopt.physics.pressure.stated_errors import FIELD_LENGTH, fitted_field

    lines = (
        "[pressure]",
        'model = "table"',
        f'table = "{table.name}"  # relative to the case file',
        "[pressure.errors]  # larger if you know the table to be worse",
        "common_percent = 0.67",
        f"field_percent = {100 * fitted_field(report['error_shapes']):g}",
        f"field_length_m = {FIELD_LENGTH * report['diameter_m'] / 2:.2g}",
        "mach_percent = 2.0",
    )
    # Panels bring all their errors with them.
    own = report["mach"][-1] < 1 and "afterbody" in report["error_shapes"]
    print("\n".join(f"  {line}" for line in (lines[:3] if own else lines)))


def _print_flows(report: Mapping[str, Any]) -> None:
    gas, rows = report["gas"], []
    for stream in gas["free_streams"]:
        flows = [flow for flow in report["solutions"] if flow["mach"] == stream["mach"]]
        peak = max((100 * (flow["peak_over_pitot"] - 1) for flow in flows), key=abs)
        keys = ("mach", "speed_ms", "density_kgm3", "density_ratio", "pitot_cp")
        rows.append([*map(stream.get, keys), f"{peak:+.2f}"])
    mixture = ", ".join(f"{share:.1%} {name}" for name, share in (gas["composition"] or {}).items())
    title = f"Free streams: {gas['model']} gas, {mixture or 'γ = ' + format(gas['gamma'], 'g')}"
    header = ("Mach", "m/s", "kg/m³", "shock density ratio", "pitot Cp", "worst peak, %")
    print_table(title, header, rows)


def print_gaps(report: Mapping[str, Any]) -> None:
    print("\n  ".join(["Gaps:", *report["gaps"]]) if report["gaps"] else "No gaps.")


def print_shape_sizes(report: Mapping[str, Any]) -> None:
    if sizes := report["error_shapes"]:
        rows = zip(
            report["mach"], *([f"{x:.4f}" for x in rms] for rms in sizes.values()), strict=True
        )
        print_table("The table's own errors: 1σ, rms in Cp", ("Mach", *sizes), rows)
