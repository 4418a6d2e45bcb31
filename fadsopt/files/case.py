"""From a case file to a `Case`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError, collected_warnings, warn
from fadsopt.flight.simulation.mission import Window
from fadsopt.keys import dotted_keys
from fadsopt.physics.environment.gas import GAMMA_APART
from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import matching_scale, within_length
from fadsopt.physics.geometry.layout import DEFAULT_TRANSDUCER
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.placement.case import NO_FORCES, Case, InertialAiding, ResidualSettings, Scenario
from fadsopt.placement.envelope import FlightEnvelope
from fadsopt.placement.quantities import factors, with_goals
from fadsopt.placement.requirements import Estimator
from fadsopt.placement.scenarios import perturbed
from fadsopt.sensors.ports import PortErrors

from .builtin import TABLES
from .columns.frame import column_source, with_frames_named
from .layout import read_layout, require_on_shield
from .limits import read_limits
from .schemas.aeroshell import CalibrationSection, PressureSection
from .schemas.case import VERSION, CaseFile, ScenarioSection
from .schemas.section import located, parse, read_toml
from .schemas.simulation import SimulationSection
from .text import recording_inputs
from .trajectory import read_trajectory

_COLUMN_FILES = (
    "trajectory.file",
    "scenarios.trajectory",
    "vehicle.profile",
    "ports.baseline",
    "ports.sites",
    "ports.maps.file",
    "simulation.atmosphere.file",
    "simulation.aero",
)


def merged(document: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key, None removes a key, and any other value replaces it."""
    result = dict(document)
    for key, value in changes.items():
        if value is None:
            result.pop(key, None)
        elif isinstance(value, Mapping):
            old = result.get(key)
            result[key] = merged(old if isinstance(old, Mapping) else {}, value)
        else:
            result[key] = value
    return result


def _transducers(
    file: CaseFile,
    plans: Iterable[SimulationSection | None],
    pressure: PressureSection,
    model: PressureModel,
) -> dict[str, PortErrors]:
    """The calibration is that of the first plan that states one."""
    stated = (plan.calibration for plan in plans if plan and "calibration" in plan.model_fields_set)
    calibration = next(stated, CalibrationSection())
    sections = {DEFAULT_TRANSDUCER: file.sensor, **{kind.name: kind for kind in file.transducers}}
    timed = {name: section.timed_like(file.sensor) for name, section in sections.items()}
    return {
        name: section.build(calibration, pressure.shared, model.tap_error)
        for name, section in timed.items()
    }


def _windows(file: CaseFile, model: PressureModel) -> Callable[[np.ndarray], Window]:
    covers = model.envelope
    return lambda q: replace(file.trajectory.window_for(q, not covers.lowest_mach), gap=covers.gap)


def _in_envelope(scenario: Scenario, envelope: FlightEnvelope, source: Path) -> Scenario:
    with located(str(source)):
        rows, kept = envelope.sampled(scenario.model.envelope.gap)
    origins = (f"{source}: [envelope]",) * len(rows.q)
    return replace(scenario, rows=rows, origins=origins, kept=kept, envelope=envelope)


def _nominal(file: CaseFile, source: Path) -> Scenario:
    model = file.pressure.build(file.vehicle, file.gas.gamma, source, file.composition)
    track = file.trajectory
    transducers = _transducers(file, [file.simulation], file.pressure, model)
    scenario = Scenario("nominal", 1.0, model, None, (), None, transducers, track.min_q_stated)
    if track.file:
        read = read_trajectory(source.parent / track.file, _windows(file, model), track.columns)
        scenario = replace(scenario, **read._asdict())
    if file.envelope:
        scenario = _in_envelope(scenario, file.envelope.build(file.gas.gamma), source)
    if file.simulation and file.simulation.can_fly(model.forebody):
        mission = file.simulation.build(
            source, model, file.gas.gamma, replace(track.window, gap=model.envelope.gap)
        )
        scenario = replace(scenario, mission=mission)
    return scenario


