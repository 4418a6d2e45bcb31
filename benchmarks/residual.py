"""The residual objective beside FilterPy on the same model, and the default 7-port run.

FilterPy flies each layout and draw from entry to the last check Mach number. Ours is timed on one
thread, and its time includes the ports' readings and each flight's shared start.
"""

import tempfile
from dataclasses import replace

import jax
import numpy as np
from common import best_time, command
from filter import filterpy_runner

import fadsopt
from fadsopt.flight.reconstruction.kalman.problem import prepare
from fadsopt.flight.simulation.recording import with_ports
from fadsopt.placement.objectives.residual.ensemble import THESIS_MACHS, SimulatedEntry
from fadsopt.placement.objectives.residual.prepared_filter import PreparedFilter

LAYOUTS, DRAWS = 24, 8  # what the default search puts through each flight

case = fadsopt.load_case("msl")
entry, errors = SimulatedEntry.of(case.require_mission(), 0, True), case.errors_of(case.baseline)
layouts = case.baseline.ports + np.random.default_rng(0).uniform(-0.3, 0.3, (LAYOUTS, 7, 2))


def batched():
    return PreparedFilter.of(entry, errors, THESIS_MACHS, case.model).residuals(
        layouts, DRAWS, np.full(LAYOUTS, -1)
    )


ours = best_time(batched, 3) / (LAYOUTS * DRAWS)
problem = prepare(with_ports(entry.record, entry.mission, entry.truth, case.baseline, errors, 0))
end = PreparedFilter.of(entry, errors, THESIS_MACHS, case.model).epochs[-1] + 1
problem = replace(
    problem, time=problem.time[:end], epochs=jax.tree.map(lambda x: x[:end], problem.epochs)
)
for label, together in (("FilterPy", False), ("FilterPy with fused callbacks", True)):
    theirs = best_time(filterpy_runner(problem, together), 3)
    print(
        f"{label} {1e3 * theirs:.0f} ms a layout and draw, fadsopt {1e3 * ours:.1f} ms: "
        f"{theirs / ours:.0f} times (target: 30)"
    )

with tempfile.TemporaryDirectory() as folder:
    run = command("optimize", "--objective=residual", "--out", folder)
print(
    f"the default run, cold: {run.seconds:.0f} s (target: 120), {run.gigabytes:.2f} GB (target: 3)"
)
