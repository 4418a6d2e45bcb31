"""The front and side views, in third-angle projection.

The front view is what a driller sees: the outside, from +x. With +z down, +y is then to the left,
which mirrors the package's other figures. The side view is from −y, so +x is to the left.
"""

import math
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator

from fadsopt.physics.geometry.forebody import Forebody, silhouette, size_of
from fadsopt.physics.geometry.revolved import SphereCone
from fadsopt.placement.handover.holes import MILLIMETRES, HolePattern
from fadsopt.plots.style import GREY

from .labels import LINE_HEIGHT, Points, around, half_sizes, in_a_column
from .paper import CENTRE_LINE, THICK, THIN, Paper, signed

_STEPS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
# The room for the diameter, and for the diameter and the depth side by side.
_TALLEST, _WIDEST = 180.0, 215.0
_LEFT, _RIGHT, _AXIS, _GAP = 42.0, 276.0, 165.0, 19.0
_TITLES = 281.0
_NORMAL = 6.0


def scale_for(forebody: Forebody) -> float:
    """The N of the largest round scale, 1:N, at which both views fit."""
    diameter = 2 * MILLIMETRES * forebody.radius
    depth = MILLIMETRES * size_of(forebody)[0]
    least = max(diameter / _TALLEST, (diameter + depth) / _WIDEST)
    decade = 10.0 ** math.floor(math.log10(least))
    return next(step * decade for step in _STEPS if step * decade >= least * (1 - 1e-9))


@dataclass(frozen=True)
class Projection:
    """From body axes to the sheet, both in millimetres. `radius` and `depth` are on the sheet."""

    scale: float
    radius: float
    depth: float

    @classmethod
    def of(cls, forebody: Forebody) -> "Projection":
        scale = scale_for(forebody)
        sizes = MILLIMETRES / scale * np.array([forebody.radius, size_of(forebody)[0]])
        return cls(scale, *sizes)

    @property
    def _slack(self) -> float:
        return (_RIGHT - _LEFT - _GAP - 2 * self.radius - self.depth) / 3

    @property
    def centre(self) -> np.ndarray:
        return np.array([_LEFT + self._slack + self.radius, _AXIS])

    @property
    def nose(self) -> np.ndarray:
        return np.array([_RIGHT - self._slack - self.depth, _AXIS])

    def front(self, points: np.ndarray) -> np.ndarray:
        return self.centre - points[..., [1, 2]] / self.scale

    def side(self, points: np.ndarray) -> np.ndarray:
        return self.nose - points[..., [0, 2]] / self.scale


def _triad(paper: Paper, origin: np.ndarray, left: str, third: str, *, towards: bool) -> None:
    """+z points down and `left` to the left. The third axis is a dot if it points `towards` us."""
    for name, step in ((left, np.array([-1, 0])), ("+z", np.array([0, -1]))):
        paper.arrow(origin + 1.6 * step, origin + 11 * step, THICK)
        paper.text(origin + 14 * step, name, 10, weight="bold")
    paper.circle(origin, 1.6, THICK)
    paper.line([origin], marker="." if towards else "x", ms=6)
    words = f"{third} {'towards' if towards else 'away from'} you"
    paper.text(origin + np.array([2, 4.5]), words, ha="right")


def _title(paper: Paper, across: float, title: str, words: str) -> None:
    paper.text((across, _TITLES), title, 12, weight="bold")
    paper.text((across, _TITLES - 5.5), words, 9)


def _rulers(paper: Paper, view: Projection) -> None:
    """Signed scales of y below the front view and of z to its left."""
    reach = view.radius * view.scale
    values = np.asarray(MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(-reach, reach))
    values = values[np.abs(values) <= reach * (1 + 1e-9)]
    left, bottom = view.centre - view.radius - [17, 9]
    across, up = view.front(np.outer(values, [0, 1, 1])).T
    paper.line([(x, bottom) for x in across], marker=3, ms=4, mew=THIN)
    paper.line([(left, y) for y in up], marker=0, ms=4, mew=THIN)
    for value, x, y in zip(values, across, up, strict=True):
        paper.text((x, bottom - 3.5), signed(value), 7)
        paper.text((left - 2, y), signed(value), 7, ha="right")
    paper.text((view.centre[0], bottom - 7.5), "y, mm")
    paper.text((left - 5, up.min() - 5), "z, mm")


def _clock_angles(paper: Paper, view: Projection, forebody: Forebody) -> None:
    def at(clock: float, beyond: float) -> np.ndarray:
        direction = np.array([0, math.sin(clock), math.cos(clock)])
        rim = MILLIMETRES * forebody.reach(np.array([clock]))[0]
        return view.front((rim + beyond * view.scale) * direction)

    for degrees in range(0, 360, 30):
        clock = math.radians(degrees)
        paper.line([at(clock, 0), at(clock, 1.5)])
        # On a centre line the figure stands aside, or the line would read as a minus sign.
        aside = {90: 2.2, 180: 4.0, 270: -2.2}.get(degrees, 0) / view.radius
        paper.text(at(clock + aside, 5), f"{degrees}°", 7, color=GREY)


def _locate_one(paper: Paper, view: Projection, points: np.ndarray, labels: list[str]) -> Points:
    """Dimension the port that is farthest from both centre lines, to show how the table reads.

    Returns points along the extension lines, which the labels should avoid.
    """
    index = (np.abs(points[:, 1:]) + 1).prod(axis=1).argmax()
    port = view.front(points[index])
    for axis, (name, side) in enumerate((("y", 1), ("z", -1))):  # above the view, and to its left
        if abs(port[axis] - view.centre[axis]) > 1:
            start = view.centre + side * view.radius * np.eye(2)[1 - axis]
            text = f"{labels[index]}: {name} = {signed(points[index, axis + 1], 1)}"
            paper.dimension(start, port, axis, start[1 - axis] + 10 * side, text)
    return port + np.kron(np.arange(2, 2 * view.radius, 2)[:, None], [[0, 1], [-1, 0]])


