"""Where the cells lie: nodes along the wall, and a straight ray from each out to the shock.

Lengths are in body radii. A point of a meridian plane is (x, r), with x forward. The planes are
evenly spaced in the clock angle, from the windward ray (+z) through +y to the leeward ray.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import brentq

from fadsopt.errors import InputError
from fadsopt.physics.geometry.revolved import RoundShape

CORNER_RADIUS = 0.005
"""The radius of the arc that continues a wall whose rim is short of 90°."""

_SAMPLES = 2001
_NOSE_WEIGHT, _SHOULDER_WEIGHT = 0.7, 0.2  # the length that a radian of turning counts for
_GROWTH = 5.0  # the steepest change of the cell size, per unit of length
_SLENDER_FLANK, _SLENDER_GROWTH = math.radians(51), 2.0  # the normal's angle, at half the radius
_RAY_SMOOTHING = 0.06  # as a fraction of the cells along the wall
_WALL_CLUSTERING = 1.5, 3.0  # ln(outer / inner layer's thickness), at the axis and the outflow
_LEAN = 0.75  # of the last ray, as a fraction of the angle of attack
_TAIL_SHARE = 1 / 6  # of the cells along the wall
_TAIL_FAN = math.radians(110)  # the rays fan on along the tail, as if the wall turned this far
_TAIL_BEND = 0.1  # the part of the tail over which it bends


@dataclass(frozen=True)
class Grid:
    """Cell counts: along the wall, from the wall to the shock, and round the half circle."""

    meridian: int
    layers: int
    clock: int

    def __post_init__(self) -> None:
        if self.meridian < 12 or self.layers < 3 or self.clock < 4:
            raise InputError(f"{self} is too coarse. Use at least Grid(12, 3, 4).")

    @property
    def clock_angles(self) -> np.ndarray:
        """The angle of each meridian plane from the windward ray."""
        return np.linspace(0, np.pi, self.clock + 1)


VERY_COARSE = Grid(24, 4, 4)
COARSE = Grid(36, 6, 6)
DEFAULT = Grid(54, 9, 9)
FINE = Grid(81, 14, 14)


class WallNodes(NamedTuple):
    """The wall's nodes (x, r), how far their rays have fanned (0 to 1), and the rim's node."""

    nodes: np.ndarray
    fan: np.ndarray
    rim: int


class Outlet(NamedTuple):
    """Where the grid ends: the tail's length, and the last ray's angle from +x at α = 0.

    A `damping` of 1 makes the scheme first order on the tail, which the forebody hardly feels.
    At large angles the leeward flow there expands almost to a vacuum, and then meets itself in a
    shock, which the second-order scheme may not survive.
    """

    tail: float
    last_ray: float
    damping: float = 0.0


class Frame(NamedTuple):
    """All that stays fixed while the shock moves.

    Attributes:
        wall: nodes, indexed [(x, r), clock, meridian].
        rays: their unit directions, indexed [(x, r), clock, meridian].
        levels: how far each layer's boundary lies from the wall (0) to the shock (1).
        stream: the free stream's (axial, radial, swirl) velocity, indexed [component, clock, 1].
        damping: the outlet's, in each cell along the meridian.
    """

    wall: np.ndarray
    rays: np.ndarray
    levels: np.ndarray
    stream: np.ndarray
    damping: np.ndarray


class _Outline(NamedTuple):
    """A densely sampled meridian, continued to 90°. The first `_SAMPLES` points are the body's."""

    x: np.ndarray
    r: np.ndarray
    angle: np.ndarray


def _outline(forebody: RoundShape) -> _Outline:
    # The sine crowds samples at the rim, where x is steep in r. The last stops just short of it,
    # as the angle at a sharp rim is ambiguous.
    r = np.sin(np.linspace(0, np.pi / 2, _SAMPLES)) * (1 - 1e-9)
    x, angle = (np.asarray(part, float) for part in forebody.meridian(r * forebody.radius))
    x = x / forebody.radius
    if not (np.isfinite(x).all() and np.isfinite(angle).all()):
        raise InputError("the forebody's meridian is not finite. Check its dimensions.")
    turn = np.linspace(min(angle[-1], np.pi / 2 - 1e-6), np.pi / 2, 201)
    return _Outline(
        np.r_[x, x[-1] + CORNER_RADIUS * (np.cos(turn[1:]) - np.cos(turn[0]))],
        np.r_[r, r[-1] + CORNER_RADIUS * (np.sin(turn[1:]) - np.sin(turn[0]))],
        np.maximum.accumulate(np.r_[angle, turn[1:]]),
    )


