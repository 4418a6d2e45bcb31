"""A shock-fitting Euler solver for blunt forebodies in perfect, frozen and equilibrium gases."""

from .checks import Checks
from .driver import solve_angles
from .gas import FreeStream, Gas, perfect_gas
from .grid import COARSE, DEFAULT, FINE, VERY_COARSE, Grid
from .solution import Solution, SymmetryPlane
from .thermochemistry import Composition, equilibrium_gas, frozen_gas

__all__ = [
    "COARSE",
    "DEFAULT",
    "FINE",
    "VERY_COARSE",
    "Checks",
    "Composition",
    "FreeStream",
    "Gas",
    "Grid",
    "Solution",
    "SymmetryPlane",
    "equilibrium_gas",
    "frozen_gas",
    "perfect_gas",
    "solve_angles",
]
