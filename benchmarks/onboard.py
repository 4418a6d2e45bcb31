"""The on-board code for seven ports: its size and stack on a Cortex-M4, its time here, and how
often it agrees with `airdata`. It needs gcc, and Debian's gcc-arm-none-eabi with newlib.
"""

import ctypes
import re
import subprocess
import sys
import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from common import ROOT

sys.path.insert(0, str(ROOT))
import fadsopt
from tests.api.test_onboard import Build, agreement

CORTEX = "-std=c99 -O2 -mcpu=cortex-m4 -mthumb -mfloat-abi=hard -mfpu=fpv4-sp-d16"
LINK = "-nostartfiles -specs=nano.specs -Wl,--gc-sections,-e,airdata_solve -lm"


def run(line, folder):
    return subprocess.check_output(line.split(), cwd=folder, text=True)


def on_cortex(folder):
    """Bytes of flash with libm, and of stack along the deepest chain of our own calls."""
    run(f"arm-none-eabi-gcc {CORTEX} -fcallgraph-info=su -c airdata.c", folder)
    run(f"arm-none-eabi-gcc {CORTEX} airdata.o {LINK} -o airdata.elf", folder)
    text, data = run("arm-none-eabi-size airdata.elf", folder).splitlines()[1].split()[:2]
    graph = (folder / "airdata.ci").read_text()
    frames = dict(re.findall(r'node: { title: "([^"]+)" label: "[^"]*?(\d+) bytes', graph))
    calls = re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph)

    def deepest(name):
        below = {deepest(called) for called in {b for a, b in calls if a == name}}
        return int(frames.get(name, 0)) + max(below, default=0)

    return int(text) + int(data), deepest("airdata_solve")


def row_times(build, columns):
    """Each row's least time over three passes, in milliseconds."""
    run("gcc -std=c99 -O2 -shared -fPIC airdata.c -lm -o airdata.so", build.folder)
    solve = ctypes.CDLL(str(build.folder / "airdata.so")).airdata_solve
    keys = [*(f"p{n}_pa" for n in range(1, 8)), "reference_pa", "aided", "mach"]
    rows = np.column_stack([columns.get(key, 0 * columns["time_s"]) for key in keys]).astype("f4")
    rows.view("i4")[:, -2] = build.aided
    times = np.zeros((3, len(rows)))
    for turn in times:
        memory, out = (ctypes.create_string_buffer(256) for _ in range(2))
        for index, row in enumerate(rows):
            began = time.perf_counter()
            solve(row.ctypes, memory, out)
            turn[index] = time.perf_counter() - began
    return 1000 * times.min(axis=0)


def airdata_time(build, columns, row):
    """For that row alone, once it is compiled."""
    one = {key: values[[row]] for key, values in columns.items()}
    for _ in range(2):
        began = time.perf_counter()
        fadsopt.airdata(one, case=build.case, layout=build.layout, aided=build.aided)
    return 1000 * (time.perf_counter() - began)


warnings.simplefilter("ignore")
for kind, modes in (("msl", (True, False)), ("uav", (False,))):
    with TemporaryDirectory() as temporary:
        build = Build(kind, Path(temporary))
        print("{}: {:,} bytes of flash and {:,} of stack".format(kind, *on_cortex(build.folder)))
        for build.aided in modes:
            for fault in (0.04, 0.4):
                columns, q = build.flight(300)
                columns["p4_pa"][100:160] += fault * q[100:160]
                share = agreement(build, columns)[0]
                print(f"  aided={build.aided}, a fault of {fault:.0%} of q: {share:.1%} agree")
            times = row_times(build, columns)
            theirs = airdata_time(build, columns, times.argmax())
            print(
                f"  median {np.median(times):.2g} ms; worst {times.max():.2g} ms, where airdata "
                f"takes {theirs:.3g} ms ({times.max() / theirs:.2g})"
            )
