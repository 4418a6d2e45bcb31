"""Narrowing the navigation errors down to those that end at the landing site (Lugo Sec. 4.2).

Only three combinations of the errors move the end point, and only those are updated. Lugo updates
the whole covariance from the flights kept, but a few dozen of them cannot span 24 dimensions or
more, and every direction that they miss collapses for good.
"""

from dataclasses import dataclass, field

import numpy as np
from jaxtyping import Float

from fadsopt.errors import NoSolutionError, warn
from fadsopt.flight.navigation.draws import unit_errors
from fadsopt.flight.navigation.navigator import UNKNOWNS, Navigator
from fadsopt.flight.record import LandingSite
from fadsopt.sensors.streams import stream
from fadsopt.workers.pool import Workers

CONVERGED = 0.985
CHUNK = 256
"""Flights are drawn and flown this many at a time, whoever flies them."""

ROUND = 1024
"""The most flights in each iteration after the first."""

_LEAST_KEPT = 50
_ITERATIONS = 30
_CREDIBLE = 4.5  # sigmas from the navigated end point: further is a 1 in 7000 chance
_WIDENING = 1.4

Units = Float[np.ndarray, "flight unknown"]


@dataclass(frozen=True, eq=False)
class Proposal:
    """Unit errors, except that along the orthonormal `directions` they have this `mean` and a
    covariance of `factor` times its transpose."""

    directions: Float[np.ndarray, "3 unknown"]
    mean: Float[np.ndarray, "3"]
    factor: Float[np.ndarray, "3 3"]

    def shape(self, unit: Units) -> Units:
        along = unit @ self.directions.T
        return unit + (self.mean + along @ self.factor.T - along) @ self.directions

    def log_weights(self, unit: Units) -> np.ndarray:
        """The normal prior's density over this one's, up to a constant."""
        along = unit @ self.directions.T
        drawn = np.linalg.solve(self.factor, (along - self.mean).T).T
        return ((drawn**2).sum(1) - (along**2).sum(1)) / 2


PRIOR = Proposal(np.eye(3, UNKNOWNS), np.zeros(3), np.eye(3))


@dataclass(frozen=True, eq=False)
class Footprint:
    """Dispersed flights: each one's unit errors, and where it ends."""

    unit: Units
    ends: Float[np.ndarray, "flight 3"]

    def __len__(self) -> int:
        return len(self.ends)

    def take(self, which: np.ndarray | slice) -> "Footprint":
        return Footprint(self.unit[which], self.ends[which])

    def directions(self) -> Float[np.ndarray, "3 unknown"]:
        """An orthonormal basis of the errors that move the end point, by regression."""
        unit, ends = self.unit[: 2 * ROUND], self.ends[: 2 * ROUND]
        return np.linalg.qr(np.linalg.lstsq(unit - unit.mean(0), ends - ends.mean(0))[0])[0].T


def _fly(task: tuple[Navigator, Proposal, np.random.Generator, bool]) -> Footprint:
    navigator, proposal, rng, uniform = task
    unit = proposal.shape(unit_errors(rng, (CHUNK, UNKNOWNS), uniform))
    return Footprint(unit, navigator.ends(unit))


