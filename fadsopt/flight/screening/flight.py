"""The screening of a whole flight, which comes before every method."""

from dataclasses import replace

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.flight.record import Flight, Imu, Pressures, Series

from .channels import fresh_rows, sound_pressures, span, true_times, without_flat_readings
from .flat_readings import constant
from .gaps import AXES, LONG_GAP
from .stamps import crowded
from .touchdown import from_entry, touchdown

_SERIES = {
    "radius": ("radar", "altitude_m"),
    "climb": ("radar", "altitude_rate_ms"),
    "density": ("density", "density_kgm3"),
    "airspeed": ("airspeed", "airspeed_ms"),
}


def screen_flight(flight: Flight) -> Flight:
    """The record with its stamps mended and its false readings marked missing, each with a warning.

    Raises `InputError` if no axial acceleration is left.
    """
    logged = flight.imu.time[-1]
    flight = _airborne(flight)
    flight = replace(flight, imu=_imu(flight))
    return replace(
        flight,
        pressures=flight.pressures and _pressures(flight, flight.pressures, logged),
        series={name: _series(flight, name, logged) for name in flight.series},
    )


def _airborne(flight: Flight) -> Flight:
    """Without the IMU's rows from before entry, or from the ground."""
    imu, site = flight.imu.take(from_entry(flight.imu.time, flight.entry.time)), flight.landing
    end = touchdown(flight, imu.time, np.hstack([imu.force, imu.rate]))
    if end is None:
        return replace(flight, imu=imu)
    warn(
        f"{flight.source('imu')}: the vehicle seems to land at {end:.9g} s, and then to lie still. "
        f"The {np.sum(imu.time > end)} rows after that are not used."
    )
    site = site and replace(site, time=min(site.time, end))
    return replace(flight, imu=imu.take(imu.time <= end), landing=site)


def _imu(flight: Flight) -> Imu:
    imu, source = flight.imu, flight.source("imu")
    # A sensor clips along its own axes, so the readings are turned back to those.
    triads = (imu.force, imu.rate)
    own = np.hstack([turned(triad, imu.mounting.T) for triad in triads])
    rows = np.flatnonzero(fresh_rows(source, imu.time, own))
    time = true_times(source, imu.time[rows], own[rows])
    if (extra := crowded(time, own[rows])).any():
        warn(
            f"{source}: {extra.sum()} of {len(time)} rows, {span(time[extra])}, are stamped almost "
            "at the time of a neighbour. They are not used."
        )
    time, rows = time[~extra], rows[~extra]
    sound = without_flat_readings(source, AXES, time, own[rows])
    noise = np.repeat([imu.errors.force_noise, imu.errors.rate_noise], 3)
    for name, column, sigma in zip(AXES, sound.T, noise, strict=True):
        if sigma and constant(column):
            warn(
                f"{source}: {name} has one value {span(time)}, and is used as it stands. If that "
                "sensor was dead or absent, remove its column."
            )
    force, rate = (
        np.where(np.isnan(turned(part, imu.mounting)), np.nan, triad[rows])
        for part, triad in zip(np.hsplit(sound, 2), triads, strict=True)
    )
    if np.isfinite(force[time >= flight.entry.time, 0]).sum() < 3:
        raise InputError(
            f"{source}: fewer than 3 sound readings of ax follow the entry's time_s. Check that "
            "the column is the axial accelerometer's."
        )
    return replace(imu, time=time, force=force, rate=rate)


def turned(vectors: np.ndarray, cosines: np.ndarray) -> np.ndarray:
    """Rows of vectors in other axes. A component is NaN if it draws on one that is missing."""
    missing = np.isnan(vectors) @ (np.abs(cosines.T) > 1e-9)
    return np.where(missing, np.nan, np.nan_to_num(vectors) @ cosines.T)


def _pressures(flight: Flight, record: Pressures, logged: float) -> Pressures:
    source = flight.source("pressures")
    if delay := record.errors.clock_delay:
        record = replace(record, time=np.round(record.time - delay, 9))
    rows = fresh_rows(source, record.time, record.readings)
    readings = sound_pressures(source, record.time[rows], record.readings[rows], record.errors)
    time = true_times(source, record.time[rows], readings)
    _warn_of_rows_outside(flight, source, "the ports", time, logged)
    return replace(record, time=time, readings=readings)


def _series(flight: Flight, name: str, logged: float) -> Series:
    series, (key, column) = flight.series[name], _SERIES[name]
    source = flight.source(key)
    rows = fresh_rows(source, series.time, series.values[:, None])
    time, values = series.time[rows], series.values[rows, None]
    # Under a parachute the speeds hold steady, but the height and the density never do.
    may_rest = name in ("climb", "airspeed")
    values = without_flat_readings(source, [column], time, values, may_rest)
    if not may_rest and constant(values[:, 0]):
        warn(f"{source}: {column} is stuck at one value {span(series.time)}. It is not used.")
        values = values * np.nan
    time = true_times(source, time, values)
    _warn_of_rows_outside(flight, source, column, time, logged)
    return Series(time, values[:, 0], series.sigmas[rows])


def _warn_of_rows_outside(
    flight: Flight, source: str, channel: str, time: np.ndarray, logged: float
) -> None:
    """Rows from before entry are usual. A record with none after it, or that outlasts the IMU's,
    which was `logged` until that time, is on another clock or has been cut short."""
    flown = np.array([flight.entry.time, logged])
    lost = time > flown[1] + LONG_GAP if time[-1] >= flown[0] else time < flown[0]
    if lost.any():
        warn(
            f"{source}: {lost.sum()} of {len(time)} rows of {channel}, {span(time[lost])}, are not "
            f"used, because the IMU's record runs {span(flown)}. Check that both are on one clock."
        )
