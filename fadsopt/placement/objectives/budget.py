"""Where a layout's error comes from, and what would have to shrink for it to meet its goals."""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from jaxtyping import Bool, Float

from fadsopt.placement.evaluation import named
from fadsopt.placement.quantities import ALWAYS, Quantities, columns
from fadsopt.placement.quantities import factors as unit_factors
from fadsopt.sensors.ports import TRANSDUCER_KEYS

NOISE_SOURCE = "noise of the readings"
"""For an objective that does not tell the two noise terms apart."""
_LEAST_FACTOR = 0.01  # an error this much smaller counts as gone
_GROUPS = ("the transducers' errors together", "the pressure model's errors together")


@dataclass(frozen=True, eq=False)
class ErrorModel:
    """Readings = H x + errors, at several samples. The quantities are `outputs` times x.

    `sources` has each source's part of R. `prior` is the information about each unknown
    beforehand, and `prior_source` what the budget calls the lack of more. `kept` says which
    readings there are in each case that is judged.
    """

    slopes: Float[np.ndarray, "sample reading unknown"]
    outputs: Float[np.ndarray, "sample quantity unknown"]
    sources: Mapping[str, Float[np.ndarray, "sample reading reading"]]
    prior: Float[np.ndarray, " unknown"]
    prior_source: str
    kept: Bool[np.ndarray, "loss sample reading"]

    def _solve(self, factors: Mapping[str, float]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For each loss, the best estimator's weights on the readings, and P times the outputs."""
        total = sum(factors.get(name, 1.0) ** 2 * part for name, part in self.sources.items())
        for kept in self.kept[..., None]:
            covariance = np.where(kept & kept.mT, total, np.eye(kept.shape[1]))
            weighted = np.linalg.solve(covariance, kept * self.slopes)
            information = self.slopes.mT @ weighted + np.diag(self.prior)
            spread = np.linalg.solve(information, self.outputs.mT)
            yield weighted @ spread, spread

    def variances(self, factors: Mapping[str, float]) -> Float[np.ndarray, "loss quantity sample"]:
        """With the named sources' σ multiplied by these factors."""
        return np.array(
            [np.einsum("sku,suk->ks", self.outputs, p) for _, p in self._solve(factors)]
        )

    def parts(self) -> dict[str, Float[np.ndarray, "loss quantity sample"]]:
        """Each source's part of those variances."""
        gains, spreads = map(np.array, zip(*self._solve({}), strict=True))
        parts = {
            name: np.einsum("lsrk,lsrk->lks", gains, part @ gains)
            for name, part in self.sources.items()
        }
        return parts | {self.prior_source: np.einsum("lsuk,u->lks", spreads**2, self.prior)}


@dataclass(frozen=True, eq=False)
class Budget:
    """An objective's error model at one layout.

    `models` have the samples, in groups of one size each. `weigh` takes their σ, by loss, quantity
    and sample, and gives the weights whose sum with them is each quantity's overall σ.
    """

    models: Sequence[ErrorModel]
    weigh: Callable[[np.ndarray], np.ndarray]
    quantities: Quantities = ALWAYS

    def _sigmas(self, factors: Mapping[str, float]) -> np.ndarray:
        return np.sqrt(np.concatenate([model.variances(factors) for model in self.models], axis=-1))

    def overall(self, factors: Mapping[str, float]) -> Float[np.ndarray, " quantity"]:
        sigmas = self._sigmas(factors)
        return np.asarray(np.sum(self.weigh(sigmas) * sigmas, axis=(0, 2)))

    def rows(self) -> list[dict[str, Any]]:
        """Each source's σ. The root of their summed squares is the overall σ."""
        sigmas, each = self._sigmas({}), [model.parts() for model in self.models]
        weights, rows = self.weigh(sigmas), []
        overall = np.sum(weights * sigmas, axis=(0, 2))
        for name in dict.fromkeys(name for parts in each for name in parts):
            part = np.concatenate([p.get(name, 0 * next(iter(p.values()))) for p in each], axis=-1)
            if part.any():
                share = np.sum(weights * part / sigmas, axis=(0, 2)).clip(0) / overall
                own = named(
                    columns("sigma", self.quantities),
                    overall * np.sqrt(share) * unit_factors(self.quantities),
                )
                shares = named([each.share for each in self.quantities], 100 * share)
                rows.append({"source": name, **own, **shares})
        return rows

    def remedies(self, excess: np.ndarray, last_resort: str) -> list[dict[str, Any]]:
        """For each quantity whose error is `excess` times what its goal allows, the factor by which
        each source or group alone would have to shrink, where that can be enough.

        `last_resort` says what is left where no transducer would do.
        """
        if not np.any(excess > 1):
            return []
        names = list(dict.fromkeys(k for m in self.models for k, r in m.sources.items() if r.any()))
        transducers = [
            name for name in names if name in (*TRANSDUCER_KEYS, NOISE_SOURCE, "reference_error_pa")
        ]
        model = [name for name in names if name not in (*transducers, "position_mm")]
        groups = {name: [name] for name in names}
        groups |= {k: v for k, v in zip(_GROUPS, (transducers, model), strict=True) if len(v) > 1}
        allowed = self.overall({}) / excess

        @cache
        def left(factor: float, *group: str) -> np.ndarray:
            return self.overall(dict.fromkeys(group, factor)) / allowed

        def remedy(k: int) -> dict[str, Any]:
            factors = {
                label: _greatest(lambda f, group=group: left(f, *group)[k] <= 1)  # type: ignore[misc]
                for label, group in groups.items()
                if left(_LEAST_FACTOR, *group)[k] <= 1
            }
            floor = float(left(_LEAST_FACTOR, *transducers)[k])
            return {
                "quantity": self.quantities[k].name,
                "times_goal": float(excess[k]),
                "with_perfect_transducers": floor,
                "shrink_to": factors,
                "text": _advice(self.quantities[k].symbol, excess[k], floor, factors),
            }

        found = [remedy(k) for k in range(len(excess)) if excess[k] > 1]
        if beyond := [each for each in found if each["with_perfect_transducers"] > 1]:
            beyond[-1]["text"] += f" {last_resort}"
        return found


def _greatest(suffices: Callable[[float], bool]) -> float:
    """The greatest factor that suffices, to a hundredth."""
    return max(bisect_left(range(1, 101), True, key=lambda n: not suffices(n / 100)), 1) / 100


def _advice(symbol: str, excess: float, floor: float, factors: Mapping[str, float]) -> str:
    text = f"The error in {symbol} is {excess:.2f} times what its goal allows."
    if factors:
        best = sorted(factors, key=factors.__getitem__, reverse=True)[:3]
        ways = "; or ".join(f"{name} to {factors[name]:.0%}" for name in best)
        text += f" To meet it, shrink {ways} of the present size."
    else:
        text += f" No one source explains that: all of them would have to fall to {1 / excess:.0%}."
    if floor > 1:
        text += f" Even with perfect transducers it would be {floor:.2f} times."
    return text
