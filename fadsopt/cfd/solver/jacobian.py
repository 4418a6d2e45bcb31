"""The Jacobian of the discrete equations, and the solution of its linear systems.

The unknowns are numbered ring by ring from the nose, a ring being every cell and shock height
at one place along the meridian. A ring's equations reach two rings each way, so the matrix is
block pentadiagonal.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from .euler import Flow
from .grid import Grid

_STEP = 1e-7


def flatten(flow: Flow) -> np.ndarray:
    """The unknowns as one vector, ring by ring."""
    rings = flow.log_height.shape[-1]
    return np.concatenate([np.asarray(part).reshape(-1, rings) for part in flow]).T.ravel()


def unflatten(vector: np.ndarray, grid: Grid) -> Flow:
    """The inverse of `flatten`."""
    planes = vector.reshape(grid.meridian, -1).T.reshape(-1, grid.clock + 1, grid.meridian)
    return Flow(planes[:-1].reshape(4, grid.layers, *planes.shape[1:]), planes[-1])


class Pattern(NamedTuple):
    """Which equations each unknown enters, and groups of unknowns that share no equation."""

    entries: sparse.csr_array
    rows: np.ndarray
    groups: np.ndarray


def _band(size: int, reach: int) -> np.ndarray:
    return np.abs(np.subtract.outer(np.arange(size), np.arange(size))) <= reach


def _colour(entries: sparse.csr_array) -> np.ndarray:
    """Greedily group columns so that no two in a group have an entry in the same row."""
    clashes = sparse.csr_array(entries.T @ entries)
    colours = np.full(entries.shape[1], -1)
    for column in range(len(colours)):
        taken = set(colours[clashes.indices[slice(*clashes.indptr[column : column + 2])]].tolist())
        colours[column] = next(c for c in range(len(colours)) if c not in taken)
    return colours


@cache
def pattern(grid: Grid) -> Pattern:
    """The stencil of `euler.evaluate`, as a sparsity pattern."""
    rings, planes, layers = grid.meridian, grid.clock + 1, grid.layers

    def kron(*factors: np.ndarray) -> sparse.csr_array:
        result = sparse.csr_array([[1.0]])
        for factor in factors:
            result = sparse.csr_array(sparse.kron(result, factor, format="csr"))
        return result

    # Links between columns of cells, indexed [ring, plane]. Near the axis they reach across it.
    near_axis = np.add.outer(np.arange(rings), np.arange(rings))
    same, opposite, around = np.eye(planes), np.eye(planes)[::-1], _band(planes, 2)
    along = kron(_band(rings, 2), same) + kron(near_axis <= 1, opposite)
    beside = _band(rings, 1)
    beside[-1, -3] = True  # the shock is extrapolated to the last ray
    by_height = along + kron(beside, around) + kron(near_axis == 0, np.ones_like(same))
    by_cell = sparse.kron(along + kron(np.eye(rings), around), np.eye(layers), format="csr")
    by_cell += kron(np.eye(rings * planes), _band(layers, 2))

    # The shock's equation has the stencil of the outermost cell, whose time step it shares.
    numbers = unflatten(np.arange(rings * planes * (4 * layers + 1)), grid)
    cell_of = np.empty(numbers.cells.size + numbers.log_height.size, int)
    cell = np.arange(rings * planes * layers).reshape(rings, planes, layers).T
    cell_of[numbers.cells], cell_of[numbers.log_height] = cell, cell[-1]
    by_height = sparse.csr_array(sparse.kron(by_height, np.ones((layers, 1)), format="csr"))
    source = cell_of.copy()
    source[numbers.log_height] = cell.size + cell[0] // layers
    entries = sparse.csr_array(
        sparse.hstack([by_cell, by_height], format="csr")[cell_of][:, source]
    )
    entries.eliminate_zeros()
    entries.sort_indices()

    colours = _colour(sparse.csr_array(by_cell))
    groups = np.empty_like(cell_of)
    groups[numbers.cells] = 4 * colours[cell] + np.arange(4)[:, None, None, None]
    groups[numbers.log_height] = 4 * (colours.max() + 1) + _colour(by_height)[cell[0] // layers]
    return Pattern(entries, np.repeat(np.arange(len(groups)), np.diff(entries.indptr)), groups)


def jacobian(
    function: Callable[[np.ndarray], np.ndarray], at: np.ndarray, value: np.ndarray, grid: Grid
) -> sparse.csr_array:
    """∂function/∂unknowns by forward differences, a group of columns at a time.

    The grouping is Curtis, Powell and Reid's (J. Inst. Math. Appl. 13, 1974). Differences reuse
    the one compiled program, where automatic derivatives would need a second and larger one.
    """
    entries, rows, groups = pattern(grid)
    changes = np.empty((groups.max() + 1, len(at)), np.float32)
    for group in range(len(changes)):
        changes[group] = (function(at + _STEP * (groups == group)) - value) / _STEP
    values = changes[groups[entries.indices], rows]
    return sparse.csr_array((values, entries.indices, entries.indptr), entries.shape)


class Factors:
    """The block LU factors of a block-pentadiagonal matrix, in single precision.

    Rounding in them slows Newton's method a little, and does not touch what it converges to.
    Rows are exchanged only within a block. A singular block gives solutions that are not finite.
    """

    def __init__(self, matrix: sparse.csr_array, rings: int) -> None:
        size = matrix.shape[0] // rings
        self._inverse: list[np.ndarray] = []  # of each diagonal block, after elimination
        self._lower: list[np.ndarray] = []  # the block before the diagonal, likewise
        self._upper: list[np.ndarray] = []  # the block after it, times the inverse
        self._far_lower: list[sparse.csr_array] = []  # the outermost blocks stay sparse
        self._far_upper: list[sparse.csr_array] = []
        far: list[np.ndarray] = []  # the last two outermost upper blocks, times their inverses
        for ring in range(rings):
            rows = matrix[ring * size : (ring + 1) * size]
            strip = sparse.csr_array(
                (rows.data, rows.indices - (ring - 2) * size, rows.indptr), (size, 5 * size)
            )
            far_lower, far_upper = strip[:, :size], strip[:, 4 * size :]
            lower, diagonal, upper = (
                strip[:, k * size : (k + 1) * size].toarray() for k in (1, 2, 3)
            )
            if ring >= 2:
                lower -= far_lower @ self._upper[-2]
                diagonal -= far_lower @ far[-2]
            if ring >= 1:
                diagonal -= lower @ self._upper[-1]
                upper -= lower @ far[-1]
            inverse = _invert(diagonal)
            far = [*far[-1:], np.ascontiguousarray((far_upper.T @ inverse.T).T)]
            self._inverse.append(inverse)
            self._lower.append(lower)
            self._upper.append(inverse @ upper)
            self._far_lower.append(far_lower)
            self._far_upper.append(far_upper)

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The x for which matrix @ x = right."""
        rings = len(self._inverse)
        # Two rings of zeros stand beyond the last, and by wrapping round, before the first.
        x = np.pad(right.reshape(rings, -1).astype(np.float32), ((0, 2), (0, 0)))
        for i in range(rings):
            known = self._lower[i] @ x[i - 1] + self._far_lower[i] @ x[i - 2]
            x[i] = self._inverse[i] @ (x[i] - known)
        for i in reversed(range(rings)):
            x[i] -= self._upper[i] @ x[i + 1] + self._inverse[i] @ (self._far_upper[i] @ x[i + 2])
        return x[:rings].ravel().astype(float)


def _invert(block: np.ndarray) -> np.ndarray:
    factors, pivots, singular = lapack.sgetrf(block)
    if singular:
        return np.full_like(block, np.nan)
    return np.asarray(lapack.sgetri(factors, pivots, lwork=64 * len(block), overwrite_lu=True)[0])
