"""Air data from port pressures, with the IMU's speed to fix the Mach number (Kutty Sec. 4.2).

The pressures give α, β and q. Density is 2q/V², static pressure is its hydrostatic integral, and
C_A is the sensed force over q S. None of these uses the force table (Lugo Sec. 5.4.1).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fadsopt.errors import InputError, NoSolutionError, warn
from fadsopt.flight.airdata.calibration import (
    TERMS,
    Adjustment,
    Design,
    adjust,
    design,
    port_to_blame,
)
from fadsopt.flight.airdata.isolation import enough_rows, failed_ports, usual_groups
from fadsopt.flight.airdata.least_squares import AirDataProblem, Fit, refine
from fadsopt.flight.airdata.pressure_noise import noise_of_readings, rescaled
from fadsopt.flight.airdata.pressures_only import Status, flowing, verdicts
from fadsopt.flight.airdata.screening import screen
from fadsopt.flight.airdata.shield import ShieldPorts
from fadsopt.flight.navigation.draws import Draws, Sizes
from fadsopt.flight.navigation.navigator import thinned
from fadsopt.flight.navigation.tracks import Tracks, Values
from fadsopt.flight.record import Flight, Pressures

from .hydrostatic import air_values, capsule_alone, column_pressure, drag_density, drag_rows, spread
from .uncertainty import NominalFlight

_SPACING = 0.05  # s between rows, if the pressures are finer
_FIRST_GUESS = 0.15  # the error of p∞/q from a constant C_A
_HELD = 1e-5  # and of p∞/q once it comes from the air data's own density
_UPPER_ERROR = 0.05  # of a constant C_A above the first pressures
_TOLERANCE, _PASSES = 1e-4, 12
_COLUMN_SIZES = {"top": 1, "upper": 1}


def pressure_times(flight: Flight) -> np.ndarray:
    """The times to solve for. Raises `InputError` if the flight has too few ports."""
    if flight.pressures is None:
        raise InputError(
            "the airdata method needs port pressures, and this flight has none. Give "
            "data.pressures and data.layout, or use aerodatabase, which needs one accelerometer."
        )
    if len(flight.pressures.layout) < 3:
        raise InputError("the airdata method needs at least 3 ports. With fewer, use ekf.")
    return flight.pressures.time[thinned(flight.pressures.time, _SPACING)]


@dataclass(frozen=True, eq=False)
class _Column:
    """The air above and at the epochs `rows`. At the epochs `upper`, which come before the first
    pressures, density follows the sensed drag at the C_A of the first rows."""

    flight: Flight
    time: np.ndarray
    drag_rows: np.ndarray
    rows: np.ndarray

    def __call__(self, tracks: Tracks, draws: Draws, q: np.ndarray) -> Values:
        planet, airspeed = self.flight.planet, tracks.airspeed[:, self.rows]
        density = 2 * q / airspeed**2
        upper = self.drag_rows[self.drag_rows < self.rows[0]]
        ca = (drag_density(self.flight, self.time, tracks, self.rows[:10]) / density[:, :10]).mean(
            1
        )
        ca = ca[:, None] * np.exp(_UPPER_ERROR * draws["upper"])
        whole = np.hstack([drag_density(self.flight, self.time, tracks, upper) / ca, density])
        pressure = column_pressure(
            planet, whole, tracks.potential[:, np.r_[upper, self.rows]], draws
        )
        return air_values(planet, density, pressure[:, len(upper) :], airspeed)


@dataclass(frozen=True, eq=False)
class AidedAirData:
    """The solution on the nominal flight, and how it moves on another.

    α, β and q are linear in the fixed errors (`by_error`, the consider term of Lugo Eq. 4.39), in
    the noise (`by_noise`) and in p∞/q (`by_ratio`). All that follows from them is not linearised.
    """

    column: _Column
    state: np.ndarray
    by_error: np.ndarray
    by_noise: np.ndarray
    by_ratio: np.ndarray
    sensed: np.ndarray
    report: dict[str, Any]

    @property
    def sizes(self) -> Sizes:
        return {**_COLUMN_SIZES, "ports": self.by_error.shape[-1], "port noise": 3}

    def __call__(self, tracks: Tracks, draws: Draws) -> Values:
        column, rows = self.column, self.column.rows
        noise = draws.white("port noise", len(rows))
        start = self.state[:, :3] + (self.by_error @ draws["ports"].T).transpose(2, 0, 1)
        flow = start = start + np.einsum("rij,frj->fri", self.by_noise, noise)
        for _ in range(3):
            air = column(tracks, draws, np.abs(flow[..., 2]))
            change = air["pressure"] / air["q"] - self.state[:, 3] / self.state[:, 2]
            flow = start + self.by_ratio * change[..., None]
        vehicle = column.flight.vehicle
        force = np.where(self.sensed, tracks.force[:, rows], np.nan)
        ca, _, cn = (
            np.moveaxis(force, 2, 0) * -vehicle.at(column.time[rows])[0] / (air["q"] * vehicle.area)
        )
        values = {"alpha": flow[..., 0], "beta": flow[..., 1], "ca": ca, "cn": cn, **air}
        return spread(values, rows, len(column.time))

    @classmethod
    def build(cls, nominal: NominalFlight) -> "AidedAirData":
        """Raises `NoSolutionError` if hardly any row of pressures can be solved."""
        flight, navigator = nominal.flight, nominal.navigator
        assert flight.pressures is not None
        record, failed = flight.pressures, np.zeros(len(flight.pressures.layout), bool)
        ports = ShieldPorts(record.model, flight.planet.gamma, record.layout.ports, record.errors)
        while True:
            readings = np.where(failed, np.nan, record.readings)
            column, problem, fit, rejected, skipped = _screened(
                nominal, ports, replace(record, readings=readings)
            )
            present = np.isfinite(problem.readings) | rejected
            named = failed_ports(rejected, present)
            if named.any() and (present.any(0) & ~named).sum() >= 3:
                failed |= named
                continue
            fit, columns, adjustment = _calibrated(nominal, ports, record, column, problem, fit)
            if (port := port_to_blame(fit, columns, adjustment, adjustment.errors)) is None:
                break
            failed[port] = True

        gain = fit.gain[:, :3]
        used = columns.any(axis=(0, 1))
        values, vectors = np.linalg.eigh(adjustment.covariance[np.ix_(used, used)])
        by_term = gain[:, :, :-1] @ columns[..., used]
        noise = np.linalg.cholesky(fit.covariance[:, :3, :3]) * np.sqrt(1 + adjustment.excess)
        report = _report(record, fit, adjustment, failed | named, int(rejected.sum()), skipped)
        sensed = np.isfinite(navigator.force_sigma[column.rows])
        by_error = by_term @ (vectors * np.sqrt(values.clip(0)))
        if record.timing and record.timing.shift.any():
            shift = np.interp(column.time[column.rows], record.time, record.timing.shift)
            by_error = np.dstack([by_error, np.outer(shift * fit.state[:, 2], [0, 0, 1])])
        return cls(column, fit.state, by_error, noise, gain[:, :, -1], sensed, report)


def _added_variance(record: Pressures) -> np.ndarray:
    """What undoing the lag has added to the noise of each reading, in Pa²."""
    if not (timing := record.timing):
        return np.zeros(record.readings.shape)
    level = np.nan_to_num(record.readings)
    return (timing.gain - 1) * record.errors.noise_variance(level) + timing.blur * level**2


def _screened(
    nominal: NominalFlight, ports: ShieldPorts, record: Pressures
) -> tuple[_Column, AirDataProblem, Fit, np.ndarray, dict[str, int]]:
    """The rows that can be solved with the fixed errors counted as noise, and why not the rest."""
    flight, navigator, tracks = nominal.flight, nominal.navigator, nominal.tracks
    time, drag = navigator.epochs, drag_rows(flight, navigator)
    samples = thinned(record.time, _SPACING)
    rows = np.searchsorted(time, record.time[samples] - 2e-6).clip(max=len(time) - 1)
    readings = record.readings[samples]
    fixed = record.errors.calibration_variance(readings)

    status = np.full(len(rows), Status.OK, object)
    status[~flowing(readings, record.errors.noise_variance(readings) + fixed)] = Status.NO_FLOW
    status[np.isfinite(readings).sum(1) < 3] = Status.TOO_FEW_READINGS
    flown = (np.abs(time[rows] - record.time[samples]) < 1e-5) & capsule_alone(flight, time)[rows]
    status[~flown] = "outside_flight"
    tried = np.flatnonzero(status == Status.OK)
    if len(tried) and len(drag):
        density = drag_density(flight, time, tracks, drag)
        pressure = column_pressure(
            flight.planet, density, tracks.potential[:, drag], Draws.none(_COLUMN_SIZES)
        )
        ratio = 2 * np.interp(rows, drag, (pressure / density)[0]) / tracks.airspeed[0, rows] ** 2
        added = _added_variance(record)[samples]
        problem = AirDataProblem(ports, readings, ratio, _FIRST_GUESS * ratio, added).take(tried)
        screened = screen(problem, 3)
        suspects = screened.suspects & screened.inside[:, None]
        for group in usual_groups(suspects, enough_rows(np.isfinite(problem.readings))):
            warn(
                f"one of the ports {', '.join(np.array(record.layout.names)[group])} is at fault, "
                "and the pressures cannot tell which. The method ekf also asks the IMU."
            )
        # What follows is linear about one flow, so a row with a rival is of no use.
        rival = screened.sigma > 2 * screened.fit.sigma
        status[tried] = verdicts(screened, np.where(rival, np.inf, screened.sigma))
    else:
        status[tried] = "no_drag"
    reasons, counts = np.unique(status[status != Status.OK].astype(str), return_counts=True)
    skipped = dict(zip(reasons.tolist(), counts.tolist(), strict=True))
    solved = np.flatnonzero(status[tried] == Status.OK)
    if len(solved) < 3:
        raise NoSolutionError(
            f"only {len(solved)} rows of pressures can be solved ({_listed(skipped)}). Check that "
            "they are absolute, on the IMU's clock, and in the order of the layout's ports."
        )
    column = _Column(flight, time, drag, rows[tried[solved]])
    problem = problem.without(screened.rejected).take(solved)
    return column, problem, screened.fit.take(solved), screened.rejected[solved], skipped


def _calibrated(
    nominal: NominalFlight,
    ports: ShieldPorts,
    record: Pressures,
    column: _Column,
    problem: AirDataProblem,
    fit: Fit,
) -> tuple[Fit, Design, Adjustment]:
    """Lugo's outer loop: the flows, static pressure, noise and fixed errors in turn."""
    time, readings, added = column.time[column.rows], problem.readings, problem.variance
    variance = noise_of_readings(time, readings, record.errors.noise_variance(readings))
    columns = design(ports, fit)
    errors = np.zeros(columns.shape[2])
    for index in range(_PASSES):
        air = column(nominal.tracks, Draws.none(_COLUMN_SIZES), fit.state[None, :, 2])
        ratio, before = (air["pressure"] / air["q"])[0], fit.state
        corrected = readings - columns @ errors
        problem = AirDataProblem(
            ports, corrected, ratio, _HELD * ratio, variance, model_errors=False
        )
        fit = refine(problem, np.column_stack([before[:, :3], ratio * before[:, 2]]))
        if index == 1:
            # What undoing a lag adds is partly smooth, and so escapes a measure of roughness.
            variance = np.maximum(rescaled(time, fit), added)
        adjustment = adjust(fit, columns, errors)
        if index > 2 and np.abs(fit.state[:, 2:] / before[:, 2:] - 1).max() < _TOLERANCE:
            break
        errors, columns = adjustment.errors, design(ports, fit)
    return fit, columns, replace(adjustment, errors=errors)


