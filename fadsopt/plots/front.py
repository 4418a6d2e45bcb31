"""The Pareto front and the diminishing-return curve."""

import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.quantities import QUANTITIES
from fadsopt.placement.results import Front
from fadsopt.placement.verdict import Verdict

from .style import BLUE, GREEN, GREY, RED, ROUND_STEPS, new_figure, tidy

LABELS = {
    **{x.sigma: re.sub(r", (.*)", r" (\1)", x.heading("σ of")) for x in QUANTITIES},
    "j_alpha": "α error / goal",
    "j_beta": "β error / goal",
    "j_q": "q error / goal",
}
GOAL_REACH = 2.0
"""An axis stretches to a goal that is within this factor of its data. A farther one is named."""


def draw_goal(axis: Axis, label: str, limit: float, values: np.ndarray) -> None:
    """Label an axis and draw its limit or, if that would squash the values, point to it."""
    if values.min() / GOAL_REACH <= limit <= GOAL_REACH * values.max():
        draw = axis.axes.axvline if axis is axis.axes.xaxis else axis.axes.axhline
        draw(limit, color=GREEN, ls="--", lw=1.3)
    else:
        label += f"; limit {limit:.3g} {'→' if limit > values.max() else '←'}"
    axis.set_label_text(label)


def draw_projection(
    front: Front,
    pair: tuple[int, int],
    baseline: Evaluation | None,
    verdict: Verdict,
    ax: Axes | None = None,
) -> Axes:
    """Two of the objectives against each other, coloured by score, with their goals."""
    ax = tidy(ax or new_figure(5, 4).add_subplot())
    points = shown = front.objectives[:, pair]
    ceiling = min(front.scores.max(), 2 * front.scores[0])
    x, y = points[::-1].T
    size = 9 if len(front) > 100 else 36
    ax.scatter(x, y, s=size, c=front.scores[::-1], vmax=ceiling, lw=0)
    ax.plot([], [], "o", ms=4, color="#3B528B", label="front")
    ax.plot(*points[0], "*", ms=15, mfc=RED, mec="black", label="compromise")
    if baseline and baseline.score:
        values = np.array(list(baseline.objectives.values()))[list(pair)]
        ax.plot(*values, "s", ms=7, mfc="white", mec="black", label="baseline")
        shown = np.vstack([points, values])
    # Plain NSGA-II keeps nearly singular layouts, which are huge in one objective.
    if np.any(points.max(axis=0) > 30 * points.min(axis=0)):
        ax.set(xscale="log", yscale="log")
    else:
        ax.locator_params(nbins=6, steps=ROUND_STEPS)
    ax.plot([], [], "--", color=GREEN, label=verdict.limits_label)
    for axis, k, column in zip((ax.xaxis, ax.yaxis), pair, shown.T, strict=True):
        draw_goal(axis, LABELS[front.names[k]], verdict.limits[k], column)
    ax.autoscale_view()
    if verdict.limits_decide:
        ax.autoscale(False)
        limits = [verdict.limits[k] for k in pair]
        corner = np.minimum([ax.get_xlim()[0], ax.get_ylim()[0]], limits)
        both = Rectangle(tuple(corner), *(limits - corner), fc=GREEN, alpha=0.1, zorder=0)
        ax.add_patch(both).set_label("within both goals")
    return ax


def front_pairs(count: int) -> list[tuple[int, int]]:
    """Each two of α, β and q; and then α with each further quantity."""
    return [*combinations(range(3), 2), *((0, k) for k in range(3, count))]


def front_figure(front: Front, baseline: Evaluation | None, verdict: Verdict) -> Figure:
    pairs = front_pairs(len(front.names))
    rows = -(-len(pairs) // 3)
    figure = Figure(figsize=(12.5, 4.2 * rows))
    margins = {"left": 0.07, "right": 0.9, "bottom": 0.13 / rows, "top": 1 - 0.12 / rows}
    grid = figure.add_gridspec(rows, 3, wspace=0.3, hspace=0.25, **margins)
    axes = [figure.add_subplot(grid[divmod(k, 3)]) for k in range(len(pairs))]
    for ax, pair in zip(axes, pairs, strict=True):
        draw_projection(front, pair, baseline, verdict, ax)
    figure.colorbar(
        axes[0].collections[0], figure.add_axes((0.915, 0.13, 0.012, 0.75)), label="score"
    )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="upper right", ncols=5, frameon=False)
    designs = f"{len(front)} designs" if len(front) > 1 else "one design"
    figure.suptitle(
        f"Pareto front for {front.layouts.shape[1]} ports: {designs}", x=0.07, ha="left"
    )
    return figure


def returns_figure(
    rows: Sequence[Mapping[str, Any]], recommended: int | None, min_gain_percent: float
) -> Figure:
    """The score and the gain from the last port, against the number of ports."""
    ports, score, bound, trend, gain = (
        np.array([row[name] for row in rows], float)
        for name in ("ports", "score", "lower_bound", "trend", "gain_percent")
    )
    figure = new_figure(7, 6)
    top, bottom = map(tidy, figure.subplots(2, sharex=True, height_ratios=(2, 1)))
    top.plot(ports, trend, ":", color=GREY, label="1/√N trend")
    if np.isfinite(bound).any():
        top.plot(ports, bound, "_--", color=GREEN, label="lower bound")
    top.plot(ports, score, "o-", color=BLUE, label="best layout found")
    if recommended:
        chosen = ports == recommended
        top.plot(
            ports[chosen],
            score[chosen],
            "*",
            ms=17,
            mfc=RED,
            mec="black",
            label="point of diminishing returns",
        )
    top.set(ylabel="score (lower is better)", title="Diminishing returns")
    top.legend(frameon=False)
    bottom.bar(ports, gain, 0.5, color=BLUE)
    bottom.axhline(min_gain_percent, color=RED, ls="--", label=f"least gain, {min_gain_percent:g}%")
    bottom.set(xlabel="ports", ylabel="gain from the last port (%)")
    bottom.set_xticks(ports[:: 1 + len(ports) // 20])
    bottom.legend(frameon=False)
    return figure
