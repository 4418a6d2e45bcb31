"""A Cp table: its shape, its pressures, and how well it fits the solutions behind it."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from fadsopt.cfd.fit import Surface
from fadsopt.physics.geometry.forebody import polar_grid, silhouette
from fadsopt.physics.pressure.surface_cp import surface_cp
from fadsopt.physics.pressure.tables.table import CpTable

from .style import BLUE, COLOURS, literal, new_figure, tidy

_MOST_CURVES = 7


def _axes(ax: Axes | None) -> Axes:
    return ax or new_figure(5, 4).subplots()


def _cp(table: CpTable, mach: float, alpha: float, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    ports = np.column_stack([y.ravel(), z.ravel()])
    holds = np.all([area.allows(ports) for area in (*table.forebody.areas, *table.areas)], axis=0)
    return np.where(holds, surface_cp(table, mach, alpha, ports), np.nan).reshape(y.shape)


def _face(table: CpTable) -> tuple[np.ndarray, np.ndarray]:
    y, z = polar_grid(table.forebody, np.linspace(0, 1, 80), np.linspace(0, 2 * np.pi, 49)).T
    return y.T, z.T


def plot_profile(table: CpTable, ax: Axes | None = None) -> Axes:
    """The side view, nose up."""
    ax = tidy(_axes(ax))
    ax.plot(*silhouette(table.forebody, 2).T[::-1], color=BLUE)
    ax.set_aspect("equal", "datalim")
    ax.set(xlabel="z (m)", ylabel="x (m)", title="Forebody")
    return ax


def plot_face(table: CpTable, mach: float, alpha: float, ax: Axes | None = None) -> Axes:
    """Contours of Cp, with z down."""
    ax = _axes(ax)
    y, z = _face(table)
    ax.figure.colorbar(ax.contourf(y, z, _cp(table, mach, alpha, y, z), 16), ax=ax, label="Cp")
    ax.set(xlabel="y (m)", ylabel="z (m)", title=f"Mach {mach:g}, α = {np.degrees(alpha):.3g}°")
    ax.set_aspect("equal")
    ax.invert_yaxis()
    return ax


def plot_sections(
    table: CpTable, conditions: Sequence[tuple[float, float]], ax: Axes | None = None
) -> Axes:
    """Cp in the plane of symmetry, for each (Mach, α)."""
    ax = tidy(_axes(ax))
    top, bottom = table.forebody.reach(np.array([np.pi, 0]))
    z = np.linspace(-top, bottom, 301)
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(conditions)))
    for (mach, alpha), colour in zip(conditions, colours, strict=True):
        label = f"Mach {mach:g}, {np.degrees(alpha):.3g}°"
        ax.plot(z, _cp(table, mach, alpha, 0 * z, z), color=colour, label=label)
    ax.set(xlabel="z (m), windward positive", ylabel="Cp")
    ax.legend(fontsize="small", frameon=False, loc="lower center")
    return ax


def plot_trends(table: CpTable, mach: float, alpha: float, by_angle: Axes, by_mach: Axes) -> None:
    """Sections over the table's angles at this Mach number, and over its Mach numbers."""
    low, high = table.envelope.alphas
    angles = np.linspace(low, high, 5 if table.has_slopes else 1)
    plot_sections(table, [(mach, each) for each in angles], by_angle).set_title("Angle of attack")
    picks = np.unique(np.linspace(0, len(table.machs) - 1, _MOST_CURVES).round().astype(int))
    plot_sections(table, [(m, alpha) for m in table.machs[picks]], by_mach).set_title("Mach number")


