"""A model's Cp at any number of points, from one compiled program."""

from functools import partial

import jax
import numpy as np
from jaxtyping import Array

from fadsopt.physics.geometry.forebody import Ports
from fadsopt.runtime import in_batches

from .model import PressureModel

_BATCH = 2048


@jax.jit
def _cp(model: PressureModel, mach: float, alpha: float, beta: float, ports: Ports) -> Array:
    return model.cp(mach, alpha, beta, ports)


def surface_cp(
    model: PressureModel, mach: float, alpha: float, ports: Ports, beta: float = 0.0
) -> np.ndarray:
    """Without `beta`, `alpha` is the total angle of attack and the windward ray is along +z."""
    program = partial(_cp, model, float(mach), float(alpha), float(beta))
    return np.asarray(in_batches(program, _BATCH, np.asarray(ports)))
