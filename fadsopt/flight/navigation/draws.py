"""Unit errors of flights: random for a Monte Carlo, or one at a time for linear sigmas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float

Sizes = Mapping[str, int]
"""How many unit errors each source has."""


@dataclass(frozen=True, eq=False)
class Draws:
    """Each source's errors by flight. `rng` is None unless the flights are random."""

    fixed: Mapping[str, Float[np.ndarray, "flight error"]]
    rng: np.random.Generator | None = None

    @classmethod
    def split(
        cls, sizes: Sizes, unit: np.ndarray, rng: np.random.Generator | None = None
    ) -> "Draws":
        parts = np.split(unit, np.cumsum(list(sizes.values()))[:-1], axis=1)
        return cls(dict(zip(sizes, parts, strict=True)), rng)

    @classmethod
    def none(cls, sizes: Sizes) -> "Draws":
        """One flight without any error."""
        return cls.split(sizes, np.zeros((1, sum(sizes.values()))))

    def __getitem__(self, source: str) -> np.ndarray:
        return self.fixed[source]

    def white(self, source: str, rows: int) -> Float[np.ndarray, "flight row error"]:
        """Noise. For linear sigmas it alternates: 1σ in each row, and nothing in an integral."""
        flights, size = self[source].shape
        if self.rng:
            return self.rng.standard_normal((flights, rows, size))
        return self[source][:, None] * (-1.0) ** np.arange(rows)[:, None]


def waves(*phases: Any, xp: Any = np) -> Any:
    """Functions, along a new last axis, that turn unit errors into a smooth one of unit variance.

    A bias and a sinusoid of random phase (Pinier; Lugo Eq. 5.6), or several, share it equally.
    """
    sinusoids = [wave(phase) for phase in phases for wave in (xp.cos, xp.sin)]
    return xp.stack([xp.ones_like(phases[0]), *sinusoids], axis=-1) / np.sqrt(1 + len(phases))


def wander(distance: Any, xp: Any = np) -> Any:
    """Five `waves` whose correlation is close to exp(−distance), out to a distance of 3."""
    return waves(distance, 4 * distance, xp=xp)


def unit_errors(rng: np.random.Generator, shape: tuple[int, int], uniform: bool) -> np.ndarray:
    return rng.uniform(-np.sqrt(3), np.sqrt(3), shape) if uniform else rng.standard_normal(shape)
