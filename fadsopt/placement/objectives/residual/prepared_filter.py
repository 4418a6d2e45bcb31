"""One simulated flight, made ready so that many layouts can be flown through its filter.

The simulator, the entry model and the EKF are those of `simulate` and `reconstruct`. All that
precedes the first pressure, and all that the other sensors record, is computed once.
"""

from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.estimation.consistency import lost_at
from fadsopt.estimation.filters import Carry, Epochs, Filter, run_filter
from fadsopt.estimation.passes import blocks, run_passes
from fadsopt.flight.reconstruction.kalman.entry_model import EntryModel
from fadsopt.flight.reconstruction.kalman.problem import FilterProblem, filter_for, prepare
from fadsopt.flight.record import Pressures
from fadsopt.flight.simulation.recording import tube_history
from fadsopt.flight.timing.flight import Tubes
from fadsopt.physics.geometry.layout import Layout
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.runtime import SMALL_MATRICES, in_batches, jit_with
from fadsopt.sensors.port_readings import FlightConditions, PortDraws, port_readings, unsaturated
from fadsopt.sensors.ports import PortErrors
from fadsopt.sensors.shared import SharedUnknowns

from .ensemble import SimulatedEntry

_BATCH = 16  # runs in one call
_BLOCK = 16  # epochs in one call
_SAMPLES = 128  # windows of about one length share a compiled program
_FIRST_PORT = 3  # the accelerometers' readings come before the ports'
_Placed = tuple[Array, SharedUnknowns]  # what a `PortMeasurement` takes from the ports' positions


@dataclass(frozen=True, eq=False)
class PreparedFilter:
    """A flight's filter for ports with these `errors`, stopped just before the first pressure.

    `problem` has no pressures yet. `epochs` gives the epoch of each sample of `window`, which ends
    at the last check; `checks` are the samples at which the estimate is judged. The ports read
    `true_model`, which the filter's own may differ from. `history` is what `port_readings` takes of
    the flight, and `tubes` undoes any lag in all that the ports read.
    """

    seed: int
    problem: FilterProblem
    method: Filter
    carry: Carry
    errors: PortErrors
    trim: float
    window: FlightConditions
    epochs: np.ndarray
    checks: np.ndarray
    true_model: PressureModel
    history: tuple[FlightConditions, np.ndarray | None]
    tubes: Tubes | None

    @classmethod
    def of(
        cls, entry: SimulatedEntry, errors: PortErrors, machs: np.ndarray, true_model: PressureModel
    ) -> "PreparedFilter":
        mission, time, count = entry.mission, entry.window.time, len(errors.noise)
        unread, anywhere = np.full((len(time), count), np.nan), Layout(np.zeros((count, 2)))
        tubes, sigma = None, float(errors.delay_sigma.max())
        if errors.lag.any() or sigma:
            tubes = Tubes.of(entry.record, time, errors.lag, sigma)
        timing = tubes.errors if tubes else None
        ports = Pressures(time, unread, anywhere, mission.model, errors, timing)
        # A sensor that first reads after the ports, as the radar does, would only slow each step.
        series = {name: s for name, s in entry.record.series.items() if s.time[0] <= time[-1]}
        flight = replace(entry.record, pressures=ports, series=series)
        problem, checks = prepare(flight), entry.nearest(machs)
        method = filter_for("ekf", flight, problem)
        window = jax.tree.map(lambda column: column[: checks.max() + 1], entry.window)
        epochs = np.searchsorted(problem.time, window.time, side="right") - 1
        carry = problem.start
        if epochs[0]:
            before = jax.tree.map(lambda column: column[: epochs[0]], problem.epochs)
            carry = run_passes(problem.model, method, carry, before, lambda *_: (), False).last
        trim = flight.settings.trim_alpha
        history = tube_history(entry.truth, entry.window if tubes else window, errors, _SAMPLES)
        known = problem, method, carry, errors, trim
        return cls(entry.seed, *known, window, epochs, checks, true_model, history, tubes)

    def residuals(
        self, layouts: np.ndarray, draws: int, lost: np.ndarray
    ) -> Float[np.ndarray, "layout draw check 3"]:
        """The unsmoothed EKF's errors in α, β and relative q; infinite for a run that diverged.

        `lost` gives, for each layout, a port that reads nothing, or −1. Draw d has the port errors
        that `simulate` draws from the seed `self.seed + d`.
        """
        history, rows = self.history
        samples = len(history.time if rows is None else rows)
        sizes = layouts.shape[1], samples, len(self.true_model.shape_names)
        noise = [PortDraws.draw(self.seed + draw, *sizes) for draw in range(draws)]
        model, parts = jax.device_put((self.problem.model, list(blocks(self.span, _BLOCK))))

        def fly(layout: np.ndarray, draw: np.ndarray) -> np.ndarray:
            drawn = jax.tree.map(lambda *parts: np.stack(parts), *(noise[d] for d in draw))
            placed, readings = _read(
                model,
                self.true_model,
                self.history,
                self.trim,
                layouts[layout],
                lost[layout],
                drawn,
            )
            if self.tubes:
                read = np.exp(np.asarray(readings)).swapaxes(0, 1)[: len(self.tubes.errors.shift)]
                pressures = self.tubes.undone(read).swapaxes(0, 1)
                readings = np.log(np.where(pressures > 0, pressures, np.nan))
            return self._filter(model, parts, layouts[layout], placed, np.asarray(readings))

        runs = np.divmod(np.arange(len(layouts) * draws), draws)
        return np.reshape(in_batches(fly, _BATCH, *runs), (len(layouts), draws, -1, 3))

    @property
    def span(self) -> Epochs:
        """The epochs from the first pressure to the last check."""
        rows = slice(self.epochs[0], self.epochs[-1] + 1)
        return jax.tree.map(lambda column: column[rows], self.problem.epochs)

    def _filter(
        self, model: EntryModel, parts: list[Epochs], ports: Any, placed: Any, readings: Any
    ) -> np.ndarray:
        rows, count = self.epochs - self.epochs[0], ports.shape[1]
        pressures = np.full((_BATCH, len(parts) * _BLOCK, count), np.nan)
        pressures[:, rows] = readings[:, : len(rows)]
        carry = jax.tree.map(lambda x: np.broadcast_to(x, (_BATCH, *x.shape)), self.carry)
        kept = []
        for block, part in zip(parts, np.split(pressures, len(parts), axis=1), strict=True):
            carry, seen = _advance(model, self.method, block, carry, ports, placed, part)
            kept.append(seen)
        air, scores = (np.concatenate(pieces, axis=1) for pieces in zip(*kept, strict=True))

        true = np.stack([self.window.alpha, self.window.beta, self.window.q], -1)[self.checks]
        residuals = (air[:, rows[self.checks]] - true) / np.where(np.arange(3) == 2, true, 1)
        gate = float(self.method.gates[_FIRST_PORT])
        for residual, score in zip(residuals, scores[:, : rows[-1] + 1], strict=True):
            groups = score[:, :1], score[:, _FIRST_PORT : _FIRST_PORT + count]
            if not np.isfinite(residual).all() or any(lost_at(z, gate) is not None for z in groups):
                residual[:] = np.inf
        return np.asarray(residuals)


