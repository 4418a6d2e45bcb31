"""A manifest's solutions, read and checked: what round noses and others have in common."""

import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fadsopt.cfd.fit import Surface
from fadsopt.errors import InputError, warn
from fadsopt.files.surfaces.manifest import Manifest, SolutionSection
from fadsopt.files.surfaces.solution import read_solution
from fadsopt.files.surfaces.wall import Wall
from fadsopt.files.text import recording_inputs
from fadsopt.physics.pressure.tables.table import CpTable
from fadsopt.progress import track


class Listed(NamedTuple):
    """One solution. `place` is how a message names it, and `hashes` has each file that it took."""

    path: Path
    place: str
    stated: SolutionSection
    gamma: float
    hashes: dict[str, str]

    @property
    def angles(self) -> list[float]:
        return list(np.radians([self.stated.alpha_deg, self.stated.beta_deg]).tolist())


def read_walls(
    manifest: Manifest, listed: Sequence[tuple[Path, SolutionSection]]
) -> Iterator[tuple[Listed, Wall]]:
    """One at a time, since a wall may be far larger than the part of it that is kept."""
    for path, stated in track(listed, "Reading surfaces"):
        gamma = stated.gamma or manifest.gas.gamma
        with recording_inputs() as read:
            wall = read_solution(path, manifest.surface, stated, gamma)
        hashes = {stated.file: read.pop(str(path))}
        hashes |= {f"{stated.file}: {os.path.relpath(k, path.parent)}": v for k, v in read.items()}
        yield Listed(path, f"{path}{wall.zones_read}", stated, gamma, hashes), wall


class Solutions:
    """`surfaces` begins with one for each of `listed`. `failed` has the checks that they failed."""

    def __init__(self, source: Path, manifest: Manifest) -> None:
        self.source, self.manifest = source, manifest
        self.listed: list[Listed] = []
        self.surfaces: list[Surface] = []
        self.failed: list[str] = []

    def report(self, one: Listed | None, doubts: Iterable[Any], faults: Iterable[Any]) -> None:
        """Of one solution, or of them all. A fault is an error unless surface.strict is false."""
        faults = list(filter(None, faults))
        if faults and self.manifest.surface.strict:
            place = one.place if one else self.source
            raise InputError(f"{place}: {faults[0]} If all is right, set surface.strict = false.")
        for message in [*filter(None, doubts), *faults]:
            warn(f"{one.path if one else self.source}: {message}")
            self.failed.append(f"{one.stated.file if one else self.source.name}: {message}")

    def fit(self) -> CpTable:
        raise NotImplementedError

    def error_shape(self, table: Any, source: Path) -> np.ndarray:
        """How far the solutions of another manifest are from the table."""
        raise NotImplementedError

    def coverage(self, table: CpTable, surface: Surface) -> dict[str, Any]:
        """For a solution's row of the report."""
        raise NotImplementedError

    def gaps(self) -> tuple[list[str], list[str]]:
        """All that the grid of solutions leaves out, and the part that spoils interpolation."""
        raise NotImplementedError

    def shape_facts(self) -> dict[str, Any]:
        raise NotImplementedError
