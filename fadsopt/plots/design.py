"""A decision's errors against the port count and along the entry, with the goals drawn in."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fadsopt.placement.quantities import with_goals

from .front import LABELS
from .style import BLUE, GREEN, GREY, RED, literal, new_figure, tidy

Record = Mapping[str, Any]
_MOST_NAMED = 6  # scenarios in a legend


def _panels(goals: Record) -> tuple[Figure, list[Axes]]:
    quantities = with_goals(goals)
    rows = -(-len(quantities) // 3)
    figure = new_figure(11, 0.6 + 3.2 * rows)
    axes = [tidy(figure.add_subplot(rows, 3, k + 1)) for k in range(len(quantities))]
    for ax, quantity in zip(axes, quantities, strict=True):
        ax.axhline(goals[quantity.key] / 3, color=GREEN, ls="--", lw=1.3, label="goal ÷ 3")
        ax.set_ylabel(LABELS[quantity.sigma])
    return figure, axes


def _finish(figure: Figure, axes: list[Axes]) -> Figure:
    for ax in axes:
        ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    handles, labels = axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure


def counts_figure(record: Record, goals: Record) -> Figure:
    """Each count's most accurate layout, and the design under the estimator to be flown."""
    (figure, axes), rows = _panels(goals), record["counts"]
    ports, estimator = [row["ports"] for row in rows], record["requirements"]["estimator"]
    flown = next(row for row in record["estimators"] if row["name"] == estimator)
    lost = ", worst port lost" * record["chosen_for"]["without_one_port"]
    for ax, quantity in zip(axes, with_goals(goals), strict=True):
        column, name, goal = quantity.sigma, quantity.name, goals[quantity.key]
        ax.plot(ports, [row[column] for row in rows], "o-", color=BLUE, label="one reading")
        if estimator == "filter":
            predicted = np.array([row["times_goal"][name] for row in rows]) * goal / 3
            ax.plot(ports, predicted, "s-", ms=4, color=GREY, label="the filter, predicted")
        error = flown["standard_errors"][name]
        ax.errorbar(
            record["ports"],
            flown["times_goal"][name] * goal / 3,
            2 * error * goal / 3 if error else None,
            fmt="*",
            ms=15,
            color=RED,
            mec="black",
            capsize=4,
            label=f"this design{lost}{', flown, ± 2 standard errors' * bool(error)}",
        )
        ax.set(xlabel="ports", xticks=ports[:: 1 + len(ports) // 14])
    return _finish(figure, axes)


def entry_figure(record: Record, goals: Record) -> Figure:
    """The design's σ from one reading, with all its ports working."""
    (figure, axes), along = _panels(goals), record["along_trajectory"]
    scenarios = list(dict.fromkeys(row["scenario"] for row in along))
    for ax, column in zip(axes, (each.sigma for each in with_goals(goals)), strict=True):
        for name in scenarios:
            rows = [row for row in along if row["scenario"] == name]
            label = "one reading" if len(scenarios) == 1 else literal(name)
            style: Any = {"label": label} if len(scenarios) <= _MOST_NAMED else {"color": GREY}
            ax.plot([row["mach"] for row in rows], [row[column] for row in rows], ".-", **style)
        ax.set_xlabel("Mach number")
        ax.invert_xaxis()
    return _finish(figure, axes)
