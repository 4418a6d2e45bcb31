"""What a design must do: the [requirements] table."""

from dataclasses import dataclass
from enum import StrEnum


class Estimator(StrEnum):
    """What will turn the pressures into air data."""

    FILTER = "filter"
    AIDED = "aided"
    PRESSURES = "pressures"


class Failure(StrEnum):
    """What must happen when one transducer fails."""

    NONE = "none"
    SURVIVE = "survive"
    DETECT = "detect"
    ISOLATE = "isolate"


@dataclass(frozen=True)
class Requirements:
    """`estimator` is None where the case leaves it to the default.

    A fault too small to detect may move a quantity by `most_missed` times its goal.
    """

    estimator: Estimator | None
    failure: Failure
    most_missed: float
    most_confusion: float
