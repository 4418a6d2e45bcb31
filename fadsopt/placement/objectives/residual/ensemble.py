"""The simulated flights on which layouts are judged."""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from fadsopt.errors import InputError
from fadsopt.flight.record import Flight
from fadsopt.flight.simulation.mission import Mission
from fadsopt.flight.simulation.recording import port_conditions, simulate_flight
from fadsopt.flight.simulation.simulator import Truth
from fadsopt.placement.case import Case
from fadsopt.sensors.port_readings import FlightConditions
from fadsopt.workers.threads import in_threads

THESIS_MACHS = np.array([24.0, 20.0, 18.0, 16.0, 14.0])


@dataclass(frozen=True, eq=False)
class SimulatedEntry:
    """A flight without its ports: the truth, the other sensors' record, and the ports' window."""

    mission: Mission
    seed: int
    truth: Truth
    record: Flight
    window: FlightConditions

    @classmethod
    @lru_cache(maxsize=64)  # a script that judges many layouts on one case flies them once
    def of(cls, mission: Mission, seed: int, dispersed: bool) -> "SimulatedEntry":
        truth, record = simulate_flight(mission, seed, dispersed)
        return cls(mission, seed, truth, record, port_conditions(mission, truth))

    def nearest(self, machs: np.ndarray) -> np.ndarray:
        """The samples of the window nearest to these Mach numbers, on the way down."""
        peak = self.window.mach.argmax()
        return np.asarray(peak + np.abs(self.window.mach[peak:, None] - machs).argmin(axis=0))


def missions(case: Case) -> list[Mission]:
    """Each scenario's, or `InputError` with what to add."""
    case.require_errors()
    for scenario in case.scenarios:
        if scenario.mission is None:
            case.require_mission()
            raise InputError(
                f"{case.source}: '{scenario.name}' has only a trajectory, which cannot be flown. "
                'Give it case = "FILE.toml", naming a case with its own [simulation] table.'
            )
    return [scenario.mission for scenario in case.scenarios if scenario.mission]


def check_machs(case: Case, nominal: SimulatedEntry) -> np.ndarray:
    """The case's; or the thesis's, if the ports are read at them all; or five across the window."""
    mach = nominal.window.mach[nominal.window.mach.argmax() :]
    wanted = np.array(case.residual.check_machs or THESIS_MACHS)
    outside = (wanted > mach.max()) | (wanted < mach.min())
    if not outside.any():
        return wanted
    if case.residual.check_machs:
        raise InputError(
            f"{case.source}: residual.check_mach has {wanted[outside][0]:g}, but the ports are "
            f"read only from Mach {mach.max():.2f} down to {mach.min():.2f}. Choose within that."
        )
    return np.asarray(np.round(mach[(np.linspace(0.1, 0.9, 5) * len(mach)).astype(int)], 2))


@dataclass(frozen=True, eq=False)
class Ensemble:
    """For each scenario, its nominal flight, its check Mach numbers and its simulated flights."""

    nominal: list[SimulatedEntry]
    machs: list[np.ndarray]
    flights: list[list[SimulatedEntry]]

    @classmethod
    def of(cls, case: Case, seed: int) -> "Ensemble":
        """With `single_draw`, the nominal flight is the only one."""
        plans, settings = missions(case), case.residual
        nominal = [SimulatedEntry.of(mission, seed, False) for mission in plans]
        machs = [check_machs(case, entry) for entry in nominal]
        if settings.single_draw:
            return cls(nominal, machs, [[entry] for entry in nominal])
        seeds = [2_000_000 * seed + 1000 * n for n in range(settings.flights)]
        flights = [
            in_threads(
                partial(SimulatedEntry.of, mission, dispersed=True), seeds, "Simulating flights"
            )
            for mission in plans
        ]
        return cls(nominal, machs, flights)
