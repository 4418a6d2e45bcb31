"""A generated table: a shock layer, its pressures and its error shapes."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fadsopt.cfd.solver.solution import Solution, SymmetryPlane
from fadsopt.physics.pressure.tables.table import CpTable

from .style import RED, new_figure
from .table import draw_shapes, plot_face, plot_shape_sizes, plot_trends, table_page


def plot_shock_layer(plane: SymmetryPlane, ax: Axes | None = None) -> Axes:
    """Mach number between the wall and the bow shock, nose up. The white line is Mach 1."""
    ax = ax or new_figure(7, 4).subplots()
    cells = ax.pcolormesh(plane.z, plane.x, plane.mach, cmap="viridis", vmin=0, vmax=2.5)
    z, x = ((a[1:, 1:] + a[:-1, :-1]) / 2 for a in (plane.z, plane.x))
    ax.contour(z, x, plane.mach, [1], colors="white", linewidths=0.8)
    ax.plot(plane.z[0], plane.x[0], color="black", label="wall")
    ax.plot(plane.z[-1], plane.x[-1], color=RED, linewidth=1, label="bow shock")
    ax.figure.colorbar(cells, ax=ax, label="Mach number", extend="max", shrink=0.8)
    ax.set(xlabel="z (m), windward positive", ylabel="x (m)")
    ax.set_aspect("equal", "datalim")
    ax.legend(frameon=False, loc="lower center")
    return ax


def generated_figure(
    table: CpTable, mach: float, flow: Solution, sizes: Mapping[str, Sequence[float]]
) -> Figure:
    """One page, drawn at the condition of `flow`. `sizes` is each error shape's rms by Mach."""
    figure, panels = table_page(table)
    grid = panels[0].add_gridspec(2, 3)
    layer = plot_shock_layer(flow.symmetry_plane, panels[0].add_subplot(grid[0, :2]))
    layer.set_title(f"Shock layer at Mach {mach:g}, α = {np.degrees(flow.alpha):.3g}°")
    plot_face(table, mach, flow.alpha, panels[0].add_subplot(grid[0, 2]))
    plot_trends(table, mach, flow.alpha, *(panels[0].add_subplot(grid[1, k]) for k in (0, 1)))
    if sizes:
        plot_shape_sizes(table, sizes, panels[0].add_subplot(grid[1, 2]))
        draw_shapes(table, mach, flow.alpha, panels[1])
    return figure
