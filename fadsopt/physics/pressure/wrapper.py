"""A pressure model that is built on another."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody, Ports

from .model import Envelope, PressureModel, Scalar


@dataclass(frozen=True, eq=False)
class ModelWrapper:
    """Passes every member of `PressureModel` on to `base`. A subclass overrides what it changes."""

    base: PressureModel

    @property
    def forebody(self) -> Forebody:
        return self.base.forebody

    @property
    def has_slopes(self) -> bool:
        return self.base.has_slopes

    @property
    def envelope(self) -> Envelope:
        return self.base.envelope

    @property
    def areas(self) -> tuple[Area, ...]:
        return self.base.areas

    @property
    def tap_error(self) -> float:
        return self.base.tap_error

    @property
    def shape_names(self) -> tuple[str, ...]:
        return self.base.shape_names

    def cp(self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports) -> Float[Array, " port"]:
        return self.base.cp(mach, alpha, beta, ports)

    def error_shapes(
        self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
    ) -> Float[Array, "port shape"]:
        return self.base.error_shapes(mach, alpha, beta, ports)

    def check(self, mach: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> None:
        self.base.check(mach, alpha, beta)

    def cautions(self, mach: np.ndarray) -> list[str]:
        return self.base.cautions(mach)
