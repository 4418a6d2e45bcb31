"""Several layouts side by side, over their objectives and goals."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fadsopt.placement.scene import Scene
from fadsopt.placement.verdict import Verdict, proviso

from .front import LABELS, draw_goal
from .layout import draw_layouts, grid_for
from .style import BLUE, GREEN, GREY, RED, ROUND_STEPS, literal, new_figure, tidy

_MET = {True: BLUE, False: RED, None: GREY}


def _draw_bars(values: Sequence[float | None], colours: Sequence[str], ax: Axes) -> np.ndarray:
    lengths = np.array([value or 0.0 for value in values])
    bars = tidy(ax).barh(range(len(values)), lengths, 0.6, color=colours)
    labels = [f"{value:.3g}" if value else "none" for value in values]
    ax.bar_label(bars, labels, padding=3, fontsize=9, bbox={"fc": "white", "lw": 0, "pad": 0.5})
    ax.grid(axis="y", visible=False)
    ax.margins(x=0.25)
    ax.locator_params(axis="x", nbins=5, steps=ROUND_STEPS)
    return lengths


def comparison_figure(
    scene: Scene, verdicts: Mapping[str, Verdict], warnings: Sequence[str]
) -> Figure:
    designs = {name: verdict.evaluation for name, verdict in verdicts.items()}
    heights = 2.9 * grid_for(len(designs))[0] + 0.9, 1.3 + 0.3 * len(designs)
    figure = new_figure(11.2, sum(heights))
    grid = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    shields = {
        f"{name}\n{len(each.layout)} ports{'' if each.feasible else ', not feasible'}": each.layout
        for name, each in designs.items()
    }
    draw_layouts(scene, shields, above)

    *axes, last = below.subplots(1, 1 + len(next(iter(verdicts.values())).goals), sharey=True)
    first, rows = next(iter(verdicts.values())), [each.rows() for each in verdicts.values()]
    for k, (column, ax) in enumerate(zip(first.evaluation.objectives, axes, strict=True)):
        values = [each.objectives[column] for each in designs.values()]
        lengths = _draw_bars(values, [_MET[row[k]["met"]] for row in rows], ax)
        draw_goal(ax.xaxis, LABELS[column], first.limits[k], lengths)
        ax.set_xlim(left=0)
    _draw_bars([each.score for each in designs.values()], [GREY], last)
    last.set(xlabel="score (lower is better)", xlim=(0, None), ylim=(len(designs) - 0.2, -0.6))
    last.set_yticks(range(len(designs)), [literal(name) for name in designs])
    keys = [
        Patch(color=BLUE, label=f"meets this goal at 3σ{proviso(warnings)}"),
        Patch(color=RED, label="misses it"),
        Line2D([], [], color=GREEN, ls="--", label=first.limits_label),
    ]
    below.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False, fontsize=9)
    return figure
