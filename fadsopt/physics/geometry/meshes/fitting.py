"""From a mesh's triangles to a `FittedNose`, with the parts that no port may stand on."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import ndimage
from scipy.optimize import minimize

from fadsopt.errors import InputError
from fadsopt.physics.geometry.area import Area
from fadsopt.physics.splines import Bicubic, crowded_breaks

from .extent import Extent, measure_extent
from .nose import FittedNose, HeightField, Survey
from .skin import Facets, Triangles, cast_rays, surface_points
from .smoothing import SkinPoints, Smoother

UNSOUND = "on a crease, a hole or an edge of the nose, or where its smooth surface is in doubt"

_INTERVALS, _FINEST, _RAYS_PER_INTERVAL = 64, 0.2, 3
# Distances are shares of the nose's size, which is the mean of its half-width and half-height.
_EXACT, _NEAR, _FARTHEST = 1e-5, 1e-3, 0.01
_TURN = np.radians(1.0)
_KINK = np.radians(4.0)  # from one interval's turn to the next's: the spline cannot follow more
_BRIDGED = 4  # rays: a hole that reaches no farther from its edge is taken for missing facets
_STEEPEST = 0.03  # the normal's x: beyond it, (y, z) hardly says where a port is


class NoseFit(NamedTuple):
    """`tip` is in the triangles' own coordinates. The distances are where ports may go."""

    nose: FittedNose
    tip: np.ndarray
    rms_distance: float
    greatest_distance: float


class _View(NamedTuple):
    """Rays at each y and z: which of them meet the nose, where, and on what kind of facet."""

    y: np.ndarray
    z: np.ndarray
    hit: np.ndarray
    points: np.ndarray
    facets: Facets

    @classmethod
    def of(cls, triangles: Triangles, basis: Bicubic, steps: np.ndarray, depth: float) -> "_View":
        # No ray runs along y = 0 or z = 0, where the edges of many meshes lie.
        y, z = (
            np.interp(
                (np.arange((len(x) - 1) * _RAYS_PER_INTERVAL) + 0.487) / _RAYS_PER_INTERVAL,
                np.arange(len(x)),
                x,
            )
            for x in basis.breaks
        )
        x, face = cast_rays(triangles, y, z)
        hit = x >= -depth
        if hit.mean() < 0.01:
            raise InputError(
                "next to nothing of it can be seen from ahead. Check which axis is forward."
            )
        chosen, which = np.unique(face[hit], return_inverse=True)
        vertices, *others = Facets.of(triangles, chosen, steps)
        points = np.stack([x, *np.meshgrid(y, z, indexing="ij")], axis=-1)[hit]
        return cls(y, z, hit, points, Facets(vertices, *(each[which] for each in others)))

    def spread(self, values: np.ndarray, elsewhere: float = 0) -> np.ndarray:
        grid = np.full(self.hit.shape, elsewhere, values.dtype)
        grid[self.hit] = values
        return grid

    def area(self, label: str, mask: np.ndarray, shift: np.ndarray) -> Area:
        margin = ndimage.gaussian_filter(mask.astype(float), 1.0) - 0.5
        return Area.where(label, self.y - shift[1], self.z - shift[2], margin)

    def skin(self, steps: np.ndarray, depth: float, size: float, faceted: bool) -> SkinPoints:
        """The rays' points, and then the vertices."""
        vertices, normals, _, span, sag = self.facets
        vertices = vertices[vertices[:, 0] >= -depth * (1 + 1e-9)]
        # A corner of a face that is seen may itself be hidden. Then every ray round it is ahead.
        least = ndimage.minimum_filter(self.spread(self.points[:, 0], -np.inf), 3)
        lines = zip((self.y, self.z), vertices.T[1:], strict=True)
        cells = tuple(np.searchsorted(axis, x).clip(max=len(axis) - 1) for axis, x in lines)
        vertices = vertices[vertices[:, 0] >= least[cells] - _FARTHEST * size]
        area = np.outer(np.gradient(self.y), np.gradient(self.z))[self.hit] / steps.prod()
        # A slope looks shorter from ahead.
        span = span * np.sqrt(normals[:, 0] / steps.prod())
        span = np.where(sag > _EXACT * size, np.minimum(span, _INTERVALS), 0)
        columns = area, (span if faceted else np.full(len(span), _INTERVALS)), sag
        area, span, sag = (np.pad(each, (0, len(vertices))) for each in columns)
        return SkinPoints(np.vstack([self.points, vertices]), area, span, sag + _NEAR * size)


def _basis(extents: np.ndarray, intervals: int) -> tuple[Bicubic, np.ndarray]:
    ends = extents[-1, 1:].reshape(2, 2)
    steps = np.ptp(ends, axis=1) / intervals
    breaks = (
        crowded_breaks(low - step, high + step, step, _FINEST)
        for (low, high), step in zip(ends, steps, strict=True)
    )
    return Bicubic.on(*breaks), steps


