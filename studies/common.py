"""What the studies share: their options, some cases and data, and a safe way to store results."""

import argparse
import json
from pathlib import Path

import numpy as np

import fadsopt


def arguments(script, question, **extra):
    """Parse --quick and --out, and any `extra` options given as name=argparse keywords."""
    parser = argparse.ArgumentParser(description=question)
    parser.add_argument("--quick", action="store_true", help="a rough answer, in seconds")
    parser.add_argument("--out", type=Path, default=Path("results") / Path(script).stem)
    for name, options in extra.items():
        parser.add_argument(f"--{name}", **options)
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


def independent(name="msl", **changes):
    """A built-in case as in the thesis: a perfect-gas table, and no errors that ports share."""
    sensor = {"cp_error_percent": 0.67} if name == "msl" else {}
    case = fadsopt.load_case(name, pressure={"table": "msl", "errors": None}, sensor=sensor)
    return fadsopt.load_case(case, **changes)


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


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
