"""The command under Ctrl-C, in other encodings, and among files that libraries take for theirs."""

import io
import os
import shutil
import subprocess
import sys

import pytest

from fadsopt.cli.main import main
from fadsopt.interrupts import INTERRUPTED

CTRL_C_ON_IMPORT = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
module = sys.argv.pop(1)
sys.addaudithook(
    lambda event, what: event == "import" and what[0] == module and signal.raise_signal(2)
)
"""


def python(*arguments, **options):
    line = [sys.executable, *map(str, arguments)]
    return subprocess.run(line, text=True, **{"stdout": -1, "stderr": -1, **options})


@pytest.mark.parametrize("module", ["typer", "numpy._core._multiarray_umath", "jaxlib._jax"])
def test_ctrl_c_while_a_command_loads_gives_one_line(module, tmp_path):
    script = CTRL_C_ON_IMPORT + "from fadsopt.__main__ import run; run()"
    done = python("-c", script, module, "optimize", "--out", tmp_path / "out")
    assert (done.returncode, done.stderr) == (130, INTERRUPTED + "\n")
    assert not list(tmp_path.iterdir())


def test_ctrl_c_while_a_function_loads_leaves_python_able_to_go_on():
    script = CTRL_C_ON_IMPORT + (
        "import fadsopt\n"
        "try: fadsopt.load_case\n"
        "except KeyboardInterrupt: print('stopped', 'jax.numpy' in sys.modules)"
    )
    done = python("-c", script, "jaxlib._jax")
    assert (done.stdout, done.stderr) == ("stopped True\n", "")


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "ascii"])
def test_a_code_page_without_greek_gets_the_letters_names(encoding, samples, monkeypatch):
    case, written = samples / "crlb-reference", io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written, encoding, write_through=True))
    assert main(["evaluate", str(case), f"--layout={case}/layout.csv", "--details"]) == 0
    printed = written.getvalue().decode(encoding)
    assert all(name in printed for name in ("3sigma", "alpha, deg", "beta, deg"))
    assert not {"?", "\\"} & set(printed)
    table = printed[printed.index("\n+-") : printed.index("-+\n", printed.index("-|\n")) + 2]
    assert len(set(map(len, table.strip().splitlines()))) == 1


def test_files_in_the_current_folder_are_not_taken_for_modules_or_settings(samples, tmp_path):
    for module in ("random", "signal", "typer", "numpy"):
        (tmp_path / f"{module}.py").write_text("raise SystemExit('the wrong module')")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nno such key: 1")
    (tmp_path / "ezdxf.ini").write_text("[core]", encoding="utf-16")
    # The case's own folder has its name from an archive in another code page.
    case = shutil.copytree(samples / "crlb-reference", tmp_path / os.fsdecode(b"caf\xe9"))
    line = "-m", "fadsopt", "export", case / "layout.csv", "--case", case, "--out=shop", "--json"
    done = python(*line, cwd=tmp_path, env=os.environ | {"MPLBACKEND": "no such backend"})
    assert done.returncode == 0, done.stderr
    assert all(line.startswith("warning: ") for line in done.stderr.splitlines())
    assert (tmp_path / "shop" / "ports.dxf").exists()


def test_output_that_nobody_reads_gives_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    done = python("-m", "fadsopt", "--version", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (1, "")
