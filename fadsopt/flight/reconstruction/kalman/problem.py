"""A flight record turned into what the generic filters take: a model, a first belief and epochs."""

from dataclasses import dataclass

import jax
import numpy as np
from scipy.linalg import block_diag

from fadsopt.errors import InputError
from fadsopt.estimation.filters import Carry, Epochs, Filter
from fadsopt.estimation.kalman import Belief, extended, unscented
from fadsopt.flight.lift import flies_trim, senses_angles
from fadsopt.flight.navigation import imu_signal
from fadsopt.flight.navigation.imu_signal import Signal
from fadsopt.flight.record import Flight, Imu

from .entry_model import AERO, DENSITY, WIND, EntryModel, Inputs, Sample
from .port_measurement import PortMeasurement

# An IMU error is a state if its sigma exceeds this; the rest become process noise. By row:
# accelerometer bias and scale, gyro bias (0.1°/h) and scale, misalignment. Lateral forces are
# small, and only the roll gyro turns far, so the other scale errors matter less.
_NEGLIGIBLE = np.array([[0, 0, 0], [0, 1e-3, 1e-3], [5e-7] * 3, [0, 1e-4, 1e-4], [0, 0, 0]])
_QUADRATURE = 1e-4  # the relative error of interpolating and summing IMU samples
_SETTLING = 1.0  # s after a change of mass or drag, while the accelerometers still drive
_SAME_TIME = 1e-6  # s


@dataclass(frozen=True, eq=False)
class FilterProblem:
    """`sensors` names each reading. `spikes` has the times of the IMU samples screened out."""

    time: np.ndarray
    model: EntryModel
    start: Carry
    epochs: Epochs
    sensors: tuple[str, ...]
    spikes: dict[str, np.ndarray]


def prepare(flight: Flight) -> FilterProblem:
    """The epochs are the times of the slow sensors, filled in to about `settings.step`.

    Nothing before the first pressure depends on where the ports are: `start` and the other inputs
    serve any layout of the same size.
    """
    imu, screened = imu_signal.without_spikes(flight.imu)
    imu = imu_signal.at_centre_of_mass(imu)
    time = _epoch_times(flight)
    # As arrays, every flight's numbers have one type, and so share one compiled program.
    model = jax.tree.map(np.asarray, _model(flight))
    readings, inputs = _imu_inputs(flight, imu, time)
    columns, sensors, noise = [readings], ["ax", "ay", "az"], [inputs.reading_noise]
    if ports := flight.pressures:
        positive = np.where(ports.readings > 0, ports.readings, np.nan)
        columns.append(_placed(time, ports.time, np.log(positive)))
        sensors += [f"p{number + 1}" for number in range(len(ports.layout))]
        nearest = np.searchsorted(ports.time, time - _SAME_TIME).clip(max=len(ports.time) - 1)
        inputs = inputs._replace(timing=jax.tree.map(lambda x: x[nearest], ports.timing))
    for name, series in flight.series.items():
        values, variance = series.values, series.sigmas**2
        if name == "density":
            values, variance = np.log(values), variance / values**2
        if name == "radius":
            # The ground curves away over the distance by which the position is uncertain.
            spread = np.trace(flight.entry.covariance[:3, :3]) / flight.planet.radius
            variance = variance + spread**2 / 2
        columns.append(_placed(time, series.time, values[:, None]))
        noise.append(np.nan_to_num(_placed(time, series.time, variance[:, None]), nan=1.0))
        sensors.append(name)
    inputs = inputs._replace(reading_noise=np.hstack(noise))
    epochs = Epochs(inputs, np.hstack(columns), np.ones(len(time), bool))
    belief = _first_belief(flight, model, time, inputs.now)
    start = Carry.start(belief, len(sensors))
    names = ("ax", "ay", "az", "wx", "wy", "wz")
    spikes = {name: imu.time[bad] for name, bad in zip(names, screened.T, strict=True) if bad.any()}
    return FilterProblem(time, model, start, epochs, tuple(sensors), spikes)


