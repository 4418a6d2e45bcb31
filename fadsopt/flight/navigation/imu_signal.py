"""Preparing a raw IMU record: spikes, gaps, the lever arm, and sums over longer intervals."""

from dataclasses import dataclass, replace

import numpy as np
from jaxtyping import Bool, Float
from scipy.interpolate import CubicSpline, PPoly
from scipy.ndimage import median_filter
from scipy.spatial.transform import Rotation

from fadsopt.flight.record import Imu

_GAP = 3.5  # times the usual spacing of the samples
_AVERAGING = 0.04  # s: short against any oscillation of a capsule


def _roughness(column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fourth differences, scaled so that their median is the sigma of white noise, in order of the
    size of the readings; and those sizes."""
    values = column[np.isfinite(column)]
    size = np.abs(sum(np.roll(values, shift) for shift in range(-2, 3)))[2:-2] / 5
    order = np.argsort(size)
    return np.abs(np.diff(values, 4))[order] / (0.6745 * np.sqrt(70)), size[order]


def noise_of(samples: np.ndarray) -> float:
    """The 1σ noise of the noisiest axis, judged from the tenth of its readings nearest zero."""
    rough = [_roughness(column)[0] for column in samples.T]
    return max((float(np.median(r[: len(r) // 10 + 5])) for r in rough if len(r)), default=0.0)


def relative_noise_of(column: np.ndarray) -> float:
    """The 1σ noise as a fraction of the reading, judged from the larger half of the readings."""
    rough, size = (part[len(part) // 2 :] for part in _roughness(column))
    return float(np.median(rough / np.maximum(size, 1e-12))) if len(rough) else 0.0


def spikes(samples: np.ndarray, noise: float) -> Bool[np.ndarray, "sample axis"]:
    """Readings far from the median of their five, by the noise and by the signal's usual step.

    A ramp or a step is its own median, so a parachute's inflation passes.
    """
    found = np.zeros(samples.shape, bool)
    for axis, column in enumerate(samples.T):
        rows = np.flatnonzero(np.isfinite(column))
        if len(rows) > 10:
            values = column[rows]
            step = median_filter(np.abs(np.gradient(values)), 15, mode="mirror")
            # Noise alone gives a step of about half its sigma.
            limit = 8 * noise + 12 * step
            found[rows, axis] = np.abs(values - median_filter(values, 5, mode="mirror")) > limit
    return found


def without_spikes(imu: Imu) -> tuple[Imu, Bool[np.ndarray, "sample 6"]]:
    """The record with its spikes marked missing, and where they were."""
    force, rate = spikes(imu.force, imu.errors.force_noise), spikes(imu.rate, imu.errors.rate_noise)
    cleaned = replace(
        imu, force=np.where(force, np.nan, imu.force), rate=np.where(rate, np.nan, imu.rate)
    )
    return cleaned, np.hstack([force, rate])


class Signal:
    """Three axes at any time: cubic between samples, straight across gaps, and level beyond the
    ends. An axis that was not recorded is zero."""

    def __init__(self, time: np.ndarray, samples: np.ndarray) -> None:
        self.spacing = float(np.median(np.diff(time)))
        self._times = [time[np.isfinite(column)] for column in samples.T]
        self._curves = [
            self._curve(times, column[np.isfinite(column)])
            for times, column in zip(self._times, samples.T, strict=True)
        ]

    def _curve(self, time: np.ndarray, values: np.ndarray) -> PPoly:
        if len(time) < 2:
            return PPoly(np.zeros((4, 1)), [0.0, 1.0])
        cubics = CubicSpline(time, values).c
        wide = np.diff(time) > _GAP * self.spacing
        cubics[:2, wide] = 0
        cubics[2, wide] = (np.diff(values) / np.diff(time))[wide]
        first, last = (np.array([[0], [0], [0], [values[end]]]) for end in (0, -1))
        return PPoly(np.hstack([first, cubics, last]), np.r_[time[0] - 1, time, time[-1] + 1])

    def __call__(self, time: np.ndarray) -> Float[np.ndarray, "time 3"]:
        return np.column_stack([curve(time) for curve in self._curves])

    def integral(self, time: np.ndarray) -> Float[np.ndarray, "time 3"]:
        return np.column_stack([curve.antiderivative()(time) for curve in self._curves])

    def readings_around(self, time: np.ndarray, axes: np.ndarray) -> Float[np.ndarray, "2 time"]:
        """When each time's axis was last and next read, or the time itself beyond the ends."""
        around = np.array([time, time])
        for axis in np.unique(axes):
            known, rows = self._times[axis], axes == axis
            after = np.searchsorted(known, time[rows])
            around[0, rows] = np.minimum(known[(after - 1).clip(0)], time[rows])
            around[1, rows] = np.maximum(known[after.clip(max=len(known) - 1)], time[rows])
        return around

    def gap(self, time: np.ndarray) -> Float[np.ndarray, "time 3"]:
        """The length of the gap in which each time lies: 0 among samples, inf with no samples."""
        lengths = np.full((len(time), 3), np.inf)
        for axis, known in enumerate(self._times):
            if len(known) > 1:
                after = np.clip(np.searchsorted(known, time), 1, len(known) - 1)
                low, high = known[after - 1], known[after]
                nearest = np.minimum(np.abs(time - low), np.abs(time - high))
                width = np.where((time < low) | (time > high), 2 * nearest, high - low)
                wide = (width > _GAP * self.spacing) & (nearest > 1e-6)
                lengths[:, axis] = np.where(wide, width, 0)
        return lengths


def at_centre_of_mass(imu: Imu) -> Imu:
    """Remove ω̇ × l + ω × (ω × l) from the specific force (Kutty and Karlgaard, Sec. 2)."""
    if not (imu.lever_arm.any() and imu.has_gyros):
        return imu
    signal, half = Signal(imu.time, imu.rate), _AVERAGING / 2
    rate, arm = signal(imu.time), imu.lever_arm
    # A difference over a few samples of a fast record amplifies less noise than a derivative.
    early, late = (np.clip(imu.time + shift, *imu.time[[0, -1]]) for shift in (-half, half))
    change = (signal(late) - signal(early)) / (late - early)[:, None]
    force = imu.force - np.cross(change, arm) - np.cross(rate, np.cross(rate, arm))
    return replace(imu, force=force, lever_arm=np.zeros(3))


@dataclass(frozen=True, eq=False)
class Increments:
    """What happened between neighbouring epochs, in the body axes at each interval's start.

    `turn` is a rotation vector. `velocity` and `position` are the first and second integrals of
    the specific force.
    """

    turn: Float[np.ndarray, "interval 3"]
    velocity: Float[np.ndarray, "interval 3"]
    position: Float[np.ndarray, "interval 3"]


def integrate(force: Signal, rate: Signal, epochs: np.ndarray) -> Increments:
    """Sum every sample into the intervals between epochs, with coning and sculling."""
    widths = np.diff(epochs)
    parts = int(np.clip(np.ceil(widths.max() / min(force.spacing, 0.02)), 2, 64))
    times = epochs[:-1, None] + widths[:, None] * np.linspace(0, 1, parts + 1)
    turns, pushes = (
        np.diff(signal.integral(times.ravel()).reshape(*times.shape, 3), axis=1)
        for signal in (rate, force)
    )
    attitude = Rotation.identity(len(widths))
    velocity, position = np.zeros((2, len(widths), 3))
    for part in range(parts):
        turn, push = turns[:, part], pushes[:, part]
        rates, forces = ([s(times[:, part + end]) for end in (0, 1)] for s in (rate, force))
        squared = (widths[:, None] / parts) ** 2 / 12
        coning = squared * np.cross(rates[0], rates[1])
        sculling = squared * (np.cross(rates[0], forces[1]) + np.cross(forces[0], rates[1]))
        turned = np.cross(turn, push)
        gained = attitude.apply(push + turned / 2 + np.cross(turn, turned) / 6 + sculling)
        position += (velocity + gained / 2) * widths[:, None] / parts
        velocity += gained
        attitude = attitude * Rotation.from_rotvec(turn + coning)
    return Increments(attitude.as_rotvec(), velocity, position)


def sample(force: Signal, epochs: np.ndarray) -> tuple[Float[np.ndarray, "epoch 3"], float]:
    """The specific force at each epoch, and how many samples were averaged to get it."""
    if force.spacing > _AVERAGING / 2:
        return force(epochs), 1.0
    width = min(_AVERAGING, float(np.median(np.diff(epochs))))
    total = force.integral(epochs + width / 2) - force.integral(epochs - width / 2)
    return total / width, max(width / force.spacing, 1.0)
