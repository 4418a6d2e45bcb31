"""A flight envelope: ranges of speed, altitude, α and β, in place of a trajectory."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from jaxtyping import Float

from fadsopt.errors import InputError
from fadsopt.physics.environment.standard_air import StandardAir

from .trajectory import KeptPart, Trajectory, gap_in_words

# Multiples of these fill a 4-D cube evenly, however many are taken. The number solves x⁵ = x + 1.
_STEPS = 1.1673039782614187 ** -np.arange(1.0, 5)
_DENSE = 4001


def _evenly(count: int) -> Float[np.ndarray, "sample 4"]:
    """In the unit cube, and symmetric about its middle."""
    return np.asarray((0.5 + np.outer(np.arange(count) - (count - 1) / 2, _STEPS)) % 1)


@dataclass(frozen=True, eq=False)
class FlightEnvelope:
    """`ranges` has the least and greatest speed (or Mach number), altitude, α and β.

    `samples` points are spread through it, besides its corners.
    """

    ranges: Float[np.ndarray, "4 2"]
    by_mach: bool
    air: StandardAir
    gamma: float
    samples: int

    def _flows(self, shares: np.ndarray) -> np.ndarray:
        """Rows of Mach number, altitude, α and β."""
        flows = self.ranges[:, 0] + shares * np.ptp(self.ranges, axis=1)
        if not self.by_mach:
            flows[:, 0] /= self._sound_speed(flows[:, 1])
        return np.asarray(flows)

    def _sound_speed(self, altitude: np.ndarray) -> np.ndarray:
        return self.air.sound_speed(self.air.temperature(self.air.pressure(altitude)), self.gamma)

    def sampled(self, gap: tuple[float, float] = (0.0, 0.0)) -> tuple[Trajectory, KeptPart]:
        """Without the Mach numbers in the `gap`, whose two edges then have corners too.

        A row's time is only its number.
        """

        def kept(flows: np.ndarray) -> np.ndarray:
            return np.asarray(flows[(flows[:, 0] <= gap[0]) | (flows[:, 0] >= gap[1])])

        ends = self._flows(np.array(list(product((0.0, 1.0), repeat=4)))).reshape(2, -1, 4)
        corners = [kept(ends.reshape(-1, 4))]
        for edge in gap:
            crossed = ends[0, (ends[0, :, 0] < edge) & (edge < ends[1, :, 0])]
            corners.append(np.column_stack([np.full(len(crossed), edge), crossed[:, 1:]]))
        share = len(kept(self._flows(_evenly(_DENSE)))) / _DENSE
        if share < 0.01:
            raise InputError(f"all of [envelope] is {gap_in_words(gap)}. Import solutions there.")
        inner = kept(self._flows(_evenly(round(self.samples / share))))
        mach, altitude, alpha, beta = np.unique(np.vstack([*corners, inner]), axis=0).T
        q = self.gamma / 2 * self.air.pressure(altitude) * mach**2
        numbers, speed = np.arange(len(q), dtype=float), mach * self._sound_speed(altitude)
        cuts = {gap_in_words(gap): 1 - share} if share < 1 else {}
        return Trajectory(numbers, mach, q, alpha, beta, speed), KeptPart((0, 0), share, cuts, 0, 0)
