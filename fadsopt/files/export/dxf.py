"""The ports and the nose's outline in millimetres: in 3-D, and flat as seen from ahead."""

import io
import textwrap
from collections.abc import Iterable

import numpy as np
from ezdxf import colors, units
from ezdxf.document import Drawing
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
_AXIS_LENGTH, _TEXT_HEIGHT, _HOLE = 0.1, 0.025, 0.01
_IN_2D = (
    "THIS FILE IS 3-D. A 2-D PROGRAM MIXES ITS SIDE",
    "AND FRONT VIEWS, SO OPEN front.dxf THERE.",
)
_SPELT = str.maketrans({"α": "alpha", "β": "beta", "σ": "sigma"})  # CAD's fonts lack them
_FROM_AHEAD = (
    "Millimetres, with the nose tip at the origin. The view is from AHEAD (outside), as in "
    "drawing.pdf: body +y is to the LEFT and +z is DOWN, so X here is -y and Y is -z.",
    "A circle marks a hole's centre, projected along the axis; it is not the hole's size. This is "
    "no wrap-round pattern. drill.csv has the depths and the directions to drill along.",
)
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


def _note_lines(holes: HolePattern, *about_view: str) -> list[str]:
    verdict = f"Requirements. {holes.achieved}", holes.tolerance, holes.provenance
    notes = (*holes.summary, *verdict, *about_view, *holes.doubts)
    return [line for note in notes for line in textwrap.wrap(note.translate(_SPELT), 110)]


def _add_notes(space: Modelspace, holes: HolePattern, radius: float) -> None:
    """Facing the front. One lies in the x-y plane, which is all that a 2-D program shows."""
    height = _TEXT_HEIGHT * radius
    for row, line in enumerate(_note_lines(holes, AXES, *_NOTES, SIDES)):
        at = np.array([0, -radius, -1.3 * radius - 1.6 * height * row])
        _write(space, line, at, height, "NOTES")
    for row, line in enumerate((*_IN_2D, holes.status)):
        at = np.array([-radius, 1.8 * radius - 5 * height * row, 0])
        _write(space, line, at, 3 * height, "NOTES", _ALONG_Z)


def _document(layers: Iterable[str]) -> Drawing:
    document = new("R2010", units=units.MM)
    for name in layers:
        document.layers.add(name, color=_LAYERS[name])
    return document


def _encoded(document: Drawing) -> bytes:
    text = io.StringIO()
    document.write(text)
    return document.encode(text.getvalue())


def front_dxf(holes: HolePattern) -> bytes:
    """As the front view of the drawing: the sheet's X is −y, and its Y is −z."""
    forebody, document = holes.forebody, _document(n for n in _LAYERS if n != "PORT_AXES")
    radius, space = MILLIMETRES * float(forebody.radius), document.modelspace()
    height, centres = _TEXT_HEIGHT * radius, 0.0 - MILLIMETRES * holes.layout.ports

    def write(text: str, x: float, y: float, layer: str) -> None:
        _write(space, text, np.array([x, y, 0]), height, layer, _ALONG_Z)

    for name, centre in zip(holes.layout.names, centres, strict=True):
        space.add_circle(centre, _HOLE * radius, dxfattribs={"layer": "PORTS"})
        write(name, centre[0] + height, centre[1] + height / 2, "PORT_NAMES")
    if forebody.revolved:
        space.add_circle((0, 0), radius, dxfattribs={"layer": "OUTLINE"})
    else:
        rim = (-MILLIMETRES * forebody.outline).tolist()
        space.add_lwpolyline(rim, close=True, dxfattribs={"layer": "OUTLINE"})
    for name, end in zip("yz", -1.1 * radius * np.eye(2), strict=True):
        space.add_line(-end, end, dxfattribs={"layer": "BODY_AXES"})
        write(f"+{name}", end[0] + height / 2, end[1] + height / 2, "BODY_AXES")
    for row, line in enumerate(_note_lines(holes, *_FROM_AHEAD)):
        write(line, -1.1 * radius, -1.2 * radius - 1.6 * height * row, "NOTES")
    document.set_modelspace_vport(3.2 * radius, (0, -0.3 * radius))
    return _encoded(document)


def ports_dxf(holes: HolePattern) -> bytes:
    radius = MILLIMETRES * float(holes.forebody.radius)
    height, document = _TEXT_HEIGHT * radius, _document(_LAYERS)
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
    return _encoded(document)
