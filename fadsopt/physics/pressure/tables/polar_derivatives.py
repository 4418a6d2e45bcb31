"""A table's Cp and its derivatives at fixed flight conditions, as cubics in radius."""

from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Forebody, Ports, along_surface
from fadsopt.physics.pressure.model import PORT_BATCH, Derivatives
from fadsopt.physics.splines import Basis
from fadsopt.runtime import ONE_THREAD, in_batches, jit_with

from .harmonics import port_terms, softened_radius


@jit_with(ONE_THREAD, static_argnums=[1])
def _port_factors(
    radius: float, orders: int, ports: Ports, starts: Array
) -> tuple[Float[Array, "port term"], Float[Array, "port 2 term"]]:
    """Each harmonic times each power of t − start, and the slopes of those by y and z."""

    def terms(shift: Array) -> Array:
        t, clock = port_terms(ports + shift[None], radius, orders)
        offset = t - starts
        powers = jnp.stack([jnp.ones_like(t), offset, offset**2, offset**3], axis=1)
        return (clock[:, :, None] * powers[:, None]).reshape(len(ports), -1)

    along = partial(jax.jvp, terms, (jnp.zeros(2),))
    return jax.vmap(along, out_axes=(None, 1))((jnp.eye(2),))


@dataclass(frozen=True, eq=False)
class PolarDerivatives:
    """A table reduced once to a cubic in radius for each sample, harmonic and interval.

    It gives what `ModelDerivatives` would, to rounding, from a fifth of the multiplications: one
    matrix product for the ports of each interval. Any number of samples needs no new compilation.
    """

    forebody: Forebody
    radius: float
    breaks: np.ndarray
    cubics: Float[np.ndarray, "interval term column*sample"]
    samples: int
    orders: int

    @classmethod
    def of(
        cls, forebody: Forebody, radius: float, basis: Basis, factors: np.ndarray
    ) -> "PolarDerivatives":
        """From a table's radial basis and its `flow_factors`."""
        functions = basis.cubics.shape[-1]
        harmonics = len(factors) // functions
        cubics = np.matmul(basis.cubics[:, None], factors.reshape(harmonics, functions, -1))
        cubics = cubics.reshape(len(cubics), -1, cubics.shape[-1])
        return cls(forebody, radius, basis.breaks, cubics, factors.shape[-1], (harmonics + 1) // 2)

    def __call__(self, ports: Ports) -> Derivatives:
        """The ports are sorted by interval, so that each product takes a plain slice of them."""
        ports, samples = np.asarray(ports), self.samples
        t = softened_radius(*(ports / self.radius).T, xp=np)
        interval = np.searchsorted(self.breaks[1:-1], t, side="right").astype(np.int16)
        order = np.argsort(interval, kind="stable")
        columns = np.empty((len(ports), self.cubics.shape[-1]))
        slopes = np.empty((len(ports), 2, samples))
        for first in range(0, len(ports), PORT_BATCH):
            batch = slice(first, first + PORT_BATCH)
            self._fill(ports[order[batch]], interval[order[batch]], columns[batch], slopes[batch])
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        # Callers work on whole columns, so each is made contiguous as the order is restored.
        by_column = columns.reshape(len(ports), -1, samples).swapaxes(0, 1).take(places, axis=1)
        slopes = along_surface(self.forebody, ports[order], slopes, np)
        by_y, by_z = slopes.swapaxes(0, 1).take(places, axis=1)
        return by_column.swapaxes(0, 1), by_y, by_z

    def _fill(
        self, ports: np.ndarray, interval: np.ndarray, columns: np.ndarray, slopes: np.ndarray
    ) -> None:
        program = partial(_port_factors, self.radius, self.orders)
        values, by_position = in_batches(program, PORT_BATCH, ports, self.breaks[interval])
        ends = np.searchsorted(interval, np.arange(len(self.cubics) + 1)).tolist()
        for cubics, (start, stop) in zip(self.cubics, pairwise(ends), strict=True):
            if start < stop:
                np.matmul(values[start:stop], cubics, out=columns[start:stop])
                np.matmul(
                    by_position[start:stop].reshape(-1, len(cubics)),
                    cubics[:, : self.samples],
                    out=slopes[start:stop].reshape(-1, self.samples),
                )
