"""From a shape, a gas and angles of attack to checked solutions, with no options to set."""

import math
from collections.abc import Iterable

import jax
import numpy as np

from ...errors import InputError
from .checks import SETTLED
from .euler import Flow
from .gas import Gas
from .grid import DEFAULT, VERY_COARSE, Forebody, Frame, Grid, build_frame, build_wall
from .guess import first_guess, transfer
from .newton import Outcome, settle
from .solution import Solution, describe

_LONGEST_STRIDE, _SHORTEST_STRIDE = math.radians(8), math.radians(0.9)
_BOLD = {"courant": 1e3, "steps": 12}
_GENTLE = {"courant": 3.0, "steps": 40}


def _last_rays(gas: Gas) -> list[float]:
    """Angles for the last ray, in the order to try them."""
    return [math.radians(a) for a in (65, 78, 55)]


class _Sweep:
    """The flows found so far on one grid, each of which helps to start the next.

    Every angle is first reached on the very coarse grid, where a step costs almost nothing. A
    finer grid starts from that, plus its own difference from it at the nearest angle solved.
    """

    def __init__(
        self, forebody: Forebody, spaced_like: Forebody | None, gas: Gas, grid: Grid, last_ray: float
    ) -> None:
        self._gas, self._grid, self._last_ray = gas, grid, last_ray
        self._radius = float(forebody.radius)
        self._wall = build_wall(forebody, grid.meridian, spaced_like)
        self._flows: dict[float, Flow] = {}
        self._scout = None
        if grid.meridian > VERY_COARSE.meridian:
            self._scout = _Sweep(forebody, spaced_like, gas, VERY_COARSE, last_ray)

    def solution(self, alpha: float) -> Solution:
        return describe(
            self._reach(alpha),
            self._gas,
            self._frame(alpha),
            self._grid,
            alpha=alpha,
            rim=self._wall.rim,
            radius=self._radius,
        )

    def _frame(self, alpha: float) -> Frame:
        return build_frame(self._wall, self._grid, alpha, self._last_ray)

    def _settle(self, alpha: float, start: Flow, *paces: dict) -> Outcome:
        """Try each pace in turn from `start`, and keep the flow if it settles."""
        for pace in paces:
            outcome = settle(
                start, self._gas, self._frame(alpha), self._grid, tolerance=SETTLED, **pace
            )
            if outcome.correction <= SETTLED:
                self._flows[alpha] = outcome.flow
                break
        return outcome

    def _nearest(self, alpha: float, among: Iterable[float]) -> float | None:
        return min(among, key=lambda solved: abs(solved - alpha), default=None)

    def _reach(self, alpha: float) -> Outcome:
        if self._scout is not None:
            self._scout._reach(alpha)
            rough = self._scout._flows
            if alpha in rough:
                start = transfer(rough[alpha], self._grid)
                near = self._nearest(alpha, self._flows.keys() & rough.keys())
                if near is not None:
                    then = transfer(rough[near], self._grid)
                    better = jax.tree.map(lambda a, b, c: a + b - c, start, self._flows[near], then)
                    outcome = self._settle(alpha, better, _BOLD)
                    if alpha in self._flows:
                        return outcome
                return self._settle(alpha, start, *[_BOLD] * (near is None), _GENTLE)
        return self._walk(alpha)

    def _walk(self, alpha: float) -> Outcome:
        """Continue from the nearest angle solved, or from zero, halving each stride that fails."""
        if not self._flows:
            outcome = self._settle(0.0, first_guess(self._gas, self._frame(0.0)), _GENTLE)
            if alpha == 0 or not self._flows:
                return Outcome(outcome.flow, outcome.correction if alpha == 0 else math.inf)
        here, stride = self._nearest(alpha, self._flows), _LONGEST_STRIDE
        assert here is not None
        while True:
            gap = alpha - here
            there = alpha if abs(gap) <= stride else here + math.copysign(stride, gap)
            outcome = self._settle(there, self._flows[here], _BOLD, _GENTLE)
            if outcome.correction > SETTLED:
                stride = abs(there - here) / 2
                if stride < _SHORTEST_STRIDE:
                    return Outcome(outcome.flow, math.inf)
            elif there == alpha:
                return outcome
            else:
                here = there


def solve_angles(
    forebody: Forebody,
    gas: Gas,
    alphas: Iterable[float],
    grid: Grid = DEFAULT,
    *,
    spaced_like: Forebody | None = None,
) -> list[Solution]:
    """Solve the steady inviscid flow over a blunt, convex forebody at each angle of attack.

    Args:
        forebody: the shape, in metres.
        gas: the gas, which holds the free stream.
        alphas: total angles of attack in radians, in any order.
        grid: the cell counts. Each new grid is compiled once in a process, in a few seconds.
        spaced_like: put the nodes at the radii that this shape would have. Give the undeformed
            shape when solving a slightly deformed one: the two then have the same ports, and
            their grid errors cancel in the difference.

    Returns:
        A solution for each angle, in the order given. A case that fails its checks is tried again
        with smaller steps and other outflow boundaries, and then returned with its `faults`.

    Raises:
        InputError: if an angle is not from 0 to below π/2.
    """
    angles = [float(alpha) for alpha in alphas]
    if not all(0 <= alpha < np.pi / 2 for alpha in angles):
        raise InputError("total angles of attack must be in radians, from 0 to below π/2.")
    best: dict[float, Solution] = {}
    for last_ray in _last_rays(gas):
        sweep = _Sweep(forebody, spaced_like, gas, grid, last_ray)
        for alpha in sorted(set(angles)):
            if alpha not in best or best[alpha].faults:
                solution = sweep.solution(alpha)
                if alpha not in best or len(solution.faults) < len(best[alpha].faults):
                    best[alpha] = solution
    return [best[alpha] for alpha in angles]
