"""Simulating an entry."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fadsopt.errors import collected_warnings, warn
from fadsopt.files.builtin import display_name
from fadsopt.files.output import csv_text, write_files
from fadsopt.files.schemas.section import parse
from fadsopt.files.schemas.simulation import SimulationSection
from fadsopt.files.schemas.usage import unused_in_simulation
from fadsopt.files.stored.flight import (
    flight_files,
    simulation_file,
    trajectory_columns,
    truth_columns,
)
from fadsopt.flight.cautions import rarefied_port_cautions
from fadsopt.flight.record import Flight, Origin
from fadsopt.flight.simulation.cautions import flight_cautions, true_knudsen
from fadsopt.flight.simulation.mission import Mission
from fadsopt.flight.simulation.recording import simulate_flight, with_ports
from fadsopt.flight.simulation.simulator import Truth
from fadsopt.keys import dotted_keys
from fadsopt.notebook import dataframe, html_summary
from fadsopt.placement.case import Case

from ..inputs import CaseLike, LayoutLike, layout_on, load_case
from .options import check_simulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated flight. `reconstruct` takes it as it is, and sees only the sensors' records.

    `unused_keys` lists the keys under [simulation] that made no difference to it.
    """

    _case: Case
    _truth: Truth
    _flight: Flight
    unused_keys: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def truth(self) -> dict[str, np.ndarray]:
        """The columns of truth.csv."""
        return truth_columns(self._truth)

    def summary(self) -> dict[str, Any]:
        """The flight's main figures. The peak deceleration is that before any parachute."""
        truth, ports, sensed = self._truth, self._flight.pressures, self._truth.capsule_deceleration
        return {
            "end_time_s": float(truth.time[-1]),
            "peak_deceleration_ms2": float(sensed.max()),
            "peak_deceleration_time_s": float(truth.time[sensed.argmax()]),
            "peak_q_pa": float(truth.values["q"].max()),
            "ports": len(ports.layout) if ports else 0,
            "pressure_window_s": ports.time[[0, -1]].tolist() if ports else None,
            "segment_times_s": truth.vehicle.segments.start.tolist(),
            "ended_by": truth.ending,
            "unused_keys": list(self.unused_keys),
            "warnings": list(self.warnings),
        }

    def to_dataframe(self) -> "DataFrame":
        """The columns of truth.csv, as a pandas DataFrame."""
        return dataframe(self.truth)

    def figures(self) -> dict[str, "Figure"]:
        """{"flight": the true motion and flow, and what the ports read}."""
        from fadsopt.plots.flight.simulation import simulation_figure

        return {"flight": simulation_figure(self._truth, self._flight)}

    def __repr__(self) -> str:
        found = self.summary()
        return (
            f"<Simulation: {found['end_time_s']:.0f} s, peak q {found['peak_q_pa']:.0f} Pa, "
            f"{found['ports']} ports>"
        )

    def _repr_html_(self) -> str:
        title = f"Simulation of {display_name(self._case.source)}"
        return html_summary(title, self._sentences(), warnings=self.warnings)

    def _sentences(self) -> list[str]:
        found = self.summary()
        lines = [
            f"Flew {found['end_time_s']:.0f} s. The deceleration peaks at "
            f"{found['peak_deceleration_ms2'] / 9.80665:.3g} g at "
            f"{found['peak_deceleration_time_s']:.1f} s, and q at {found['peak_q_pa']:.5g} Pa."
        ]
        if window := found["pressure_window_s"]:
            lines.append(f"{found['ports']} ports are read from {window[0]:g} to {window[1]:g} s.")
        return lines

    def save(self, folder: str | Path, *, figures: bool = True) -> Path:
        """Write flight.toml with its sensor files, truth.csv, trajectory.csv, simulation.json and
        flight.png, and return the path of flight.toml."""
        files = flight_files(self._flight, self._case.document, self._case.source)
        files["truth.csv"] = csv_text(self.truth)
        files["trajectory.csv"] = csv_text(trajectory_columns(self._truth))
        if figures:
            from fadsopt.plots.style import png_files

            files |= png_files(self.figures())
        write_files(Path(folder), files | simulation_file(self.summary()))
        return Path(folder) / "flight.toml"


def simulate(
    case: CaseLike = "msl",
    /,
    *,
    layout: LayoutLike | None = None,
    dispersed: bool = False,
    seed: int = 0,
) -> Simulation:
    """Fly the case's [simulation] and record its sensors, whose errors act on every flight.

    Args:
        case: A TOML file, a folder with a case.toml, a built-in name, or a `Case`.
        layout: A layout file, (y, z) pairs in metres, or a `Layout`. By default, the baseline.
        dispersed: Also perturb the entry state, atmosphere, winds and aerodynamics.
        seed: The seed of every random draw.

    Raises:
        InputError: If the case has no [simulation], or the flight leaves its pressure model.
        NoSolutionError: If the integration breaks down.

    Example:
        >>> flight = fadsopt.simulate("msl")
        >>> flight.summary()["ports"], flight.save("flight").name
        (7, 'flight.toml')
    """
    check_simulate(seed)
    with collected_warnings() as said:
        case = load_case(case)
        mission = case.require_mission()
        ports = case.baseline if layout is None else layout_on(case, layout)
        truth, flight = simulate_flight(mission, seed, dispersed)
        for caution in flight_cautions(mission, truth):
            warn(caution)
        if ports is None:
            warn("the case has no baseline and no --layout is given, so no pressures are recorded.")
        else:
            flight = with_ports(flight, mission, truth, ports, case.errors_of(ports), seed)
        for caution in _recording_cautions(mission, truth, flight):
            warn(caution)
    plan = parse(case.document["simulation"], SimulationSection, case.source)
    unused = unused_in_simulation(plan, truth, dispersed, ports is not None)
    for_estimators = plan.model_dump(include={"filter", "uncertainty"}, exclude_defaults=True)
    flight = replace(flight, origin=Origin(keys=tuple(dotted_keys(for_estimators))))
    warnings = tuple(dict.fromkeys([*case.warnings, *said]))
    return Simulation(case, truth, flight, tuple(unused), warnings)


def _recording_cautions(mission: Mission, truth: Truth, flight: Flight) -> list[str]:
    """The sensors that read nothing, and the pressure model's faults where the ports are read."""
    limits = dict.fromkeys(("density", "airspeed"), "q stays below trajectory.min_q_pa")
    limits["radius"] = "the ground never comes within simulation.radar.range_m"
    found = [
        f"the {'radar' if name == 'radius' else f'{name} probe'} reads nothing, because {limit}."
        for name, limit in limits.items()
        if name in mission.instruments and name not in flight.series
    ]
    if ports := flight.pressures:
        time = np.round(ports.time - ports.errors.clock_delay, 9).clip(max=truth.time[-1])
        read = truth.rows(time)
        found += mission.model.cautions(truth.values["mach"][read])
        found += rarefied_port_cautions(time, true_knudsen(mission, truth)[read])
    else:
        found += mission.model.cautions(np.empty(0))  # the forces come from it too
    return found
