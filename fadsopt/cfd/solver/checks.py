"""The figures that vouch for a solution, and their limits."""

from typing import NamedTuple

from .grid import DEFAULT, Grid

SETTLED = 1e-6
MASS_ERROR = 0.003
PEAK_ERROR = 0.003
AXIS_RIPPLE = 0.005
# The last three hold on the default grid and finer. A coarser grid is allowed more, as the square
# of its spacing along the meridian.


class Checks(NamedTuple):
    """What was measured on a solution.

    Attributes:
        correction: the most that one more Newton step would change ln p, a velocity over V, or
            ln of the shock's height. It is infinite if the iteration never came near.
        outflow_mach: the least Mach number normal to the outflow boundary. Above 1, the wake
            that we leave out cannot reach the forebody.
        shock_mach: the least free-stream Mach number normal to the shock. Below 1 it is no shock.
        mass_error: the mass that leaves over the mass that the shock takes in, less 1.
        peak_error: the wall's peak Cp over the gas's pitot Cp, less 1.
        axis_ripple: the most that Cp departs from a + b cos φ on the ring nearest the nose. A
            smooth flow has that form there, and the discrete equations' false solutions do not.
    """

    correction: float
    outflow_mach: float
    shock_mach: float
    mass_error: float
    peak_error: float
    axis_ripple: float


def faults(checks: Checks, grid: Grid) -> tuple[str, ...]:
    """A sentence for each check that fails. NaN fails."""
    allowance = max(1.0, DEFAULT.meridian / grid.meridian) ** 2
    mass, peak = MASS_ERROR * allowance, PEAK_ERROR * allowance
    verdicts = [
        (checks.correction <= SETTLED, "The flow did not settle."),
        (
            checks.outflow_mach > 1,
            f"The outflow is not supersonic: its least Mach number is {checks.outflow_mach:.2f}.",
        ),
        (
            checks.shock_mach > 1,
            f"The shock fades out: its least normal Mach number is {checks.shock_mach:.2f}.",
        ),
        (
            abs(checks.mass_error) <= mass,
            f"The outflow of mass is {checks.mass_error:+.2%} from the inflow, "
            f"and the limit is {mass:.2%}.",
        ),
        (
            abs(checks.peak_error) <= peak,
            f"The peak Cp is {checks.peak_error:+.2%} from the pitot value, "
            f"and the limit is {peak:.2%}.",
        ),
        (
            checks.axis_ripple <= AXIS_RIPPLE * allowance,
            f"The pressure round the nose is not smooth: it ripples by {checks.axis_ripple:.3f} "
            "in Cp.",
        ),
    ]
    return tuple(sentence for passed, sentence in verdicts if not passed)
