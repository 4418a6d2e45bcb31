"""The process in which the `vtk` package runs. It turns files into plain arrays.

A message is its length and then its bytes. A request is two messages: the name of a reader's class,
and a file. The reply is an .npz archive of the arrays, or of one string: "fault" for a bad file,
and "missing" if the package cannot be imported.
"""

import io
import os
import re
import sys
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

Arrays = dict[str, Any]
_LEGACY_ARRAYS = ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields")
# The dimension of each of VTK's cell types that is not a volume: linear, quadratic, then of any
# order. Type 0 is an empty cell.
_DIMENSIONS = {
    0: -1,
    **dict.fromkeys((1, 2), 0),
    **dict.fromkeys((3, 4, 21, 35, 68, 75), 1),
    **dict.fromkeys((5, 6, 7, 8, 9, 22, 23, 28, 30, 34, 36, 69, 70, 76, 77), 2),
}


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes | None:
    """The next message, or None if the other process has ended."""
    head = pipe.read(8)
    message = pipe.read(int.from_bytes(head))
    return message if len(head) == 8 and len(message) == int.from_bytes(head) else None


def _text(text: str | bytes | None) -> str:
    """VTK gives bytes for what is not UTF-8."""
    return text.decode("cp1252", "replace") if isinstance(text, bytes) else text or ""


def _numpy(array: Any) -> np.ndarray:
    from vtkmodules.util.numpy_support import vtk_to_numpy

    return np.array(vtk_to_numpy(array))


def _cells(dataset: Any) -> Arrays:
    """A structured grid's sizes, or each cell's dimension and corners, in the order of its data."""
    if dataset.IsA("vtkStructuredGrid"):
        return {"sizes": np.diff(dataset.GetExtent())[::2] + 1}
    if dataset.IsA("vtkPolyData"):
        lists = [dataset.GetVerts(), dataset.GetLines(), dataset.GetPolys(), dataset.GetStrips()]
        dimensions = np.repeat([0, 1, 2, 2], [cells.GetNumberOfCells() for cells in lists])
    else:
        lists = [dataset.GetCells()]
        by_type = np.array([_DIMENSIONS.get(kind, 3) for kind in range(256)])
        dimensions = by_type[_numpy(dataset.GetCellTypes())]
    return {
        "dimensions": dimensions,
        "corners": np.concatenate([np.diff(_numpy(cells.GetOffsetsArray())) for cells in lists]),
        "nodes": np.concatenate([_numpy(cells.GetConnectivityArray()) for cells in lists]),
    }


def _scalars(attributes: Any) -> Iterator[tuple[str, np.ndarray]]:
    """Each scalar, and each vector as NAME_x, NAME_y and NAME_z. Text and bits are left out."""
    for index in range(attributes.GetNumberOfArrays()):
        array = attributes.GetArray(index)
        if array is None or array.IsA("vtkBitArray") or array.GetNumberOfComponents() > 3:
            continue
        name, parts = _text(array.GetName()), _numpy(array)
        if parts.ndim == 1:
            yield name, parts
        else:
            yield from zip((f"{name}_{axis}" for axis in "xyz"), parts.T, strict=False)


def _read(reader_name: str, data: bytes) -> Arrays:
    from vtkmodules import vtkIOLegacy, vtkIOXML
    from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

    log = vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(log)
    if "XML" in reader_name:
        reader = getattr(vtkIOXML, reader_name)()
        reader.SetInputString(data)
    else:
        reader = getattr(vtkIOLegacy, reader_name)()
        # By default, only the first array of each kind is read.
        for kind in _LEGACY_ARRAYS:
            getattr(reader, f"ReadAll{kind}On")()
        reader.SetBinaryInputString(data, len(data))
    reader.ReadFromInputStringOn()
    reader.Update()
    # Any message is a fault, since VTK hands back part of a file after a mere warning.
    if said := _text(log.GetOutput()).strip():
        return {"fault": re.sub(r"^.*, line \d+\n(vtk\w+ \(\w+\): *)?", "", said).split("\n")[0]}
    dataset = reader.GetOutput()
    if not dataset.GetNumberOfPoints():
        return {}
    arrays = {"points": _numpy(dataset.GetPoints().GetData())}
    arrays |= _cells(dataset) if dataset.GetNumberOfCells() else {}
    for place, attributes in (("node", dataset.GetPointData()), ("cell", dataset.GetCellData())):
        scalars = list(_scalars(attributes))
        arrays[f"{place}_names"] = np.array([name for name, _ in scalars], str)
        arrays |= {f"{place}_{index}": array for index, (_, array) in enumerate(scalars)}
    return arrays


def main() -> None:
    # Whatever VTK prints must not fall among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    while (name := receive(sys.stdin.buffer)) and (data := receive(sys.stdin.buffer)):
        try:
            arrays = _read(name.decode(), data)
        except ImportError as error:
            arrays = {"missing": str(error)}
        archive = io.BytesIO()
        np.savez(archive, **arrays)
        send(replies, archive.getvalue())


if __name__ == "__main__":
    main()
