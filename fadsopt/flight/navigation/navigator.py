"""An IMU record, made ready to fly from any draw of the entry state and the IMU's errors."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import itemgetter

import jax
import numpy as np
from jaxtyping import Float
from scipy.spatial.transform import Rotation

from fadsopt.errors import InputError, warn
from fadsopt.flight.lift import LIFTING, side_force_sigma
from fadsopt.flight.record import Entry, Flight
from fadsopt.physics.environment.planet import POLE, Planet
from fadsopt.runtime import in_batches

from .equations import STRIDE, Steps, navigate
from .imu_signal import Signal, at_centre_of_mass, integrate, sample, without_spikes
from .winds import WINDS, wind_modes

FIXED = 24
"""Unit errors that hold through a flight: 9 of the entry state and 15 of the IMU."""

BLOCKS = 12
"""A dispersed flight draws the sum of each IMU axis's noise over this many stretches of time."""

NOISE = FIXED + WINDS + 3
UNKNOWNS = NOISE + 6 * BLOCKS
"""A flight's unit errors are the fixed ones, then those of wind and of lift, then the noise's."""

HISTORIES = 32
"""Flights whose whole histories are flown and held at a time."""

_SPACING = 0.1  # s
_LONGEST_STEP = {True: 0.25, False: 1.0}  # s, with and without an attitude to follow
_LEG = 256  # steps
_MAX_EPOCHS = 200_000
_STEADY_SIDE_FORCE = 0.01  # of the axial: a 70° cone's at about 4°

_wind_modes = jax.jit(jax.vmap(wind_modes, (None, None, None, 0)))


