"""Spline bases that SciPy builds and JAX evaluates."""

from math import comb, factorial, perm
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy.interpolate import BSpline, CubicSpline
from scipy.linalg import solveh_banded
from scipy.sparse import csr_array, kron

from fadsopt.runtime import pytree

_WIDENING = 0.15  # of an interval, from one to the next


@pytree
class Basis:
    """Functions that are each a cubic between neighbouring breaks; the end cubics extend."""

    breaks: Float[np.ndarray, " interval+1"]
    cubics: Float[np.ndarray, "interval 4 function"]

    @classmethod
    def bspline(cls, knots: np.ndarray) -> "Basis":
        """The B-splines on a clamped knot vector, whose repeated ends give the degree."""
        breaks = np.unique(knots)
        degree = int(np.sum(knots == knots[0])) - 1
        spline = BSpline(knots, np.eye(len(knots) - degree - 1), degree)
        taylor = [spline(breaks[:-1], order) / factorial(order) for order in range(degree + 1)]
        # Asked for a derivative above its degree, SciPy 1.15 corrupts the heap.
        taylor += [np.zeros_like(taylor[0])] * (3 - degree)
        return cls(breaks, np.stack(taylor, axis=1))

    @classmethod
    def cardinal(cls, nodes: np.ndarray, level: bool = True) -> "Basis":
        """Cubic splines that are 1 at one node and 0 at the rest, perhaps `level` at the last."""
        if len(nodes) == 1:
            return cls(nodes[0] + np.arange(2.0), np.eye(4)[None, :, :1])
        ends = ("natural", (1, np.zeros(len(nodes)))) if level else "not-a-knot"
        spline = CubicSpline(nodes, np.eye(len(nodes)), bc_type=ends)
        return cls(nodes, spline.c[::-1].transpose(1, 0, 2))

    def __len__(self) -> int:
        return int(self.cubics.shape[2])

    def __call__(self, x: Float[Array, "*batch"]) -> Float[Array, "*batch function"]:
        interval = jnp.searchsorted(self.breaks[1:-1], x, side="right", method="compare_all")
        offset = (x - jnp.asarray(self.breaks).at[interval].get(mode="clip"))[..., None]
        cubic = jnp.asarray(self.cubics).at[interval].get(mode="clip")
        value = cubic[..., 3, :]
        for power in (2, 1, 0):
            value = value * offset + cubic[..., power, :]
        return value


@pytree
class LocalBasis:
    """The cubic B-splines on `breaks`, kept as the four that are not zero in each interval."""

    breaks: Float[np.ndarray, " interval+1"]
    cubics: Float[np.ndarray, "interval 4 4"]

    @classmethod
    def on(cls, breaks: np.ndarray) -> "LocalBasis":
        cubics = Basis.bspline(np.pad(breaks, 3, "edge")).cubics
        return cls(breaks, np.stack([each[:, k : k + 4] for k, each in enumerate(cubics)]))

    def __len__(self) -> int:
        return len(self.breaks) + 2

    def __call__(self, x: Any, orders: tuple[int, ...] = (0, 1), xp: Any = np) -> tuple[Any, list]:
        """The four functions at each x, and their derivatives of those orders. x is clipped."""
        breaks, cubics = xp.asarray(self.breaks), xp.asarray(self.cubics)
        x = xp.clip(x, breaks[0], breaks[-1])
        quick = {} if xp is np else {"method": "compare_all"}
        interval = xp.searchsorted(breaks[1:-1], x, side="right", **quick)
        offset, cubic = (x - breaks[interval])[:, None], cubics[interval]
        values = [0] * len(orders)
        for k, order in enumerate(orders):
            for power in range(3, order - 1, -1):
                values[k] = values[k] * offset + perm(power, order) * cubic[:, power]
        return interval[:, None] + np.arange(4), values

    def gram(self, order: int) -> csr_array:
        """The integrals of the products of their derivatives of that order."""
        nodes, weights = np.polynomial.legendre.leggauss(4)
        halves = np.diff(self.breaks)[:, None] / 2
        columns, (values,) = self((self.breaks[:-1, None] + halves * (1 + nodes)).ravel(), (order,))
        rows = _sparse(columns, values * np.sqrt(halves * weights).reshape(-1, 1), len(self))
        return rows.T @ rows


