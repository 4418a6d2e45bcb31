"""How long a 200 Hz IMU record takes to read, beside `numpy.loadtxt` on the clean file."""

import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

from fadsopt.files.columns.reader import read_columns

NAMES = ["time_s", "ax_ms2", "ay_ms2", "az_ms2", "wx_rads", "wy_rads", "wz_rads"]

with tempfile.TemporaryDirectory() as folder:
    clean, european = Path(folder, "clean.csv"), Path(folder, "european.csv")
    record = np.random.default_rng(0).normal(size=(100_000, len(NAMES)))
    np.savetxt(clean, record, "%.9g", ",", header=",".join(NAMES), comments="")
    european.write_text(clean.read_text().replace(",", ";").replace(".", ","))
    baseline, *times = (
        min(timeit.repeat(read, "gc.enable()", number=1, repeat=3))
        for read in (
            partial(np.loadtxt, clean, delimiter=",", skiprows=1),
            partial(read_columns, clean, NAMES),
            partial(read_columns, european, NAMES),
        )
    )
print(f"numpy.loadtxt, 100,000 rows by 7: {baseline:.2f} s")
for label, seconds in zip(("commas", "semicolons and decimal commas"), times, strict=True):
    print(f"{label}: {seconds:.2f} s, {seconds / baseline:.1f} times that (target: under 1 s)")