@dataclass(frozen=True, eq=False)
class Navigator:
    """`force` is the specific force at each epoch, and `force_sigma` its noise: inf in a gap.

    `variance` is that of each step's push and turn, from noise and from bridging gaps.
    """

    planet: Planet
    entry: Entry
    imu_sigmas: Float[np.ndarray, "5 3"]
    epochs: np.ndarray
    steps: Steps
    variance: Float[np.ndarray, "step 6"]
    force: Float[np.ndarray, "epoch 3"]
    force_sigma: Float[np.ndarray, "epoch 3"]

    @classmethod
    def build(
        cls, flight: Flight, wanted: np.ndarray | None = None, spacing: float = _SPACING
    ) -> "Navigator":
        """Epochs run from entry to the record's end, about `spacing` apart if the record is finer.

        Between the first and last of the `wanted` times, those take the place of the IMU's.
        Raises `InputError` for a lifting vehicle whose IMU cannot tell where the lift points.
        """
        imu = at_centre_of_mass(without_spikes(flight.imu)[0])
        recorded = np.isfinite(imu.force).any(axis=0)
        strapdown = imu.has_gyros and bool(recorded.all())
        if not strapdown and abs(flight.settings.trim_alpha) > LIFTING:
            raise InputError(
                f"the vehicle trims at {np.degrees(flight.settings.trim_alpha):g}°, and following "
                "its lift takes three accelerometers and three gyros. Add them, or use ekf."
            )
        force, rate = Signal(imu.time, imu.force), Signal(imu.time, imu.rate)
        times = imu.time[np.isfinite(imu.force[:, 0])]
        epochs = _epochs(flight, times, spacing, wanted, _LONGEST_STEP[strapdown])
        widths = np.diff(epochs)

        increments = integrate(
            force, rate if strapdown else Signal(imu.time, imu.rate * np.nan), epochs
        )
        white = np.repeat([imu.errors.force_noise, imu.errors.rate_noise], 3) ** 2 * force.spacing
        bridged = np.hstack([_bridging(signal, epochs) for signal in (force, rate)])
        variance = (white * widths[:, None] + bridged) * (strapdown | (np.arange(6) == 0))
        stride = np.arange(len(widths)) // STRIDE
        block = stride * BLOCKS // (stride[-1] + 1)
        share = _shares(increments.turn, variance, block)
        steps = Steps(widths, increments.velocity, increments.turn, share, block)
        if not strapdown:
            steps = replace(steps, wind=np.zeros((len(widths), 3, NOISE - FIXED)))

        sampled, averaged = sample(force, epochs)
        axial, *lateral = widths @ sampled[1:]
        if not strapdown and np.hypot(*lateral) > _STEADY_SIDE_FORCE * abs(axial):
            warn(
                "the lateral accelerometers show a steady lift, which is ignored without three "
                "accelerometers and three gyros. The trajectory is right only if the vehicle spins."
            )
        gaps = force.gap(epochs)
        sigma = np.where(gaps > 0, np.inf, imu.errors.force_noise / np.sqrt(averaged))
        sigma[epochs < times[0] - force.spacing / 2] = np.inf
        navigator = cls(
            flight.planet, flight.entry, imu.errors.fixed, epochs, steps, variance, sampled, sigma
        )
        return navigator if strapdown else navigator._with_winds(flight)

    def _with_winds(self, flight: Flight) -> "Navigator":
        """Without an attitude, much of the error is from what turns the drag unseen: the wind, and
        any lift, which acts as a crosswind in proportion to the speed."""
        states = self.states(np.zeros((HISTORIES, UNKNOWNS)))[0, :-1]
        program = partial(_wind_modes, self.planet, flight.uncertainty, flight.settings.wind_length)
        air = (states[:, 3:6] - self.planet.spin * np.cross(POLE, states[:, :3]))[:, None]
        ratio = side_force_sigma(flight) / flight.vehicle.forces.typical[0]
        wind = [in_batches(program, _LEG, states[:, :3]), ratio * np.cross(air, np.eye(3))]
        return replace(self, steps=replace(self.steps, wind=np.dstack(wind)))

    def until(self, time: float) -> "Navigator":
        """Only as far as the epoch nearest `time`, for the sake of `ends`."""
        last = int(np.abs(self.epochs - time).argmin())
        return replace(
            self, epochs=self.epochs[: last + 1], steps=jax.tree.map(lambda x: x[:last], self.steps)
        )

    def errors(self, unit: Float[np.ndarray, "flight unknown"]) -> Float[np.ndarray, "flight 24"]:
        """The entry state's errors, as in `Entry.covariance`, then the IMU's."""
        entry = unit[:, :9] @ np.linalg.cholesky(self.entry.covariance).T
        return np.hstack([entry, unit[:, 9:FIXED] * self.imu_sigmas.ravel()])

    def start(self, unit: np.ndarray) -> Float[np.ndarray, "10 flight"]:
        """Inertial states at entry."""
        errors, entry = self.errors(unit), self.entry
        position = entry.position + errors[:, :3]
        velocity = entry.velocity + errors[:, 3:6] + self.planet.spin * np.cross(POLE, position)
        attitude = Rotation.from_quat(entry.attitude, scalar_first=True)
        attitude = Rotation.from_rotvec(errors[:, 6:9]) * attitude
        return np.hstack([position, velocity, attitude.as_quat(scalar_first=True)]).T

    @cached_property
    def _legs(self) -> list[Steps]:
        """Legs of one length, so that every record shares one compiled program. The last is padded
        with steps that take no time."""
        count = len(self.steps.width)
        padded = jax.tree.map(
            lambda x: np.concatenate([x, np.zeros((-count % _LEG, *x.shape[1:]), x.dtype)]),
            self.steps,
        )
        parts = (itemgetter(slice(first, first + _LEG)) for first in range(0, count, _LEG))
        return [jax.tree.map(part, padded) for part in parts]

    def _fly(self, unit: np.ndarray, history: bool) -> list[np.ndarray]:
        """The start, then what `navigate` gives for each leg."""
        imu = self.errors(unit)[:, 9:].T.reshape(5, 3, -1)
        noise = unit[:, NOISE:].T.reshape(BLOCKS, 2, 3, -1)
        draws = jax.device_put((imu, noise, unit[:, FIXED:NOISE].T))
        states = [self.start(unit)[None]]
        for leg in self._legs:
            states.append(np.array(navigate(self.planet, leg, states[-1][-1], *draws, history)))
        return states

    def states(self, unit: np.ndarray) -> Float[np.ndarray, "flight epoch 10"]:
        """Inertial states at every epoch."""
        return np.concatenate(self._fly(unit, True))[: len(self.epochs)].transpose(2, 0, 1)

    def ends(self, unit: np.ndarray) -> Float[np.ndarray, "flight 3"]:
        """Planet-fixed positions at the last epoch."""
        turn = self.planet.spin * (self.epochs[-1] - self.epochs[0])
        return Rotation.from_rotvec(-turn * POLE).apply(self._fly(unit, False)[-1][-1, :3].T)

    def forces(self, unit: np.ndarray) -> Float[np.ndarray, "flight epoch 3"]:
        """The specific force, with each flight's accelerometer errors taken out."""
        bias, scale, _, _, misalignment = (
            self.errors(unit)[:, 9:].reshape(-1, 5, 1, 3).swapaxes(0, 1)
        )
        force = (self.force - bias) / (1 + scale)
        return force + np.cross(misalignment, force)


