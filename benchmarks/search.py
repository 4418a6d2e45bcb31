"""The default `fadsopt optimize` beside the thesis's protocol on stock pymoo (Dutta Sec. 5.4.4).

Both use the same objective. Ours is timed as a whole process, with its figures and report; the
protocol is timed from its first generation, already imported and compiled, and without
pymoo's search for duplicates, which only slows it.
"""

import tempfile
import time

import moocore
import numpy as np
from common import command, hypervolumes
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from threadpoolctl import threadpool_limits

import fadsopt
from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
from fadsopt.placement.objectives.cramer_rao.evaluation import in_column_units

PORTS, POPULATION, GENERATIONS, RESTARTS = 7, 128, 500, 10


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


case = fadsopt.load_case("msl")
problem, fronts, seconds, processor, runs = Placement(case), [], 0.0, 0.0, []
for seed in range(RESTARTS):
    began, used = time.perf_counter(), time.process_time()
    with threadpool_limits(1):
        algorithm = NSGA2(POPULATION, eliminate_duplicates=False)
        fronts.append(minimize(problem, algorithm, ("n_gen", GENERATIONS), seed=seed).F)
    seconds += time.perf_counter() - began
    processor += time.process_time() - used
    # Our runs go between the protocol's restarts, so a slow spell of the machine meets both.
    if seed % 3 == 1:
        with tempfile.TemporaryDirectory() as folder:
            runs.append(command("optimize", "--out", folder))
            ours = fadsopt.load_result(folder)
costs = moocore.filter_dominated(np.vstack(fronts))
_, run, _ = sorted(runs, key=lambda run: run.seconds)
volume, theirs = hypervolumes(ours.front.objectives, in_column_units(case, costs))
print(
    f"time: {run.seconds:.1f} s against {seconds:.0f} s, {seconds / run.seconds:.1f} times faster"
)
print(f"processor: {run.processor:.1f} s against {processor:.0f} s")
print(f"score: {ours.score:.4f} against {costs.mean(axis=1).min():.4f}")
print(f"hypervolume: {volume:.3f} against {theirs:.3f}")
