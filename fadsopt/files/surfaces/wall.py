"""What every surface format is read into."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.columns.headers import Request

AXES = ("x_m", "y_m", "z_m")
Zones = Sequence[str | int]
"""The parts of a file to read, by name or by number; none means all."""


@dataclass(frozen=True)
class Wall:
    """Values at points, in the file's axes and in SI units, and the mesh's nodes.

    The nodes give the shape. They are the points themselves unless the values are at face centres.
    """

    points: np.ndarray
    values: Mapping[str, np.ndarray]
    nodes: np.ndarray


def positions(columns: Mapping[str, np.ndarray]) -> np.ndarray:
    """The points. An axisymmetric solver's have no z."""
    return np.column_stack([columns.get(axis, np.zeros_like(columns["x_m"])) for axis in AXES])


def in_metres(points: np.ndarray, request: Request) -> np.ndarray:
    """Points from a format that names neither its coordinates nor their unit."""
    match = Request(AXES[:1], units=request.units).match(["x"])["x_m"]
    return positions(dict(zip(AXES, match.convert(points.astype(float)).T, strict=False)))


def check_zones(wanted: Zones, present: Sequence[str | int], kind: str) -> None:
    for zone in wanted:
        if zone not in present:
            listed = ", ".join(map(repr, present[:20]))
            raise InputError(f"no {kind} {zone!r}; the file has {listed}. Correct surface.zones.")


def numbers_in(text: str) -> np.ndarray:
    """Free-format Fortran numbers, with commas, D exponents and repeats such as 3*0.5."""
    words = text.replace(",", " ").replace("D", "e").replace("d", "e").split()
    counts = np.ones(len(words), int)
    for index, word in enumerate(words if "*" in text else ()):
        if repeated := re.fullmatch(r"(\d{1,9})\*(.+)", word):
            counts[index], words[index] = int(repeated[1]), repeated[2]
    if counts.sum() > len(words) + 50_000_000:
        raise InputError(
            "more than the limit of 50,000,000 repeated values. Export the wall alone."
        )
    try:
        return np.repeat(np.array(words, float), counts)
    except ValueError as error:
        word = str(error).rpartition(": ")[2][:40]
        raise InputError(f"{word} is not a number. Export the file again.") from None


def node_indices(numbers: np.ndarray, nodes: int) -> np.ndarray:
    """Node numbers from 1 as indices from 0."""
    if not np.all((numbers >= 1) & (numbers <= nodes) & (numbers == np.round(numbers))):
        raise InputError("a face names a node that does not exist. Export the file again.")
    return numbers.astype(int) - 1
