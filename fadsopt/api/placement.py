"""Judging a layout, searching for the best, and sweeping the port count."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fadsopt.errors import InputError, NoSolutionError, collected_warnings, warn
from fadsopt.files.builtin import display_name
from fadsopt.files.schemas.section import located
from fadsopt.files.unused import unused_keys
from fadsopt.physics.pressure.surface_cp import surface_cp
from fadsopt.placement.case import Case
from fadsopt.placement.cautions import independent_errors
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.handover.nominal import NominalFlow
from fadsopt.placement.objectives.registry import objective_named
from fadsopt.placement.port_count import space_for, spaces_for
from fadsopt.placement.quantities import ALL_WITH_GOALS
from fadsopt.placement.results import SearchResult
from fadsopt.placement.search.options import SearchOptions
from fadsopt.placement.search.space import DesignSpace
from fadsopt.ranges import require_sweep
from fadsopt.workers.pool import Workers
from fadsopt.workers.threads import meanwhile

from .compare import judged
from .inputs import CaseLike, LayoutLike, layout_on, load_case
from .results import Optimum, Sweep
from .runs import RunContext, begin_run, claimed, ready_to_draw


def sample_cp(
    case: CaseLike,
    layout: LayoutLike,
    *,
    mach: ArrayLike,
    alpha_deg: ArrayLike,
    beta_deg: ArrayLike = 0.0,
) -> np.ndarray:
    """The pressure coefficient Cp = (p − p∞)/q at each port, from the case's pressure model.

    The three conditions may be arrays, which broadcast. The ports are then the result's last axis.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        layout: A layout file, (y, z) pairs in metres, or a `Layout`.
        mach: The free-stream Mach number.
        alpha_deg: The angle of attack, in degrees. Positive moves the stagnation point to +z.
        beta_deg: The angle of sideslip, in degrees. Positive moves it to +y.

    Raises:
        InputError: For a flight condition that the model lacks.

    Example:
        >>> case = fadsopt.load_case("msl", pressure={"model": "newtonian"})
        >>> fadsopt.sample_cp(case, [(0, 0), (0, 1)], mach=10, alpha_deg=0).round(2)
        array([1.85, 1.64])
    """
    case = load_case(case)
    ports = layout_on(case, layout).ports
    try:
        flows = np.array(np.broadcast_arrays(mach, alpha_deg, beta_deg), float)
    except (TypeError, ValueError):
        flows = np.array(np.nan)
    with located(display_name(case.source)):
        if not (flows.size and np.isfinite(flows).all()):
            raise InputError(
                "--mach, --alpha and --beta must be finite numbers, or arrays that broadcast."
            )
        machs = flows[0].ravel()
        alphas, betas = np.radians(flows[1:]).reshape(2, -1)
        case.model.check(machs, alphas, betas)
    for message in case.model.cautions(machs):
        warn(message)
    cp = [
        surface_cp(case.model, m, a, ports, b) for m, a, b in zip(machs, alphas, betas, strict=True)
    ]
    return np.reshape(cp, (*flows.shape[1:], len(ports)))


def evaluate(
    case: CaseLike,
    layout: LayoutLike,
    *,
    objective: str = "crlb",
    quantities: Sequence[str] | str | None = ALL_WITH_GOALS,
    seed: int = 0,
    truth: CaseLike | None = None,
) -> Evaluation:
    """Judge one layout.

    Its score is the mean over `quantities` of each objective divided by its goal; lower is better.
    A layout that breaks a limit, or cannot observe α, β and q, is returned with its `violations`.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        layout: A layout file, (y, z) pairs in metres, or a `Layout`.
        objective: "crlb", the Cramér-Rao bound, or "residual", the error of a Kalman filter.
        quantities: Which count in the score, such as "alpha,q". By default, all that have goals.
        seed: The seed of the residual objective's simulated flights.
        truth: A second pressure table, or a case that has one. `details["truth"]` then has the
            errors of one reading if the pressures follow it while the estimator keeps the case's.

    Example:
        >>> result = fadsopt.evaluate("msl", [(0, 0), (0, 1.5), (0, -1.5), (1.5, 0), (-1.5, 0)])
        >>> result.feasible, list(result.objectives)
        (True, ['sigma_alpha_deg', 'sigma_beta_deg', 'sigma_q_percent'])
    """
    options = SearchOptions.of(objective, quantities, seed=seed)
    case = load_case(case)
    return judged(case, [layout_on(case, layout)], options, truth)[0]


def _search(
    case: Case,
    spaces: Sequence[DesignSpace],
    options: SearchOptions,
    workers: Workers,
    out: Path | None,
    resume: bool,
) -> tuple[list[SearchResult | NoSolutionError], RunContext]:
    options = options.among(case.quantities)
    identity: dict[str, Any] = {"the port count": [len(space.classes) for space in spaces]}
    if pattern := spaces[0].pattern:
        identity["--pattern"] = pattern
    run, store = begin_run(case, options, identity, out, resume)
    with meanwhile(partial(ready_to_draw, case, bool(out))) as scene:
        with collected_warnings() as warnings:
            objective = objective_named(options.objective)(case, options, workers)
            for message in objective.cautions() + independent_errors(case):
                warn(message)
        run["unused_keys"] = unused_keys(case, objective)
        answers = objective.search(spaces, store)
    for message in (m for each in answers if isinstance(each, SearchResult) for m in each.cautions):
        warn(message)
        warnings.append(message)
    baseline = objective.evaluate(case.baseline) if case.baseline else None
    if store:
        store.finish()
    cautions = tuple(dict.fromkeys([*case.warnings, *warnings]))
    return answers, RunContext(baseline, scene.result(), run, cautions, NominalFlow.of(case))


def optimize(
    case: CaseLike = "msl",
    *,
    ports: int = 7,
    objective: str = "crlb",
    quantities: Sequence[str] | str | None = ALL_WITH_GOALS,
    search: str = "hybrid",
    population: int | None = None,
    generations: int | None = None,
    restarts: int | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    resume: bool = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
    pattern: str | None = None,
) -> Optimum:
    """Find the best layout for a number of ports, and the trade-offs between α, β and q.

    The result's `front` has the designs that no other beats in all three. Its `compromise` is the
    one with the lowest score, which is the mean of error ÷ goal.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        ports: How many ports, fixed ones included.
        objective: "crlb", the Cramér-Rao bound, or "residual", the error of a Kalman filter.
        quantities: Which count in the score, such as "alpha,q". By default, all that have goals.
        search: "hybrid" (NSGA-II, then gradients) or "nsga2" (plain NSGA-II, as in Dutta's thesis).
        population: Layouts in a generation; 128 if left out.
        generations: 20 if left out, or 500 for "nsga2".
        restarts: Independent runs, whose fronts are pooled; 1 if left out, or 10 for "nsga2".
        seed: The seed of every random draw.
        out: A folder for the checkpoints and the result. Without it nothing is written.
        resume: Continue the interrupted run in `out`.
        jobs: How many local processes to work in. None, the command line's default, lets up to
            three others help this one, if there are idle cores and several searches to share.
        scheduler: The address of a Dask scheduler to send the work to, in place of `jobs`.
        pattern: "cross" or "ring", to search only layouts of that form.

    Raises:
        InputError: For a bad case or option.
        NoSolutionError: If no feasible layout is found.

    Example:
        >>> best = fadsopt.optimize("msl", ports=5)
        >>> best.layout.ports.shape, best.lower_bound < best.score
        ((5, 2), True)
    """
    kind = objective_named(objective)
    options = SearchOptions.of(
        objective, quantities, search, (population, generations, restarts), seed
    )
    case, workers = load_case(case), Workers.of(jobs, scheduler)
    space, folder = space_for(case, ports, kind, pattern), claimed(out, Optimum._files())
    (found,), context = _search(case, [space], options, workers, folder, resume)
    if isinstance(found, NoSolutionError):
        raise found
    result = Optimum(found, context)
    if folder:
        result.save(folder)
    return result


def sweep_ports(
    case: CaseLike = "msl",
    *,
    first: int = 3,
    last: int = 9,
    min_gain_percent: float = 10.0,
    objective: str = "crlb",
    quantities: Sequence[str] | str | None = ALL_WITH_GOALS,
    search: str = "hybrid",
    population: int | None = None,
    generations: int | None = None,
    restarts: int | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    resume: bool = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
) -> Sweep:
    """`optimize` each port count in a range, and find where one more port stops paying.

    A count that has no answer keeps its row, with the reason.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        first: The least number of ports.
        last: The greatest number of ports.
        min_gain_percent: The least fall in score, in percent, that is worth one more port.
        objective: "crlb", the Cramér-Rao bound, or "residual", the error of a Kalman filter.
        quantities: Which count in the score, such as "alpha,q". By default, all that have goals.
        search: "hybrid" (NSGA-II, then gradients) or "nsga2" (plain NSGA-II, as in Dutta's thesis).
        population: Layouts in a generation; 128 if left out.
        generations: 20 if left out, or 500 for "nsga2".
        restarts: Independent runs, whose fronts are pooled; 1 if left out, or 10 for "nsga2".
        seed: The seed of every random draw.
        out: A folder for the checkpoints and the result. Without it nothing is written.
        resume: Continue the interrupted run in `out`.
        jobs: How many local processes to work in. None, the command line's default, lets up to
            three others help this one, if there are idle cores and several searches to share.
        scheduler: The address of a Dask scheduler to send the work to, in place of `jobs`.

    Raises:
        InputError: For a bad case or option.
        NoSolutionError: If no count has a feasible layout.

    Example:
        >>> sweep = fadsopt.sweep_ports("msl", first=4, last=5)
        >>> [row["ports"] for row in sweep.counts]
        [4, 5]
    """
    kind = objective_named(objective)
    options = SearchOptions.of(
        objective, quantities, search, (population, generations, restarts), seed
    )
    require_sweep(first, last, min_gain_percent)
    case, workers = load_case(case), Workers.of(jobs, scheduler)
    spaces, refused = spaces_for(case, range(first, last + 1), kind)
    folder = claimed(out, Sweep._files(spaces))
    found, context = _search(case, list(spaces.values()), options, workers, folder, resume)
    if not any(isinstance(answer, SearchResult) for answer in found):
        raise NoSolutionError(str(found[-1]))
    answers = {**refused, **dict(zip(spaces, found, strict=True))}
    reasons: Mapping[int, SearchResult | str] = {
        count: answer if isinstance(answer, SearchResult) else str(answer)
        for count, answer in sorted(answers.items())
    }
    result = Sweep(reasons, context, min_gain_percent)
    if folder:
        result.save(folder)
    return result
