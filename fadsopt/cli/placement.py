"""init, evaluate, optimize, ports, plot and table sample."""

from pathlib import Path
from typing import Annotated

import typer

from fadsopt.errors import InputError
from fadsopt.ranges import require_in_range

from . import summaries
from .common import (
    CaseArgument,
    ColumnOption,
    JobsOption,
    JsonOption,
    LayoutOption,
    OutOption,
    SchedulerOption,
    SeedOption,
    column_mapping,
    print_json,
    print_table,
)

commands, table_commands = typer.Typer(), typer.Typer()

Objective = Annotated[
    str,
    typer.Option(
        metavar="crlb|residual",
        help="The Cramér-Rao bound, or the error of a Kalman filter over simulated entries.",
    ),
]
Quantities = Annotated[
    str, typer.Option(metavar="LIST", help="Which of alpha, beta and q count in the score.")
]
Search = Annotated[
    str,
    typer.Option(metavar="hybrid|nsga2", help="NSGA-II then gradients, or plain NSGA-II alone."),
]
Population = Annotated[int | None, typer.Option(help="Layouts in a generation.  [default: 128]")]
Generations = Annotated[int | None, typer.Option(help="[default: 20, or 500 for nsga2]")]
Restarts = Annotated[
    int | None, typer.Option(help="Independent runs, pooled.  [default: 1, or 10 for nsga2]")
]
Resume = Annotated[bool, typer.Option("--resume", help="Continue the interrupted run in --out.")]
_ALL = "alpha,beta,q"


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the case.")],
    template: Annotated[str, typer.Option(help="The built-in case to start from.")] = "msl",
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Write a commented, working case to edit."""
    from fadsopt.api.starter import init

    path = init(folder, template=template)
    if json:
        print_json({"case": path})
    else:
        print(f"Wrote {path} and its data files. Edit it, then run: fadsopt optimize {path}")


@commands.command()
def evaluate(
    layout: Annotated[
        list[Path],
        typer.Option(help="A layout file, with columns y_m and z_m. Repeat it to compare several."),
    ],
    case: CaseArgument = "msl",
    objective: Objective = "crlb",
    quantities: Quantities = _ALL,
    figure: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the error budget in this .png, .svg or .pdf file."),
    ] = None,
    column: ColumnOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Judge a layout: its objectives, its error budget, and what losing each port costs."""
    if figure and len(layout) > 1:
        raise InputError("--figure draws the budget of one layout. Give one --layout with it.")
    from fadsopt.api.inputs import layout_on, load_case
    from fadsopt.api.placement import evaluate

    loaded = load_case(case)
    layouts = [layout_on(loaded, path, column_mapping(column)) for path in layout]
    results = [
        evaluate(loaded, ports, objective=objective, quantities=quantities, seed=seed)
        for ports in layouts
    ]
    if figure:
        from fadsopt.api.drawing import plot_budget
        from fadsopt.api.saving import save

        save(figure, plot_budget(results[0]))
    records, goals = [result.to_dict() for result in results], loaded.document["goals"]
    if json:
        print_json({"layouts": records} if len(records) > 1 else records[0])
    elif len(records) > 1:
        summaries.print_comparison(dict(zip(map(str, layout), records, strict=True)), goals)
    else:
        summaries.print_evaluation(records[0], goals)


