"""What the studies share: their options, some cases and data, and a safe way to store results."""

import argparse
import json
import warnings
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import RBFInterpolator

import fadsopt

# The thesis's ports have one error, and a different one in each of its two methods.
EQUAL_NOISE = {"noise_pa": 10.0}  # R = I (Eq. 33). The size scales every σ, and moves no port
READING_NOISE = {"noise_percent": 1 / 3}  # in simulated flights: 1% at 3σ (Table 4)

RESUME = {"action": "store_true", "help": "use the parts that an interrupted run left in --out"}


def arguments(script, question, **extra):
    """Parse --quick and --out, and any `extra` options given as name=argparse keywords."""
    parser = argparse.ArgumentParser(description=question)
    parser.add_argument("--quick", action="store_true", help="a small part of it, in seconds")
    parser.add_argument("--out", type=Path, default=Path("results") / Path(script).stem)
    for name, options in extra.items():
        parser.add_argument(f"--{name}", **options)
    # Two of the three settings leave those errors out on purpose.
    warnings.filterwarnings("ignore", ".* states no errors that ports share")
    return parser.parse_args()


def save(folder, name, rows, figure=None):
    """Print the rows, which are dicts, and write them as NAME.csv beside the figure's NAME.png."""
    print(f"\n{name}\n" + "  ".join(rows[0]))
    for row in rows[:40]:
        cells = (f"{v:.4g}" if isinstance(v, float) else str(v) for v in row.values())
        print("  ".join(cell.rjust(len(key)) for key, cell in zip(row, cells, strict=True)))
    fadsopt.save(folder / f"{name}.csv", rows)
    if figure is not None:
        fadsopt.save(folder / f"{name}.png", figure)


def resumable(options, name, rows):
    """The rows of a generator, stored in parts/NAME.csv. With --resume, stored ones are used."""
    path = options.out / "parts" / f"{name}.csv"
    if not (options.resume and path.exists()):
        fadsopt.save(path, list(rows))
    table = np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8", ndmin=1)
    return [dict(zip(table.dtype.names, row, strict=True)) for row in table.tolist()]


def where(rows, **wanted):
    return [row for row in rows if wanted.items() <= row.items()]


def column(rows, name):
    return np.array([row[name] for row in rows])


def independent(name="msl"):
    """A built-in case on the perfect-gas table, with the table's error counted as each port's own.

    No error is shared, as in the thesis. But its ports had noise alone: see `settings`.
    """
    sensor = {"cp_error_percent": 0.67} if name == "msl" else {}
    return fadsopt.load_case(name, pressure={"table": "msl", "errors": None}, sensor=sensor)


def settings(noise, quick=False):
    """The case `msl` with the thesis's `noise` alone, with independent errors, and as built in."""
    cases = {"shared": fadsopt.load_case("msl")}
    if quick:
        return cases
    none = dict.fromkeys(("noise_pa", "noise_percent", "position_mm", "cp_error_percent"), 0.0)
    thesis = fadsopt.load_case(independent(), sensor=none | noise)
    return {"thesis": thesis, "independent": independent()} | cases


def draw_layouts(cases, layouts):
    """`layouts[title][setting]` in a grid, with a row to a title and a column to a setting."""
    figure = Figure(figsize=(2.9 * len(cases), 2.9 * len(layouts) + 0.6), layout="constrained")
    grid = figure.subplots(len(layouts), len(cases), squeeze=False)
    for axes, (title, found) in zip(grid, layouts.items(), strict=True):
        for ax, (name, case) in zip(axes, cases.items(), strict=True):
            fadsopt.plot_layout(case, found[name], title=f"{name}: {title}", ax=ax).label_outer()
    return figure


def solved(case, path, **options):
    """The case with a table of its own, generated at `path`; and that table's report."""
    report = fadsopt.generate_table(case, out=path, **{"error_shapes": False} | options).report
    pressure = {"model": "table", "table": str(path.resolve())}
    return fadsopt.load_case(case, pressure=pressure), report


def cp_at(case, points, mach, alpha_deg):
    """`sample_cp` for more points than a layout may have."""
    parts = np.array_split(points, len(points) // 200 + 1)
    return np.concatenate(
        [fadsopt.sample_cp(case, p, mach=mach, alpha_deg=alpha_deg) for p in parts]
    )


def openfoam(folder):
    """Each stored OpenFOAM solution: its record, its points (y, z), and Cp there."""
    for path in sorted(
        (Path(__file__).parents[1] / "cfd_tables" / "surfaces" / folder).glob("*.json")
    ):
        record = json.loads(path.read_text())
        wall = np.genfromtxt(path.with_suffix(".csv"), delimiter=",", names=True)
        # A flat face's centre lies a little inside the round wall.
        points = np.column_stack([wall["y_m"], wall["z_m"]]) / np.cos(
            np.pi / 8 / record["cap_cells"]
        )
        yield record, points, wall["cp"]


def openfoam_walls():
    """OpenFOAM's flows at conditions that no table has, down to Mach 3, where the ports are read.

    Each has a kind, a Mach number, α and a function that gives Cp at the ports.
    """
    for record, points, cp in openfoam("msl-checks"):
        # The solutions have the windward ray along +z, and MSL flies at negative α.
        # The shoulder is left out, since its steep fall would ring through the interpolation.
        flank = np.hypot(*points.T) < 2.08
        both = np.vstack([points[flank] * [1, -1], points[flank] * [-1, -1]])
        if record["mach"] >= 3:
            wall = RBFInterpolator(both, np.tile(cp[flank], 2))
            yield "OpenFOAM", record["mach"], -record["alpha_deg"], wall


def solved_walls(case, out):
    """The same from our own solver, at conditions between those of the case's table."""
    bent = {"vehicle": {"cone_half_angle_deg": 69.5}, "pressure": {"model": "newtonian"}}
    kinds = {
        "cone bent by 0.5°": (fadsopt.load_case(case, **bent), "medium"),
        "finer grid": (case, "fine"),
    }
    machs = [4.8, 9.5, 13.5, 19, 26]
    # Only the solved flows are sampled, so the gaps between them do not matter.
    warnings.filterwarnings("ignore", ".* too few solutions to interpolate")
    for kind, (shape, grid) in kinds.items():
        path = out / "tables" / f"{grid}.npz"
        truth = solved(shape, path, mach=machs, alpha_deg=[14.5, 18.5], grid=grid)[0]
        for mach, alpha in product(machs, (-14.5, -18.5)):
            yield kind, mach, alpha, partial(fadsopt.sample_cp, truth, mach=mach, alpha_deg=alpha)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
