"""From a shape, a gas and angles of attack to checked solutions, with no options to set."""

import math
from collections.abc import Iterable

import jax
import numpy as np

from fadsopt.errors import InputError
from fadsopt.physics.geometry.revolved import RoundShape

from .checks import SETTLED
from .euler import Flow
from .gas import Gas
from .grid import DEFAULT, VERY_COARSE, Frame, Grid, Outlet, build_frame, build_wall
from .guess import first_guess, transfer
from .newton import BOLD, GENTLE, Outcome, Pace, settle
from .solution import Solution, describe

_LONGEST_STRIDE, _SHORTEST_STRIDE = math.radians(8.5), math.radians(1.5)


def _outlets(gas: Gas) -> list[Outlet]:
    """Outflow boundaries, in the order to try them. A thicker shock layer needs a longer tail."""
    return [
        Outlet(tail / gas.density_ratio, math.radians(ray), damping)
        for tail, ray, damping in ((1.5, 72, 0.0), (1.5, 72, 1.0), (2.5, 80, 1.0), (1.0, 65, 1.0))
    ]


class _Continuation:
    """The flows found so far on one grid, each of which helps to start the next.

    Every angle is first reached on the very coarse grid, where a step costs almost nothing. A
    finer grid starts from that, plus its own difference from it at the nearest angle solved.
    """

    def __init__(
        self,
        forebody: RoundShape,
        spaced_like: RoundShape | None,
        gas: Gas,
        grid: Grid,
        outlet: Outlet,
    ) -> None:
        self._gas, self._grid, self._outlet = gas, grid, outlet
        self._radius = float(forebody.radius)
        self._wall = build_wall(forebody, grid.meridian, spaced_like)
        self._flows: dict[float, Flow] = {}
        self._scout = None
        if grid.meridian > VERY_COARSE.meridian:
            self._scout = _Continuation(forebody, spaced_like, gas, VERY_COARSE, outlet)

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
        return build_frame(self._wall, self._grid, alpha, self._outlet)

    def _settle(self, alpha: float, *attempts: tuple[Flow, Pace]) -> Outcome:
        """Try each start and pace in turn, and keep the first flow that settles."""
        for start, pace in attempts:
            outcome = settle(start, self._gas, self._frame(alpha), self._grid, pace)
            if outcome.settled:
                self._flows[alpha] = outcome.flow
                break
        return outcome

    def _reach(self, alpha: float) -> Outcome:
        """From the very coarse grid if that has a solution, and otherwise by walking."""
        if self._scout is None or not self._scout._reach(alpha).settled:
            return self._walk(alpha)
        rough = self._scout._flows
        start = corrected = transfer(rough[alpha], self._grid)
        if known := self._flows.keys() & rough.keys():
            near = _nearest(known, alpha)
            then = transfer(rough[near], self._grid)
            corrected = jax.tree.map(lambda a, b, c: a + b - c, start, self._flows[near], then)
        return self._settle(alpha, (corrected, BOLD), (start, GENTLE))

    def _walk(self, alpha: float) -> Outcome:
        """Continue from the nearest angle solved, or from zero, halving each stride that fails."""
        if not self._flows:
            outcome = self._settle(0.0, (first_guess(self._gas, self._frame(0.0)), GENTLE))
            if alpha == 0 or not outcome.settled:
                return outcome
        here, stride = _nearest(self._flows, alpha), _LONGEST_STRIDE
        while True:
            gap = alpha - here
            there = alpha if abs(gap) <= stride else here + math.copysign(stride, gap)
            outcome = self._settle(there, (self._flows[here], BOLD), (self._flows[here], GENTLE))
            if not outcome.settled:
                stride = abs(there - here) / 2
                if stride < _SHORTEST_STRIDE:
                    return Outcome(outcome.flow, math.inf)
            elif there == alpha:
                return outcome
            else:
                here = there


def _nearest(angles: Iterable[float], alpha: float) -> float:
    return min(angles, key=lambda angle: abs(angle - alpha))


def _badness(solution: Solution) -> tuple[bool, int]:
    """Orders failed attempts: one that settled says more about the cause than one that did not."""
    return not solution.checks.correction <= SETTLED, len(solution.faults)


def solve_angles(
    forebody: RoundShape,
    gas: Gas,
    alphas: Iterable[float],
    grid: Grid = DEFAULT,
    *,
    spaced_like: RoundShape | None = None,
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
    for outlet in _outlets(gas):
        sweep = _Continuation(forebody, spaced_like, gas, grid, outlet)
        for alpha in sorted(set(angles)):
            if alpha not in best or best[alpha].faults:
                solution = sweep.solution(alpha)
                if alpha not in best or _badness(solution) < _badness(best[alpha]):
                    best[alpha] = solution
    return [best[alpha] for alpha in angles]
