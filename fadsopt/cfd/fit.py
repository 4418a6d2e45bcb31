"""Fit a `PolarTable` to surface solutions by penalised least squares, one Mach number at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import BSpline

from fadsopt.physics.geometry.forebody import Ports
from fadsopt.physics.geometry.revolved import RoundShape
from fadsopt.physics.pressure.tables.harmonics import ANGLE_SOFTENING, RADIUS_SOFTENING
from fadsopt.physics.pressure.tables.machs import MachAxis
from fadsopt.physics.pressure.tables.polar import PolarTable

_ORDERS = 5
_TURN_PER_INTERVAL = np.radians(5)
_INTERVAL_LIMITS = 0.01, 0.15  # in radii
_WIDENING = 0.5
_MOST_RADIAL_INTERVALS = 28
_ANGLE_INTERVALS = 3
# Weights of the squared third differences of the coefficients, against the mean squared residual.
# They and the basis were chosen by how well the MSL table predicts each angle when it is left out.
_RADIAL_SMOOTHING = 1e-5
_ANGLE_SMOOTHING = 2e-5
_CHUNK = 20_000


@dataclass(frozen=True)
class Surface:
    """One solution's forward-facing wall.

    For a polar table it is turned so that the windward ray is +z. `alpha` is then the total angle
    of attack, and a half model serves as well as a full one.
    """

    mach: float
    alpha: float
    ports: Ports
    cp: np.ndarray
    beta: float = 0.0


def _clamped(breaks: np.ndarray, degree: int) -> np.ndarray:
    return np.pad(breaks, degree, "edge")


def _design(knots: np.ndarray, x: np.ndarray) -> np.ndarray:
    degree = int(np.sum(knots == knots[0])) - 1
    return BSpline.design_matrix(np.clip(x, knots[0], knots[-1]), knots, degree).toarray()


def _angle_knots(alphas: np.ndarray) -> np.ndarray:
    s = np.hypot(np.sin(alphas), ANGLE_SOFTENING)
    if len(s) == 1:
        return np.array([s[0], s[0] + 1])
    intervals = int(np.clip(len(s) - 3, 1, _ANGLE_INTERVALS))
    return _clamped(np.linspace(s[0], s[-1], intervals + 1), min(3, len(s) - 1))


def angles_fitted(table: PolarTable) -> int | None:
    """How many angles a table was fitted to. None if they were too many for its knots to tell."""
    count = table.coefficients.shape[1]
    return count if count < _ANGLE_INTERVALS + 3 else None


def _ring_spacing(surfaces: Sequence[Surface], radius: float, r: np.ndarray) -> np.ndarray:
    """The gap between the points on either side of each `r`, in the coarsest solution."""
    gaps = []
    for surface in surfaces:
        rings = np.sort(np.hypot(*np.asarray(surface.ports).T)) / radius
        rings = np.r_[-rings[0], rings]
        gaps.append(
            np.diff(rings)[np.clip(np.searchsorted(rings, r, "right"), 1, len(rings) - 1) - 1]
        )
    return np.max(gaps, axis=0)


def _radial_knots(forebody: RoundShape, surfaces: Sequence[Surface]) -> np.ndarray:
    """Close where the surface curves, and widening gradually away from there.

    Pressure has a kink wherever the curvature jumps. Even knots would ring round it, and the
    search would take the ringing for sensitivity.
    """
    r = np.linspace(0, 1, 1001)
    turning = np.abs(np.gradient(forebody.meridian(r * forebody.radius)[1], r))
    wanted = np.clip(_TURN_PER_INTERVAL / (turning + 1e-9), *_INTERVAL_LIMITS)
    spacing = np.min(wanted + _WIDENING * np.abs(r[:, None] - r), axis=1)
    # Knots closer than the mesh's rings would let the fit swing between them unseen.
    spacing = np.maximum(spacing, _ring_spacing(surfaces, forebody.radius, r))
    count = np.concatenate([[0], np.cumsum(np.diff(r) / spacing[1:])])
    intervals = min(round(count[-1]), _MOST_RADIAL_INTERVALS)
    radii = np.interp(np.linspace(0, count[-1], intervals + 1), count, r)
    return _clamped(np.hypot(radii, RADIUS_SOFTENING), 3)


def roughness(places: np.ndarray) -> np.ndarray:
    """Third divided differences, with a trace of the first to settle what the data leave open.

    `places` are where the coefficients act, so that a parabola costs nothing on uneven knots.
    """
    third, first = np.eye(len(places)), np.diff(np.eye(len(places)), axis=0)
    for order in (1, 2, 3):
        step = (places[order:] - places[:-order])[:, None] / order
        third = np.diff(third, axis=0) / step
    third *= step**3
    return third.T @ third + 1e-4 * first.T @ first


def _normal_equations(
    surface: Surface, radius: float, angle_knots: np.ndarray, radial_knots: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each solution weighs the same, however many points it has."""
    s = np.hypot(np.sin(surface.alpha), ANGLE_SOFTENING)
    gram, moment = 0.0, 0.0
    for start in range(0, len(surface.cp), _CHUNK):
        y, z = np.asarray(surface.ports[start : start + _CHUNK]).T / radius
        t = np.sqrt(y * y + z * z + RADIUS_SOFTENING**2)
        clock = np.vander((z + 1j * y) / t * np.sin(surface.alpha) / s, _ORDERS, True).real
        terms = (_design(radial_knots, t)[:, :, None] * clock[:, None, :]).reshape(len(t), -1)
        gram = gram + terms.T @ terms / len(surface.cp)
        moment = moment + terms.T @ surface.cp[start : start + _CHUNK] / len(surface.cp)
    angle = _design(angle_knots, np.array([s]))[0]
    return np.kron(np.outer(angle, angle), gram), np.kron(angle, moment)


