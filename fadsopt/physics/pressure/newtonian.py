"""Modified Newtonian theory (Lees 1955)."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.environment.gas import stagnation_cp
from fadsopt.physics.geometry.forebody import Forebody, Ports
from fadsopt.runtime import pytree

from .model import FORMULA_ENVELOPE, OutsideModelError, Scalar, flow_direction, total_alpha


@pytree
class Newtonian:
    """Cp = Cp_max(M, γ) cos²θ where the flow meets the surface, and 0 in its shadow."""

    forebody: Forebody
    gamma: float
    has_slopes = True
    shape_names = ()
    envelope = FORMULA_ENVELOPE

    def cp(self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports) -> Float[Array, " port"]:
        impact = self.forebody.normals(ports) @ flow_direction(alpha, beta)
        return stagnation_cp(mach, self.gamma) * jnp.maximum(impact, 0) ** 2

    def error_shapes(
        self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
    ) -> Float[Array, "port shape"]:
        return jnp.zeros((len(ports), 0))

    def check(self, mach: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> None:
        outside = ~((np.ravel(mach) > 0) & (np.ravel(total_alpha(alpha, beta)) < np.pi / 2))
        if outside.any():
            raise OutsideModelError(
                "the Newtonian model needs a positive Mach number and a total angle of attack "
                "below 90°. Check the values and their units.",
                int(outside.argmax()),
            )
