"""From the relaxation's mixture of layouts to whole layouts, which start the search."""

import numpy as np

from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.search.space import DesignSpace

from .certificate import lower_bound, survey
from .relaxation import Relaxation


def _roundings(relaxation: Relaxation, count: int, rng: np.random.Generator) -> np.ndarray:
    """Whole layouts that follow the relaxed design, by systematic sampling round the clock."""
    layouts = np.zeros((count, relaxation.space.free, 2))
    for group in relaxation.space.groups.values():
        points = relaxation.layouts[:, group].reshape(-1, 2)
        order = np.argsort(np.arctan2(*points.T))
        mass = np.cumsum(np.repeat(relaxation.mixture, len(group))[order])
        marks = np.arange(len(group)) + rng.random((count, 1))
        marks += rng.normal(0, 0.3, marks.shape)
        picks = np.searchsorted(mass / mass[-1], marks / len(group) % 1)
        layouts[:, group] = points[rng.permuted(order[picks], axis=1)]
    return layouts


def relax(
    cost: CramerRaoCost,
    rough: CramerRaoCost,
    space: DesignSpace,
    chosen: np.ndarray,
    count: int,
    rng: np.random.Generator,
    *,
    certify: bool,
) -> tuple[np.ndarray, float] | None:
    """Given its first four arguments, this is the search's `Relax`.

    The `rough` cost only finds a mixture to start from. The bound is for `cost` itself.
    """
    relaxation = Relaxation(rough, space, chosen / chosen.sum())
    if not (tangent := survey(relaxation)):
        return None
    layouts = _roundings(relaxation, count, rng)
    if certify and rough is not cost:
        surveyed, relaxation = relaxation, Relaxation(cost, space, chosen / chosen.sum())
        tangent = relaxation.adopt(surveyed)
    return layouts, lower_bound(relaxation, tangent) if certify else np.nan
