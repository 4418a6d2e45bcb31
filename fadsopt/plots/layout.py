"""A layout, to scale on the heat shield."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Polygon
from matplotlib.ticker import MaxNLocator

from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.scene import Scene

from .style import COLOURS, GREY, literal, new_figure

_PORT_MARKERS = "o^DvP"
CP_COLOURS = "Blues"


def cp_levels(scene: Scene) -> np.ndarray:
    """Spread over where ports may go; the expansion round the shoulder would use them all up."""
    inside = scene.cp[np.hypot(scene.y, scene.z) <= scene.max_radius]
    return np.asarray(MaxNLocator(14).tick_values(inside.min(), inside.max() + 1e-6))


def _label_offsets(ports: np.ndarray, reach: float) -> np.ndarray:
    """For each port, the direction that leads farthest from other ports and earlier labels."""
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    directions = np.column_stack([np.cos(turns), -np.sin(turns)])
    taken, offsets = list(ports), []
    for index, port in enumerate(ports):
        spots = port + reach * directions
        others = np.array([*taken[:index], *taken[index + 1 :], [np.inf, np.inf]])
        room = np.linalg.norm(spots[:, None] - others, axis=-1).min(axis=1)
        best = np.argmax(np.minimum(room, 2 * reach) - 0.01 * np.linalg.norm(spots, axis=1))
        taken.append(spots[best])
        offsets.append(reach * directions[best])
    return np.array(offsets)


def draw_layout(
    scene: Scene,
    layout: Layout,
    baseline: Layout | None = None,
    *,
    labels: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Seen from behind, as the body axes are: y to the right and z down."""
    ax = ax or new_figure(6, 6).add_subplot()
    radius = float(scene.forebody.radius)
    ax.contourf(
        scene.y, scene.z, scene.cp, cp_levels(scene), cmap=CP_COLOURS, alpha=0.7, extend="min"
    )
    ax.add_patch(Circle((0, 0), radius, fill=False, color="black"))
    ax.add_patch(
        Circle((0, 0), scene.max_radius, fill=False, color=GREY, ls="--", label="radius limit")
    )
    if edge := getattr(scene.forebody, "nose_edge", None):
        ax.add_patch(Circle((0, 0), edge, fill=False, color=GREY, ls=":", label="nose cap"))
    for index, outline in enumerate(scene.zones):
        name = None if index else "keep-out"
        ax.add_patch(Polygon(outline, fc="#FFFFFF88", ec="0.25", hatch="////", label=name))
    ax.plot(*scene.track.T, ".-", color=COLOURS[4], lw=1.5, ms=4, label="stagnation point")
    if baseline is not None:
        ax.plot(*baseline.ports.T, "s", mfc="white", mec="black", ms=6, label="baseline")
    classes = dict.fromkeys(layout.transducers)
    for index, kind in enumerate(classes):
        ports = layout.ports[np.array(layout.transducers) == kind]
        name = "ports" if len(classes) == 1 else f"ports: {literal(kind)}"
        marker = _PORT_MARKERS[index % len(_PORT_MARKERS)]
        ax.plot(*ports.T, marker, mfc=COLOURS[1], mec="black", ms=8 if labels else 5, label=name)
    if labels:
        spots = layout.ports + _label_offsets(layout.ports, 0.085 * radius)
        for name, (y, z) in zip(layout.names, spots, strict=True):
            ax.text(y, z, literal(name), ha="center", va="center", fontsize=9, weight="bold")
    limit = 1.04 * radius
    ax.set(xlim=(-limit, limit), ylim=(limit, -limit), xlabel="y (m)", ylabel="z (m)", aspect=1)
    return ax


def layout_figure(scene: Scene, layout: Layout, baseline: Layout | None, title: str) -> Figure:
    # Fixed margins, since solving the constraints would take as long as drawing does.
    figure = Figure(figsize=(7.2, 7.0))
    ax = draw_layout(scene, layout, baseline, ax=figure.add_axes((0.09, 0.15, 0.75, 0.77)))
    bar = figure.add_axes((0.87, 0.25, 0.025, 0.57))
    figure.colorbar(ax.collections[0], bar, label=f"Cp at peak q: {scene.caption}")
    ax.set_title(f"{literal(title)}\nseen from behind the heat shield", fontsize=11, y=1.0)
    figure.legend(loc="lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def layouts_figure(scene: Scene, layouts: Mapping[str, Layout]) -> Figure:
    """Small drawings side by side, under their titles."""
    columns = min(len(layouts), 4)
    rows = -(-len(layouts) // columns)
    figure = new_figure(2.8 * columns, 2.9 * rows + 0.3)
    for place, (title, layout) in enumerate(layouts.items(), 1):
        ax = draw_layout(scene, layout, labels=False, ax=figure.add_subplot(rows, columns, place))
        ax.set_title(literal(title), fontsize=10)
        ax.set_axis_off()
    figure.supxlabel("Seen from behind the heat shield: y to the right, z down", fontsize=9)
    return figure
