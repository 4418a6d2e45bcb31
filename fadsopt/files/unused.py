"""The keys of a case file that a result does not depend on, so that the user can be told."""

import re
from collections.abc import Iterator

import numpy as np

from fadsopt.keys import dotted_keys, is_within
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.placement.case import Case
from fadsopt.placement.objectives.cramer_rao.estimator import Given
from fadsopt.placement.objectives.protocol import ReadsCase

from .schemas.aeroshell import CalibrationSection, PressureSection
from .schemas.case import VERSION, CaseFile
from .schemas.section import parse


def _idle_in_pressure(pressure: PressureSection | None, model: PressureModel) -> Iterator[str]:
    if pressure and pressure.model != "table":
        yield "table"
    if pressure and (errors := pressure.errors):
        if not errors.field_percent:
            yield "errors.field_length_m"
        if errors.table_scale and len(model.shape_names) == len(errors.alternatives):
            yield "errors.table_scale"


def _idle(case: Case, file: CaseFile) -> Iterator[str]:
    """The keys that other keys leave with nothing to do."""
    if "gamma" in case.stated.get("gas", {}):
        yield "gas.composition"  # only `table generate` then computes with it
    yield from (f"pressure.{key}" for key in _idle_in_pressure(file.pressure, case.model))
    if len(case.scenarios) == 1:
        yield "robust"
    if all(each.rows and np.isnan(each.rows.speed).all() for each in case.scenarios):
        yield "wind"
    if file.envelope:
        yield from ("wind", "trajectory")
    if not Given.in_case(case).solves_static:
        yield "wind.temperature_percent"
    if file.residual.single_draw:
        yield from ("residual.flights", "residual.draws")
    if file.scenarios:
        taken = frozenset().union(*(each.inherited for each in case.scenarios))
        nominal = dotted_keys(file.pressure.model_dump(exclude_none=True))
        yield from (f"pressure.{key}" for key in nominal if key not in taken)
    if file.scenarios and all(each.trajectory or each.case for each in file.scenarios):
        yield "trajectory.file"
    if not any(each.trajectory for each in file.scenarios) and (
        not file.trajectory.file or (file.scenarios and all(each.case for each in file.scenarios))
    ):
        yield "trajectory.columns"
    for key in CalibrationSection.model_fields:
        if all(getattr(kind, key) is not None for kind in (file.sensor, *file.transducers)):
            yield f"simulation.calibration.{key}"
    scenarios = iter(case.scenarios)
    for number, entry in enumerate(file.scenarios, 1):
        model, *_ = (next(scenarios).model for _ in range(entry.copies))
        keys = [f"pressure.{key}" for key in _idle_in_pressure(entry.pressure, model)]
        keys += ["columns"] * (not entry.trajectory)
        keys += ["weight"] * (case.worst_case or len(file.scenarios) == 1)
        if not (entry.perturb_pressure_percent or entry.perturb_trajectory_percent):
            keys += ["copies", "seed"]
        yield from (f"scenarios[{number}].{key}" for key in keys)


def unused_keys(case: Case, objective: ReadsCase) -> list[str]:
    """The keys that differ from their defaults to no effect. A whole table stands for its keys."""
    file = parse(case.document, CaseFile, case.source, VERSION)
    keys = list(dotted_keys(file.model_dump(exclude_defaults=True)))
    plan = file.simulation
    if plan and plan.uncertainty.wind_ms == plan.planet.defaults.weather.wind:
        keys = [key for key in keys if key != "simulation.uncertainty.wind_ms"]  # the planet's own
    stated = set(dotted_keys(case.stated))
    keys = [key for key in keys if key in stated or not key.startswith("scenarios[")]  # inherited
    idle = list(_idle(case, file))
    unused = [key for key in keys if is_within(key, idle) or objective.ignores(key)]

    def shortest(key: str) -> str:
        names = [key[: end.start()] for end in re.finditer(r"[.[]|$", key)]
        return next(n for n in names if all(k in unused for k in keys if is_within(k, [n])))

    return list(dict.fromkeys(map(shortest, unused)))
