"""α, β, q and p∞ from one row of pressures, by weighted least squares, for many rows at once.

The model is p = p∞ + q·Cp(α, β, p∞/q), with a pseudo-observation of p∞/q (Kutty Eq. 23-27). It is
tight when an IMU gives the Mach number, and loose when only a range of Mach numbers is known.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .response import ByPort, RatioFlows, ResponseModel

States = Float[np.ndarray, "row 4"]
"""α, β, q and p∞."""

RIVALRY = 16.0
"""A flow whose χ² is worse than the best by less than this is a rival."""

_ITERATIONS = 60
_SETTLED = 3e-3  # a step, in sigmas, against the length of the residual
_LARGEST_TURN = 0.15  # rad in one step
_APART = np.radians(10)  # between the two starts
_TIGHT = 0.02  # a sigma of p∞/q
_USUAL_CP = 1.5  # on a heat shield
_RIVAL_RATIOS = (0.01, 0.2, 1.0)  # p∞/q at about Mach 12, 2.7 and 1.2
_ROWS = 256  # searched at a time
_TRIALS = 4096  # fits with a port left out, solved at a time


@dataclass(frozen=True, eq=False)
class AirDataProblem:
    """Readings (NaN where missing) and each row's prior for p∞/q.

    `variance` is added to the model's, or stands alone if `model_errors` is false. With
    `mach_given`, the prior is a measured Mach number. Differential transducers feel the readings
    less each row's `line`, whose own error moves them all alike.
    """

    model: ResponseModel
    readings: ByPort
    ratio: np.ndarray
    ratio_sigma: np.ndarray
    variance: ByPort
    model_errors: bool = True
    mach_given: bool = False
    line: np.ndarray | None = None
    line_error: float = 0.0

    @property
    def tight(self) -> np.ndarray:
        """Whether the prior all but fixes p∞/q."""
        return self.ratio_sigma < _TIGHT + self.ratio / 2

    def spare(self, unknowns: int) -> np.ndarray:
        """How many more readings each row has than there are unknowns."""
        return np.isfinite(self.readings).sum(1) - unknowns

    def covers(self, fit: "Fit") -> np.ndarray:
        """Whether the model holds at each row's fit, or at its Mach number if that is given."""
        flows = fit.flows
        if self.mach_given:
            flows[:, 2] = self.ratio
        return self.model.covers(flows)

    def take(self, rows: np.ndarray) -> "AirDataProblem":
        names = (
            "readings",
            "ratio",
            "ratio_sigma",
            "variance",
            *["line"] * (self.line is not None),
        )
        return replace(self, **{name: getattr(self, name)[rows] for name in names})

    def without(self, dropped: np.ndarray) -> "AirDataProblem":
        return replace(self, readings=np.where(dropped, np.nan, self.readings))


class Fit(NamedTuple):
    """A linearisation at `state`. The last of the `port+1` observations is the prior.

    `weight` is 1 over each one's own variance. With the errors that they share, R⁻¹ is
    diag(weight) − discount·discountᵀ.
    """

    state: States
    residual: Float[np.ndarray, "row port+1"]
    jacobian: Float[np.ndarray, "row port+1 4"]
    weight: Float[np.ndarray, "row port+1"]
    discount: Float[np.ndarray, "row port+1 error"]

    def weighted(self, x: Float[np.ndarray, "row port+1 column"]) -> np.ndarray:
        """R⁻¹x."""
        return self.weight[..., None] * x - self.discount @ (self.discount.mT @ x)

    def squared(self, x: Float[np.ndarray, "row port+1"]) -> np.ndarray:
        """xᵀR⁻¹x."""
        return np.maximum((x * self.weighted(x[..., None])[..., 0]).sum(1), 0)

    @property
    def flows(self) -> RatioFlows:
        return _flows(self.state)

    @property
    def chi_square(self) -> np.ndarray:
        return self.squared(self.residual)

    @property
    def covariance(self) -> Float[np.ndarray, "row 4 4"]:
        """(HᵀR⁻¹H)⁻¹. Along a direction that the ports cannot see it is huge, and finite."""
        information = self.weighted(self.jacobian).mT @ self.jacobian
        scale = np.sqrt(np.einsum("rii->ri", information)) + 1e-30
        outer = scale[:, :, None] * scale[:, None]
        return np.linalg.inv(information / outer + 1e-14 * np.eye(4)) / outer

    @property
    def sigma(self) -> States:
        return np.sqrt(np.abs(np.einsum("rii->ri", self.covariance)))

    @property
    def gain(self) -> Float[np.ndarray, "row 4 port+1"]:
        """How the solution moves with each observation."""
        return self.covariance @ self.weighted(self.jacobian).mT

    def take(self, rows: np.ndarray) -> "Fit":
        return Fit(*(part[rows] for part in self))

    def put(self, rows: np.ndarray, other: "Fit") -> None:
        for part, new in zip(self, other, strict=True):
            part[rows] = new


