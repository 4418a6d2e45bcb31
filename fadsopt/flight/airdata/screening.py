"""The tests of each row of pressures, and what is left out of a row that fails them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.special import chdtri

from .isolation import (
    MOST_CONFUSION,
    RULED_OUT,
    PortMask,
    blamed_groups,
    enough_rows,
    failed_ports,
    margin,
    resolved,
)
from .least_squares import AirDataProblem, Fit, States, leave_each_out, linearise, solve, widened
from .response import ByPort
from .scatter import inflation_of
from .snooping import W_LIMIT, PortTests

FALSE_ALARM = 1e-5
"""The chance that a sound row fails the χ² test. Only evidence as strong can name a port."""

_PortStates = Float[np.ndarray, "row port 4"]  # the fit without each port

_AMONG = 0.5  # the fit without one suspect must be within 2σ of the fit without them all
_PASSES = 6  # enough for three ports, since one dropped on trial is then tested again
_MOST_ON_TRIAL = 2
_GROSS_MISFIT = 0.2  # of q: more than a model is wrong by some way beyond its edge
_WILDEST_CP, _LEAST_OF_STATIC = 10.0, 0.1  # a reading beyond these comes from no flow


@dataclass(frozen=True, eq=False)
class Screened:
    """Fits with the `rejected` readings left out and the variances multiplied by `inflation`.

    `sigma` is the fit's own, or wider where a second flow fits about as well. A row has `suspects`
    if one of its ports may be at fault and it cannot say which. A row is `stray` if it fails only
    the w-test, at a port that the record does not blame, as sound rows do now and then.
    """

    fit: Fit
    passed: np.ndarray
    inside: np.ndarray
    sigma: States
    rejected: PortMask
    suspects: PortMask
    stray: np.ndarray
    failed: np.ndarray
    inflation: float


class _Trials(NamedTuple):
    """What leaving each port out says of rows that fail.

    `suspects` restore the fit. A row is `beyond` if a flow outside the model may be the cause.
    """

    misfit: ByPort
    states: _PortStates
    suspects: PortMask
    beyond: np.ndarray


def _limit(freedom: np.ndarray | int) -> np.ndarray:
    # With no reading to spare, the prior and p∞ ≥ 0 can still be contradicted.
    return chdtri(np.maximum(freedom, 1), FALSE_ALARM)


def _gross(fit: Fit) -> np.ndarray:
    return np.linalg.norm(fit.residual[:, :-1], axis=1) > _GROSS_MISFIT * fit.state[:, 2]


def _reach(state: States, others: _PortStates, weight: np.ndarray) -> States:
    return (np.abs(others - state[:, None]) * weight[..., None]).max(1)


def _try_each(problem: AirDataProblem, fit: Fit, freedom: np.ndarray, inflation: float) -> _Trials:
    """A fit outside the model is not refuted by its χ², since the model is wrong there.

    So a port is blamed for such a row only if no flow could give its reading, or if the misfit is
    gross and the other ports check one another. They do not if it has a twin, which it is confused
    with: the twin alone would then set the flow, and may read the same inside the model and beyond.
    """
    trials, rows = leave_each_out(problem), np.arange(len(freedom))
    outside = ~np.column_stack([problem.covers(trial) for trial in trials])
    wild = outside & np.column_stack([_gross(trial) for trial in trials])
    misfit = np.column_stack([trial.chi_square for trial in trials]) / inflation
    misfit[wild | np.isnan(problem.readings)] = np.inf
    best = misfit.argmin(1)
    suspects = misfit <= np.minimum(_limit(freedom - 1), misfit[rows, best] + RULED_OUT)[:, None]

    states = np.stack([trial.state for trial in trials], axis=1)
    state = states[rows, best]
    twins = PortTests.of(linearise(problem, state)).confusion[rows, best] > MOST_CONFUSION
    twins[rows, best] = False
    reading, (q, static) = problem.readings[rows, best], state[:, 2:].T
    possible = (np.abs(reading - static) < _WILDEST_CP * q) & (reading > _LEAST_OF_STATIC * static)
    pulled_back = ~problem.covers(fit) & (twins.any(1) | ~_gross(fit))
    doubtful = suspects.any(1) & possible & (pulled_back | (twins & outside).any(1))
    suspects |= twins & doubtful[:, None]
    still_outside = suspects.any(1) & outside[rows, best]
    return _Trials(misfit, states, suspects & ~still_outside[:, None], doubtful | still_outside)


class _Screening:
    """The state of a record's screening.

    `blamed` marks the rows that show the fault of one of its `groups`. A port `on_trial` is left
    out only to find a second fault. A `closed` row is not tested again.
    """

    def __init__(self, problem: AirDataProblem, unknowns: int, each_port: bool) -> None:
        self.problem, self.unknowns, self.each_port = problem, unknowns, each_port
        self.fit, self.other = solve(problem)
        self.inflation = inflation_of(problem, self.fit, unknowns, each_port)
        self.present = np.isfinite(problem.readings)
        count, ports = self.present.shape
        self.rejected, self.on_trial, self.suspects, self.blamed = np.zeros((4, count, ports), bool)
        self.beyond, self.unsolved, self.closed, self.stray = np.zeros((4, count), bool)
        self.groups = np.zeros((0, ports), bool)
        self.least_sigma = np.zeros((count, 4))

    @property
    def remaining(self) -> AirDataProblem:
        return self.problem.without(self.rejected | self.on_trial)

    @property
    def freedom(self) -> np.ndarray:
        return self.remaining.spare(self.unknowns)

    @property
    def fits(self) -> np.ndarray:
        return self.fit.chi_square <= self.inflation * _limit(self.freedom)

    def _sigma(self, fit: Fit, other: Fit) -> States:
        worse = (other.chi_square - fit.chi_square) / self.inflation
        return widened(self._inflated(fit).sigma, fit, other.state, worse)

    def _inflated(self, fit: Fit) -> Fit:
        weight = fit.weight / np.append(np.full(self.present.shape[1], self.inflation), 1)
        return fit._replace(weight=weight, discount=fit.discount / np.sqrt(self.inflation))

    def _tests(self) -> tuple[ByPort, _PortStates]:
        """Each port's w², and the state without it."""
        tests = PortTests.of(self.fit)
        explained = tests.w**2 / self.inflation * (self.freedom > 0)[:, None]
        return explained, self.fit.state[:, None] - tests.shift

    def _refit(self, rows: np.ndarray) -> None:
        if len(rows):
            fit, other = solve(self.remaining.take(rows))
            self.fit.put(rows, fit)
            self.other.put(rows, other)

    def _widen(self, rows: np.ndarray, sigma: States) -> None:
        self.least_sigma[rows] = np.maximum(self.least_sigma[rows], sigma)

    def _can_drop(self, rows: np.ndarray, suspects: PortMask) -> np.ndarray:
        """A reading is dropped only while another is spare to check the rest."""
        freedom = self.freedom[rows]
        return (suspects.sum(1) <= freedom) & (freedom > 1)

    def _leave_out(self, rows: np.ndarray, suspects: PortMask, states: _PortStates) -> None:
        """What a group leaves may fit a distant flow, or test nothing. So its σ must cover the fit
        without each one of the group, and the row is not tested again."""
        can, several = self._can_drop(rows, suspects), suspects.sum(1) > 1
        self.suspects[rows] |= suspects & several[:, None]
        self.unsolved[rows[~can]] = True
        self.closed[rows] = ~can | (several & ~self.on_trial[rows].any(1))
        self.rejected[rows[can]] |= suspects[can]
        self.on_trial[rows[can]] = False
        self._refit(rows[can])
        last = several & self.closed[rows]
        self._widen(rows, _reach(self.fit.state[rows], states, _AMONG * suspects * last[:, None]))

    def drop_faults(self, open_rows: np.ndarray) -> np.ndarray:
        """One pass over those of the rows that fail beyond doubt. Returns the rows it changed."""
        fits, freedom = self.fits, self.freedom
        fails = ~fits | (self.each_port and self._tests()[0].max(1) > _limit(1))
        rows = np.flatnonzero(open_rows & fails & (freedom > 0))
        changed = np.zeros(len(fits), bool)
        if not len(rows):
            return changed
        problem, fit, spare = self.remaining.take(rows), self.fit.take(rows), freedom[rows] > 1
        # One spare reading shows a fault, and any port may have it.
        suspects = np.isfinite(problem.readings) & problem.covers(fit)[:, None]
        misfit, beyond = np.where(suspects, 0, np.inf), np.zeros(len(rows), bool)
        states = np.zeros((*suspects.shape, 4))
        if spare.any():
            misfit[spare], states[spare], suspects[spare], beyond[spare] = _try_each(
                problem.take(spare), fit.take(spare), freedom[rows[spare]], self.inflation
            )
        self.beyond[rows] = beyond & ~(fits[rows] & problem.covers(fit))
        self.suspects[rows] |= suspects & self.beyond[rows, None]
        suspects &= ~self.beyond[rows, None]

        enough, whole = enough_rows(self.present), fit.chi_square / self.inflation
        unexplained = suspects & ~(suspects & self.groups.any(0)).any(1, keepdims=True)
        self.groups = np.vstack([self.groups, blamed_groups(unexplained, misfit, whole, enough)])
        suspects = resolved(suspects, self.groups) & np.isfinite(problem.readings)
        self.blamed[rows] |= suspects & self.groups.any(0)
        act = suspects.any(1) & (~fits[rows] | self.blamed[rows].any(1))

        # Where no one port explains a row, two may: go on only if there is plenty left to test by.
        more = ~suspects.any(1) & ~fits[rows] & ~self.beyond[rows] & (freedom[rows] > 3)
        more &= np.isfinite(misfit).any(1) & (self.on_trial[rows].sum(1) < _MOST_ON_TRIAL)
        self.on_trial[rows[more], misfit[more].argmin(1)] = True
        self._refit(rows[more])
        self._leave_out(rows[act], suspects[act], states[act])
        changed[rows[act | more]] = True
        return changed & ~self.closed

    def drop_marginal(self) -> None:
        """Apply the w-test to the rows that are left, and widen their σ for what it leaves open."""
        explained, states = self._tests()
        sound = self.fits & ~self.closed & ~self.beyond & self.problem.covers(self.fit)
        most = (explained * sound[:, None]).max(1, keepdims=True)
        near = (most > W_LIMIT**2) & (explained >= most - RULED_OUT)
        suspects = resolved(near, self.groups) & np.isfinite(self.remaining.readings)
        known = (suspects & self.groups.any(0)).any(1)
        self.stray = near.any(1) & ~known

        # While a fault lasts, a row in which it passes the test still has it.
        since, until = (np.maximum.accumulate(self.blamed[::step])[::step] for step in (1, -1))
        rows = np.flatnonzero(sound & ~known)
        self._widen(rows, _reach(self.fit.state, states, since & until)[rows])
        self._leave_out(np.flatnonzero(known), suspects[known], states[known])

        if len(rows := np.flatnonzero(self.stray)):
            lead = (most - explained)[rows]
            self._drop_stray(rows, near[rows] & (lead <= margin(most[rows])), lead, states[rows])

    def _drop_stray(
        self, rows: np.ndarray, suspects: PortMask, lead: ByPort, states: _PortStates
    ) -> None:
        """Leave the suspects out, or keep them with a σ that covers the failure of any, whichever
        says more of the flow. Either σ covers the ports that are behind them by only `lead`."""
        before, rivals = self.fit.take(rows), (lead < RULED_OUT) / np.sqrt(lead.clip(1))
        own = self._sigma(before, self.other.take(rows))
        least = _reach(before.state, states, np.where(suspects, 1, rivals))
        if len(can := np.flatnonzero(self._can_drop(rows, suspects))):
            rest = self.remaining.take(rows[can]).without(suspects[can])
            fit, other = solve(rest)
            reach = _reach(fit.state, states[can], np.where(suspects, _AMONG, rivals)[can])
            sigmas = np.maximum([self._sigma(fit, other), own[can]], [reach, least[can]])
            without, kept = ((sigmas / own[can])[..., :3] ** 2).sum(-1)
            better = (without < kept) & rest.covers(fit)
            dropped = can[better]
            self.fit.put(rows[dropped], fit.take(better))
            self.other.put(rows[dropped], other.take(better))
            self.rejected[rows[dropped]] |= suspects[dropped]
            least[dropped] = reach[better]
        settled = (suspects.sum(1) == 1) & (suspects & self.rejected[rows]).any(1)
        self.suspects[rows] |= suspects & ~settled[:, None]
        self._widen(rows, least)

    def result(self) -> Screened:
        inside = self.problem.covers(self.fit) & ~self.beyond
        passed = self.fits & ~self.unsolved
        # A port on trial stays out if that is all it took, as when a refit finds a better minimum.
        rejected = (self.rejected | self.on_trial) & passed[:, None]
        sigma = np.maximum(self._sigma(self.fit, self.other), self.least_sigma)
        named = self.groups[self.groups.sum(1) == 1].any(0)
        failed = named & failed_ports(rejected, self.present)
        fit, inflation = self._inflated(self.fit), self.inflation
        return Screened(
            fit, passed, inside, sigma, rejected, self.suspects, self.stray, failed, inflation
        )


def screen(problem: AirDataProblem, unknowns: int, each_port: bool = False) -> Screened:
    """Solve each row, and where its χ² is too large, drop the reading that explains it.

    If several would each explain a row, the port that the record singles out is dropped, or else
    all of them. With `each_port`, Baarda's w-test is applied beside the χ² test.
    """
    screening = _Screening(problem, unknowns, each_port)
    open_rows = np.ones(len(problem.readings), bool)
    for _ in range(_PASSES):
        if not (open_rows := screening.drop_faults(open_rows)).any():
            break
    if each_port:
        screening.drop_marginal()
    return screening.result()
