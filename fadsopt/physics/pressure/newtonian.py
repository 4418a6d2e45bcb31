"""Modified Newtonian theory (Lees 1955)."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.environment.gas import stagnation_cp
from fadsopt.physics.geometry.forebody import Forebody, Ports
from fadsopt.runtime import pytree

from .model import Envelope, OutsideModelError, Scalar, flow_direction, total_alpha


@pytree
class Newtonian:
    """Cp = Cp_max(M, γ) cos²θ where the flow meets the surface, and 0 in its shadow."""

    forebody: Forebody
    gamma: float
    has_slopes = True
    shape_names = ()
    envelope = Envelope(1.2, (0.0, np.pi / 2), np.empty(0))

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

    def cautions(self, mach: np.ndarray) -> list[str]:
        if not np.any(mach < self.envelope.lowest_mach):
            return []
        return [
            f"Newtonian pressures are used down to Mach {np.nanmin(mach):.2g}. That theory is for "
            "hypersonic flow, and below Mach 1.2 it is wrong by far more than any stated error. "
            "Leave the slow part out, or use a table or a wind-tunnel calibration."
        ]
