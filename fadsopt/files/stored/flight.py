"""The files that `simulate` and `reconstruct` write."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from fadsopt.errors import InputError
from fadsopt.files.builtin import TABLES, table_path
from fadsopt.files.columns.frame import HeldColumns, column_source
from fadsopt.files.columns.reader import read_columns
from fadsopt.files.flight import FORCES, PROBES, RATES, read_record
from fadsopt.files.layout import layout_columns
from fadsopt.files.output import csv_text, json_text, plain
from fadsopt.files.schemas.section import parse
from fadsopt.files.schemas.simulation import SimulationSection
from fadsopt.files.text import read_bytes
from fadsopt.flight.estimate import COLUMNS, Estimate, column_factor, to_columns
from fadsopt.flight.record import Flight
from fadsopt.flight.simulation.simulator import Truth

_TITLE = "# A simulated flight: what was known beforehand, and where the readings are.\n"
_TRAJECTORY = ("mach", "q", "alpha", "beta", "speed")


def estimate_files(estimate: Estimate) -> dict[str, bytes | str]:
    """estimate.csv, and summary.json with the method's diagnostics."""
    summary = {"version": 1, "method": estimate.method, **estimate.diagnostics}
    return {"estimate.csv": csv_text(estimate.columns()), "summary.json": json_text(summary)}


def simulation_file(summary: Mapping[str, Any]) -> dict[str, bytes | str]:
    """Not summary.json, so that a reconstruction may be written into the flight's folder."""
    return {"simulation.json": json_text({"version": 1, **summary})}


def truth_columns(truth: Truth) -> dict[str, np.ndarray]:
    return {"time_s": truth.time, **to_columns(truth.values, len(truth.time))}


def read_truth(path: Path | HeldColumns, names: tuple[str, ...]) -> dict[str, np.ndarray]:
    """Those quantities of a truth.csv, with "time", in radians and SI."""
    table = read_record(path, [COLUMNS[name] for name in names])
    for name in names:
        table.require(np.isfinite(table[COLUMNS[name]]), f"{COLUMNS[name]} is empty. Fill it in.")
    values = {name: table[COLUMNS[name]] / column_factor(name) for name in names}
    return {"time": table["time_s"], **values}


def read_any_truth(path: Path | HeldColumns) -> dict[str, np.ndarray]:
    """As `read_truth`, for whichever quantities are there. An empty cell is NaN."""
    table = read_record(path, (), list(COLUMNS.values()))
    values = {
        name: table[column] / column_factor(name)
        for name, column in COLUMNS.items()
        if column in table and np.isfinite(table[column]).any()
    }
    if not values:
        raise InputError(
            f"{table.path}: nothing to compare with. Give it columns of estimate.csv, such as "
            "alpha_deg or q_pa."
        )
    return {"time": table["time_s"], **values}


def trajectory_columns(truth: Truth) -> dict[str, np.ndarray]:
    """The flight before any parachute, each second and to six figures, as a case's trajectory."""
    times = np.round(np.arange(truth.time[0], truth.time[-1]), 9)
    rows = truth.rows(times[truth.vehicle.at(times)[1] == 0])
    columns = truth_columns(truth)
    values = {COLUMNS[name]: columns[COLUMNS[name]][rows] for name in _TRAJECTORY}
    rounded = {name: np.char.mod("%.6g", x).astype(float) for name, x in values.items()}
    return {"time_s": truth.time[rows], **rounded}


