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
from fadsopt.flight.screening import counters
from fadsopt.flight.screening.channels import true_times, without_fill_values
from fadsopt.flight.screening.flight import turned
from fadsopt.flight.screening.touchdown import from_entry
from fadsopt.flight.vehicle import Segments, Vehicle
from fadsopt.keys import dotted_keys
from fadsopt.physics.environment.planet import horizon
from fadsopt.physics.geometry.layout import DEFAULT_TRANSDUCER
from fadsopt.sensors.ports import PortErrors

from .aero import read_forces
from .case import merged
from .columns.frame import HeldColumns, column_source, with_frames_named
from .columns.reader import Columns, read_columns
from .layout import read_layout
from .schemas.entry import UNSTATED_SIGMAS, EntrySection, changes_of, rotation_of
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
        if "gamma" not in document.get("gas", {}):
            for doubt in reader.file.planet.default_gamma_doubts():
                warn(f"{path}: {doubt}")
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
    """A sensor file: `time_s`, which must rise or wrap, and readings, which may be missing."""
    return _timed_columns(path, required, optional, **options)[0]


def _timed_columns(
    path: Path | HeldColumns, required: Sequence[str], optional: Sequence[str], **options: Any
) -> tuple[Columns, float | None]:
    """The columns with their clock unwrapped, and its period if it wraps."""
    columns = read_columns(
        path, ("time_s", *required), optional, gaps=(*required, *optional), **options
    )
    time = columns["time_s"]
    if not len(falls := np.flatnonzero(np.diff(time) <= 0) + 1):
        return columns, None
    if not (period := counters.wrap_period(time)):
        remedy = counters.remedy_for_disorder(time, _readings(columns)[1], falls[0])
        raise columns.error(falls[0], f"time_s repeats or runs backwards. {remedy}")
    columns.values["time_s"] = counters.unwrapped(time, period)
    again = ", and again at each later wrap" * (len(falls) > 1)
    warn(
        f"{columns.place(falls[0])}: the clock wraps, as a counter does. Its period of "
        f"{period:.12g} s is added from here on{again}. The times in the flight file must run on "
        "in the same way."
    )
    return columns, period


def _readings(columns: Columns) -> tuple[list[str], np.ndarray]:
    """The names of all but the time, and their values by row."""
    names = [name for name in columns.values if name != "time_s"]
    return names, np.reshape([columns[name] for name in names], (-1, len(columns))).T


class _Reader:
    def __init__(self, path: Path, document: Mapping[str, Any]) -> None:
        self.path = path
        self.file = parse(document, FlightFile, path)
        # Of the IMU's record, which is read first: its last time, and its counter's period.
        self.end = np.inf
        self.period: float | None = None

    def fault(self, message: str) -> InputError:
        return InputError(f"{self.path}: {message}")

    def record(
        self, key: DataKey, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Columns:
        """A sensor's file on the flight's clock, with its fill values marked missing."""
        path = self.path.parent / getattr(self.file.data, key)
        table, period = _timed_columns(path, required, optional, mapping=self.file.columns.get(key))
        time = table["time_s"]
        if not period and self.period and np.abs(time).max() < self.period:
            period = self.period
        if period:
            time = table.values["time_s"] = self.in_flight(key, table, period)
        if key == "imu":
            self.end, self.period = time[-1], period
        names, readings = _readings(table)
        # What a sensor read before entry is of no account, and may be anything.
        rows = from_entry(time, self.file.entry.time_s)
        readings[rows] = without_fill_values(str(table.path), names, time[rows], readings[rows])
        table.values.update(zip(names, readings.T, strict=True))
        return table

    def in_flight(self, key: DataKey, table: Columns, period: float) -> np.ndarray:
        """A counter's times, moved by the whole periods that put them within the flight."""
        time, start = table["time_s"], self.file.entry.time_s
        end = start + np.ptp(time) if key == "imu" else self.end
        count, certain = counters.wraps_before(time, period, start, end)
        time = np.round(time + count * period, 9)
        if count or not (certain or key == "imu"):
            doubt = " Other counts of wraps fit too. If that is wrong, give the unwrapped times."
            warn(
                f"{table.path}: on a clock that wraps every {period:.12g} s, the first row is "
                f"taken to be at {time[0]:.9g} s.{doubt * (not certain)}"
            )
        return time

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
        section = self.file.vehicle
        forces = read_forces(self.path.parent / section.aero, self.file.columns.get("aero"))
        starts = np.array([segment.time_s for segment in self.file.segments])
        if (np.diff(starts) <= 0).any():
            raise self.fault("the [[segments]] are not in order of time_s. Sort them.")
        return Vehicle(
            section.mass_kg,
            section.reference_area_m2,
            forces,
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
        if not _slows(time, force[:, 0], self.file.entry):
            remedy = "correct imu.mounting" if section.mounting else _TURN_ROUND
            raise InputError(
                f"{table.path}: the axial specific force is not negative on average after the "
                "entry's time_s. Drag is negative along x: change the column's sign, or "
                f"{remedy} in {self.path.name}."
            )
        flown = from_entry(time, self.file.entry.time_s)
        errors = section.errors(noise_of(force[flown]), noise_of(rate[flown]))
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
        if not model.forebody.covers(layout.ports).all():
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
            if timed.reference:
                raise self.fault(
                    "a flight takes absolute pressures only. Add the line's to each difference and "
                    "remove sensor.reference, or use `fadsopt airdata`."
                )
            transducers.append(timed.build(file.calibration, file.pressure.shared, model.tap_error))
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
                flown = table["time_s"] >= file.entry.time_s
                unread = table[name] <= 0
                table.require(~(unread & flown), f"{name} must be positive, or left empty.")
                table[name][unread] = np.nan
                sigmas = table[name] * getattr(file, key).noise_percent / 100
                found[key] = Series(table["time_s"], table[name], sigmas)
        return found


def _slows(time: np.ndarray, axial: np.ndarray, entry: EntrySection) -> bool:
    """Whether the force is negative from entry, until it has changed the speed by half.

    So neither a launch nor a long wait on the ground has a say.
    """
    rows = np.isfinite(axial) & (time >= entry.time_s)
    if rows.sum() < 2:
        return True  # the screening says that too few readings are left
    gained = np.cumsum(median_filter(axial[rows], 5, mode="mirror") * np.gradient(time[rows]))
    return bool(gained[np.minimum(np.abs(gained), entry.speed_ms / 2).argmax()] < 0)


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
