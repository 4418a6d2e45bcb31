"""init, evaluate, optimize, ports, plot and table sample."""

from pathlib import Path
from typing import Annotated

import typer

from fadsopt.errors import collected_warnings
from fadsopt.files.builtin import case_names
from fadsopt.ranges import figure_format, require_choice, require_in_range, require_sweep

from . import summaries
from .common import (
    CaseArgument,
    ColumnOption,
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
        help="How a layout is judged. crlb: by the least error that one reading of its ports "
        "allows. residual: by a Kalman filter's error over simulated entries, which is slower.",
    ),
]


def _if_typed(context: typer.Context, value: str | None) -> str | None:
    source = context.get_parameter_source("quantities")
    return None if source and source.name == "DEFAULT" else value


Quantities = Annotated[
    str | None,
    typer.Option(
        callback=_if_typed,
        show_default=False,
        metavar="LIST",
        help="Which of alpha, beta, q, airspeed, mach and altitude count in the score.  [default: "
        "all that have goals]",
    ),
]
Search = Annotated[
    str,
    typer.Option(
        metavar="hybrid|nsga2",
        help="hybrid: the genetic algorithm NSGA-II, then refinement. nsga2: NSGA-II alone, which "
        "is slower and finds worse layouts.",
    ),
]
Population = Annotated[
    int | None, typer.Option(help="Layouts in each generation of the search.  [default: 128]")
]
Generations = Annotated[
    int | None, typer.Option(help="Generations of the search.  [default: 20, or 500 for nsga2]")
]
Restarts = Annotated[
    int | None,
    typer.Option(
        help="Separate searches, whose results are merged.  [default: 1, or 10 for nsga2]"
    ),
]
Jobs = Annotated[
    int | None,
    typer.Option(
        min=1,
        help="How many processes to run at once.  [default: up to 4, where that saves time]",
    ),
]
Resume = Annotated[bool, typer.Option("--resume", help="Continue the interrupted run in --out.")]
First = Annotated[int, typer.Option("--from", help="The fewest ports to try.")]
Last = Annotated[int, typer.Option("--to", help="The most ports to try.")]
TruthOption = Annotated[
    str | None,
    typer.Option(
        metavar="MODEL",
        help="A second pressure table, or a case file. Also give the errors if the pressures "
        "follow it while the estimator keeps the case's model.",
    ),
]


def _check_options(
    objective: str, quantities: str | None, search: str = "hybrid", **sizes: int | None
) -> tuple[str, ...]:
    """Refuse a bad option before JAX loads, and return the quantities that are scored."""
    require_choice(objective=objective, search=search)
    require_in_range(**sizes)
    from fadsopt.placement.quantities import scored_names

    return scored_names(quantities)


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write the case.")],
    template: Annotated[
        str,
        typer.Option(help=f"The built-in case to start from: {', '.join(case_names())}."),
    ] = "msl",
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Write a commented, working case to edit."""
    from fadsopt.api.starter import init

    path = init(folder, template=template)
    if json:
        print_json({"case": path})
    else:
        print(f"Wrote {path} and its data files. Edit it, then run: fadsopt design {path}")


@commands.command()
def evaluate(
    layout: Annotated[
        list[Path],
        typer.Option(help="A layout file, with columns y_m and z_m. Repeat it to compare several."),
    ],
    case: CaseArgument = "msl",
    objective: Objective = "crlb",
    quantities: Quantities = "alpha,beta,q",
    figure: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="A .png, .svg or .pdf file for one layout's error budget, or for several "
            "layouts side by side.",
        ),
    ] = None,
    details: Annotated[
        bool,
        typer.Option(
            "--details",
            help="Also print the error budget, the cost of losing each port, and the errors "
            "along the entry.",
        ),
    ] = False,
    truth: TruthOption = None,
    column: ColumnOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Say whether a layout meets the goals and why, or compare several."""
    scored, mapping = _check_options(objective, quantities, seed=seed), column_mapping(column)
    if figure:
        from fadsopt.files.output import claim

        figure_format(figure)
        claim([figure])
    from fadsopt.api.compare import compare, layout_names
    from fadsopt.api.inputs import layout_on, load_case

    with collected_warnings() as warnings:
        loaded = load_case(case)
        layouts = [layout_on(loaded, path, mapping) for path in layout]
        named = dict(zip(layout_names(layout), layouts, strict=True))
        result = compare(
            loaded, named, objective=objective, quantities=quantities, seed=seed, truth=truth
        )
    first, *others = result.evaluations.values()
    if figure:
        from fadsopt.api.drawing import plot_budget
        from fadsopt.api.saving import save

        save(figure, result.figure() if others else plot_budget(first))
    if json:
        print_json(result.to_dict() if others else first.to_dict())
        return
    warnings += [text for text in result.warnings if text not in warnings]
    summaries.print_evaluations(
        result.evaluations, loaded.document, scored, warnings, details=details
    )
    if figure:
        print(f"Wrote {figure}.")


