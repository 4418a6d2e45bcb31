"""The Cp table: a smooth series in Mach number, angle of attack, radius and clock angle.

With ζ = (z + iy)/R for a port and a = (w + iv)/V for the flow,

    t = √(|ζ|² + t₀²),   s = √(|a|² + s₀²),
    Cp = Σ c[i, j, k, m] · L_i(ln M) · B_j(s) · B_k(t) · Re[(ζ ā / t s)^m].

The last factor is the m-th cosine of the clock angle from the windward ray, written as a
polynomial. No angle is ever taken, so the nose, zero angle of attack and the clock seam are
ordinary points with continuous derivatives.

A table may carry error shapes. Each is a series of the same form, and says how Cp would change all
over the surface and the flight if one thing that the table assumes were wrong by 1σ.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import Forebody, Ports, SphereCone, same_shape
from fadsopt.runtime import pytree, static

from .harmonics import ANGLE_SOFTENING, harmonics, port_terms
from .model import Envelope, Flows, OutsideModelError, Scalar, flow_direction, total_alpha
from .splines import Basis
from .table_derivatives import TableDerivatives

# Cp changes little with Mach number in hypersonic flow, so a table is good further beyond its top.
_HYPERSONIC, _HYPERSONIC_REACH, _SUPERSONIC_REACH = 10.0, 1.5, 1.1


@pytree
class CpTable:
    """A fitted table. Above its top Mach number it is held; the slope in Mach is 0 there.

    `doubts` are sentences on what is known to be amiss with it, such as its gas.
    """

    forebody: Forebody
    machs: np.ndarray
    alpha_range: np.ndarray
    angle_knots: np.ndarray
    radial_knots: np.ndarray
    coefficients: Float[np.ndarray, "mach angle radial order"]
    bases: tuple[Basis, Basis, Basis]
    shape_coefficients: Float[np.ndarray, "shape mach angle radial order"]
    shape_names: tuple[str, ...] = static(default=())
    name: str = static(default="table")
    doubts: tuple[str, ...] = static(default=())

    @classmethod
    def build(
        cls,
        forebody: Forebody,
        machs: np.ndarray,
        alpha_range: np.ndarray,
        angle_knots: np.ndarray,
        radial_knots: np.ndarray,
        coefficients: np.ndarray,
        name: str = "table",
    ) -> "CpTable":
        bases = (
            Basis.cardinal(np.log(machs)),
            Basis.bspline(angle_knots),
            Basis.bspline(radial_knots),
        )
        knots, no_shapes = (angle_knots, radial_knots), np.zeros((0, *coefficients.shape))
        return cls(forebody, machs, alpha_range, *knots, coefficients, bases, no_shapes, (), name)

    def with_shapes(self, shapes: Mapping[str, np.ndarray]) -> "CpTable":
        """The table with these error shapes too, each given by coefficients like its own."""
        stacked = np.concatenate([self.shape_coefficients, *(c[None] for c in shapes.values())])
        return replace(self, shape_coefficients=stacked, shape_names=(*self.shape_names, *shapes))

    def with_shapes_scaled(self, factor: float) -> "CpTable":
        """At 0 the shapes are dropped, so that nothing spends time on them."""
        kept = slice(None if factor else 0)
        scaled = factor * self.shape_coefficients[kept]
        return replace(self, shape_coefficients=scaled, shape_names=self.shape_names[kept])

    def shape(self, name: str) -> "CpTable":
        """A table whose Cp is the named error shape."""
        return replace(self, coefficients=self.shape_coefficients[self.shape_names.index(name)])

    @property
    def has_slopes(self) -> bool:
        return bool(np.ptp(self.alpha_range) > np.radians(0.01))

    @property
    def envelope(self) -> Envelope:
        low, high = self.alpha_range
        return Envelope(float(self.machs[0]), (low, high), np.asarray(self.machs))

    def at_flows(self, flows: Flows) -> TableDerivatives:
        return TableDerivatives.of(self, flows)

    def cp(self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports) -> Float[Array, " port"]:
        # One factor depends on the ports alone and the other on the flow alone. Under vmap each
        # is therefore computed once, and a population over a trajectory is one matrix product.
        return self._port_factor(ports) @ self.flow_factor(mach, alpha, beta)

    def error_shapes(
        self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
    ) -> Float[Array, "port shape"]:
        return self._port_factor(ports) @ self.shape_factors(mach, alpha, beta)

    def shape_factors(
        self, mach: Scalar, alpha: Scalar, beta: Scalar
    ) -> Float[Array, "term shape"]:
        def factor(coefficients: Any) -> Array:
            return replace(self, coefficients=coefficients).flow_factor(mach, alpha, beta)

        return jax.vmap(factor, out_axes=1)(self.shape_coefficients)

    def _port_factor(self, ports: Ports) -> Float[Array, "port term"]:
        t, clock = port_terms(ports, self.forebody.radius, self.coefficients.shape[-1])
        return (clock[:, :, None] * self.bases[2](t)[:, None, :]).reshape(len(ports), -1)

    def flow_factor(self, mach: Scalar, alpha: Scalar, beta: Scalar) -> Float[Array, " term"]:
        _, v, w = flow_direction(alpha, beta)
        s = jnp.sqrt(v * v + w * w + ANGLE_SOFTENING**2)
        # A filter's iterate may stray below the table; holding it keeps the cubics in bounds.
        held = jnp.where(mach < self.machs[0], self.machs[0], jnp.minimum(mach, self.machs[-1]))
        at_mach = jnp.tensordot(self.bases[0](jnp.log(held)), self.coefficients, 1)
        radial = jnp.tensordot(self.bases[1](s), at_mach, 1).T
        clock = harmonics(w / s, v / s, len(radial))
        return (clock[:, None] * jnp.concatenate([radial, radial[1:]])).ravel()

    def check(self, mach: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> None:
        mach, total = np.ravel(mach), np.ravel(total_alpha(alpha, beta))
        low, high = self.alpha_range
        too_slow = ~(mach >= self.machs[0] - 1e-9)
        outside = too_slow | ~((total >= low - 1e-9) & (total <= high + 1e-9))
        if not outside.any():
            return
        first = int(outside.argmax())
        if too_slow[first]:
            fault = f"Mach {mach[first]:g} is below table '{self.name}', which starts at Mach "
            fault += f"{self.machs[0]:g}"
        else:
            fault = f"a total angle of attack of {np.degrees(total[first]):.2f}° is outside table "
            fault += f"'{self.name}', which covers {np.degrees(low):g}° to {np.degrees(high):g}°"
        remedy = "Leave that condition out, or use a wider table."
        raise OutsideModelError(f"{fault}. {remedy}", first)

    def cautions(self, mach: np.ndarray) -> list[str]:
        top = self.machs[-1]
        if not np.any(
            mach > top * (_HYPERSONIC_REACH if top >= _HYPERSONIC else _SUPERSONIC_REACH)
        ):
            return list(self.doubts)
        return [
            *self.doubts,
            f"Table '{self.name}' ends at Mach {top:g}, so its last values are used up to Mach "
            f"{np.nanmax(mach):.3g}. Cp still changes there, and no σ includes that. Make a table "
            "that covers the entry with `fadsopt table generate`.",
        ]

    def on(self, forebody: Forebody) -> "CpTable":
        """This table on a vehicle of its shape, at any scale; `InputError` for another shape."""
        if not same_shape(self.forebody, forebody):
            shape = "the profile that is stored in it"
            if isinstance(self.forebody, SphereCone):
                shape = ", ".join(f"{k} = {v:g}" for k, v in self.forebody.dimensions().items())
            raise InputError(
                f"table '{self.name}' is for another shape: {shape}. Give those proportions, or "
                "make a table for this vehicle with `fadsopt table generate` or `fadsopt table "
                "import`."
            )
        return replace(self, forebody=forebody)
