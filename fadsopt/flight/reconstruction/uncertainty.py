"""Sigmas of a reconstruction: by linear propagation of its inputs' errors, or over random flights.

A method is a `Stage`, which turns navigated flights and unit errors into values. Each error moves
a whole flight at once, so the correlations from row to row and between quantities are all kept.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fadsopt.flight.estimate import difference
from fadsopt.flight.navigation import tracks
from fadsopt.flight.navigation.draws import Draws, Sizes, unit_errors
from fadsopt.flight.navigation.drift import drift_factors
from fadsopt.flight.navigation.navigator import HISTORIES, NOISE, UNKNOWNS, Navigator
from fadsopt.flight.navigation.tracks import Tracks, Values, follow
from fadsopt.flight.record import Flight
from fadsopt.progress import track
from fadsopt.sensors.streams import stream
from fadsopt.workers.pool import Workers

Rows = dict[str, np.ndarray]
"""Quantities by name, with a value at each epoch."""


class Stage(Protocol):
    @property
    def sizes(self) -> Sizes:
        """Its own sources of error."""
        ...

    def __call__(self, tracks: Tracks, draws: Draws) -> Values:
        """Values at every epoch, NaN where it has none."""
        ...


@dataclass(frozen=True, eq=False)
class NominalFlight:
    """The flight that is navigated from the `unit` errors, with no others."""

    flight: Flight
    navigator: Navigator
    unit: np.ndarray
    states: np.ndarray
    tracks: Tracks

    @classmethod
    def fly(
        cls, flight: Flight, navigator: Navigator, unit: np.ndarray | None = None
    ) -> "NominalFlight":
        draws = Draws.none(tracks.SIZES)
        if unit is not None:
            draws["navigation"][:] = unit
        states = _states(navigator, draws["navigation"])
        return cls(
            flight,
            navigator,
            draws["navigation"],
            states[0],
            follow(flight, navigator, states, draws),
        )

    def values(self, stage: Stage) -> Rows:
        found = {**self.tracks.motion, **stage(self.tracks, Draws.none(stage.sizes))}
        return {name: x[0] for name, x in found.items()}


def _states(navigator: Navigator, unit: np.ndarray) -> np.ndarray:
    return navigator.states(np.resize(unit, (HISTORIES, UNKNOWNS)))[: len(unit)]


def _evaluate(
    flight: Flight,
    navigator: Navigator,
    stage: Stage,
    draws: Draws,
    drift: np.ndarray | None = None,
) -> Values:
    followed = follow(flight, navigator, _states(navigator, draws["navigation"]), draws, drift)
    return {**followed.motion, **stage(followed, draws)}


def linear_sigmas(nominal: NominalFlight, stage: Stage) -> Rows:
    """The rms about the nominal, from central differences in each error (Kutty Sec. 2, 3.1).

    The step is √3 σ, which matches a normal's fourth moment. Second differences count too: about
    α = 0, C_A has no slope but is not certain.
    """
    centre = nominal.values(stage)
    sizes = {**tracks.SIZES, **stage.sizes}
    # The propagated covariance stands for the IMU's noise, which a random flight draws instead.
    moves = np.delete(np.eye(sum(sizes.values())), np.s_[NOISE:UNKNOWNS], axis=0)
    drift = drift_factors(nominal.navigator, nominal.states)
    variances: Rows = {}
    shifts: Rows = {}
    for part in track(np.array_split(moves, -(-2 * len(moves) // HISTORIES)), "Uncertainties"):
        draws = Draws.split(sizes, np.sqrt(3) * np.vstack([part, -part]))
        for name, x in _evaluate(nominal.flight, nominal.navigator, stage, draws, drift).items():
            up, down = np.split(difference(name, x, centre[name]), 2)
            slope, bend = (up - down) / (2 * np.sqrt(3)), (up + down) / 6
            variances[name] = variances.get(name, 0) + (slope**2 + 2 * bend**2).sum(0)
            shifts[name] = shifts.get(name, 0) + bend.sum(0)
    return {name: np.sqrt(variances[name] + shifts[name] ** 2) for name in variances}


@dataclass(frozen=True, eq=False)
class _Chunk:
    flight: Flight
    navigator: Navigator
    stage: Stage
    centre: Rows
    unit: np.ndarray
    rng: np.random.Generator
    uniform: bool
    row: int


def _scatter(chunk: _Chunk) -> tuple[Rows, Rows]:
    sizes = {**tracks.SIZES, **chunk.stage.sizes}
    unit = unit_errors(chunk.rng, (len(chunk.unit), sum(sizes.values())), chunk.uniform)
    unit[:, :UNKNOWNS] = chunk.unit
    values = _evaluate(
        chunk.flight, chunk.navigator, chunk.stage, Draws.split(sizes, unit, chunk.rng)
    )
    squares = {
        name: (difference(name, x, chunk.centre[name]) ** 2).sum(0) for name, x in values.items()
    }
    return squares, {name: x[:, chunk.row].copy() for name, x in values.items()}


def sampled_sigmas(
    nominal: NominalFlight,
    stage: Stage,
    unit: np.ndarray,
    seed: int,
    uniform: bool,
    workers: Workers,
    row: int = 0,
) -> tuple[Rows, Rows]:
    """The rms about the nominal over flights with these navigation errors and random others.

    Also returns each flight's values at the epoch `row`.
    """
    shared = (nominal.flight, nominal.navigator, stage, nominal.values(stage))
    chunks = [
        _Chunk(
            *shared, unit[first : first + HISTORIES], stream(seed, "profiles", first), uniform, row
        )
        for first in range(0, len(unit), HISTORIES)
    ]
    squares, samples = zip(*workers.map(_scatter, chunks, "Profiles"), strict=True)
    return (
        {name: np.sqrt(sum(part[name] for part in squares) / len(unit)) for name in squares[0]},
        {name: np.concatenate([part[name] for part in samples]) for name in samples[0]},
    )
