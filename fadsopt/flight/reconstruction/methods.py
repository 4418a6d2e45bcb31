"""Running a method by its name."""

from typing import Any

import numpy as np

from fadsopt.errors import InputError, warn
from fadsopt.flight.estimate import COLUMNS, Estimate
from fadsopt.flight.navigation.navigator import Navigator
from fadsopt.flight.record import Flight

from .aerodatabase import ANCHORED, Aerodatabase
from .aided_airdata import AidedAirData, pressure_times
from .inertial import Inertial
from .instar.method import instar
from .options import Anchor, ReconstructionOptions
from .uncertainty import NominalFlight, Rows, Stage, linear_sigmas

METHODS = ("inertial", "aerodatabase", "airdata", "instar")


def run_method(method: str, flight: Flight, options: ReconstructionOptions) -> Estimate:
    """Raises `InputError` if the flight lacks what the method needs."""
    if options.anchor == "surface" and not flight.surface:
        raise InputError("--anchor surface needs radius_m and pressure_pa in a [surface] table.")
    diagnostics: dict[str, Any] = {}
    forces: Aerodatabase | None = None
    stage: Stage
    if method == "instar":
        nominal, combined, sigmas, diagnostics = instar(flight, options)
        stage, forces, rows = combined, combined.forces, combined.rows
    else:
        navigator = Navigator.build(flight, pressure_times(flight) if method == "airdata" else None)
        nominal, rows = NominalFlight.fly(flight, navigator), np.arange(len(navigator.epochs))
        if method == "airdata":
            stage = aided = AidedAirData.build(nominal)
            rows, diagnostics = aided.column.rows, aided.report
        elif method == "aerodatabase":
            stage = forces = Aerodatabase.build(nominal)
        else:
            stage = Inertial(flight, navigator)
        sigmas = linear_sigmas(nominal, stage)

    values, time = nominal.values(stage), nominal.navigator.epochs
    diagnostics["navigation"] = "strapdown" if nominal.navigator.steps.strapdown else "ballistic"
    if forces:
        diagnostics["drag_measured_s"] = time[forces.rows[[0, -1]]].tolist()
        for caution in forces.cautions(values):
            warn(caution)
        if flight.surface:
            _choose_anchor(values, sigmas, options.anchor)
    known = {name: np.isfinite(values[name] + sigmas[name]) for name in COLUMNS if name in values}
    values, sigmas = (
        {name: np.where(where, table[name], np.nan)[rows] for name, where in known.items()}
        for table in (values, sigmas)
    )
    return Estimate(method, time[rows], values, sigmas, diagnostics)


def _choose_anchor(values: Rows, sigmas: Rows, anchor: Anchor) -> None:
    """From the surface up, pressure is a small difference of large numbers, and is soon lost."""
    sigma = sigmas["surface pressure"]
    usable = 3 * sigma < values["surface pressure"]
    chosen = usable & (sigma < sigmas["pressure"]) if anchor == "best" else anchor == "surface"
    for name in ANCHORED:
        for table in (values, sigmas):
            table[name] = np.where(
                chosen, np.where(usable, table[f"surface {name}"], np.nan), table[name]
            )