def _flows(state: States) -> RatioFlows:
    return np.column_stack([state[:, :2], state[:, 3] / state[:, 2]])


def _discount(weight: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """By Woodbury's identity, for R = diag(1 / weight) + shared·sharedᵀ."""
    if not shared.size:
        return shared
    root = np.sqrt(weight)[..., None]
    scaled = np.nan_to_num(root * shared, posinf=0, neginf=0)
    directions, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    return root * directions * (sizes / np.hypot(1, sizes))[:, None]


def linearise(problem: AirDataProblem, state: States) -> Fit:
    flows = _flows(state)
    response = problem.model.response(flows)
    q, ratio = state[:, 2:3], flows[:, 2:]
    cp, along_ratio = response.cp, response.slopes[..., 2]
    present = np.isfinite(problem.readings)
    predicted = state[:, 3:] + q * cp
    readings = np.where(present, problem.readings, predicted)
    # Seven figures is as fine as any transducer reads, and keeps exact data from dividing by 0.
    variance = problem.variance + (1e-7 * readings) ** 2 + 1e-18
    shared = np.zeros((*cp.shape, 0))
    if problem.model_errors:
        shared = q[..., None] * problem.model.shared_effects(flows)
        sensed = readings if problem.line is None else readings - problem.line[:, None]
        variance = variance + problem.model.variance(response, q[:, 0], sensed)
    if problem.line_error:
        shared = np.dstack([shared, np.full(cp.shape, problem.line_error)])
    ports = np.dstack(
        [q[..., None] * response.slopes[..., :2], cp - ratio * along_ratio, 1 + along_ratio]
    )
    prior = np.hstack([0 * q, 0 * q, -ratio / q, 1 / q])
    weight = np.column_stack([np.where(present, 1 / variance, 0), problem.ratio_sigma**-2.0])
    return Fit(
        state.copy(),
        np.column_stack([readings - predicted, problem.ratio - flows[:, 2]]),
        np.concatenate([ports, prior[:, None]], axis=1),
        weight,
        _discount(weight, np.pad(shared, ((0, 0), (0, 1), (0, 0)))),
    )


def _step(fit: Fit) -> tuple[States, np.ndarray]:
    """The Gauss-Newton step that keeps p∞ ≥ 0 and q > 0, and its length in sigmas."""
    step = np.einsum("rio,ro->ri", fit.gain, fit.residual)
    with_static = fit.covariance[:, :, 3]
    below = np.minimum(fit.state[:, 3] + step[:, 3], 0)
    step -= with_static * (below / with_static[:, 3])[:, None]
    length = np.sqrt(fit.squared(np.einsum("roi,ri->ro", fit.jacobian, step)))
    excess = np.maximum(
        np.hypot(step[:, 0], step[:, 1]) / _LARGEST_TURN, -step[:, 2] / (0.7 * fit.state[:, 2])
    )
    return step / np.maximum(excess, 1)[:, None], length


def unbounded(fit: Fit) -> States:
    """The states, with those that rest on p∞ = 0 moved on to the least χ² beyond it.

    The bound keeps the search among real flows. But it cuts off the errors on one side only, so
    where p∞ is below its σ it biases α and q by up to 0.4σ, which no mean over rows removes.
    """
    held = fit.state[:, 3:] <= 1e-9 * fit.state[:, 2:3]
    return fit.state + held * np.einsum("rio,ro->ri", fit.gain, fit.residual)


def refine(problem: AirDataProblem, start: States) -> Fit:
    """Gauss-Newton from `start`, halving any step that raises the misfit.

    A row that does not settle is returned where it stopped, and its χ² says how good that is.
    """
    fit = linearise(problem, start)
    step, length = _step(fit)
    for _ in range(_ITERATIONS):
        rows = np.flatnonzero(length > _SETTLED * np.sqrt(0.1 + fit.chi_square))
        if not len(rows):
            break
        trial = linearise(problem.take(rows), fit.state[rows] + step[rows])
        # Both are judged by the old weights, or a step could win by widening its own errors.
        before = fit.take(rows)
        better = before.squared(trial.residual) <= before.chi_square
        moved, stuck, trial = rows[better], rows[~better], trial.take(better)
        fit.put(moved, trial)
        step[moved], length[moved] = _step(trial)
        step[stuck] /= 2
        length[stuck] /= 2
    return fit


def _search(problem: AirDataProblem) -> Float[np.ndarray, "2 row 4"]:
    """The best node of the grid and the best far from it, each with its linear fit of q and p∞.

    p∞/q is held at its prior if that is tight, or if p∞ would come out negative.
    """
    (grid, cp), readings = problem.model.search_grid, problem.readings
    ratio, tight = problem.ratio[:, None], problem.tight[:, None]
    present = np.isfinite(readings).astype(float)
    count = present.sum(1, keepdims=True)
    mean = np.nansum(readings, 1, keepdims=True) / count
    mean_cp = present @ cp.T / count
    cross = np.nan_to_num(readings - mean) @ cp.T
    spread = np.maximum(present @ (cp**2).T - count * mean_cp**2, 1e-12)
    q = cross / spread
    held, level = tight | (mean < q * mean_cp), mean_cp + ratio
    q = np.where(held, (cross + count * mean * level) / (spread + count * level**2), q)
    q = np.maximum(q, 1e-6 * np.abs(mean) + 1e-9)
    static = np.where(held, ratio * q, np.maximum(mean - q * mean_cp, 0))
    misfit = q * (q * spread - 2 * cross) + count * (mean - static - q * mean_cp) ** 2
    first = misfit.argmin(1)
    distance = np.hypot(*(grid[first, None, axis] - grid[:, axis] for axis in (0, 1)))
    second = np.where(distance > _APART, misfit, np.inf).argmin(1)
    rows = np.arange(len(readings))
    return np.array(
        [np.column_stack([grid[n, :2], q[rows, n], static[rows, n]]) for n in (first, second)]
    )


def at_ratio(state: States, ratio: float) -> States:
    """A start with this p∞/q and about the same port pressures."""
    q = (state[:, 3] + _USUAL_CP * state[:, 2]) / (ratio + _USUAL_CP)
    return np.column_stack([state[:, :2], q, ratio * q])


def _try_other_machs(problem: AirDataProblem, best: Fit) -> None:
    """A table can hold a fit in a false minimum along Mach number, so restart the poor ones."""
    poor = best.chi_square > np.isfinite(problem.readings).sum(1) + 9
    rows, ratios = np.flatnonzero(poor & ~problem.tight), problem.model.ratios
    if len(rows) and len(ratios) > 1:
        starts = [at_ratio(best.state[rows], r) for r in np.sqrt(ratios[1:] * ratios[:-1])]
        trials = refine(problem.take(np.tile(rows, len(starts))), np.vstack(starts))
        least = trials.chi_square.reshape(len(starts), -1).argmin(0)
        trials = trials.take(least * len(rows) + np.arange(len(rows)))
        better = trials.chi_square < best.chi_square[rows]
        best.put(rows[better], trials.take(better))


def _seek_rivals(problem: AirDataProblem, best: Fit, other: Fit) -> None:
    """With no reading to spare several flows may fit exactly, and both starts may find the same
    one. So start at other Mach numbers too, and keep as `other` the farthest flow that fits."""
    rows = np.flatnonzero((np.isfinite(problem.readings).sum(1) <= 4) & ~problem.tight)
    for ratio in _RIVAL_RATIOS if len(rows) else ():
        part, ones = problem.take(rows), np.ones(len(rows))
        trial = refine(part, _starts(replace(part, ratio=ratio * ones, ratio_sigma=0 * ones))[0])
        first = best.take(rows)
        reach = [
            np.hypot(*(fit.state - first.state)[:, :2].T) * (fit.chi_square < first.chi_square + 9)
            for fit in (trial, other.take(rows))
        ]
        farther = reach[0] > reach[1] + first.sigma[:, 0]
        other.put(rows[farther], trial.take(farther))


def _starts(problem: AirDataProblem) -> Float[np.ndarray, "2 row 4"]:
    rows = np.arange(len(problem.readings))
    blocks = np.array_split(rows, -(-len(rows) // _ROWS))
    return np.concatenate([_search(problem.take(block)) for block in blocks], axis=1)


def solve(problem: AirDataProblem) -> tuple[Fit, Fit]:
    """Each row's best fit from two starts, and the other one, which may be a rival."""
    rows = np.arange(len(problem.readings))
    both = refine(problem.take(np.tile(rows, 2)), _starts(problem).reshape(-1, 4))
    best, other = both.take(rows), both.take(rows + len(rows))
    swap = other.chi_square < best.chi_square
    beaten = best.take(swap)
    best.put(swap, other.take(swap))
    other.put(swap, beaten)
    _try_other_machs(problem, best)
    _seek_rivals(problem, best, other)
    return best, other


def leave_each_out(problem: AirDataProblem) -> list[Fit]:
    """The best fits without the first port, without the second, and so on."""
    count, ports = problem.readings.shape
    left_out, rows = np.divmod(np.arange(ports * count), count)
    trials = problem.take(rows).without(left_out[:, None] == np.arange(ports))
    blocks = np.array_split(np.arange(len(rows)), -(-len(rows) // _TRIALS))
    parts = zip(*(solve(trials.take(block))[0] for block in blocks), strict=True)
    fits = Fit(*map(np.concatenate, parts))
    return [fits.take(left_out == port) for port in range(ports)]


def widened(sigma: States, fit: Fit, other: States, worse: np.ndarray) -> States:
    """Sigmas that put another state, whose χ² is `worse` by so much, within √Δχ² of the fit."""
    reach = np.abs(other - fit.state) / np.sqrt(worse.clip(1))[:, None]
    return np.where((worse < RIVALRY)[:, None], np.maximum(sigma, reach), sigma)
