"""The errors of Cp that ports share, since they are errors of the one pressure model.

    ΔCp = Cp·(common·e₁ + field·φ(y, z)) + mach·e₂·M ∂Cp/∂M + Σ eₖ·shapeₖ

Each e is a unit normal error, and the shapes are the pressure model's own. φ is a smooth random
field of unit variance, correlated as exp(−d²/2L²) between points that are d apart.
"""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Forebody, Ports, places
from fadsopt.physics.pressure.model import PressureModel, Scalar
from fadsopt.runtime import pytree, static

DRIFT_LENGTH = 1.5
"""Estimators let all but the common error change over this much of ln M, as real ones do."""


@pytree
class SharedErrors:
    """Fractions at 1σ, and L in metres. In a `per_port` record every port has the same values.

    `reference` is no error of Cp, but that in Pa of the line that differential transducers share.
    """

    common: Any = 0.0
    field: Any = 0.0
    field_length: Any = 1.0
    mach: Any = 0.0
    reference: Any = 0.0

    def correlation(self, points: Any, xp: Any = jnp) -> Float[Array, "port port"]:
        """Of the field, between the ports' `places`."""
        squared = xp.sum((points[:, None] - points[None]) ** 2, axis=-1)
        return xp.exp(-squared / (2 * xp.mean(self.field_length) ** 2))

    def shapes(
        self, model: PressureModel, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
    ) -> Float[Array, "port shape"]:
        """ΔCp for 1σ of each error but the field, in the order of `shape_sources`."""
        at = jnp.asarray(mach, float)
        cp, by_log_mach = jax.jvp(lambda m: model.cp(m, alpha, beta, ports), (at,), (at,))
        own = model.error_shapes(mach, alpha, beta, ports)
        return jnp.column_stack([self.common * cp, self.mach * by_log_mach, own])

    def any_in(self, model: PressureModel) -> bool:
        return bool(model.shape_names or np.any([self.common, self.field, self.mach]))


FIELD_SOURCE = "field_percent"


def shape_sources(model: PressureModel) -> tuple[str, ...]:
    """What a budget calls each of `SharedErrors.shapes`."""
    return ("common_percent", "mach_percent", *(f"table: {name}" for name in model.shape_names))


@pytree
class SharedUnknowns:
    """The shared errors at one layout as unknowns of unit variance, for an estimator.

    Errors of size 0 are left out. The field has one unknown for each port.
    """

    errors: SharedErrors
    field_root: Float[Array, "port field"]
    shapes: tuple[int, ...] = static()

    @classmethod
    def of(cls, errors: SharedErrors, model: PressureModel, ports: Ports) -> "SharedUnknowns":
        present = np.r_[np.any(errors.common), np.any(errors.mach), np.ones(len(model.shape_names))]
        root = np.zeros((len(ports), len(ports) * bool(np.any(errors.field))))
        unplaced = cls(errors, jnp.asarray(root), tuple(np.flatnonzero(present).tolist()))
        return unplaced.moved(model.forebody, ports)

    def moved(self, forebody: Forebody, ports: Ports) -> "SharedUnknowns":
        """The same errors at other ports. Traceable."""
        if not self.field_root.size:
            return self
        # Ports in one place make the correlation singular.
        correlation = self.errors.correlation(places(forebody, ports, jnp)) + 1e-9 * np.eye(
            len(ports)
        )
        return replace(self, field_root=jnp.linalg.cholesky(correlation))

    def __len__(self) -> int:
        return len(self.shapes) + self.field_root.shape[1]

    @property
    def drifts(self) -> np.ndarray:
        """Whether each unknown may change along a flight."""
        return np.r_[np.array(self.shapes) > 0, np.ones(self.field_root.shape[1])].astype(bool)

    def effects(
        self, model: PressureModel, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
    ) -> Float[Array, "port unknown"]:
        """ΔCp for 1σ of each unknown."""
        shapes = self.errors.shapes(model, mach, alpha, beta, ports)[:, np.array(self.shapes, int)]
        if not self.field_root.size:
            return shapes
        field = self.errors.field * model.cp(mach, alpha, beta, ports)
        return jnp.hstack([shapes, field[:, None] * self.field_root])
