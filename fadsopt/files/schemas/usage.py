"""Which of a file's keys a run does not use, so that its summary can list them.

tests/flight/test_every_input.py holds these rules to what happens when each key is changed.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fadsopt.flight.reconstruction.options import FILTERS
from fadsopt.flight.record import Flight
from fadsopt.flight.simulation.simulator import Truth
from fadsopt.keys import dotted_keys, is_within
from fadsopt.physics.environment.builtin_planets import recognised
from fadsopt.physics.geometry.layout import DEFAULT_TRANSDUCER
from fadsopt.sensors.ports import TIMING_KEYS

from .aeroshell import CalibrationSection, SensorSection, ShapeSection
from .flight import FlightFile
from .simulation import SimulationSection

Rules = dict[str, Any]
"""Whether the keys are used, by their names or their tables' names with spaces between. A key that
no rule names is used, and one that several name is used only if all say so."""


def _unused(keys: Iterable[str], rules: Rules) -> list[str]:
    """The names in the rules, so that a whole table is listed once."""
    idle = sorted({name for names, used in rules.items() if not used for name in names.split()})
    found = (next((n for n in idle if is_within(key, [n])), None) for key in keys)
    return list(dict.fromkeys(name for name in found if name))


def idle_in_file(file: FlightFile, classes: Iterable[str]) -> list[str]:
    """The keys that no method can use, for want of another. `classes` are the ports'."""
    sensors = {DEFAULT_TRANSDUCER: file.sensor, **{t.name: t for t in file.transducers}}
    fitted = [sensors[name] for name in classes]
    rules: Rules = {f"columns.{key}": name for key, name in file.data}
    rules |= {key: getattr(file.data, key) for key in ("radar", "density", "airspeed")}
    own = [f"sensor.{key}" for key in SensorSection.model_fields if key not in TIMING_KEYS]
    timed = fitted and file.sensor and any(getattr(file.sensor, key) for key in TIMING_KEYS)
    rules[" ".join(own) if timed else "sensor"] = any(sensor is file.sensor for sensor in fitted)
    if timed:
        rules["sensor.lag_s"] = any(
            each is file.sensor or (each and each.lag_s is None) for each in fitted
        )
    for number, kind in enumerate(file.transducers, 1):
        rules[f"transducers[{number}]"] = any(sensor is kind for sensor in fitted)
    for key in CalibrationSection.model_fields:
        rules[f"calibration.{key}"] = any(getattr(sensor, key) is None for sensor in fitted)
    if file.pressure:
        rules["pressure.table"] = file.pressure.model == "table"
        rules["pressure.errors.field_length_m"] = file.pressure.shared.field
    return _unused(dotted_keys(file.model_dump(exclude_defaults=True)), rules)


def unused_by(method: str, flight: Flight, anchored: bool = False) -> list[str]:
    """The keys and tables of the flight's file that make no difference to this method.

    `anchored` says whether any of its pressures came from the surface.
    """
    imu, ports, segments = flight.imu, flight.pressures, flight.vehicle.segments
    filtered = method in FILTERS
    sampled = method == "instar"  # its random flights also feel errors of second order
    gyros = imu.has_gyros and (filtered or np.isfinite(imu.force).any(axis=0).all())
    weathercock = not (filtered or gyros)
    has_trim = flight.settings.trim_is_stated
    forces = filtered or method in ("aerodatabase", "instar")
    air = method != "inertial" or recognised(flight.planet)
    reads_ports = ports and (
        filtered or (method in ("airdata", "instar") and len(ports.layout) > 2)
    )
    flown = segments.start < imu.time[-1]
    shape = " ".join(f"vehicle.{key}" for key in ShapeSection.model_fields)
    rules: Rules = {
        "planet.molar_mass_gmol gas vehicle.mass_kg vehicle.reference_area_m2 segments": air,
        "planet.upper_temperature_k": method != "inertial",
        "vehicle.aero columns.aero uncertainty.cn": forces or weathercock,
        "uncertainty.ca_hypersonic_percent uncertainty.ca_supersonic_percent": forces,
        "uncertainty.cn_percent": forces
        and (sampled or imu.has_lateral or (filtered and (gyros or ports))),
        "uncertainty.parachute_percent": filtered and segments.drag_area[flown].any(),
        "entry.alpha_deg entry.beta_deg entry.quaternion": not (weathercock and has_trim),
        "entry.bank_deg": not weathercock,
        "entry.sigma.attitude_deg imu.gyro_noise_degh imu.gyro_bias_degh imu.gyro_scale_ppm": gyros,
        "imu.misalignment_deg": filtered or sampled or imu.has_lateral,
        "imu.lever_arm_m": imu.has_gyros,
        f"data.pressures data.layout columns.pressures columns.layout {shape}": reads_ports,
        "pressure sensor transducers calibration": reads_ports,
        "pressure.errors.table_scale": ports and ports.model.shape_names,
        "data.radar data.density data.airspeed radar density airspeed": filtered,
        "columns.radar columns.density columns.airspeed": filtered,
        "radar.rate_noise_ms": "climb" in flight.series,
        "landing": method == "instar" and flight.landing,
        "surface": anchored,
        "filter.accelerometers filter.step_s filter.gate_sigma": filtered,
        "filter.density_walk_percent filter.aero_length": filtered,
        "filter.window filter.adapt_readings": method == "adaptive",
        "filter.adapt_readings": ports or flight.series,
        "filter.trim_alpha_deg": (filtered and ports) or not gyros,
        "filter.attitude_scatter_deg": not gyros,
    }
    # The methods other than the filters take from a parachute only the time at which it opens.
    parachute = np.cumsum(segments.drag_area) > 0
    for number, reached in enumerate(flown, 1):
        name, earlier = f"segments[{number}]", parachute[: number - 1].any()
        rules[name] = reached and (filtered or not earlier)
        rules[f"{name}.duration_s {name}.mass_kg"] = filtered or not parachute[number - 1]
    rules[" ".join(flight.origin.idle)] = False
    return _unused(flight.origin.keys, rules)


def unused_in_simulation(
    plan: SimulationSection, truth: Truth, dispersed: bool, has_ports: bool
) -> list[str]:
    """The keys under [simulation] that make no difference to anything that `simulate` writes."""
    turns = [time for time, _ in plan.attitude.bank if time < truth.time[-1]]
    rules: Rules = {
        "duration_s": truth.ending == "duration",
        "end_altitude_m": truth.ending == "altitude",
        "ground_radius_m": truth.ending == "altitude" or plan.radar,
        "pressure_rate_hz": has_ports,
        "atmosphere.columns": plan.atmosphere.file,
        "atmosphere.temperature_sigma_percent atmosphere.pressure_sigma_percent": dispersed,
        "attitude.bank attitude.bank_rate_degs": turns,
    }
    for number in range(len(truth.vehicle.segments.start), len(plan.segments)):
        rules[f"segments[{number + 1}]"] = False
    keys = dotted_keys(plan.model_dump(exclude_defaults=True))
    return [f"simulation.{name}" for name in _unused(keys, rules)]
