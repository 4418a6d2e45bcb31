"""The stored form of a result's pressure model and of its entry's range: model.npz.

Version 2 adds what version 3 of a table does, and the errors that the on-board code needs.
"""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, replace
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
from fadsopt.placement.handover.nominal import Estimation, NominalFlow
from fadsopt.sensors.ports import PortErrors
from fadsopt.sensors.shared import SharedErrors

from .npz import archive_bytes, read_archive
from .shape import Arrays, Header, restored_shape, stored_shape
from .table import require_finite, restored_series, stored_series

_FORMAT, _VERSION = "fadsopt pressure model", 2
_REMEDY = "Run the search again, or remove this file and give `fadsopt export` the --case."


@singledispatch
def _stored(model: PressureModel) -> tuple[Header, Arrays]:
    """What gives the model's Cp and its error shapes, but not its shape."""
    raise NotImplementedError(f"{type(model).__name__} has no stored form")


@_stored.register
def _(model: Newtonian) -> tuple[Header, Arrays]:
    return {"model": "newtonian"}, {"gamma": np.array(model.gamma)}


@_stored.register
def _(model: CpTable) -> tuple[Header, Arrays]:
    series, arrays = stored_series(model)
    header = {"model": "table", "name": model.name, "doubts": model.doubts, "series": series}
    shapes = model.shape_coefficients.astype(np.float32)
    return header | {"error_shapes": model.shape_names}, {**arrays, "error_shapes": shapes}


@_stored.register
def _(model: WithAlternatives) -> tuple[Header, Arrays]:
    headers, parts = zip(*map(_stored, (model.base, *model.others)), strict=True)
    arrays = {f"{n}_{key}": x for n, part in enumerate(parts) for key, x in part.items()}
    return {"model": "alternatives", "parts": headers, "names": model.names}, arrays


def _restored(forebody: Forebody, header: Header, arrays: Arrays) -> PressureModel:
    if header["model"] == "newtonian":
        return Newtonian(forebody, float(arrays["gamma"]))
    if header["model"] == "alternatives":
        base, *others = (
            _restored(forebody, part, {k.removeprefix(f"{n}_"): x for k, x in arrays.items()})
            for n, part in enumerate(header["parts"])
        )
        return WithAlternatives(base, tuple(others), tuple(header["names"]))
    table = restored_series(forebody, header.get("series", {}), arrays, header["name"])
    shapes = zip(header.get("error_shapes", ()), arrays.get("error_shapes", ()), strict=True)
    return replace(table.with_shapes(dict(shapes)), doubts=tuple(header["doubts"]))


def _stored_estimation(estimation: Estimation) -> Header:
    """In SI units and radians. A transducer without a range has a `full_scale` of null."""
    return dict(plain(asdict(estimation)))


def _restored_estimation(stored: Header) -> Estimation:
    def errors(each: Header) -> PortErrors:
        most, shared = each["full_scale"] or np.inf, SharedErrors(**each["shared"])
        return PortErrors(**{**each, "full_scale": most, "shared": shared})

    classes = {name: errors(each) for name, each in stored["transducers"].items()}
    return Estimation(**{**stored, "transducers": classes, "flows": np.array(stored["flows"])})


def fingerprint(run: Mapping[str, Any]) -> str:
    inputs = plain([run["case"], run["input_sha256"]])
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()


def model_files(nominal: NominalFlow | None, run: Mapping[str, Any]) -> dict[str, bytes]:
    """The file by its name, for the result of this `run`; or none, if there is no model."""
    if nominal is None:
        return {}
    geometry, profile = stored_shape(nominal.model.forebody)
    header, arrays = _stored(nominal.model)
    header = {**header, "geometry": geometry, "inputs_sha256": fingerprint(run)}
    if nominal.estimation:
        header["estimation"] = _stored_estimation(nominal.estimation)
    ranges = {"entry_mach": nominal.ranges[0], "entry_angles_deg": np.degrees(nominal.ranges[1:])}
    return {"model.npz": archive_bytes(_FORMAT, _VERSION, header, {**arrays, **profile, **ranges})}


def read_model(folder: Path, run: Mapping[str, Any]) -> NominalFlow | None:
    """None if the folder has no model, as from release 0.1, or one that another run left there."""
    path = folder / "model.npz"
    if not path.exists():
        return None
    header, arrays = read_archive(path, _FORMAT, _VERSION, _REMEDY)
    if header.get("inputs_sha256") != fingerprint(run):
        return None
    try:
        require_finite(arrays)
        forebody = restored_shape(header["geometry"], arrays)
        ranges = np.vstack([arrays["entry_mach"], np.radians(arrays["entry_angles_deg"])])
        known = _restored_estimation(header["estimation"]) if "estimation" in header else None
        return NominalFlow(_restored(forebody, header, arrays), ranges.reshape(3, 2), known)
    except (KeyError, TypeError, ValueError, IndexError) as error:
        raise InputError(f"{path}: a damaged model ({error}). {_REMEDY}") from None
