"""A pressure model that is wrong by a known, smooth, seeded amount."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Forebody, Ports
from fadsopt.runtime import pytree

from .model import Envelope, PressureModel, Scalar

_WAVES = 24
# Correlation lengths of the error: across the shield in radii, in angle in radians, and in ln M.
_ACROSS, _ANGLE, _LOG_MACH = 0.3, np.radians(10), 1.0


@pytree
class Perturbed:
    """Cp times 1 + ε, where ε is a random field over position, α, β and Mach number.

    The field is a sum of plane waves with a Gaussian spectrum, so both values and slopes change,
    as they do between two CFD codes. Independent errors at grid points would only add ripples.
    """

    base: PressureModel
    wavenumbers: Float[np.ndarray, "wave 5"]
    phases: Float[np.ndarray, " wave"]
    amplitude: float

    @classmethod
    def draw(cls, base: PressureModel, rms: float, rng: np.random.Generator) -> "Perturbed":
        across = _ACROSS * base.forebody.radius
        wavenumbers = rng.normal(size=(_WAVES, 5)) / [across, across, _ANGLE, _ANGLE, _LOG_MACH]
        return cls(base, wavenumbers, rng.uniform(0, 2 * np.pi, _WAVES), rms * np.sqrt(2 / _WAVES))

    @property
    def forebody(self) -> Forebody:
        return self.base.forebody

    @property
    def has_slopes(self) -> bool:
        return self.base.has_slopes

    @property
    def shape_names(self) -> tuple[str, ...]:
        return self.base.shape_names

    @property
    def envelope(self) -> Envelope:
        return self.base.envelope

    def cp(self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports) -> Float[Array, " port"]:
        place = ports @ self.wavenumbers[:, :2].T
        flow = self.wavenumbers[:, 2:] @ jnp.stack([alpha, beta, jnp.log(mach)]) + self.phases
        # cos(place + flow), expanded so that no cosine is taken per port and per condition.
        field = jnp.cos(place) @ jnp.cos(flow) - jnp.sin(place) @ jnp.sin(flow)
        return self.base.cp(mach, alpha, beta, ports) * (1 + self.amplitude * field)

    def error_shapes(
        self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
    ) -> Float[Array, "port shape"]:
        return self.base.error_shapes(mach, alpha, beta, ports)

    def check(self, mach: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> None:
        self.base.check(mach, alpha, beta)

    def cautions(self, mach: np.ndarray) -> list[str]:
        return self.base.cautions(mach)
