"""A round nose's Cp: a smooth series in Mach number, angle of attack, radius and clock angle.

With ζ = (z + iy)/R for a port and a = (w + iv)/V for the flow,

    t = √(|ζ|² + t₀²),   s = √(|a|² + s₀²),
    Cp = Σ c[i, j, k, m] · L_i(ln M) · B_j(s) · B_k(t) · Re[(ζ ā / t s)^m].

The last factor is the m-th cosine of the clock angle from the windward ray, written as a
polynomial. No angle is ever taken, so the nose, zero angle of attack and the clock seam are
ordinary points with continuous derivatives.
"""

from dataclasses import replace
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Forebody, Ports
from fadsopt.physics.pressure.model import Flows, Scalar, flow_direction, total_alpha
from fadsopt.physics.splines import Basis
from fadsopt.runtime import pytree

from .harmonics import ANGLE_SOFTENING, harmonics, port_terms
from .machs import MachAxis
from .polar_derivatives import PolarDerivatives
from .table import CpTable


@pytree
class PolarTable(CpTable):
    """Its coefficients are by Mach number, angle, radius and order. `radius` is R."""

    radius: float
    alpha_range: np.ndarray
    angle_knots: np.ndarray
    radial_knots: np.ndarray
    angle_basis: Basis
    radial_basis: Basis

    @classmethod
    def build(
        cls,
        forebody: Forebody,
        machs: MachAxis,
        alpha_range: np.ndarray,
        angle_knots: np.ndarray,
        radial_knots: np.ndarray,
        coefficients: np.ndarray,
        name: str = "table",
    ) -> "PolarTable":
        no_shapes = np.zeros((0, *coefficients.shape))
        knots = angle_knots, radial_knots
        bases = Basis.bspline(angle_knots), Basis.bspline(radial_knots)
        series = forebody.radius, alpha_range, *knots, *bases
        return cls(forebody, machs, coefficients, no_shapes, *series, name=name)

    @property
    def has_slopes(self) -> bool:
        return bool(np.ptp(self.alpha_range) > np.radians(0.01))

    @property
    def _angles(self) -> dict[str, Any]:
        return {"total_alphas": tuple(self.alpha_range)}

    def at_flows(self, flows: Flows) -> PolarDerivatives:
        factors = self.flow_factors(flows)
        return PolarDerivatives.of(self.forebody, self.radius, self.radial_basis, factors)

    def cp(self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports) -> Float[Array, " port"]:
        # One factor depends on the ports alone and the other on the flow alone. Under vmap each
        # is therefore computed once, and a population over a trajectory is one matrix product.
        return self._port_factor(ports) @ self.flow_factor(mach, alpha, beta)

    def _port_factor(self, ports: Ports) -> Float[Array, "port term"]:
        t, clock = port_terms(ports, self.radius, self.coefficients.shape[-1])
        return (clock[:, :, None] * self.radial_basis(t)[:, None, :]).reshape(len(ports), -1)

    def flow_factor(self, mach: Scalar, alpha: Scalar, beta: Scalar) -> Float[Array, " term"]:
        _, v, w = flow_direction(alpha, beta)
        s = jnp.sqrt(v * v + w * w + ANGLE_SOFTENING**2)
        at_mach = jnp.tensordot(self.mach_axis(mach), self.coefficients, 1)
        radial = jnp.tensordot(self.angle_basis(s), at_mach, 1).T
        clock = harmonics(w / s, v / s, len(radial))
        return (clock[:, None] * jnp.concatenate([radial, radial[1:]])).ravel()

    def _resized(self, factor: float) -> Self:
        return replace(self, radius=factor * self.radius)

    def _angle_fault(self, alpha: float, beta: float) -> str:
        low, high = np.degrees(self.alpha_range)
        total = np.degrees(total_alpha(np.array(alpha), np.array(beta)))
        return (
            f"a total angle of attack of {total:.2f}° is outside table '{self.name}', which covers "
            f"{low:g}° to {high:g}°"
        )
