"""How a table is interpolated between its Mach numbers."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.physics.splines import Basis
from fadsopt.runtime import pytree


@pytree
class MachAxis:
    """Cubic splines in ln M through the `machs`. Beyond them a table is held."""

    machs: np.ndarray
    basis: Basis

    @classmethod
    def of(cls, machs: np.ndarray) -> "MachAxis":
        return cls(machs, Basis.cardinal(np.log(machs)))

    def __call__(self, mach: Any) -> Float[Array, " mach"]:
        # A filter's iterate may stray below the table; holding it keeps the cubics in bounds.
        held = jnp.where(mach < self.machs[0], self.machs[0], jnp.minimum(mach, self.machs[-1]))
        return self.basis(jnp.log(held))
