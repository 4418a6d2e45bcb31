"""From a case and its requirements to one decision."""

from functools import partial
from pathlib import Path

from fadsopt.errors import collected_warnings, warn
from fadsopt.files.unused import unused_keys
from fadsopt.placement.cautions import independent_errors
from fadsopt.placement.design.designer import Designer, design_options
from fadsopt.placement.handover.nominal import NominalFlow
from fadsopt.placement.objectives.cramer_rao.objective import CramerRaoObjective
from fadsopt.placement.port_count import spaces_for
from fadsopt.ranges import require_sweep
from fadsopt.workers.pool import Workers
from fadsopt.workers.threads import meanwhile

from .designs import Design
from .inputs import CaseLike, load_case
from .runs import RunContext, begin_run, claimed, ready_to_draw
from .truth import load_truth


def design(
    case: CaseLike = "msl",
    *,
    first: int = 3,
    last: int = 12,
    truth: CaseLike | None = None,
    seed: int = 0,
    out: str | Path | None = None,
    resume: bool = False,
    jobs: int | None = 1,
    scheduler: str | None = None,
) -> Design:
    """Find the fewest ports, and the layout, that meet the case's `[requirements]`.

    If no count can meet a requirement, the result says why, and the count is chosen by the rest.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        first: The least number of ports.
        last: The greatest number of ports.
        truth: A second pressure table, or a case that has one, to judge the design and the plain
            patterns on. It plays no part in the choice.
        seed: The seed of every random draw.
        out: A folder for the checkpoints and the result. Without it nothing is written.
        resume: Continue the interrupted run in `out`.
        jobs: How many local processes to work in. None, the command line's default, lets up to
            three others help this one, if there are idle cores.
        scheduler: The address of a Dask scheduler to send the work to, in place of `jobs`.

    Raises:
        InputError: For a bad case or option.
        NoSolutionError: If no count has a feasible layout.

    Example:
        >>> case = fadsopt.load_case("msl", simulation=None, requirements={"failure": "detect"})
        >>> chosen = fadsopt.design(case, first=4, last=4)
        >>> chosen.ports, chosen.fewest["detect"], chosen.fewest["isolate"]
        (4, 4, None)
    """
    options = design_options(seed)
    require_sweep(first, last)
    case, workers = load_case(case), Workers.of(jobs, scheduler)
    options = options.among(case.quantities)
    spaces, _ = spaces_for(case, range(first, last + 1), CramerRaoObjective)
    folder = claimed(out, Design._files())
    run, store = begin_run(case, options, {"the port count": list(spaces)}, folder, resume)
    with (
        meanwhile(partial(ready_to_draw, case, bool(folder))) as scene,
        collected_warnings() as said,
    ):
        other = None if truth is None else load_truth(truth, case)
        designer = Designer(case, spaces, seed, workers)
        cautions = (
            designer.cautions() + independent_errors(case) + (other.cautions if other else [])
        )
        for message in dict.fromkeys(cautions):
            warn(message)
        run["unused_keys"] = unused_keys(case, designer)
        decision = designer.decide(store, other)
        for message in designer.objective.doubts(decision.evaluation.layout):
            warn(message)
    baseline = designer.objective.evaluate(case.baseline) if case.baseline else None
    if store:
        store.finish()
    warnings = tuple(dict.fromkeys([*case.warnings, *said]))
    result = Design(
        decision, RunContext(baseline, scene.result(), run, warnings, NominalFlow.of(case))
    )
    if folder:
        result.save(folder)
    return result
