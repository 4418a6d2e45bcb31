"""Reconstruction by the EKF, the UKF or the adaptive filter."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from fadsopt.errors import InputError, NoSolutionError, warn
from fadsopt.estimation import consistency
from fadsopt.estimation.filters import Filter
from fadsopt.estimation.kalman import Belief, Flat, Innovations, extended
from fadsopt.estimation.passes import Passes, run_passes
from fadsopt.estimation.tuning import tune
from fadsopt.flight.airdata.pressures_only import from_shield
from fadsopt.flight.airdata.shield import ShieldPorts
from fadsopt.flight.estimate import COLUMNS, Estimate
from fadsopt.flight.lift import senses_angles
from fadsopt.flight.reconstruction.thin_air import widened_in_thin_air
from fadsopt.flight.record import Flight
from fadsopt.physics.forces import mach_gaps, outside
from fadsopt.physics.pressure.model import OutsideModelError
from fadsopt.runtime import quick_jit

from .entry_model import EntryModel, Inputs
from .problem import FilterProblem, filter_for, prepare
from .unknown_bank import Outputs, bank_is_sought, likely_banks, likely_lifts, widened_by

TUNED = ("density_walk", "wind_length", "aero_length")
"""The settings that set the process noise."""
SCORED = ("alpha", "beta", "q", "density", "ca")
"""The quantities by which a filter is tuned against the truth."""

_FAILED = 0.2  # a sensor has failed if more than this share of its readings is rejected
_LISTED = 20  # outliers reported by time, for each sensor
_ADVICE = {
    "accelerometer": "A parachute or a change of mass needs an entry in [[segments]]; otherwise "
    "check the force table, the entry state and the noise under [imu], and that the vehicle had "
    "not landed by then.",
    "pressures": "Check the order of the ports, their noise, the entry attitude, the mass and "
    "reference area, and that the readings end before the heat shield is released.",
    "radar": "Check radar.ground_radius_m, the radar's noise, the entry state and its sigmas; "
    "or the winds or the atmosphere may be rougher than the flight file says.",
    "density probe": "Check its unit and its noise.",
    "airspeed probe": "Check its unit and its noise.",
}
_MISTIMED = (
    "The pressures are out of step with the accelerometers: state their lag and delay first."
)
_SOUND_PORTS = (
    "The ports agree with one another, so no one of them has failed. Check the IMU's record, the "
    "entry state and attitude, the mass and reference area, and the pressures' unit and clock."
)


@quick_jit
def summarise(model: EntryModel, beliefs: Belief, inputs: Inputs) -> tuple[Any, Any, Any]:
    """The outputs in the order of `COLUMNS`, their variances from the full covariance, and whether
    the belief is sound."""

    def one(belief: Belief, inputs: Inputs) -> tuple[Any, Any, Any]:
        def outputs(state: Any) -> tuple[Any, Any]:
            described = model.describe(state, inputs.now)
            return jnp.stack([described[name] for name in COLUMNS]), None

        found = extended(outputs, belief, model, Flat())
        sound = jnp.isfinite(belief.mean).all() & (jnp.diag(belief.covariance) > 0).all()
        return found.mean, jnp.diag(found.covariance), sound

    return jax.vmap(one)(beliefs, inputs)


def _run(problem: FilterProblem, method: Filter, smooth: bool, repeats: int = 1) -> Passes:
    return run_passes(
        problem.model, method, problem.start, problem.epochs, summarise, smooth, repeats
    )


def filter_flight(flight: Flight, name: str, smooth: bool = True) -> Estimate:
    """Run one of `FILTERS`. Raises `NoSolutionError`, with the time, if it diverges."""
    flight, *others = _with_a_bank(flight, name)
    problem = prepare(flight)
    method = filter_for(name, flight, problem)
    passes = _run(problem, method, smooth)
    if better := _without_a_misleading_port(problem, method, passes.innovations):
        method, passes = better, _run(problem, better, smooth)
    _require_convergence(name, problem, passes, flight)
    values, sigmas = _outputs(flight, problem, passes)
    sigmas = widened_in_thin_air(flight, values, sigmas)
    if others:
        found = [_outputs(flight, p, _run(p, method, smooth))[0] for p in map(prepare, others)]
        sigmas = widened_by(found, values, sigmas)
    diagnostics = {"smoothed": smooth, **_checks(flight, problem, passes.innovations)}
    _warn_of_models(flight, problem, values)
    scores = dict(zip(problem.sensors, passes.innovations.score.T, strict=True))
    innovations = {sensor: z for sensor, z in scores.items() if np.isfinite(z).any()}
    return Estimate(name, problem.time, values, sigmas, diagnostics, innovations)


def _with_a_bank(flight: Flight, name: str) -> list[Flight]:
    """The flight at its stated or likeliest bank, followed by its rivals."""

    def misfit(trial: Flight) -> float:
        problem = prepare(trial)
        method = filter_for(name, trial, problem)
        passes = _run(problem, method, smooth=False)
        if not passes.summaries[2].all():
            return np.inf
        count = np.isfinite(passes.innovations.score).sum()
        return float(count * consistency.surprise(passes.innovations, method.gates))

    def smoothed(trial: Flight) -> tuple[Outputs, Outputs]:
        problem = prepare(trial)
        return _outputs(trial, problem, _run(problem, filter_for(name, trial, problem), True))

    if not bank_is_sought(flight):
        return likely_lifts(flight, misfit)
    bank, flights = likely_banks(flight, misfit, smoothed)
    warn(
        f"[entry] lacks bank_deg, so the {name} filter tried banks all round, and "
        f"{np.degrees(bank):.0f}° fits best. The sigmas are less sure than usual. Give bank_deg."
    )
    return flights


def _mostly_rejected(innovations: Innovations) -> np.ndarray:
    present = np.isfinite(innovations.score)
    return np.sum(present & ~innovations.accepted, axis=0) > _FAILED * present.sum(axis=0)


def _without_a_misleading_port(
    problem: FilterProblem, method: Filter, innovations: Innovations
) -> Filter | None:
    """A bad port that is read first can pass the gate, and then the good ones fail it.

    So when several ports fail, each of the others is shut out in turn. Returns the filter that
    then accepts all the rest, if there is just one.
    """
    ports = np.array([sensor[1:].isdigit() for sensor in problem.sensors])
    failed = _mostly_rejected(innovations) & ports
    cures = []
    for suspect in np.flatnonzero(ports & ~failed) if failed.sum() > 1 else ():
        others = np.arange(len(ports)) != suspect
        trial = replace(method, gates=method.gates * others)
        if not (_mostly_rejected(_run(problem, trial, smooth=False).innovations) & others).any():
            cures.append(trial)
    return cures[0] if len(cures) == 1 else None


def _outputs(flight: Flight, problem: FilterProblem, passes: Passes) -> tuple[dict, dict]:
    means, variances = passes.summaries[:2]
    values, variance = (dict(zip(COLUMNS, x.T, strict=True)) for x in (means, variances))
    model, inputs = problem.model, problem.epochs.inputs
    # A coefficient that comes straight from a reading carries that reading's noise.
    noise = inputs.reading_noise[:, 0] * (inputs.now.mass / (values["q"] * model.area)) ** 2
    variance["ca"] = variance["ca"] + inputs.now.driven[:, 0] * noise
    variance["cn"] = variance["cn"] + inputs.now.driven[:, 2] * noise
    if not model.has_gyros:
        del values["roll"], variance["roll"]
    if not senses_angles(flight):
        values["alpha"] = np.full(len(means), model.lateral * flight.settings.trim_alpha)
        values["beta"] = np.zeros(len(means))
        for name in ("alpha", "beta", "yaw", "pitch"):
            variance[name] = variance[name] + flight.settings.attitude_scatter**2
    return values, {name: np.sqrt(np.maximum(v, 0)) for name, v in variance.items()}


def _require_convergence(name: str, problem: FilterProblem, passes: Passes, flight: Flight) -> None:
    sensors, (score, variance, _) = problem.sensors, passes.innovations
    groups = {
        "accelerometer": ["ax"],
        "pressures": [sensor for sensor in sensors if sensor[1:].isdigit()],
        "radar": ["radius"],
        "density probe": ["density"],
        "airspeed probe": ["airspeed"],
    }
    faults = []
    for group, members in groups.items():
        epoch = consistency.lost_at(score[:, np.isin(sensors, members)], flight.settings.gate)
        if epoch is not None:
            cause = f"from then on its prediction and the {group} disagree. Either may be wrong."
            agree = group == "pressures" and _ports_agree(flight, problem.time[epoch])
            advice = _advice(flight, _SOUND_PORTS if agree else _ADVICE[group])
            faults.append((epoch, f"{cause} {advice}"))
    # A smoother spreads a breakdown back to the start, so ask the forward pass first.
    for sound in ((variance > 0).all(axis=1), passes.summaries[2]):
        if not (faults or sound.all()):
            cause = "its state stopped being finite. Check the entry state and the units."
            faults.append((int(sound.argmin()), cause))
    if faults:
        epoch, cause = min(faults)
        raise NoSolutionError(f"The {name} filter diverged at {problem.time[epoch]:.2f} s: {cause}")


def _advice(flight: Flight, usual: str) -> str:
    """More noise would only hide pressures that are late, and leave their error in the result."""
    return _MISTIMED if flight.pressures and flight.pressures.mistimed else usual


def _ports_agree(flight: Flight, since: float) -> bool:
    """Whether the ports, with readings to spare, fit one flow among themselves from then on."""
    record = flight.pressures
    assert record is not None
    rows = (record.time >= since) & (np.isfinite(record.readings).sum(1) > 4)
    if not rows.any():
        return False
    ports = ShieldPorts(record.model, flight.planet.gamma, record.layout.ports, record.errors)
    solution = from_shield(ports, record.readings[rows][:_LISTED])
    return bool(np.mean(np.isfinite(solution.state[:, 2]) & ~solution.rejected.any(1)) > 0.8)


def _checks(flight: Flight, problem: FilterProblem, innovations: Innovations) -> dict[str, Any]:
    checks, outliers = {}, dict(problem.spikes)
    for sensor, score, accepted in zip(
        problem.sensors, innovations.score.T, innovations.accepted.T, strict=True
    ):
        if not np.isfinite(score).any():
            continue
        checks[sensor] = found = consistency.check(score, accepted)
        if found.rejected:
            rejected = problem.time[np.isfinite(score) & ~accepted]
            outliers[sensor] = np.union1d(outliers.get(sensor, []), rejected)
        if found.rejected > _FAILED * found.readings:
            advice = _advice(
                flight,
                "If no other sensor's were, it has failed or its errors are larger than the flight "
                "file says. Otherwise the fault is more likely in the IMU or the entry state.",
            )
            warn(
                f"{found.rejected} of the {found.readings} readings of {sensor} were rejected. "
                f"{advice}"
            )
        elif found.size == "large" and found.rms > 1.5:
            advice = _advice(flight, "Raise that sensor's noise, or try --tune innovations.")
            warn(
                f"the readings of {sensor} are {found.rms:.1f} times as far from the filter's "
                f"predictions as expected, so the sigmas are too small. {advice}"
            )
    return {
        "consistency": {sensor: asdict(found) for sensor, found in checks.items()},
        "outliers": {
            sensor: {"count": len(times), "first_times_s": times[:_LISTED].tolist()}
            for sensor, times in outliers.items()
        },
    }


def _warn_of_models(
    flight: Flight, problem: FilterProblem, values: Mapping[str, np.ndarray]
) -> None:
    mach, alpha, beta = values["mach"], values["alpha"], values["beta"]
    if flight.pressures:
        read = np.isfinite(problem.epochs.readings[:, 3 : 3 + len(flight.pressures.layout)]).any(1)
        try:
            # The estimate wanders about the truth, so a record may end just outside the model.
            flight.pressures.model.check(1.05 * mach[read], alpha[read], beta[read])
        except OutsideModelError as error:
            warn(f"the pressures at {problem.time[read][error.index]:g} s are suspect: {error}")
    if not flight.imu.has_gyros and problem.model.trim[2]:
        warn(
            "without gyros the bank is taken as constant, so a bank reversal is missed. The lift "
            f"is that of a trim at {np.degrees(flight.settings.trim_alpha):g}°. If the vehicle "
            "spins or has no lift, put trim_alpha_deg = 0 under [filter]."
        )
    forces, samples = flight.vehicle.forces, problem.epochs.inputs.now
    relied_on = (samples.drag_area == 0) & (samples.driven[:, 0] == 0) & (samples.anchor > 0)
    # Coefficients level off at high Mach numbers, so holding the last is no fault.
    beyond = outside(forces, np.minimum(mach, forces.machs[-1]), alpha, beta)
    spans = {"is outside the force table, whose nearest values are used": beyond} | {
        f"is in the force table's gap from Mach {low:g} to {high:g}": (mach > low) & (mach < high)
        for low, high in mach_gaps(forces)
    }
    for fault, where in spans.items():
        if (times := problem.time[where & relied_on]).size:
            warn(
                f"from {times[0]:g} to {times[-1]:g} s the flight {fault}. The density there may "
                "be off by more than its sigma."
            )


def tune_flight(
    flight: Flight, name: str, truth: Mapping[str, np.ndarray] | None
) -> tuple[Flight, dict[str, float]]:
    """The flight with the process noise that suits it best, and the cost before and after.

    Without `truth` the cost is the innovations' −2 ln(likelihood). With it, it is that of the
    forward filter's errors in `SCORED`. Unlike the plain RMS of Dutta 2013, Eq. 24, it needs no
    weights between quantities, and it cannot be lowered by making the sigmas dishonest.
    """
    problem = prepare(_with_a_bank(flight, name)[0])
    method = filter_for(name, flight, problem)
    if truth is not None:
        rows = (problem.time >= truth["time"][0]) & (problem.time <= truth["time"][-1])
        if not rows.any():
            raise InputError("the truth and the flight share no times. Give this flight's truth.")
        true = {key: np.interp(problem.time, truth["time"], truth[key]) for key in SCORED}

    def cost(parameters: np.ndarray) -> float:
        changes: dict[str, Any] = dict(zip(TUNED, map(np.asarray, parameters), strict=True))
        model = replace(problem.model, **changes)
        passes = _run(replace(problem, model=model), method, smooth=False, repeats=100)
        if not passes.summaries[2].all():
            return np.inf
        if truth is None:
            return consistency.surprise(passes.innovations, method.gates)
        values, sigmas = _outputs(flight, problem, passes)
        terms = [((values[k] - true[k]) / sigmas[k]) ** 2 + 2 * np.log(sigmas[k]) for k in SCORED]
        return float(np.mean(np.array(terms)[:, rows]))

    best, before, after = tune(cost, np.array([getattr(flight.settings, key) for key in TUNED]))
    settings = replace(flight.settings, **dict(zip(TUNED, best.tolist(), strict=True)))
    return replace(flight, settings=settings), {"cost_before": before, "cost_after": after}


def filter_tuned(
    flight: Flight, name: str, smooth: bool, truth: Mapping[str, np.ndarray] | None
) -> Estimate:
    """`filter_flight` after `tune_flight`, with the tuned settings among the diagnostics."""
    tuned, costs = tune_flight(flight, name, truth)
    estimate, settings = filter_flight(tuned, name, smooth), tuned.settings
    found = {
        "density_walk_percent": 100 * settings.density_walk,
        "wind_length_m": settings.wind_length,
        "aero_length": settings.aero_length,
    }
    return replace(estimate, diagnostics={**estimate.diagnostics, "tuning": found | costs})