def filter_for(name: str, flight: Flight, problem: FilterProblem) -> Filter:
    """One of `FILTERS`. The EKF and the adaptive filter differ only in numbers, so they share one
    compiled program."""
    settings, count = flight.settings, len(problem.sensors)
    # The accelerometers' spikes are already out, and a sharp change in their reading is real.
    gates = settings.gate * np.where(np.arange(count) < 3, 4.0, 1.0)
    process, readings = np.ones((2, problem.model.size)), np.ones((2, count))
    if name == "adaptive":
        # Innovations show how fast things change from one epoch to the next, and not the slow
        # drift that sets the sigmas. If the process noise shrank, those would be too small.
        process[1, DENSITY], process[1, WIND.start : AERO.stop] = 1e3, 10
        if settings.adapt_readings:
            readings[:, 3:] = [[0.01], [1e4]]
    transform = unscented if name == "ukf" else extended
    scales = (process[0], process[1]), (readings[0], readings[1])
    return Filter(gates, *scales, float(settings.window), transform)


def _epoch_times(flight: Flight) -> np.ndarray:
    first, last, step = flight.entry.time, flight.imu.time[-1], flight.settings.step
    times = [np.array([first, last]), *(series.time for series in flight.series.values())]
    times += [flight.pressures.time] if flight.pressures else []
    spacing = float(np.median(np.diff(flight.imu.time)))
    if spacing > step / 2:
        times, step = [*times, flight.imu.time], max(step, spacing)
    fixed = np.unique(np.concatenate(times))
    fixed = fixed[(fixed >= first) & (fixed <= last)]
    fixed = fixed[np.r_[True, np.diff(fixed) > _SAME_TIME]]
    if (last - first) / step > 1e6:
        raise InputError(
            f"the IMU record ends {last - first:g} s after the entry's time_s. Put both on one "
            "clock, in seconds."
        )
    fill = np.round(np.arange(first, last, step), 9)
    after = np.searchsorted(fixed, fill).clip(1, len(fixed) - 1)
    clear = np.minimum(fill - fixed[after - 1], fixed[after] - fill) > 0.55 * step
    return np.union1d(fixed, fill[clear])


