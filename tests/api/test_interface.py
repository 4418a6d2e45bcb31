"""The released interface still works, and every exported name is visible and documented."""

import doctest
import inspect
import json
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
import typer.main

import fadsopt
from fadsopt.cli.main import app

RELEASES = {
    path.stem: json.loads(path.read_text())
    for path in sorted((Path(__file__).parents[1] / "samples").glob("interface-*.json"))
}
FUNCTIONS = [name for name in fadsopt.__all__ if inspect.isfunction(getattr(fadsopt, name))]


def each_released(kind):
    return [(release, name) for release, offered in RELEASES.items() for name in offered[kind]]


@pytest.mark.parametrize("release", RELEASES)
def test_released_exceptions_keep_their_bases(release):
    for name, base in RELEASES[release]["exceptions"].items():
        assert base in [parent.__name__ for parent in getattr(fadsopt, name).__mro__]


@pytest.mark.parametrize(("release", "name"), each_released("functions"))
def test_a_released_function_keeps_its_arguments(release, name):
    assert name in fadsopt.__all__
    now = dict(inspect.signature(getattr(fadsopt, name)).parameters)
    order = list(now)
    for position, old in enumerate(RELEASES[release]["functions"][name]):
        new = now.pop(old["name"])
        assert new.kind.name.lower() == old["kind"]
        assert old["kind"] == "keyword_only" or order[position] == old["name"]
        assert "default" not in old or repr(new.default) == old["default"]
    assert all(p.default is not p.empty or p.kind is p.VAR_KEYWORD for p in now.values())


@pytest.mark.parametrize(("release", "line"), each_released("commands"))
def test_a_released_command_keeps_its_flags(release, line):
    command = typer.main.get_command(app)
    for word in line.split()[1:]:
        command = command.commands[word]
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    options = {flag: p for p in command.params for flag in p.opts + p.secondary_opts}
    released = []
    for old in RELEASES[release]["commands"][line]:
        (new,) = {options[flag] for flag in old["flags"]} or {arguments.pop(0)}
        default = None if new.default is None else str(new.default)
        # The number of processes changes no result, as tests/placement/search checks.
        assert old["required"] or old["default"] == default or old["flags"] == ["--jobs"]
        released += [new] * old["required"]
    assert {p for p in command.params if p.required} <= set(released)


def test_importing_the_package_loads_no_heavy_library():
    script = "import fadsopt, sys; print({'jax', 'numpy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_argument_is_documented_and_the_example_runs(name, samples, tmp_path, monkeypatch):
    function = getattr(fadsopt, name)
    for argument in inspect.signature(function).parameters:
        assert f"\n    {argument}: " in inspect.getdoc(function)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(samples / "surfaces-v1", "surfaces")
    (example,) = doctest.DocTestFinder().find(function, globs={"fadsopt": fadsopt})
    with warnings.catch_warnings(action="ignore", category=fadsopt.FadsoptWarning):
        failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