def _moved(file: CaseFile, folder: Path) -> CaseFile:
    """The case of that folder, with the files of its shape and its pressures named from here."""

    def table(name: str) -> str:
        return name if name in TABLES else str(folder / name)

    pressure, vehicle = file.pressure, file.vehicle
    shapes = {
        k: str(folder / vehicle.stated[k]) for k in vehicle.stated.keys() & {"profile", "mesh"}
    }
    errors = pressure.errors and pressure.errors.model_copy(
        update={"alternatives": list(map(table, pressure.errors.alternatives))}
    )
    changes = {
        "pressure": pressure.model_copy(update={"table": table(pressure.table), "errors": errors}),
        "vehicle": vehicle.model_copy(update=shapes),
    }
    return file.model_copy(update=changes)


def _pressure_of(
    entry: ScenarioSection, file: CaseFile, its_file: CaseFile
) -> tuple[dict[str, Any], frozenset[str]]:
    """A scenario's whole [pressure] table, and the keys of it that are the nominal case's.

    Another case that it names brings its own model, and its own errors if it states any.
    """
    nominal = file.pressure.model_dump(exclude_none=True)
    own = its_file.pressure.model_dump(exclude_none=True) if entry.case else {}
    own = merged(own, entry.pressure.stated if entry.pressure else {})
    return merged(nominal, own), frozenset(dotted_keys(nominal)) - set(dotted_keys(own))


def _scenario(
    entry: ScenarioSection, place: str, file: CaseFile, nominal: Scenario, source: Path
) -> tuple[Scenario, PressureSection]:
    """What a [[scenarios]] entry leaves out is as in the nominal case, key by key."""
    scenario, its_file = nominal, file
    if entry.case:
        other = source.parent / entry.case
        its_file = parse(read_toml(other), CaseFile, other, VERSION)
        scenario, its_file = _nominal(its_file, other), _moved(its_file, Path(entry.case).parent)
        if abs(its_file.gas.gamma - file.gas.gamma) > GAMMA_APART:
            warn(
                f"{place}: gas.gamma is {its_file.gas.gamma:g} in {entry.case}, but its static "
                f"pressures are worked out with this case's {file.gas.gamma:g}. Give both one gas."
            )
    table, inherited = _pressure_of(entry, file, its_file)
    pressure = parse(table, PressureSection, f"{place}.pressure")
    if entry.pressure or (entry.case and inherited):
        owner = file if entry.pressure else its_file
        model = pressure.build(owner.vehicle, owner.gas.gamma, source, owner.composition)
        scenario = scenario.with_model(model)
    scenario = replace(
        scenario,
        transducers=_transducers(
            file, [its_file.simulation, file.simulation], pressure, scenario.model
        ),
        inherited=inherited if pressure.model == "table" else inherited - {"table"},
    )
    if entry.trajectory:
        path, track = source.parent / entry.trajectory, file.trajectory
        read = read_trajectory(path, _windows(file, scenario.model), entry.columns, track.columns)
        scenario = replace(
            scenario, **read._asdict(), mission=None, envelope=None, min_q_stated=track.min_q_stated
        )
    ours, theirs = nominal.model.forebody, scenario.model.forebody
    if ours is not theirs and abs((matching_scale(theirs, ours) or 0) - 1) > 0.003:
        raise InputError(f"{place} is for another heat shield. Give it the same [vehicle].")
    return scenario, pressure


def _copies(scenario: Scenario, entry: ScenarioSection, number: int) -> Iterator[Scenario]:
    name = entry.name or f"scenario {number}"
    for copy in range(entry.copies):
        label = name if entry.copies == 1 else f"{name}, copy {copy + 1}"
        yield perturbed(
            replace(scenario, name=label, weight=entry.weight / entry.copies),
            entry.perturb_trajectory_percent / 100,
            entry.perturb_pressure_percent / 100,
            (entry.seed, number, copy),
        )


def _warn_of_parts_left_out(scenarios: Iterable[Scenario], source: Path) -> None:
    said = set()
    for each in scenarios:
        which = "" if each.name == "nominal" else f" scenario '{each.name}':"
        for message in each.kept.cautions(each.min_q_stated) if each.kept else ():
            if message not in said:  # as of copies of one trajectory
                warn(f"{source}:{which} {message}")
            said.add(message)


