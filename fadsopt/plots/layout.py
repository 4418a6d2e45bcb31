"""A layout, to scale on the heat shield."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Circle, PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator

from fadsopt.physics.geometry.area import Area, barred_rings
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.scene import Scene

from .style import COLOURS, GREY, ROUND_STEPS, literal, new_figure

_PORT_MARKERS = "o^DvP"
CP_COLOURS, BARRED = "Blues", "#BBBBBB"
MAP_COLOURS = ("#B0407F", "#007A59", "#8A6000")


def cp_levels(scene: Scene) -> np.ndarray:
    """Spread over where ports may go; the expansion round the shoulder would use them all up."""
    inside = scene.cp[np.hypot(scene.y, scene.z) <= scene.max_radius]
    locator = MaxNLocator(20, steps=ROUND_STEPS)
    return np.asarray(locator.tick_values(inside.min(), inside.max() + 1e-6))


def _frame(scene: Scene) -> tuple[np.ndarray, float]:
    """The middle and the half side of the least square that holds the nose."""
    low, high = scene.forebody.outline.min(axis=0), scene.forebody.outline.max(axis=0)
    return (low + high) / 2, float((high - low).max() / 2)


def _label_offsets(ports: np.ndarray, reach: float, marks: Sequence[np.ndarray] = ()) -> np.ndarray:
    """For each port, the direction that leads farthest from other ports, `marks` and labels."""
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    directions = np.column_stack([np.cos(turns), -np.sin(turns)])
    taken, offsets = [*ports, *marks], []
    for index, port in enumerate(ports):
        spots = port + reach * directions
        others = np.array([*taken[:index], *taken[index + 1 :], [np.inf, np.inf]])
        room = np.linalg.norm(spots[:, None] - others, axis=-1).min(axis=1)
        best = np.argmax(np.minimum(room, 2 * reach) - 0.01 * np.linalg.norm(spots, axis=1))
        taken.append(spots[best])
        offsets.append(reach * directions[best])
    return np.array(offsets)


def scale_bar(radius: float) -> tuple[float, str]:
    """A round length of up to half the radius, and its label."""
    decade = 10 ** np.floor(np.log10(radius / 2))
    length = float(max(step * decade for step in ROUND_STEPS if step * decade <= radius / 1.999))
    return length, f"{length:g} m" if length >= 1 else f"{1000 * length:g} mm"


def even_odd_path(rings: Sequence[np.ndarray]) -> Path:
    """Matplotlib fills by winding number, so a ring inside another has to run the other way."""
    outlines = [Path(np.vstack([ring, ring[:1]]), closed=True) for ring in rings]
    probes = np.array([ring[:2].mean(axis=0) for ring in rings])
    within = np.array([outline.contains_points(probes) for outline in outlines])
    np.fill_diagonal(within, False)
    for index, (ring, depth) in enumerate(zip(rings, within.sum(axis=0), strict=True)):
        y, z = ring.T
        if (y @ np.roll(z, -1) > z @ np.roll(y, -1)) == bool(depth % 2):
            outlines[index] = Path(np.vstack([ring[:1], ring[::-1]]), closed=True)
    return Path.make_compound_path(*outlines)


def draw_areas(areas: Sequence[Area], shield: Polygon, ax: Axes) -> None:
    """Grey out what the nose itself, or its table, leaves no port."""
    if areas and (rings := barred_rings(areas, np.asarray(shield.get_xy()))):
        patch = PathPatch(even_odd_path(rings), fc=BARRED, lw=0, label="no ports")
        ax.add_artist(patch)


def _draw_limits(scene: Scene, shield: Polygon, ax: Axes) -> None:
    """Where ports may and may not go. Each kind is one artist, since there may be thousands."""
    draw_areas(scene.areas, shield, ax)
    for index, limit in enumerate(scene.maps):
        colour, hatch = MAP_COLOURS[index % len(MAP_COLOURS)], ("\\\\\\", "|||", "---")[index % 3]
        path = even_odd_path(limit.rings) if limit.rings else Path([(0, 0)])
        patch = PathPatch(path, fc=(colour, 0.3), ec=colour, lw=0.8, hatch=hatch)
        ax.add_artist(patch).set(label=literal(limit.label), clip_path=shield)
    if scene.zones:
        # All wound one way, so that where two overlap they do not cancel.
        path = Path.make_compound_path(*(even_odd_path([zone]) for zone in scene.zones))
        width = 1.0 if len(scene.zones) < 30 else 0.4
        patch = PathPatch(path, fc="#FFFFFF88", ec="0.25", lw=width, hatch="////")
        ax.add_artist(patch).set(label="keep-out", clip_path=shield)
    if len(scene.sites):
        size = np.clip(60 / len(scene.sites) ** 0.5, 2, 5) * min(ax.bbox.width / 500, 1)
        ax.plot(*scene.sites.T, "o", ms=size, mew=0, color="0.2", label="sites")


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
    (y, z), radius = _frame(scene)
    ax.contourf(
        scene.y, scene.z, scene.cp, cp_levels(scene), cmap=CP_COLOURS, alpha=0.7, extend="min"
    )
    shield = Polygon(scene.forebody.outline, fill=False, color="black")
    ax.add_patch(shield)
    if scene.max_radius < scene.forebody.radius:
        limit_line = Circle((0, 0), scene.max_radius, fill=False, color=GREY, ls="--")
        ax.add_patch(limit_line).set(label="radius limit", clip_path=shield)
    for edge in scene.forebody.junctions[:1]:
        ax.add_patch(Circle((0, 0), edge, fill=False, color=GREY, ls=":", label="nose cap"))
    _draw_limits(scene, shield, ax)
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
        # A site's name may be long, and its label then needs more room.
        reach = (0.065 + 0.01 * min(max(map(len, layout.names)), 8)) * radius
        marks = [] if baseline is None else list(baseline.ports)
        spots = layout.ports + _label_offsets(layout.ports, reach, marks)
        crowded = len(scene.sites) or scene.maps or scene.zones
        backing = {"fc": "#FFFFFFCC", "lw": 0, "pad": 1} if crowded else None
        for name, spot in zip(layout.names, spots, strict=True):
            text = ax.text(spot[0], spot[1], literal(name), ha="center", va="center", bbox=backing)
            text.set(fontsize=9, fontweight="bold")
    limit = 1.04 * radius
    ax.set(xlim=(y - limit, y + limit), ylim=(z + limit, z - limit), aspect=1)
    ax.set(xlabel="y (m)", ylabel="z (m)")
    ax.locator_params(nbins=9, steps=ROUND_STEPS)
    return ax


def layout_figure(scene: Scene, layout: Layout, baseline: Layout | None, title: str) -> Figure:
    # Fixed margins, since solving the constraints would take as long as drawing does.
    figure = Figure(figsize=(7.2, 7.0))
    ax = draw_layout(scene, layout, baseline, ax=figure.add_axes((0.115, 0.17, 0.73, 0.75)))
    bar = figure.add_axes((0.87, 0.26, 0.025, 0.57))
    ticks = cp_levels(scene)[::2].tolist()
    figure.colorbar(ax.collections[0], bar, ticks=ticks, label=f"Cp at peak q: {scene.caption}")
    ax.set_title(f"{literal(title)}\nseen from behind", fontsize=11, y=1.0)
    figure.legend(loc="lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def draw_layouts(scene: Scene, layouts: Mapping[str, Layout], panel: Figure | SubFigure) -> None:
    """Small drawings side by side, each under its title and with a scale."""
    ((y, z), radius), (rows, columns) = _frame(scene), grid_for(len(layouts))
    length, label = scale_bar(radius)
    legend: dict[str, Artist] = {}
    for place, (title, layout) in enumerate(layouts.items(), 1):
        ax = draw_layout(scene, layout, labels=False, ax=panel.add_subplot(rows, columns, place))
        ax.set_title(literal(title), fontsize=10, y=1.0)  # finding its own height is slow
        ax.set_axis_off()
        ax.plot([y - radius, y + length - radius], [z + radius] * 2, color="black", lw=2)
        ax.text(y - radius, z + 0.97 * radius, label, va="bottom", fontsize=8)
        handles, names = ax.get_legend_handles_labels()
        legend |= dict(zip(names, handles, strict=True))
    panel.legend(
        legend.values(),
        legend,
        loc="outside lower center",
        ncols=2 * max(columns, 2) - 1,
        frameon=False,
        fontsize=8,
        title="Seen from behind: y to the right, z down",
        title_fontsize=9,
    )


def grid_for(count: int) -> tuple[int, int]:
    """Rows and columns, with up to four drawings in a row."""
    rows = -(-count // 4)
    return rows, -(-count // rows)


def layouts_figure(scene: Scene, layouts: Mapping[str, Layout]) -> Figure:
    rows, columns = grid_for(len(layouts))
    figure = new_figure(2.8 * max(columns, 2), 2.9 * rows + 0.7)
    draw_layouts(scene, layouts, figure)
    return figure
