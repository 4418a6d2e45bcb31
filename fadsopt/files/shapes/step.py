"""STEP files, through cascadio.

It runs in a process of its own, since it reports a damaged file only by printing, or by crashing.
"""

import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from fadsopt.errors import InputError

_LENGTH_UNIT = re.compile(rb"\(([^;=]*\bLENGTH_UNIT\b[^;]*);")
# An inch is defined by a millimetre, so it is looked for first.
_UNITS = {b"INCH": "in", b"FOOT": "ft", b".MILLI.": "mm", b".CENTI.": "cm", b".METRE.": "m"}
_CONVERT = (
    "import sys, cascadio;"
    "cascadio.step_to_glb(*sys.argv[1:], tol_linear=1e-3, tol_angular=0.08, tol_relative=True)"
)


def declared_unit(data: bytes) -> str:
    stated = b" ".join(_LENGTH_UNIT.findall(data)).upper()
    return next((unit for name, unit in _UNITS.items() if name in stated), "mm")


def step_as_glb(data: bytes, path: Path) -> bytes:
    """Its surfaces as triangles, in metres by its declared unit. `ValueError` if it is damaged."""
    if not find_spec("cascadio"):
        raise InputError(
            f"{path}: STEP needs an extra. Install fadsopt with its 'cad' extra, or export an STL."
        )
    if b"ISO-10303-21" not in data[:200] or b"END-ISO-10303-21" not in data[-2000:]:
        raise ValueError("it does not start and end with ISO-10303-21")
    with TemporaryDirectory() as folder:
        step, glb = Path(folder, "nose.step"), Path(folder, "nose.glb")
        step.write_bytes(data)
        run = subprocess.run([sys.executable, "-P", "-c", _CONVERT, step, glb], capture_output=True)
        if run.returncode or b"ERR Step" in run.stdout or not glb.exists():
            raise ValueError("OpenCASCADE cannot read it")
        return glb.read_bytes()
