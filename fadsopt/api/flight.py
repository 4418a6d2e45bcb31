"""Simulating an entry, and reconstructing one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, get_args

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.files.flight import read_flight
from fadsopt.files.output import claim, csv_text, write_files
from fadsopt.files.stored.flight import (
    estimate_files,
    flight_files,
    read_truth,
    trajectory_columns,
    truth_columns,
)
from fadsopt.flight.estimate import Estimate
from fadsopt.flight.reconstruction.kalman.filtering import SCORED, filter_flight, filter_tuned
from fadsopt.flight.reconstruction.kalman.problem import FILTERS
from fadsopt.flight.reconstruction.methods import METHODS, run_method
from fadsopt.flight.reconstruction.options import (
    Anchor,
    Distribution,
    ReconstructionOptions,
    Update,
)
from fadsopt.flight.record import Accelerometers, Flight
from fadsopt.flight.simulation.recording import simulate_flight, with_ports
from fadsopt.flight.simulation.simulator import Truth
from fadsopt.placement.case import Case
from fadsopt.workers import Workers

from .inputs import CaseLike, LayoutLike, layout_on, load_case


@dataclass(frozen=True, eq=False)
class Simulation:
    """A simulated flight. `reconstruct` takes it as it is, and sees only the sensors' records."""

    _case: Case
    _truth: Truth
    _flight: Flight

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
        }

    def save(self, folder: str | Path) -> Path:
        """Write flight.toml with its sensor files, truth.csv and trajectory.csv, and return the
        path of flight.toml."""
        files = flight_files(self._flight, self._case.document, self._case.source)
        files["truth.csv"] = csv_text(self.truth)
        files["trajectory.csv"] = csv_text(trajectory_columns(self._truth))
        write_files(Path(folder), files)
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
    if seed < 0:
        raise InputError(f"--seed is {seed}; give 0 or more.")
    case = load_case(case)
    mission = case.require_mission()
    ports = case.baseline if layout is None else layout_on(case, layout)
    truth, flight = simulate_flight(mission, seed, dispersed)
    if ports is None:
        warn("the case has no baseline and no --layout is given, so no pressures are recorded.")
    else:
        flight = with_ports(flight, mission, truth, ports, case.errors_of(ports), seed)
    return Simulation(case, truth, flight)


FlightLike = str | Path | Flight | Simulation


def load_flight(flight: FlightLike, /) -> Flight:
    """Read and check a flight's record, for `reconstruct`.

    Args:
        flight: A flight file, a folder with a flight.toml, a `Simulation` or a `Flight`.

    Raises:
        InputError: For anything wrong. It names the file and the line or key.

    Example:
        >>> path = fadsopt.simulate("msl").save("flight")
        >>> isinstance(fadsopt.load_flight(path), fadsopt.Flight)
        True
    """
    if isinstance(flight, Simulation):
        return flight._flight
    if isinstance(flight, Flight):
        return flight
    path = Path(flight)
    return read_flight(path / "flight.toml" if path.is_dir() else path)


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """The results of one or more methods."""

    _estimates: Mapping[str, Estimate]

    @property
    def methods(self) -> tuple[str, ...]:
        return tuple(self._estimates)

    def columns(self, method: str | None = None) -> dict[str, np.ndarray]:
        """The columns of a method's estimate.csv; by default, the first method's."""
        if method is not None and method not in self.methods:
            raise InputError(
                f"method '{method}' was not run; these were: {', '.join(self.methods)}."
            )
        return self._estimates[method or self.methods[0]].columns()

    def summary(self) -> dict[str, Any]:
        """A method's diagnostics; for several, {"methods": {name: diagnostics}}."""
        found = {
            name: {"method": name, "rows": len(estimate.time), **estimate.diagnostics}
            for name, estimate in self._estimates.items()
        }
        return {"methods": found} if len(found) > 1 else found[self.methods[0]]

    def save(self, folder: str | Path, *, figures: bool = True) -> Path:
        """Write estimate.csv, summary.json and the figures.

        Several methods get a folder each, with comparison.png beside them.
        """
        contents = {}
        for place, estimate in zip(
            result_folders(folder, self.methods), self._estimates.values(), strict=True
        ):
            contents[place] = estimate_files(estimate) | (_drawn(estimate) if figures else {})
        if figures and len(self.methods) > 1:
            contents[Path(folder)] = _compared(self._estimates)
        claim(place / name for place, files in contents.items() for name in files)
        for place, files in contents.items():
            write_files(place, files)
        return Path(folder)


