"""Interrupted, parallel and distributed runs must all end as a plain one does."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest

import fadsopt
from fadsopt import progress
from fadsopt.workers import pool

OPTIONS = {"ports": 5, "population": 16, "generations": 15, "restarts": 2, "seed": 3}


@pytest.fixture(scope="module")
def unbroken(reference):
    return fadsopt.optimize(reference, **OPTIONS)


def assert_same(result, expected):
    assert np.array_equal(result.front.layouts, expected.front.layouts)
    assert np.array_equal(result.front.objectives, expected.front.objectives)
    assert result.lower_bound == expected.lower_bound


def interrupt(case, out, after, **options):
    def stop(label, done, total):
        if done == after:
            raise KeyboardInterrupt

    with progress.listening(stop), pytest.raises(KeyboardInterrupt):
        fadsopt.optimize(case, out=out, **{**OPTIONS, **options})


def test_a_resumed_run_does_only_what_is_left_and_ends_the_same(reference, unbroken, tmp_path):
    interrupt(reference, tmp_path, 2)
    interrupt(reference, tmp_path, 21, resume=True)
    steps = []
    with progress.listening(lambda label, done, total: steps.append(done)):
        result = fadsopt.optimize(reference, out=tmp_path, resume=True, **OPTIONS)
    assert steps == [21, 22, 23, 24]
    assert_same(result, unbroken)


def test_a_killed_process_resumes(samples, unbroken, tmp_path):
    case = samples / "crlb-reference"
    flags = [f"--{name}={value}" for name, value in OPTIONS.items()]
    command = [sys.executable, "-m", "fadsopt", "optimize", case, "--out", tmp_path, *flags]
    with subprocess.Popen(command) as process:
        while process.poll() is None and not list(tmp_path.glob(".fadsopt/checkpoints/*.npz")):
            time.sleep(0.02)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert_same(fadsopt.optimize(case, out=tmp_path, resume=True, **OPTIONS), unbroken)


def test_a_changed_case_refuses_to_resume(samples, tmp_path):
    case, out = shutil.copytree(samples / "crlb-reference", tmp_path / "case"), tmp_path / "out"
    interrupt(case, out, 1)
    changes = [
        ({"sensor": {"noise_pa": 2}}, {}, r"case\.sensor\.noise_pa"),
        ({"sensor": {"range_pa": 9e4}}, {}, r"case\.sensor\.range_pa"),
        ({}, {"seed": 4}, r"options\.seed"),
        ({}, {"ports": 6}, "port count"),
    ]
    for change, options, words in changes:
        with pytest.raises(fadsopt.InputError, match=words):
            fadsopt.optimize(
                fadsopt.load_case(case, **change), out=out, resume=True, **OPTIONS | options
            )
    trajectory = case / "trajectory.csv"
    trajectory.write_text(trajectory.read_text().replace("29.9399", "29.9"))
    with pytest.raises(fadsopt.InputError, match="an input file"):
        fadsopt.optimize(case, out=out, resume=True, **OPTIONS)


def test_the_first_checkpoint_format_still_resumes(samples, unbroken, tmp_path):
    shutil.copytree(samples / "checkpoint-v1", tmp_path / ".fadsopt" / "checkpoints")
    steps = []
    with progress.listening(lambda label, done, total: steps.append(done)):
        result = fadsopt.optimize(samples / "crlb-reference", out=tmp_path, resume=True, **OPTIONS)
    assert steps[0] == 2
    assert result.score == pytest.approx(unbroken.score, rel=0.005)


def test_local_processes_give_the_serial_result(reference, unbroken):
    assert_same(fadsopt.optimize(reference, jobs=2, **OPTIONS), unbroken)


@pytest.mark.slow
def test_a_lone_run_has_its_bound_wherever_it_ran_and_is_resumed(tmp_path):
    """With the field, one process works out the bound beside the run, so no checkpoint has it."""
    lone = OPTIONS | {"restarts": 1}
    expected = fadsopt.optimize("msl", **lone)
    interrupt("msl", tmp_path, 11, restarts=1)
    assert expected.lower_bound
    assert_same(fadsopt.optimize("msl", out=tmp_path, resume=True, jobs=2, **lone), expected)


def test_helper_processes_give_the_serial_result(reference, monkeypatch):
    def count_helpers(label, done, total):
        helpers.append(len(multiprocessing.active_children()))

    helpers, three = [], OPTIONS | {"restarts": 3}
    monkeypatch.setattr(pool, "cores", lambda: 2)
    with progress.listening(count_helpers):
        expected = fadsopt.optimize(reference, **three)
        assert not any(helpers)
        assert_same(fadsopt.optimize(reference, jobs=None, **three), expected)
    assert max(helpers) == 1
    assert not multiprocessing.active_children()


@pytest.fixture
def cluster(tmp_path):
    """Start a scheduler and workers on this machine. Returns its address, and the processes."""
    from distributed import Client

    processes, contact = [], tmp_path / "scheduler.json"

    def start(*arguments):
        folder = tmp_path / str(len(processes))  # no worker starts where the case's files are
        folder.mkdir()
        command = [sys.executable, "-m", "dask", *arguments, "--host=127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--scheduler-file={contact}"]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    def of(count):
        start("scheduler", "--port=0")
        for _ in range(count):
            start("worker", "--nthreads=1", "--no-nanny")
        with Client(scheduler_file=str(contact), timeout=120, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
            return client.scheduler.address, processes

    yield of
    for process in processes:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_a_cluster_gives_the_serial_result_though_a_worker_is_killed(reference, unbroken, cluster):
    def kill_one(label, done, total):
        if done == 3:
            processes[1].kill()

    address, processes = cluster(2)
    with progress.listening(kill_one):
        result = fadsopt.optimize(reference, scheduler=address, **OPTIONS)
    assert processes[1].wait() == -signal.SIGKILL
    assert_same(result, unbroken)
    case = fadsopt.load_case(reference, requirements={"failure": "detect"})
    there, here = (fadsopt.design(case, first=4, last=4, scheduler=x) for x in (address, None))
    assert there.layout.ports == pytest.approx(here.layout.ports, abs=1e-6)


def test_a_dead_local_worker_ends_the_run_in_one_line_and_it_resumes(reference, unbroken, tmp_path):
    def kill(label, done, total):
        if done == 2:
            for child in multiprocessing.active_children():
                os.kill(child.pid, signal.SIGKILL)

    with progress.listening(kill), pytest.raises(fadsopt.NoSolutionError, match=r"died.*--resume"):
        fadsopt.optimize(reference, jobs=2, out=tmp_path, **OPTIONS)
    assert_same(fadsopt.optimize(reference, out=tmp_path, resume=True, **OPTIONS), unbroken)


@pytest.mark.parametrize("victim", ["scheduler", "worker"])
def test_a_lost_scheduler_or_last_worker_ends_the_run_in_one_line(cluster, victim, monkeypatch):
    address, processes = cluster(1)
    monkeypatch.setattr(pool, "NO_WORKERS_PATIENCE", 1.0)
    with (
        warnings.catch_warnings(record=True, action="always") as issued,
        pytest.raises(fadsopt.NoSolutionError, match="--resume"),
    ):
        for _ in pool.Workers(scheduler=address).as_done(time.sleep, [0, 0.5, 30], ""):
            processes[victim == "worker"].kill()
    assert any("no workers left" in str(each.message) for each in issued) == (victim == "worker")
