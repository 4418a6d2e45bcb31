"""The errors of the built-in table: python -m cfd_tables.accuracy.

Every figure is over r ≤ 2 m, where ports may go. None needs OpenFOAM.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from scipy.interpolate import CubicSpline, RBFInterpolator

from fadsopt.cfd.fit import Surface, fit_table
from fadsopt.files.stored.table import read_table
from fadsopt.physics.pressure.tables.polar import PolarTable

from .generator import store

FOLDER = Path(__file__).parent
TABLE: Any = read_table(FOLDER / "msl.npz")[0]


def surfaces(folder: str) -> list[Surface]:
    found = map(store.load, (FOLDER / "surfaces" / folder).glob("*.json"))
    return sorted(found, key=lambda surface: (surface.mach, surface.alpha))


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


@jax.jit
def _cp_and_slope(table: PolarTable, mach: float, alpha: float, ports: np.ndarray) -> tuple:
    return jax.jvp(lambda angle: table.cp(mach, angle, 0.0, ports), (alpha,), (1.0,))


def predicted(table: PolarTable, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """The error in Cp, and ∂Cp/∂α, at the surface's inner points."""
    cp, slope = np.array(_cp_and_slope(table, surface.mach, surface.alpha, surface.ports))
    return (cp - surface.cp)[inner(surface)], slope[inner(surface)]


def inner(surface: Surface) -> np.ndarray:
    return np.asarray(np.hypot(*np.asarray(surface.ports).T) <= 2)


def left_out(sweep: Sequence[Surface], index: int) -> tuple[float, float]:
    """Fit one Mach number's solutions without one, and predict it.

    Returns the RMS error in Cp, and in the α slope as a fraction of that slope's RMS. The true
    slope is that of a cubic spline through every solution, the missing one too, at each wall face.
    """
    missing = sweep[index]
    table = fit_table([*sweep[:index], *sweep[index + 1 :]], TABLE.forebody)
    error, slope = predicted(table, missing)
    points = np.asarray(missing.ports)[inner(missing)]
    # A case that needed its wall wrapped further has other faces, so each is read at these.
    values = [RBFInterpolator(surface.ports, surface.cp)(points) for surface in sweep]
    raw = CubicSpline([surface.alpha for surface in sweep], values)(missing.alpha, 1)
    return rms(error), rms(slope - raw) / rms(raw)


def main() -> None:
    solved = surfaces("msl")
    print("Mach  fit rms  fit max  left out: rms Cp, slope (worst of 8° to 20°; at 16°)")
    for mach in TABLE.machs:
        sweep = [surface for surface in solved if surface.mach == mach]
        fit = np.concatenate([predicted(TABLE, surface)[0] for surface in sweep])
        each = np.array([left_out(sweep, index) for index in range(2, 6)])
        worst, trim = each.max(axis=0), each[2]
        print(
            f"{mach:4g}  {rms(fit):.4f}   {np.abs(fit).max():.4f}   "
            f"{worst[0]:.4f} {worst[1]:.1%}; {trim[0]:.4f} {trim[1]:.1%}"
        )
    print("Solutions that the table never saw: finer meshes, and a condition off its grid")
    for surface in surfaces("msl-checks"):
        error = predicted(TABLE, surface)[0]
        print(
            f"Mach {surface.mach:g}, α {np.degrees(surface.alpha):.0f}°, {len(surface.cp)} wall "
            f"faces: {rms(error):.4f} rms, {np.abs(error).max():.4f} at most"
        )


if __name__ == "__main__":
    main()
