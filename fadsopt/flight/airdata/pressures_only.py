"""Air data from port pressures and nothing else (Dutta App. B), with a verdict on every row."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np
from scipy.special import chdtri

from fadsopt.physics.environment.gas import static_pressure
from fadsopt.sensors.port_readings import unsaturated

from .isolation import Groups, PortMask, enough_rows, usual_groups
from .least_squares import RIVALRY, AirDataProblem, States, at_ratio, refine, unbounded, widened
from .response import ByPort, ResponseModel
from .screening import FALSE_ALARM, Screened, screen
from .shield import ShieldPorts
from .tunnel import TunnelPorts

_LARGEST_ANGLE_SIGMA = np.radians(5)  # beyond these a linear sigma means nothing
_LARGEST_Q_SIGMA = 0.25
_ANY_RATIO = 1e4  # p∞/q at Mach 0.01


class Status(StrEnum):
    OK = "ok"
    STATIC_UNOBSERVABLE = "static_unobservable"
    TOO_FEW_READINGS = "too_few_readings"
    NO_FLOW = "no_flow"
    POOR_FIT = "poor_fit"
    UNDETERMINED = "undetermined"
    OUTSIDE_MODEL = "outside_model"


@dataclass(frozen=True, eq=False)
class AirDataSolution:
    """A row for each row of readings. A value that the row does not support is NaN.

    `suspects` and `stray` are as in `Screened`, and `failed` marks the ports that the record names.
    `correlation` is that of the errors in q and p∞.
    """

    state: States
    sigma: States
    chi_square: np.ndarray
    status: np.ndarray
    rejected: PortMask
    suspects: PortMask
    stray: np.ndarray
    failed: np.ndarray
    inflation: float
    correlation: np.ndarray

    def confused(self, rows: np.ndarray) -> Groups:
        """The groups of ports that may be at fault in these rows, and cannot be told apart.

        A group counts if it is suspected too often for chance, or if it cost a row its solution.
        """
        suspects = self.suspects & (rows & ~self.stray)[:, None]
        tested = np.broadcast_to(np.isfinite(self.chi_square)[:, None], suspects.shape)
        costly = suspects[np.isnan(self.state[:, 2])].any(0)
        return usual_groups(suspects, np.where(costly, 1, enough_rows(tested)))


def _on_shield(
    ports: ShieldPorts, readings: ByPort, line: np.ndarray | None, ratio: Any, sigma: Any
) -> tuple[AirDataProblem, ByPort]:
    """The problem, and the variance of each reading's noise."""
    readings = np.where(unsaturated(readings, ports.errors), readings, np.nan)
    noise = ports.errors.noise_variance(readings)
    if line is None:
        return _problem(ports, readings, ratio, sigma), noise
    problem = _problem(ports, readings + line[:, None], ratio, sigma)
    return replace(problem, line=line, line_error=float(ports.errors.shared.reference[0])), noise


def unaided_ratio_sigma(ports: ShieldPorts, min_mach: float | None = None) -> float:
    """The prior on p∞/q is centred on 0, with the rms of a ratio anywhere in its range."""
    largest = _ANY_RATIO
    if min_mach:
        largest = 2 / (ports.gamma * min_mach**2)
    elif ports.model.envelope.lowest_mach:
        largest = max(ports.ratios, default=_ANY_RATIO)
    return float(largest / np.sqrt(3))


def from_shield(
    ports: ShieldPorts,
    readings: ByPort,
    min_mach: float | None = None,
    line: np.ndarray | None = None,
) -> AirDataSolution:
    """Solve with a pressure model. `min_mach` bounds p∞/q, so that three readings are enough.

    With each row's `line` pressure, the readings are differences from it.
    """
    sigma = unaided_ratio_sigma(ports, min_mach)
    problem, noise = _on_shield(ports.without_mach_error(), readings, line, 0.0, sigma)
    # A table tells Mach numbers apart by its Cp, and beyond p∞ = 0 it has none.
    bounded = bool(min_mach or len(ports.ratios))
    return _solve(problem, noise, 3 if min_mach else 4, bounded=bounded)


def from_shield_at_machs(
    ports: ShieldPorts,
    readings: ByPort,
    mach: np.ndarray,
    static_prior: float,
    line: np.ndarray | None = None,
) -> AirDataSolution:
    """Solve with each row's Mach number given, as the Cramér-Rao objective assumes.

    p∞/q is then 2/γM², to within twice the Mach number's error, and Cp follows it. A `static_prior`
    takes the place of that σ, and the Mach number's error is then one of Cp alone. A row with no
    Mach number is not solved.
    """
    readings = np.where(np.isfinite(mach)[:, None], readings, np.nan)
    ratio = static_pressure(1.0, np.nan_to_num(mach, nan=1.0), ports.gamma)
    error = static_prior or 2 * float(np.max(ports.errors.shared.mach))
    model = ports if static_prior else ports.without_mach_error()
    problem, noise = _on_shield(model, readings, line, ratio, max(error, 1e-6) * ratio)
    return _solve(replace(problem, mach_given=not static_prior), noise, 3)