@commands.command()
def optimize(
    case: CaseArgument = "msl",
    ports: Annotated[int, typer.Option(help="How many ports, fixed ones included.")] = 7,
    objective: Objective = "crlb",
    pattern: Annotated[
        str | None,
        typer.Option(metavar="cross|ring", help="Search only layouts of this plain form."),
    ] = None,
    out: OutOption = Path("results/optimize"),
    quantities: Quantities = "alpha,beta,q",
    search: Search = "hybrid",
    population: Population = None,
    generations: Generations = None,
    restarts: Restarts = None,
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: SchedulerOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Find the best layout for a number of ports, and the trade-offs."""
    sizes = {"population": population, "generations": generations, "restarts": restarts}
    scored = _check_options(objective, quantities, search, ports=ports, seed=seed, **sizes)
    if pattern is not None:
        require_choice(pattern=pattern)
    from fadsopt.api.inputs import load_case
    from fadsopt.api.placement import optimize

    loaded = load_case(case)
    result = optimize(
        loaded,
        ports=ports,
        pattern=pattern,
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
        summaries.print_verdict(result.headlines(), result.warnings)
        summaries.print_optimum(result, loaded.document, scored)
        summaries.print_ending(result.to_dict(), out)


@commands.command("ports")
def sweep(
    case: CaseArgument = "msl",
    first: First = 3,
    last: Last = 9,
    min_gain: Annotated[
        float,
        typer.Option(
            metavar="PERCENT", help="The least fall in score that is worth one more port."
        ),
    ] = 10.0,
    objective: Objective = "crlb",
    out: OutOption = Path("results/ports"),
    quantities: Quantities = "alpha,beta,q",
    search: Search = "hybrid",
    population: Population = None,
    generations: Generations = None,
    restarts: Restarts = None,
    resume: Resume = False,
    jobs: Jobs = None,
    scheduler: SchedulerOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Find the port count at which returns diminish."""
    sizes = {"population": population, "generations": generations, "restarts": restarts}
    scored = _check_options(objective, quantities, search, seed=seed, **sizes)
    require_sweep(first, last, min_gain)
    from fadsopt.workers.pool import helpers_for
    from fadsopt.workers.processes import head_start

    helpers = 0 if jobs or scheduler else helpers_for(last - first + 1)
    with head_start(helpers, "fadsopt.api.placement"):
        from fadsopt.api.inputs import load_case
        from fadsopt.api.placement import sweep_ports

        loaded = load_case(case)
        result = sweep_ports(
            loaded,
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
        summaries.print_verdict(result.headlines(), result.warnings)
        summaries.print_sweep(result, loaded.document, scored)
        summaries.print_ending(result.to_dict(), out)


@commands.command()
def plot(
    source: Annotated[
        Path, typer.Argument(metavar="RESULT_DIR|LAYOUT_FILE|CASE", help="What to draw.")
    ],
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
            "[default: plot.png in the result's folder, the layout's name with .png, or nose.png]",
        ),
    ] = None,
    column: ColumnOption = None,
    seed: SeedOption = 0,
    json: JsonOption = False,
) -> None:
    """Draw a layout, a stored result or a case's nose, as PNG, SVG or PDF."""
    if out:
        figure_format(out)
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
    """Print the pressure coefficient, Cp, at each port of a layout."""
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