def _cell_fraction(outline: _Outline) -> np.ndarray:
    """The share of the wall's cells that lies ahead of each sample.

    Cells shrink where the wall turns, most at the nose and least far round the shoulder, where
    the pressure is low. Their size is then limited in gradient, so that neighbours are alike.
    """
    steps = np.hypot(np.diff(outline.x), np.diff(outline.r))
    arc = np.r_[0, np.cumsum(steps)]
    even = np.linspace(0, arc[-1], 4 * _SAMPLES)
    angle = np.interp(even, arc, outline.angle)
    # Smoothing keeps the scatter of a measured profile's angles out of the curvature.
    curvature = gaussian_filter1d(np.gradient(angle, even), 10, mode="nearest")
    weight = np.interp(angle, np.radians([30, 70]), [_NOSE_WEIGHT, _SHOULDER_WEIGHT])
    growth = _GROWTH
    if outline.angle[_SAMPLES // 3] > _SLENDER_FLANK:
        # The nose turns further, and must keep its share of the cells beside a long flank.
        weight = np.interp(angle, np.radians([50, 85]), [_NOSE_WEIGHT, _SHOULDER_WEIGHT])
        weight, growth = weight * -outline.x[-1], _SLENDER_GROWTH
    size = 1 / (1 + weight * curvature)
    ramp = growth * even
    size = np.minimum(
        np.minimum.accumulate(size - ramp) + ramp,
        np.minimum.accumulate((size + ramp)[::-1])[::-1] - ramp,
    )
    count = np.r_[0, np.cumsum(2 / (size[1:] + size[:-1]))]
    return np.asarray(np.interp(arc, even, count / count[-1]))


def build_wall(
    forebody: RoundShape, cells: int, spaced_like: RoundShape | None = None
) -> WallNodes:
    """Nodes on `forebody`, with one at its rim, at the radii that suit `spaced_like` or itself.

    A wall that is short of 90° at its rim is continued to 90° by an arc of `CORNER_RADIUS`. That
    stands for a sharp corner: the flow turns supersonic on it, if it has not already. Some of the
    `cells` are kept back for the tail, which `build_frame` adds.
    """
    outline = _outline(forebody)
    pattern = outline if spaced_like is None else _outline(spaced_like)
    fraction = _cell_fraction(pattern)
    at_rim, front = fraction[_SAMPLES - 1], round((1 - _TAIL_SHARE) * cells)
    rim = round(at_rim * front)
    shares = np.r_[np.linspace(0, at_rim, rim + 1), np.linspace(at_rim, 1, front - rim + 1)[1:]]
    samples = np.arange(len(fraction))
    places = np.interp(shares, fraction, samples)
    nodes = np.stack([np.interp(places, samples, part) for part in (outline.x, outline.r)])

    # The rays follow the wall's normal, smoothed so that they fan out gradually at a corner.
    shares = np.r_[shares, np.arange(front + 1, cells + 1) / front]
    even = np.linspace(0, shares[-1], _SAMPLES)
    angle = np.interp(even, np.r_[fraction, shares[-1]], np.r_[pattern.angle, _TAIL_FAN])
    padded = np.pad(angle - angle[0], _SAMPLES - 1, mode="reflect", reflect_type="odd")
    smooth = gaussian_filter1d(padded, _RAY_SMOOTHING * _SAMPLES)[_SAMPLES - 1 : 2 * _SAMPLES - 1]
    return WallNodes(nodes, np.interp(shares, even, smooth / smooth[-1]), rim)


def _tail(wall: WallNodes, length: float, slope: np.ndarray) -> np.ndarray:
    """Nodes behind the widest point, at steps that grow in a constant ratio.

    The tail is there only to carry the outflow boundary clear of the subsonic flow, which at low
    Mach numbers reaches behind the rim. It lies in supersonic flow, so the forebody cannot feel it.

    The tail leaves along the axis and bends inwards to `slope`, which differs from plane to plane.
    """
    powers = np.arange(1, len(wall.fan) - wall.nodes.shape[1] + 1)
    last = math.dist(wall.nodes[:, -1], wall.nodes[:, -2])
    ratio = brentq(lambda ratio: last * np.sum(ratio**powers) - length, 0, 1 + length / last)
    behind = last * np.cumsum(max(ratio, 1) ** powers)
    inwards = slope * behind**2 / (behind + _TAIL_BEND * length)
    x, r = wall.nodes[:, -1]
    return np.stack(np.broadcast_arrays(x - behind, r - inwards))


def build_frame(wall: WallNodes, grid: Grid, alpha: float, outlet: Outlet) -> Frame:
    """The tail and the rays for one angle of attack.

    Both lean with the wind. Otherwise the leeward shock would run parallel to the last rays and
    never meet them, and the windward tail would be a ramp that slows the flow below Mach 1.
    """
    clock = grid.clock_angles[:, None]
    front = np.repeat(wall.nodes[:, None], len(clock), axis=1)
    tail = _tail(wall, outlet.tail, np.tan(alpha * (1 + np.cos(clock)) / 2))
    angle = outlet.last_ray * wall.fan + _LEAN * alpha * np.cos(clock) * wall.fan**2
    clustering = np.interp(wall.fan, [0, 1], _WALL_CLUSTERING)
    levels = np.expm1(np.linspace(0, 1, grid.layers + 1)[:, None, None] * clustering)
    stream = [
        np.full_like(clock, -math.cos(alpha)),
        -math.sin(alpha) * np.cos(clock),
        math.sin(alpha) * np.sin(clock),
    ]
    return Frame(
        np.concatenate([front, tail], axis=-1),
        np.stack([np.cos(angle), np.sin(angle)]),
        levels / levels[-1],
        np.stack(stream),
        outlet.damping * (np.arange(1, len(wall.fan)) >= wall.nodes.shape[1]),
    )
