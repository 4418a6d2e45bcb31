"""Modified Newtonian theory (Lees 1955)."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.environment.gas import stagnation_cp
from fadsopt.physics.geometry.forebody import Forebody, Ports, polar_grid
from fadsopt.runtime import pytree

from .model import Envelope, OutsideModelError, Scalar, flow_direction, total_alpha

_SLENDER = np.radians(50)
# The hypersonic similarity parameter, M sin(slope). At this value Cp on a cone is about 15% too
# low, which is little worse than the 12% that remains at any Mach number.
_LEAST_SIMILARITY = 3.0


def flank_slope(forebody: Forebody) -> float:
    """The half angle of a cone that is as slender as this shape.

    It is the slope at half the radius, or, for a slender body with a wide nose, that of the chord
    from the tip to just inside the rim. A hemisphere has 54°.
    """
    rays = polar_grid(forebody, np.array([0.5, 0.95]), np.arange(8) * np.pi / 4)
    (_, normals), (rim, _) = forebody.surface(rays[:, 0]), forebody.surface(rays[:, 1])
    chords = np.arctan2(np.hypot(*rim.T[1:]), -rim[:, 0])
    return float(min(np.median(np.arcsin(normals[:, 0])), np.median(chords)))


@pytree
class Newtonian:
    """Cp = Cp_max(M, γ) cos²θ where the flow meets the surface, and 0 in its shadow."""

    forebody: Forebody
    gamma: float
    has_slopes = True
    shape_names = ()
    areas = ()
    tap_error = 0.0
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
        found, slope = [], flank_slope(self.forebody)
        if np.any(mach < self.envelope.lowest_mach):
            found.append(
                f"Newtonian pressures are used down to Mach {np.nanmin(mach):.2g}. That theory is "
                "for hypersonic flow, and below Mach 1.2 it is wrong by far more than any stated "
                "error. Leave the slow part out, or use a table or a wind-tunnel calibration."
            )
        if slope < _SLENDER and np.any(mach * np.sin(slope) < _LEAST_SIMILARITY):
            found.append(
                f"Newtonian pressures are used on a shape as slender as a {np.degrees(slope):.0f}° "
                f"cone, down to Mach {np.nanmin(mach):.3g}. The theory needs M sin(slope) of "
                f"{_LEAST_SIMILARITY:g} or more, and here it is "
                f"{np.nanmin(mach) * np.sin(slope):.2g}. On a cone, Cp is then too low by 15% or "
                "more, and by 65% at 0.34. No σ includes that. Use a table or a wind-tunnel "
                "calibration."
            )
        return found
