"""What the benchmarks share."""

import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import moocore
import numpy as np

ROOT = Path(__file__).parents[1]


@dataclass
class Run:
    """`processor` is summed over threads. It suffers less than `seconds` on a shared machine."""

    seconds: float
    processor: float
    gigabytes: float
    printed: dict


def byte_compile(source, python=sys.executable):
    """As pip does when it installs. PYTHONDONTWRITEBYTECODE would leave it to every run."""
    subprocess.run([python, "-m", "compileall", "-q", source / "fadsopt"], check=True)


def unpacked(commit, folder):
    """The folder, with that commit's source in it."""
    subprocess.run(["git", "-C", ROOT, "archive", commit, "-o", folder / "source.tar"], check=True)
    subprocess.run(["tar", "-xf", "source.tar"], cwd=folder, check=True)
    byte_compile(folder)
    return folder


def command(*arguments, source=ROOT, python=sys.executable, status=0):
    """Run a command of the fadsopt in `source` as its own process, which compiles afresh."""
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k and "THREADS" not in k}
    environment |= {"FADSOPT_NO_CACHE": "1", "PYTHONPATH": str(source)}
    line = [str(python), "-P", "-W", "ignore", "-m", "fadsopt", *map(str, arguments), "--json"]
    began = time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(line, env=environment, text=True, **pipes) as process:
        printed = process.stdout.read()
        _, ended, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if os.waitstatus_to_exitcode(ended) != status:
        sys.exit(f"failed: {' '.join(line)}\n{printed}")
    record = {} if status else json.loads(printed[f"\n{printed}".index("\n{") :])
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 2**20, record)


def against(new, old):
    """Medians of runs that were made in turn. Each ratio is of neighbours, as machines drift."""

    def compared(measure, unit):
        ours, theirs = (np.array([getattr(run, measure) for run in runs]) for runs in (new, old))
        ratios = ours / theirs
        spread = f", from {ratios.min():.2f} to {ratios.max():.2f}" * (len(ratios) > 1)
        return (
            f"{np.median(ours):.3g} {unit} against {np.median(theirs):.3g} "
            f"({np.median(ratios):.2f}{spread})"
        )

    return (
        f"{compared('seconds', 's')}; processor {compared('processor', 's')}; "
        f"{compared('gigabytes', 'GB')}"
    )


def hypervolumes(*fronts):
    """With each objective over its best value on any of the fronts, and up to (2, 2, 2)."""
    best = np.vstack(fronts).min(axis=0)
    return [moocore.hypervolume(front / best, ref=[2, 2, 2]) for front in fronts]


byte_compile(ROOT)
