"""What a user must know about a case before trusting a result that comes from it."""

from collections.abc import Sequence

import numpy as np

from fadsopt.flight.cautions import rarefied_port_cautions
from fadsopt.physics.environment.rarefaction import THIN, knudsen_number
from fadsopt.physics.geometry.layout import Layout
from fadsopt.physics.pressure.stated_errors import (
    field_cautions,
    field_notes,
    thin_air_cautions,
    thin_air_notes,
)
from fadsopt.sensors.port_readings import FlightConditions

from .case import Case, Scenario
from .trajectory import Trajectory

_SMALL_CP = 0.05  # of the greatest


def independent_errors(case: Case) -> list[str]:
    """A search makes the most of errors that average out between neighbouring ports."""
    bare = [each.name for each in case.scenarios if not each.shared.any_in(each.model)]
    if not bare:
        return []
    which = "The case" if len(bare) == len(case.scenarios) else f"Scenario '{bare[0]}'"
    return [
        f"{which} states no errors that ports share. Independent errors favour clusters of ports, "
        "but a pressure table is wrong in the same way at neighbouring ports, so such a layout can "
        "do far worse than its score. Add [pressure.errors] before you drill; `fadsopt init` "
        "writes an example."
    ]


def vanishing_errors(case: Case, layout: Layout, cp: np.ndarray) -> list[str]:
    """Errors in proportion to Cp draw ports to where it is 0. `cp` is by port and sample."""
    near_zero = np.sqrt(np.mean(cp**2, axis=1)) < _SMALL_CP * np.abs(cp).max()
    bare = near_zero & (case.errors_of(layout).cp_fixed == 0)
    if not bare.any() or not any(each.shared.any_in(each.model) for each in case.scenarios):
        return []
    return [
        f"Cp is near 0 at {', '.join(np.array(layout.names)[bare])}, where errors in proportion to "
        "it vanish but real ones do not, so the σ are too small. State sensor.cp_error, such as "
        "0.02 for Newtonian pressures."
    ]


_Entry = Trajectory | FlightConditions


def _air(case: Case, scenario: Scenario, entry: _Entry) -> tuple[np.ndarray, np.ndarray]:
    """The time and the Knudsen number of each row."""
    diameter, speed = 2 * scenario.model.forebody.radius, getattr(entry, "speed", None)
    return np.asarray(entry.time), knudsen_number(entry.mach, entry.q, case.gamma, diameter, speed)


def model_cautions(case: Case, entries: Sequence[_Entry]) -> list[str]:
    """For each scenario's pressure model, on the part of its entry in which the ports are read."""
    found = []
    for scenario, entry in zip(case.scenarios, entries, strict=True):
        air, shared = _air(case, scenario, entry), scenario.shared
        found += scenario.model.cautions(entry.mach)
        found += field_cautions(scenario.model, shared.field)
        thin = [f"{message} Raise trajectory.min_q_pa." for message in rarefied_port_cautions(*air)]
        thin += thin_air_cautions(*air, shared.common)
        found += [f"In scenario '{scenario.name}', {message}" for message in thin]
    return list(dict.fromkeys(found))


def model_notes(case: Case, entries: Sequence[_Entry]) -> list[str]:
    """Where the stated errors may not hold, though that is no cause for a warning.

    Scenarios mostly begin alike, so only the one with the greatest share of thin air is named.
    """
    found, thin = [], {}
    for scenario, entry in zip(case.scenarios, entries, strict=True):
        air, model, shared = _air(case, scenario, entry), scenario.model, scenario.shared
        if not field_cautions(model, shared.field):
            found += field_notes(model, shared.field)
        if not thin_air_cautions(*air, shared.common):
            for note in thin_air_notes(*air, shared.common):
                thin[f"In scenario '{scenario.name}', {note}"] = np.mean(air[1] > THIN)
    return [*dict.fromkeys(found), *sorted(thin, key=thin.__getitem__, reverse=True)[:1]]


def same_entry(first: _Entry, second: _Entry) -> bool:
    """Whether two entries agree, to 3% and half a degree, in what a layout depends on."""

    def figures(entry: _Entry) -> np.ndarray:
        peak = entry.q.argmax()
        angles = np.degrees([np.median(entry.alpha), np.median(entry.beta)]) / 0.5
        return np.r_[np.log([entry.q[peak], entry.mach[peak], entry.mach.max()]) / 0.03, angles]

    return bool(np.all(np.abs(figures(first) - figures(second)) < 1))
