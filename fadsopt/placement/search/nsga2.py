"""NSGA-II in pymoo (Deb et al. 2002), a few generations at a time."""

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.config import Config
from pymoo.core.problem import Problem
from pymoo.core.termination import NoTermination

from .archive import Designs
from .cost import CostFunction
from .space import DesignSpace

Config.warnings["not_compiled"] = False  # pymoo would print it on stdout

# Nearly singular layouts are excellent in one cost and huge in another, so nothing dominates them
# and crowding distance prefers them. Charging each log cost this share of the others lets a
# balanced layout dominate them (α-domination, Ikeda et al. 2001).
_CROSS_CHARGE = 0.1


def evolve(
    cost: CostFunction,
    space: DesignSpace,
    chosen: np.ndarray,
    population: np.ndarray,
    generations: int,
    seed: int,
    *,
    plain: bool,
) -> tuple[np.ndarray, Designs]:
    """Breed from a population. Returns the next one, and the designs worth keeping.

    A generation depends on the population and the seed alone, so a run can stop between calls.
    `plain` is the thesis's method: stock operators, the limits as a constraint, and only the
    survivors kept. Otherwise children are repaired and put in canonical order, trade-offs are
    bounded, and every design tried is returned.
    """
    reach = space.limits.max_radius
    problem = Problem(
        n_var=2 * space.free, n_obj=int(chosen.sum()), n_ieq_constr=1, xl=-reach, xu=reach
    )
    genes = population.reshape(len(population), -1)
    algorithm = NSGA2(pop_size=len(population), sampling=genes, eliminate_duplicates=plain)
    algorithm.setup(problem, termination=NoTermination(), seed=seed)
    tried = Designs(population[:0], np.zeros((0, len(chosen))))
    for _ in range(generations + 1):  # the first pass only ranks the parents
        children = algorithm.ask()
        if children is None:
            break
        layouts = children.get("X").reshape(len(children), space.free, 2)
        if plain:
            layouts = space.expressed(layouts)
        else:
            layouts = space.canonical(space.repair(layouts, sweeps=8))
            children.set("X", layouts.reshape(len(children), -1))
        costs, violation = cost.costs(space.whole(layouts)), space.violation(layouts)
        tried += Designs.sound(layouts, costs, violation)
        # One value that is not finite would collapse pymoo's front, so a blind layout is
        # infeasible instead.
        blind = ~np.isfinite(costs).all(axis=1)
        fitness = np.where(blind[:, None], 1e30, costs[:, chosen])
        if not plain:
            fitness = np.log(fitness) + _CROSS_CHARGE * np.log(fitness).sum(axis=1, keepdims=True)
        children.set("F", fitness, "G", (violation + blind)[:, None], "costs", costs)
        algorithm.tell(infills=children)

    survivors = algorithm.pop.get("X").reshape(-1, space.free, 2)
    if plain:
        layouts = space.expressed(survivors)
        tried = Designs.sound(layouts, algorithm.pop.get("costs"), space.violation(layouts))
    return np.resize(survivors, population.shape), tried
