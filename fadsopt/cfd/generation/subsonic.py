"""The subsonic part of a table, from the panel solver."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from fadsopt.cfd.fit import Surface
from fadsopt.cfd.panels.flows import TAP_ERROR, Angles, NoseFlows, PanelSolver
from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import usable
from fadsopt.progress import track

from .assembly import Regime

_MACH_MARGIN, _SQUARE_STEP = 1.15, 0.12
NO_SOLVER = (
    "Between the critical Mach number and Mach 2 there is no solver: leave that part out, or give "
    "your own CFD for it with --imported."
)


def angle_grid(alphas: Sequence[float], betas: Sequence[float] = (0.0,)) -> Angles:
    return np.array(list(product(alphas, betas)))


def subsonic_machs(fastest: float, critical: float) -> list[float]:
    """Evenly in M², to a little above the fastest that is flown, or else to the critical one."""
    top = min(np.ceil(100 * _MACH_MARGIN * fastest) / 100, critical)
    squares = np.linspace(min(top / 2, 0.1) ** 2, top**2, int(top**2 / _SQUARE_STEP) + 2)
    return list(np.sqrt(squares).round(3).tolist())


def require_subcritical(mach: float, critical: float) -> None:
    if mach > critical:
        raise InputError(
            f"at these angles the flow over the nose turns sonic at Mach {critical:g}, so the "
            f"panel solver cannot give Mach {mach:.3g}. {NO_SOLVER}"
        )


def sonic_angles(
    solver: PanelSolver, mach: float, angles: Angles, critical: float
) -> dict[str, str]:
    """A Mach number that was asked for must be subcritical, at least at the mildest angle.

    At wide angles a real boundary layer may shave off the peak, so those get words for the report.
    `critical` is the critical Mach number of all the `angles`.
    """
    if mach <= critical:
        return {}
    require_subcritical(mach, solver.critical_mach(angles[[np.hypot(*angles.T).argmin()]]))
    return {
        "sonic": f"reaches Mach {mach:g}, but at its widest angles the flow turns sonic from Mach "
        f"{critical:g}. Cp may be wrong there by 0.2 or more, and no σ includes that. Make it with "
        "a lower --mach or a narrower --alpha, or import CFD."
    }


def subsonic_regime(
    solver: PanelSolver, machs: Sequence[float], angles: Angles, flown: Angles, error_shapes: bool
) -> Regime:
    """The table has the `angles`. Ports stay out of where the `flown` ones may separate."""
    surfaces, differences = [], defaultdict[str, list[Surface]](list)

    def listed(flows: NoseFlows, values: np.ndarray, mach: float) -> list[Surface]:
        kept = usable(solver.hull.forebody, flows.ports)
        each = zip(angles, values[kept].T, strict=True)
        return [Surface(mach, alpha, flows.ports[kept], cp, beta) for (alpha, beta), cp in each]

    def add_errors(flows: NoseFlows, mach: float) -> None:
        for name, values in flows.errors.items():
            differences[name] += listed(flows, values, mach)

    for mach in track(machs, "Solving panels"):
        flows = solver.at_mach(mach, angles)
        surfaces += listed(flows, flows.cp, mach)
        if error_shapes:
            add_errors(flows, mach)
    if error_shapes:
        add_errors(solver.body_errors(angles), machs[0])
    return Regime(surfaces, differences, solver.attached(flown), TAP_ERROR * error_shapes)
