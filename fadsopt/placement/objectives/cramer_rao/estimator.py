"""What a single-reading estimator is told, besides the pressures.

The unknowns are always x = (α, β, ln q, ln p∞), and ln M = (ln q − ln p∞)/2 + a constant. The
estimators differ only in what they know beforehand about the last unknown.
"""

from enum import Enum
from typing import Any

from fadsopt.placement.case import Case
from fadsopt.placement.requirements import Estimator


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
        return {
            Given.NOTHING: "nothing but one reading of the ports, so p∞ and the Mach number are "
            "solved for",
            Given.MACH: f"the Mach number, {f'to {mach:g}% (1σ)' if mach else 'exactly'}, as from "
            "an IMU; p∞ follows from it and q",
            Given.STATIC: f"p∞, to {100 * case.static_prior:g}% (1σ); the Mach number follows from "
            "it and q",
            Given.BOTH: "p∞ and the Mach number, exactly, since the case states no error of either "
            "(see pressure.errors.mach_percent)",
        }[self]
