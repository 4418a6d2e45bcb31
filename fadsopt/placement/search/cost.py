"""What the search needs from an objective."""

from typing import Protocol, runtime_checkable

import numpy as np

STEP = 1e-7
"""Of a port's position in a forward difference, in metres."""


class CostFunction(Protocol):
    """A layout's cost in each quantity, divided by its goal.

    Layouts have shape (layout, port, 2). One that has no cost, because it cannot observe a
    quantity or its filter diverges, gets infinity in all; none gets NaN.
    """

    def costs(self, layouts: np.ndarray) -> np.ndarray: ...


@runtime_checkable
class SmoothCostFunction(CostFunction, Protocol):
    """Costs that gradients can refine."""

    def descent(self, layouts: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The costs, and the gradient of each layout's weighted sum of them."""
        ...
