"""The errors of pressure ports: one model for the objectives, the simulator and the estimators.

A port at (y, z) reads

    p = p∞ + q [(1 + cp_fraction·e₃) Cp(y + position·e₁, z + position·e₂) + shared errors],
    reading = p + bias·e₄ + scale·e₅ p + nonlinearity·e₆ p² + noise,

where each e is a unit normal error that the port keeps through a flight (Lugo's thesis, Eq. 4.34).
The shared errors are those of the pressure model, and are described in `shared.py`. Behind a tube
the transducer feels y in place of p, with lag·ẏ = p − y. `cp_fixed` adds to Cp, and does not vanish
with it. A differential transducer feels p less the pressure of a reference line.
"""

from collections.abc import Sequence
from dataclasses import field
from typing import Any

import jax
import numpy as np

from fadsopt.runtime import pytree

from .shared import SharedErrors


@pytree
class PortErrors:
    """1σ errors. Each field is a number, or has one value per port.

    `noise` (Pa) and `noise_fraction` (of the reading) are drawn anew for each reading. `position`
    is in metres, `bias` in Pa and `nonlinearity` in 1/Pa. A reading above `full_scale` (Pa) is
    saturated and carries no information. All but `shared` are independent between ports.

    `lag` is the tube's time constant. Readings are stamped `delay` late, on one clock for all the
    ports, and the two are known to `delay_sigma`. These three are in seconds.

    `differential` is 1 for such a transducer. A design takes its line to be at a Cp of
    `reference_cp`.
    """

    noise: Any = 0.0
    noise_fraction: Any = 0.0
    position: Any = 0.0
    cp_fraction: Any = 0.0
    bias: Any = 0.0
    scale: Any = 0.0
    nonlinearity: Any = 0.0
    full_scale: Any = np.inf
    shared: SharedErrors = field(default_factory=SharedErrors)
    lag: Any = 0.0
    delay: Any = 0.0
    delay_sigma: Any = 0.0
    cp_fixed: Any = 0.0
    differential: Any = 0.0
    reference_cp: Any = 0.0

    @classmethod
    def per_port(cls, ports: Sequence["PortErrors"]) -> "PortErrors":
        """One record whose fields have a value for each port."""
        return jax.tree.map(lambda *values: np.array(values, float), *ports)

    def take(self, ports: int | slice) -> "PortErrors":
        """The errors of some of the ports of a `per_port` record."""
        return jax.tree.map(lambda values: values[ports], self)

    @property
    def clock_delay(self) -> float:
        """The `delay` that the ports share."""
        return float(max(np.ravel(self.delay), key=abs))

    def sensed(self, static: Any, q: Any, cp: Any) -> Any:
        """What the transducer feels. Its range and its errors apply to this."""
        return q * cp + (static - self.differential * (static + q * self.reference_cp))

    def noise_variance(self, pressure: Any) -> Any:
        """The variance of one reading about the next, in Pa²."""
        return self.noise**2 + (self.noise_fraction * pressure) ** 2

    def cp_variance(self, cp: Any, slope_squared: Any) -> Any:
        """The variance of a port's true Cp about the model's, given |∇Cp|² in 1/m²."""
        return (self.cp_fraction * cp) ** 2 + self.position**2 * slope_squared + self.cp_fixed**2

    def calibration_variance(self, pressure: Any) -> Any:
        """The variance that the transducer's bias, scale and nonlinearity add, in Pa²."""
        return self.bias**2 + (self.scale * pressure) ** 2 + (self.nonlinearity * pressure**2) ** 2

    def own_variances(self, pressure: Any, q: Any, cp: Any, slope_squared: Any) -> dict[str, Any]:
        """The terms of those three variances in Pa², by the key that states each in a file."""
        return {
            "noise_pa": self.noise**2 + 0 * pressure,
            "noise_percent": (self.noise_fraction * pressure) ** 2,
            "bias_pa": self.bias**2 + 0 * pressure,
            "scale_percent": (self.scale * pressure) ** 2,
            "nonlinearity_per_pa": (self.nonlinearity * pressure**2) ** 2,
            "position_mm": (q * self.position) ** 2 * slope_squared,
            "cp_error_percent": (q * self.cp_fraction * cp) ** 2,
            "cp_error": (q * self.cp_fixed) ** 2 + 0 * pressure,
        }


TRANSDUCER_KEYS = ("noise_pa", "noise_percent", "bias_pa", "scale_percent", "nonlinearity_per_pa")
"""The errors that a better transducer would shrink."""
TIMING_KEYS = ("lag_s", "delay_s", "delay_sigma_s")
"""The keys that mean nothing to a single reading."""