def _placed(epochs: np.ndarray, time: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Rows moved to their epochs, with NaN elsewhere. Rows outside the flight are dropped."""
    placed = np.full((len(epochs), values.shape[1]), np.nan)
    inside = (time >= epochs[0]) & (time <= epochs[-1])
    placed[np.searchsorted(epochs, time[inside], side="right") - 1] = values[inside]
    return placed


def _estimated(imu: Imu) -> np.ndarray:
    chosen = imu.errors.fixed > _NEGLIGIBLE
    chosen[2:4] &= imu.has_gyros
    return chosen


def _model(flight: Flight) -> EntryModel:
    imu, settings = flight.imu, flight.settings
    ports = PortMeasurement.of(flight.pressures, settings.trim_alpha) if flight.pressures else None
    lateral = float(senses_angles(flight) or flies_trim(flight))
    trim = lateral * settings.trim_alpha
    return EntryModel(
        planet=flight.planet,
        forces=flight.vehicle.forces,
        area=flight.vehicle.area,
        uncertainty=flight.uncertainty,
        imu_errors=np.diag(imu.errors.fixed.ravel())[:, _estimated(imu).ravel()].reshape(5, 3, -1),
        ports=ports,
        density_walk=settings.density_walk,
        wind_length=settings.wind_length,
        aero_length=settings.aero_length,
        trim=np.array([np.cos(trim), 0, np.sin(trim)]),
        # One accelerometer cannot tell a swing from a change of density, and must not try.
        scatter=settings.attitude_scatter * senses_angles(flight),
        lateral=lateral,
        has_gyros=imu.has_gyros,
        has_slope=imu.has_lateral and (ports is None or len(ports.shared) > 0),
        series=tuple(flight.series),
    )


def _imu_inputs(flight: Flight, imu: Imu, time: np.ndarray) -> tuple[np.ndarray, Inputs]:
    """The accelerometers' readings at each epoch, and the model's inputs."""
    force, rate, errors = Signal(imu.time, imu.force), Signal(imu.time, imu.rate), imu.errors
    ends = np.r_[time[0], time]
    width, sums = np.diff(ends), imu_signal.integrate(force, rate, ends)
    values, averaged = imu_signal.sample(force, time)
    present = force.gap(time) == 0

    segments, step = flight.vehicle.segments, np.median(width[1:])
    since = time[:, None] - segments.start
    changing = (since >= -1.5 * step) & (since <= segments.duration + _SETTLING)
    driven = present & (changing.any(axis=1) | (flight.settings.accelerometers == "drive"))[:, None]
    renew = changing[:, np.diff(segments.drag_area, prepend=0) != 0].any(axis=1)

    relative = max(_QUADRATURE, imu_signal.relative_noise_of(imu.force[:, 0]))
    # Epochs closer than the samples would otherwise count one sample several times.
    weight = np.maximum(force.spacing / np.r_[width[1], width[1:]], 1 / averaged)
    variance = (errors.force_noise**2 + (relative * values[:, 0]) ** 2 + 1e-14) * weight
    clear = present[:, 0] & (-values[:, 0] > 10 * np.hypot(errors.force_noise, errors.fixed[0, 0]))
    now = Sample(values, driven * 1.0, np.where(clear, -values[:, 0], 0), *flight.vehicle.at(time))

    pushed = np.sum(sums.velocity**2, axis=1)
    velocity = errors.force_noise**2 * force.spacing * width + 1e-10 * width
    velocity += pushed * np.select(
        [~present[:, 0], changing.any(axis=1)], [1e-4, 1e-6], relative**2
    )
    attitude = _attitude_noise(imu, rate, ends, sums.turn) if imu.has_gyros else 0 * width
    inputs = Inputs(
        width=width,
        turn=sums.turn,
        push=sums.velocity,
        drift=sums.position / np.maximum(width, _SAME_TIME)[:, None],
        before=jax.tree.map(lambda x: np.concatenate([x[:1], x[:-1]]), now),
        now=now,
        renew=renew * 1.0,
        step_noise=np.column_stack([attitude, velocity]),
        reading_noise=np.outer(variance, np.ones(3)),
    )
    return np.where(present & ~driven, values, np.nan), inputs


def _attitude_noise(imu: Imu, rate: Signal, ends: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """The variance gained in each interval: noise, the errors that are not states, and gaps."""
    errors, width = imu.errors, np.diff(ends)
    bias, scale = np.where(_estimated(imu), 0, errors.fixed)[2:4]
    swept = np.maximum.accumulate(np.sum((scale * np.cumsum(turn, axis=0)) ** 2, axis=1))
    variance = errors.rate_noise**2 * rate.spacing * width + np.diff(swept, prepend=0)
    variance += bias.max() ** 2 * np.diff((ends - ends[0]) ** 2)
    variance += _QUADRATURE**2 * np.sum(turn**2, axis=1) + 1e-16 * width
    # Over a gap of length T the vehicle may have turned by its usual spread of rates times T.
    inside = ends[:-1, None] + width[:, None] * np.linspace(0.05, 0.95, 10)
    gap = rate.gap(inside.ravel()).max(axis=1).reshape(inside.shape).mean(axis=1)
    return variance + np.nanvar(imu.rate, axis=0).sum() * gap * width


def _first_belief(flight: Flight, model: EntryModel, time: np.ndarray, samples: Sample) -> Belief:
    """The entry state, and a density known to a factor of e, with a temperature known to 20%.

    The density is that of the first clear deceleration, carried back up at a constant scale height.
    """
    entry, planet, vehicle = flight.entry, flight.planet, flight.vehicle
    if not samples.anchor.any():
        raise InputError(
            "the axial deceleration is never well above the accelerometer's noise and bias. "
            "Check its unit and sign, and the errors under [imu]."
        )
    first = int(np.argmax(samples.anchor > 0))
    radius, speed = np.linalg.norm(entry.position), np.linalg.norm(entry.velocity)
    gravity, elapsed = planet.mu / radius**2, time[first] - time[0]
    climb = entry.position @ entry.velocity / radius
    rise = climb * elapsed + ((speed**2 - climb**2) / radius - gravity) * elapsed**2 / 2
    energy = planet.gas_constant * planet.upper_temperature
    area = vehicle.forces.hypersonic_axial * vehicle.area + samples.drag_area[first]
    density = np.log(2 * samples.anchor[first] * samples.mass[first] / (area * speed**2))
    density += rise * gravity / energy

    rest = model.size - WIND.start
    air = [density, density + np.log(energy)]
    mean = np.r_[entry.attitude, entry.position, entry.velocity, air, np.zeros(rest)]
    order = np.r_[6:9, 0:6]
    motion = entry.covariance[np.ix_(order, order)]
    if not model.has_gyros:
        motion = block_diag((model.lateral * model.scatter**2 + 1e-10) * np.eye(3), motion[3:, 3:])
    return Belief(mean, block_diag(motion, 1 + np.diag([0, 0.2**2]), np.eye(rest)))