def from_tunnel(ports: TunnelPorts, readings: ByPort) -> AirDataSolution:
    """Solve with a calibration. The sigmas grow where its rows are sparse, and q's grows by the
    likely error beyond its Mach numbers."""
    ratio = ports.flows[:, 2]
    noise = np.broadcast_to((ports.least_q * ports.scatter) ** 2, readings.shape)
    problem = _problem(ports, readings, ratio.mean(), 1 + 1000 * ratio.max())
    # A calibration's errors are far from normal, so the w-test would reject many sound readings.
    solution = _solve(problem, noise, 4, each_port=False)
    solution.chi_square[solution.status == Status.OUTSIDE_MODEL] = np.nan
    alpha, beta, q, static = solution.state.T
    flows = np.column_stack([alpha, beta, static / q])
    solution.sigma[:] *= np.sqrt(np.maximum(ports.leverage(np.nan_to_num(flows)), 1))[:, None]
    error = ports.mach_error(flows)
    solution.sigma[:, 2] = np.hypot(solution.sigma[:, 2], np.nan_to_num(error) * q)
    return solution


def flowing(readings: ByPort, noise: ByPort) -> np.ndarray:
    """Whether a row's readings differ by more than their noise, whose variance is given."""
    present = np.isfinite(readings)
    weight = np.where(present, 1 / (noise + (1e-7 * readings) ** 2 + 1e-18), 0)
    values = np.nan_to_num(readings)
    mean = (weight * values).sum(1) / np.maximum(weight.sum(1), 1e-300)
    spread = (weight * (values - mean[:, None]) ** 2).sum(1)
    return (spread > chdtri(np.maximum(present.sum(1) - 1, 1), FALSE_ALARM)) & (mean > 0)


def verdicts(screened: Screened, sigma: States) -> np.ndarray:
    """Whether each fit can be trusted for α, β and q, and if not, why."""
    fit = screened.fit
    vague = (sigma[:, :2].max(1) > _LARGEST_ANGLE_SIGMA) | (
        sigma[:, 2] > _LARGEST_Q_SIGMA * fit.state[:, 2]
    )
    status = np.full(len(sigma), Status.OK, object)
    status[vague] = Status.UNDETERMINED
    status[~screened.passed] = Status.POOR_FIT
    status[~screened.inside & (~vague | screened.suspects.any(1))] = Status.OUTSIDE_MODEL
    return status


def _across_machs(problem: AirDataProblem, screened: Screened) -> States:
    """The sigmas, widened until a fit held at any tabulated p∞/q is within √Δχ² of them.

    A table's Cp can be steep in Mach number at the solution and level beyond it. The slope at the
    solution alone then promises far more than the readings hold.
    """
    fit, problem = screened.fit, problem.without(screened.rejected)
    sigma = screened.sigma.copy()
    for ratio in problem.model.ratios:
        by_prior = ((ratio - problem.ratio) / problem.ratio_sigma) ** 2 - fit.chi_square
        rows = np.flatnonzero((by_prior < RIVALRY) & (problem.ratio_sigma > 1e-3 * problem.ratio))
        if len(rows):
            at = np.full(len(rows), ratio)
            held = replace(problem.take(rows), ratio=at, ratio_sigma=1e-3 * at)
            other = refine(held, at_ratio(fit.state[rows], ratio))
            worse = other.chi_square / screened.inflation + by_prior[rows]
            sigma[rows] = widened(sigma[rows], fit.take(rows), other.state, worse)
    return sigma


def _problem(model: ResponseModel, readings: ByPort, ratio: Any, sigma: Any) -> AirDataProblem:
    ratio, sigma = (np.broadcast_to(value, len(readings)) for value in (ratio, sigma))
    return AirDataProblem(model, readings, ratio, sigma, np.zeros(readings.shape))


def _solve(
    problem: AirDataProblem,
    noise: ByPort,
    unknowns: int,
    each_port: bool = True,
    bounded: bool = True,
) -> AirDataSolution:
    count, ports = problem.readings.shape
    state, sigma = np.full((2, count, 4), np.nan)
    chi_square, stray = np.full(count, np.nan), np.zeros(count, bool)
    rejected, suspects = np.zeros((2, count, ports), bool)
    enough = problem.spare(unknowns) >= 0
    status = np.full(count, Status.TOO_FEW_READINGS, object)
    status[enough] = Status.NO_FLOW
    solution = AirDataSolution(
        state,
        sigma,
        chi_square,
        status,
        rejected,
        suspects,
        stray,
        np.zeros(ports, bool),
        1.0,
        np.zeros(count),
    )
    rows = np.flatnonzero(enough & flowing(problem.readings, noise))
    if not len(rows):
        return solution

    screened = screen(problem.take(rows), unknowns, each_port)
    fit = screened.fit
    spread = _across_machs(problem.take(rows), screened)
    status[rows], chi_square[rows] = verdicts(screened, spread), fit.chi_square
    rejected[rows], suspects[rows] = screened.rejected, screened.suspects
    stray[rows] = screened.stray
    solved = status[rows] == Status.OK
    found = fit.state if bounded else unbounded(fit)
    state[rows[solved]], sigma[rows[solved]] = found[solved], spread[solved]
    solution.correlation[rows] = fit.covariance[:, 2, 3] / fit.sigma[:, 2:].prod(axis=1)
    unobservable = state[:, 3] < 3 * sigma[:, 3]
    status[unobservable], state[unobservable, 3] = Status.STATIC_UNOBSERVABLE, np.nan
    return replace(solution, failed=screened.failed, inflation=screened.inflation)
