"""onboard/: the fixed C sources, and the two headers that are written for a layout.

A user's text reaches C only as the ports' names, in string literals of letters and octal escapes.
"""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.special import chdtri

from fadsopt import __version__
from fadsopt.files.builtin import DATA
from fadsopt.files.output import csv_text
from fadsopt.flight.airdata.pressures_only import unaided_ratio_sigma
from fadsopt.flight.airdata.screening import FALSE_ALARM
from fadsopt.flight.airdata.shield import SEARCH_STEP, ShieldPorts
from fadsopt.placement.handover.flight_tables import ERROR_SCALE, FlightTable
from fadsopt.placement.handover.nominal import Estimation
from fadsopt.sensors.ports import PortErrors

_SOURCES = ("airdata.h", "airdata.c", "replay.c")
_WRITTEN = ("airdata_layout.h", "airdata_tables.h", "vectors.csv")
ONBOARD_FILES = tuple(f"onboard/{name}" for name in _SOURCES + _WRITTEN)
_BANNER = f"/* Written by fadsopt {__version__} for one layout. Export again to change it. */"
_LARGEST, _SLACK = 1e30, 1e-6


def _literal(text: str) -> str:
    escaped = (
        chr(b) if bytes([b]).isalnum() else f"\\{b:03o}" for b in text.encode(errors="replace")
    )
    return f'"{"".join(escaped)}"'


def _value(value: Any) -> str:
    """A float, or nested lists of them."""
    if np.ndim(value):
        return f"{{{', '.join(map(_value, value))}}}"
    return f"{np.clip(value, -_LARGEST, _LARGEST) * (abs(value) > 1 / _LARGEST):.8e}f"


def _define(declaration: str, value: str) -> str:
    line = f"static const {declaration} = {value};"
    return textwrap.fill(
        line, 100, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False
    )


def _floats(name: str, value: Any) -> str:
    return _define(f"float {name}{''.join(f'[{n}]' for n in np.shape(value))}", _value(value))


def _listed(items: Iterable[Any]) -> str:
    return f"{{{', '.join(map(str, items))}}}"


def _transducers(e: PortErrors) -> np.ndarray:
    """In the order of the fields of `transducer` in airdata.c."""
    of_reading = np.hypot(e.noise, e.bias), np.hypot(e.noise_fraction, e.scale), e.nonlinearity
    of_cp, most = (e.cp_fraction, e.cp_fixed), e.full_scale * (1 - _SLACK)
    return np.column_stack([*of_reading, e.noise, e.noise_fraction, *of_cp, most])


def _tables_header(
    names: Sequence[str], ports: ShieldPorts, estimation: Estimation, table: FlightTable
) -> list[str]:
    span, shared, count = table.span, ports.errors.shared, len(names)
    root = np.asarray(ports.shared.field_root)
    counts = {
        "MACH_INTERVALS": len(span.breaks) - 1,
        "ALPHA_CELLS": table.nodes.shape[0] - 3,
        "BETA_CELLS": table.nodes.shape[1] - 3,
        "MODES": table.shares.shape[1],
        "TERMS": table.shares.shape[2],
        "TABLE_MACHS": len(ports.ratios),
        "TABLE_ERRORS": len(ports.model.shape_names),
        "PATTERNS": len(ports.pattern_ratios),
    }
    numbers = {
        "GAMMA": ports.gamma,
        "STATIC_PRIOR": estimation.static_prior,
        "MACH_ERROR": shared.mach[0],
        "COMMON_ERROR": shared.common[0],
        "LINE_ERROR": shared.reference[0],
        "UNAIDED_RATIO_SIGMA": unaided_ratio_sigma(ports),
        "FIELD_ROOT": shared.field[0] * root if root.size else np.zeros((count, count)),
        "CHI_SQUARE_LIMITS": chdtri(np.arange(1, count + 1), FALSE_ALARM),
        "VALID_ANGLES": span.valid,
        "VALID_MACH": np.multiply(span.machs, [1 - _SLACK, 1 + _SLACK]),
        "MACH_GAP": np.multiply(ports.model.envelope.gap, [1 + _SLACK, 1 - _SLACK]),
        "TABLE_ALPHA": span.box[0],
        "TABLE_BETA": span.box[1],
        "MACH_BREAKS": span.breaks,
        "TABLE_RATIOS": np.r_[ports.ratios, 1, 1],  # C has no empty arrays
        "PATTERN_RATIOS": ports.pattern_ratios,
        "SEARCH_STEP": SEARCH_STEP,
        "SEARCH_REACH": ports.search_reach,
        "ERROR_SCALE": ERROR_SCALE,
        "MODE_SCALES": table.scales,
        "TERM_CUBICS": table.cubics,
    }
    return [
        *(f"#define {name} {value}" for name, value in counts.items()),
        _define("char *const PORT_NAMES[]", _listed(map(_literal, names))),
        _define("transducer TRANSDUCERS[]", _value(_transducers(ports.errors))),
        *(_floats(name, value) for name, value in numbers.items()),
        _define("int16_t MODE_NODES[]", _listed(table.nodes.ravel())),
        _define("int16_t SHARES[]", _listed(table.shares.ravel())),
    ]


def onboard_files(
    names: Sequence[str],
    ports: ShieldPorts,
    estimation: Estimation,
    table: FlightTable,
    vectors: dict[str, Any],
) -> dict[str, bytes | str]:
    layout = [
        f"#define AIRDATA_PORTS {len(names)} /* in the order of drill.csv */",
        f"#define AIRDATA_DIFFERENTIAL {int(ports.errors.differential[0])}",
        f"#define AIRDATA_DESIGNED_AIDED {int(estimation.aided)} /* whether Mach was assumed */",
    ]
    headers = layout, _tables_header(names, ports, estimation, table)
    contents: list[bytes | str] = [(DATA / "onboard" / name).read_bytes() for name in _SOURCES]
    contents += ["\n".join([_BANNER, *lines, ""]) for lines in headers]
    return dict(zip(ONBOARD_FILES, [*contents, csv_text(vectors)], strict=True))
