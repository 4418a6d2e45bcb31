import gc
import json
import os
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import settings

import fadsopt
from fadsopt import cache
from fadsopt.cli.main import main

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def pytest_configure(config):
    """One compilation cache for the run, which its workers and subprocesses inherit."""
    if not hasattr(config, "workerinput"):
        folder = tempfile.TemporaryDirectory(prefix="fadsopt-tests-")
        config.add_cleanup(folder.cleanup)
        os.environ["XDG_CACHE_HOME"] = folder.name
    config.addinivalue_line("markers", "slow: left to `make test-all`, so that CI stays short")
    os.environ |= {"MPLBACKEND": "agg", "OPENBLAS_NUM_THREADS": "1"}
    cache.enable()
    # JAX makes millions of objects. By default, looking for garbage among them takes 8% of the run.
    gc.set_threshold(50_000)


def pytest_runtest_setup(item):
    if item.get_closest_marker("slow") and not os.environ.get("FADSOPT_FULL_SURVEY"):
        pytest.skip("FADSOPT_FULL_SURVEY is not set")


def pytest_collection_finish():
    gc.freeze()  # the modules stay to the end


@pytest.fixture(scope="session")
def reference_data():
    """Other people's data, which the project does not carry."""
    folder = os.environ.get("FADSOPT_REFERENCE_DATA")
    if not folder:
        pytest.skip("FADSOPT_REFERENCE_DATA does not name the folder of reference data")
    return Path(folder)


@pytest.fixture(scope="session")
def samples():
    """The project's own sample files, one folder for each stored format and version."""
    return Path(__file__).parent / "samples"


@pytest.fixture(scope="session")
def released(samples):
    """The built-in msl case of release 0.1: the table `msl`, and no errors that ports share."""
    return fadsopt.load_case(samples / "msl-0.1")


@pytest.fixture
def cli(capsys):
    """Run a command in this process. With --json, `.json` is what it printed."""

    def run(*arguments, status=0):
        arguments = [str(argument) for argument in arguments]
        returned = main(arguments)
        out, err = capsys.readouterr()
        assert returned == status, err
        printed = json.loads(out) if "--json" in arguments and out else None
        return SimpleNamespace(out=out, err=err, json=printed)

    return run