@dataclass(frozen=True, eq=False)
class DispersedNavigation:
    """Flies dispersed flights. `history` gains a line for each iteration."""

    navigator: Navigator
    seed: int
    uniform: bool
    workers: Workers
    history: list[dict[str, float]] = field(default_factory=list)

    def fly(self, proposal: Proposal, count: int, label: str) -> Footprint:
        tasks = [
            (self.navigator, proposal, stream(self.seed, label, chunk), self.uniform)
            for chunk in range(-(-count // CHUNK))
        ]
        parts = self.workers.map(_fly, tasks, label)
        unit, ends = (
            np.concatenate([getattr(p, name) for p in parts]) for name in ("unit", "ends")
        )
        return Footprint(unit, ends).take(slice(count))

    def end(self, unit: np.ndarray) -> np.ndarray:
        return self.navigator.ends(np.resize(unit, (CHUNK, UNKNOWNS)))[0]


def _misses(footprint: Footprint, site: LandingSite) -> np.ndarray:
    return np.linalg.norm(footprint.ends - site.position, axis=1)


def _require_credible(first: Footprint, site: LandingSite) -> None:
    covariance = np.cov(first.ends.T) + site.tolerance**2 / 5 * np.eye(3)
    offset = site.position - first.ends.mean(0)
    sigmas = np.sqrt(offset @ np.linalg.solve(covariance, offset))
    nearest = _misses(first, site).min()
    if sigmas > _CREDIBLE and nearest > site.tolerance:
        raise NoSolutionError(
            f"none of {len(first)} flights ends within {site.tolerance:g} m of the landing site: "
            f"the nearest misses by {nearest:.0f} m, and the site is {sigmas:.1f}σ "
            "from where navigation ends. Check the position and time_s in [landing], or raise its "
            "tolerance_m, the entry's sigmas or the errors in [imu]."
        )


def _updated(footprint: Footprint, kept: Footprint, widening: float = 1.0) -> Proposal:
    directions = footprint.directions()
    along = kept.unit @ directions.T
    return Proposal(directions, along.mean(0), widening * np.linalg.cholesky(np.cov(along.T)))


def _weighted(
    navigation: DispersedNavigation,
    site: LandingSite,
    footprint: Footprint,
    kept: Footprint,
    count: int,
) -> Footprint:
    """A fair sample of the flights that end at the site, given a rough one.

    Flights from a wider proposal are weighted by the prior's density over the proposal's, and each
    is then kept with a chance in proportion to its weight, so that all count alike.
    """
    proposal = _updated(footprint, kept, _WIDENING)
    drawn = navigation.fly(proposal, 4 * count, "Importance weights")
    drawn = drawn.take(_misses(drawn, site) <= site.tolerance)
    weights = proposal.log_weights(drawn.unit)
    chance = np.exp(weights - weights.max(initial=-np.inf))
    return drawn.take(stream(navigation.seed, "thinning").random(len(drawn)) < chance)


def narrow(
    navigation: DispersedNavigation, site: LandingSite, first: Footprint, truncate: bool
) -> tuple[Footprint, Footprint | None]:
    """The flights to report, and a fair sample to judge them by if there is one.

    With `truncate` the kept flights set the next proposal until 98.5% end at the site. While too
    few do, the nearest stand in for them. Raises `NoSolutionError` if none can be brought there.
    """
    _require_credible(first, site)
    footprint, count = first, min(len(first), ROUND)
    fair: Footprint | None = None
    for iteration in range(_ITERATIONS):
        misses = _misses(footprint, site)
        kept = footprint.take(misses <= site.tolerance)
        enough = len(kept) >= _LEAST_KEPT
        basis = kept if enough else footprint.take(np.argsort(misses)[:_LEAST_KEPT])
        miss = np.linalg.norm(basis.ends.mean(0) - site.position)
        navigation.history.append(
            {"flights": len(footprint), "kept": len(kept), "miss_m": float(miss)}
        )
        if enough and fair is None and not navigation.uniform:
            fair = _weighted(navigation, site, footprint, kept, count)
        elif enough and iteration == 0:
            fair = kept
        if not truncate and (fair is not None or navigation.uniform):
            if fair is None or len(fair) < _LEAST_KEPT:
                raise NoSolutionError(
                    f"{len(fair or kept)} of {len(first)} flights end at the site: too few. "
                    "Raise --flights or landing.tolerance_m, or use --update truncate."
                )
            return fair, fair
        if len(kept) >= CONVERGED * len(footprint):
            return kept, fair
        # Until flights arrive, a wider proposal keeps the search from stalling short of the site.
        proposal = _updated(footprint, basis, 1.0 if enough else _WIDENING)
        footprint = navigation.fly(proposal, count, f"Iteration {iteration + 1}")
    if not enough:
        raise NoSolutionError(
            f"after {_ITERATIONS} iterations only {len(kept)} of {count} flights end within "
            f"{site.tolerance:g} m of the landing site. Raise landing.tolerance_m, or give tighter "
            "sigmas for the entry attitude."
        )
    warn(
        f"{len(kept) / count:.1%} of the flights end at the landing site after {_ITERATIONS} "
        f"iterations, short of {CONVERGED:.1%}. The result is from those that do."
    )
    return kept, fair
