"""Reconstructing an entry."""

from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from fadsopt.errors import InputError, collected_warnings, warn
from fadsopt.files.columns.frame import ColumnSource, column_source
from fadsopt.files.schemas.usage import unused_by
from fadsopt.files.stored.flight import (
    read_any_truth,
    read_truth,
)
from fadsopt.flight.accuracy import Quantities, accuracy
from fadsopt.flight.cautions import estimate_cautions, rarefied_port_cautions
from fadsopt.flight.estimate import Estimate
from fadsopt.flight.phases import Phases
from fadsopt.flight.reconstruction.kalman.filtering import SCORED, filter_flight, filter_tuned
from fadsopt.flight.reconstruction.methods import run_method
from fadsopt.flight.reconstruction.options import (
    ANCHORING,
    FILTERS,
    Anchor,
    Distribution,
    ReconstructionOptions,
    Update,
)
from fadsopt.flight.reconstruction.thin_air import flown_knudsen
from fadsopt.flight.record import Accelerometers, Flight
from fadsopt.flight.screening.flight import screen_flight
from fadsopt.flight.screening.gaps import bridged_part
from fadsopt.flight.timing.flight import with_pressures_on_time
from fadsopt.workers.pool import Workers

from .options import check_reconstruct
from .records import FlightLike, load_flight
from .results import Reconstruction
from .simulating import Simulation

_WITHOUT_PORTS = ("inertial", "aerodatabase")


def reconstruct(
    flight: FlightLike,
    /,
    *,
    method: str | Sequence[str] = "ekf",
    smooth: bool = True,
    accelerometers: Accelerometers | None = None,
    tune: ColumnSource | Simulation | None = None,
    truth: ColumnSource | Simulation | None = None,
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
            truth.csv, a DataFrame with its columns, or a `Simulation`.
        truth: The true flight, in the same forms, with time_s and any columns of estimate.csv. The
            figures and `summary()["truth"]` then give the errors. No estimate depends on it.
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
    names = check_reconstruct(method, tune, seed)
    options = ReconstructionOptions(
        anchor, flights, distribution, update, seed, Workers(jobs, scheduler)
    )
    record = load_flight(flight)
    if accelerometers is not None:
        if accelerometers not in get_args(Accelerometers):
            raise InputError(f"--accelerometers is '{accelerometers}'; give measure or drive.")
        record = replace(record, origin=record.origin.overriding("filter.accelerometers"))
        record = replace(record, settings=replace(record.settings, accelerometers=accelerometers))
    target = None
    if isinstance(tune, Simulation):
        target = _simulated_truth(tune)
    elif tune is not None and not (isinstance(tune, str) and tune == "innovations"):
        target = read_truth(column_source(tune, "the truth to tune to"), SCORED)

    with collected_warnings() as shared:
        for message in _idle_options(names, record, options, smooth, accelerometers):
            warn(message)
        true = None if truth is None else _true_flight(truth, record)
        record, timing = screen_flight(record), dict[str, float]()
        if set(names) - set(_WITHOUT_PORTS):
            with threadpool_limits(1, "blas"):  # the matrices are small, and idle threads spin
                record, timing = with_pressures_on_time(record)
    phases = Phases.of(record)

    def run(name: str) -> Estimate:
        with collected_warnings() as own:
            part = bridged_part(record, has_force_model=name in FILTERS)
            if name not in FILTERS:
                estimate = run_method(name, part, options)
            elif tune is None:
                estimate = filter_flight(part, name, smooth)
            else:
                estimate = filter_tuned(part, name, smooth, target)
            for caution in _flight_cautions(record, estimate):
                warn(caution)
            judged = {"truth": accuracy(estimate, true, phases)} if true else {}
            if judged and not judged["truth"]["whole_flight"]:
                warn(f"the truth has no quantity that {name} estimates, at any of its times.")
        anchored = bool(estimate.diagnostics.get("surface_anchored_rows"))
        told = {
            **({"timing": timing} if timing and name not in _WITHOUT_PORTS else {}),
            "unused_keys": unused_by(name, part, anchored),
            "warnings": [*record.origin.warnings, *shared, *own],
        }
        return replace(estimate, diagnostics={**estimate.diagnostics, **judged, **told})

    return Reconstruction({name: run(name) for name in names}, phases, true)


def _simulated_truth(simulation: Simulation) -> Quantities:
    return {"time": simulation._truth.time, **simulation._truth.values}


def _true_flight(truth: ColumnSource | Simulation, flight: Flight) -> Quantities:
    if isinstance(truth, Simulation):
        place, true = "the truth", _simulated_truth(truth)
    else:
        source = column_source(truth, "the truth")
        place, true = str(source), read_any_truth(source)
    (first, last), (start, end) = true["time"][[0, -1]], flight.imu.time[[0, -1]]
    if first >= end or last <= start:
        raise InputError(
            f"{place} runs from {first:g} to {last:g} s, and the flight from {start:g} to "
            f"{end:g} s. Give this flight's truth, on its clock."
        )
    return true


def _idle_options(
    names: Sequence[str],
    flight: Flight,
    options: ReconstructionOptions,
    smooth: bool,
    accelerometers: Accelerometers | None,
) -> list[str]:
    """A message for each option that was given and can have no effect."""
    usual = ReconstructionOptions()
    given = {
        "--no-smooth": (not smooth, FILTERS),
        "--accelerometers": (accelerometers is not None, FILTERS),
        "--anchor": (options.anchor != usual.anchor, ANCHORING),
        "--jobs": (options.workers.jobs != usual.workers.jobs, ("instar",)),
        "--scheduler": (options.workers.scheduler is not None, ("instar",)),
    }
    for key in ("flights", "distribution", "update", "seed"):
        given[f"--{key}"] = (getattr(options, key) != getattr(usual, key), ("instar",))
    found = [
        f"{flag} has no effect on {', '.join(names)}. It is for {', '.join(methods)}."
        for flag, (changed, methods) in given.items()
        if changed and not set(methods) & set(names)
    ]
    if options.update != usual.update and "instar" in names and not flight.landing:
        found.append("--update has no effect, because the flight has no [landing] table.")
    if options.anchor == "top" and set(ANCHORING) & set(names) and not flight.surface:
        found.append("--anchor has no effect, because the flight has no [surface] table.")
    return found


def _flight_cautions(flight: Flight, estimate: Estimate) -> list[str]:
    """Where the reconstructed flight is not one that its models describe."""
    time, values, planet = estimate.time, estimate.values, flight.planet
    sound_speed = np.sqrt(planet.gamma * planet.gas_constant * planet.upper_temperature)
    found = estimate_cautions(estimate, flight.imu.time[-1], sound_speed)
    if (ports := flight.pressures) and estimate.method not in _WITHOUT_PORTS:
        read = np.isin(time.round(5), ports.time[np.isfinite(ports.readings).any(1)].round(5))
        found += ports.model.cautions(values["mach"][read])
        found += rarefied_port_cautions(time[read], flown_knudsen(flight, values)[read])
    return found
