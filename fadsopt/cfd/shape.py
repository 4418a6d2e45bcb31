"""The axis, forebody and profile of a body that is known only by points on its wall.

Points are (x, y, z) with x forward. A meridian is fitted as r + x against r − x: in those turned
axes its slope is bounded, at a flat nose and at an upright rim alike.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, PchipInterpolator, make_smoothing_spline

from fadsopt.errors import InputError, warn
from fadsopt.physics.geometry.revolved import Profile, RoundShape

# Lengths are fractions of the radius.
ROUNDNESS_LIMIT = 0.002  # rms distance of the wall from a body of revolution
SHAPE_LIMIT = 0.005  # greatest distance between two meridians of one shape
_RADIUS_LIMIT = 0.02  # greatest difference in size
_ROUND = 2e-4  # so round that no better axis is looked for
_FACETS = 0.005  # how far flat facets fall short of the greatest radius
_BEHIND = 0.01  # how far a point lies behind others to count as a back face
_LEVEL = 1e-4
_BANDS = 200
_SECTORS = 12
_ONLY_ROUND = (
    "If it should be, check surface.forward, that the mesh is not pitched, and that the file has "
    "the wall and nothing else."
)


@dataclass(frozen=True)
class MeasuredForebody:
    """A forebody, and where it lies among the points that it was measured from."""

    profile: Profile
    nose: np.ndarray
    rim_x: float
    scatter: float
    extended: float
    """How far the rim was put beyond the outermost point."""

    def holds(self, points: np.ndarray) -> np.ndarray:
        """Which of the points are on the forebody."""
        r = np.hypot(*(points - self.nose)[:, 1:].T)
        return _ahead(points[:, 0], r, self.rim_x, self.profile.radius - self.extended)


def _rim(x: np.ndarray, r: np.ndarray) -> tuple[float, float]:
    """Where the greatest radius is first reached, and that radius. A cylinder may follow."""
    first = x[r >= (1 - _FACETS) * r.max()].max()
    radius = r[x >= first - np.sqrt(2 * _FACETS) * r.max()].max()
    return x[r >= (1 - 1e-5) * radius].max(), radius


def _ahead(x: np.ndarray, r: np.ndarray, rim_x: float, radius: float) -> np.ndarray:
    """The points in front of the rim, less a flat base and the back of a hollow shell."""
    order = np.argsort(r)
    xs, rs, behind = x[order], r[order], x[order] + _BEHIND * radius

    def outwards(values: np.ndarray) -> np.ndarray:
        return np.maximum.accumulate(values[::-1])[::-1]

    # A back face has wall ahead of it both further out and further in; a hollow nose has not.
    inner = np.maximum(np.maximum.accumulate(xs), outwards(xs - rs) + rs)
    hidden = np.empty(len(x), bool)
    hidden[order] = (outwards(xs) > behind) & (inner > behind)
    level = _LEVEL * radius
    on_rim = (x >= rim_x - level) & (r >= (1 - _FACETS) * radius)
    return ~hidden & ((x > rim_x + level) | on_rim | (x >= x.max() - level))


class _Meridian(NamedTuple):
    """The forward-facing points about a trial axis, in bands along the meridian."""

    x: np.ndarray
    across: np.ndarray
    r: np.ndarray
    band: np.ndarray
    rim_x: float

    def mean(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.band, values) / np.bincount(self.band)

    def misfit(self) -> tuple[np.ndarray, np.ndarray]:
        """Each point's distance outside the mean meridian, and the sine of its cone angle."""
        along, height = self.r - self.x, self.r + self.x
        curve = PchipInterpolator(self.mean(along), self.mean(height))
        slope = curve(along, 1)
        norm = np.sqrt(2 * (1 + slope**2))
        return (height - curve(along)) / norm, (1 - slope) / norm

    def scatter(self) -> float:
        return float(np.sqrt(np.mean(self.misfit()[0] ** 2)) / self.r.max())