def _stated(
    flight: Flight, case: Mapping[str, Any], source: Path
) -> tuple[dict[str, Any], dict[str, Mapping[str, Any]]]:
    """A simulated flight's document, less the names of its column files, and those files' columns.

    The tables are copied from the case, so they hold the plan and never the truth.
    """
    plan = parse(case["simulation"], SimulationSection, source)
    stated = plan.model_dump(exclude_defaults=True)
    vehicle, imu = flight.vehicle, flight.imu
    tables: dict[str, Mapping[str, Any]] = {
        "aero": vehicle.forces.columns(),
        "imu": {
            "time_s": imu.time,
            **dict(zip(FORCES + RATES, [*imu.force.T, *np.degrees(imu.rate.T)], strict=True)),
        },
    }
    mass = {"mass_kg": vehicle.mass, "reference_area_m2": vehicle.area}
    noiseless = {"accelerometer_noise_ug": 0.0, "gyro_noise_degh": 0.0}
    document: dict[str, Any] = {
        "version": 1,
        "planet": {"name": plan.planet.name, **stated.get("planet", {})},
        "gas": {"gamma": flight.planet.gamma},
        "vehicle": {**mass, **case.get("vehicle", {})},
        "entry": plan.stated_entry().model_dump(exclude_none=True),
        "data": {},
        "imu": noiseless | {k: v for k, v in stated.get("imu", {}).items() if k != "rate_hz"},
        "uncertainty": plan.uncertainty.model_dump(),
        "calibration": plan.calibration.model_dump(),
        "filter": plan.stated_filter().model_dump(),
    }
    if ports := flight.pressures:
        readings = {f"p{i + 1}_pa": column for i, column in enumerate(ports.readings.T)}
        tables["pressures"] = {"time_s": ports.time, **readings}
        tables["layout"] = layout_columns(ports.layout, ports.model.forebody)
        document["pressure"] = case.get("pressure", {})
        document["sensor"] = case.get("sensor", {})
        if kinds := case.get("transducers"):
            document["transducers"] = [{k: v for k, v in t.items() if k != "ports"} for t in kinds]
    if plan.radar and (radius := flight.series.get("radius")):
        ground = plan.ground_radius_m or flight.planet.radius
        tables["radar"] = {
            "time_s": radius.time,
            "altitude_m": radius.values - ground,
            "altitude_rate_ms": flight.series["climb"].values,
        }
        noise = plan.radar.model_dump(include={"noise_m", "rate_noise_ms"})
        document["radar"] = {"ground_radius_m": ground, **noise}
    for name, column in PROBES.items():
        if series := flight.series.get(name):
            tables[name] = {"time_s": series.time, column: series.values}
            document[name] = {"noise_percent": getattr(plan, name).noise_percent}
    return document | _events(flight, plan), tables


def flight_document(flight: Flight, case: Mapping[str, Any], source: Path) -> dict[str, Any]:
    """What `flight_files` would store, with columns for file names, to be read from `source`."""
    document, tables = _stated(flight, case, source)
    document = plain(document)
    document["vehicle"]["aero"] = tables.pop("aero")
    return document | {"data": tables}


def flight_files(flight: Flight, case: Mapping[str, Any], source: Path) -> dict[str, bytes | str]:
    """flight.toml and all that it names, for a flight simulated from the case document `case`."""
    document, tables = _stated(flight, case, source)
    files: dict[str, bytes | str] = {}
    if profile := document["vehicle"].get("profile"):
        points = column_source(source.parent / profile)
        if isinstance(points, HeldColumns):
            name = "profile.csv"
            files[name] = csv_text(read_columns(points, ("x_m", "r_m")).values)
        else:
            name = f"profile{points.suffix}"
            files[name] = read_bytes(points)
        document["vehicle"]["profile"] = name
    if mesh := document["vehicle"].get("mesh"):
        document["vehicle"]["mesh"] = name = f"nose{Path(mesh).suffix}"
        files[name] = read_bytes(source.parent / mesh)
    if "pressure" in document:
        document["pressure"], copies = _pressure_files(document["pressure"], source.parent)
        files |= copies
    document["vehicle"]["aero"] = "aero.csv"
    document["data"] = {name: f"{name}.csv" for name in tables if name != "aero"}
    files["flight.toml"] = _TITLE + tomli_w.dumps(plain(document))
    return files | {f"{name}.csv": csv_text(columns) for name, columns in tables.items()}


def _pressure_files(
    stated: Mapping[str, Any], folder: Path
) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The [pressure] table of a folder that stands alone, and the Cp tables to copy into it."""
    section, copies = {"model": "table", **stated}, {}

    def carried(name: str, copy: str) -> str:
        if name in TABLES:
            return name
        copies[copy] = read_bytes(table_path(name, folder))
        return copy

    if section["model"] == "table":
        section["table"] = carried(section.get("table", "msl"), "table.npz")
    if others := section.get("errors", {}).get("alternatives"):
        names = [carried(name, f"alternative{n}.npz") for n, name in enumerate(others, 1)]
        section["errors"] = {**section["errors"], "alternatives": names}
    return section, copies


def _events(flight: Flight, plan: SimulationSection) -> dict[str, Any]:
    """The times of the segments, as telemetry would give them, and the end point."""
    events: dict[str, Any] = {}
    if site := flight.landing:
        x, y, z = site.position
        events["landing"] = {
            "time_s": site.time,
            "radius_m": np.linalg.norm(site.position),
            "latitude_deg": np.degrees(np.arctan2(z, np.hypot(x, y))),
            "longitude_deg": np.degrees(np.arctan2(y, x)) % 360,
            "tolerance_m": site.tolerance,
        }
    for start, segment in zip(flight.vehicle.segments.start, plan.segments, strict=False):
        change = segment.model_dump(exclude_none=True, exclude={"below_mach", "delay_s"})
        events.setdefault("segments", []).append({"time_s": start, **change})
    return events
