import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

import fadsopt

SCRIPT = """
from pathlib import Path
from typing import assert_type

import fadsopt
from fadsopt import *

best = fadsopt.optimize(fadsopt.load_case("msl"), ports=6)
assert_type(best, fadsopt.Optimum)
assert_type(best.score, float | None)
assert_type(best.front, fadsopt.Front)
assert_type(fadsopt.evaluate("msl", best.layout), fadsopt.Evaluation)
assert_type(fadsopt.sweep_ports().recommended, int | None)
assert_type(fadsopt.reconstruct(fadsopt.simulate()).save("out"), Path)
if figure := fadsopt.plot_layout("msl", [(0.0, 1.0)]).figure:
    fadsopt.save("layout.png", figure)
# Under --strict, each of these comments is itself an error unless its line is one.
fadsopt.optimise()  # type: ignore[attr-defined]
fadsopt.optimize(ports="six")  # type: ignore[arg-type]
best.scroe  # type: ignore[attr-defined]
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """An environment in which `fadsopt` is the unpacked wheel."""
    tmp_path = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(Path(__file__).parents[1])).build(
        directory=str(tmp_path), versions=["standard"]
    )
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    return {**os.environ, "PYTHONPATH": str(tmp_path / "site")}


@pytest.mark.slow
def test_a_users_script_type_checks_against_the_wheel(installed, tmp_path):
    assert (Path(installed["PYTHONPATH"]) / "fadsopt" / "py.typed").exists()
    (tmp_path / "script.py").write_text(SCRIPT + "\n".join(f"print({n})" for n in fadsopt.__all__))
    command = [sys.executable, "-m", "mypy", "--strict", "script.py"]
    done = subprocess.run(command, cwd=tmp_path, env=installed, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_the_wheel_alone_runs_the_main_job(installed, tmp_path):
    script = "import fadsopt.cli.main as m, sys; print(m.__file__, file=sys.stderr); m.main()"
    done = subprocess.run(
        [sys.executable, "-c", script, "optimize", "--json"],
        cwd=tmp_path,
        env=installed,
        capture_output=True,
        check=True,
    )
    assert done.stderr.decode().startswith(installed["PYTHONPATH"])
    found = json.loads(done.stdout)
    assert found["lower_bound"] < found["score"] < 1.15 * found["lower_bound"]
    assert (tmp_path / "results" / "optimize" / "report.html").exists()
