"""Newton's method with pseudo-transient continuation (Kelley and Keyes, SIAM J. Numer. Anal. 35,
1998).

Each step solves (I / C − J) δ = f, where f is `euler.evaluate`'s change and J its Jacobian. At a
small Courant number C that follows the flow in time, which is safe far from the solution. C grows
as steps succeed, and the step becomes Newton's.
"""

from typing import NamedTuple

import jax
import numpy as np
from scipy import sparse

from .euler import Flow, evaluate
from .gas import Gas
from .grid import Frame, Grid
from .jacobian import Factors, flatten, jacobian, unflatten

_LARGEST_CHANGE = np.array([0.6, 0.15, 0.15, 0.15]), 0.2  # of a cell's unknowns, and ln height
_NEWTON, _MOST_COURANT = 1e3, 1e6  # from the first, the time step hardly holds a step back
_LEAST_COURANT = 0.05
_REUSE = 0.7  # factors are kept while each step is this much smaller than the last
LOG = False

class Outcome(NamedTuple):
    """The last flow, and the largest change that a Newton step from it would still make.

    That is infinite if the iteration never came near enough to a solution to tell.
    """

    flow: Flow
    correction: float


def settle(
    flow: Flow, gas: Gas, frame: Frame, grid: Grid, *, courant: float, steps: int, tolerance: float
) -> Outcome:
    """Iterate from a first `courant` number, with at most `steps` new Jacobians."""
    fixed = jax.device_put((gas, frame))

    def change(unknowns: np.ndarray) -> np.ndarray:
        return flatten(evaluate(unflatten(unknowns, grid), *fixed)[0])

    cells, height = _LARGEST_CHANGE
    largest = flatten(
        Flow(
            np.broadcast_to(cells[:, None, None, None], flow.cells.shape),
            np.full(flow.log_height.shape, height),
        )
    )
    identity = sparse.eye_array(len(largest), dtype=np.float32, format="csr")
    unknowns, correction = flatten(flow), np.inf
    with np.errstate(all="ignore"):  # a step that overflows is refused like any other bad one
        residual = change(unknowns)
        slopes = None
        for _ in range(steps):
            if courant < _LEAST_COURANT or not np.isfinite(residual).all():
                break
            if slopes is None:
                slopes = jacobian(change, unknowns, residual, grid)
            factors = Factors(identity * np.float32(1 / courant) - slopes, grid.meridian)
            step = factors.solve(residual)
            share = min(1.0, 1 / np.abs(step / largest).max())
            trial = change(unknowns + share * step)
            growth = np.linalg.norm(trial) / np.linalg.norm(residual)
            if LOG: print(f"   C {courant:.3g} res {np.linalg.norm(residual):.2e} step {np.abs(step).max():.2e} share {share:.2f} growth {growth:.2f}", np.unravel_index(np.abs(step/largest).argmax(),(grid.meridian,4*grid.layers+1,grid.clock+1)))
            if not growth < 3:
                courant = min(courant, 1e3) / 5
                continue
            unknowns, residual, slopes = unknowns + share * step, trial, None
            correction = np.inf
            if share == 1:
                # Further steps with the same factors cost a hundredth as much.
                for _ in range(20):
                    last, step = step, factors.solve(residual)
                    if courant >= _NEWTON:
                        correction = float(np.abs(step).max())
                        if correction < tolerance:
                            return Outcome(unflatten(unknowns, grid), correction)
                    if not np.linalg.norm(step) < _REUSE * np.linalg.norm(last):
                        break
                    trial = change(unknowns + step)
                    if not np.linalg.norm(trial) < np.linalg.norm(residual):
                        break
                    unknowns, residual, correction = unknowns + step, trial, np.inf
                courant = min(courant * (10 if growth < 0.5 else 3 if growth < 1.2 else 1), _MOST_COURANT)
            elif share < 0.5:
                courant = min(courant, 1e3) * max(share, 0.2)
            del factors
    return Outcome(unflatten(unknowns, grid), correction)
