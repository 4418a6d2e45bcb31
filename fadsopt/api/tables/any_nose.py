"""Solutions on a nose of any shape, over both α and β."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.cfd.body_axes import (
    face_coverage,
    measure_nose,
    on_face,
    trend_faults,
    with_mirror_images,
)
from fadsopt.cfd.checks import LEAST_COVERAGE, peak_doubt, peak_fault
from fadsopt.cfd.error_shapes import departures
from fadsopt.cfd.fit import Surface
from fadsopt.cfd.gaps import check_grid, sideslip_gaps
from fadsopt.cfd.tensor_fit import conditions_of, fit_tensor, fit_tensor_shape
from fadsopt.errors import InputError, warn
from fadsopt.files.schemas.section import located
from fadsopt.files.surfaces.manifest import Manifest, read_manifest
from fadsopt.files.surfaces.wall import Wall
from fadsopt.physics.geometry.forebody import Forebody, matching_scale, size_of
from fadsopt.physics.pressure.tables.table import CpTable
from fadsopt.physics.pressure.tables.tensor import TensorTable

from .solutions import Listed, Solutions, read_walls

_ADVICE = "Check surface.forward and surface.length_unit, and that all the files share one origin."


class BodyAxisSolutions(Solutions):
    """The first gives the shape and its tip. `forebody` is the shape that they must have."""

    def __init__(
        self,
        source: Path,
        manifest: Manifest,
        walls: Iterable[tuple[Listed, Wall]],
        forebody: Forebody | None = None,
    ) -> None:
        super().__init__(source, manifest)
        for one, wall in walls:
            if not self.listed:
                self._measure(one, wall, forebody)
            self._add(one, wall)
        with located(str(source)):
            self.surfaces = with_mirror_images(self.surfaces, self._forebody)
            self._conditions = conditions_of(self.surfaces)
            for angle in (1, 2):
                check_grid(self._conditions[:, [0, angle]].tolist())
        for one, surface in zip(self.listed, self.surfaces, strict=False):
            self._check(one, surface)
        for index, fault in trend_faults(self.surfaces, self._forebody):
            if index is None:
                self.report(None, [], [fault])
            elif index < len(self.listed):
                self.report(self.listed[index], [fault], [])

    def _measure(self, one: Listed, wall: Wall, forebody: Forebody | None) -> None:
        with located(one.place):
            self._fit = measure_nose(wall.nodes)
        vehicle, measured = self.manifest.vehicle, self._fit.nose
        with located(f"{self.source}: [vehicle]"):
            if not forebody and vehicle.stated:
                forebody = vehicle.shaped_like(measured, self.source.parent)
        self._forebody = forebody or measured
        if forebody and abs((matching_scale(measured, forebody) or 0) - 1) > 0.02:
            raise InputError(
                f"{one.place}: the surface is {measured.in_words}, which is another shape than "
                f"{forebody.in_words}. {_ADVICE}"
            )

    def _add(self, one: Listed, wall: Wall) -> None:
        points = wall.points - self._fit.tip
        kept = on_face(self._forebody, points)
        alpha, beta = one.angles
        surface = Surface(one.stated.mach, alpha, points[kept, 1:], wall.values["cp"][kept], beta)
        self._require_covered(one, surface, LEAST_COVERAGE / 2)
        self.listed.append(one)
        self.surfaces.append(surface)

    def _require_covered(self, one: Listed, surface: Surface, least: float) -> None:
        if (covered := face_coverage(self._forebody, np.asarray(surface.ports))) < least:
            raise InputError(
                f"{one.place}: its points cover only {covered:.0%} of {self._forebody.in_words}. A "
                f"table is for one shape, and needs all the wall or half of it. {_ADVICE}"
            )

    def _check(self, one: Listed, surface: Surface) -> None:
        self._require_covered(one, surface, LEAST_COVERAGE)
        flow, from_pressure = (
            (surface, self._forebody, one.gamma),
            self.manifest.surface.quantity != "cp",
        )
        self.report(one, [peak_doubt(*flow, from_pressure)], [peak_fault(*flow)])

    def fit(self) -> TensorTable:
        return fit_tensor(self.surfaces, self._forebody)

    def error_shape(self, table: Any, source: Path) -> np.ndarray:
        manifest, listed = read_manifest(source)
        others = BodyAxisSolutions(source, manifest, read_walls(manifest, listed), table.forebody)
        with located(str(source)):
            table.check(*others._conditions.T)
        ranges = np.vstack([table.machs[[0, -1]], table.angles.ranges])
        if np.any(np.ptp(others._conditions, axis=0) < np.ptp(ranges, axis=1) - 1e-3):
            warn(f"{source} covers only part of the table. Beyond it, its nearest values are used.")
        return fit_tensor_shape(table, departures(table, others.surfaces))

    def coverage(self, table: CpTable, surface: Surface) -> dict[str, Any]:
        return {"coverage_percent": 100 * face_coverage(self._forebody, np.asarray(surface.ports))}

    def gaps(self) -> tuple[list[str], list[str]]:
        return sideslip_gaps(self._conditions)

    def shape_facts(self) -> dict[str, Any]:
        return {
            "nose_m": self._fit.tip @ self.manifest.surface.rotation(),
            **dict(zip(("length_m", "width_m", "height_m"), size_of(self._forebody), strict=True)),
            "mirrored_solutions": len(self.surfaces) - len(self.listed),
        }
