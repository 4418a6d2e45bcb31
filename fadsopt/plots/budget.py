"""The error budget: each source's part in each σ."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.quantities import with_sigmas

from .front import LABELS
from .style import BLUE, ROUND_STEPS, literal, new_figure, tidy


def draw_budget(rows: Sequence[Mapping[str, Any]], column: str, ax: Axes | None = None) -> Axes:
    """A bar for each source's σ of one quantity, labelled with its share of the variance."""
    ax = tidy(ax or new_figure(6, 4).subplots())
    sigmas = np.array([row[column] for row in rows])
    bars = ax.barh([literal(row["source"]) for row in rows], sigmas, color=BLUE)
    total = np.linalg.norm(sigmas)
    ax.bar_label(bars, [f"{share:.0%}" for share in (sigmas / total) ** 2], padding=3, fontsize=9)
    ax.set(xlabel=LABELS[column], ylim=(len(rows) - 0.4, -0.6))
    ax.set_title(f"together {total:.3g}", y=1.0)  # finding its own height is slow
    ax.set_xlim(0, 1.18 * sigmas.max())
    ax.locator_params(axis="x", nbins=5, steps=ROUND_STEPS)
    ax.grid(axis="y", visible=False)
    return ax


def budget_figures(evaluation: Evaluation) -> dict[str, Figure]:
    """The figure "budget", or nothing for an evaluation that has none."""
    if not (rows := evaluation.details.get("budget")):
        return {}
    height = 1.5 + 0.3 * len(rows)
    quantities = with_sigmas(rows[0])
    figure = Figure(figsize=(width := 3.5 + 3 * len(quantities), height))
    margins = {"left": 2.4 / width, "right": 0.98, "bottom": 0.6 / height, "top": 1 - 0.75 / height}
    axes = figure.subplots(1, len(quantities), sharey=True, gridspec_kw=margins | {"wspace": 0.13})
    for quantity, ax in zip(quantities, axes, strict=True):
        draw_budget(rows, quantity.sigma, ax)
    figure.suptitle("Error budget: each source's σ, and its share of the variance")
    return {"budget": figure}
