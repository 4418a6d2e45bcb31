"""A cold `design`, against the two commands of release 0.2 that it stands for.

Those are `ports`, and `evaluate --objective residual` of the built-in cross.
"""

import tempfile
from pathlib import Path

from common import ROOT, Run, against, command, unpacked

RELEASE = "ad613a1"
BASELINE = ROOT / "fadsopt" / "data" / "msl" / "baseline.csv"

with tempfile.TemporaryDirectory() as name:
    folder, new, old = unpacked(RELEASE, Path(name)), [], []
    for _ in range(2):
        ports = command("ports", "--out", folder / "ports", source=folder)
        flown = command("evaluate", "--layout", BASELINE, "--objective=residual", source=folder)
        both = ports.seconds + flown.seconds, ports.processor + flown.processor
        old.append(Run(*both, max(ports.gigabytes, flown.gigabytes), {}))
        new.append(command("design", "--out", folder / "design"))
    print(f"design: {against(new, old)}")