def _drawn(estimate: Estimate) -> dict[str, bytes | str]:
    from fadsopt.plots.flight import estimate_figures
    from fadsopt.plots.style import figure_bytes

    return {f"{name}.png": figure_bytes(f) for name, f in estimate_figures(estimate).items()}


def _compared(estimates: Mapping[str, Estimate]) -> dict[str, bytes | str]:
    from fadsopt.plots.comparison import comparison_figure
    from fadsopt.plots.style import figure_bytes

    return {"comparison.png": figure_bytes(comparison_figure(estimates))}


def result_folders(folder: str | Path, methods: Sequence[str]) -> list[Path]:
    return [Path(folder) / name if len(methods) > 1 else Path(folder) for name in methods]


def method_names(method: str | Sequence[str]) -> tuple[str, ...]:
    """Distinct, known names, from a list or from text with commas."""
    text = method if isinstance(method, str) else ",".join(method)
    names = tuple(dict.fromkeys(name.strip().lower() for name in text.split(",")))
    for name in names:
        if name not in (*FILTERS, *METHODS):
            raise InputError(f"--method is '{name}'; choose from {', '.join(FILTERS + METHODS)}.")
    return names


def reconstruct(
    flight: FlightLike,
    /,
    *,
    method: str | Sequence[str] = "ekf",
    smooth: bool = True,
    accelerometers: Accelerometers | None = None,
    tune: str | Path | Simulation | None = None,
    anchor: Anchor = "best",
    flights: int = ReconstructionOptions.flights,
    distribution: Distribution = "normal",
    update: Update = "truncate",
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Reconstruction:
    """Estimate a flight's trajectory, atmosphere and aerodynamics, by one method or several.

    Args:
        flight: A flight file, a folder with a flight.toml, a `Simulation` or a `Flight`.
        method: One or more of the filters "ekf", "ukf" and "adaptive", and of "inertial",
            "aerodatabase", "airdata" and "instar".
        smooth: Filters: also pass backwards, so that each estimate uses the whole record.
        accelerometers: Filters: "measure" or "drive", in place of the flight file's choice.
        tune: Filters: first fit the process noise, to "innovations" or to the truth, given as a
            truth.csv or a `Simulation`.
        anchor: aerodatabase and instar: whether the integral for static pressure starts at the
            "top", at the "surface", or at whichever is "best" at each height.
        flights: instar: how many dispersed flights its first round has.
        distribution: instar: whether errors are drawn "normal" or "uniform".
        update: instar: whether the landing site is used to "truncate" the flights, or to give them
            "weights".
        seed: The seed of every random draw.
        jobs: How many local processes to work in.
        scheduler: The address of a Dask scheduler to send the work to, in place of `jobs`.

    Raises:
        InputError: For bad input.
        NoSolutionError: If a filter diverges.

    Example:
        >>> result = fadsopt.reconstruct(fadsopt.simulate("msl"), method="inertial")
        >>> result.methods, "sigma_alpha_deg" in result.columns()
        (('inertial',), True)
    """
    names = method_names(method)
    options = ReconstructionOptions(
        anchor, flights, distribution, update, seed, Workers(jobs, scheduler)
    )
    record = load_flight(flight)
    if accelerometers is not None:
        if accelerometers not in get_args(Accelerometers):
            raise InputError(f"--accelerometers is '{accelerometers}'; give measure or drive.")
        record = replace(record, settings=replace(record.settings, accelerometers=accelerometers))
    if tune is not None and not set(names) & set(FILTERS):
        raise InputError(f"--tune is for the filters: {', '.join(FILTERS)}. Leave it out.")
    truth = None
    if isinstance(tune, Simulation):
        truth = {"time": tune._truth.time, **tune._truth.values}
    elif tune is not None and tune != "innovations":
        truth = read_truth(Path(tune), SCORED)

    def filtered(name: str) -> Estimate:
        if tune is None:
            return filter_flight(record, name, smooth)
        return filter_tuned(record, name, smooth, truth)

    estimates = {n: filtered(n) if n in FILTERS else run_method(n, record, options) for n in names}
    return Reconstruction(estimates)
