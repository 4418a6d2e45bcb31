"""The stored form of a result's pressure model and of its entry's range: model.npz.

Version 2 adds what version 3 of a table does.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import singledispatch
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.output import plain
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.alternatives import WithAlternatives
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.physics.pressure.newtonian import Newtonian
from fadsopt.physics.pressure.tables.table import CpTable
from fadsopt.placement.handover.nominal import NominalFlow

from .npz import archive_bytes, read_archive
from .shape import Arrays, Header, restored_shape, stored_shape
from .table import require_finite, restored_series, stored_series

_FORMAT, _VERSION = "fadsopt pressure model", 2
_REMEDY = "Run the search again, or remove this file and give `fadsopt export` the --case."


@singledispatch
def _stored(model: PressureModel) -> tuple[Header, Arrays]:
    """What gives the model's Cp. Its error shapes are not kept."""
    raise NotImplementedError(f"{type(model).__name__} has no stored form")


@_stored.register
def _(model: Newtonian) -> tuple[Header, Arrays]:
    return {"model": "newtonian"}, {"gamma": np.array(model.gamma)}


@_stored.register
def _(model: CpTable) -> tuple[Header, Arrays]:
    series, arrays = stored_series(model)
    return {"model": "table", "name": model.name, "doubts": model.doubts, "series": series}, arrays


@_stored.register
def _(model: WithAlternatives) -> tuple[Header, Arrays]:
    return _stored(model.base)


_RESTORED: dict[str, Callable[[Forebody, Header, Arrays], PressureModel]] = {
    "newtonian": lambda forebody, _, arrays: Newtonian(forebody, float(arrays["gamma"])),
    "table": lambda forebody, header, arrays: replace(
        restored_series(forebody, header.get("series", {}), arrays, header["name"]),
        doubts=tuple(header["doubts"]),
    ),
}


def _fingerprint(run: Mapping[str, Any]) -> str:
    inputs = plain([run["case"], run["input_sha256"]])
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()


def model_files(nominal: NominalFlow | None, run: Mapping[str, Any]) -> dict[str, bytes]:
    """The file by its name, for the result of this `run`; or none, if there is no model."""
    if nominal is None:
        return {}
    geometry, profile = stored_shape(nominal.model.forebody)
    header, arrays = _stored(nominal.model)
    header = {**header, "geometry": geometry, "inputs_sha256": _fingerprint(run)}
    ranges = {"entry_mach": nominal.ranges[0], "entry_angles_deg": np.degrees(nominal.ranges[1:])}
    return {"model.npz": archive_bytes(_FORMAT, _VERSION, header, {**arrays, **profile, **ranges})}


def read_model(folder: Path, run: Mapping[str, Any]) -> NominalFlow | None:
    """None if the folder has no model, as from release 0.1, or one that another run left there."""
    path = folder / "model.npz"
    if not path.exists():
        return None
    header, arrays = read_archive(path, _FORMAT, _VERSION, _REMEDY)
    if header.get("inputs_sha256") != _fingerprint(run):
        return None
    try:
        require_finite(arrays)
        forebody = restored_shape(header["geometry"], arrays)
        ranges = np.vstack([arrays["entry_mach"], np.radians(arrays["entry_angles_deg"])])
        model = _RESTORED[header["model"]](forebody, header, arrays)
        return NominalFlow(model, ranges.reshape(3, 2))
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path}: a damaged model ({error}). {_REMEDY}") from None
