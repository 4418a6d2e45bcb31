"""Cp on a nose of any shape: splines in y and z, times a series in Mach number, α and β.

    Cp = Σ c[k, i, j] · B_k(y, z) · L_i(M) · A_j(α, β).

The first six A are the products of the velocity's components, since incompressible Cp and
unshadowed Newtonian Cp are both quadratic in them. The rest are splines for what is left.
"""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Forebody, Ports, along_surface
from fadsopt.physics.pressure.model import Derivatives, Flows, Scalar, flow_direction, total_alpha
from fadsopt.physics.splines import Basis, Bicubic
from fadsopt.runtime import pytree

from .machs import MachAxis
from .table import CpTable

QUADRATICS = 6
_FEW_PORTS = 40
_OVERRUN = 0.05  # rad beyond its range, after which a spline is held


@pytree
class AngleBasis:
    """The A. `ranges` has the least and greatest α, and then β."""

    ranges: Float[np.ndarray, "2 2"]
    knots: tuple[np.ndarray, np.ndarray]
    splines: tuple[Basis, ...]

    @classmethod
    def on(cls, ranges: np.ndarray, alpha_knots: np.ndarray, beta_knots: np.ndarray) -> Self:
        """With no knots there are only the quadratics."""
        knots = alpha_knots, beta_knots
        return cls(ranges, knots, tuple(Basis.bspline(each) for each in knots if len(each)))

    def __len__(self) -> int:
        return QUADRATICS + (len(self.splines[0]) * len(self.splines[1]) if self.splines else 0)

    def __call__(self, alpha: Scalar, beta: Scalar) -> Float[Array, " term"]:
        u, v, w = flow_direction(alpha, beta)
        quadratics = jnp.stack([u * u, v * v, w * w, u * v, u * w, v * w])
        if not self.splines:
            return quadratics
        by_alpha, by_beta = (
            spline(jnp.clip(angle, low - _OVERRUN, high + _OVERRUN))
            for spline, angle, (low, high) in zip(
                self.splines, (alpha, beta), self.ranges, strict=True
            )
        )
        return jnp.concatenate([quadratics, jnp.outer(by_alpha, by_beta).ravel()])


@pytree
class TensorTable(CpTable):
    """Its coefficients are by the spline in y and z, the Mach number and the term in α and β."""

    angles: AngleBasis
    basis: Bicubic

    @classmethod
    def build(
        cls, forebody: Forebody, machs: MachAxis, angles: AngleBasis, basis: Bicubic, values: Any
    ) -> Self:
        return cls(forebody, machs, values, np.zeros((0, *values.shape)), angles, basis)

    @property
    def has_slopes(self) -> bool:
        return bool(np.ptp(self.angles.ranges, axis=1).min() > np.radians(0.01))

    @property
    def _angles(self) -> dict[str, Any]:
        ranges = np.asarray(self.angles.ranges)
        widest = float(total_alpha(*np.transpose(list(product(*ranges)))).max())
        return {"total_alphas": (0.0, widest), "angles": ranges}

    def at_flows(self, flows: Flows) -> "TensorDerivatives":
        return TensorDerivatives(self.forebody, self.basis, self.flow_factors(flows).copy())

    def _flow_terms(self, mach: Scalar, alpha: Scalar, beta: Scalar) -> Float[Array, "mach angle"]:
        return jnp.outer(self.mach_axis(mach), self.angles(alpha, beta))

    def flow_factor(self, mach: Scalar, alpha: Scalar, beta: Scalar) -> Float[Array, " term"]:
        return jnp.tensordot(self.coefficients, self._flow_terms(mach, alpha, beta))

    def cp(self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports) -> Float[Array, " port"]:
        terms, weights = self.basis(ports, xp=jnp)
        if len(ports) > _FEW_PORTS:
            return jnp.sum(weights * self.flow_factor(mach, alpha, beta)[terms], axis=1)
        # A few ports touch few of the splines, and under vmap this is done once for all the flows.
        at_ports = jnp.einsum("pk,pkij->pij", weights, jnp.asarray(self.coefficients)[terms])
        return jnp.tensordot(at_ports, self._flow_terms(mach, alpha, beta))

    def _resized(self, factor: float) -> Self:
        return replace(self, basis=self.basis.moved(factor))

    def _angle_fault(self, alpha: float, beta: float) -> str:
        return (
            f"α = {np.degrees(alpha):z.2f}° with β = {np.degrees(beta):z.2f}° is outside table "
            f"'{self.name}', which covers {self.envelope.angles_in_words}"
        )


@dataclass(frozen=True, eq=False)
class TensorDerivatives:
    """A table at fixed flows. Each port's values are a sum over sixteen rows of `factors`."""

    forebody: Forebody
    basis: Bicubic
    factors: Float[np.ndarray, "term column sample"]

    def __call__(self, ports: Ports) -> Derivatives:
        ports, (terms, *shape) = np.asarray(ports), self.factors.shape
        values, *slopes = self.basis.matrices(ports)
        columns = (values @ self.factors.reshape(terms, -1)).reshape(-1, *shape)
        by_position = np.stack([each @ self.factors[:, 0] for each in slopes], axis=1)
        return columns, *along_surface(self.forebody, ports, by_position, np).swapaxes(0, 1)
