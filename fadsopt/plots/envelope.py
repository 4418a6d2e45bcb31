"""A layout's σ over a flight envelope."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fadsopt.placement.quantities import with_goals

from .front import LABELS
from .style import BLUE, GREEN, RED, new_figure, tidy

_ACROSS = {
    "mach": "Mach number",
    "altitude_m": "altitude (m)",
    "alpha_deg": "α (deg)",
    "beta_deg": "β (deg)",
}


def envelope_figure(rows: Sequence[Mapping[str, Any]], goals: Mapping[str, float]) -> Figure:
    """Each σ against each coordinate of the envelope, with a dot for each of its samples."""
    quantities = with_goals(goals)
    figure = new_figure(11, 0.9 + 1.6 * len(quantities))
    grid = figure.subplots(len(quantities), len(_ACROSS), sharex="col", sharey="row")
    for quantity, axes in zip(quantities, grid, strict=True):
        sigmas = np.array([row[quantity.sigma] for row in rows], float)
        worst = int(np.nan_to_num(sigmas, nan=-1).argmax())
        for (key, label), ax in zip(_ACROSS.items(), axes, strict=True):
            x = np.array([row[key] for row in rows])
            tidy(ax).plot(x, sigmas, ".", color=BLUE, label="a point of the envelope")
            ax.plot(x[worst], sigmas[worst], "o", color=RED, label="the worst")
            ax.axhline(sigmas.mean(), color=BLUE, lw=1, label="the mean")
            ax.axhline(goals[quantity.key] / 3, color=GREEN, ls="--", lw=1.3, label="goal ÷ 3")
            ax.set(xlabel=label, ylabel=LABELS[quantity.sigma])
            ax.label_outer()
        axes[0].set_ylim(bottom=0)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
    return figure


def envelope_figures(record: Mapping[str, Any], goals: Mapping[str, float]) -> dict[str, Figure]:
    """The figure "envelope", or nothing for an evaluation that is not over one."""
    rows = [row for row in record["along_trajectory"] if "altitude_m" in row]
    return {"envelope": envelope_figure(rows, goals)} if rows else {}
