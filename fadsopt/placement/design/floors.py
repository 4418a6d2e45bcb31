"""Why no port count meets a requirement."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.objectives.residual.linear_covariance import PRIOR_SOURCE
from fadsopt.placement.quantities import ALWAYS
from fadsopt.placement.requirements import Failure
from fadsopt.placement.verdict import listed

from .choice import NO_GOALS, Ask, Choice, Chooser
from .demands import CONFUSION, MISSED, part
from .estimators import Judge
from .sources import averages_out, in_words

_GONE = 0.01  # a factor on an error that leaves all but nothing of it


def _largest_source(
    chooser: Chooser, judge: Judge, layout: Layout, k: int, lose_one: bool
) -> dict[str, Any]:
    """Of the readings' errors in quantity `k`, with its share of the variance.

    Where the shared errors alone would miss the goal, it is the largest of those.
    """
    budget, share = judge.budget(layout, lose_one), chooser.case.quantities[k].share
    rows = in_words(budget.rows(), chooser.case, layout, chooser.finder.objective.samples)
    rows = [row for row in rows if row["source"] != PRIOR_SOURCE]
    own = {row["source"]: _GONE for row in rows if averages_out(row["source"])}
    floor = 3 * budget.overall(own)[k] / chooser.case.goals[k]
    shared = [row for row in rows if row["source"] not in own and floor > 1]
    row = max(shared or rows, key=lambda row: row[share])
    return {"source": row["source"], "size": row["size"], "share_percent": row[share]}


def _goal_floors(chooser: Chooser, choice: Choice) -> Iterator[dict[str, Any]]:
    top, lose_one = max(chooser.accurate), bool(chooser.case.survive_failures)
    predicted = {n: chooser.predicted(x, lose_one) for n, x in chooser.accurate.items()}
    for k in np.flatnonzero(chooser.margin * predicted[top] > 1).tolist():
        (name, symbol, *_), times = chooser.case.quantities[k], float(predicted[top][k])
        found = _largest_source(chooser, chooser.judge, chooser.accurate[top], k, lose_one)
        text = f"No count up to {top} meets the goal for {symbol}: "
        if times > 1:
            text += f"{top} ports give {max(times, 1.01):.2f} times it."
        else:
            first = next(n for n, each in predicted.items() if each[k] <= 1)
            text += f"from {first} ports on, it is at best a tie, which more flights may settle."
        source = f"{found['source']} ({found['size']})" if found["size"] else found["source"]
        source += f", with {found['share_percent']:.0f}% of the variance"
        if averages_out(found["source"]):
            text += f" The largest error is {source}. Shrink it, or raise --to."
        else:
            text += f" The floor is set by {source}. Ports share that error."
        yield {"requirement": "goals", "quantity": name, "times_goal": times, **found, "text": text}


def _fault_floor(chooser: Chooser, reading: Judge, failure: Failure) -> dict[str, Any]:
    top, limits = max(chooser.accurate), chooser.case.requirements
    layouts, demands = chooser.finder.known(top), chooser.demands(top, Ask(NO_GOALS, failure))
    figures = np.array([chooser.finder.figures(each) for each in layouts])
    nearest = int(demands.excess(figures).clip(0).sum(axis=1).argmin())
    missed, confusion = part(figures[nearest], MISSED)[: len(ALWAYS)], figures[nearest, CONFUSION]
    found: dict[str, Any] = {"requirement": str(failure)}
    text = (
        f"No count up to {top} can {'name' if failure is Failure.ISOLATE else 'detect'} a fault: "
    )
    if top <= chooser.finder.objective.fewest_ports(chooser.case):
        text += "no port is spare to check the others. Raise --to."
    elif missed.max() <= limits.most_missed:
        text += (
            f"the least confusion found is {confusion:.2f}, and most_confusion is "
            f"{limits.most_confusion:g}. Raise --to, or give the ports more room."
        )
    else:
        k = int(missed.argmax())
        found |= _largest_source(chooser, reading, layouts[nearest], k, False)
        text += (
            f"one that goes unnoticed moves {ALWAYS[k].symbol} by {missed[k]:.1f} times its "
            f"goal, and most_missed is {limits.most_missed:g}. The largest error that hides it is "
            f"{found['source']} ({found['size']})."
        )
    return found | {"text": text}


def floors(chooser: Chooser, choice: Choice, reading: Judge) -> list[dict[str, Any]]:
    """For each requirement that the choice leaves out. `reading` is what finds faults."""
    asked, ask, top = chooser.asked, choice.ask, max(chooser.accurate)
    found = [] if ask.goals == asked.goals else list(_goal_floors(chooser, choice))
    if asked.watches_faults and ask.failure is not asked.failure:
        found.append(_fault_floor(chooser, reading, asked.failure))
    elif ask.failure is not asked.failure:
        text = f"No count up to {top} still meets the goals without its most useful port."
        found.append({"requirement": str(asked.failure), "text": f"{text} Raise --to."})
    explained = [each.get("quantity") for each in found]
    quantities = chooser.case.quantities
    left = [
        x.symbol for x in quantities if x not in ask.kept(quantities) and x.name not in explained
    ]
    if left:
        text = f"No count up to {top} meets the goal for {listed(left)} together with the rest."
        found.append({"requirement": "goals", "text": f"{text} Raise --to."})
    return found