def draw_shapes(table: CpTable, mach: float, alpha: float, panel: SubFigure) -> None:
    """Each error shape over the face, on a scale of its own."""
    y, z = _face(table)
    axes = panel.subplots(1, len(table.shape_names), squeeze=False)[0]
    for name, ax in zip(table.shape_names, axes, strict=True):
        change = _cp(table.shape(name), mach, alpha, y, z)
        reach = max(np.nanmax(np.abs(change[:, : int(0.9 * y.shape[1])])), 1e-6)
        levels = MaxNLocator(14, symmetric=True).tick_values(-reach, reach)
        bands = ax.contourf(y, z, change, levels, cmap="RdBu_r", extend="both")
        panel.colorbar(bands, ax=ax, shrink=0.7)
        ax.set(xlabel="y (m)", ylabel="z (m)", title=literal(name), aspect=1)
        ax.invert_yaxis()
    panel.suptitle(f"Error shapes: 1σ change of Cp at Mach {mach:g}, α = {np.degrees(alpha):.3g}°")


def plot_shape_sizes(
    table: CpTable, sizes: Mapping[str, Sequence[float]], ax: Axes | None = None
) -> Axes:
    """Each error shape's rms against Mach number."""
    ax = tidy(_axes(ax))
    for (name, rms), colour in zip(sizes.items(), cycle(COLOURS)):
        ax.plot(table.machs, rms, "o-", color=colour, markersize=4, label=literal(name))
    ax.set(ylabel="rms in Cp, inside 90% of the radius", title="Size of the error shapes")
    ax.legend(fontsize="small", frameon=False)
    return _mach_axis(table, ax)


def _mach_axis(table: CpTable, ax: Axes) -> Axes:
    ax.set(xscale="log", xlabel="Mach")
    ticks = table.machs[:: 1 + len(table.machs) // 10]
    ax.set_xticks(ticks, [f"{mach:g}" for mach in ticks])
    ax.minorticks_off()
    return ax


def plot_grid(
    table: CpTable, surfaces: Sequence[Surface], errors: Sequence[float], ax: Axes | None = None
) -> Axes:
    """Each solution, coloured by its fit error, over the range that the table covers."""
    ax = tidy(_axes(ax))
    ax.axhspan(*np.degrees(table.envelope.alphas), color=BLUE, alpha=0.1)
    machs, angles = np.array([(surface.mach, surface.alpha) for surface in surfaces]).T
    dots = ax.scatter(machs, np.degrees(angles), c=errors, cmap="YlOrRd", vmin=0, edgecolors="k")
    ax.figure.colorbar(dots, ax=ax, label="fit error in Cp (rms)")
    ax.set(ylabel="α (°)", title="Solutions and covered angles")
    return _mach_axis(table, ax)


def plot_misfit(table: CpTable, surface: Surface, ax: Axes | None = None) -> Axes:
    """The table less one solution, against radius."""
    ax = tidy(_axes(ax))
    r = np.hypot(*np.asarray(surface.ports).T)
    misfit = (
        surface_cp(table, surface.mach, surface.alpha, surface.ports, surface.beta) - surface.cp
    )
    ax.plot(r, misfit, ".", color=BLUE, markersize=2, rasterized=True)
    title = f"Worst fit: Mach {surface.mach:g}, {np.degrees(surface.alpha):.3g}°"
    ax.set(xlabel="radius (m)", ylabel="table − solution, Cp", title=title)
    return ax


def table_page(table: CpTable) -> tuple[Figure, list[SubFigure]]:
    """A figure with a panel for the table, and another below it if there are error shapes."""
    heights = (8, 3.2) if table.shape_names else (8,)
    figure = new_figure(15, sum(heights))
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    return figure, [figure.add_subfigure(grid[row]) for row in range(len(heights))]


def table_figure(table: CpTable, surfaces: Sequence[Surface], errors: Sequence[float]) -> Figure:
    """One page on a table that was fitted to `surfaces` with these rms `errors`."""
    figure, panels = table_page(table)
    (profile, face, grid), (by_angle, by_mach, misfit) = panels[0].subplots(2, 3)
    top, high = table.machs[-1], table.envelope.alphas[1]
    plot_profile(table, profile)
    plot_face(table, top, high, face)
    plot_grid(table, surfaces, errors, grid)
    plot_trends(table, top, high, by_angle, by_mach)
    plot_misfit(table, surfaces[int(np.argmax(errors))], misfit)
    if table.shape_names:
        draw_shapes(table, top, high, panels[1])
    return figure
