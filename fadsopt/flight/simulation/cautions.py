"""What a user must know of a simulated flight: how it ended, and where it left its models."""

import numpy as np

from fadsopt.flight.cautions import skip_cautions
from fadsopt.flight.screening.channels import span
from fadsopt.physics.environment.rarefaction import RAREFIED, knudsen_number

from .mission import Mission
from .simulator import Truth

_FELT = 0.05  # of the peak dynamic pressure: below it, an error of the forces hardly matters


def true_knudsen(mission: Mission, truth: Truth) -> np.ndarray:
    values, diameter = truth.values, 2 * mission.model.forebody.radius
    gamma = mission.planet.gamma
    return knudsen_number(values["mach"], values["q"], gamma, diameter, values["airspeed"])


def flight_cautions(mission: Mission, truth: Truth) -> list[str]:
    """Messages for `warn`. A flight that reaches its end altitude within its models has none."""
    time, values = truth.time, truth.values
    found = skip_cautions(time, values)
    height = (values["radius"][-1] - mission.ground_radius) / 1e3
    end = f"at {time[-1]:.0f} s, {height:.1f} km up and at Mach {values['mach'][-1]:.2g}"
    if truth.ending == "tumble":
        found.append(
            f"the capsule tumbles {end}: its swing grows past 90°, so the flight stops there. "
            "Raise simulation.attitude.damping_ratio."
        )
    elif truth.ending == "duration":
        found.append(
            f"the flight is cut short {end}, because simulation.duration_s has run out."
            + " Raise it, or simulation.end_altitude_m." * (not found)
        )
    found += mission.doubts
    felt = (values["q"] > _FELT * values["q"].max()) & (truth.vehicle.at(time)[1] == 0)
    forces = truth.vehicle.forces
    if (wide := felt & ~forces.has_angles(values["alpha"], values["beta"])).any():
        found.append(
            f"the vehicle swings beyond the {forces.angles_in_words} that its forces cover "
            f"{span(time[wide])}, so the forces at the nearest angle are used."
        )
    ends = mission.atmosphere.altitudes[[0, -1]]
    altitude = values["altitude"]
    if (outside := (altitude < ends[0]) | (felt & (altitude > ends[1]))).any():
        found.append(
            f"the atmosphere covers {ends[0] / 1e3:g} to {ends[1] / 1e3:g} km, and is extrapolated "
            f"{span(time[outside])}. Give a simulation.atmosphere.file that covers the flight."
        )
    if (knudsen := true_knudsen(mission, truth)[values["q"].argmax()]) > RAREFIED:
        found.append(
            f"the flow is rarefied even at peak dynamic pressure, with a Knudsen number of "
            f"{knudsen:.2g}. The simulator has continuum forces only, so the drag is too low."
        )
    return found
