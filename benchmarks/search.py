"""The default `fadsopt optimize` beside the thesis's protocol on stock pymoo (Dutta Sec. 5.4.4).

Both use the same objective. Ours is timed as a whole process, with its figures and report; the
protocol is timed from its first generation, already imported and compiled.
"""

import tempfile
import time
from pathlib import Path

import moocore
import numpy as np
from common import command
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import fadsopt
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.objectives.cramer_rao.evaluation import in_column_units

PORTS, POPULATION, GENERATIONS, RESTARTS = 7, 128, 500, 10
REFERENCE = Path(__file__).parents[1] / "tests" / "samples" / "crlb-reference"


class Placement(Problem):
    def __init__(self, case):
        self.limits = case.limits
        self.objective = CramerRaoCost.of(case, case.classes(PORTS))
        self.objective.costs(np.zeros((POPULATION, PORTS, 2)))
        reach = case.limits.max_radius
        super().__init__(n_var=2 * PORTS, n_obj=3, n_ieq_constr=2, xl=-reach, xu=reach)

    def _evaluate(self, x, out):
        layouts, (a, b) = x.reshape(-1, PORTS, 2), np.triu_indices(PORTS, 1)
        closest = np.linalg.norm(layouts[:, a] - layouts[:, b], axis=-1).min(axis=1)
        farthest = np.linalg.norm(layouts, axis=-1).max(axis=1)
        out["F"] = np.minimum(self.objective.costs(layouts), 1e9)
        out["G"] = np.column_stack(
            [self.limits.min_spacing - closest, farthest - self.limits.max_radius]
        )


def both(name):
    """Our runs go between the protocol's restarts, so a slow spell of the machine meets both."""
    problem, fronts, seconds, runs = Placement(fadsopt.load_case(name)), [], 0.0, []
    for seed in range(RESTARTS):
        began = time.perf_counter()
        fronts.append(minimize(problem, NSGA2(POPULATION), ("n_gen", GENERATIONS), seed=seed).F)
        seconds += time.perf_counter() - began
        if seed % 3 == 1:
            with tempfile.TemporaryDirectory() as folder:
                line = "optimize", name, "--out", Path(folder, "out")
                runs.append([command(*line, cache=folder) for _ in range(2)])
                ours = fadsopt.load_result(Path(folder, "out"))
    cold, warm = (sorted(kind, key=lambda run: run.seconds)[1] for kind in zip(*runs, strict=True))
    return moocore.filter_dominated(np.vstack(fronts)), seconds, ours, cold, warm


for label, name in (("reference case", REFERENCE), ("built-in msl case", "msl")):
    case = fadsopt.load_case(name)
    costs, seconds, ours, cold, warm = both(name)
    fronts = ours.front.objectives, in_column_units(case, costs)
    # Each σ over its best value on either front, with the reference point at (2, 2, 2).
    best = np.vstack(fronts).min(axis=0)
    volume, theirs = (moocore.hypervolume(front / best, ref=[2, 2, 2]) for front in fronts)
    gaps = 100 * (np.array([ours.score, costs.mean(axis=1).min()]) / ours.lower_bound - 1)
    print(f"{label}:")
    print(
        f"  above the bound: {gaps[0]:.2f}%; the protocol {gaps[1]:.2f}% "
        "(target: 1%, or 5% for msl)"
    )
    print(
        f"  hypervolume: {volume:.3f} against {theirs:.3f}, "
        f"{volume / theirs:.3f} times (target: 1.5)"
    )
    for kind, run, target in (("cold", cold, 5), ("warm", warm, 10)):
        print(
            f"  {kind}: {run.seconds:.1f} s against {seconds:.0f} s, {seconds / run.seconds:.1f} "
            f"times faster (target: {target}), in {run.gigabytes:.2f} GB (target: under 1.5)"
        )