def _fixed_transducers(file: CaseFile) -> tuple[str, ...]:
    names = [DEFAULT_TRANSDUCER, *(kind.name for kind in file.transducers)]
    if len(set(names)) < len(names):
        raise InputError(
            f"[[transducers]] names must differ from each other and from '{DEFAULT_TRANSDUCER}'."
        )
    chosen = file.ports.fixed_transducers or [DEFAULT_TRANSDUCER] * len(file.ports.fixed)
    if len(chosen) != len(file.ports.fixed) or not set(chosen) <= set(names):
        raise InputError(
            f"ports.fixed_transducers needs one of {', '.join(names)} for each fixed port."
        )
    return tuple(chosen)


def _areas(scenarios: Sequence[Scenario], length: float | None) -> tuple[Area, ...]:
    """What the shape leaves for ports, and each pressure model."""
    forebody = scenarios[0].model.forebody
    areas = [*forebody.areas, *within_length(forebody, length)]
    return tuple(dict.fromkeys([*areas, *(x for each in scenarios for x in each.model.areas)]))


def essentials(case: Case) -> dict[str, Any]:
    """The keys that differ from their defaults. Keys new in a later release are not there."""
    return parse(case.document, CaseFile, case.source, VERSION).model_dump(exclude_defaults=True)


def read_case(
    source: Path, changes: Mapping[str, Any], document: Mapping[str, Any] | None = None
) -> Case:
    """Read the case at `source`, or take its `document` as given, with `changes` merged in."""
    with recording_inputs() as hashes, collected_warnings() as warnings:
        document = read_toml(source) if document is None else document
        document, frames = with_frames_named(merged(document, changes), _COLUMN_FILES, source)
        file = parse(document, CaseFile, source, VERSION)
        filled = file.model_dump(exclude_none=True)
        nominal, scenarios = _nominal(file, source), list[Scenario]()
        if file.simulation and not nominal.mission:
            warn(f"{source}: [simulation] is not used. {NO_FORCES}")
        for doubt in file.gas.doubts(file.planet, "gamma" in document.get("gas", {})):
            warn(f"{source}: {doubt}")
        for number, entry in enumerate(file.scenarios, 1):
            place = f"{source}: scenarios[{number}]"
            scenario, pressure = _scenario(entry, place, file, nominal, source)
            scenarios += _copies(scenario, entry, number)
            if entry.pressure:
                filled["scenarios"][number - 1]["pressure"] = pressure.model_dump(exclude_none=True)
        _warn_of_parts_left_out(scenarios or [nominal], source)
        limits = read_limits(
            file.ports,
            nominal.model.forebody,
            _areas([nominal, *scenarios], file.vehicle.length_m),
            source,
        )
        baseline = None
        if file.ports.baseline:
            path = column_source(source.parent / file.ports.baseline)
            baseline = require_on_shield(read_layout(path), nominal.model.forebody, str(path))
    with located(str(source)):
        fixed_transducers = _fixed_transducers(file)
    quantities, wind, residual = with_goals(filled["goals"]), file.wind, file.residual
    return Case(
        source=source,
        document={"version": VERSION, **filled},
        hashes=dict(hashes),
        warnings=tuple(warnings),
        frames=frames,
        stated=document,
        gamma=file.gas.gamma,
        samples=max(
            [
                file.trajectory.samples,
                *(len(x.origins) for x in (nominal, *scenarios) if x.envelope),
            ]
        ),
        nominal=nominal,
        scenarios=tuple(scenarios or [nominal]),
        worst_case=file.robust.combine == "worst",
        quotas={kind.name: kind.ports for kind in file.transducers},
        static_prior=file.static_pressure.prior_percent / 100,
        quantities=quantities,
        goals=np.array([filled["goals"][each.key] for each in quantities]) / factors(quantities),
        planet=file.standard_planet,
        requirements=file.requirements.build(Estimator.PRESSURES if file.envelope else None),
        limits=limits,
        fixed_transducers=fixed_transducers,
        survive_failures=file.ports.survive_failures,
        baseline=baseline,
        aiding=InertialAiding(
            float(np.radians(wind.attitude_deg)), wind.velocity_ms, wind.temperature_percent / 100
        ),
        residual=ResidualSettings(
            check_machs=tuple(residual.check_mach) if residual.check_mach else None,
            flights=residual.flights,
            draws=residual.draws,
            single_draw=residual.single_draw,
        ),
    )
