"""A pressure model whose error shapes include its differences from other models."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.geometry.forebody import Forebody, Ports
from fadsopt.runtime import pytree, static

from .model import Envelope, PressureModel, Scalar


@pytree
class WithAlternatives:
    """Cp is that of `base`. Each of the `others` less the base is one more 1σ error shape."""

    base: PressureModel
    others: tuple[PressureModel, ...]
    names: tuple[str, ...] = static()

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
    def shape_names(self) -> tuple[str, ...]:
        return self.base.shape_names + self.names

    def cp(self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports) -> Float[Array, " port"]:
        return self.base.cp(mach, alpha, beta, ports)

    def error_shapes(
        self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
    ) -> Float[Array, "port shape"]:
        at = mach, alpha, beta, ports
        differences = [other.cp(*at) - self.base.cp(*at) for other in self.others]
        return jnp.column_stack([self.base.error_shapes(*at), *differences])

    def check(self, mach: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> None:
        for model in (self.base, *self.others):
            model.check(mach, alpha, beta)

    def cautions(self, mach: np.ndarray) -> list[str]:
        return self.base.cautions(mach)