def _bands(along: np.ndarray) -> np.ndarray:
    """Number sorted points by band. A band has several, so that their scatter can be seen."""
    width, fewest = np.ptp(along) / _BANDS, int(np.clip(len(along) // 60, 1, 8))
    starts, end = np.zeros(len(along), int), 0
    while end <= len(along) - fewest:
        starts[end] = end > 0
        reach = max(along[end] + width, along[end + fewest - 1] + width / 4)
        end = int(np.searchsorted(along, reach, "right"))
    return np.cumsum(starts)


def _meridian(points: np.ndarray, centre: np.ndarray) -> _Meridian | None:
    """None unless the points make a forebody about this axis, from near its nose to its rim."""
    x, across = points[:, 0], points[:, 1:] - centre
    r = np.hypot(*across.T)
    rim_x, radius = _rim(x, r)
    kept = np.flatnonzero(_ahead(x, r, rim_x, radius))
    if len(kept) < 10 or r[kept].min() >= 0.25 * radius:
        return None
    kept = kept[np.argsort((r - x)[kept])]
    band = _bands((r - x)[kept])
    return _Meridian(x[kept], across[kept], r[kept], band, rim_x) if band[-1] >= 6 else None


def _refine_axis(points: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """Gauss-Newton steps on the points' distances from their own mean meridian."""
    for _ in range(12):
        if (meridian := _meridian(points, centre)) is None:
            break
        distance, sine = meridian.misfit()
        slopes = meridian.across.T * sine / np.maximum(meridian.r, 1e-300)
        # What a shift does to a whole band alike, the meridian takes up.
        varying = [slope - meridian.mean(slope)[meridian.band] for slope in slopes]
        centre = centre + np.linalg.lstsq(np.transpose(varying), distance)[0]
    return centre


def _find_axis(points: np.ndarray) -> tuple[np.ndarray, _Meridian]:
    """The x axis itself, unless the body is much rounder about a line parallel to it."""
    centre = np.zeros(2)
    best = _meridian(points, centre)
    if best is None or best.scatter() > _ROUND:
        some = points[np.random.default_rng(0).permutation(len(points))[:5000]]
        tip = points[points[:, 0] >= points[:, 0].max() - 1e-3 * np.ptp(points[:, 0]), 1:]
        middle = (points[:, 1:].min(axis=0) + points[:, 1:].max(axis=0)) / 2
        for start in (centre, middle, tip.mean(axis=0)):
            trial = _meridian(points, found := _refine_axis(some, start))
            if trial is None or (best is not None and trial.scatter() >= best.scatter() / 2):
                continue
            # About a wrong axis, few points may be kept, and those may lie on a curve by chance.
            if best is None or _outline(points, found)[0] > _outline(points, centre)[0] - 0.05:
                centre, best = found, trial
    if best is None:
        raise InputError(
            "found no forward-facing wall from a nose to a rim. Check that surface.forward is the "
            "axis out of the nose, and that the file has the wall and nothing else."
        )
    return centre, best


def _outline(points: np.ndarray, centre: np.ndarray) -> tuple[float, np.ndarray]:
    """Seen from ahead, the least radius over the greatest, and the points on the short side's edge.

    The ratio is 1, with no points, if the gaps between the points could explain the difference.
    """
    y, z = (points[:, 1:] - centre).T
    r = np.hypot(y, z)
    sector = np.round(np.arctan2(y, z) / (2 * np.pi) * _SECTORS).astype(int) % _SECTORS
    reach = np.zeros(_SECTORS)
    np.maximum.at(reach, sector, r / r.max())
    counts = np.bincount(sector[r > r.max() * np.maximum(0.8 * reach[sector], 0.2)], None, _SECTORS)
    # A sector with few points, or one that a half model barely enters, need not reach the rim.
    filled = counts >= max(np.median(counts[counts > 0]) / 4, 10)
    slack = _FACETS + 0.2 / np.sqrt(np.maximum(counts, 1)) + 1 / np.maximum(counts, 1)
    short = filled & (reach < 1 - slack)
    edge = short[sector] & (r >= (1 - _FACETS) * r.max() * reach[sector])
    return float(reach[short].min(initial=1)), edge


def _require_round(
    points: np.ndarray, centre: np.ndarray, meridian: _Meridian, quiet: bool = False
) -> None:
    """The scatter alone cannot tell: an oval's narrow sides pass for back faces and are dropped."""
    ratio, edge = _outline(points, centre)
    r = np.hypot(*(points[:, 1:] - centre).T)
    dropped = edge & ~_ahead(points[:, 0], r, meridian.rim_x, meridian.r.max())
    outline = f"seen from ahead, its least radius is about {ratio:.0%} of its greatest"
    if dropped.any():
        raise InputError(f"the forebody is not axisymmetric: {outline}. {_ONLY_ROUND}")
    if meridian.scatter() > ROUNDNESS_LIMIT:
        raise InputError(
            f"the forebody is not axisymmetric: it is at least {meridian.scatter():.2%} of its "
            f"radius from round (rms), and the limit is {ROUNDNESS_LIMIT:.1%}. {_ONLY_ROUND}"
        )
    if edge.any() and not quiet:
        warn(
            f"a surface does not end in a circle: {outline}. It is taken as part of an "
            "axisymmetric forebody of the greatest radius. Check that it is one."
        )


def _nose_x(x: np.ndarray, r: np.ndarray) -> float:
    """Continue the innermost bands to the axis, as a sphere or a cone, whichever fits them."""
    count = max(3, int(np.sum(r < 3 * r[0])))
    depth, r = x[0] - x[:count], r[:count]
    fits = [np.polyfit(term, depth, 1, full=True) for term in (r**2 + depth**2, r)]
    return float(x[0] - min(fits, key=lambda fit: fit[1].sum())[0][1])


def _smooth(r: np.ndarray, x: np.ndarray, width: float) -> BSpline:
    """r + x against (r − x)/width, through the nose at the origin and the bands beyond it."""
    distinct = r - x > width / 4
    r, x = r[distinct], x[distinct]
    # A blunt nose goes on across the axis, which keeps the curve level there.
    blunt = int(np.cumprod(np.abs(x[:3]) < 0.2 * r[:3]).sum())
    r, x = np.r_[-r[:blunt][::-1], 0, r], np.r_[x[:blunt][::-1], 0, x]
    order = np.unique(r - x, return_index=True)[1]
    return make_smoothing_spline((r - x)[order] / width, (r + x)[order], lam=1.0)


def _profile(meridian: _Meridian) -> tuple[Profile, float]:
    """The smoothed meridian from the axis to the rim, and the x of its nose."""
    off_axis = meridian.r >= 1e-3 * meridian.r.max()
    noded, share = not off_axis.all(), meridian.mean(off_axis)
    x, r = (
        meridian.mean(v * off_axis)[share > 0] / share[share > 0] for v in (meridian.x, meridian.r)
    )
    nose_x = float(meridian.x[meridian.r.argmin()]) if noded else _nose_x(x, r)
    along = r + nose_x - x
    width = along[-1] / _BANDS
    curve = _smooth(r, x - nose_x, width)
    # With no point on the axis these are face centres, and the wall ends half a face further on.
    end = (meridian.r + nose_x - meridian.x).max()
    end += 0 if noded else (along[-1] - along[-2]) / 2
    along = np.linspace(0, end, 2 * _BANDS + 1)
    height, slope = curve(along / width), curve(along / width, 1) / width
    r, x = (along + height - height[0]) / 2, (height - height[0] - along) / 2
    if noded:
        r *= meridian.r.max() / r.max()
    angle = np.clip(np.pi / 4 - np.arctan(slope), -np.pi / 2, np.pi / 2)
    angle[0] = 0
    rising = np.r_[True, r[1:] > np.maximum.accumulate(r)[:-1]]
    return Profile(r[rising], x[rising], angle[rising]), nose_x


def roundness_fault(points: np.ndarray) -> str | None:
    """Why `measure_shape` will not take them, if it will not."""
    try:
        _require_round(points, *_find_axis(points), quiet=True)
    except InputError as error:
        return str(error)
    return None


def measure_shape(points: np.ndarray) -> MeasuredForebody:
    """The forebody: the forward-facing wall up to the greatest radius.

    The points may be nodes or face centres, of a whole body or part of one, with the nose anywhere.
    Raises `InputError` if they hold no axisymmetric forebody about an axis along x.
    """
    centre, meridian = _find_axis(points)
    _require_round(points, centre, meridian)
    profile, nose_x = _profile(meridian)
    extended = float(profile.radius - meridian.r.max())
    return MeasuredForebody(
        profile, np.r_[nose_x, centre], meridian.rim_x, meridian.scatter(), extended
    )


def with_radius(profile: Profile, radius: float) -> Profile:
    """The profile cut off at, or continued to, a radius near its own."""
    inside = profile.r < radius
    x, angle = profile.meridian(np.array([radius]))
    x = x - max(radius - profile.radius, 0) * np.minimum(np.tan(angle), 5)
    return Profile(
        np.r_[profile.r[inside], radius],
        np.r_[profile.x[inside], x],
        np.r_[profile.cone_angle[inside], angle],
    )


def distance_between(first: RoundShape, second: RoundShape) -> float:
    """The greatest distance between two meridians, slid along the axis to meet, over the radius."""
    r = np.linspace(0, 0.98 * min(first.radius, second.radius), 200)
    (x, angle), (other_x, other_angle) = first.meridian(r), second.meridian(r)
    offset = x - other_x - np.median(x - other_x)
    return float(np.abs(offset * np.cos(np.maximum(angle, other_angle))).max() / first.radius)


def require_same_shape(measured: RoundShape, other: RoundShape, called: str, remedy: str) -> None:
    if abs(measured.radius / other.radius - 1) > _RADIUS_LIMIT:
        raise InputError(
            f"the surface is {2 * measured.radius:.4g} m across, but {called} is "
            f"{2 * other.radius:.4g} m. {remedy}"
        )
    # Face centres shrink the whole wall, while a rim that is cut short leaves the rest in place.
    forms = other, other.scaled(measured.radius / other.radius)
    apart = min(distance_between(measured, form) for form in forms)
    if apart > SHAPE_LIMIT:
        raise InputError(
            f"the surface is another shape than {called}: they are {apart:.2%} of the radius "
            f"apart, and the limit is {SHAPE_LIMIT:.1%}. {remedy}"
        )
