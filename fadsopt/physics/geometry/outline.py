"""A smooth, blunt, convex forebody from points on its meridian."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import ConvexHull, KDTree

from fadsopt.errors import InputError

from .revolved import Profile

# Lengths are fractions of the radius.
_DEEPEST_HOLLOW = 0.001  # that rounded coordinates could explain
_SMOOTHING = 0.004
_FARTHEST_POINT = 0.005  # from the smooth wall
_STEEPEST_START = np.radians(10)
_NODES = 2001


def from_the_nose(x: np.ndarray, r: np.ndarray) -> np.ndarray:
    """(r, x) from the nose aft, over the greatest radius, with x forward."""
    if r[0] > r[-1] or (r[0] == r[-1] and abs(x[-1]) < abs(x[0])):
        x, r = x[::-1], r[::-1]
    rim = int(r.argmax())
    if r.min() < 0 or not r[0] < 1e-3 * r[rim]:
        raise InputError("give one half of the meridian, in order, from the nose at r_m = 0.")
    points = np.column_stack([r, (x - x[0]) * (-1 if x[rim] > x[0] else 1)]) / r[rim]
    points[0] = 0
    return points


def _forebody_points(x: np.ndarray, r: np.ndarray) -> np.ndarray:
    points = from_the_nose(x, r)
    points = points[: points[:, 0].argmax() + 1]
    if len(points) < 5:
        raise InputError("give at least five points from the nose to the rim.")
    return points


def _corners(points: np.ndarray, radius: float) -> np.ndarray:
    """Those on the convex hull. Raises `InputError` if another lies well inside it."""
    mirrored = np.vstack([points, [[1, -1e3], [-1, -1e3]], points[1:] * [-1, 1]])
    hull = ConvexHull(mirrored)
    depth = -(points @ hull.equations[:, :2].T + hull.equations[:, 2]).max(axis=1)
    if depth.max() > _DEEPEST_HOLLOW:
        raise InputError(
            f"the shape is concave at r = {radius * points[depth.argmax(), 0]:.4g} m, by "
            f"{1000 * radius * depth.max():.3g} mm. Only convex shapes can be given this way: "
            "check the points, or import a table with `fadsopt table import`."
        )
    return points[np.union1d(0, hull.vertices[hull.vertices < len(points)])]


def profile_through(x: np.ndarray, r: np.ndarray) -> Profile:
    """The points run from the nose to the rim or back, with x forward or aft.

    What follows the greatest radius is dropped. Each corner's turn is spread over the shorter of
    its two sides, so that an arc stays an arc and a cone given by its two ends stays straight.
    Raises `InputError` for a pointed or concave shape.
    """
    points, radius = _forebody_points(x, r), float(r.max())
    sides = np.diff(_corners(points, radius), axis=0)
    lengths, angles = np.hypot(*sides.T), np.arctan2(-sides[:, 1], sides[:, 0]).clip(0)
    if angles[0] > _STEEPEST_START:
        raise InputError(
            f"the nose is pointed: the wall leaves the axis at {np.degrees(angles[0]):.0f}°. Only "
            "blunt shapes are handled. If the nose is round, give more points near it."
        )
    corners, reach = np.cumsum(lengths)[:-1], np.minimum(lengths[:-1], lengths[1:]) / 2
    knots = np.r_[0, lengths[0] / 2, np.c_[corners - reach, corners + reach].ravel()]
    arc, step = np.linspace(0, lengths.sum(), _NODES, retstep=True)
    angle = np.interp(arc, np.maximum.accumulate(knots), np.r_[0, np.repeat(angles, 2)[:-1]])
    angle = gaussian_filter1d(np.r_[-angle[:0:-1], angle], _SMOOTHING / step, mode="nearest")
    angle = np.r_[0, angle[_NODES:]]
    middle = (angle[1:] + angle[:-1]) / 2
    wall = np.vstack([[0, 0], np.cumsum(np.c_[np.cos(middle), -np.sin(middle)], axis=0)])
    wall /= wall[-1, 0]
    apart = KDTree(wall).query(points)[0]
    if apart.max() > _FARTHEST_POINT:
        raise InputError(
            f"the points are too far apart near r = {radius * points[apart.argmax(), 0]:.4g} m to "
            "say how the wall curves. Give more points there."
        )
    return Profile(radius * wall[:, 0], radius * wall[:, 1], angle)


def blunted(x: np.ndarray, r: np.ndarray, nose_radius: float) -> Profile:
    """As `profile_through`, with a tip that is sharper than that radius cut back to a sphere.

    The points start at the tip with x forward, and the rest of the wall stays where it is.
    """
    points = r.max() * _corners(_forebody_points(x, r), r.max())
    sides = np.diff(points, axis=0)
    normals = sides[:, ::-1] * [-1, 1] / np.hypot(*sides.T)[:, None]
    # The sphere's centre is as far forward on the axis as it can be without cutting any side.
    centres = (np.sum(normals * points[:-1], axis=1) - nose_radius) / normals[:, 1].clip(1e-9)
    side, centre = int(centres.argmin()), centres.min()
    turn = np.linspace(0, np.arctan2(*normals[side]), 40)
    cap = np.column_stack([nose_radius * np.sin(turn), centre + nose_radius * np.cos(turn)])
    whole = (
        np.vstack([cap, points[points[:, 0] > cap[-1, 0]]])
        if side or normals[0, 0] > 0.1
        else points
    )
    profile = profile_through(whole[:, 1], whole[:, 0])
    return replace(profile, x=profile.x + whole[0, 1])


def tangent_ogive(diameter: float, length: float, nose_radius: float) -> Profile:
    """An arc that meets the body without a corner, and a spherical tip.

    `length` is that of the ogive if it were sharp.
    """
    radius = diameter / 2
    if not nose_radius < radius < length:
        raise InputError("an ogive needs nose_radius_m below half of diameter_m, and more length.")
    arc = (radius**2 + length**2) / (2 * radius)
    tangent = np.arccos((arc - radius) / (arc - nose_radius))
    cap, flank = np.linspace(0, np.pi / 2 - tangent, 300), np.linspace(tangent, 0, 1701)[1:]
    shoulder = -nose_radius - (arc - nose_radius) * np.sin(tangent)
    return Profile(
        np.r_[nose_radius * np.sin(cap), radius - arc * (1 - np.cos(flank))],
        np.r_[nose_radius * (np.cos(cap) - 1), shoulder + arc * np.sin(flank)],
        np.r_[cap, np.pi / 2 - flank],
    )
