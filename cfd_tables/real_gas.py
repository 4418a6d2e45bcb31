"""Make the built-in table msl-real-gas: python -m cfd_tables.real_gas OUT.npz.

It is what `fadsopt table generate msl` makes, with one more error shape: how far the stored
OpenFOAM solutions are from our solver's in the same perfect gas. The same command resumes.
"""

import sys
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

import fadsopt
from fadsopt.cfd.error_shapes import fit_shape, shape_sizes
from fadsopt.cfd.fit import Surface
from fadsopt.cfd.generation.assembly import resampled
from fadsopt.cfd.solver import perfect_gas, solve_angles
from fadsopt.errors import NoSolutionError
from fadsopt.files.output import write_file
from fadsopt.files.stored.table import read_table, table_bytes
from fadsopt.physics.pressure.tables.polar import PolarTable
from fadsopt.workers.pool import Workers

from . import accuracy
from .generator.__main__ import effective_gamma


def solver_differences(sweep: list[Surface]) -> list[Surface]:
    """OpenFOAM's Cp less ours, at OpenFOAM's points, for the angles of one Mach number."""
    mach, alphas = sweep[0].mach, [surface.alpha for surface in sweep]
    flows = solve_angles(accuracy.TABLE.forebody, perfect_gas(mach, effective_gamma(mach)), alphas)
    differences = []
    for theirs, flow in zip(sweep, flows, strict=True):
        if flow.faults:
            raise NoSolutionError(f"Mach {mach:g}: {flow.faults[0]}")
        ours = resampled(Surface(mach, flow.alpha, flow.ports, flow.cp), theirs.ports)
        differences.append(replace(theirs, cp=theirs.cp - ours))
    return differences


def main(out: Path) -> None:
    generated = out.with_name(f"{out.stem}-generated.npz")
    fadsopt.generate_table("msl", out=generated)
    table, header = read_table(generated)
    assert isinstance(table, PolarTable)
    sweeps = [list(group) for _, group in groupby(accuracy.surfaces("msl"), lambda s: s.mach)]
    differences = [d for sweep in Workers(2).map(solver_differences, sweeps, "") for d in sweep]
    table = table.with_shapes({"solver": fit_shape(table, differences)})
    write_file(out, table_bytes(table, gas=header["gas"], origin=header["origin"]))
    print("Mach", table.machs.tolist())
    for name, sizes in shape_sizes(table).items():
        print(name, np.round(sizes, 4).tolist())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
