"""A set of named ports."""

from dataclasses import dataclass

import numpy as np

DEFAULT_TRANSDUCER = "sensor"
"""The class that a case's [sensor] table describes."""


@dataclass(frozen=True, eq=False)
class Layout:
    """`ports` has a row of (y, z) in metres for each port, beside its name and transducer class."""

    ports: np.ndarray
    names: tuple[str, ...] = ()
    transducers: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        count = len(self.ports)
        object.__setattr__(self, "ports", np.asarray(self.ports, float))
        object.__setattr__(self, "names", self.names or tuple(f"P{i + 1}" for i in range(count)))
        object.__setattr__(self, "transducers", self.transducers or (DEFAULT_TRANSDUCER,) * count)

    def __len__(self) -> int:
        return len(self.ports)
