"""Whole commands from cold, in turn with those of release 0.1, on that release's own msl case.

Both run on the same libraries. With --python, the same commands also run in that interpreter, such
as .venv-newest/bin/python from `make test-newest`.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from common import ROOT, against, byte_compile, command, hypervolumes, unpacked

import fadsopt

RELEASE = "57ebb2a"
CASE = ROOT / "tests" / "samples" / "msl-0.1"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--python", type=Path, help="another interpreter, with another JAX")
parser.add_argument("--only", default="", help="run the commands whose label has this text")
options = parser.parse_args()


def fronts_of(folder):
    result = fadsopt.load_result(folder)
    optima = result.optima.values() if isinstance(result, fadsopt.Sweep) else [result]
    return [optimum.front for optimum in optima]


def quality(ours, theirs):
    """The worst ratio, over the port counts, of our score and our hypervolume to the release's."""
    pairs = list(zip(fronts_of(ours), fronts_of(theirs), strict=True))
    volumes = (hypervolumes(new.objectives, old.objectives) for new, old in pairs)
    return (
        f"score {max(new.scores[0] / old.scores[0] for new, old in pairs):.4f} and hypervolume "
        f"{min(new / old for new, old in volumes):.3f} of the release's"
    )


with tempfile.TemporaryDirectory() as name:
    folder = unpacked(RELEASE, Path(name))
    if options.python:
        byte_compile(ROOT, options.python)
    command("simulate", CASE, "--out", folder / "flight", source=folder)
    lines = {
        "evaluate": (3, "evaluate", CASE, "--layout", CASE / "baseline.csv"),
        "optimize": (5, "optimize", CASE),
        "optimize, each on its built-in case": (5, "optimize"),
        "ports": (3, "ports", CASE),
        "ports, each with --jobs 2": (3, "ports", CASE, "--jobs", 2),
        "reconstruct": (5, "reconstruct", folder / "flight" / "flight.toml"),
        "the residual search": (1, "optimize", CASE, "--objective", "residual"),
    }
    sides = {"release": {"source": folder}, "now": {}}
    if options.python:
        sides["other"] = {"python": options.python}
    for number, (label, (repeats, *line)) in enumerate(lines.items()):
        if options.only not in label:
            continue
        outs = {side: folder / f"{side}{number}" for side in sides}
        rounds = [
            [
                command(*line, *["--out", outs[side]] * (line[0] != "evaluate"), **settings)
                for side, settings in sides.items()
            ]
            for _ in range(repeats)
        ]
        old, new, *other = zip(*rounds, strict=True)
        print(f"{label}: {against(new, old)}")
        if line[0] in ("optimize", "ports") and CASE in line:
            print(f"  {quality(outs['now'], outs['release'])}")
        for runs in other:
            print(f"  the other JAX: {against(runs, new)}")
        sys.stdout.flush()

refused = command("optimize", "--objective", "none", status=2)
print(f"a bad option is refused in {refused.seconds:.2f} s")
