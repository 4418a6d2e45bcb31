"""A nose of any shape, as a smooth surface."""

from dataclasses import dataclass, replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import MeshOrigin, Ports, size_of
from fadsopt.physics.splines import Bicubic
from fadsopt.runtime import pytree, static


@pytree
class HeightField:
    """x = √u − `depth`, where u(y, z) is a bicubic spline.

    x itself has no finite slope where the wall turns parallel to the axis, so no spline follows it
    there. u does not mind that, and on an ellipsoid it is a quadratic.
    """

    basis: Bicubic
    coefficients: np.ndarray
    depth: float

    def __call__(self, ports: Ports, xp: Any = np) -> tuple[Any, Any]:
        """x and the outward unit normals."""
        u, by_y, by_z = self.basis.with_slopes(self.coefficients, ports, xp)
        root = xp.sqrt(xp.maximum(u, (1e-6 * self.depth) ** 2))
        normals = xp.stack([2 * root, -by_y, -by_z], axis=-1)
        return root - self.depth, normals / xp.sqrt(xp.sum(normals**2, axis=-1, keepdims=True))

    def moved(self, factor: float, shift: Any = (0.0, 0.0, 0.0)) -> "HeightField":
        basis = self.basis.moved(factor, shift[1:])
        return HeightField(basis, factor**2 * self.coefficients, factor * self.depth - shift[0])


@dataclass(frozen=True, eq=False)
class Survey:
    """What was measured of a nose besides its surface. No compiled program reads it."""

    outline: np.ndarray
    extents: np.ndarray
    areas: tuple[Area, ...]
    mesh: MeshOrigin | None = None


@pytree
class FittedNose:
    """A `Forebody`."""

    field: HeightField
    survey: Survey = static()
    true_distances, usual_reach, revolved = True, 1.0, None

    @property
    def radius(self) -> float:
        return float(np.hypot(*self.outline.T).max())

    @property
    def outline(self) -> np.ndarray:
        return self.survey.outline

    @property
    def extents(self) -> np.ndarray:
        return self.survey.extents

    @property
    def areas(self) -> tuple[Area, ...]:
        return self.survey.areas

    @property
    def mesh(self) -> MeshOrigin | None:
        return self.survey.mesh

    @property
    def junctions(self) -> np.ndarray:
        return np.empty(0)

    @property
    def in_words(self) -> str:
        return "a nose {:.4g} m long, {:.4g} m wide and {:.4g} m high".format(*size_of(self))

    def axial(self, ports: Ports) -> Float[Array, " port"]:
        return self.field(ports, jnp)[0]

    def normals(self, ports: Ports) -> Float[Array, "port 3"]:
        return self.field(ports, jnp)[1]

    def surface(self, ports: Ports) -> tuple[np.ndarray, np.ndarray]:
        x, normals = self.field(np.asarray(ports))
        return np.column_stack([x, ports]), normals

    def covers(self, ports: Ports) -> np.ndarray:
        return Area("", (self.outline,)).allows(np.asarray(ports))

    def reach(self, clock: np.ndarray) -> np.ndarray:
        starts, steps = self.outline[:-1] @ [1j, 1], np.diff(self.outline, axis=0) @ [1j, 1]
        turns = np.exp(-1j * clock)[:, None]
        starts, steps = starts * turns, steps * turns
        share = -starts.imag / np.where(steps.imag == 0, np.nan, steps.imag)
        crossed = (share >= -1e-9) & (share <= 1 + 1e-9)
        return np.asarray(np.where(crossed, (starts + share * steps).real, 0).max(axis=1))

    def scaled(self, factor: float) -> "FittedNose":
        if factor == 1:
            return self
        areas = tuple(area.scaled(factor) for area in self.areas)
        survey = Survey(factor * self.outline, factor * self.extents, areas)
        return FittedNose(self.field.moved(factor), survey)

    def found_in(self, mesh: MeshOrigin) -> "FittedNose":
        return replace(self, survey=replace(self.survey, mesh=mesh))
