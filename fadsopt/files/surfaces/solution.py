"""One solution's file, in any format, as Cp in body axes."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.files.columns.headers import Request
from fadsopt.files.columns.reader import read_columns
from fadsopt.files.columns.units import Unit, find_unit
from fadsopt.files.schemas.section import located
from fadsopt.files.text import decode, read_bytes

from .fortran import byte_order
from .manifest import SolutionSection, SurfaceSection
from .repeats import copies
from .tecplot.ascii import parse_ascii
from .tecplot.binary import SIGNATURES, parse_binary
from .tecplot.layout import tecplot_wall
from .tecplot.records import is_tecplot
from .triq import read_triq
from .vtk.blocks import is_vtk, read_vtk
from .wall import AXES, Wall, positions

_MOMENTA = ("momentum_x", "momentum_y", "momentum_z")
_FIELDS = {
    "cp": ("cp",),
    "pressure": ("pressure_pa",),
    "conserved": ("density", "energy", *_MOMENTA[:2]),
}
_ABSOLUTE = "p_absolute_pa"
_ABSOLUTE_HEADERS = (
    "absolute pressure",
    "pressure absolute",
    "abs pressure",
    "pressure abs",
    "p abs",
)
_FALLBACKS = {
    **dict.fromkeys(("pressure_pa", _ABSOLUTE), _ABSOLUTE_HEADERS),
    "cp": ("static(p)_coeff",),
    **{axis: (f"position {axis[0]}", f"centroid {axis[0]}") for axis in AXES},
}


def _request(section: SurfaceSection) -> Request:
    units = dict.fromkeys(AXES, section.length_unit)
    units |= dict.fromkeys(("pressure_pa", _ABSOLUTE), section.pressure_unit or "")
    optional = [AXES[2]]
    if section.quantity == "conserved":
        optional.append(_MOMENTA[2])
    chosen = Request(["pressure_pa"]).score(list(section.columns))[0]
    if section.quantity == "pressure" and not chosen:
        optional.append(_ABSOLUTE)
    required = (*AXES[:2], *_FIELDS[section.quantity])
    return Request(required, optional, section.columns, units, fallbacks=_FALLBACKS)


def read_wall(path: Path, section: SurfaceSection) -> Wall:
    """The file's own quantities, in its own axes. Its content gives the format, or its suffix."""
    request, zones = _request(section), section.zones
    data, suffix = read_bytes(path), path.suffix.lower()
    unformatted = suffix == ".triq" and byte_order(data)
    binary = unformatted or is_vtk(path, data) or data.startswith((*SIGNATURES, b"PK\x03\x04"))
    text = "" if binary or suffix == ".xlsx" else decode(data, path)[0]
    with located(str(path)):
        if data.startswith(SIGNATURES):
            return tecplot_wall(parse_binary(data), request, zones)
        if suffix == ".triq":
            return read_triq(data if unformatted else text, request, zones)
        if is_tecplot(text):
            return tecplot_wall(parse_ascii(text), request, zones)
        if is_vtk(path, data):
            return read_vtk(path, data, request, zones)
        if zones:
            raise InputError(
                "only Tecplot and Cart3D files, and VTK's multi-block ones, have zones. Remove "
                "surface.zones."
            )
    values = read_columns(
        path,
        request.required,
        request.optional,
        mapping=request.mapping,
        units=request.units,
        fallbacks=request.fallbacks,
    ).values
    return Wall(positions(values), values, positions(values))


def _pressure(wall: Wall, solution: SolutionSection, gamma: float) -> np.ndarray:
    """The pressure that is measured from the same zero as `static_pa`.

    Where Fluent, CFX or STAR-CCM+ write an absolute pressure, their plain one is relative to an
    operating pressure. That serves only if `static_pa` is too, which p∞ = 2q/(γM²) shows.
    """
    plain = wall.values["pressure_pa"]
    absolute = wall.values.get(_ABSOLUTE, plain)
    if solution.q_pa is None or solution.static_pa is None:
        return absolute
    missing = 2 * solution.q_pa / (gamma * solution.mach**2) - solution.static_pa
    return plain if abs(missing - np.median(absolute - plain)) < abs(missing) else absolute


def _cp(
    path: Path, wall: Wall, section: SurfaceSection, solution: SolutionSection, gamma: float
) -> np.ndarray:
    """Cp = (p − p∞)/q, with p = (γ − 1)(ρE − |ρu|²/2ρ) from conserved variables."""
    values = wall.values
    if section.quantity == "cp" or solution.static_pa is None:
        return values["cp"]
    if section.quantity == "pressure":
        pressure = _pressure(wall, solution, gamma)
    else:
        kinetic = sum(values.get(name, 0) ** 2 for name in _MOMENTA) / (2 * values["density"])
        unit = find_unit(section.pressure_unit or "", "pressure") or Unit()
        pressure = unit.convert((gamma - 1) * (values["energy"] - kinetic), Unit())
    if solution.q_pa is None and pressure.min() < 0:
        warn(
            f"{path}: the pressure falls to {pressure.min():.3g} Pa, which no absolute pressure "
            "can. If it is relative to an operating pressure, export the absolute one, or Cp."
        )
    q = solution.q_pa or 0.5 * gamma * solution.static_pa * solution.mach**2
    return (pressure - solution.static_pa) / q


def read_solution(
    path: Path, section: SurfaceSection, solution: SolutionSection, gamma: float
) -> Wall:
    """The whole wall in body axes and metres, with the one value "cp"."""
    with np.errstate(all="ignore"):
        wall = read_wall(path, section)
        cp = _cp(path, wall, section, solution, gamma)
    if not all(np.all(np.abs(array) < 1e30) for array in (cp, wall.points, wall.nodes)):
        raise InputError(
            f"{path}: a coordinate or a pressure is not finite. Check that the solution converged."
        )
    if wall.doubt:
        warn(f"{path}: {wall.doubt}")
    elif (count := copies(wall)) > 1:
        warn(
            f"{path}: it lists the same points {count} times with other values, which are "
            "averaged. If they are steps of one run, export only the last."
        )
    turn = section.rotation().T
    return replace(wall, points=wall.points @ turn, values={"cp": cp}, nodes=wall.nodes @ turn)
