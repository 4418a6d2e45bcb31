"""Pressures and wind-tunnel calibrations, from files or from named columns in memory."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.flight.airdata.tunnel import TunnelPorts
from fadsopt.flight.screening.channels import sound_calibration

from .columns.headers import Request, among
from .columns.reader import Columns, read_columns
from .schemas.section import located

_PORTS = "p{}_pa"
_GAPS = (_PORTS, "mach")

ColumnSource = str | Path | Any
"""A column file, or a pandas DataFrame or mapping of arrays with the same headers."""


def source_name(source: ColumnSource, content: str) -> str:
    """What to call it in a message."""
    return str(source) if isinstance(source, str | Path) else f"the table of {content}"


class _ColumnsInMemory(Columns):
    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}, row {row} (counting from 0): {message}")


def _read(
    source: ColumnSource,
    content: str,
    required: Sequence[str],
    mapping: Mapping[str, str],
    optional: Sequence[str] = (),
) -> Columns:
    if isinstance(source, str | Path):
        return read_columns(Path(source), required, optional, gaps=_GAPS, mapping=mapping)
    with located(place := source_name(source, content)):
        if not hasattr(source, "items"):
            raise InputError("its columns have no names. Give a file, a DataFrame or a dict.")
        if any(getattr(getattr(source, "index", None), "names", ())):
            source = source.reset_index(allow_duplicates=True)
        given = [(str(header), cells) for header, cells in source.items()]
        matches = Request(required, optional, mapping).match([header for header, _ in given])
        values = {k: match.convert(_numbers(*given[match.index])) for k, match in matches.items()}
        lengths = {len(column) for column in values.values()}
        if len(lengths) != 1 or 0 in lengths:
            raise InputError(f"give {', '.join(required)}, with one or more rows and equally many.")
    columns = _ColumnsInMemory(Path(place), values, np.arange(lengths.pop()))
    for name, column in values.items():
        sound = ~np.isinf(column) if among(name, _GAPS) else np.isfinite(column)
        columns.require(sound, f"{name} needs a finite number. Put one there, or drop the row.")
    return columns


def _numbers(header: str, cells: Any) -> np.ndarray:
    try:
        # Dates and durations would turn into counts of nanoseconds.
        if np.ndim(cells) == 1 and np.asarray(cells).dtype.kind not in "mMbc":
            if hasattr(cells, "to_numpy"):
                return np.array(cells.to_numpy(float, na_value=np.nan))
            return np.ma.asarray(cells, float).filled(np.nan)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{header!r} is not a column of plain numbers. Convert it.")


def read_pressures(
    source: ColumnSource, mapping: Mapping[str, str]
) -> tuple[np.ndarray, np.ndarray]:
    """Times, and absolute pressures by row and port with NaN where one is missing."""
    columns = _read(source, "pressures", ("time_s", _PORTS), mapping)
    return columns["time_s"], columns.series(_PORTS)


def read_calibration(source: ColumnSource, mapping: Mapping[str, str]) -> TunnelPorts:
    names = ("alpha_deg", "beta_deg", "q_pa", "static_pa")
    columns = _read(source, "calibration rows", (*names, _PORTS), mapping)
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


def read_machs(source: ColumnSource, mapping: Mapping[str, str]) -> np.ndarray:
    """The `mach` column of a pressure file, with NaN where a cell is empty."""
    columns = _read(source, "pressures", ("time_s", _PORTS), mapping, ("mach",))
    if "mach" not in columns:
        raise InputError(
            f"{columns.path}: --aided needs a column mach, with each row's Mach number from the "
            "IMU. Add it, or name its header with --column mach=HEADER."
        )
    columns.require(~(columns["mach"] <= 0), "mach must be positive, or left empty.")
    return columns["mach"]
