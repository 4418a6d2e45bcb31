"""What `table generate` takes from a case: the shape, the gas and the entry.

The case's own pressure model is not read, since the table that it names may be the one to be made.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.cfd.generation.conditions import EntryProfile
from fadsopt.errors import InputError, warn
from fadsopt.flight.simulation.mission import Mission, Window
from fadsopt.flight.simulation.simulator import fly
from fadsopt.physics.environment.builtin_planets import PLANETS
from fadsopt.physics.environment.gas import COMPOSITIONS, with_air_expanded
from fadsopt.physics.geometry.forebody import Forebody
from fadsopt.physics.pressure.newtonian import Newtonian

from .schemas.case import VERSION, CaseFile
from .schemas.section import located, parse, read_toml
from .trajectory import read_trajectory

_MARS_GAMMAS = 1.25, 1.38


@dataclass(frozen=True, eq=False)
class TableCase:
    source: Path
    file: CaseFile
    gamma_stated: bool

    @classmethod
    def read(cls, source: Path, document: Mapping[str, Any] | None = None) -> "TableCase":
        document = read_toml(source) if document is None else document
        file = parse(document, CaseFile, source, VERSION)
        return cls(source, file, "gamma" in document.get("gas", {}))

    @cached_property
    def forebody(self) -> Forebody:
        """That of [vehicle], or if that has no shape, of the table that the case names."""
        file = self.file
        if file.vehicle.has_shape or "table" not in file.pressure.model_fields_set:
            with located(f"{self.source}: [vehicle]"):
                return file.vehicle.forebody(self.source.parent)
        return file.pressure.build(file.vehicle, file.gas.gamma, self.source).forebody

    @cached_property
    def _mission(self) -> Mission | None:
        file, gamma = self.file, self.file.gas.gamma
        if not (file.simulation and file.simulation.can_fly(self.forebody)):
            return None
        for doubt in file.simulation.planet.gamma_doubts(gamma):
            warn(f"{self.source}: {doubt}")
        return file.simulation.build(
            self.source, Newtonian(self.forebody, gamma), gamma, file.trajectory.window
        )

    def composition(self) -> dict[str, float]:
        """Mole fractions: those stated, or the planet's. With no planet named, it is Mars."""
        file = self.file
        if file.composition:
            return with_air_expanded(file.composition)
        if file.simulation:
            fault = f"the gas of '{file.simulation.planet.name}' is not built in"
        elif _MARS_GAMMAS[0] <= file.gas.gamma <= _MARS_GAMMAS[1]:
            return COMPOSITIONS["mars"]
        else:
            fault = f"it names no planet, and gas.gamma = {file.gas.gamma:g} is not that of Mars"
        raise InputError(
            f"{self.source}: {fault}. Give the mole fractions under [gas], as in composition = "
            "{ N2 = 0.79, O2 = 0.21 }."
        )

    @property
    def has_entry(self) -> bool:
        return bool(self.file.envelope or self.file.trajectory.file or self._mission)

    @cached_property
    def entry(self) -> EntryProfile:
        """The envelope, the trajectory file, or the [simulation] flown on Newtonian pressures."""
        track, gamma = self.file.trajectory, self.file.gas.gamma
        if self.file.envelope:
            rows = self.file.envelope.build(gamma).sampled()[0]
            mach, q, alpha, beta, speed = np.flip(
                [rows.mach, rows.q, rows.alpha, rows.beta, rows.speed], axis=1
            )
            return EntryProfile(mach, q, alpha, beta, speed, gamma, q > 0)
        if track.file:
            path = self.source.parent / track.file
            rows = read_trajectory(path, lambda _: Window(0.0), track.columns)[0]
            flow = rows.mach, rows.q, rows.alpha, rows.beta, rows.speed
        elif self._mission:
            truth = fly(self._mission)
            values = {k: x[truth.capsule_deceleration > 0] for k, x in truth.values.items()}
            flow = values["mach"], values["q"], values["alpha"], values["beta"], values["airspeed"]
        else:
            raise InputError(
                f"{self.source}: there is no entry to take the conditions from. Add "
                "trajectory.file, [simulation] or [envelope], or give --chemistry perfect, --mach "
                "and --alpha."
            )
        window = track.window_for(flow[1], subsonic=flow[0].max() < 1)
        if not (read := window.holds(flow[1], flow[0])).any():
            reason = window.why_empty(flow[1], flow[0])
            raise InputError(f"{self.source}: in the entry, {reason}, or check the entry.")
        return EntryProfile(*flow, self.file.gas.gamma, read)

    def entry_with_speeds(self) -> EntryProfile:
        """Chemistry depends on the speed itself, which a trajectory file need not give."""
        if (self.entry.speed > 0).all():
            return self.entry
        if self._mission:
            return self.entry.with_speeds_in(self._mission.atmosphere)
        if self.file.gas.composition:
            raise InputError(
                f"{self.source}: a real gas needs the speed, and {self.file.trajectory.file} does "
                "not give it in every row. Add a column speed_ms, or a [simulation] table."
            )
        warn(
            f"{self.file.trajectory.file} lacks speed_ms, so the speeds are worked out with the "
            "temperatures of the mean Mars atmosphere. Add that column if you have it."
        )
        return self.entry.with_speeds_in(PLANETS["mars"].atmosphere())
