"""A layout's error where the pressures are not those of the model that its estimator has.

Both functions are linear about the true flow: an error ΔCp moves the estimate by K q ΔCp.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from scipy.special import chdtri

from fadsopt.errors import InputError, warn
from fadsopt.physics.geometry.forebody import places
from fadsopt.physics.geometry.layout import Layout
from fadsopt.physics.pressure.model import PressureModel
from fadsopt.placement.case import Case
from fadsopt.placement.evaluation import named, number
from fadsopt.placement.quantities import columns, factors

from .cost import CramerRaoCost
from .faults import LinearEstimate
from .samples import TrajectorySamples

_DRAWS = 2000
_UNLIKE = 0.05  # of the radius: two shields that differ by more are not one shield
_MISFIT_CHANCE = 1e-3


class OtherTruth:
    """Another pressure model, called `name`, at the samples of a case."""

    def __init__(self, case: Case, model: PressureModel, name: str) -> None:
        self.case, self.name, self.forebody = case, name, model.forebody
        ours, theirs = float(case.model.forebody.radius), float(model.forebody.radius)
        if abs(theirs / ours - 1) > _UNLIKE:
            raise InputError(
                f"{name}: its heat shield is {2 * theirs:.4g} m across, and the case's is "
                f"{2 * ours:.4g} m. Give --truth a case with this table and the same [vehicle]."
            )
        tracks = [each.checked(case.source) for each in case.scenarios]
        origins = [f"--truth {name} lacks part of the entry"] * max(len(x.q) for x in tracks)
        scenarios = tuple(
            replace(each, model=model, rows=track, origins=tuple(origins))
            for each, track in zip(case.scenarios, tracks, strict=True)
        )
        self.believed = TrajectorySamples.of(case)
        self.samples = TrajectorySamples.of(replace(case, scenarios=scenarios))
        self.cautions = [
            f"In --truth {name}: {text}" for text in model.cautions(self.samples.conditions.mach)
        ]

    def errors(self, layout: Layout, chosen: np.ndarray) -> dict[str, Any]:
        """The `truth` of an evaluation. The pressures have each port's own errors and no others.

        Raises `InputError` for a port that is off this model's shield.
        """
        samples, ports = self.believed, layout.ports
        cost = CramerRaoCost.of(self.case, self.case.classes_of(layout), samples)
        if (off := ~self.forebody.covers(ports)).any():
            raise InputError(
                f"{self.name}: port {layout.names[off.argmax()]} is off its heat shield."
            )
        readings = cost.readings(ports[None])
        estimate = LinearEstimate.of(readings, samples)
        if not estimate.observed[0]:
            return {
                "model": self.name,
                **dict.fromkeys((*columns("rms", samples.quantities), "score")),
            }
        # Models of one kind are gathered, so the two may have the scenarios in different orders.
        order = np.argsort(self.samples.owners, kind="stable")[
            np.argsort(np.argsort(samples.owners, kind="stable"))
        ]
        errors = jax.tree.map(lambda values: values[:, np.argsort(order)], cost.errors)
        assumed = np.sum(list(samples.own_variances(ports, cost.errors).values()), axis=0)
        actual = np.sum(list(self.samples.own_variances(ports, errors).values()), axis=0)[:, order]
        change = self.samples.pressures(ports)[:, order] - samples.pressures(ports)
        misfit = (change / np.sqrt(assumed) * readings.in_range[0]).T

        gains = estimate.gains[0]
        bias = np.einsum("skp,sp->ks", gains, misfit)
        scatter = np.einsum("skp,ps->ks", gains**2, actual / assumed)
        rms = cost.overall(np.sqrt(bias**2 + scatter))
        left = np.einsum(
            "sp,spq,sq->s", misfit, estimate.inverse[0, :, : len(ports), : len(ports)], misfit
        )
        if far := np.sum(left > chdtri(max(len(ports) - 3, 1), _MISFIT_CHANCE)):
            warn(
                f"At {far} of {len(left)} points of the entry, {self.name} differs from the case's "
                "model by more than the stated errors allow. `airdata` would drop a port there, or "
                "find no solution; the errors on that truth are for a fit that keeps every port."
            )
        return {
            "model": self.name,
            **named(columns("rms", samples.quantities), rms * factors(samples.quantities)),
            "score": number((rms / cost.goals)[chosen].mean()),
        }


def scores_by_draw(
    case: Case, samples: TrajectorySamples, layouts: Sequence[Layout], seed: int
) -> np.ndarray:
    """Each layout's score in draws of the errors that ports share, by layout and draw.

    All the layouts meet the same draws, each of which is one way that the model may be wrong. The
    ports' own errors count by their σ.
    """
    rng = np.random.default_rng(seed)
    ports = places(samples.forebody, np.vstack([each.ports for each in layouts]))
    units = rng.normal(size=(len(ports) + 1, _DRAWS))
    starts, of_shapes, scores = np.cumsum([0, *map(len, layouts)]), None, []
    for layout, start in zip(layouts, starts, strict=False):
        cost = CramerRaoCost.of(case, case.classes_of(layout), samples)
        readings = cost.readings(layout.ports[None])
        estimate = LinearEstimate.of(readings, samples)
        gains, (_, shapes, field) = estimate.gains[0], readings.sensitivities
        if of_shapes is None:
            of_shapes = rng.normal(size=(len(shapes), _DRAWS))
        bias = np.einsum("skp,aps->ska", gains, shapes[:, 0]) @ of_shapes
        if samples.prior:
            pull = samples.outputs @ estimate.inverse[0, :, len(layout) :, -1:]
            bias += pull * np.sqrt(samples.prior) * units[-1]
        lengths = np.broadcast_to(readings.lengths, len(gains))
        for length in np.unique(lengths) if len(field) else ():
            squared = np.sum((ports[:, None] - ports) ** 2, axis=-1)
            sizes, modes = np.linalg.eigh(np.exp(-squared / (2 * length**2)))
            drawn = (modes * np.sqrt(sizes.clip(0)))[start : start + len(layout)] @ units[:-1]
            bias += (gains * (field[0, 0] * (lengths == length)).T[:, None]) @ drawn
        rms = np.sqrt(bias**2 + np.sum(gains**2, axis=-1, keepdims=True))
        scores.append(np.mean(cost.overall(rms.T) / cost.goals, axis=-1))
    return np.array(scores)
