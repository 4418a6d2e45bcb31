"""Make a Cp table for a sphere-cone: python -m cfd_tables.generator --help.

Each case is stored as it converges, so the same command resumes an interrupted run. With every
case there it only fits the table, and needs no OpenFOAM.
"""

import argparse
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import asdict
from pathlib import Path

import numpy as np

from fadsopt.cfd.fit import fit_table
from fadsopt.errors import InputError
from fadsopt.files.output import claim, write_file
from fadsopt.files.stored.table import table_bytes
from fadsopt.physics.geometry.revolved import SphereCone
from fadsopt.physics.pressure.surface_cp import surface_cp

from . import store
from .flow import Stream
from .mesh import Body
from .openfoam import SOLVER
from .solve import NotConvergedError, solve

# A lower γ stands in for hot CO2, whose shock layer is thinner than a perfect gas's. It runs from
# the free stream's value to 1.15, linearly in ln M between these points.
_CO2_GAMMA = {2.5: 1.335, 10.0: 1.2, 24.0: 1.15}


def effective_gamma(mach: float) -> float:
    gamma = np.interp(np.log(mach), np.log(list(_CO2_GAMMA)), list(_CO2_GAMMA.values()))
    return round(float(gamma), 3)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m cfd_tables.generator",
        description="Solve a sphere-cone's forebody and fit a Cp table. The defaults are MSL's.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--surfaces", type=Path, required=True, help="the folder that keeps each solution")
    add("--out", type=Path, help="the table to write; without it, only solve")
    add("--diameter-m", type=float, default=4.5, help="of the heat shield")
    add("--nose-radius-m", type=float, default=1.125, help="of the spherical cap")
    add("--cone-half-angle-deg", type=float, default=70.0, help="from the axis")
    add("--shoulder-radius-m", type=float, default=0.125, help="above zero")
    add("--mach", type=float, nargs="+", default=[2.0, 3.0, 5.0, 10.0, 16.0, 24.0], help="above 1")
    add(
        "--alpha-deg",
        type=float,
        nargs="+",
        default=[0.0, 4.0, 8.0, 12.0, 16.0, 20.0, 25.0],
        help="total",
    )
    add("--gamma", type=float, nargs="+", help="one value, or one per Mach number; else for CO2")
    add("--cells", type=int, default=5, help="mesh fineness; the cell count goes as its cube")
    add("--jobs", type=int, default=2, help="cases to run at once")
    return parser.parse_args()


def _streams(options: argparse.Namespace) -> list[Stream]:
    gammas = options.gamma or [effective_gamma(mach) for mach in options.mach]
    if len(gammas) not in (1, len(options.mach)) or min(gammas) <= 1:
        raise InputError("--gamma takes one value above 1, or one for each Mach number.")
    if min(options.mach) <= 1 or not 0 <= min(options.alpha_deg) <= max(options.alpha_deg) < 60:
        raise InputError("--mach must be above 1, and --alpha-deg from 0 to below 60.")
    if options.shoulder_radius_m <= 0 or options.cells < 3 or options.jobs < 1:
        raise InputError("the mesh needs a rounded shoulder, --cells of 3 or more, and a job.")
    pairs = zip(options.mach, np.resize(gammas, len(options.mach)).tolist(), strict=True)
    return [Stream(mach, alpha, gamma) for mach, gamma in pairs for alpha in options.alpha_deg]


def _solve_all(body: Body, streams: list[Stream], options: argparse.Namespace) -> int:
    """Solve and store each case, and return how many failed."""
    if streams and not shutil.which(SOLVER):
        raise InputError(f"{SOLVER} is not on the PATH. Install it: apt-get install openfoam")
    failed = 0
    pool = ThreadPoolExecutor(options.jobs)
    try:
        running = {pool.submit(solve, body, stream, options.cells): stream for stream in streams}
        for done, future in enumerate(as_completed(running), 1):
            stream = running[future]
            try:
                store.save(options.surfaces, body, stream, options.cells, future.result())
                outcome = "converged"
            except NotConvergedError as error:
                failed, outcome = failed + 1, f"FAILED ({error})"
            print(
                f"[{done}/{len(streams)}] Mach {stream.mach:g}, α {stream.alpha_deg:g}°: {outcome}",
                flush=True,
            )
    finally:
        pool.shutdown(cancel_futures=True)
    return failed


def _write_table(body: Body, streams: list[Stream], options: argparse.Namespace) -> None:
    surfaces = [store.load(store.record_path(options.surfaces, stream)) for stream in streams]
    table = fit_table(surfaces, SphereCone.from_dimensions(**asdict(body)))
    misses = [surface_cp(table, s.mach, s.alpha, s.ports) - s.cp for s in surfaces]
    error = np.sqrt(np.mean(np.concatenate(misses) ** 2))
    gammas = dict(sorted({stream.mach: stream.gamma for stream in streams}.items()))
    gas = {"model": "perfect gas", "mach": list(gammas), "effective_gamma": list(gammas.values())}
    origin = {
        "method": "inviscid CFD of the forebody, smoothed by penalised splines",
        "solver": f"OpenFOAM {SOLVER}, Kurganov flux, Minmod",
        "generator": "cfd_tables.generator",
        "cap_cells": options.cells,
        "alpha_deg": sorted(options.alpha_deg),
        "fit_rms_cp": round(float(error), 5),
    }
    write_file(options.out, table_bytes(table, gas=gas, origin=origin))
    print(f"Wrote {options.out}: {len(surfaces)} cases, fitted to {error:.4f} rms in Cp.")


def main() -> int:
    options = _arguments()
    try:
        body = Body(**{name: getattr(options, name) for name in Body.__dataclass_fields__})
        SphereCone.from_dimensions(**asdict(body))
        streams = _streams(options)
        claim([options.out] if options.out else [])
        missing = [
            s for s in streams if not store.is_solved(options.surfaces, body, s, options.cells)
        ]
        if failed := _solve_all(body, missing, options):
            print(
                f"{failed} cases failed. Try another --cells, or leave them out.", file=sys.stderr
            )
            return 1
        if options.out:
            _write_table(body, streams, options)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