@jax.jit
def _read(
    model: EntryModel,
    true_model: PressureModel,
    history: tuple[FlightConditions, Any],
    trim: float,
    ports: Array,
    lost: Array,
    draws: PortDraws,
) -> tuple[_Placed, Array]:
    """For each run, what the filter knows of its ports' errors, and ln of each reading."""
    known = model.ports
    assert known is not None

    def one(ports: Array, lost: Array, draws: PortDraws) -> tuple[_Placed, Array]:
        read = port_readings(true_model, history[0], ports, known.errors, draws, history[1])
        usable = (read > 0) & unsaturated(read, known.errors) & (jnp.arange(len(ports)) != lost)
        read = jnp.where(usable, read, jnp.nan)
        moved = known.moved(ports, trim)
        return (moved.cp_sigma, moved.shared), jnp.log(read)

    return jax.vmap(one)(ports, lost, draws)


@jit_with(SMALL_MATRICES)
def _advance(
    model: EntryModel,
    method: Filter,
    block: Epochs,
    carry: Carry,
    ports: Array,
    placed: _Placed,
    pressures: Array,
) -> tuple[Carry, tuple[Array, Array]]:
    """The EKF over one block, for each run: α, β and q, and the innovations' scores."""

    def one(carry: Carry, ports: Array, placed: _Placed, pressures: Array) -> Any:
        assert model.ports is not None
        measurement = replace(model.ports, ports=ports, cp_sigma=placed[0], shared=placed[1])
        moved = replace(model, ports=measurement)
        readings = block.readings.at[:, _FIRST_PORT : _FIRST_PORT + len(ports)].set(pressures)
        carry, (means, scores) = run_filter(
            moved,
            method,
            carry,
            block._replace(readings=readings),
            lambda trace: (trace.filtered.mean, trace.innovations.score),
        )
        return carry, (jax.vmap(model.air_data)(means), scores)

    return jax.vmap(one)(carry, ports, placed, pressures)
