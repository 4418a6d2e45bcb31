"""Dispersed navigation beside NumPy vectorised over the flights, and the memory of 50,000."""

import resource
import time
import timeit

import numpy as np

import fadsopt
from fadsopt.flight.navigation.navigator import BLOCKS, NOISE, UNKNOWNS, Navigator
from fadsopt.flight.reconstruction.instar.landing import CHUNK

FLIGHTS = 4096


def cross(a, b):
    return np.array(
        [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
    )


def with_numpy(navigator, unit):
    """The same scheme on arrays of (component, flight), which is NumPy's fastest layout for it."""
    planet, steps = navigator.planet, navigator.steps
    position, velocity, scalar, vector = np.split(navigator.start(unit).copy(), [3, 6, 7])
    errors = navigator.errors(unit)[:, 9:].T.reshape(5, 3, -1).copy()
    noise = unit[:, NOISE:].T.reshape(BLOCKS, 2, 3, -1).copy()
    bias, gain = np.vstack(errors[[0, 2]]), 1 / (1 + np.vstack(errors[[1, 3]]))
    read = np.hstack([steps.push, steps.turn])[..., None]
    for k, dt in enumerate(steps.width):
        drawn = (steps.noise[k] @ noise[steps.block[k]]).reshape(6, -1)
        true = (read[k] - bias * dt - drawn) * gain
        push, turn = (x + cross(errors[4], x) for x in (true[:3], true[3:]))
        middle = position + velocity * (dt / 2)
        squared = (middle * middle).sum(0)
        oblate = 1.5 * planet.j2 * planet.radius**2 / squared
        factor = 1 + oblate * (np.array([[1], [1], [3]]) - 5 * middle[2] ** 2 / squared)
        gravity = -planet.mu * dt / (squared * np.sqrt(squared)) * factor * middle
        across = cross(vector, push)
        velocity = velocity + gravity + push + 2 * (scalar * across + cross(vector, across))
        position = middle + velocity * (dt / 2)
        h = (turn * turn).sum(0) / 4
        cosine = 1 - h * (1 / 2 - h * (1 / 24 - h / 720))
        sine = turn * (1 / 2 - h * (1 / 12 - h * (1 / 240 - h / 10080)))
        scalar, vector = (
            scalar * cosine - (vector * sine).sum(0),
            cross(vector, sine) + scalar * sine + cosine * vector,
        )
    return np.linalg.norm(position, axis=0)


def compiled(navigator, unit):
    ends = [navigator.ends(chunk) for chunk in np.split(unit, len(unit) // CHUNK)]
    return np.linalg.norm(np.concatenate(ends), axis=1)


simulation = fadsopt.simulate("msl", dispersed=True)
navigator = Navigator.build(fadsopt.load_flight(simulation), spacing=0.2)
unit = np.random.default_rng(0).normal(size=(FLIGHTS, UNKNOWNS))
apart = np.abs(with_numpy(navigator, unit) - compiled(navigator, unit)).max()
baseline, ours = (
    min(
        timeit.repeat(
            lambda fly=fly: fly(navigator, unit), timer=time.process_time, number=1, repeat=3
        )
    )
    for fly in (with_numpy, compiled)
)
print(f"{FLIGHTS} flights of {len(navigator.steps.width)} steps; radii agree to {apart:.0e} m")
print(f"CPU time: NumPy {baseline:.2f} s, fadsopt {ours:.2f} s")
print(f"dispersed navigation: {baseline / ours:.1f} times faster (target: 3)")

began = time.perf_counter()
fadsopt.reconstruct(simulation, method="instar", flights=50_000)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
seconds = time.perf_counter() - began
print(f"instar, 50,000 flights: {seconds:.0f} s, {peak:.2f} GB (target: under 2)")