def draw_front(paper: Paper, view: Projection, holes: HolePattern, labels: list[str]) -> None:
    centre, radius = view.centre, view.radius
    _title(
        paper,
        centre[0],
        "FRONT VIEW: THE OUTSIDE",
        "Seen from ahead, as the flow meets it. +y is to the LEFT.",
    )
    paper.line(centre - MILLIMETRES * holes.forebody.outline / view.scale, THICK)
    for edge in holes.forebody.junctions:
        paper.circle(centre, MILLIMETRES * edge / view.scale, THIN / 2, ec=GREY)
    for step in np.eye(2):
        paper.line(centre + np.outer([-1, 1], (radius + 1.5) * step), THIN / 2, ls=CENTRE_LINE)
    _clock_angles(paper, view, holes.forebody)
    _rulers(paper, view)
    _triad(paper, np.array([38.0, 272.0]), "+y", "+x", towards=True)

    points, _ = holes.in_millimetres()
    lines = _locate_one(paper, view, points, labels)
    ports, halves = view.front(points), half_sizes(labels)
    spots = centre + around(ports - centre, halves, lines - centre, radius + 2)
    for label, port, spot, half in zip(labels, ports, spots, halves, strict=True):
        edge = spot + (port - spot) / np.max(np.abs(port - spot) / half)
        paper.line([port, edge], THIN / 2)
        paper.text(spot, label, weight="bold")
    paper.line(ports, ls="", marker="o", ms=5, gid="front ports")


def _shape_notes(paper: Paper, view: Projection, shape: SphereCone) -> None:
    """Leaders to the nose, the cone and the shoulder, from the space between the views."""

    def note(radius: float, height: float, text: str) -> None:
        x = shape.meridian(np.array([abs(radius)]))[0][0]
        tip = view.side(MILLIMETRES * np.array([x, 0, radius]))
        start = np.array([min(view.nose[0] - 3, tip[0] - 8), _AXIS - height * view.radius])
        paper.arrow(start, tip)
        paper.text(start - [1, 0], text, ha="right")

    nose, shoulder = MILLIMETRES * shape.nose_radius, MILLIMETRES * shape.shoulder_radius
    note(min(0.8 * shape.nose_edge, 0.5 * shape.radius), 0.72, f"nose\nSR {nose:.1f}")
    if shape.has_cone:
        angle = math.degrees(shape.half_angle)
        middle = max(0.7 * shape.radius, (shape.nose_edge + shape.shoulder_edge) / 2)
        note(-min(middle, shape.shoulder_edge), -0.8, f"cone\n{angle:g}° to the axis")
    if shoulder:
        note((shape.shoulder_edge + shape.radius) / 2, 0.98, f"shoulder\nR {shoulder:.1f}")


def _fit_note(forebody: Forebody) -> str:
    if not (mesh := forebody.mesh):
        return "The wall is a smooth fit to the profile."
    return (
        f"The wall is a smooth fit, {MILLIMETRES * size_of(forebody)[1]:.1f} wide.\nWhere ports "
        f"may go, it is within {MILLIMETRES * mesh.greatest_distance:.2g} of the mesh."
    )


def draw_side(paper: Paper, view: Projection, holes: HolePattern, labels: list[str]) -> None:
    nose, radius = view.nose, view.radius
    _title(paper, 270, "SIDE VIEW", "Seen from −y, the right of the front view.")
    outline = view.side(MILLIMETRES * silhouette(holes.forebody, 2)[:, [0, 1, 1]])
    paper.line([*outline, outline[0]], THICK)
    top, bottom = outline[[0, -1]]
    paper.line([nose - [4, 0], (top[0] + 2, _AXIS)], THIN / 2, ls=CENTRE_LINE)
    height = f"{'Ø ' * bool(holes.forebody.revolved)}{(top - bottom)[1] * view.scale:.1f}"
    paper.dimension(top, bottom, 1, top[0] + 29, height)
    paper.dimension(nose, bottom, 0, bottom[1] - 10, f"{view.depth * view.scale:.1f}")
    if isinstance(holes.forebody, SphereCone):
        _shape_notes(paper, view, holes.forebody)
    else:
        paper.text((top[0], bottom[1] - 16), _fit_note(holes.forebody), ha="right", va="top")
    _triad(paper, np.array([top[0] - 30, 265.0]), "+x", "+y", towards=False)

    points, normals = holes.in_millimetres()
    ports, far = view.side(points), points[:, 1] > 1e-6
    for port, end in zip(ports, view.side(points + _NORMAL * view.scale * normals), strict=True):
        paper.line([port, end], 1.5 * THIN)
    if len(ports) * LINE_HEIGHT < 1.9 * radius:
        heights = _AXIS + in_a_column(ports[:, 1] - _AXIS, radius - LINE_HEIGHT)
        for label, port, height in zip(labels, ports, heights, strict=True):
            paper.line([port, (top[0], port[1]), (top[0] + 4, height)], THIN / 2, color=GREY)
            paper.text((top[0] + 4.5, height), label, 7, ha="left")
    paper.line(ports[far], ls="", marker="o", ms=4, mfc="white", gid="far ports")
    paper.line(ports[~far], ls="", marker="o", ms=4, gid="near ports")
