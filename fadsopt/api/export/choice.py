"""Which layout is to be exported, and what is known of it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from fadsopt.api.designs import Design
from fadsopt.api.inputs import CaseLike, LayoutLike, layout_on, load_case, load_layout
from fadsopt.api.placement import evaluate
from fadsopt.api.results import Optimum, Sweep, load_result
from fadsopt.api.runs import RunContext
from fadsopt.errors import InputError, warn
from fadsopt.files.builtin import display_name
from fadsopt.files.stored.model import fingerprint
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.cautions import independent_errors
from fadsopt.placement.design.summary import Summary
from fadsopt.placement.handover.holes import HolePattern
from fadsopt.placement.handover.nominal import NominalFlow

from .models import from_case, rebuilt, with_errors

Choice = tuple[HolePattern, NominalFlow]


def _same(first: Layout, second: Layout) -> bool:
    labelled_alike = (first.names, first.transducers) == (second.names, second.transducers)
    return labelled_alike and np.allclose(first.ports, second.ports, rtol=0, atol=1e-9)


def _optima(result: Optimum | Sweep) -> dict[int, Optimum]:
    return result.optima if isinstance(result, Sweep) else {len(result.layout): result}


def _of_count(result: Optimum | Sweep, ports: int | None, place: Path | str) -> Optimum:
    optima = _optima(result)
    counts = ", ".join(map(str, optima))
    if ports is None:
        ports = result.recommended if isinstance(result, Sweep) else len(result.layout)
    if ports is None:
        raise InputError(f"{place}: it recommends no port count. Choose with --ports: {counts}.")
    if ports not in optima:
        raise InputError(f"{place}: it has no layout of {ports} ports. --ports may be {counts}.")
    return optima[ports]


def _warn_if_edited(path: Path, layout: Layout) -> None:
    """Someone who moved a port in that file would expect the hole to move too."""
    with suppress(InputError):
        if not path.is_file() or _same(load_layout(path), layout):
            return
    warn(
        f"{path} has been edited, and this export is of the layout that the search found. To "
        "export the edited one, give that file and --case."
    )


def _origin(context: RunContext, folder: Path | None) -> str:
    name = f"the result in {folder.resolve().name}/" if folder else "a result in Python"
    return f"{name}, with inputs {fingerprint(context.run)[:8]}"


def stamped(holes: HolePattern, nominal: NominalFlow) -> HolePattern:
    """With today's date, and the position errors that the case assumes."""
    errors = nominal.estimation.errors_of(holes.layout) if nominal.estimation else None
    position = tuple(errors.position if errors else ())
    return replace(holes, date=date.today().isoformat(), position_errors=position)


def of_result(
    result: Optimum | Sweep,
    folder: Path | None,
    ports: int | None,
    number: int | None,
    case: CaseLike | None,
) -> Choice:
    """`number` counts the designs of the front from 1."""
    place = folder or "the result"
    optimum, number = _of_count(result, ports, place), 1 if number is None else number
    context, designs, count = optimum._context, len(optimum.front), len(optimum.layout)
    if not 1 <= number <= designs:
        raise InputError(
            f"{place}: it has no design {number}. As in the report, they run from 1, the "
            f"compromise, to {designs}."
        )
    for message in optimum.warnings:
        warn(message)
    if isinstance(result, Sweep) and ports is None and (doubt := result._shortfall()):
        warn(doubt)
    row, first_good = number - 1, optimum._result.goal_design
    if folder and not row:
        name = f"layout_{count}.csv" if isinstance(result, Sweep) else "layout.csv"
        _warn_if_edited(folder / name, optimum.layout)
    # Of the other designs, a result records only which is the first to meet the goals.
    meets_goals = None if first_good is not None and row > first_good else row == first_good
    holes = HolePattern(
        layout=optimum.design(row) if row else optimum.layout,
        forebody=context.scene.forebody,
        case=context.run["source"],
        design=f"{count} ports: design {number} of {designs}{'' if row else ', the compromise'}",
        objective=optimum.compromise.objective,
        score=float(optimum.front.scores[row]) if row else optimum.score,
        meets_goals=meets_goals if row else optimum.compromise.meets_goals,
        violations=() if row else optimum.compromise.violations,
        origin=_origin(context, folder),
        warnings=(),
    )
    return holes, _nominal(context, folder, case)


def _nominal(context: RunContext, folder: Path | None, case: CaseLike | None) -> NominalFlow:
    if case is None and context.nominal:
        return with_errors(context.nominal, context.run, folder)
    nominal = rebuilt(context.run, folder) if case is None else from_case(load_case(case), context)
    for message in nominal.model.cautions(nominal.ranges[0]):
        warn(message)
    return nominal


def of_design(design: Design, folder: Path | None, case: CaseLike | None) -> Choice:
    """Its goals are judged by the estimator that is to be flown."""
    context, summary = design._context, Summary(design.to_dict())
    for message in design.warnings:
        warn(message)
    if not design.meets_requirements:
        warn(" ".join(summary.headlines()))
    if folder:
        _warn_if_edited(folder / "layout.csv", design.layout)
    verdicts = set(summary.flown["verdicts"].values())
    holes = HolePattern(
        layout=design.layout,
        forebody=context.scene.forebody,
        case=context.run["source"],
        design=f"{design.ports} ports: the design for the estimator '{summary.flown['name']}'",
        objective=design.evaluation.objective,
        score=design.score,
        meets_goals=None if verdicts in ({"tie"}, {"tie", "met"}) else verdicts == {"met"},
        violations=design.evaluation.violations,
        origin=_origin(context, folder),
        requirements=summary.checklist(),
        warnings=(),
    )
    return holes, _nominal(context, folder, case)


def of_layout(source: LayoutLike, case: CaseLike | None, columns: Mapping[str, str]) -> Choice:
    """Judged on the case. Without one, a file goes with the result or the case beside it."""
    path = Path(source) if isinstance(source, str | Path) else None
    if path and case is None:
        layout = load_layout(path, columns=columns)
        if path.with_name("result.json").is_file():
            result = load_result(path.parent)
            if isinstance(result, Design) and _same(layout, result.layout):
                return of_design(result, path.parent, None)
            for optimum in () if isinstance(result, Design) else _optima(result).values():
                if _same(layout, optimum.layout):
                    return of_result(optimum, path.parent, None, None, None)
        elif path.with_name("case.toml").is_file():
            case = path.with_name("case.toml")
    if case is None:
        raise InputError(
            f"{path or 'the layout'}: a layout needs its case, for the heat shield, the limits "
            "and the pressure model. Give it with --case."
        )
    case = load_case(case)
    judged = evaluate(case, layout_on(case, source, columns))
    for message in independent_errors(case):
        warn(message)
    holes = HolePattern(
        layout=judged.layout,
        forebody=case.model.forebody,
        case=display_name(case.source),
        design=f"{len(judged.layout)} ports" + (f" from {path.name}" if path else ""),
        objective=judged.objective,
        score=judged.score,
        meets_goals=judged.meets_goals,
        violations=judged.violations,
        origin=f"the layout file {path.name}" if path else "a layout given in Python",
        warnings=(),
    )
    return holes, NominalFlow.of(case)
