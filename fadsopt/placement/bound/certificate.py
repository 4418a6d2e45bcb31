"""A lower bound on the score of every feasible layout, between candidate positions too.

`relaxation` reduces it to an upper bound on the summed gain of the free ports. Here the shield is
cut into square cells, each with a ceiling on the gain inside it, and cells that could matter are
split until their ceilings are tight. A ceiling is the largest of nine samples plus an allowance
from their second differences: numerical, not interval arithmetic.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fadsopt.placement.region.limits import Limits
from fadsopt.placement.search.sites import SiteSpace
from fadsopt.placement.search.space import DesignSpace

from .relaxation import Relaxation, Tangent, pack

_CELLS_ACROSS = 48
_LEVELS = 7
_MOST_SPLITS = 400  # cells at each level
_STENCIL = np.stack(np.meshgrid([-0.5, 0, 0.5], [-0.5, 0, 0.5], indexing="ij"), -1).reshape(9, 2)
_QUARTERS = _STENCIL[[0, 2, 6, 8]] / 2


@dataclass(frozen=True, eq=False)
class _Cells:
    """Squares that cover every place a free port may take, and the samples taken in them."""

    centres: np.ndarray
    sizes: np.ndarray
    ceilings: np.ndarray
    points: np.ndarray
    gains: np.ndarray


def _onto_shield(points: np.ndarray, space: DesignSpace) -> np.ndarray:
    """Points beyond the radius limit move onto it, so that cells on the rim sample the rim."""
    reach = space.limits.max_radius * (1 - 1e-12)
    points = points * reach / np.maximum(np.hypot(*points.T), reach)[:, None]
    # Beyond a nose's own limits its surface and its table mean nothing.
    return space.region.nearest(points) if space.limits.areas and space.region else points


def _grid(space: DesignSpace, across: int) -> tuple[np.ndarray, float]:
    size = 2 * space.limits.max_radius / across
    axis = size * (np.arange(across) + 0.5) - space.limits.max_radius
    centres = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    return centres[space.reaches(centres, size / 2**0.5)], size


def _cover(space: DesignSpace, gain: Callable[[np.ndarray], np.ndarray], count: int) -> _Cells:
    spacing = space.limits.min_spacing
    centres, size = _grid(space, _CELLS_ACROSS)
    allowance = np.full(len(centres), np.inf)
    done, points = [], space.seats.points
    gains = gain(points) if len(points) else np.zeros(0)
    for level in range(_LEVELS):
        # Neighbours share samples; on the lattice of half cells, each is evaluated once.
        lattice = np.rint((centres[:, None] / size + _STENCIL) * 2).reshape(-1, 2)
        nodes, index = np.unique(lattice @ [1, 1j], return_inverse=True)
        sampled = _onto_shield(np.column_stack([nodes.real, nodes.imag]) * size / 2, space)
        found = gain(sampled)
        values = found[index].reshape(-1, 3, 3)
        # Between samples a parabola rises by 1/8 of its second difference, and a kink by 1/2. At a
        # jump that difference never shrinks, while the true rise still halves with the cell.
        bend = sum(np.abs(np.diff(values, 2, axis=axis)).max(axis=(1, 2)) for axis in (1, 2))
        allowance = np.minimum(bend / 2, allowance / 2)
        ceilings = values.max(axis=(1, 2)) + allowance

        allowed = space.reaches(sampled)
        points, gains = np.vstack([points, sampled[allowed]]), np.append(gains, found[allowed])
        floor = (
            gains[pack(space.limits.places(points), gains, count, spacing)].min()
            if len(gains)
            else 0
        )
        astride = ~allowed[index].reshape(-1, 9).all(axis=1)
        loose = (allowance > 5e-4 * floor) | astride | (0 < spacing < 8 * size)
        wanted = np.flatnonzero((ceilings > floor) & loose & (level < _LEVELS - 1))
        split = np.zeros(len(centres), bool)
        split[wanted[np.argsort(-ceilings[wanted])[:_MOST_SPLITS]]] = True
        done.append((centres[~split], np.full(np.sum(~split), size), ceilings[~split]))

        centres = (centres[split][:, None] + size * _QUARTERS).reshape(-1, 2)
        size /= 2
        reachable = space.reaches(centres, size / 2**0.5)
        centres, allowance = centres[reachable], np.repeat(allowance[split], 4)[reachable]
        if not len(centres):
            break
    all_centres, sizes, all_ceilings = map(np.concatenate, zip(*done, strict=True))
    return _Cells(all_centres, sizes, all_ceilings, points, gains)


def _greatest_sum(cells: _Cells, count: int, spacing: float, limits: Limits) -> float:
    """An upper bound on the summed gain of `count` ports that are `spacing` apart.

    No open disc (or ball) of half the spacing holds two ports. So for any tolls μ ≥ 0 on such
    discs, the sum is at most Σμ + count · max(ceiling − the tolls of the discs that contain the
    cell). A linear programme chooses the tolls; the bound is then worked out from them, so it holds
    whatever the solver's tolerance.
    """
    plain = count * cells.ceilings.max()
    if not spacing or not len(cells.gains):
        return float(plain)
    greedy = cells.gains[pack(limits.places(cells.points), cells.gains, count, spacing)]
    if plain < 1.004 * greedy.sum():
        return float(plain)
    from scipy.optimize import linprog
    from scipy.sparse import csr_array
    from scipy.spatial import KDTree

    high = np.argsort(-cells.ceilings)[: min(np.sum(cells.ceilings > greedy.min()), 4000)]
    stencils = limits.places(cells.centres[high, None] + cells.sizes[high, None, None] * _STENCIL)
    centres = stencils[:, len(_STENCIL) // 2]
    reach = spacing / 2 - np.linalg.norm(stencils - centres[:, None], axis=-1).max(axis=1)
    discs = np.unique(np.rint(centres / (spacing / 6)) + 0.0, axis=0) * spacing / 6
    holders = KDTree(discs).query_ball_point(centres, np.maximum(reach - 1e-12, 0))
    rows = np.repeat(np.arange(len(high)), [len(found) for found in holders])
    columns = np.concatenate(holders).astype(int)
    inside = csr_array((reach[rows] > 0, (rows, columns)), (len(high), len(discs)), dtype=float)

    # The primal: ports per cell, at most 1 in a disc and `count` in all, above the greedy floor.
    from scipy.sparse import vstack

    solution = linprog(
        (greedy.min() - cells.ceilings[high]) / plain,
        A_ub=vstack([inside.T, np.ones((1, len(high)))]),
        b_ub=np.append(np.ones(len(discs)), count),
    )
    if not solution.success:
        return float(plain)
    tolls = np.maximum(-solution.ineqlin.marginals[:-1], 0) * plain
    net = cells.ceilings.copy()
    net[high] -= inside @ tolls
    return float(min(plain, tolls.sum() + count * net.max()))


def _covers(relaxation: Relaxation, tangent: Tangent) -> list[_Cells]:
    def cover(group: np.ndarray) -> _Cells:
        return _cover(relaxation.space, lambda at: relaxation.gains(at, group, tangent), len(group))

    return [cover(group) for group in relaxation.space.groups.values()]


def survey(relaxation: Relaxation) -> Tangent | None:
    """Solve the relaxation on a grid. None if the grid finds no place for a port."""
    space = relaxation.space
    points = space.seats.points
    if not isinstance(space, SiteSpace):
        grid = _onto_shield(_grid(space, 64)[0], space)
        points = np.vstack([grid[space.reaches(grid)], points])
    return relaxation.improve([points] * len(space.groups)) if len(points) else None


def _bound_on_sites(relaxation: Relaxation, tangent: Tangent) -> float:
    """Each site is a cell of no size, with its own gain as its ceiling, so this bound is exact."""
    space, greatest = relaxation.space, tangent.gain(relaxation.fixed_information)
    points, images = space.seats.points, space.seats.images
    for group in space.groups.values():
        # A site's mirror image is taken as it stands, since the two may differ by rounding.
        gains = relaxation.gains(points, group, tangent, mirrored=False)
        gains = (gains + gains[images]) / 2
        cells = _Cells(points, np.zeros(len(points)), gains, points, gains)
        spaced = _greatest_sum(cells, len(group), space.spacing, space.limits)
        greatest += min(spaced, np.sort(gains)[-len(group) :].sum())
    return tangent.bound(greatest)


def lower_bound(relaxation: Relaxation, tangent: Tangent) -> float:
    """Sharpen a surveyed relaxation off the grid, and bound the score of every feasible layout."""
    space = relaxation.space
    if isinstance(space, SiteSpace):
        return _bound_on_sites(relaxation, tangent)
    candidates = []
    for group, cells in zip(space.groups.values(), _covers(relaxation, tangent), strict=True):
        # The best sample in each small square, so that one broad peak cannot crowd out the rest.
        order = np.argsort(-cells.gains)
        squares = np.rint(cells.points[order] * 150 / space.limits.max_radius) @ [1, 1j]
        best = order[np.sort(np.unique(squares, return_index=True)[1])[:3000]]
        candidates.append(np.vstack([cells.points[best], *relaxation.layouts[:, group]]))
    tangent = relaxation.improve(candidates)
    greatest = sum(
        _greatest_sum(cells, len(group), space.limits.min_spacing, space.limits)
        for group, cells in zip(space.groups.values(), _covers(relaxation, tangent), strict=True)
    )
    return tangent.bound(greatest + tangent.gain(relaxation.fixed_information))
