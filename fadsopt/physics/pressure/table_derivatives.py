"""A table's Cp and its derivatives at fixed flight conditions, as cubics in radius."""

from functools import partial, reduce
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Ports
from fadsopt.runtime import pytree, static

from .harmonics import port_terms
from .model import Derivatives, Flows, by_flow

if TYPE_CHECKING:
    from .table import CpTable


@jax.jit
def _flow_factors(table: "CpTable", flow: Flows) -> Float[Array, "term column sample"]:
    def at(flow: Any) -> Array:
        return jnp.hstack([by_flow(table.flow_factor, flow), table.shape_factors(*flow)])

    return jax.vmap(at, 1, 2)(flow)


@pytree
class TableDerivatives:
    """A table reduced once to a cubic in radius for each sample, harmonic and interval.

    It gives what `ModelDerivatives` would, to rounding, from a fifth of the multiplications. Call
    it on its own: inside a larger program XLA breaks up its loops, and they run far slower.
    """

    radius: float
    breaks: np.ndarray
    cubics: tuple[Float[np.ndarray, "term interval column"], ...]
    orders: int = static()

    @classmethod
    def of(cls, table: "CpTable", flow: Flows) -> "TableDerivatives":
        basis, (*_, functions, orders) = table.bases[2], table.coefficients.shape
        factors = np.reshape(_flow_factors(table, flow), (2 * orders - 1, functions, -1))
        cubics = np.matmul(basis.cubics.transpose(1, 0, 2), factors[:, None])
        cubics = cubics.reshape(-1, *cubics.shape[2:])
        # Each slope gets its own copy of Cp's columns: XLA would store a lookup that they shared.
        copies = [cubics[..., : flow.shape[1]].copy() for _ in range(2)]
        return cls(table.forebody.radius, basis.breaks, (cubics, *copies), orders)

    @jax.jit
    def __call__(self, ports: Ports) -> Derivatives:
        def terms(shift: Array) -> tuple[Array, tuple[Array, Array]]:
            t, clock = port_terms(ports + shift[None], self.radius, self.orders)
            interval = jnp.sum(t[:, None] >= self.breaks[1:-1], axis=1, dtype=jnp.int32)
            offset = t - self.breaks[interval]
            powers = jnp.stack([jnp.ones_like(t), offset, offset**2, offset**3], axis=1)
            found = (clock[:, :, None] * powers[:, None]).reshape(len(ports), -1)
            return found, (found, interval)

        slopes, (values, interval) = jax.jacfwd(terms, has_aux=True)(jnp.zeros(2))
        columns, by_y, by_z = (
            _weighted_rows(weights, cubics, interval)
            for weights, cubics in zip(
                (values, *jnp.unstack(slopes, axis=2)), self.cubics, strict=True
            )
        )
        return columns.reshape(len(ports), -1, by_y.shape[1]), by_y, by_z


def _weighted_rows(weights: Array, tables: Any, row: Array) -> Array:
    """Σⱼ weights[:, j] · tables[j][row]. Term by term, it compiles to one vector loop."""
    numbers = jax.lax.GatherDimensionNumbers((1,), (0,), (0,))
    lookup = partial(
        jax.lax.gather,
        start_indices=row[:, None],
        dimension_numbers=numbers,
        slice_sizes=(1, tables.shape[2]),
        mode="promise_in_bounds",
    )
    pairs = zip(jnp.split(weights, len(tables), axis=1), jnp.unstack(tables), strict=True)
    return reduce(jax.lax.add, (jax.lax.mul(weight, lookup(table)) for weight, table in pairs))
