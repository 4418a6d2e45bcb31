"""The correlated field as a few unknowns with unit priors, so that information adds over ports."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from fadsopt.placement.region.limits import Limits

_ACROSS = 21
_LEAST_MODE, _MOST_MODES = 0.02, 60


@dataclass(frozen=True, eq=False)
class FieldModes:
    """The leading eigenfunctions φ of the field's correlation K, by Nyström's method.

    K − φφᵀ is positive semidefinite at any set of points. So the modes understate the field
    wherever the ports are, and a lower bound that uses them stays valid.
    """

    lines: Float[np.ndarray, "2 line"]
    depths: Float[np.ndarray, "x node"]
    length: float
    weights: Float[np.ndarray, "node mode"]

    @classmethod
    def of(cls, limits: Limits, length: float) -> "FieldModes":
        """From the nodes of a grid that lie about where ports may go."""
        lines = np.linspace(limits.box[0], limits.box[1], _ACROSS).T
        grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, 2)
        places = limits.places(grid)
        used = np.hypot(*grid.T) <= 1.06 * limits.max_radius
        for area in limits.areas:
            used &= area.allows(grid / 1.06)
        used |= not used.any()
        kernel = np.prod([_correlation(x, x, length) for x in places[used].T], axis=0)
        values, vectors = np.linalg.eigh(kernel)
        kept = np.flatnonzero(values > _LEAST_MODE * values[-1])[-_MOST_MODES:]
        weights = np.zeros((len(grid), len(kept)))
        weights[used] = vectors[:, kept] / np.sqrt(values[kept])
        return cls(lines, places.T[2:], length, weights)

    def __call__(self, places: np.ndarray) -> Float[np.ndarray, "point mode"]:
        """K is a product of its parts along each axis, which saves most of the exponentials."""
        axes = zip(places.T, [*self.lines, *self.depths], strict=True)
        by_y, by_z, *by_x = (_correlation(x, nodes, self.length) for x, nodes in axes)
        kernel = (by_y[:, :, None] * by_z[:, None]).reshape(len(places), -1)
        for factor in by_x:
            kernel *= factor
        return np.asarray(kernel @ self.weights)


def _correlation(first: np.ndarray, second: np.ndarray, length: float) -> np.ndarray:
    return np.asarray(np.exp((first[:, None] - second) ** 2 / (-2 * length**2)))