def _listed(counts: dict[str, int]) -> str:
    return ", ".join(f"{count} {reason}" for reason, count in counts.items())


def _report(
    record: Pressures,
    fit: Fit,
    adjustment: Adjustment,
    failed: np.ndarray,
    outliers: int,
    skipped: dict[str, int],
) -> dict[str, Any]:
    """The diagnostics. What a user must not miss is also a warning."""
    names, priors = record.layout.names, record.errors
    units = {
        "bias_pa": priors.bias,
        "scale_percent": 100 * priors.scale,
        "nonlinearity_per_pa": priors.nonlinearity,
    }
    errors, sigmas = (
        values[: len(names) * TERMS].reshape(-1, TERMS)
        for values in (adjustment.errors, np.sqrt(np.diag(adjustment.covariance)))
    )
    transducers = []
    for port, weight in enumerate(fit.weight[:, :-1].T):
        if (weight > 0).any():
            found = {
                "name": names[port],
                "noise_pa": float(np.sqrt(np.mean(1 / weight[weight > 0]))),
            }
            for term, (key, unit) in enumerate(units.items()):
                found[key] = float(unit[port] * errors[port, term])
                found[f"sigma_{key}"] = float(unit[port] * sigmas[port, term])
            transducers.append(found)
    failures = [names[port] for port in np.flatnonzero(failed)]
    for name in failures:
        warn(f"port {name} disagrees with the other ports, so its readings are left out.")
    if sum(skipped.values()) > 0.05 * len(fit.state):
        warn(f"some rows of pressures have no air data: {_listed(skipped)}.")
    if adjustment.excess > 1:
        advice = "State the transducers' errors under [calibration]."
        if record.mistimed:
            advice = "State their lag and delay first."
        warn(
            f"the pressures differ from the fit by {np.sqrt(adjustment.misfit):.1f} times their "
            f"noise, so the sigmas are widened. {advice}"
        )
    return {
        "failed_ports": failures,
        "rejected_readings": outliers,
        "skipped_rows": skipped,
        "reduced_chi_square": float(adjustment.misfit),
        "transducers": transducers,
    }