def _angles(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.asarray(np.linalg.norm(first - second, axis=1))


def _sound(
    view: _View, field: HeightField, other: HeightField, size: float, faceted: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Which rays a port may stand on, and their points' distances from the fit.

    The fit must be as near to the facets as their coarseness allows, and agree with the `other`.
    """
    (x, normals), facets = field(view.points[:, 1:]), view.facets
    apart = np.abs(x - view.points[:, 0]) * facets.normals[:, 0]
    noise = 4 * np.median(apart)
    poor = apart > np.minimum(_NEAR * size + 2 * facets.sag + noise, _FARTHEST * size)
    poor |= _angles(normals, other(view.points[:, 1:])[1]) > _TURN
    if faceted:
        poor |= _angles(normals, facets.normals) > _TURN + 1.5 * facets.bend
    poor |= normals[:, 0] < _STEEPEST
    turned = np.stack([view.spread(each, np.nan) for each in normals.T])
    for axis in (1, 2):
        beside = (np.roll(turned, k * _RAYS_PER_INTERVAL, axis) for k in (-1, 1))
        poor |= np.linalg.norm(sum(beside) - 2 * turned, axis=0)[view.hit] > _KINK
    holes = ndimage.binary_fill_holes(view.hit) & ~view.hit
    wide = ndimage.binary_erosion(holes, iterations=_BRIDGED)
    unsound = view.spread(poor) | ~(view.hit | holes) | ndimage.binary_propagation(wide, mask=holes)
    # A lone ray on a sliver of a facet says nothing, and a gap between two doubts is no place.
    unsound &= ndimage.uniform_filter(unsound.astype(float), 3) > 0.3
    roomy = ndimage.binary_opening(~unsound, iterations=_RAYS_PER_INTERVAL)
    sound = ndimage.binary_erosion(roomy)
    return sound, apart[sound[view.hit] & ~poor]


def _tip(field: HeightField, view: _View, sound: np.ndarray, extents: np.ndarray) -> np.ndarray:
    """The foremost point of the smooth surface, if the nose is round there; else the mesh's."""
    halves = np.ptp(extents[-1, 1:].reshape(2, 2), axis=1) / 2

    def sunk(at: np.ndarray) -> float:
        return float(-field(at[None] * halves)[0][0] / halves.mean())

    nearest = np.abs(view.y).argmin(), np.abs(view.z).argmin()
    flat = min(map(sunk, 0.05 * np.vstack([np.eye(2), -np.eye(2)]))) - sunk(np.zeros(2))
    tip = np.zeros(3)
    if sound[nearest] and abs(flat) > _EXACT:
        tip[1:] = halves * minimize(sunk, np.zeros(2), bounds=[(-0.2, 0.2)] * 2, tol=1e-14).x
        tip[0] = field(tip[None, 1:])[0][0]
    # A tip that is all but at the middle of the nose, or at the mesh's own, is meant to be there.
    for meant in (np.r_[0, extents[-1, 1:].reshape(2, 2).mean(axis=1)], np.zeros(3)):
        tip = np.where(
            np.abs(tip - meant) < [_EXACT, _NEAR, _NEAR] * np.r_[halves.mean(), halves], meant, tip
        )
    return tip


def _outline(view: _View, tip: np.ndarray, vertices: np.ndarray) -> np.ndarray:
    """Of the part that holds the tip. Where it is convex, the vertices give it exactly."""
    seen = shapely.get_parts(view.area("", ndimage.binary_fill_holes(view.hit), tip).allowed)
    face = max(seen, key=lambda part: part.area / (1e-9 + part.distance(shapely.Point(0, 0))))
    hull = shapely.multipoints(np.vstack([view.points, vertices])[:, 1:] - tip[1:]).convex_hull
    face = hull if face.area > 0.985 * hull.area else face
    return np.asarray(shapely.get_coordinates(face.exterior.simplify(1e-4 * face.length / 7)))


def fit_nose(triangles: Triangles, length: float | None = None, *, faceted: bool = True) -> NoseFit:
    """The nose of a mesh with x forward, to at least `length`. Raises `InputError` if it has none.

    Unless it is `faceted`, the triangles only join points, and say nothing of the surface between.
    """
    extent = measure_extent(surface_points(triangles))
    depth = _fitted_depth(extent, length)
    triangles = triangles[triangles[:, :, 0].max(axis=1) >= extent.tip[0] - depth] - extent.tip
    extents = extent.until(depth)
    size = float(np.ptp(extents[-1, 1:].reshape(2, 2), axis=1).mean() / 2)
    basis, steps = _basis(extents, _INTERVALS)
    view = _View.of(triangles, basis, steps if faceted else np.inf * steps, depth)
    skin = view.skin(steps, depth, size, faceted)
    base = max(-skin.points[:, 0].min(), 0.1 * size)
    smoother = Smoother(skin, basis, steps, base)
    stiffness = smoother.best_stiffness(_EXACT * size)
    field, shares = smoother.robust_fit(stiffness)
    # A second fit, on other breaks and without a third of the vertices, shows its doubts.
    kept = (skin.area > 0) | (np.random.default_rng(1).random(len(shares)) > 1 / 3)
    second = Smoother(skin, _basis(extents, 3 * _INTERVALS // 4)[0], steps, base)
    sound, apart = _sound(view, field, second.fit(stiffness, shares * kept), size, faceted)
    if not len(apart):
        raise InputError(
            "no part of its nose is smooth enough for a port. Check which axis is forward, or "
            "export a finer mesh."
        )
    tip = _tip(field, view, sound, extents)
    outline = _outline(view, tip, skin.points[skin.area == 0])
    survey = Survey(outline, extents - tip[[0, 1, 1, 2, 2]], (view.area(UNSOUND, sound, tip),))
    distances = float(np.sqrt(np.mean(apart**2))), float(apart.max())
    return NoseFit(FittedNose(field.moved(1.0, -tip), survey), extent.tip + tip, *distances)


def _fitted_depth(extent: Extent, length: float | None) -> float:
    """A little beyond a stated length, so that the surface is sound right up to it."""
    if length is None:
        return max(extent.length, _EXACT * extent.clear)
    return min(max(1.15 * length, min(extent.length, 2 * length)), -extent.extents[-1, 0])
