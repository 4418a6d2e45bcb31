"""A nose as it was understood: from the side, from above, from behind and in three dimensions."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody, polar_grid, silhouette, size_of
from fadsopt.physics.geometry.layout import Layout

from .layout import BARRED, draw_areas
from .style import BLUE, GREY, RED, literal, new_figure, tidy

_FREE = "#CFE3F2"


def _mark(
    ax: Any, points: np.ndarray, layout: Layout | None, hidden: np.ndarray | None = None
) -> None:
    """Ports on the far side are open circles."""
    for row, name in enumerate(layout.names if layout else ()):
        face = "white" if hidden is not None and hidden[row] else RED
        ax.plot(*points[row, :, None], "o", mfc=face, mec="black", ms=6, zorder=5)
        if face == RED:
            ax.text(*points[row], f"  {literal(name)}", fontsize=8, zorder=6)


def plot_silhouette(forebody: Forebody, axis: int, layout: Layout | None, ax: Axes) -> Axes:
    """From the left (`axis` 2) or from above (1). Either way the tip points left."""
    ax.fill(*silhouette(forebody, axis).T, fc=_FREE, ec=BLUE)
    if layout:
        points = forebody.surface(layout.ports)[0]
        _mark(ax, points[:, [0, axis]], layout, points[:, 3 - axis] > 1e-6)
    ax.set(xlabel="x (m), forward", ylabel=("y (m), right", "z (m), down")[axis - 1])
    ax.set_title(("From above", "From the left")[axis - 1])
    ax.set_aspect("equal", "datalim")
    ax.xaxis.set_inverted(True)
    ax.yaxis.set_inverted(axis == 2)
    return tidy(ax)


def _plot_solid(
    forebody: Forebody, areas: tuple[Area, ...], layout: Layout | None, ax: Any
) -> None:
    shares = np.sin(np.linspace(0, np.arcsin(0.98), 30))
    grid = polar_grid(forebody, shares, np.linspace(0, 2 * np.pi, 49))
    points = forebody.surface(grid.reshape(-1, 2))[0]
    free = np.all(
        [forebody.covers(points[:, 1:]), *(x.allows(points[:, 1:]) for x in areas)], axis=0
    )
    colours = np.where(free, _FREE, BARRED).reshape(grid.shape[:2])
    ax.computed_zorder = False
    ax.plot_surface(*points.T.reshape(3, *grid.shape[:2]), facecolors=colours, lw=0.1, ec=GREY)
    # Body axes have z down, so the view is from below the x-y plane, and upside down.
    ax.view_init(elev=-20, azim=-30, roll=180)
    if layout:
        ports, normals = forebody.surface(layout.ports)
        _mark(ax, ports, layout, normals @ [0.81, -0.47, -0.34] < 0)
    ax.set_box_aspect(np.ptp(points, axis=0).clip(1e-3 * forebody.radius), zoom=1.4)
    ax.set_axis_off()
    ax.set_title("From ahead, above and to the left")


def nose_figure(
    forebody: Forebody, areas: tuple[Area, ...], layout: Layout | None = None
) -> Figure:
    """`areas` are where ports may go."""
    figure = new_figure(11, 8)
    plot_silhouette(forebody, 2, layout, figure.add_subplot(2, 2, 1))
    plot_silhouette(forebody, 1, layout, figure.add_subplot(2, 2, 3))
    ax = tidy(figure.add_subplot(2, 2, 2))
    draw_areas(areas, ax.fill(*forebody.outline.T, fc=_FREE, ec=BLUE)[0], ax)
    ax.plot(0, 0, "+", color="black", label="tip")
    _mark(ax, layout.ports if layout else np.zeros((0, 2)), layout)
    ax.set(xlabel="y (m), right", ylabel="z (m), down", title="From behind")
    ax.set_aspect("equal", "datalim")
    ax.yaxis.set_inverted(True)
    ax.legend(frameon=False, fontsize=8, loc="upper right")
    _plot_solid(forebody, areas, layout, figure.add_subplot(2, 2, 4, projection="3d"))
    title = "The nose is {:.4g} m long, {:.4g} m wide and {:.4g} m high".format(*size_of(forebody))
    lines = [title, *textwrap.wrap(forebody.mesh.in_words if forebody.mesh else "", 100)]
    figure.suptitle(literal("\n".join(lines)))
    return figure
