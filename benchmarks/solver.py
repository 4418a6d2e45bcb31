"""Processor time for one perfect-gas case, ours against OpenFOAM's.

Both start from nothing on MSL's forebody at Mach 10 and 16°, on their default grids. Ours is timed
before and after OpenFOAM's run, and the slower counts. The status is 1 if the target is missed.
"""

import os
import shutil
import sys
from dataclasses import asdict

import numpy as np
from fadsopt.physics.forebody import SphereCone

from cfd_tables.generator.flow import Stream
from cfd_tables.generator.mesh import Body
from cfd_tables.generator.openfoam import SOLVER
from cfd_tables.generator.solve import solve
from fadsopt.cfd.solver import perfect_gas, solve_angles

TARGET = 25
BODY, STREAM = Body(4.5, 1.125, 70.0, 0.125), Stream(10.0, 16.0, 1.2)


def processor_time(work):
    """Seconds used by this process and its children, and the result."""
    before = sum(os.times()[:4])
    result = work()
    return sum(os.times()[:4]) - before, result


def ours():
    shape, gas = SphereCone.from_dimensions(**asdict(BODY)), perfect_gas(STREAM.mach, STREAM.gamma)
    (solution,) = solve_angles(shape, gas, [np.radians(STREAM.alpha_deg)])
    if solution.faults:
        sys.exit(" ".join(solution.faults))
    return solution


def main():
    if not shutil.which(SOLVER):
        print(f"Skipped: {SOLVER} is not on the PATH. Install it: apt-get install openfoam")
        return 0
    first, solution = processor_time(ours)
    before, _ = processor_time(ours)
    baseline, theirs = processor_time(lambda: solve(BODY, STREAM))
    seconds = max(before, processor_time(ours)[0])
    print(f"OpenFOAM  {baseline:6.1f} s, C_A {theirs.checks['ca']:.4f}")
    print(f"fadsopt   {seconds:6.1f} s, C_A {solution.axial_force:.4f}")
    print(f"          {first:6.1f} s for a process's first case, which compiles")
    print(f"{baseline / seconds:.0f} times less processor time; the target is {TARGET}.")
    return int(baseline / seconds < TARGET)


if __name__ == "__main__":
    sys.exit(main())
