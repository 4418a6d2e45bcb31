"""The correlated field as a few unknowns with unit priors, so that information adds over ports."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

_ACROSS = 21
_LEAST_MODE, _MOST_MODES = 0.02, 60


@dataclass(frozen=True, eq=False)
class FieldModes:
    """The leading eigenfunctions φ of the field's correlation K, by Nyström's method.

    K − φφᵀ is positive semidefinite at any set of points. So the modes understate the field
    wherever the ports are, and a lower bound that uses them stays valid.
    """

    centres: Float[np.ndarray, "centre 2"]
    length: float
    weights: Float[np.ndarray, "centre mode"]

    @classmethod
    def of(cls, radius: float, length: float) -> "FieldModes":
        axis = np.linspace(-radius, radius, _ACROSS)
        centres = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
        centres = centres[np.hypot(*centres.T) <= 1.06 * radius]
        values, vectors = np.linalg.eigh(cls(centres, length, np.eye(len(centres)))(centres))
        kept = np.flatnonzero(values > _LEAST_MODE * values[-1])[-_MOST_MODES:]
        return cls(centres, length, vectors[:, kept] / np.sqrt(values[kept]))

    def __call__(self, points: np.ndarray) -> Float[np.ndarray, "point mode"]:
        squared = (
            (points**2).sum(1)[:, None] + (self.centres**2).sum(1) - 2 * points @ self.centres.T
        )
        return np.asarray(np.exp(squared / (-2 * self.length**2)) @ self.weights)
