"""What the sensors record on a simulated flight.

The ports are kept apart from the rest, so that many layouts can be tried on one flight.
"""

from dataclasses import replace

import jax
import numpy as np
from scipy.interpolate import CubicSpline

from fadsopt.errors import InputError
from fadsopt.flight.record import Flight, Imu, LandingSite, Pressures, Series
from fadsopt.physics.environment.planet import horizon
from fadsopt.physics.geometry.layout import Layout
from fadsopt.physics.pressure.model import OutsideModelError
from fadsopt.sensors.port_readings import FlightConditions, PortDraws, port_readings
from fadsopt.sensors.ports import PortErrors
from fadsopt.sensors.streams import stream

from .mission import Mission
from .simulator import Truth, fly

_SITE_TOLERANCE = 150.0  # m, as in Lugo's thesis
_SETTLING = 10  # lags, after which a tube has forgotten how it started
_BLOCK = 512  # samples: windows of about one length share a compiled program


def simulate_flight(mission: Mission, seed: int, dispersed: bool) -> tuple[Truth, Flight]:
    """The truth, and the record of every sensor but the ports."""
    truth = fly(mission, seed, dispersed)
    radius, *angles = (truth.values[name][-1] for name in ("radius", "latitude", "longitude"))
    site = -radius * horizon(*angles)[2] + _survey_error(seed)
    series = {name: _series(mission, truth, name, seed) for name in mission.instruments}
    return truth, Flight(
        planet=mission.planet,
        vehicle=truth.vehicle,
        uncertainty=mission.uncertainty,
        entry=mission.entry,
        imu=_imu(mission, truth, seed),
        pressures=None,
        series={name: found for name, found in series.items() if len(found.time)},
        landing=LandingSite(float(truth.time[-1]), site, _SITE_TOLERANCE),
        surface=None,
        settings=mission.settings,
    )


def _survey_error(seed: int) -> np.ndarray:
    """How far the stated landing site is from the true one: anywhere within its tolerance."""
    rng = stream(seed, "landing")
    direction = rng.normal(size=3)
    return _SITE_TOLERANCE * rng.random() ** (1 / 3) * direction / np.linalg.norm(direction)


def _imu(mission: Mission, truth: Truth, seed: int) -> Imu:
    rows, errors, arm = (
        truth.rows(mission.clock(mission.imu_rate)),
        mission.imu_errors,
        mission.lever_arm,
    )
    time, force, rate = truth.time[rows], truth.force[rows], truth.rate[rows]
    if arm.any():
        change = CubicSpline(truth.time, truth.rate)(time, 1)
        force = force + np.cross(change, arm) + np.cross(rate, np.cross(rate, arm))
    return Imu(time, *errors.read(force, rate, stream(seed, "imu")), errors, arm)


def _series(mission: Mission, truth: Truth, name: str, seed: int) -> Series:
    """The radar reads within its range, and the probes while the ports do."""
    instrument = mission.instruments[name]
    rows = truth.rows(mission.clock(instrument.rate))
    radar = name in ("radius", "climb")
    if radar:
        rows = rows[truth.values["radius"][rows] < mission.ground_radius + mission.radar_range]
    else:
        rows = rows[mission.window.holds(truth.values["q"], truth.values["mach"])[rows]]
    true, noise = truth.values[name][rows], stream(seed, name).normal(size=len(rows))
    values = true + instrument.noise * (1 if radar else true) * noise
    return Series(
        truth.time[rows], values, instrument.noise * (np.ones_like(true) if radar else values)
    )


def port_conditions(mission: Mission, truth: Truth, until: float = np.inf) -> FlightConditions:
    """Those of the mission's window whose Mach number is within the pressure model.

    Raises `InputError` if there is no such time, or if an angle there is outside the model.
    """
    rows, values = truth.rows(mission.clock(mission.pressure_rate)), truth.values
    rows = rows[truth.time[rows] <= max(until, truth.time[0])]
    q, mach, lowest = values["q"][rows], values["mach"][rows], mission.model.envelope.lowest_mach
    if not (inside := mission.window.holds(q, mach)).any():
        raise InputError(
            f"no port is read on the simulated flight: {mission.window.why_empty(q, mach)}, or "
            "check [simulation.entry]."
        )
    if not len(rows := rows[inside & (mach >= lowest)]):
        raise InputError(
            f"no port is read on the simulated flight: it stays below Mach {lowest:g}, where the "
            "table starts. Check [simulation.entry], or make a table with `fadsopt table generate`."
        )
    conditions = _conditions(truth, rows)
    try:
        mission.model.check(conditions.mach, conditions.alpha, conditions.beta)
    except OutsideModelError as error:
        raise InputError(
            f"{truth.time[rows[error.index]]:g} s into the simulation, {error}"
        ) from None
    return conditions


def _conditions(truth: Truth, rows: np.ndarray) -> FlightConditions:
    names = ("mach", "alpha", "beta", "q", "pressure")
    return FlightConditions(truth.time[rows], *(truth.values[name][rows] for name in names))


def tube_history(
    truth: Truth, read: FlightConditions, errors: PortErrors, block: int
) -> tuple[FlightConditions, np.ndarray | None]:
    """The conditions and rows that `port_readings` takes, each padded to whole blocks.

    Tubes follow every step of the flight, from well before the first reading.
    """

    def padded(column: np.ndarray, block: int = block) -> np.ndarray:
        return np.pad(column, (0, -len(column) % block), mode="edge")

    if not np.any(errors.lag):
        return jax.tree.map(padded, read), None
    first = np.searchsorted(truth.time, read.time[0] - _SETTLING * np.max(errors.lag))
    rows = truth.rows(read.time)
    steps = padded(np.arange(first, rows[-1] + 1), 4 * block)
    return _conditions(truth, steps), padded(rows - first)


def with_ports(
    flight: Flight,
    mission: Mission,
    truth: Truth,
    layout: Layout,
    errors: PortErrors,
    seed: int,
) -> Flight:
    """The record with this layout's pressures."""
    conditions = port_conditions(mission, truth)
    count = len(conditions.time)
    history, rows = tube_history(truth, conditions, errors, _BLOCK)
    samples, model = count + -count % _BLOCK, mission.model
    draws = PortDraws.draw(seed, len(layout), samples, len(model.shape_names))
    readings = np.asarray(port_readings(model, history, layout.ports, errors, draws, rows))
    stamps = np.round(conditions.time + errors.clock_delay, 9)
    pressures = Pressures(stamps, readings[:count], layout, model, errors)
    return replace(flight, pressures=pressures)
