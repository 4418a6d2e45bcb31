"""A smooth surface through a mesh's vertices, which follows its facets where those are exact.

A vertex lies on the true surface, but the middle of a facet does only if the surface is flat there.
So each point of a facet counts for just so little that the fit cannot follow the facets' edges.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from fadsopt.physics.splines import Bicubic

from .nose import HeightField

# Weights are against 1 for a vertex, and areas are in squares of one step between breaks.
_STIFFNESSES = (1e-3, 1e-1, 1e1, 1e3)
_MOST_FACET_WEIGHT, _FLAT_WEIGHT = 0.02, 3.0
_FEWEST_TO_HOLD_OUT = 500
_OUTLIER = 6.0  # times the usual distance


class SkinPoints(NamedTuple):
    """Points of the skin. `area` is 0 for a vertex, and `span` is its facet's, or 0 if it is flat.

    Both are in steps between breaks. `slack` is how far from the true surface each may well be.
    """

    points: Float[np.ndarray, "point 3"]
    area: np.ndarray
    span: np.ndarray
    slack: np.ndarray

    def weights(self, stiffness: float) -> np.ndarray:
        curved = np.minimum(stiffness / np.maximum(2 * self.span, 1e-3) ** 6, _MOST_FACET_WEIGHT)
        return np.where(self.area > 0, self.area * np.where(self.span > 0, curved, _FLAT_WEIGHT), 1)


class Smoother:
    """Fits of one basis to the points. `steps` are the usual ones between its breaks."""

    def __init__(self, skin: SkinPoints, basis: Bicubic, steps: np.ndarray, depth: float) -> None:
        self._skin, self._basis, self._depth = skin, basis, depth
        self._design, self._roughness = basis.matrix(skin.points[:, 1:]), basis.roughness(steps)
        self._heights = skin.points[:, 0] + depth

    def fit(self, stiffness: float, shares: np.ndarray) -> HeightField:
        weighted = self._design.T * (shares * self._skin.weights(stiffness))
        matrix = weighted @ self._design + stiffness * self._roughness
        coefficients = self._basis.solve(matrix, weighted @ self._heights**2)
        return HeightField(self._basis, coefficients, self._depth)

    def distances(self, field: HeightField) -> np.ndarray:
        x, normals = field(self._skin.points[:, 1:])
        return np.abs(x - self._skin.points[:, 0]) * normals[:, 0]

    def robust_fit(self, stiffness: float) -> tuple[HeightField, np.ndarray]:
        """With what stands out left out, such as the wall behind a hole; and each point's share."""
        shares = np.ones(len(self._heights))
        for _ in range(3):
            field = self.fit(stiffness, shares)
            apart = self.distances(field)
            excess = apart / (self._skin.slack + _OUTLIER * np.median(apart[self._skin.area == 0]))
            if np.mean(excess > 1) < 1e-4:
                break
            shares = 1 / (1 + excess**4)
        return field, shares

    def best_stiffness(self, good_enough: float) -> float:
        """By how well vertices that are left out are predicted. A scanned mesh needs the most."""
        vertices = self._skin.area == 0
        if vertices.sum() < _FEWEST_TO_HOLD_OUT:
            return _STIFFNESSES[0]
        held = vertices & (np.random.default_rng(0).random(len(vertices)) < 0.2)
        best, least = _STIFFNESSES[0], np.inf
        for stiffness in _STIFFNESSES:
            error = np.quantile(self.distances(self.fit(stiffness, 1.0 - held))[held], 0.75)
            if error > 1.02 * least:
                break
            best, least = stiffness, min(error, least)
            if error < good_enough:
                break
        return best
