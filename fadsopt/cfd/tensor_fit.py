"""Fit a `TensorTable`: first each solution over the face, and then those fits over the angles."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import jax
import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody, usable_box
from fadsopt.physics.pressure.tables.machs import MachAxis
from fadsopt.physics.pressure.tables.tensor import QUADRATICS, AngleBasis, TensorTable
from fadsopt.physics.splines import Bicubic, crowded_breaks
from fadsopt.runtime import quick_jit

from .fit import Surface, roughness

POOR_TABLE = "where the table does not fit its solutions, or they have no points"

_INTERVALS, _FINEST, _MOST_ANGLE_INTERVALS = 32, 0.3, 8
_STIFFNESSES = (1e-5, 1e-3, 1e-1, 1e1)
_PROBES = 121
_QUADRATIC_MACH = 0.16  # up to which the rest is under 0.001 in Cp
_POOR_FIT, _FAR = 0.005, 0.15  # in Cp; and in half-widths from the nearest point


class FaceFit:
    """Smooths values over the part of a nose where ports may go."""

    def __init__(self, forebody: Forebody, intervals: int = _INTERVALS) -> None:
        self.box = usable_box(forebody)
        self._steps = np.ptp(self.box, axis=0) / intervals
        ranges = zip(*self.box, self._steps, strict=True)
        self.basis = Bicubic.on(*(crowded_breaks(a, b, step, _FINEST) for a, b, step in ranges))
        self._roughness = self.basis.roughness(self._steps)

    def __call__(self, ports: np.ndarray, values: np.ndarray, stiffness: float) -> np.ndarray:
        """The coefficients of each column. Each cell counts alike, however many points it has."""
        design, cells = self.basis.matrix(ports), self.basis(ports)[0][:, 0]
        weighted = design.T * (1 / np.bincount(cells)[cells])
        return self.basis.solve(weighted @ design + stiffness * self._roughness, weighted @ values)

    def stiffness_for(self, surface: Surface) -> float:
        """That which best predicts points that are left out, so a noisy solution is smoothed."""
        ports, held = (
            np.asarray(surface.ports),
            np.random.default_rng(0).random(len(surface.cp)) < 0.2,
        )

        def error(stiffness: float) -> float:
            fitted = self.basis.matrix(ports[held]) @ self(
                ports[~held], surface.cp[~held], stiffness
            )
            return float(np.quantile(np.abs(fitted - surface.cp[held]), 0.8))

        return min(_STIFFNESSES, key=error)

    def each(self, surfaces: Sequence[Surface]) -> np.ndarray:
        """A column for each solution. Those on one mesh are fitted at once."""
        stiffness = self.stiffness_for(max(surfaces, key=lambda surface: len(surface.cp)))
        columns = []
        for _, run in groupby(surfaces, key=lambda surface: np.asarray(surface.ports).tobytes()):
            alike = list(run)
            values = np.column_stack([surface.cp for surface in alike])
            columns.append(self(np.asarray(alike[0].ports), values, stiffness))
        return np.hstack(columns)


def conditions_of(surfaces: Sequence[Surface]) -> np.ndarray:
    """A row of Mach number, α and β for each."""
    return np.array([(surface.mach, surface.alpha, surface.beta) for surface in surfaces])


def _knots(angles: np.ndarray, most: int) -> np.ndarray:
    angles = np.unique(angles.round(9))
    if len(angles) == 1:
        return np.array([angles[0], angles[0] + 1])
    intervals = int(np.clip(len(angles) - 3, 1, most))
    return np.pad(
        np.quantile(angles, np.linspace(0, 1, intervals + 1)), min(3, len(angles) - 1), "edge"
    )


def angle_basis(conditions: np.ndarray, potential: bool) -> AngleBasis:
    """Over the angles that every Mach number spans. Potential flow needs few splines, or none."""
    groups = [conditions[conditions[:, 0] == mach, 1:] for mach in np.unique(conditions[:, 0])]
    low, high = np.max([g.min(0) for g in groups], 0), np.min([g.max(0) for g in groups], 0)
    most = 1 if potential else _MOST_ANGLE_INTERVALS
    knots = [_knots(angles, most) for angles in conditions.T[1:]]
    if potential and conditions[:, 0].max() <= _QUADRATIC_MACH:
        knots = [np.empty(0)] * 2
    return AngleBasis.on(np.column_stack([low, high]), *knots)


@quick_jit
def _angle_terms(angles: AngleBasis, conditions: jax.Array) -> jax.Array:
    return jax.vmap(angles)(conditions[:, 1], conditions[:, 2])


def over_angles(angles: AngleBasis, conditions: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """A table's coefficients from those of each solution. What the quadratics can do, they do."""
    design, penalty = np.asarray(_angle_terms(angles, conditions)), 1e-13 * np.eye(len(angles))
    if angles.splines:
        (alpha, beta), rest = (np.arange(len(x)) for x in angles.splines), slice(QUADRATICS, None)
        rough = np.kron(roughness(alpha), np.eye(len(beta))) + np.kron(
            np.eye(len(alpha)), roughness(beta)
        )
        penalty[rest, rest] += 1e-4 * rough + 1e-7 * np.eye(len(rough))
    fits = []
    for mach in np.unique(conditions[:, 0]):
        rows = conditions[:, 0] == mach
        terms = design[rows]
        fits.append(columns[:, rows] @ np.linalg.solve(terms.T @ terms + penalty, terms.T).T)
    return np.stack(fits, axis=1)


