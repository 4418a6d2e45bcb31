"""A placement problem, as read from a case file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.flight.simulation.mission import Mission
from fadsopt.notebook import html_summary
from fadsopt.physics.environment.standard_air import StandardAir, standard_air
from fadsopt.physics.geometry.layout import DEFAULT_TRANSDUCER, Layout
from fadsopt.physics.pressure.model import OutsideModelError, PressureModel
from fadsopt.sensors.ports import PortErrors
from fadsopt.sensors.shared import SharedErrors

from .envelope import FlightEnvelope
from .quantities import Quantity
from .region.limits import SAME_PLACE, Limits
from .requirements import Requirements
from .trajectory import FlownTrajectory, KeptPart, Trajectory

NO_FORCES = (
    "To fly a vehicle whose nose is not a body of revolution, [simulation] needs its force "
    "coefficients: aero, a file with mach, alpha_deg, beta_deg, ca, cy and cn, and their "
    "reference_area_m2."
)


def flight_remedy(model: PressureModel) -> str:
    """What a case needs before it can be flown."""
    remedy = (
        "a [simulation] table, with the vehicle's mass and its entry state. `fadsopt init DIR` "
        "writes one to copy."
    )
    return remedy if model.forebody.revolved else f"{remedy} {NO_FORCES}"


@dataclass(frozen=True, eq=False)
class Scenario:
    """One way that the entry may go: a trajectory and a pressure model, with a weight.

    `rows` are those of its trajectory file at which the ports are read, `origins` has each one's
    file and line, and `kept` their share of the file. With no file, the `mission` is flown; that
    is None where the scenario has no [simulation]. `transducers` has the errors of each class of
    port, with the calibration of the scenario's own [simulation]. `inherited` has the keys that
    it takes from the nominal [pressure]. With an `envelope`, the rows are samples of that.
    """

    name: str
    weight: float
    model: PressureModel
    rows: Trajectory | None
    origins: tuple[str, ...]
    mission: Mission | None
    transducers: Mapping[str, PortErrors]
    min_q_stated: bool
    kept: KeptPart | None = None
    inherited: frozenset[str] = frozenset()
    envelope: FlightEnvelope | None = None

    @property
    def shared(self) -> SharedErrors:
        return self.transducers[DEFAULT_TRANSDUCER].shared

    def errors_for(self, classes: Sequence[str]) -> PortErrors:
        """The errors of ports of these transducer classes."""
        return PortErrors.per_port([self.transducers[kind] for kind in classes])

    def with_model(self, model: PressureModel) -> "Scenario":
        mission = self.mission and replace(self.mission, model=model)
        return replace(self, model=model, mission=mission)

    @cached_property
    def flown(self) -> FlownTrajectory | None:
        """What stands in for a trajectory file. It is flown when first asked for."""
        if self.rows or not self.mission:
            return None
        return FlownTrajectory.of(self.mission, self.min_q_stated)

    def checked(self, source: Path) -> Trajectory:
        """The rows, or `InputError` if there are none or the pressure model lacks one."""
        try:
            rows = self.flown.rows if self.flown else self.rows
        except InputError as error:
            which = "" if self.name == "nominal" else f" scenario '{self.name}':"
            raise InputError(f"{source}:{which} {error}") from None
        if rows is None:
            raise InputError(
                f"{source}: the case has no entry. Add trajectory.file or [envelope], or "
                f"{flight_remedy(self.model)}"
            )
        try:
            self.model.check(rows.mach, rows.alpha, rows.beta)
        except OutsideModelError as error:
            place = self.origins[error.index] if self.rows else f"{source}: '{self.name}'"
            raise InputError(f"{place}: {error}") from None
        if not self.model.has_slopes:
            raise InputError(
                f"{source}: the table has one angle of attack or of sideslip, so it cannot say "
                "how the pressures change with it. Import solutions at more angles."
            )
        return rows


@dataclass(frozen=True)
class InertialAiding:
    """1σ errors of what turns air data into wind: attitude, velocity and the air's temperature."""

    attitude: float
    velocity: float
    temperature_fraction: float


@dataclass(frozen=True)
class ResidualSettings:
    """The [residual] table."""

    check_machs: tuple[float, ...] | None
    flights: int
    draws: int
    single_draw: bool


