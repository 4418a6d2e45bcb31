"""The errors of an inertial measurement unit (IMU), and what they do to its readings."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float


@dataclass(frozen=True, eq=False)
class ImuErrors:
    """The noise of one sample, and the sigmas of the 15 fixed errors (Lugo's thesis, Sec. 2.2.2).

    With e the misalignment of the whole unit, a triad reads (1 + scale)·(x − e × x) + bias.
    `fixed` has x, y and z of each of: accelerometer bias and scale, gyro bias and scale, and e.
    """

    force_noise: float
    rate_noise: float
    fixed: Float[np.ndarray, "5 3"]

    def read(
        self, force: np.ndarray, rate: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The readings of a true specific force and angular rate, with one draw of the errors."""
        fixed, noise = self.fixed * rng.normal(size=(5, 3)), rng.normal(size=(len(force), 2, 3))

        def triad(true: np.ndarray, bias: np.ndarray, scale: np.ndarray) -> np.ndarray:
            return (1 + scale) * (true - np.cross(fixed[4], true)) + bias

        return (
            triad(force, *fixed[:2]) + self.force_noise * noise[:, 0],
            triad(rate, *fixed[2:4]) + self.rate_noise * noise[:, 1],
        )
