"""ports.dxf: the ports, their axes and the shield's outline, in body axes and millimetres."""

import io
import textwrap

import numpy as np
from ezdxf import colors, units
from ezdxf.filemanagement import new
from ezdxf.layouts.layout import Modelspace
from ezdxf.math import OCS

from fadsopt.physics.geometry.forebody import Forebody, silhouette
from fadsopt.placement.handover.holes import AXES, MILLIMETRES, SIDES, HolePattern

_LAYERS = {
    "PORTS": colors.RED,
    "PORT_AXES": colors.RED,
    "PORT_NAMES": colors.WHITE,
    "OUTLINE": colors.WHITE,
    "BODY_AXES": colors.CYAN,
    "NOTES": colors.WHITE,
}
_FORWARD, _ALONG_Z = (1, 0, 0), (0, 0, 1)
# Fractions of the shield's radius.
_AXIS_LENGTH, _TEXT_HEIGHT = 0.1, 0.025
_NOTES = (
    "Millimetres. Each port's axis starts on the outer surface and points out along its normal.",
    "The ports' names read the right way round from the front (from +x). There, with +z UP as CAD "
    "shows it, +y is on your right: that is the front view of drawing.pdf turned half a turn.",
)


def _write(
    space: Modelspace,
    text: str,
    at: np.ndarray,
    height: float,
    layer: str,
    facing: tuple[int, int, int] = _FORWARD,
) -> None:
    # DXF places flat entities in a frame of their own plane, and reads ^ and %% as codes.
    own = {"layer": layer, "extrusion": facing, "insert": OCS(facing).from_wcs(at)}
    text = " ".join(text.split()).replace("^", "^ ").replace("%%", "%%%%%%")
    space.add_text(text, height=height, dxfattribs=own)


def _add_outline(space: Modelspace, forebody: Forebody) -> None:
    for axis in (1, 2):
        edge = MILLIMETRES * silhouette(forebody, axis) @ np.eye(3)[[0, axis]]
        space.add_polyline3d(edge.tolist(), dxfattribs={"layer": "OUTLINE"})
    if not (shape := forebody.revolved):
        rim = np.insert(forebody.outline, 0, forebody.extents[-1, 0], axis=1)
        space.add_polyline3d((MILLIMETRES * rim).tolist(), dxfattribs={"layer": "OUTLINE"})
        return
    radii = np.r_[shape.junctions, shape.radius]
    for radius, station in MILLIMETRES * np.column_stack([radii, shape.meridian(radii)[0]]):
        centre = OCS(_FORWARD).from_wcs((station, 0, 0))
        space.add_circle(centre, radius, dxfattribs={"layer": "OUTLINE", "extrusion": _FORWARD})


def _add_notes(space: Modelspace, holes: HolePattern, radius: float) -> None:
    """Twice: facing the front, and in the x-y plane, which is all that a 2-D viewer shows."""
    notes, height = (*holes.summary, AXES, *_NOTES, SIDES, *holes.doubts), _TEXT_HEIGHT * radius
    for row, line in enumerate(line for note in notes for line in textwrap.wrap(note, 110)):
        down = -1.3 * radius - 1.6 * height * row
        _write(space, line, np.array([0, -radius, down]), height, "NOTES")
        _write(space, line, np.array([0.5 * radius, down, 0]), height, "NOTES", _ALONG_Z)


def ports_dxf(holes: HolePattern) -> bytes:
    radius = MILLIMETRES * float(holes.forebody.radius)
    height, document = _TEXT_HEIGHT * radius, new("R2010", units=units.MM)
    for name, colour in _LAYERS.items():
        document.layers.add(name, color=colour)
    document.header["$PDMODE"], document.header["$PDSIZE"] = 34, height  # a cross in a circle
    space = document.modelspace()
    for name, point, normal in zip(holes.layout.names, *holes.in_millimetres(), strict=True):
        end = point + _AXIS_LENGTH * radius * normal
        space.add_point(point, dxfattribs={"layer": "PORTS"})
        space.add_line(point, end, dxfattribs={"layer": "PORT_AXES"})
        _write(space, name, end, height, "PORT_NAMES")
    _add_outline(space, holes.forebody)
    for name, end in zip("xyz", radius * np.diag([0.3, 1.15, 1.15]), strict=True):
        space.add_line((0, 0, 0), end, dxfattribs={"layer": "BODY_AXES"})
        _write(space, f"+{name}", end, 2 * height, "BODY_AXES")
    _add_notes(space, holes, radius)
    document.set_modelspace_vport(3.6 * radius, (0, -0.4 * radius)).dxf.direction = _FORWARD
    text = io.StringIO()
    document.write(text)
    return document.encode(text.getvalue())