@dataclass(frozen=True, eq=False)
class Case:
    """A vehicle, its entry, its sensors and its limits. Make one with `load_case`.

    `document` is the case file with every default filled in, and `hashes` has the SHA-256 of each
    file read. `warnings` are those that reading them raised, which every result keeps. The other
    attributes are private, in SI units and radians.
    """

    source: Path
    document: Mapping[str, Any]
    hashes: Mapping[str, str]
    warnings: tuple[str, ...]
    frames: tuple[object, ...]  # keeps alive the DataFrames that `document` names
    stated: Mapping[str, Any]  # without the defaults, so that they follow a change to other keys
    gamma: float
    samples: int
    nominal: Scenario
    scenarios: tuple[Scenario, ...]
    worst_case: bool
    quotas: Mapping[str, int]
    static_prior: float
    quantities: tuple[Quantity, ...]
    goals: np.ndarray
    planet: str
    requirements: Requirements
    limits: Limits
    fixed_transducers: tuple[str, ...]
    survive_failures: int
    baseline: Layout | None
    aiding: InertialAiding
    residual: ResidualSettings

    def _outline(self) -> dict[str, Any]:
        """What tells one case from another at a glance."""
        pressure, simulation = self.document["pressure"], self.document.get("simulation")
        entry = self.document["trajectory"].get("file") or (simulation and "[simulation]")
        entry = "[envelope]" if self.nominal.envelope else entry
        found = {
            "diameter_m": round(2 * float(self.model.forebody.radius), 4),
            "pressure": pressure.get(pressure["model"], pressure["model"]),
            "entry": entry,
            "planet": simulation and simulation["planet"]["name"],
            "scenarios": len(self.document["scenarios"]) and len(self.scenarios),
            "sites": len(self.limits.sites or ()),
            "maps": len(self.limits.maps),
            "keep_out": len(self.limits.zones),
        }
        return {key: value for key, value in found.items() if value}

    @property
    def _label(self) -> str:
        return "/".join(self.source.parts[-2:])

    def __repr__(self) -> str:
        return (
            f"Case({self._label!r}, {', '.join(f'{k}={v!r}' for k, v in self._outline().items())})"
        )

    def _repr_html_(self) -> str:
        goals = ", ".join(f"{key} = {goal:g}" for key, goal in self.document["goals"].items())
        return html_summary(f"Case {self._label}", [f"Goals at 3σ: {goals}."], [self._outline()])

    @property
    def model(self) -> PressureModel:
        return self.nominal.model

    @property
    def transducers(self) -> Mapping[str, PortErrors]:
        return self.nominal.transducers

    @property
    def air(self) -> StandardAir:
        return standard_air(self.planet)

    @property
    def is_differential(self) -> bool:
        return bool(self.transducers[DEFAULT_TRANSDUCER].differential)

    @property
    def weights(self) -> np.ndarray:
        return np.array([scenario.weight for scenario in self.scenarios])

    def require_errors(self) -> None:
        for name, errors in self.transducers.items():
            if not any(errors.own_variances(1.0, 1.0, 1.0, 1.0).values()):
                raise InputError(
                    f"{self.source}: '{name}' has no errors, so any layout would be perfect. "
                    "Give it noise_pa, at least."
                )

    def require_absolute(self) -> None:
        if self.is_differential:
            raise InputError(
                f"{self.source}: the simulator and the filters take absolute transducers only. "
                'Remove sensor.reference, or use requirements.estimator = "aided" or "pressures".'
            )

    def require_mission(self) -> Mission:
        self.require_absolute()
        if self.nominal.mission is None:
            raise InputError(
                f"{self.source}: simulating a flight needs {flight_remedy(self.model)}"
            )
        return self.nominal.mission

    def classes_of(self, layout: Layout) -> tuple[str, ...]:
        """The layout's transducer classes, or `InputError` if the case lacks one."""
        for name, kind in zip(layout.names, layout.transducers, strict=True):
            if kind not in self.transducers:
                raise InputError(
                    f"port {name} has transducer '{kind}', which {self.source} does not define. "
                    f"Use {' or '.join(self.transducers)}, or add it under [[transducers]]."
                )
        return layout.transducers

    def errors_of(self, layout: Layout) -> PortErrors:
        """The errors of each of the layout's ports."""
        return self.nominal.errors_for(self.classes_of(layout))

    def violations(self, layout: Layout) -> list[str]:
        """Each limit of [ports] and each count of [[transducers]] that the layout breaks."""
        found = self.limits.violations(layout)
        for position, kind in zip(self.limits.fixed, self.fixed_transducers, strict=True):
            there = np.flatnonzero(np.hypot(*(layout.ports - position).T) < SAME_PLACE)
            if len(there) and kind not in [layout.transducers[port] for port in there]:
                found.append(f"{layout.names[there[0]]} is a fixed port of transducer '{kind}'")
        for kind, quota in self.quotas.items():
            wanted, count = (
                quota + self.fixed_transducers.count(kind),
                layout.transducers.count(kind),
            )
            if count != wanted:
                found.append(f"{count} ports have transducer '{kind}', but the case has {wanted}")
        return found

    def classes(self, count: int) -> tuple[str, ...]:
        """The transducer class of each port in a searched layout: fixed ports first."""
        free = count - len(self.fixed_transducers)
        extra = [name for name, quota in self.quotas.items() for _ in range(quota)]
        if free < len(extra):
            raise InputError(
                f"{self.source}: the fixed ports and [[transducers]] come to "
                f"{count - free + len(extra)}, more than the {count} ports asked for. Ask for more."
            )
        return (*self.fixed_transducers, *[DEFAULT_TRANSDUCER] * (free - len(extra)), *extra)
