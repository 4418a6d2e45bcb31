"""Newton's method with pseudo-transient continuation (Kelley and Keyes, SIAM J. Numer. Anal. 35,
1998).

Each step solves (I / C − J) δ = f, where f is `euler.evaluate`'s change and J its Jacobian. At a
small Courant number C that follows the flow in time, which is safe far from the solution. C grows
as steps succeed, and the step becomes Newton's.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from scipy import sparse

from .checks import SETTLED
from .euler import Flow, evaluate
from .gas import Gas
from .grid import Frame, Grid
from .jacobian import Factors, flatten, jacobian, unflatten

_LARGEST_CELL_STEP = np.array([0.7, 0.2, 0.2, 0.2])[:, None, None, None]
_LARGEST_SHOCK_STEP = 0.25
_LEAST_COURANT, _MOST_COURANT = 0.05, 1e6
_NEWTON_COURANT = 1e3  # from here up, the time step hardly holds a step back
_WORST_GROWTH = 3.0  # of the residual, in a step that is accepted
_REUSES, _PATIENCE, _MEMORY = 40, 4, 8


class Pace(NamedTuple):
    """The first Courant number, and the most factorisations to spend."""

    courant: float
    steps: int


BOLD, GENTLE = Pace(_NEWTON_COURANT, 10), Pace(3.0, 40)


class Outcome(NamedTuple):
    """The last flow, and the largest change that a Newton step from it would still make.

    That is infinite if the iteration never came near enough to a solution to tell.
    """

    flow: Flow
    correction: float

    @property
    def settled(self) -> bool:
        return self.correction <= SETTLED


class _Iterate(NamedTuple):
    unknowns: np.ndarray
    residual: np.ndarray

    @property
    def size(self) -> float:
        return float(np.linalg.norm(self.residual))


def _reuse(
    visit: Callable[[np.ndarray], _Iterate], factors: Factors, start: _Iterate, largest: np.ndarray
) -> tuple[_Iterate, float]:
    """Go on with the same factors while that helps, as such a step costs a hundredth of new ones.

    The steps are mixed as in Anderson (J. ACM 12, 1965). Returns the best iterate, and the
    largest change in the step from it.
    """
    best, correction, idle = start, np.inf, 0
    here, steps, targets = start, [], []
    for _ in range(_REUSES):
        step = factors.solve(here.residual)
        if here is best:
            correction = float(np.abs(step).max())
        if correction <= SETTLED or idle == _PATIENCE or not np.abs(step / largest).max() < 2:
            break
        steps.append(step)
        targets.append(here.unknowns + step)
        changes, moves = (np.diff(history[-_MEMORY:], axis=0) for history in (steps, targets))
        weights = np.linalg.lstsq(changes @ changes.T, changes @ step, rcond=1e-12)[0]
        here = visit(targets[-1] - weights @ moves)
        idle = 0 if here.size < 0.9 * best.size else idle + 1
        if here.size < best.size:
            best, correction = here, np.inf
    return best, correction


@np.errstate(all="ignore")  # a step that overflows is refused like any other bad one
def settle(flow: Flow, gas: Gas, frame: Frame, grid: Grid, pace: Pace) -> Outcome:
    """Iterate from `flow` towards the steady state. Failure shows in the outcome."""
    fixed = jax.device_put((gas, frame))

    def change(unknowns: np.ndarray) -> np.ndarray:
        return flatten(evaluate(unflatten(unknowns, grid), *fixed)[0])

    def visit(unknowns: np.ndarray) -> _Iterate:
        return _Iterate(unknowns, change(unknowns))

    largest = flatten(
        Flow(
            np.broadcast_to(_LARGEST_CELL_STEP, flow.cells.shape),
            np.full(flow.log_height.shape, _LARGEST_SHOCK_STEP),
        )
    )
    identity = sparse.eye_array(len(largest), dtype=np.float32, format="csr")
    here, slopes, courant = visit(flatten(flow)), None, pace.courant
    outcome = Outcome(flow, np.inf)
    for _ in range(pace.steps):
        if outcome.settled or courant < _LEAST_COURANT or not np.isfinite(here.size):
            break
        if slopes is None:
            slopes = jacobian(change, *here, grid)
        factors = Factors(identity * np.float32(1 / courant) - slopes, grid.meridian)
        step = factors.solve(here.residual)
        share = min(1.0, 1 / np.abs(step / largest).max())
        trial, correction = visit(here.unknowns + share * step), np.inf
        if not trial.size <= _WORST_GROWTH * here.size:
            courant = min(courant, _NEWTON_COURANT) / 5
        else:
            if share > 0.5:
                trial, correction = _reuse(visit, factors, trial, largest)
            outcome = Outcome(
                unflatten(trial.unknowns, grid),
                correction if courant >= _NEWTON_COURANT else np.inf,
            )
            if correction <= SETTLED:
                courant = max(courant, _NEWTON_COURANT)
            else:
                courant = _next_courant(courant, share, trial.size / here.size)
            here, slopes = trial, None
        del factors  # before the next are made, as they are most of our memory
    return outcome


def _next_courant(courant: float, share: float, growth: float) -> float:
    """Lower after a step cut to a small `share` of itself, and higher if the residual fell."""
    if share < 0.5:
        return min(courant, _NEWTON_COURANT) * max(share, 0.2)
    return min(courant * (10 if growth < 0.3 else 3 if growth < 1 else 1), _MOST_COURANT)
