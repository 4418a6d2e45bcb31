"""A sheet of paper, and the marks that a draughtsman makes on it."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon
from matplotlib.transforms import Affine2D
from numpy.typing import ArrayLike

from fadsopt.plots.style import as_unicode

WIDTH, HEIGHT = 420.0, 297.0
THIN, THICK = 0.5, 1.3
CENTRE_LINE = (0, (24, 4, 3, 4))
_INCH = 25.4


class Paper:
    """An A3 figure with its origin at the bottom left."""

    def __init__(self) -> None:
        self.figure = Figure(figsize=(WIDTH / _INCH, HEIGHT / _INCH))
        self.transform = Affine2D().scale(1 / _INCH) + self.figure.dpi_scale_trans

    def line(self, points: ArrayLike, width: float = THIN, **style: Any) -> None:
        style = {"color": "black", "linewidth": width, "transform": self.transform, **style}
        self.figure.add_artist(Line2D(*np.asarray(points).T, **style))

    def box(self, left: float, bottom: float, right: float, top: float, width: float) -> None:
        corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
        self.line([*corners, corners[0]], width)

    def circle(self, centre: Any, radius: float, width: float = THIN, **style: Any) -> None:
        style = {"ec": "black", "fc": "none", "lw": width, "transform": self.transform, **style}
        self.figure.add_artist(Circle(centre, radius, **style))

    def text(self, at: Any, text: str, size: float = 8, **style: Any) -> None:
        style = {"ha": "center", "va": "center", "transform": self.transform, **style}
        self.figure.text(at[0], at[1], as_unicode(text), fontsize=size, parse_math=False, **style)

    def arrow(self, start: ArrayLike, tip: ArrayLike, width: float = THIN) -> None:
        start, tip = np.asarray(start), np.asarray(tip)
        back = (start - tip) / np.hypot(*(start - tip))
        base, side = tip + 2.5 * back, (0.3 + 0.4 * width) * np.array([back[1], -back[0]])
        self.line([start, base], width)
        head = np.array([tip, base + side, base - side])
        self.figure.add_artist(Polygon(head, fc="black", lw=0, transform=self.transform))

    def dimension(self, first: Any, second: Any, axis: int, at: float, text: str) -> None:
        """The distance between two points along an axis, on a line at `at` on the other."""
        points = np.array([first, second], float)
        ends, across = points.copy(), np.eye(2)[1 - axis]
        ends[:, 1 - axis] = at
        for point, end in zip(points, ends, strict=True):
            self.line([point, end + 1.5 * np.sign(end - point)], THIN / 2)
        middle = ends.mean(axis=0)
        for end in ends:
            # Arrows that have no room between the lines point at them from outside.
            outward = np.sign(end - middle)
            self.arrow(middle if np.abs(end - middle).max() > 3 else end + 5 * outward, end)
        self.line(ends)
        self.text(middle + (-2.6 if axis else 2.6) * across, text, rotation=90 * axis)


def signed(value: float, decimals: int = 0) -> str:
    text = f"{value:+.{decimals}f}"
    return text.replace("-", "−") if float(text) else text[1:]
