"""One solution's file, in any format, as Cp in body axes."""

from pathlib import Path

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request
from fadsopt.files.columns.reader import read_columns
from fadsopt.files.columns.units import Unit, find_unit
from fadsopt.files.schemas.section import located
from fadsopt.files.text import decode, read_bytes

from .manifest import SolutionSection, SurfaceSection
from .tecplot import VARIABLES, read_tecplot
from .triq import read_triq
from .vtk import read_vtk
from .wall import AXES, Wall, positions

_MOMENTA = ("momentum_x", "momentum_y", "momentum_z")
_FIELDS = {
    "cp": ("cp",),
    "pressure": ("pressure_pa",),
    "conserved": ("density", "energy", *_MOMENTA[:2]),
}


def _read_wall(path: Path, section: SurfaceSection) -> Wall:
    units = dict.fromkeys(AXES, section.length_unit) | {"pressure_pa": section.pressure_unit or ""}
    optional = (AXES[2], _MOMENTA[2])[: 1 + (section.quantity == "conserved")]
    required = (*AXES[:2], *_FIELDS[section.quantity])
    request = Request(required, optional, section.columns, units)
    data, suffix = read_bytes(path), path.suffix.lower()
    if data.startswith((b"#!TDV", b"#!SZPLT")):
        raise InputError(f"{path}: a binary Tecplot file. Write it as ASCII.")
    text = "" if suffix in (".vtk", ".vtu", ".vtp", ".xlsx") else decode(data, path)[0]
    with located(str(path)):
        if suffix == ".triq":
            return read_triq(text, request, section.zones)
        if VARIABLES.search(text, 0, 100_000):
            return read_tecplot(text, request, section.zones)
        if section.zones:
            raise InputError("only Tecplot and Cart3D files have zones. Remove surface.zones.")
        if suffix.startswith(".vt"):
            return read_vtk(path, data, request)
    values = read_columns(path, required, optional, mapping=section.columns, units=units).values
    return Wall(positions(values), values, positions(values))


def _cp(wall: Wall, section: SurfaceSection, solution: SolutionSection, gamma: float) -> np.ndarray:
    """Cp = (p − p∞)/q, with p = (γ − 1)(ρE − |ρu|²/2ρ) from conserved variables."""
    values = wall.values
    if section.quantity == "cp" or solution.static_pa is None:
        return values["cp"]
    if section.quantity == "pressure":
        pressure = values["pressure_pa"]
    else:
        kinetic = sum(values.get(name, 0) ** 2 for name in _MOMENTA) / (2 * values["density"])
        unit = find_unit(section.pressure_unit or "", "pressure") or Unit()
        pressure = unit.convert((gamma - 1) * (values["energy"] - kinetic), Unit())
    q = solution.q_pa or 0.5 * gamma * solution.static_pa * solution.mach**2
    return (pressure - solution.static_pa) / q


def read_solution(
    path: Path, section: SurfaceSection, solution: SolutionSection, gamma: float
) -> Wall:
    """The whole wall in body axes and metres, with the one value "cp"."""
    with np.errstate(all="ignore"):
        wall = _read_wall(path, section)
        cp = _cp(wall, section, solution, gamma)
    if not all(np.all(np.abs(array) < 1e30) for array in (cp, wall.points, wall.nodes)):
        raise InputError(
            f"{path}: a coordinate or a pressure is not finite. Check that the solution converged."
        )
    turn = section.rotation().T
    return Wall(wall.points @ turn, {"cp": cp}, wall.nodes @ turn)
