"""What each hand-tuned part of the Cramér-Rao objective saves of a whole `fadsopt optimize`.

A part is worth its code only if it saves a tenth. Each run is a process of its own, with the plain
form put in that part's place, and compiles afresh.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial


def plain_equation():
    """`plain_costs` under vmap and grad, for all that the search asks of its cost function."""
    import jax
    import numpy as np

    import fadsopt
    from fadsopt.placement.objectives.cramer_rao.cost import CramerRaoCost
    from fadsopt.placement.objectives.cramer_rao.equation import plain_costs
    from fadsopt.runtime import in_batches

    case = fadsopt.load_case("msl")
    costs = partial(plain_costs, case, case.classes(7))

    def descent(ports, weights):
        values, pull_back = jax.vjp(costs, ports)
        return values, pull_back(weights)[0]

    values, slopes = jax.jit(jax.vmap(costs)), jax.jit(jax.vmap(descent))
    CramerRaoCost.costs = lambda _, x: np.nan_to_num(in_batches(values, 128, x), nan=np.inf)
    CramerRaoCost.descent = lambda _, x, weights: in_batches(slopes, 42, x, weights)


def plain_table():
    """The table differentiated as any other model is, and not reduced to cubics first."""
    from fadsopt.physics.pressure.derivatives import ModelDerivatives
    from fadsopt.physics.pressure.tables.polar import PolarTable

    PolarTable.at_flows = lambda table, flows: ModelDerivatives.of([table], [flows])


def all_samples():
    """Every descent on all the samples, where the search steers by a few."""
    from fadsopt.placement.objectives.cramer_rao.objective import CramerRaoObjective

    CramerRaoObjective._few_samples = None


VARIANTS = {
    "tuned": lambda: None,
    "plain equation": plain_equation,
    "plain table": plain_table,
    "all samples": all_samples,
}


def seconds(variant):
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, __file__, variant, folder]
        settings = {"JAX_ENABLE_COMPILATION_CACHE": "false", "OPENBLAS_NUM_THREADS": "1"}
        began = time.perf_counter()
        subprocess.run(line, env=os.environ | settings, stdout=subprocess.DEVNULL, check=True)
        return time.perf_counter() - began


if len(sys.argv) > 1:
    from fadsopt.cli.main import main

    VARIANTS[sys.argv[1]]()
    sys.exit(main(["optimize", "--out", sys.argv[2]]))

rounds = [[seconds(variant) for variant in VARIANTS] for _ in range(2)]
tuned, *others = map(min, zip(*rounds, strict=True))
for variant, plain in zip(list(VARIANTS)[1:], others, strict=True):
    print(
        f"{variant}: {plain:.1f} s against {tuned:.1f} s, so tuning saves {1 - tuned / plain:.0%}"
    )
