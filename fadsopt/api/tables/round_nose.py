"""Solutions on an axisymmetric nose, which need only the total angle of attack."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.cfd import checks
from fadsopt.cfd.error_shapes import departures, fit_shape
from fadsopt.cfd.fit import Surface, fit_table, with_stored_range
from fadsopt.cfd.gaps import check_grid, interpolation_gaps, table_gaps
from fadsopt.cfd.shape import MeasuredForebody, measure_shape, require_same_shape, with_radius
from fadsopt.errors import warn
from fadsopt.files.schemas.section import located
from fadsopt.files.surfaces.manifest import Manifest, read_manifest
from fadsopt.files.surfaces.wall import Wall
from fadsopt.physics.geometry.revolved import RoundShape
from fadsopt.physics.pressure.tables.polar import PolarTable
from fadsopt.physics.pressure.tables.table import CpTable

from .solutions import Listed, Solutions, read_walls


class RoundSolutions(Solutions):
    """Each is turned about the axis until its windward ray is +z. Each may have its own origin."""

    def __init__(
        self, source: Path, manifest: Manifest, walls: Iterable[tuple[Listed, Wall]]
    ) -> None:
        super().__init__(source, manifest)
        self._shapes = [self._add(one, wall) for one, wall in walls]
        self._finest = int(np.argmax([len(surface.cp) for surface in self.surfaces]))
        self._conditions = [(surface.mach, surface.alpha) for surface in self.surfaces]

    def _add(self, one: Listed, wall: Wall) -> MeasuredForebody:
        alpha, beta = one.angles
        with located(one.place):
            shape = measure_shape(wall.nodes)
            kept = shape.holds(wall.points)
            ports, cp = (wall.points - shape.nose)[kept, 1:], wall.values["cp"][kept]
            surface = checks.to_total_angle(one.stated.mach, alpha, beta, ports, cp)
            checks.require_coverage(surface, shape.profile.radius)
        flow, clock = (surface, shape.profile, one.gamma), checks.windward_clock(alpha, beta)
        from_pressure = self.manifest.surface.quantity != "cp"
        doubts = checks.peak_doubt(*flow, from_pressure), checks.angle_doubt(*flow, clock)
        self.report(one, doubts, [checks.peak_fault(*flow), checks.angle_fault(*flow, clock)])
        self.listed.append(one)
        self.surfaces.append(surface)
        return shape

    def require_like(self, shape: RoundShape, called: str, remedy: str) -> None:
        for one, measured in zip(self.listed, self._shapes, strict=True):
            with located(str(one.path)):
                require_same_shape(measured.profile, shape, called, remedy)
        with located(str(self.source)):
            check_grid(self._conditions)

    def _forebody(self) -> RoundShape:
        """The stated shape if the surface bears it out, or else the measured one."""
        shape, vehicle = self._shapes[self._finest], self.manifest.vehicle
        profile = shape.profile
        if not vehicle.stated:
            if shape.extended > 0.003 * profile.radius:
                warn(
                    f"{self.listed[self._finest].path}: the points stop short of the rim, so the "
                    f"diameter of {2 * profile.radius:.4g} m is an estimate. State it as "
                    "vehicle.diameter_m."
                )
            return profile
        with located(f"{self.source}: [vehicle]"):
            forebody = (
                vehicle.forebody(self.source.parent).revolved
                if vehicle.has_shape
                else with_radius(profile, vehicle.stated["diameter_m"] / 2)
            )
            assert forebody
            remedy = "Check it, and surface.length_unit."
            require_same_shape(profile, forebody, "this vehicle", remedy)
        return forebody

    def fit(self) -> PolarTable:
        finest, called = self._shapes[self._finest].profile, self.listed[self._finest].stated.file
        self.require_like(finest, called, "A table is for one shape: check the files.")
        return with_stored_range(fit_table(self.surfaces, self._forebody()))

    def error_shape(self, table: Any, source: Path) -> np.ndarray:
        manifest, listed = read_manifest(source)
        others = RoundSolutions(source, manifest, read_walls(manifest, listed))
        others.require_like(table.forebody, "the table's", "Check the files.")
        for one, surface in zip(others.listed, others.surfaces, strict=True):
            with located(str(one.path)):
                table.check(np.array(surface.mach), np.array(surface.alpha), np.array(0.0))
        low, high = np.min(others._conditions, axis=0), np.max(others._conditions, axis=0)
        ranges = np.column_stack([table.machs[[0, -1]], table.alpha_range])
        if np.any(low > ranges[0] + 1e-3) or np.any(high < ranges[1] - 1e-3):
            warn(
                f"{source} covers only Mach {low[0]:g} to {high[0]:g} and "
                f"{math.degrees(low[1]):.4g}° to {math.degrees(high[1]):.4g}°. Beyond that, its "
                "nearest values are used."
            )
        return fit_shape(table, departures(table, others.surfaces))

    def coverage(self, table: CpTable, surface: Surface) -> dict[str, Any]:
        return {"coverage_percent": 100 * checks.coverage(surface, table.forebody.radius)}

    def gaps(self) -> tuple[list[str], list[str]]:
        return table_gaps(self._conditions), interpolation_gaps(self._conditions)

    def shape_facts(self) -> dict[str, Any]:
        return {
            "nose_m": self._shapes[self._finest].nose @ self.manifest.surface.rotation(),
            "out_of_round_percent": 100 * max(shape.scatter for shape in self._shapes),
        }
