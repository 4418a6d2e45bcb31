"""Seeded perturbations of a scenario (Dutta Sec. 5.5.2 and 5.5.3)."""

from dataclasses import replace

import numpy as np

from fadsopt.flight.simulation.mission import Mission
from fadsopt.physics.pressure.perturbed import Perturbed

from .case import Case, Scenario
from .trajectory import Trajectory


def _perturbed_rows(rows: Trajectory, rms: float, rng: np.random.Generator) -> Trajectory:
    """Slow changes, of relative size `rms`, to Mach number, q and the flow angles.

    Both angles move by that fraction of the typical total angle, since β is often zero.
    """
    phase = np.pi * (rows.time - rows.time[0]) / max(np.ptp(rows.time), 1e-9)
    shapes = np.stack([np.ones_like(phase), np.cos(phase), np.sin(phase)]) / np.sqrt(2)
    mach, q, alpha, beta = rms * rng.normal(size=(4, 3)) @ shapes
    angle = np.sqrt(np.mean(rows.alpha**2 + rows.beta**2))
    return replace(
        rows,
        mach=rows.mach * np.exp(mach),
        speed=rows.speed * np.exp(mach),
        q=rows.q * np.exp(q),
        alpha=rows.alpha + angle * alpha,
        beta=rows.beta + angle * beta,
    )


def _perturbed_mission(mission: Mission, rms: float, rng: np.random.Generator) -> Mission:
    """A simulated flight's q goes with its mass, and its angle of attack with its trim."""
    heavier, steeper = np.exp(rms * rng.normal(size=2))
    return replace(
        mission,
        mass=mission.mass * heavier,
        steering=replace(mission.steering, trim_alphas=mission.steering.trim_alphas * steeper),
        settings=replace(mission.settings, trim_alpha=mission.settings.trim_alpha * steeper),
    )


def perturbed(
    scenario: Scenario, trajectory_rms: float, pressure_rms: float, seed: tuple[int, ...]
) -> Scenario:
    """Each perturbation draws from its own stream, so none changes another."""
    for_trajectory, for_pressure, for_mission = np.random.default_rng(seed).spawn(3)
    if trajectory_rms and scenario.rows:
        scenario = replace(
            scenario,
            rows=_perturbed_rows(scenario.rows, trajectory_rms, for_trajectory),
            origins=tuple(
                f"{place}, as perturbed in '{scenario.name}'" for place in scenario.origins
            ),
        )
    if trajectory_rms and scenario.mission:
        mission = _perturbed_mission(scenario.mission, trajectory_rms, for_mission)
        scenario = replace(scenario, mission=mission)
    if pressure_rms:
        # The mission keeps the nominal model, since that is all that a filter could know.
        scenario = replace(
            scenario, model=Perturbed.draw(scenario.model, pressure_rms, for_pressure)
        )
    return scenario


def known_perturbation_cautions(case: Case) -> list[str]:
    """For an objective whose estimator is given each scenario's own pressure model."""
    entries = enumerate(case.document["scenarios"], 1)
    if not (numbers := [n for n, entry in entries if entry["perturb_pressure_percent"]]):
        return []
    return [
        f"scenarios[{numbers[0]}].perturb_pressure_percent does not show what a wrong table costs. "
        "The Cramér-Rao objective knows each perturbed table, so it judges other heat shields "
        "whose tables are right, and the score may even improve. State the table's errors under "
        "[pressure.errors], or try a layout on another table with `fadsopt evaluate --truth`."
    ]
