"""The flight conditions at which layouts are judged: from a file, or from a simulated entry."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import jax
import numpy as np

from fadsopt.flight.simulation.mission import Mission, Window
from fadsopt.runtime import pytree

if TYPE_CHECKING:
    from fadsopt.flight.simulation.simulator import Truth

_IN_THE_AIR = 0.01  # of the peak q: below it are the approach from space and a parachute's descent


@pytree
class Trajectory:
    """Flight conditions along a trajectory. `speed` is NaN where the file does not give it."""

    time: np.ndarray
    mach: np.ndarray
    q: np.ndarray
    alpha: np.ndarray
    beta: np.ndarray
    speed: np.ndarray

    def spread(self, count: int) -> "Trajectory":
        """`count` rows evenly spread in time, or all of them if they are even and no more.

        Where rows are few and uneven, one that stands for a longer time is repeated.
        """
        steps = np.diff(self.time)
        # A lone long step is a stretch with no rows, such as a skip out of the atmosphere.
        beside = np.maximum(np.r_[0, steps[:-1]], np.r_[steps[1:], 0])[: len(steps)]
        steps = np.where((steps > 10 * beside) & (beside > 0), beside, steps)
        if not steps.any() or steps.max() < 1.5 * steps.min():
            places = np.linspace(0, len(steps), min(count, len(self.time)))
        else:
            elapsed = np.r_[0, np.cumsum(steps)]
            places = np.interp(np.linspace(0, elapsed[-1], count), elapsed, np.arange(len(elapsed)))
        rows = places.round().astype(int)
        return jax.tree.map(lambda column: column[rows], self)

    def thinned(self, count: int) -> "Trajectory":
        """The middle row of each of `count` equal stretches, or all if there are no more."""
        count = min(count, len(self.time))
        rows = ((np.arange(count) + 0.5) * len(self.time) / count).astype(int)
        return jax.tree.map(lambda column: column[rows], self)


def gap_in_words(gap: tuple[float, float]) -> str:
    return "between Mach {:g} and {:g}, where the table has nothing".format(*gap)


@dataclass(frozen=True)
class KeptPart:
    """How much of a flight's time is kept for judging, and what each limit takes of the rest.

    `cuts` has the limits that take anything, in words. `too_thin` is the share below `min_q` of
    the time in the air, which does not grow with how far out in space a file starts.
    """

    times: tuple[float, float]
    share: float
    cuts: Mapping[str, float]
    min_q: float
    too_thin: float

    @classmethod
    def of(
        cls,
        time: np.ndarray,
        mach: np.ndarray,
        q: np.ndarray,
        window: Window,
        lowest_mach: float = 0.0,
    ) -> "KeptPart":
        """`lowest_mach` is the pressure model's, where that too cuts the flight."""
        lasting = np.gradient(time) if np.ptp(time) else np.ones(len(time))
        limits = {
            f"below min_q_pa = {window.min_q:g}": q < window.min_q,
            "at q = 0": q == 0,
            f"below min_mach = {window.min_mach:g}": mach < window.min_mach,
            f"below Mach {lowest_mach:g}, where the table starts": mach < lowest_mach,
            gap_in_words(window.gap): (mach > window.gap[0]) & (mach < window.gap[1]),
        }
        kept, cuts = np.ones(len(time), bool), {}
        for limit, beyond in limits.items():
            if (kept & beyond).any():
                cuts[limit] = float(np.average(kept & beyond, weights=lasting))
            kept &= ~beyond
        wanted = (q >= _IN_THE_AIR * q.max()) & (mach >= max(window.min_mach, lowest_mach))
        too_thin = lasting[wanted & (q < window.min_q)].sum() / (lasting[wanted].sum() or 1.0)
        share = float(np.average(kept, weights=lasting))
        return cls((float(time[0]), float(time[-1])), share, cuts, window.min_q, float(too_thin))

    @classmethod
    def flown(cls, mission: Mission, truth: "Truth") -> "KeptPart":
        """Of a simulated flight, until a parachute opens."""
        last = truth.time[truth.vehicle.at(truth.time)[1] == 0].max(initial=truth.time[0])
        ticks = truth.rows(mission.clock(mission.pressure_rate))
        ticks = ticks[truth.time[ticks] <= last]
        flight = truth.time[ticks], truth.values["mach"][ticks], truth.values["q"][ticks]
        return cls.of(*flight, mission.window, mission.model.envelope.lowest_mach)

    def cautions(self, min_q_stated: bool) -> list[str]:
        """For what is left out though the case did not ask for that."""
        found = [
            f"{share:.0%} of the flight is {limit}, and is left out. No σ holds there. To cover "
            "it, give your own CFD to `fadsopt table generate --imported`."
            for limit, share in self.cuts.items()
            if limit.startswith("between")
        ]
        return found + ([] if min_q_stated else self.default_cautions())

    def default_cautions(self) -> list[str]:
        """For a case that does not state its `min_q`."""
        if self.too_thin <= 0.5:
            return []
        return [
            f"only {self.share:.0%} of the flight is judged, because the rest is below "
            f"{self.min_q:g} Pa, the default trajectory.min_q_pa. The errors are greater there. "
            "Set that key to the least dynamic pressure at which the ports must work."
        ]


@dataclass(frozen=True, eq=False)
class FlownTrajectory:
    """The rows of a nominal flight at which the ports are read, before any parachute opens.

    `outlasted` says that the flight goes on after them, and `segments` how many began by then.
    """

    rows: Trajectory
    kept: KeptPart
    cautions: list[str]
    outlasted: bool
    segments: int

    @classmethod
    def of(cls, mission: Mission, min_q_stated: bool) -> "FlownTrajectory":
        """Raises `InputError` if the ports are never read, or the flight leaves the model."""
        from fadsopt.flight.simulation.cautions import flight_cautions
        from fadsopt.flight.simulation.recording import port_conditions
        from fadsopt.flight.simulation.simulator import fly

        truth = fly(mission)
        values, bare = truth.values, truth.vehicle.at(truth.time)[1] == 0
        last = truth.time[bare].max(initial=-np.inf)
        read = port_conditions(mission, truth, until=last)
        speed = values["airspeed"][truth.rows(read.time)]
        rows = Trajectory(read.time, read.mach, read.q, read.alpha, read.beta, speed)
        cautions = flight_cautions(mission, truth)
        wanted = values["mach"][bare & mission.window.holds(values["q"], values["mach"])].min()
        if wanted < 0.98 * (lowest := mission.model.envelope.lowest_mach):
            cautions.append(
                f"the ports could be read down to Mach {wanted:.2g}, but the table starts at Mach "
                f"{lowest:g}, so layouts are judged only down to there. Set trajectory.min_mach = "
                f"{lowest:g} to accept that, or extend the table."
            )
        kept = KeptPart.flown(mission, truth)
        if not min_q_stated:
            cautions += kept.default_cautions()
        after = read.time[-1] + 1 / mission.pressure_rate
        begun = int(np.sum(truth.vehicle.segments.start <= after))
        return cls(rows, kept, cautions, bool(truth.time[-1] > after), begun)
