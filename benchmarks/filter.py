"""The EKF over a whole entry against FilterPy, and how time and memory grow with the record."""

import resource
import subprocess
import sys
import time

import jax
import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

import fadsopt
from fadsopt.estimation.passes import run_passes
from fadsopt.flight.reconstruction.kalman.problem import filter_for, prepare

RATES = (25, 50, 100, 200)


def best_of(count, work):
    """The least time and the result, after one run that compiles."""
    result, times = work(), []
    for _ in range(count):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times), result


def callbacks(model, together):
    """The model for FilterPy, on the error state, compiled by JAX with its numbers as constants.

    FilterPy's interface asks for a function and its Jacobian apart. `together` goes further, and
    gets all of a step from one compiled call and all of an update from another.
    """
    zero = np.zeros(model.size)

    def transition(mean, inputs):
        moved = model.step(mean, inputs)[0]
        slopes = jax.jacfwd(
            lambda e: model.subtract(model.step(model.add(mean, e), inputs)[0], moved)
        )
        return slopes(zero)

    def sensitivity(mean, inputs):
        return jax.jacfwd(lambda e: model.observe(model.add(mean, e), inputs)[0])(zero)

    parts = (model.add, model.step, transition, model.observe, sensitivity)
    add, step, by_step, observe, by_reading = parts if together else map(jax.jit, parts)

    def predict(mean, correction, inputs):
        mean = add(mean, correction)
        return *step(mean, inputs), by_step(mean, inputs)

    def update(mean, inputs):
        return *observe(mean, inputs), by_reading(mean, inputs)

    return (jax.jit(predict), jax.jit(update)) if together else (predict, update)


def filterpy_runner(problem, together):
    predict, update = callbacks(jax.device_put(problem.model), together)
    zero, rows = np.zeros(problem.model.size), range(len(problem.time))
    inputs = [jax.tree.map(lambda x, k=k: x[k], problem.epochs.inputs) for k in rows]

    def run():
        ekf = ExtendedKalmanFilter(len(zero), len(problem.sensors))
        (mean, ekf.P), ekf.x = problem.start.belief, zero
        for given, readings in zip(inputs, problem.epochs.readings, strict=True):
            mean, noise, transition = predict(mean, ekf.x, given)
            ekf.x, ekf.F, ekf.Q = zero, np.asarray(transition), np.diag(noise)
            ekf.predict()
            if (seen := np.isfinite(readings)).any():
                y, noise, h = (np.asarray(x)[seen] for x in update(mean, given))
                ekf.update(readings[seen], lambda _, h=h: h, lambda _, y=y: y, np.diag(noise))
        return mean, ekf.x, ekf.P

    return run


def against_filterpy():
    flight = fadsopt.load_flight(fadsopt.simulate("msl", dispersed=True))
    problem = prepare(flight)
    model, method = problem.model, filter_for("ekf", flight, problem)
    arguments = (model, method, problem.start, problem.epochs, lambda *_: ())
    ours, passes = best_of(7, lambda: run_passes(*arguments, smooth=False))
    print(f"The EKF takes {ours:.3f} s for {len(problem.time)} epochs of {model.size} states.")
    for label, together in (("FilterPy", False), ("FilterPy with fused callbacks", True)):
        theirs, (mean, correction, covariance) = best_of(3, filterpy_runner(problem, together))
        gap = model.subtract(model.add(mean, correction), passes.last.belief.mean)
        apart = np.abs(gap / np.sqrt(np.diag(covariance))).max()
        print(
            f"{label} takes {theirs:.3f} s: we are {theirs / ours:.1f} times faster (target 10). "
            f"The last states agree to {apart:.1g} σ."
        )


def one_size(rate):
    """The worst case: every sensor at this rate, an epoch at each sample, and the smoother."""
    fast = {"imu": {"rate_hz": rate}, "pressure_rate_hz": rate, "filter": {"step_s": 1 / rate}}
    flight = fadsopt.simulate(fadsopt.load_case("msl", simulation=fast))
    seconds, result = best_of(1, lambda: fadsopt.reconstruct(flight))
    print(
        result.summary()["rows"], seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    )


def growth():
    first = None
    for rate in RATES:
        command = [sys.executable, __file__, str(rate)]
        printed = subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout
        epochs, seconds, memory = map(float, printed.split())
        first = first or seconds / epochs
        ratio = seconds / epochs / first
        print(
            f"{rate:3d} Hz: {epochs:6.0f} epochs in {seconds:5.1f} s, {ratio:.2f} "
            f"times the first's time an epoch (target 1), {memory:.2f} GB (target under 2)"
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        one_size(float(sys.argv[1]))
    else:
        against_filterpy()
        growth()