def thinned(time: np.ndarray, spacing: float) -> np.ndarray:
    """The indices of every n-th time, with n such that they are about `spacing` apart."""
    usual = np.median(np.diff(time)) if len(time) > 1 else spacing
    return np.arange(0, len(time), max(round(spacing / usual + 1e-6), 1))


def _epochs(
    flight: Flight, times: np.ndarray, spacing: float, wanted: np.ndarray | None, longest: float
) -> np.ndarray:
    first, last = flight.entry.time, times[-1]
    if (last - first) / _SPACING > _MAX_EPOCHS:
        raise InputError(
            f"the IMU record ends {last - first:g} s after entry.time_s, far longer than an entry. "
            "Put both on one clock, in seconds."
        )
    marks = times[thinned(times, spacing)]
    if wanted is not None and len(wanted):
        marks = np.r_[marks[(marks < wanted[0]) | (marks > wanted[-1])], wanted]
    # Increments are stamped at the middle of their intervals, so a record may end a little early.
    if (site := flight.landing) and first < site.time <= 2 * last - times[-2]:
        marks, last = np.r_[marks, site.time], max(last, site.time)
    marks = np.unique(np.r_[first, marks[(marks > first + 1e-6) & (marks < last - 1e-6)], last])
    marks = marks[np.r_[True, np.diff(marks) > 1e-6]]
    parts = np.ceil(np.diff(marks) / longest - 0.01).clip(1).astype(int)
    return np.interp(np.arange(parts.sum() + 1), np.r_[0, np.cumsum(parts)], marks)


def _shares(
    turns: np.ndarray, variance: np.ndarray, block: np.ndarray
) -> Float[np.ndarray, "step 2 3 3"]:
    """Each step's expected noise, given the unit-variance sum of its block's.

    The sum is taken in inertial axes. In body axes a roll would average it away.
    """
    axes = Rotation.from_rotvec(np.vstack([np.zeros(3), turns[:-1]])).as_matrix()
    for shift in 2 ** np.arange(len(axes).bit_length()):
        axes[shift:] = axes[:-shift] @ axes[shift:]
    with_sum = variance.reshape(-1, 2, 3, 1) * axes.mT[:, None]
    totals = np.zeros((BLOCKS, 2, 3, 3))
    np.add.at(totals, block, axes[:, None] @ with_sum)
    values, vectors = np.linalg.eigh(totals)
    values = np.where(values > 1e-12 * values[..., -1:], values, np.inf)
    return with_sum @ ((vectors / np.sqrt(values)[..., None, :]) @ vectors.mT)[block]


def _bridging(signal: Signal, epochs: np.ndarray) -> Float[np.ndarray, "step 3"]:
    """The variance that a straight line across a gap adds to each step's integral.

    It is the mean square of the same line's error over stretches of the record on either side,
    or the error that the slopes at the gap's ends imply, as at a clipped peak, if that is larger.
    """
    middle, widths = (epochs[1:] + epochs[:-1]) / 2, np.diff(epochs)
    gaps = signal.gap(middle)
    variance = np.zeros(gaps.shape)
    steps, axes = np.nonzero((gaps > 0) & np.isfinite(gaps))
    if len(steps):
        length, offsets = gaps[steps, axes], np.array([-2.5, -2.2, -2, 1, 1.2, 1.5])
        begin = (middle[steps] + offsets[:, None] * length).ravel()
        end = begin + np.tile(length, len(offsets))
        line = (signal(begin) + signal(end)) / 2 * (end - begin)[:, None]
        error = (signal.integral(end) - signal.integral(begin) - line).reshape(len(offsets), -1, 3)
        squared = (error[:, np.arange(len(steps)), axes] ** 2).mean(0)
        squared = np.maximum(squared, _bulge(signal, middle[steps], axes) ** 2)
        variance[steps, axes] = squared * widths[steps] / length
    return variance


def _bulge(signal: Signal, time: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """The area between the line across the gap at each time and a cubic with the slopes outside."""
    start, end = signal.readings_around(time, axes)
    reach, each = (end - start) / 8, np.arange(len(time))
    before, first, last, after = (
        signal(at)[each, axes] for at in (start - reach, start, end, end + reach)
    )
    return ((first - before) - (after - last)) / reach * (end - start) ** 2 / 12
