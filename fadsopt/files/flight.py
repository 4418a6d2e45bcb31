"""Reading a flight file and the column files that it names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import numpy as np
from scipy.ndimage import median_filter

from fadsopt.errors import InputError, collected_warnings, warn
from fadsopt.flight.navigation.imu_signal import noise_of
from fadsopt.flight.record import (
    Flight,
    Imu,
    LandingSite,
    Origin,
    Pressures,
    Series,
    SurfacePressure,
)
from fadsopt.flight.screening.channels import true_times
from fadsopt.flight.screening.flight import turned
from fadsopt.flight.vehicle import Segments, Vehicle
from fadsopt.keys import dotted_keys
from fadsopt.physics.environment.planet import horizon
from fadsopt.physics.forces import ForceTable
from fadsopt.physics.geometry.layout import DEFAULT_TRANSDUCER
from fadsopt.sensors.ports import PortErrors

from .case import merged
from .columns.frame import HeldColumns, column_source, with_frames_named
from .columns.reader import Columns, read_columns
from .layout import read_layout
from .schemas.entry import UNSTATED_SIGMAS, changes_of, rotation_of
from .schemas.flight import DataKey, FlightFile
from .schemas.section import located, parse, read_toml
from .schemas.usage import idle_in_file

FORCES = ("ax_ms2", "ay_ms2", "az_ms2")
RATES = ("wx_degs", "wy_degs", "wz_degs")
_PUSHES = ("dvx_ms", "dvy_ms", "dvz_ms")
_TURNS = ("dthetax_deg", "dthetay_deg", "dthetaz_deg")
_TURN_ROUND = "if the unit faces aft, put mounting = [0, 0, 0, 1] under [imu]"
PROBES: dict[DataKey, str] = {"density": "density_kgm3", "airspeed": "airspeed_ms"}
_COLUMN_FILES = (
    "vehicle.aero",
    "vehicle.profile",
    *(f"data.{key}" for key in get_args(DataKey) if key != "aero"),
)


def read_flight(
    path: Path, changes: Mapping[str, Any] | None = None, document: Mapping[str, Any] | None = None
) -> Flight:
    """Read the flight at `path`, or take its `document` as given, with `changes` merged in.

    Checks everything, or raises `InputError`. The readings are yet to be screened.
    """
    document = merged(read_toml(path) if document is None else document, changes or {})
    document, frames = with_frames_named(document, _COLUMN_FILES, path)
    with collected_warnings() as said:
        reader = _Reader(path, document)
        flight = reader.flight()
    file, ports = reader.file, flight.pressures
    origin = Origin(
        {key: str(column_source(path.parent / name)) for key, name in file.data if name},
        tuple(dotted_keys(file.model_dump(exclude_defaults=True))),
        tuple(idle_in_file(file, ports.layout.transducers if ports else ())),
        tuple(said),
        path,
        document,
        frames,
    )
    return replace(flight, origin=origin)


def read_record(
    path: Path | HeldColumns, required: Sequence[str], optional: Sequence[str] = (), **options: Any
) -> Columns:
    """A sensor file: `time_s`, which must increase, and readings, which may be missing."""
    columns = read_columns(
        path, ("time_s", *required), optional, gaps=(*required, *optional), **options
    )
    columns.require(
        np.r_[True, np.diff(columns["time_s"]) > 0],
        "time_s repeats or runs backwards. Sort the rows by time, and remove repeated ones.",
    )
    return columns


class _Reader:
    def __init__(self, path: Path, document: Mapping[str, Any]) -> None:
        self.path = path
        self.file = parse(document, FlightFile, path)

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def record(
        self, key: DataKey, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Columns:
        path = self.path.parent / getattr(self.file.data, key)
        return read_record(path, required, optional, mapping=self.file.columns.get(key))

    def flight(self) -> Flight:
        file = self.file
        with located(f"{self.path}: [planet]"):
            planet = file.planet.build(file.gas.gamma)
        for doubt in file.planet.gamma_doubts(file.gas.gamma):
            warn(f"{self.path}: {doubt}")
        with located(f"{self.path}: [entry]"):
            entry = file.entry.build(planet)
        imu = self.imu()
        missing = file.entry.missing_angles
        if imu.has_gyros and missing:
            guesses = ", ".join(f"{key} = 0 ± {UNSTATED_SIGMAS[key]:g}°" for key in missing)
            warn(
                f"{self.path}: the gyros need an attitude to start from, and [entry] lacks "
                f"{' and '.join(missing)}. It is taken as {guesses}. Give every angle, even "
                "one that is 0."
            )
        landing = surface = None
        if site := file.landing:
            down = horizon(*np.radians([site.latitude_deg, site.longitude_deg]))[2]
            time = imu.time[-1] if site.time_s is None else site.time_s
            landing = LandingSite(float(time), -site.radius_m * down, site.tolerance_m)
        if ground := file.surface:
            surface = SurfacePressure(ground.radius_m, ground.pressure_pa, ground.sigma_pa)
        return Flight(
            planet,
            self.vehicle(),
            file.uncertainty.build(),
            entry,
            imu,
            self.pressures(),
            self.series(),
            landing,
            surface,
            file.filter.build(file.entry),
        )

    def vehicle(self) -> Vehicle:
        section, names = self.file.vehicle, ("alpha_total_deg", "mach", "cn", "ca")
        table = read_columns(
            self.path.parent / section.aero, names, mapping=self.file.columns.get("aero")
        )
        alpha, mach, cn, ca = (table[name] for name in names)
        table.require((alpha >= 0) & (alpha < 90), "alpha_total_deg must be from 0 to below 90.")
        table.require((mach > 0) & (ca > 0), "mach and ca must be positive.")
        first = np.unique(np.column_stack([alpha, mach]), axis=0, return_index=True)[1]
        table.require(
            np.isin(np.arange(len(table)), first),
            "this angle and Mach number came before. Remove one of the two rows.",
        )
        starts = np.array([segment.time_s for segment in self.file.segments])
        if (np.diff(starts) <= 0).any():
            raise self.fault("the [[segments]] are not in order of time_s. Sort them.")
        return Vehicle(
            section.mass_kg,
            section.reference_area_m2,
            ForceTable.from_rows(np.radians(alpha), mach, cn, ca),
            Segments(starts, *changes_of(self.file.segments, section.mass_kg)),
        )

    def imu(self) -> Imu:
        section = self.file.imu
        table = self.record("imu", (), (*FORCES, *RATES, *_PUSHES, *_TURNS))
        increments = FORCES[0] not in table and _PUSHES[0] in table
        names, others = (FORCES + RATES, _PUSHES + _TURNS)[:: -1 if increments else 1]
        if names[0] not in table:
            raise InputError(
                f"{table.path}: no column ax_ms2 (or dvx_ms). Add it, or name its header under "
                f"[columns.imu] in {self.path.name}."
            )
        if mixed := [
            b for a, b in zip(names, others, strict=True) if b in table and a not in table
        ]:
            raise InputError(
                f"{table.path}: {names[0]} and {mixed[0]} mix rates with increments. Give one kind."
            )
        time = table["time_s"]
        data = np.column_stack([table.values.get(name, time * np.nan) for name in names])
        if np.isfinite(data[time >= self.file.entry.time_s, 0]).sum() < 3:
            raise InputError(
                f"{table.path}: fewer than 3 readings of {names[0]} follow the entry's time_s, "
                f"{self.file.entry.time_s:g}. Put both on one clock."
            )
        if increments:
            time, data = _mean_rates(true_times(str(table.path), time, data, True), data)
        force, rate = data[:, :3], np.radians(data[:, 3:])
        recorded = np.isfinite(data).any(axis=0)
        if 0 < recorded[3:].sum() < 3:
            warn(f"{table.path}: attitude needs all three gyros, so these are not used.")
            rate = rate * np.nan
        cosines = np.eye(3)
        if section.mounting:
            with located(str(self.path)):
                cosines = rotation_of(section.mounting, "imu.mounting").as_matrix()
            force, rate = turned(force, cosines), turned(rate, cosines)
            if np.isnan(force[:, 0]).all():
                raise self.fault(
                    f"imu.mounting takes the body's x from an accelerometer that {table.path.name} "
                    "lacks. Add its column, or correct the mounting."
                )
        if not np.nanmean(force[:, 0]) < 0:
            remedy = "correct imu.mounting" if section.mounting else _TURN_ROUND
            raise InputError(
                f"{table.path}: the axial specific force is not negative on average. Drag is "
                f"negative along x: change the column's sign, or {remedy} in {self.path.name}."
            )
        errors = section.errors(noise_of(force), noise_of(rate))
        return Imu(time, force, rate, errors, np.array(section.lever_arm_m), cosines)

    def pressures(self) -> Pressures | None:
        file = self.file
        if not file.data.pressures:
            return None
        if not (file.data.layout and file.pressure):
            raise self.fault("data.pressures needs data.layout and a [pressure] table. Add them.")
        layout = read_layout(self.path.parent / file.data.layout, file.columns.get("layout"))
        gas = file.planet.composition
        model = file.pressure.build(file.vehicle, file.gas.gamma, self.path, gas)
        if not model.has_slopes:
            raise self.fault(
                "pressure.table has one angle of attack, so it cannot say how the pressures change "
                "with angle. Import solutions at more angles."
            )
        if np.hypot(*layout.ports.T).max() >= model.forebody.radius:
            raise self.fault(f"{file.data.layout} has a port off the heat shield. Check its units.")
        table = self.record("pressures", ("p{}_pa",))
        readings = table.series("p{}_pa")
        if readings.shape[1] != len(layout):
            raise InputError(
                f"{table.path}: {readings.shape[1]} pressure columns, but {file.data.layout} has "
                f"{len(layout)} ports. Give one column a port, from p1_pa on."
            )
        classes = {DEFAULT_TRANSDUCER: file.sensor, **{t.name: t for t in file.transducers}}
        transducers = []
        for name in layout.transducers:
            section = classes.get(name)
            if section is None:
                place = "[sensor]" if name == DEFAULT_TRANSDUCER else f"[[transducers]] '{name}'"
                raise self.fault(f"the pressures need their errors. Add {place}, with noise_pa.")
            timed = section.timed_like(file.sensor)
            transducers.append(timed.build(file.calibration, file.pressure.shared))
        errors = PortErrors.per_port(transducers)
        return Pressures(table["time_s"], readings, layout, model, errors)

    def series(self) -> dict[str, Series]:
        file, found = self.file, {}
        if file.data.radar:
            if not (radar := file.radar):
                raise self.fault("data.radar needs ground_radius_m in a [radar] table. Add it.")
            table = self.record("radar", ("altitude_m",), ("altitude_rate_ms",))
            time, ones = table["time_s"], np.ones(len(table))
            radius = radar.ground_radius_m + table["altitude_m"]
            found["radius"] = Series(time, radius, radar.noise_m * ones)
            if "altitude_rate_ms" in table:
                found["climb"] = Series(time, table["altitude_rate_ms"], radar.rate_noise_ms * ones)
        for key, name in PROBES.items():
            if getattr(file.data, key):
                table = self.record(key, (name,))
                table.require(~(table[name] <= 0), f"{name} must be positive, or left empty.")
                sigmas = table[name] * getattr(file, key).noise_percent / 100
                found[key] = Series(table["time_s"], table[name], sigmas)
        return found


def _mean_rates(time: np.ndarray, increments: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each increment covers the time since the row before; the first, as long as the second.

    After a dropout of several rows it is not known what a row covers, so that row is missing.
    A lasting change to a slower rate is no dropout.
    """
    widths = np.r_[time[1] - time[0], np.diff(time)]
    usual = np.maximum(np.median(widths), median_filter(widths, 9, mode="mirror"))
    whole = widths < 1.75 * usual
    rates = np.where(whole[:, None], increments / widths[:, None], np.nan)
    return time - np.where(whole, widths, usual) / 2, rates