def _sound_area(face: FaceFit, surfaces: Sequence[Surface], columns: np.ndarray) -> Area:
    """Where the solutions have points, and the splines follow them. A search seeks out the rest."""
    low, high = 1.02 * face.box - 0.02 * face.box.mean(axis=0)
    y, z = np.linspace(low, high, _PROBES).T
    halves = np.ptp(face.box, axis=0) / 2
    probes = np.stack(np.meshgrid(y, z, indexing="ij"), axis=-1) / halves
    picks = np.unique(np.linspace(0, len(surfaces) - 1, 12).round().astype(int))
    squares, farthest = 0.0, 0.0
    for pick in picks:
        ports, cp = np.asarray(surfaces[pick].ports), surfaces[pick].cp
        distances, nearest = KDTree(ports / halves).query(probes)
        misfit = face.basis.matrix(ports) @ columns[:, pick] - cp
        squares, farthest = squares + misfit[nearest] ** 2, np.maximum(farthest, distances)
    rms = np.sqrt(gaussian_filter(squares / len(picks), 1.5))
    poor, far = (max(least, 4 * np.median(x)) for least, x in ((_POOR_FIT, rms), (_FAR, farthest)))
    return Area.where(POOR_TABLE, y, z, 1 - np.maximum(rms / poor, farthest / far))


def fit_tensor(
    surfaces: Sequence[Surface], forebody: Forebody, potential: bool = False
) -> TensorTable:
    """The solutions must cover the face, and their angles must overlap between Mach numbers."""
    face, conditions = FaceFit(forebody), conditions_of(surfaces)
    angles, columns = angle_basis(conditions, potential), face.each(surfaces)
    machs, values = (
        MachAxis.of(np.unique(conditions[:, 0])),
        over_angles(angles, conditions, columns),
    )
    table = TensorTable.build(forebody, machs, angles, face.basis, values)
    return replace(table, areas=(_sound_area(face, surfaces, columns),))


@quick_jit
def _flow_factors(table: TensorTable, conditions: jax.Array) -> jax.Array:
    return jax.vmap(table.flow_factor, out_axes=1)(*conditions.T)


def fit_tensor_shape(table: TensorTable, differences: Sequence[Surface]) -> np.ndarray:
    """As `fit_shape`, for a tensor table."""
    own = fit_tensor(differences, table.forebody)
    axes = (
        table.machs,
        *(np.linspace(low, high, 2 * _MOST_ANGLE_INTERVALS) for low, high in table.angles.ranges),
    )
    conditions = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    held = np.column_stack([conditions[:, 0], conditions[:, 1:].clip(*own.angles.ranges.T)])
    return over_angles(table.angles, conditions, np.asarray(_flow_factors(own, held)))
