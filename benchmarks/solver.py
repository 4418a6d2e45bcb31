"""Processor time for a perfect-gas case, ours against OpenFOAM's; and a whole default table.

Both solve MSL's forebody at Mach 10 on their default grids. Ours is timed before and after
OpenFOAM's run, and the slower counts. OpenFOAM starts every case from nothing.
"""

import os
import shutil
import sys
import tempfile
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
from common import command

from fadsopt.cfd.solver import perfect_gas, solve_angles
from fadsopt.physics.geometry.revolved import SphereCone

sys.path.insert(0, str(Path(__file__).parents[1]))
from cfd_tables.generator.flow import Stream
from cfd_tables.generator.mesh import Body
from cfd_tables.generator.openfoam import SOLVER
from cfd_tables.generator.solve import solve

BODY, STREAM = Body(4.5, 1.125, 70.0, 0.125), Stream(10.0, 16.0, 1.2)
ANGLES = {"alone": [16], "among a table's seven angles": [0, 4, 8, 12, 16, 20, 25]}


def processor_time(work):
    """Seconds used by this process and its children."""
    before = sum(os.times()[:4])
    work()
    return sum(os.times()[:4]) - before


def ours(angles):
    shape, gas = SphereCone.from_dimensions(**asdict(BODY)), perfect_gas(STREAM.mach, STREAM.gamma)
    for solution in solve_angles(shape, gas, np.radians(angles)):
        if solution.faults:
            sys.exit(" ".join(solution.faults))


def each_case():
    return [processor_time(partial(ours, angles)) / len(angles) for angles in ANGLES.values()]


if shutil.which(SOLVER):
    print(f"a process's first case, which compiles: {processor_time(partial(ours, [16])):.1f} s")
    before, baseline = each_case(), processor_time(partial(solve, BODY, STREAM))
    print(f"OpenFOAM: {baseline:.0f} s")
    for label, seconds in zip(ANGLES, np.maximum(before, each_case()), strict=True):
        print(f"a case {label}: {seconds:.1f} s, {baseline / seconds:.0f} times less")
else:
    print(f"No comparison: {SOLVER} is not on the PATH. Install it: apt-get install openfoam")

with tempfile.TemporaryDirectory() as folder:
    run = command("table", "generate", "msl", "--out", folder)
print(f"a whole table: {run.seconds:.0f} s, {run.gigabytes:.2f} GB in the largest process")
