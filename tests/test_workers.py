"""Helper processes and errands only save time: neither may change or lose a result."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
import tomllib
from functools import partial
from pathlib import Path

import jax
import loky
import numpy as np
import pytest

from fadsopt.environment import INLINE_DISPATCH
from fadsopt.errors import FadsoptWarning
from fadsopt.interrupts import INTERRUPTED
from fadsopt.runtime import LEAN, jit_with, while_compiling
from fadsopt.workers.pool import SERIAL, Workers
from fadsopt.workers.processes import HelpedExecutor, head_start


def a_helpers_pid(executor):
    deadline = time.monotonic() + 120
    while (pid := executor.submit(os.getpid).result()) == os.getpid():
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return pid


def test_the_work_goes_on_when_a_helper_is_killed():
    with HelpedExecutor(1, None) as executor:
        os.kill(a_helpers_pid(executor), signal.SIGKILL)
        assert {executor.submit(os.getpid).result() for _ in range(4)} == {os.getpid()}


def test_a_tasks_own_error_is_raised_wherever_it_first_ran():
    with HelpedExecutor(1, None) as executor:
        a_helpers_pid(executor)
        for _ in range(3):
            with pytest.raises(ValueError, match="invalid literal"):
                executor.submit(int, "x").result()
        assert executor.submit(int, "3").result() == 3


def test_work_that_cannot_be_sent_to_a_helper_is_done_here():
    with HelpedExecutor(1, (n for n in ())) as executor:
        assert executor.submit(sum, (n for n in range(4))).result() == 6


def test_a_helper_with_a_head_start_is_the_one_that_helps():
    with head_start(1, "json"):
        (early,) = multiprocessing.active_children()
        with HelpedExecutor(1, None) as executor:
            assert a_helpers_pid(executor) == early.pid
        assert not multiprocessing.active_children()


def test_the_work_goes_on_when_a_helper_dies_before_it_is_wanted():
    with head_start(1, "json"):
        (early,) = multiprocessing.active_children()
        os.kill(early.pid, signal.SIGKILL)
        time.sleep(0.5)
        with HelpedExecutor(1, None) as executor:
            assert executor.submit(os.getpid).result() == os.getpid()


def test_a_helper_that_is_never_wanted_is_stopped():
    with pytest.raises(KeyError), head_start(1, "json"):
        assert multiprocessing.active_children()
        raise KeyError
    assert not multiprocessing.active_children()
    with head_start(1, "json"), SERIAL.pool():
        assert not multiprocessing.active_children()


BUSY_WORKERS = """
import signal, sys, time
from fadsopt.interrupts import exit_on_interrupt
from fadsopt.workers.processes import processes

signal.signal(signal.SIGINT, signal.default_int_handler)
exit_on_interrupt()
with processes(1) as executor:
    if sys.argv[1] == "started":
        executor.submit(int).result()
    executor.submit(time.sleep, 600)
    print(flush=True)
    sys.stdin.read()
"""


@pytest.mark.parametrize(
    ("workers", "stop", "status", "said"),
    [
        ("started", None, 0, ""),
        ("started", signal.SIGKILL, -signal.SIGKILL, ""),
        ("starting", signal.SIGINT, 130, INTERRUPTED),
    ],
    ids=["done", "killed", "ctrl-c"],
)
def test_workers_end_with_their_parent_and_need_nothing_of_the_machine(
    workers, stop, status, said, tmp_path
):
    (tmp_path / "random.py").write_text("raise SystemExit('the wrong module')")
    line = [sys.executable, "-P", "-c", BUSY_WORKERS, workers]
    options = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    options |= {"cwd": tmp_path, "env": os.environ | {"PATH": str(tmp_path)}, "text": True}
    with subprocess.Popen(line, start_new_session=True, **options) as parent:
        parent.stdout.readline()
        if stop:  # a terminal sends Ctrl-C to the workers too
            (os.killpg if stop == signal.SIGINT else os.kill)(parent.pid, stop)
            parent.wait()
        errors = parent.communicate(timeout=60)[1]  # which waits for all who share the pipes
    assert (parent.returncode, errors.strip()) == (status, said)


def test_psutil_is_required_and_not_only_brought_by_dask():
    """Without it, the test above would hang for want of pgrep."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    assert any(name.startswith("psutil") for name in project["dependencies"])


def test_where_no_process_can_start_the_work_is_done_here(monkeypatch):
    def without_semaphores(*arguments, **options):
        raise OSError(38, "Function not implemented")

    monkeypatch.setattr(loky, "ProcessPoolExecutor", without_semaphores)
    with pytest.warns(FadsoptWarning, match="no worker process can start"):
        assert Workers(jobs=2).map(abs, [-1, -2, 3], "") == [1, 2, 3]


@pytest.mark.parametrize(("first", "inline"), [("pass", False), ("main(sys.argv[1:])", True)])
def test_only_the_command_line_changes_how_jax_dispatches(first, inline, monkeypatch, tmp_path):
    script = (
        f"import sys; from fadsopt.cli.main import main; {first}; import fadsopt.runtime, jax; "
        "print(jax.config.values['jax_cpu_enable_async_dispatch'])"
    )
    monkeypatch.delenv(INLINE_DISPATCH, raising=False)
    line = [sys.executable, "-c", script, "optimize", tmp_path / "absent.toml"]
    assert subprocess.run(line, capture_output=True, text=True).stdout.split() == [str(not inline)]


def test_an_errand_runs_during_the_first_compilation_which_is_not_repeated(caplog):
    @jit_with(LEAN)
    def doubled(x):
        return 2 * x

    errands = []
    with while_compiling(partial(errands.append, "done")), jax.log_compiles():
        assert [doubled(np.ones(2)).tolist() for _ in range(2)] == [[2, 2]] * 2
    assert errands == ["done"]
    # The log is switched on for this thread alone, which must find the program ready.
    assert not [line for line in caplog.messages if "compilation of jit(doubled)" in line]
    with jax.log_compiles():
        doubled(np.ones(3))
    assert [line for line in caplog.messages if "compilation of jit(doubled)" in line]
