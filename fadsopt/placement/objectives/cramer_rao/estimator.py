"""What a single-reading estimator is told, besides the pressures.

The unknowns are always x = (α, β, ln q, ln p∞), and ln M = (ln q − ln p∞)/2 + a constant. The
estimators differ only in what they know beforehand about the last unknown.
"""

from enum import Enum
from typing import Any

import numpy as np
from jaxtyping import Float

from fadsopt.errors import InputError
from fadsopt.physics.environment.gas import static_pressure
from fadsopt.physics.environment.standard_air import StandardAir
from fadsopt.placement.case import Case
from fadsopt.placement.quantities import ALWAYS, Quantities
from fadsopt.placement.requirements import Estimator
from fadsopt.placement.trajectory import Trajectory

LOG_MACH, LOG_STATIC = np.array([0, 0, 0.5, -0.5]), np.array([0, 0, 0, 1.0])


def output_rows(
    quantities: Quantities, flows: Trajectory, gamma: float, air: StandardAir | None
) -> Float[np.ndarray, "sample quantity 4"]:
    """Each quantity's row c, with σ² = cᵀPc. Only α, β and q need no `air`."""
    rows = {
        each.name: np.tile(c, (len(flows.q), 1)) for each, c in zip(ALWAYS, np.eye(4), strict=False)
    }
    if air:
        static = static_pressure(flows.q, flows.mach, gamma)
        usual = flows.mach * air.sound_speed(air.temperature(static), gamma)
        rows["airspeed"] = np.outer(np.where(flows.speed > 0, flows.speed, usual), LOG_MACH)
        rows["mach"] = np.outer(flows.mach, LOG_MACH)
        rows["altitude"] = np.outer(-air.scale_height(static), LOG_STATIC)
    return np.stack([rows[each.name] for each in quantities], axis=1)


class Given(Enum):
    """`MACH` is good to `mach_percent`, and `STATIC` to `static_pressure.prior_percent`. `BOTH`
    are exact: no estimator has that, but a case that states no error of either has asked for it."""

    NOTHING = "nothing"
    MACH = "Mach number"
    STATIC = "static pressure"
    BOTH = "both"

    @classmethod
    def in_case(cls, case: Case) -> "Given":
        estimator = case.requirements.estimator
        if estimator is Estimator.PRESSURES:
            return cls.NOTHING
        if case.static_prior:
            return cls.STATIC
        stated = any(scenario.shared.mach for scenario in case.scenarios)
        if len(case.quantities) > len(ALWAYS) and not (stated or estimator):
            raise InputError(
                f"{case.source}: a goal for {case.quantities[-1].symbol} needs to know how p∞ is "
                'found. Set requirements.estimator = "pressures" if the ports must give it, or '
                "state pressure.errors.mach_percent if an IMU does."
            )
        return cls.MACH if stated or estimator is Estimator.AIDED else cls.BOTH

    @property
    def solves_static(self) -> bool:
        """Whether ln p∞ has a column of its own. Otherwise it follows from q and what is given."""
        return self in (Given.NOTHING, Given.STATIC)

    @property
    def counts_mach(self) -> bool:
        """Whether `mach_percent` plays a part."""
        return self in (Given.MACH, Given.STATIC)

    def columns(self, cp: Any, by_log_mach: Any, ratio: Any) -> tuple[list[Any], Any]:
        """How p/q changes with ln q and perhaps ln p∞, and with a fractional error in Mach number.

        `ratio` is p∞/q = 2/γM². A prior on ln M is the same as holding M and counting its error as
        one more that the ports share. q then carries p∞ with it, and that error moves both Cp and
        p∞. Beside a prior on p∞, only the table's own Mach number is in doubt.
        """
        if self is Given.MACH:
            return [cp + ratio], by_log_mach - 2 * ratio
        if self is Given.BOTH:
            return [cp], by_log_mach
        return [cp + by_log_mach / 2, ratio - by_log_mach / 2], by_log_mach

    def in_words(self, case: Case) -> str:
        """For "It takes as known: ..."."""
        mach = 100 * max(scenario.shared.mach for scenario in case.scenarios)
        known = {
            Given.NOTHING: "nothing but one reading of the ports, so p∞ and the Mach number are "
            "solved for",
            Given.MACH: f"the Mach number, {f'to {mach:g}% (1σ)' if mach else 'exactly'}, as from "
            "an IMU; p∞ follows from it and q",
            Given.STATIC: f"p∞, to {100 * case.static_prior:g}% (1σ); the Mach number follows from "
            "it and q",
            Given.BOTH: "p∞ and the Mach number, exactly, since the case states no error of either "
            "(see pressure.errors.mach_percent)",
        }[self]
        if "airspeed" in (each.name for each in case.quantities):
            return f"{known}. Airspeed takes the temperature as exact; 1% off in it adds 0.5%"
        return known
