"""A Cp table: its shape, its pressures, and how well it fits the solutions behind it."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fadsopt.cfd.fit import Surface
from fadsopt.physics.pressure.surface_cp import surface_cp
from fadsopt.physics.pressure.table import CpTable

from .style import BLUE, new_figure, tidy

_MOST_CURVES = 7


def _axes(ax: Axes | None) -> Axes:
    return ax or new_figure(5, 4).subplots()


def _cp(table: CpTable, mach: float, alpha: float, y: np.ndarray, z: np.ndarray) -> np.ndarray:
    ports = np.column_stack([y.ravel(), z.ravel()])
    return surface_cp(table, mach, alpha, ports).reshape(y.shape)


def plot_profile(table: CpTable, ax: Axes | None = None) -> Axes:
    """The meridian, nose up."""
    ax = tidy(_axes(ax))
    z = table.forebody.radius * np.sin(np.linspace(-np.pi / 2, np.pi / 2, 301))
    ax.plot(z, table.forebody.meridian(np.abs(z))[0], color=BLUE)
    ax.set_aspect("equal", "datalim")
    ax.set(xlabel="z (m)", ylabel="x (m)", title="Forebody")
    return ax


def plot_face(table: CpTable, mach: float, alpha: float, ax: Axes | None = None) -> Axes:
    """Contours of Cp, with z down."""
    ax = _axes(ax)
    r, clock = np.meshgrid(np.linspace(0, table.forebody.radius, 40), np.linspace(0, 2 * np.pi, 49))
    y, z = r * np.sin(clock), r * np.cos(clock)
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
    z = np.linspace(-1, 1, 301) * table.forebody.radius
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(conditions)))
    for (mach, alpha), colour in zip(conditions, colours, strict=True):
        label = f"Mach {mach:g}, {np.degrees(alpha):.3g}°"
        ax.plot(z, _cp(table, mach, alpha, 0 * z, z), color=colour, label=label)
    ax.set(xlabel="z (m), windward positive", ylabel="Cp")
    ax.legend(fontsize="small", frameon=False, loc="lower center")
    return ax


def plot_grid(
    table: CpTable, surfaces: Sequence[Surface], errors: Sequence[float], ax: Axes | None = None
) -> Axes:
    """Each solution, coloured by its fit error, over the range that the table covers."""
    ax = tidy(_axes(ax))
    ax.axhspan(*np.degrees(table.alpha_range), color=BLUE, alpha=0.1)
    machs, angles = np.array([(surface.mach, surface.alpha) for surface in surfaces]).T
    dots = ax.scatter(machs, np.degrees(angles), c=errors, cmap="YlOrRd", vmin=0, edgecolors="k")
    ax.figure.colorbar(dots, ax=ax, label="fit error in Cp (rms)")
    ax.set(xscale="log", xlabel="Mach", ylabel="total α (°)", title="Solutions and covered angles")
    ticks = table.machs[:: 1 + len(table.machs) // 10]
    ax.set_xticks(ticks, [f"{mach:g}" for mach in ticks])
    ax.minorticks_off()
    return ax


def plot_misfit(table: CpTable, surface: Surface, ax: Axes | None = None) -> Axes:
    """The table less one solution, against radius."""
    ax = tidy(_axes(ax))
    r = np.hypot(*np.asarray(surface.ports).T)
    misfit = surface_cp(table, surface.mach, surface.alpha, surface.ports) - surface.cp
    ax.plot(r, misfit, ".", color=BLUE, markersize=2, rasterized=True)
    title = f"Worst fit: Mach {surface.mach:g}, {np.degrees(surface.alpha):.3g}°"
    ax.set(xlabel="radius (m)", ylabel="table − solution, Cp", title=title)
    return ax


def table_figure(table: CpTable, surfaces: Sequence[Surface], errors: Sequence[float]) -> Figure:
    """One page on a table that was fitted to `surfaces` with these rms `errors`."""
    figure = new_figure(14, 8)
    (profile, face, grid), (by_angle, by_mach, misfit) = figure.subplots(2, 3)
    top, (low, high) = table.machs[-1], table.alpha_range
    plot_profile(table, profile)
    plot_face(table, top, high, face)
    plot_grid(table, surfaces, errors, grid)
    angles = np.linspace(low, high, 5 if high - low > 1e-6 else 1)
    plot_sections(table, [(top, alpha) for alpha in angles], by_angle).set_title("Angle of attack")
    picks = np.unique(np.linspace(0, len(table.machs) - 1, _MOST_CURVES).round().astype(int))
    plot_sections(table, [(m, high) for m in table.machs[picks]], by_mach).set_title("Mach number")
    plot_misfit(table, surfaces[int(np.argmax(errors))], misfit)
    return figure