def fit_coefficients(
    groups: Sequence[Sequence[Surface]],
    radius: float,
    angle_knots: np.ndarray,
    radial_knots: np.ndarray,
) -> np.ndarray:
    """A table's coefficients on these knots, from a group of solutions for each Mach number."""
    shape = (*(_design(knots, knots[:1]).size for knots in (angle_knots, radial_knots)), _ORDERS)
    angle, radial, order = (np.eye(size) for size in shape)
    places = np.convolve(radial_knots[1:-1], np.ones(3) / 3, "valid")
    penalty = (
        _ANGLE_SMOOTHING * np.kron(roughness(np.arange(shape[0])), np.kron(radial, order))
        + _RADIAL_SMOOTHING * np.kron(angle, np.kron(roughness(places), order))
        + 1e-13 * np.eye(int(np.prod(shape)))
    )
    coefficients = []
    for group in groups:
        parts = [_normal_equations(s, radius, angle_knots, radial_knots) for s in group]
        gram, moment = (sum(part) for part in zip(*parts, strict=True))
        coefficients.append(np.linalg.solve(gram + penalty, moment).reshape(shape))
    return np.array(coefficients)


def fit_table(surfaces: Sequence[Surface], forebody: RoundShape, name: str = "table") -> PolarTable:
    """Smooth the solutions into a table.

    The grid may be ragged. The table covers the angles that every Mach number spans, so the
    caller must see that they overlap.
    """
    machs = np.unique([surface.mach for surface in surfaces])
    groups = [[surface for surface in surfaces if surface.mach == mach] for mach in machs]
    angles = [np.unique(np.round([surface.alpha for surface in group], 9)) for group in groups]
    knots = _angle_knots(np.unique(np.concatenate(angles))), _radial_knots(forebody, surfaces)
    covered = np.array([max(a[0] for a in angles), min(a[-1] for a in angles)])
    coefficients = fit_coefficients(groups, forebody.radius, *knots)
    return PolarTable.build(forebody, MachAxis.of(machs), covered, *knots, coefficients, name)


def with_stored_range(table: PolarTable) -> PolarTable:
    """Round the angles outwards to a file's six decimals, so that those solved stay inside."""
    low, high = np.round(np.degrees(table.alpha_range) * 1e6, 2)
    return replace(table, alpha_range=np.radians(np.array([np.floor(low), np.ceil(high)]) / 1e6))
