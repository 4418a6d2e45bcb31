"""Baarda's w-test of each port, in a linearised fit (Baarda 1968)."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .least_squares import Fit
from .response import ByPort

W_LIMIT = 3.29
"""A sound port's |w| exceeds this once in 1000."""

_UNCHECKED = 1e-6  # of a port's weight, left once the unknowns are fitted


class PortTests(NamedTuple):
    """With S = R⁻¹ − R⁻¹HK and the residual r, wᵢ = (Sr)ᵢ/√Sᵢᵢ. It is 0 for an unchecked port.

    Leaving port i out lowers χ² by wᵢ², and takes `shift` from the state. `confusion` is the size
    of the correlation of two ports' tests.
    """

    w: ByPort
    shift: Float[np.ndarray, "row port 4"]
    confusion: Float[np.ndarray, "row port port"]

    @classmethod
    def of(cls, fit: Fit) -> "PortTests":
        gain = fit.gain
        s = fit.weighted(np.eye(fit.weight.shape[1]) - fit.jacobian @ gain)[:, :-1]
        own, weight = np.einsum("rii->ri", s[..., :-1]), fit.weight[:, :-1]
        scale = np.where((own > _UNCHECKED * weight) & (weight > 0), own, np.inf) ** -0.5
        w = scale * np.einsum("rio,ro->ri", s, fit.residual)
        shift = gain.mT[:, :-1] * (w * scale)[..., None]
        return cls(w, shift, np.abs(s[..., :-1]) * scale[:, None] * scale[..., None])