def _sparse(columns: np.ndarray, values: np.ndarray, width: int) -> csr_array:
    starts = np.arange(0, columns.size + 1, columns.shape[1])
    return csr_array((values.ravel(), columns.ravel(), starts), (len(columns), width))


@pytree
class Bicubic:
    """Products of B-splines in y and in z. Sixteen of them are not zero at any point."""

    along_y: LocalBasis
    along_z: LocalBasis

    @classmethod
    def on(cls, y: np.ndarray, z: np.ndarray) -> "Bicubic":
        return cls(LocalBasis.on(y), LocalBasis.on(z))

    def __len__(self) -> int:
        return len(self.along_y) * len(self.along_z)

    @property
    def breaks(self) -> tuple[np.ndarray, np.ndarray]:
        return self.along_y.breaks, self.along_z.breaks

    def _factors(self, ports: Any, xp: Any) -> tuple[Any, Any, Any]:
        """The sixteen functions at each port, and their factors in y and z with their slopes."""
        (i, by_y), (j, by_z) = self.along_y(ports[:, 0], xp=xp), self.along_z(ports[:, 1], xp=xp)
        return i[:, :, None] * len(self.along_z) + j[:, None], by_y, by_z

    def __call__(self, ports: Any, xp: Any = np) -> tuple[Any, Any]:
        """The sixteen functions at each port, and their values."""
        terms, (y, _), (z, _) = self._factors(ports, xp)
        return terms.reshape(-1, 16), (y[:, :, None] * z[:, None]).reshape(-1, 16)

    def matrix(self, ports: Any) -> csr_array:
        """A row for each port, and a column for each function."""
        return _sparse(*self(np.asarray(ports)), len(self))

    def matrices(self, ports: np.ndarray) -> list[csr_array]:
        """`matrix`, and its slopes by y and by z."""
        terms, (y, dy), (z, dz) = self._factors(ports, np)
        products = (a[:, :, None] * b[:, None] for a, b in ((y, z), (dy, z), (y, dz)))
        return [_sparse(terms.reshape(-1, 16), each, len(self)) for each in products]

    def with_slopes(self, coefficients: Any, ports: Any, xp: Any = np) -> tuple[Any, Any, Any]:
        """The sum of the functions times these coefficients, and its slopes by y and by z."""
        terms, (y, dy), (z, dz) = self._factors(ports, xp)
        patch = xp.asarray(coefficients)[terms]
        level, rising = (xp.einsum("pij,pj->pi", patch, each) for each in (z, dz))
        return (y * level).sum(-1), (dy * level).sum(-1), (y * rising).sum(-1)

    def roughness(self, steps: np.ndarray) -> csr_array:
        """The integral of the squared third derivatives, with y and z in units of `steps`.

        A trace of the first derivatives keeps a fit from running away where it has no data.
        """
        y, z = (
            [basis.gram(order) * step ** (2 * order - 1) for order in range(4)]
            for basis, step in zip((self.along_y, self.along_z), steps, strict=True)
        )
        third = sum(comb(3, k) * kron(y[k], z[3 - k], "csr") for k in range(4))
        return third + 1e-9 * (kron(y[1], z[0], "csr") + kron(y[0], z[1], "csr"))

    def solve(self, matrix: csr_array, right: np.ndarray) -> np.ndarray:
        """For a positive definite matrix that joins only functions which overlap."""
        entries = matrix.tocoo()
        lower = entries.row >= entries.col
        bands = np.zeros((3 * len(self.along_z) + 4, len(self)), order="F")
        bands[(entries.row - entries.col)[lower], entries.col[lower]] = entries.data[lower]
        bands[0] *= 1 + 1e-13
        return np.asarray(solveh_banded(bands, right, overwrite_ab=True, lower=True))

    def moved(self, factor: float, shift: Any = (0.0, 0.0)) -> "Bicubic":
        y, z = (factor * breaks + by for breaks, by in zip(self.breaks, shift, strict=True))
        return Bicubic.on(y, z)


def crowded_breaks(low: float, high: float, step: float, finest: float) -> np.ndarray:
    """Breaks that are `step` apart, and closer towards 0, where they are that share of it."""
    x = np.linspace(low, high, 4001)
    spacing = np.minimum(finest * step + _WIDENING * np.abs(x[1:] + x[:-1]) / 2, step)
    count = np.r_[0, np.cumsum(np.diff(x) / spacing)]
    return np.interp(np.linspace(0, count[-1], max(round(count[-1]), 1) + 1), count, x)
