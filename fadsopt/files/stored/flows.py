"""Solved sweeps, kept beside a table that is being generated so that the command can resume."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt import __version__
from fadsopt.cfd.generation.sweeps import AngleSweep
from fadsopt.cfd.solver.checks import Checks
from fadsopt.cfd.solver.solution import Solution, SymmetryPlane
from fadsopt.errors import InputError
from fadsopt.files.output import LEDGER, json_text, replace_atomically

from .npz import archive_bytes, read_archive
from .shape import stored_shape

_FORMAT, _VERSION = "fadsopt flow solutions", 1
_REMEDY = "Delete it, and it will be solved again."
_NUMBERS = ("alpha", "axial_force", "normal_force", "standoff")


def read_flows(path: Path) -> list[Solution]:
    header, arrays = read_archive(path, _FORMAT, _VERSION, _REMEDY)

    def numbers(record: Mapping[str, Any], names: Sequence[str]) -> dict[str, Any]:
        return {name: np.nan if record[name] is None else record[name] for name in names}

    try:
        return [
            Solution(
                ports=arrays[f"ports_{index}"],
                cp=arrays[f"cp_{index}"],
                symmetry_plane=SymmetryPlane(
                    *(arrays[f"{k}_{index}"] for k in SymmetryPlane._fields)
                ),
                checks=Checks(**numbers(record, Checks._fields)),
                faults=tuple(record["faults"]),
                **numbers(record, _NUMBERS),
            )
            for index, record in enumerate(header["solutions"])
        ]
    except (KeyError, TypeError):
        raise InputError(f"{path}: damaged flow solutions. {_REMEDY}") from None


class FlowStore:
    """A file for each sweep, named by a hash of everything that its result depends on."""

    def __init__(self, out: Path) -> None:
        self._folder = out / LEDGER / "flows"

    def _path(self, sweep: AngleSweep) -> Path:
        shapes = [stored_shape(shape) for shape in (sweep.forebody, sweep.wall)]
        identity = [__version__, shapes, asdict(sweep.gas), sweep.alphas_deg, asdict(sweep.grid)]
        return self._folder / f"{hashlib.sha256(json_text(identity).encode()).hexdigest()[:24]}.npz"

    def load(self, sweep: AngleSweep) -> list[Solution] | None:
        path = self._path(sweep)
        return read_flows(path) if path.exists() else None

    def save(self, sweep: AngleSweep, flows: Sequence[Solution]) -> None:
        records = [
            {
                **{k: getattr(flow, k) for k in _NUMBERS},
                **flow.checks._asdict(),
                "faults": flow.faults,
            }
            for flow in flows
        ]
        arrays = {
            f"{name}_{index}": array
            for index, flow in enumerate(flows)
            for name, array in (
                {"ports": flow.ports, "cp": flow.cp} | flow.symmetry_plane._asdict()
            ).items()
        }
        content = archive_bytes(_FORMAT, _VERSION, {"solutions": records}, arrays)
        replace_atomically(self._path(sweep), content)
