"""Surface solutions on disk: a CSV of the wall, and a JSON record that marks it complete."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.cfd.fit import Surface
from fadsopt.errors import InputError
from fadsopt.files.columns.reader import read_columns
from fadsopt.files.output import write_file
from fadsopt.files.schemas.section import check_version

from .flow import Stream
from .mesh import Body
from .solve import Solution, failures

_VERSION = 1


def record_path(folder: Path, stream: Stream) -> Path:
    return folder / f"mach{stream.mach:g}_alpha{stream.alpha_deg:g}.json"


def read_record(path: Path) -> dict[str, Any]:
    try:
        record = dict(json.loads(path.read_text()))
    except ValueError:
        raise InputError(f"{path}: not a solution's record. Remove it to solve it again.") from None
    check_version(record.get("version"), _VERSION, path)
    if failed := failures(record["checks"]):
        raise InputError(f"{path}: {failed[0]}. Remove it to solve it again.")
    return record


def is_solved(folder: Path, body: Body, stream: Stream, cells: int) -> bool:
    """Raises `InputError` if the solution there is for another vehicle, gas or mesh."""
    path = record_path(folder, stream)
    if not path.exists():
        return False
    record = read_record(path)
    found = record["body"], record["gamma"], record["cap_cells"]
    if found != (asdict(body), stream.gamma, cells):
        raise InputError(f"{path} is for another vehicle, gas or mesh. Choose another --surfaces.")
    return True


def save(folder: Path, body: Body, stream: Stream, cells: int, solution: Solution) -> None:
    path = record_path(folder, stream)
    rows = np.column_stack([solution.points, solution.cp])
    wall = "x_m,y_m,z_m,cp\n" + "".join(",".join(f"{v:.5f}" for v in row) + "\n" for row in rows)
    record = {"version": _VERSION, "body": asdict(body), **asdict(stream), "cap_cells": cells}
    write_file(path.with_suffix(".csv"), wall)
    write_file(path, json.dumps({**record, "checks": solution.checks}, indent=1))


def load(path: Path) -> Surface:
    """The surface whose record is at `path`."""
    record, wall = read_record(path), read_columns(path.with_suffix(".csv"), ("y_m", "z_m", "cp"))
    # A flat face's centre lies inside the circle through its corners. Left there, the shoulder's
    # expansion would start too early, and C_A would come out 0.6% below the solver's own.
    ports = np.column_stack([wall["y_m"], wall["z_m"]]) / np.cos(np.pi / (8 * record["cap_cells"]))
    return Surface(record["mach"], float(np.radians(record["alpha_deg"])), ports, wall["cp"])
