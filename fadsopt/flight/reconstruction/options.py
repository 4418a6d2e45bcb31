"""The methods' names and their choices. Nothing heavy is imported, so a command refuses at once."""

from dataclasses import dataclass
from typing import Literal, get_args

from fadsopt.errors import InputError
from fadsopt.workers.pool import SERIAL, Workers

FILTERS = ("ekf", "ukf", "adaptive")
METHODS = ("inertial", "aerodatabase", "airdata", "instar")
ANCHORING = ("aerodatabase", "instar")
"""The methods whose hydrostatic integral can start from the surface."""

Anchor = Literal["best", "top", "surface"]
Distribution = Literal["normal", "uniform"]
Update = Literal["truncate", "weights"]

_FLIGHTS = (256, 500_000)


@dataclass(frozen=True)
class ReconstructionOptions:
    """`anchor` is that of the hydrostatic integral. The rest are INSTAR's."""

    anchor: Anchor = "best"
    flights: int = 4096
    distribution: Distribution = "normal"
    update: Update = "truncate"
    seed: int = 0
    workers: Workers = SERIAL

    def __post_init__(self) -> None:
        for name, kind in (("anchor", Anchor), ("distribution", Distribution), ("update", Update)):
            if (value := getattr(self, name)) not in get_args(kind):
                raise InputError(f"--{name} is {value!r}; choose from {', '.join(get_args(kind))}.")
        if not _FLIGHTS[0] <= self.flights <= _FLIGHTS[1]:
            raise InputError(f"--flights is {self.flights}; give {_FLIGHTS[0]} to {_FLIGHTS[1]}.")
