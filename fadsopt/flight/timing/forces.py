"""The sensed force, as a model of how each port's pressure changes from moment to moment.

The force is the sum of the pressures. So a port reads k₁·F + k₂·F·β + k₃·F·α and terms of second
order, where F is the drag and the angles follow the lateral forces. Each k changes slowly with the
speed, and is fitted to the port's own readings. No pressure model is needed.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from jaxtyping import Bool, Float
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from fadsopt.flight.navigation import imu_signal
from fadsopt.flight.record import Flight

NOISE = 0.003
"""A usual transducer's noise, as a fraction of its reading. It weighs readings against priors."""
SENSITIVITY = 2.0
"""About the most that a port's ln p changes with a radian of flow angle."""

_STEP = 0.025  # s: short against any swing of a capsule
_WINDOW = 512  # steps, over which a swing keeps about one frequency
_CLEAR = 6.0  # times the noise's power, which noise alone exceeds once in 400
_BUMP = 0.3  # the spacing and width, in ln(speed), of the Gaussians that each k is a sum of
_SLOWEST = 0.05  # of the entry speed
_SHORT_GAP = 0.3  # s


@dataclass(frozen=True, eq=False)
class ForceHistory:
    """On an even grid of `time`. `terms` are F over its peak, then F times each angle from trim,
    then F times their products. Without lateral accelerometers there is only F.

    `slowing` is about ln(entry speed / speed). `sensed` is false in gaps and under a parachute.
    `noise` is F's, and `floor` the least F that stands clear of the errors. `angle_noise` is in
    radians at the peak: infinite if the IMU cannot follow the angles.
    """

    time: Float[np.ndarray, " time"]
    terms: Float[np.ndarray, "time term"]
    slowing: Float[np.ndarray, " time"]
    sensed: Bool[np.ndarray, " time"]
    noise: float
    floor: float
    angle_noise: float

    @classmethod
    def of(cls, flight: Flight, read: np.ndarray, reach: float) -> "ForceHistory":
        """For ports that are `read` at these times, give or take `reach` seconds."""
        imu = imu_signal.at_centre_of_mass(imu_signal.without_spikes(flight.imu)[0])
        signal = imu_signal.Signal(imu.time, imu.force)
        first, last = np.clip([read[0] - reach, read[-1] + reach], flight.entry.time, imu.time[-1])
        time = np.arange(first, last + 2 * _STEP, _STEP)
        force, averaged = imu_signal.sample(signal, time)
        mass, canopy = flight.vehicle.at(time)
        gaps = signal.gap(time)
        lateral = np.isfinite(gaps[0, 1:])
        sensed = (gaps[:, np.r_[True, lateral]] < _SHORT_GAP).all(1) & (np.cumsum(canopy) <= 0)
        sensed &= (time >= flight.entry.time) & (time <= imu.time[-1])

        lost = signal.integral(np.r_[flight.entry.time, time])[:, 0]
        lost = np.maximum.accumulate(lost[0] - lost[1:]).clip(0)
        # Gravity is left out, so more may seem to be lost than there was.
        speed = max(float(np.linalg.norm(flight.entry.velocity)), lost[-1] / (1 - _SLOWEST))
        slowing = -np.log1p(-lost / speed)

        power = imu.errors.force_noise**2 * signal.spacing / _STEP
        force = -_without_noise(force, power) * (mass / mass[0])[:, None]
        peak = max(force[sensed, 0].max(initial=0), 1e-9)
        noise = imu.errors.force_noise / np.sqrt(averaged) / peak
        floor = max(10 * np.hypot(noise, imu.errors.fixed[0, 0] / peak), 1e-3)
        axial, slope = flight.vehicle.forces.typical
        per_radian = max(abs(slope) / axial, 0.02)
        drag, sides = force[:, :1] / peak, force[:, 1:][:, lateral] / peak / per_radian
        # The part that follows the trim belongs to k₁.
        trim = _shapes(slowing, slowing[-1]) * drag
        known = trim[sensed]
        normal = known.T @ known + 1e-6 * np.eye(trim.shape[1])
        sides = sides - trim @ np.linalg.solve(normal, known.T @ sides[sensed])
        one, other = np.triu_indices(sides.shape[1])
        products = sides[:, one] * sides[:, other] / np.maximum(drag, floor)
        follows = lateral.all() and signal.spacing <= 0.25
        angle_noise = noise / per_radian if follows else np.inf
        terms = np.hstack([drag, sides, products])
        return cls(time, terms, slowing, sensed, noise, floor, angle_noise)

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the terms, there and back again so that their ends meet; and its iω."""
        count = next_fast_len(len(self.time) + 400, real=True)
        held = np.pad(self.terms, ((0, count - len(self.time)), (0, 0)), mode="edge")
        return rfft(np.vstack([held, held[::-1]]), axis=0), 2j * np.pi * rfftfreq(2 * count, _STEP)

    @lru_cache(maxsize=2)  # noqa: B019  (a search tries many delays at each lag)
    def _lagged(self, lag: float) -> Float[np.ndarray, "time term"]:
        spectrum, frequency = self._spectrum
        return irfft(spectrum / (1 + frequency * lag)[:, None], axis=0)[: len(self.time)]

    def through_tube(self, time: np.ndarray, lag: float) -> Float[np.ndarray, "row term"]:
        """The terms at these times, after a first-order lag."""
        terms = self._lagged(lag) if lag else self.terms
        return np.column_stack([np.interp(time, self.time, term) for term in terms.T])

    def design(
        self, time: np.ndarray, lag: float, drag_alone: bool = False
    ) -> Float[np.ndarray, "row unknown"]:
        """What a port reads at these times, over its peak, for 1σ of each part of each k."""
        terms = self.through_tube(time, lag)[:, : 1 if drag_alone else None]
        shapes = _shapes(np.interp(time - lag, self.time, self.slowing), self.slowing[-1])
        angles = {1: 0, 3: 1, 6: 2}[terms.shape[1]]
        # k₁ is all but free and changes by a tenth. The others change as much as C_N's slope does.
        drag = terms[:, :1] * shapes * np.r_[10, np.full(shapes.shape[1] - 1, 0.1)]
        swing = shapes * np.r_[1, np.full(shapes.shape[1] - 1, 0.3)]
        sides = [SENSITIVITY * term[:, None] * swing for term in terms.T[1 : 1 + angles]]
        return np.hstack([drag, *sides, SENSITIVITY * terms[:, 1 + angles :]])

    def covers(self, time: np.ndarray, memory: float) -> Bool[np.ndarray, " row"]:
        """Whether the force was sensed at each time, and for `memory` seconds before."""
        missed = np.cumsum(~self.sensed)
        since, until = (np.interp(t, self.time, missed) for t in (time - memory - _STEP, time))
        return (since == until) & (time >= self.time[0]) & (time <= self.time[-1])

    def drag(self, time: np.ndarray, lag: float = 0.0) -> Float[np.ndarray, " row"]:
        """F over its peak, and never so small that it cannot be divided by."""
        return np.hypot(self.through_tube(time, lag)[:, 0], self.floor)

    def growth(self, time: np.ndarray) -> Float[np.ndarray, " row"]:
        """d ln F / dt, over two seconds so that the swing drops out."""
        rate = np.log(self.drag(time + 1) / self.drag(time - 1)) / 2
        known = self.covers(time + 1, 2)
        return np.interp(time, time[known], rate[known]) if known.any() else 0 * time


def _without_noise(force: np.ndarray, power: float) -> np.ndarray:
    """Only the frequencies that stand clear of white noise, in each stretch of time.

    Fitted to the ports' own noise, the accelerometers' would seem to time the pressures sharply.
    """
    hop, window = _WINDOW // 2, np.sin(np.pi * (np.arange(_WINDOW) + 0.5) / _WINDOW) ** 2
    ends = (hop, hop + -len(force) % hop)
    padded = np.pad(force, (ends, (0, 0)), mode="reflect", reflect_type="odd")
    spectra = rfft(sliding_window_view(padded, _WINDOW, axis=0)[::hop] * window)
    floor = _CLEAR * power * np.sum(window**2)
    parts = irfft(spectra * (np.abs(spectra) ** 2 > floor)).swapaxes(1, 2)
    return (parts[:-1, hop:] + parts[1:, :hop]).reshape(-1, 3)[: len(force)]


def _shapes(slowing: np.ndarray, last: float) -> Float[np.ndarray, "row shape"]:
    """A constant, and Gaussians in ln(speed)."""
    centres = np.arange(-_BUMP, last + 2 * _BUMP, _BUMP)
    bumps = np.exp(-(((slowing[:, None] - centres) / _BUMP) ** 2) / 2)
    return np.column_stack([np.ones(len(slowing)), bumps])
