"""The solver's runs for one table. A sweep is all the angles at one Mach number."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal, get_args

import numpy as np

from fadsopt.cfd.solver.driver import solve_angles
from fadsopt.cfd.solver.gas import FreeStream, Gas, perfect_gas
from fadsopt.cfd.solver.grid import COARSE, DEFAULT, FINE, VERY_COARSE, Grid
from fadsopt.cfd.solver.solution import Solution
from fadsopt.cfd.solver.thermochemistry import equilibrium_gas, frozen_gas
from fadsopt.physics.geometry.revolved import RoundShape

from .bodies import ablated, bent

Chemistry = Literal["equilibrium", "frozen", "perfect"]
Resolution = Literal["coarse", "medium", "fine"]

_GRIDS = (VERY_COARSE, COARSE, DEFAULT, FINE)
_MOST_SHAPE_ANGLES = 4


@dataclass(frozen=True)
class GasModel:
    """A perfect gas has only `gamma`. The others have mole fractions and a free stream."""

    chemistry: Chemistry
    mach: float
    gamma: float
    composition: tuple[tuple[str, float], ...] = ()
    stream: FreeStream | None = None

    @lru_cache(maxsize=64)  # noqa: B019  (a few sweeps share each gas)
    def tabulated(self) -> Gas:
        if self.stream is None:
            return perfect_gas(self.mach, self.gamma)
        tabulate = equilibrium_gas if self.chemistry == "equilibrium" else frozen_gas
        return tabulate(dict(self.composition), self.stream)


@dataclass(frozen=True, eq=False)
class AngleSweep:
    """`purpose` is "table", or names what this sweep changes from the "mesh" one.

    `wall` is the shape that is solved, and `forebody` the undeformed one.
    """

    purpose: str
    forebody: RoundShape
    wall: RoundShape
    gas: GasModel
    alphas_deg: tuple[float, ...]
    grid: Grid

    def solve(self) -> list[Solution]:
        like = None if self.wall is self.forebody else self.forebody
        alphas = np.radians(self.alphas_deg)
        return solve_angles(self.wall, self.gas.tabulated(), alphas, self.grid, spaced_like=like)


def plan_sweeps(
    forebody: RoundShape,
    gases: Sequence[GasModel],
    alphas_deg: Sequence[float],
    resolution: Resolution,
    error_shapes: bool,
) -> list[AngleSweep]:
    """The table's own sweeps, which take longest, and then those for its error shapes.

    A difference between two solutions on one grid is far more accurate than either of them, so the
    error shapes are solved on the next coarser grid, and at fewer angles.
    """
    level = get_args(Resolution).index(resolution)
    coarser, grid = _GRIDS[level : level + 2]
    sweeps = [
        AngleSweep("table", forebody, forebody, gas, tuple(alphas_deg), grid) for gas in gases
    ]
    picks = np.linspace(0, len(alphas_deg) - 1, _MOST_SHAPE_ANGLES).round().astype(int)
    angles = tuple(alphas_deg[pick] for pick in np.unique(picks))
    walls = {"mesh": forebody, "bending": bent(forebody), "ablation": ablated(forebody)}
    for gas in gases if error_shapes else ():
        sweeps += [AngleSweep(k, forebody, wall, gas, angles, coarser) for k, wall in walls.items()]
        if gas.chemistry != "perfect":
            other = replace(gas, chemistry="equilibrium" if gas.chemistry == "frozen" else "frozen")
            sweeps.append(AngleSweep("chemistry", forebody, forebody, other, angles, coarser))
    return sweeps