@commands.command()
def optimize(
    case: CaseArgument = "msl",
    ports: Annotated[int, typer.Option(help="How many ports, fixed ones included.")] = 7,
    objective: Objective = "crlb",
    out: OutOption = Path("results/optimize"),
    quantities: Quantities = _ALL,
    search: Search = "hybrid",
    population: Population = None,
    generations: Generations = None,
    restarts: Restarts = None,
    resume: Resume = False,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Find the Pareto front of layouts, and recommend one."""
    require_in_range(ports=ports, population=population, generations=generations, restarts=restarts)
    from fadsopt.api.inputs import load_case
    from fadsopt.api.placement import optimize

    loaded = load_case(case)
    result = optimize(
        loaded,
        ports=ports,
        objective=objective,
        quantities=quantities,
        search=search,
        population=population,
        generations=generations,
        restarts=restarts,
        seed=seed,
        out=out,
        resume=resume,
        jobs=jobs,
        scheduler=scheduler,
    )
    if json:
        print_json(result.to_dict())
    else:
        summaries.print_optimum(result.to_dict(), loaded.document["goals"])
        summaries.print_unused(result.to_dict())
        summaries.print_ending(result.headlines(), out)


@commands.command("ports")
def sweep(
    case: CaseArgument = "msl",
    first: Annotated[int, typer.Option("--from", help="The least count.")] = 3,
    last: Annotated[int, typer.Option("--to", help="The greatest count.")] = 9,
    min_gain: Annotated[
        float, typer.Option(metavar="PERCENT", help="The least gain that is worth one more port.")
    ] = 10.0,
    objective: Objective = "crlb",
    out: OutOption = Path("results/ports"),
    quantities: Quantities = _ALL,
    search: Search = "hybrid",
    population: Population = None,
    generations: Generations = None,
    restarts: Restarts = None,
    resume: Resume = False,
    jobs: JobsOption = 1,
    scheduler: SchedulerOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Find the port count at which returns diminish."""
    require_in_range(population=population, generations=generations, restarts=restarts)
    from fadsopt.api.placement import sweep_ports

    result = sweep_ports(
        case,
        first=first,
        last=last,
        min_gain_percent=min_gain,
        objective=objective,
        quantities=quantities,
        search=search,
        population=population,
        generations=generations,
        restarts=restarts,
        seed=seed,
        out=out,
        resume=resume,
        jobs=jobs,
        scheduler=scheduler,
    )
    if json:
        print_json(result.to_dict())
    else:
        summaries.print_sweep(result.counts)
        summaries.print_unused(result.to_dict())
        summaries.print_ending(result.headlines(), out)


@commands.command()
def plot(
    source: Annotated[Path, typer.Argument(metavar="RESULT_DIR|LAYOUT_FILE", help="What to draw.")],
    case: Annotated[
        str | None,
        typer.Option(
            help="The heat shield to draw on.  [default: that of the files beside it, or msl]"
        ),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A .png, .svg or .pdf file; a result's other figures go beside it.  "
            "[default: plot.png in the result's folder, or the layout's name with .png]",
        ),
    ] = None,
    column: ColumnOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Draw a layout, or a stored result, as PNG, SVG or PDF."""
    from fadsopt.api.drawing import plot_files

    written = plot_files(source, case, out, column_mapping(column))
    if json:
        print_json({"files": written})
    else:
        print(f"Wrote {' and '.join(map(str, written))}")


@table_commands.command()
def sample(
    mach: Annotated[float, typer.Option(help="The free-stream Mach number.")],
    alpha: Annotated[float, typer.Option(metavar="DEG", help="The angle of attack.")],
    layout: LayoutOption,
    case: CaseArgument = "msl",
    beta: Annotated[float, typer.Option(metavar="DEG", help="The angle of sideslip.")] = 0.0,
    column: ColumnOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Print the case's Cp at each port of a layout."""
    from fadsopt.api.inputs import layout_on, load_case
    from fadsopt.api.placement import sample_cp

    loaded = load_case(case)
    ports = layout_on(loaded, layout, column_mapping(column))
    cp = sample_cp(loaded, ports, mach=mach, alpha_deg=alpha, beta_deg=beta)
    if json:
        print_json({"cp": cp, "names": ports.names})
    else:
        rows = zip(ports.names, *ports.ports.T, cp, strict=True)
        print_table(
            f"Mach {mach:g}, α = {alpha:g}°, β = {beta:g}°", ("port", "y_m", "z_m", "cp"), rows
        )
