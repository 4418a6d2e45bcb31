"""The stored form of a placement result: result.json, its CSV files and scene.npz."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.reader import read_columns
from fadsopt.files.layout import layout_columns
from fadsopt.files.output import csv_text, json_text
from fadsopt.files.schemas.section import check_version
from fadsopt.files.text import read_text
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.design.record import GROUNDS, Decision
from fadsopt.placement.evaluation import Evaluation
from fadsopt.placement.objectives.registry import objective_named
from fadsopt.placement.quantities import columns as column_names
from fadsopt.placement.quantities import with_sigmas
from fadsopt.placement.results import Front, SearchResult, error_columns
from fadsopt.placement.scene import MapLimit, Scene

from .npz import archive_bytes, read_archive
from .shape import restored_areas, restored_shape, stored_areas, stored_shape

_FORMAT, _SCENE_FORMAT, _VERSION = "fadsopt placement result", "fadsopt scene", 1
_SCENE_VERSION = 2  # adds noses of any shape, and the areas left for ports
_REMEDY = "Give a folder that `fadsopt design`, `optimize` or `ports` wrote."
_OWN_KEYS = ("objective", "ports", "score", "feasible", "violations", "meets_goals", "layout")
_SEARCH_KEYS = (
    "lower_bound",
    "gap_percent",
    "lower_bound_note",
    "designs",
    "first_design_meeting_goals",
)
_FILE_KEYS = ("baseline", "warnings", "unused_keys", "format", "version", "kind", "run")


def layout_csv(layout: Layout, forebody: Forebody) -> str:
    return csv_text(layout_columns(layout, forebody))


def evaluation_record(evaluation: Evaluation, forebody: Forebody) -> dict[str, Any]:
    columns = layout_columns(evaluation.layout, forebody)
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return {**evaluation.to_dict(), "layout": rows}


def _restored_layout(rows: Sequence[Mapping[str, Any]]) -> Layout:
    return Layout(
        np.array([[row["y_m"], row["z_m"]] for row in rows]),
        tuple(row["name"] for row in rows),
        tuple(row["transducer"] for row in rows),
    )


def _objective_columns(record: Mapping[str, Any]) -> tuple[str, ...]:
    return (
        column_names("sigma", with_sigmas(record)) or objective_named(record["objective"]).columns
    )


def restored_evaluation(record: Mapping[str, Any], others: tuple[str, ...] = ()) -> Evaluation:
    """`others` are keys of the record that are not the evaluation's."""
    layout, names = _restored_layout(record["layout"]), _objective_columns(record)
    return Evaluation(
        record["objective"],
        layout,
        {name: record[name] for name in names},
        record["score"],
        tuple(record["violations"]),
        record["meets_goals"],
        {k: v for k, v in record.items() if k not in (*_OWN_KEYS, *names, *others)},
    )


def search_record(found: SearchResult, forebody: Forebody) -> dict[str, Any]:
    score, bound = found.compromise.score, found.lower_bound
    return {
        **evaluation_record(found.compromise, forebody),
        "lower_bound": bound,
        "gap_percent": 100 * (score / bound - 1) if score and bound else None,
        "lower_bound_note": found.bound_note,
        "designs": len(found.front),
        "first_design_meeting_goals": None if found.goal_design is None else found.goal_design + 1,
    }


def restored_search(record: Mapping[str, Any], front_file: Path) -> SearchResult:
    names, row = _objective_columns(record), record["first_design_meeting_goals"]
    errors = error_columns(names) if "standard_errors" in record else []
    required = (*names, "score", "y{}_m", "z{}_m")
    columns = read_columns(front_file, required, (*errors, "site{}"), text=["site{}"], gaps=errors)
    spreads = [columns[name] for name in errors if name in columns]
    front = Front(
        names,
        np.column_stack([columns[name] for name in names]),
        columns["score"],
        np.stack([columns.series("y{}_m"), columns.series("z{}_m")], axis=-1),
        np.column_stack(spreads) if spreads else None,
        tuple(map(tuple, columns.series("site{}").tolist())) if "site1" in columns else None,
    )
    compromise = restored_evaluation(record, _SEARCH_KEYS + _FILE_KEYS)
    bound, note = record["lower_bound"], record["lower_bound_note"]
    return SearchResult(front, compromise, bound, note, None if row is None else row - 1)


def decision_record(decision: Decision, forebody: Forebody) -> dict[str, Any]:
    return {**evaluation_record(decision.evaluation, forebody), **decision.grounds}


def restored_decision(record: Mapping[str, Any]) -> Decision:
    rivals = {}
    for pattern in record["patterns"]:
        for suffix, each in (("", pattern), ("_alternative", pattern.get("alternative") or {})):
            if ports := each.get("layout"):
                rivals[pattern["name"] + suffix] = _restored_layout(ports)
    grounds = {key: record[key] for key in GROUNDS}
    return Decision(restored_evaluation(record, GROUNDS + _FILE_KEYS), rivals, grounds)


def front_csv(front: Front) -> str:
    return csv_text(front.columns())


def result_json(kind: str, summary: Mapping[str, Any], run: Mapping[str, Any]) -> str:
    return json_text({"format": _FORMAT, "version": _VERSION, "kind": kind, **summary, "run": run})


def read_result(folder: Path) -> dict[str, Any]:
    path = folder / "result.json"
    if not path.is_file():
        raise InputError(f"{folder}: no result.json there. {_REMEDY}")
    try:
        record = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: not valid JSON ({error}). {_REMEDY}") from None
    if not isinstance(record, dict) or record.get("format") != _FORMAT:
        raise InputError(f"{path}: not a placement result. {_REMEDY}")
    check_version(record.get("version"), _VERSION, path)
    return record


def scene_bytes(scene: Scene) -> bytes:
    geometry, profile = stored_shape(scene.forebody)
    header = {
        "geometry": geometry,
        "max_radius_m": scene.max_radius,
        "keep_out_m": scene.zones,
        "caption": scene.caption,
        "sites_m": scene.sites,
        "areas": stored_areas(scene.areas),
        "maps": [{"label": each.label, "rings_m": each.rings} for each in scene.maps],
    }
    arrays = {"y_m": scene.y, "z_m": scene.z, "cp": scene.cp, "track_m": scene.track}
    single = {name: array.astype(np.float32) for name, array in arrays.items()}
    return archive_bytes(_SCENE_FORMAT, _SCENE_VERSION, header, {**single, **profile})


def read_scene(path: Path) -> Scene:
    header, arrays = read_archive(path, _SCENE_FORMAT, _SCENE_VERSION, _REMEDY)
    return Scene(
        forebody=restored_shape(header["geometry"], arrays),
        max_radius=header["max_radius_m"],
        zones=tuple(map(np.array, header["keep_out_m"])),
        y=arrays["y_m"],
        z=arrays["z_m"],
        cp=arrays["cp"],
        caption=header["caption"],
        track=arrays["track_m"],
        sites=np.reshape(header.get("sites_m", ()), (-1, 2)),
        maps=tuple(
            MapLimit(each["label"], tuple(map(np.array, each["rings_m"])))
            for each in header.get("maps", ())
        ),
        areas=restored_areas(header.get("areas", ())),
    )
