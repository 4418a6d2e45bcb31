"""Pressures and wind-tunnel calibrations, from files or from named columns in memory."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fadsopt.errors import InputError
from fadsopt.flight.airdata.tunnel import TunnelPorts
from fadsopt.flight.screening.channels import sound_calibration, without_fill_values

from .columns.frame import HeldColumns
from .columns.reader import read_columns
from .schemas.section import located

_PORTS = "p{}_pa"
_ENOUGH_TO_NAME = 6  # ports: two more than the unknowns
_GAPS = (_PORTS, "mach", "reference_pa", "temperature_k")


def read_pressures(
    source: Path | HeldColumns, mapping: Mapping[str, str]
) -> tuple[np.ndarray, np.ndarray]:
    """Times, and absolute pressures by row and port with NaN where one is missing."""
    columns = read_columns(source, ("time_s", _PORTS), gaps=_GAPS, mapping=mapping)
    time, readings = columns["time_s"], columns.series(_PORTS)
    if (
        readings.shape[1] >= _ENOUGH_TO_NAME
    ):  # the fit then rejects a fill value, and names the port
        return time, readings
    names = [_PORTS.format(number + 1) for number in range(readings.shape[1])]
    return time, without_fill_values(str(columns.path), names, time, readings)


def read_calibration(source: Path | HeldColumns, mapping: Mapping[str, str]) -> TunnelPorts:
    names = ("alpha_deg", "beta_deg", "q_pa", "static_pa")
    columns = read_columns(source, (*names, _PORTS), gaps=_GAPS, mapping=mapping)
    alpha, beta, q, static = (columns[name] for name in names)
    pressures = columns.series(_PORTS)
    columns.require(q > 0, "q_pa must be positive. Remove the wind-off rows.")
    columns.require(static > 0, "static_pa must be positive. Give it as an absolute pressure.")
    columns.require(
        (np.abs(alpha) <= 180) & (np.abs(beta) <= 90),
        "alpha_deg must be within ±180 and beta_deg within ±90. Check the columns.",
    )
    cp = (pressures - static[:, None]) / q[:, None]
    columns.require(
        ~((pressures < 0) | (np.abs(cp) > 10)).any(1),
        "a port's pressure is negative, or more than 10 q from static_pa. Give absolute "
        "pressures, all in the unit that their headers state.",
    )
    sound = sound_calibration(str(columns.path), pressures)
    cp = np.where(sound, cp, np.nan)
    with located(str(columns.path)):
        return TunnelPorts.fit(np.column_stack([*np.radians([alpha, beta]), static / q]), q, cp)


def read_machs(source: Path | HeldColumns, mapping: Mapping[str, str]) -> np.ndarray:
    """The `mach` column of a pressure file, with NaN where a cell is empty."""
    columns = read_columns(source, ("time_s", _PORTS), ("mach",), gaps=_GAPS, mapping=mapping)
    if "mach" not in columns:
        raise InputError(
            f"{columns.path}: --aided needs a column mach, with each row's Mach number from the "
            "IMU. Add it, or name its header with --column mach=HEADER."
        )
    columns.require(~(columns["mach"] <= 0), "mach must be positive, or left empty.")
    return columns["mach"]


def read_extras(
    source: Path | HeldColumns, mapping: Mapping[str, str], *names: str
) -> dict[str, np.ndarray]:
    """Those of reference_pa and temperature_k that are named, and that a pressure file has."""
    columns = read_columns(source, ("time_s", _PORTS), names, gaps=_GAPS, mapping=mapping)
    found = {name: columns[name] for name in names if name in columns}
    for name, values in found.items():
        columns.require(~(values <= 0), f"{name} must be absolute, and so positive; or left empty.")
    return found
