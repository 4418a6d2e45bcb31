"""What every Cp table has: its Mach numbers, its error shapes and its limits.

Cp is a factor that depends on the port alone, times one that depends on the flow alone. An error
shape is a series of the same form. It says how Cp would change all over the surface and the flight
if one thing that the table assumes were wrong by 1σ.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.errors import InputError
from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody, Ports, matching_scale
from fadsopt.physics.pressure.model import (
    DerivativesOfPorts,
    Envelope,
    Flows,
    OutsideModelError,
    Scalar,
    by_flow,
)
from fadsopt.runtime import in_batches, pytree, quick_jit, static

from .machs import MachAxis

# Cp changes little with Mach number in hypersonic flow, so a table is good further beyond its top.
_HYPERSONIC, _HYPERSONIC_REACH, _SUPERSONIC_REACH = 10.0, 1.5, 1.1
_FLOW_BATCH = 20


@pytree
class CpTable:
    """A fitted table. Above its top Mach number it is held; the slope in Mach is 0 there.

    `doubts` are sentences on what is known to be amiss with it, such as its gas. `areas` are where
    on the surface it holds.
    """

    forebody: Forebody
    mach_axis: MachAxis
    coefficients: np.ndarray
    shape_coefficients: np.ndarray
    shape_names: tuple[str, ...] = static(default=(), kw_only=True)
    name: str = static(default="table", kw_only=True)
    doubts: tuple[str, ...] = static(default=(), kw_only=True)
    areas: tuple[Area, ...] = static(default=(), kw_only=True)
    tap_error: float = static(default=0.0, kw_only=True)

    @property
    def has_slopes(self) -> bool:
        raise NotImplementedError

    @property
    def _angles(self) -> dict[str, Any]:
        """Its `Envelope`'s."""
        raise NotImplementedError

    def at_flows(self, flows: Flows) -> DerivativesOfPorts:
        raise NotImplementedError

    def cp(self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports) -> Float[Array, " port"]:
        raise NotImplementedError

    def flow_factor(self, mach: Scalar, alpha: Scalar, beta: Scalar) -> Float[Array, " term"]:
        raise NotImplementedError

    def _resized(self, factor: float) -> Self:
        """With every length of its series times the factor."""
        raise NotImplementedError

    def _angle_fault(self, alpha: float, beta: float) -> str:
        """For angles that it does not cover."""
        raise NotImplementedError

    @property
    def machs(self) -> np.ndarray:
        return self.mach_axis.machs

    @property
    def envelope(self) -> Envelope:
        axis = self.mach_axis
        lowest, machs = float(axis.limits[0, 0]), np.asarray(self.machs)
        # Cp changes too fast near Mach 1 for a subsonic table to be held there.
        top = min(_SUPERSONIC_REACH * machs[-1], 1) if axis.subsonic and machs[-1] < 1 else np.inf
        return Envelope(lowest, machs=machs, gap=axis.gap, highest_mach=top, **self._angles)

    def with_shapes(self, shapes: Mapping[str, np.ndarray]) -> Self:
        """The table with these error shapes too, each given by coefficients like its own."""
        stacked = np.concatenate([self.shape_coefficients, *(c[None] for c in shapes.values())])
        return replace(self, shape_coefficients=stacked, shape_names=(*self.shape_names, *shapes))

    def with_shapes_scaled(self, factor: float) -> Self:
        """At 0 the shapes are dropped, so that nothing spends time on them."""
        kept = slice(None if factor else 0)
        scaled = factor * self.shape_coefficients[kept]
        names, tap_error = self.shape_names[kept], factor * self.tap_error
        return replace(self, shape_coefficients=scaled, shape_names=names, tap_error=tap_error)

    def shape(self, name: str) -> Self:
        """A table whose Cp is the named error shape."""
        return replace(self, coefficients=self.shape_coefficients[self.shape_names.index(name)])

    def error_shapes(
        self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
    ) -> Float[Array, "port shape"]:
        def change(coefficients: Any) -> Array:
            return replace(self, coefficients=coefficients).cp(mach, alpha, beta, ports)

        return jax.vmap(change, out_axes=1)(self.shape_coefficients)

    def flow_factors(self, flows: Flows) -> Float[np.ndarray, "term column sample"]:
        """The flow's factor in each column of `Derivatives`."""
        found = in_batches(partial(_flow_factors, self), _FLOW_BATCH, np.asarray(flows).T)
        return np.asarray(found.transpose(1, 2, 0))

    def check(self, mach: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> None:
        mach, alpha, beta = map(np.ravel, np.broadcast_arrays(mach, alpha, beta))
        envelope = self.envelope
        too_slow = ~(mach >= envelope.lowest_mach - 1e-9)
        too_fast = (mach > envelope.highest_mach) | envelope.in_gap(mach)
        outside = too_slow | too_fast | ~envelope.has_angles(alpha, beta)
        if not outside.any():
            return
        first = int(outside.argmax())
        if too_slow[first]:
            fault = f"Mach {mach[first]:g} is below table '{self.name}', which starts at Mach "
            fault += f"{self.machs[0]:g}"
        elif too_fast[first]:
            has = "has nothing from Mach {:g} to {:g}".format(*envelope.gap)
            fault = f"Mach {mach[first]:.4g} is outside table '{self.name}', which "
            fault += has if any(envelope.gap) else f"ends at Mach {self.machs[-1]:g}"
        else:
            fault = self._angle_fault(alpha[first], beta[first])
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

    def on(self, forebody: Forebody) -> Self:
        """This table on a vehicle of its shape, at any scale; `InputError` for another shape."""
        if not (factor := matching_scale(self.forebody, forebody)):
            raise InputError(
                f"table '{self.name}' is for another shape: {self.forebody.in_words}. Give those "
                "proportions, or make a table for this vehicle with `fadsopt table generate` or "
                "`fadsopt table import`."
            )
        areas = tuple(area.scaled(factor) for area in self.areas)
        return replace(self._resized(factor), forebody=forebody, areas=areas)


@quick_jit
def _flow_factors(table: CpTable, flows: Array) -> Float[Array, "sample term column"]:
    def at(flow: Any) -> Array:
        def of_shape(coefficients: Any) -> Array:
            return replace(table, coefficients=coefficients).flow_factor(*flow)

        shapes = jax.vmap(of_shape, out_axes=1)(table.shape_coefficients)
        return jnp.hstack([by_flow(table.flow_factor, flow), shapes])

    return jax.vmap(at)(flows)
