"""What the air-data solver needs to know of a set of ports.

A flow is (α, β, p∞/q). That ratio, 2/(γM²), stands in for Mach number because the pressures are
nearly linear in it and because it is finite in the hypersonic limit.
"""

from typing import NamedTuple, Protocol

import numpy as np
from jaxtyping import Bool, Float

RatioFlows = Float[np.ndarray, "row 3"]
ByPort = Float[np.ndarray, "row port"]

_LEAST_RATIO = 1e-6


class Response(NamedTuple):
    """Cp, its derivatives along (α, β, p∞/q), and its `cp_slopes`."""

    cp: ByPort
    slopes: Float[np.ndarray, "row port 3"]
    shifts: Float[np.ndarray, "row port 2"]


class ResponseModel(Protocol):
    @property
    def ratios(self) -> np.ndarray:
        """The values of p∞/q at which Cp is tabulated, if it is. It may be uneven between them."""
        ...

    def response(self, flows: RatioFlows) -> Response: ...

    def shared_effects(self, flows: RatioFlows) -> Float[np.ndarray, "row port error"]:
        """The change of p/q for 1σ of each error that the ports share."""
        ...

    def variance(self, response: Response, q: np.ndarray, readings: ByPort) -> ByPort:
        """Of each reading about the model, in Pa²: every error but the shared ones."""
        ...

    def covers(self, flows: RatioFlows) -> Bool[np.ndarray, " row"]: ...

    @property
    def search_grid(self) -> tuple[RatioFlows, ByPort]:
        """Flows spread over the model's angles, from which a solution can start, and their Cp."""
        ...


def mach_number(ratio: np.ndarray, gamma: float) -> np.ndarray:
    return np.sqrt(2 / (gamma * np.maximum(ratio, _LEAST_RATIO)))
