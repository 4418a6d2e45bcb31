"""simulate and reconstruct."""

from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from fadsopt.errors import collected_warnings, warn

from .common import (
    CaseArgument,
    ColumnOption,
    JobsOption,
    JsonOption,
    OutOption,
    SchedulerOption,
    SeedOption,
    column_mapping,
    print_json,
    print_table,
)
from .findings import print_errors, print_findings, print_unused

commands = typer.Typer()

_SHOWN = ("radius_m", "speed_ms", "density_kgm3", "mach", "q_pa", "alpha_deg", "beta_deg", "ca")
_STATISTICS = ("bias", "rms", "autocorrelation")


@commands.command()
def simulate(
    out: OutOption,
    case: CaseArgument = "msl",
    layout: Annotated[
        Path | None, typer.Option(help="The ports.  [default: the case's baseline]")
    ] = None,
    dispersed: Annotated[
        bool,
        typer.Option("--dispersed", help="Perturb the entry, atmosphere, winds and aerodynamics."),
    ] = False,
    column: ColumnOption = None,
    figures: Annotated[bool, typer.Option(help="Draw the flight.")] = True,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Fly an entry, and write what its sensors record beside the truth."""
    from fadsopt.api.flight.options import check_simulate
    from fadsopt.files.output import claim

    check_simulate(seed)
    mapping = column_mapping(column)
    names = ("flight.toml", "imu.csv", "truth.csv", "trajectory.csv", "simulation.json")
    claim(out / name for name in names + ("flight.png",) * figures)

    from fadsopt.api.flight.simulating import simulate
    from fadsopt.api.inputs import layout_on, load_case

    with collected_warnings() as said:
        if column and not layout:
            warn("--column has no effect without --layout, whose headers it names.")
        loaded = load_case(case)
        ports = layout_on(loaded, layout, mapping) if layout else None
        result = simulate(loaded, layout=ports, dispersed=dispersed, seed=seed)
    result = replace(result, warnings=tuple(said))
    path, found = result.save(out, figures=figures), result.summary()
    if json:
        print_json({"flight": path, **found})
        return
    print(*result._sentences(), sep="\n")
    print_unused("This flight", found["unused_keys"])
    print(
        f"Wrote {path}, its sensor files, truth.csv{', flight.png' * figures} and simulation.json."
    )
    print(f"Next: fadsopt reconstruct {path} --out DIR")


@commands.command()
def reconstruct(
    flight: Annotated[Path, typer.Argument(metavar="FLIGHT.toml", help="The flight file.")],
    out: OutOption,
    method: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="ekf, ukf, adaptive, inertial, aerodatabase, airdata or instar. Give several, "
            "repeated or with commas, to compare them.  [default: ekf]",
        ),
    ] = None,
    smooth: Annotated[
        bool, typer.Option(help="Filters: let each estimate use the later readings too.")
    ] = True,
    accelerometers: Annotated[
        Literal["measure", "drive"] | None,
        typer.Option(
            help="Filters: measure compares the accelerometers with the force table. drive "
            "integrates them, so that density does not depend on that table."
        ),
    ] = None,
    tune: Annotated[
        str | None,
        typer.Option(
            metavar="innovations|TRUTH.csv",
            help="Filters: first fit how fast the air and the forces may vary, either to the "
            "readings themselves (innovations) or to a true flight.",
        ),
    ] = None,
    truth: Annotated[
        Path | None,
        typer.Option(metavar="TRUTH.csv", help="Draw the true flight too, and give the errors."),
    ] = None,
    anchor: Annotated[
        Literal["best", "top", "surface"],
        typer.Option(
            help="aerodatabase and instar: integrate static pressure from the top of the "
            "atmosphere, from the surface, or from whichever is more certain."
        ),
    ] = "best",
    flights: Annotated[
        int, typer.Option(help="instar: how many random flights to start with.")
    ] = 4096,
    distribution: Annotated[
        Literal["normal", "uniform"], typer.Option(help="instar: how errors are drawn.")
    ] = "normal",
    update: Annotated[
        Literal["truncate", "weights"],
        typer.Option(
            help="instar: truncate drops the flights that miss the landing site. weights also "
            "corrects for the spread that this loses."
        ),
    ] = "truncate",
    figures: Annotated[bool, typer.Option(help="Draw the figures.")] = True,
    seed: SeedOption = 0,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    json: JsonOption = False,
) -> None:
    """Estimate a flight's trajectory, atmosphere and aerodynamics from its sensors."""
    from fadsopt.api.flight.options import check_reconstruct, result_folders
    from fadsopt.files.output import claim
    from fadsopt.flight.reconstruction.options import ReconstructionOptions
    from fadsopt.workers.pool import Workers

    names = check_reconstruct(method or "ekf", tune, seed)
    ReconstructionOptions(anchor, flights, distribution, update, seed, Workers(jobs, scheduler))
    folders = result_folders(out, names)
    claim(folder / name for folder in folders for name in ("estimate.csv", "summary.json"))

    from fadsopt.api.flight.reconstructing import reconstruct
    from fadsopt.runtime import while_compiling

    drawing = partial(import_module, "fadsopt.plots.flight.estimate")
    with while_compiling(drawing) if figures else nullcontext():
        result = reconstruct(
            flight,
            method=names,
            smooth=smooth,
            accelerometers=accelerometers,
            tune=tune,
            truth=truth,
            anchor=anchor,
            flights=flights,
            distribution=distribution,
            update=update,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
        )
    result.save(out, figures=figures)
    summary = result.summary()
    if json:
        print_json(summary)
        return
    for name, folder in zip(names, folders, strict=True):
        _print_estimate(name, result.columns(name))
        diagnostics = summary.get("methods", {name: summary})[name]
        _print_checks(diagnostics)
        print_findings(diagnostics)
        print_errors(diagnostics, _SHOWN)
        print_unused(name, diagnostics["unused_keys"])
        print(f"Wrote {folder / 'estimate.csv'}, summary.json{' and the figures' * figures}.")
    if figures and len(names) > 1:
        print(f"The methods are compared in {out / 'comparison.png'}.")


def _print_estimate(name: str, columns: Mapping[str, Any]) -> None:
    import numpy as np

    from fadsopt.api.flight.results import telling_row

    row = telling_row(columns)
    rows = [
        (key, f"{columns[key][row]:.7g}", float(columns[f"sigma_{key}"][row]))
        for key in _SHOWN
        if np.isfinite(columns[key][row])
    ]
    moment = "peak dynamic pressure" if row >= 0 else "the end"
    print_table(f"{name} at {moment}, {columns['time_s'][row]:g} s", ("", "value", "1σ"), rows)


def _print_checks(diagnostics: Mapping[str, Any]) -> None:
    if checks := diagnostics.get("consistency"):
        rows = [
            (
                sensor,
                c["readings"],
                c["rejected"],
                *(f"{c[k]:.2f}" for k in _STATISTICS),
                _verdict(c),
            )
            for sensor, c in checks.items()
        ]
        header = ("sensor", "readings", "rejected", "mean", "rms", "lag 1", "verdict")
        title = "Each reading less its prediction, in sigmas. An rms of about 1 or less is sound."
        print_table(title, header, rows)
    for sensor, found in diagnostics.get("outliers", {}).items():
        times = ", ".join(f"{time:g}" for time in found["first_times_s"][:5])
        print(
            f"Outliers in {sensor}: {found['count']}, at {times}{', …' * (found['count'] > 5)} s."
        )
    if tuning := diagnostics.get("tuning"):
        print("Tuned. To keep these values, put them under [filter] in the flight file:")
        print(*(f"  {k} = {v:.3g}" for k, v in tuning.items() if "cost" not in k), sep="\n")


def _verdict(check: Mapping[str, Any]) -> str:
    if check["size"] == "unknown":
        return "too few"
    faults = {
        check["size"]: check["size"] != "right",
        "biased": not check["unbiased"],
        "correlated": not check["white"],
    }
    return ", ".join(fault for fault, found in faults.items() if found) or "consistent"
