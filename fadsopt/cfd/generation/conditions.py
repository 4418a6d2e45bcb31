"""The Mach numbers, angles and free streams of a table, chosen to cover an entry."""

from dataclasses import dataclass, replace

import numpy as np

from fadsopt.cfd.solver.gas import FreeStream
from fadsopt.errors import InputError
from fadsopt.physics.environment.atmosphere import Atmosphere
from fadsopt.physics.environment.gas import static_pressure
from fadsopt.physics.environment.rarefaction import knudsen_number
from fadsopt.physics.pressure.model import total_alpha

LOWEST_MACH = 2.0
_MACH_MARGIN, _MACH_RATIO = 1.05, 1.42
_ANGLE_FACTOR, _ANGLE_MARGIN_DEG, _ANGLE_STEP_DEG = 1.25, 4.0, 4.2


@dataclass(frozen=True, eq=False)
class EntryProfile:
    """The free stream along an entry. `read` marks the rows at which the ports are read.

    `gamma` is the one that its Mach numbers were worked out with. `speed` may be NaN.
    """

    mach: np.ndarray
    q: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    speed: np.ndarray
    gamma: float
    read: np.ndarray

    @property
    def total_alpha(self) -> np.ndarray:
        return total_alpha(self.alpha, self.beta)

    def viscous_length(self) -> float:
        """The greatest kinematic viscosity over the speed, in the subsonic flow that is read."""
        rows = self.read & (self.mach <= max(1, self.mach[self.read].min()))
        path = knudsen_number(self.mach, self.q, self.gamma, 1.0, self.speed)
        return float(np.max((path / self.mach)[rows]) * np.sqrt(2 / (np.pi * self.gamma)))

    def table_machs(self) -> np.ndarray:
        """From Mach 2 to a little above the highest that is read, evenly in the logarithm."""
        highest = self.mach[self.read].max()
        if highest < LOWEST_MACH:
            raise InputError(
                f"the ports are read only up to Mach {highest:.3g}, and a table starts at Mach "
                f"{LOWEST_MACH:g}. Check the trajectory, or use --solver panel for subsonic flow."
            )
        top = np.ceil(10 * _MACH_MARGIN * highest) / 10
        steps = max(int(np.ceil(np.log(top / LOWEST_MACH) / np.log(_MACH_RATIO))), 1)
        return np.geomspace(LOWEST_MACH, top, steps + 1).round(1)

    def table_alphas_deg(self, slowest: float = LOWEST_MACH) -> np.ndarray:
        """From 0 to well above the greatest total angle, so that dispersed flights stay inside."""
        flown = np.degrees(self.total_alpha[self.read & (self.mach >= slowest)].max(initial=0))
        top = max(np.ceil(_ANGLE_FACTOR * flown + _ANGLE_MARGIN_DEG), 8.0)
        return np.linspace(0, top, max(int(np.ceil(top / _ANGLE_STEP_DEG)), 3) + 1).round(1)

    def stream_at(self, mach: float) -> FreeStream:
        """Where the entry first slows to this Mach number.

        Beyond the entry's Mach numbers, the air is that at the nearest of them.
        """
        start = int(np.argmax(self.mach * self.read))
        machs, q, speed = (column[start:] for column in (self.mach, self.q, self.speed))
        slowing = np.unique(np.minimum.accumulate(machs), return_index=True)[1]
        sound, density = (
            float(np.exp(np.interp(np.log(mach), np.log(machs[slowing]), np.log(values[slowing]))))
            for values in (speed / machs, 2 * q / speed**2)
        )
        return FreeStream(mach * sound, density, density * sound**2 / self.gamma)

    def with_speeds_in(self, atmosphere: Atmosphere) -> "EntryProfile":
        """With each unknown speed found from this atmosphere's temperature at the row's p∞."""
        density, pressure = atmosphere.logarithms[::-1].T
        static = np.log(static_pressure(self.q, self.mach, self.gamma))
        sound = np.sqrt(self.gamma * np.exp(np.interp(static, pressure, pressure - density)))
        return replace(self, speed=np.where(self.speed > 0, self.speed, self.mach * sound))
