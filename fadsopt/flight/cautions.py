"""What a flight did that its models do not describe, whether it was simulated or reconstructed."""

from collections.abc import Mapping

import numpy as np

from fadsopt.physics.environment.rarefaction import RAREFIED
from fadsopt.physics.pressure.model import total_alpha
from fadsopt.sensors.ports import PortErrors

from .estimate import Estimate
from .screening.channels import span

_ENTRY_OVER = 3.0  # a Mach number above that at which parachutes open


def skip_cautions(time: np.ndarray, values: Mapping[str, np.ndarray]) -> list[str]:
    """Whether the flight climbs back through the radius at which it entered."""
    radius = values["radius"]
    above = (radius > radius[0]) & (np.minimum.accumulate(radius) < radius[0] - 1e3)
    if not above.any():
        return []
    row = int(above.argmax())
    return [
        f"the capsule skips out: at {time[row]:.0f} s it climbs back through its entry radius, "
        f"at {values['speed'][row]:.0f} m/s. "
        "If that is not meant, check the entry's flight_path_deg and speed_ms, and the mass."
    ]


def rarefied_port_cautions(time: np.ndarray, knudsen: np.ndarray) -> list[str]:
    """Whether ports were read, at these times, in air too thin for a pressure model."""
    if not (thin := knudsen > RAREFIED).any():
        return []
    return [
        f"the flow is rarefied in {thin.sum()} rows of pressures, {span(time[thin])}: the Knudsen "
        f"number reaches {knudsen[thin].max():.2g}, and the pressure model holds below {RAREFIED}. "
        "The sigmas do not cover that error."
    ]


def lateness_cautions(errors: PortErrors) -> list[str]:
    """Whether rows that are solved one at a time tell of another time than their stamps."""
    if not (np.any(errors.lag) or errors.clock_delay):
        return []
    return [
        "each row is solved alone, so lag_s and delay_s are not undone: it gives the flow of about "
        f"{np.mean(errors.lag) + errors.clock_delay:.3g} s before its time_s, and the sigmas do "
        "not cover that. `fadsopt reconstruct --method airdata` undoes them."
    ]


def estimate_cautions(estimate: Estimate, end: float, sound_speed: float) -> list[str]:
    """Whether a reconstructed flight skips out, tumbles, or has a record that ends at `end` in the
    midst of the entry. Each must hold by 3 sigmas."""
    time, values, sigmas = estimate.time, estimate.values, estimate.sigmas
    least = {name: values[name] - 3 * sigmas[name] for name in ("radius", "speed")}
    found = skip_cautions(
        time, {**values, "radius": np.r_[values["radius"][0], least["radius"][1:]]}
    )
    if not found and time[-1] > end - 1 and least["speed"][-1] > _ENTRY_OVER * sound_speed:
        found.append(
            f"the IMU's record ends at {end:.6g} s and {values['speed'][-1]:.0f} m/s, before the "
            "entry is over. If the flight went on, check that the file is whole."
        )
    angle = total_alpha(values["alpha"], values["beta"])
    if (backwards := angle - 3 * np.hypot(sigmas["alpha"], sigmas["beta"]) > np.pi / 2).any():
        found.append(
            f"the capsule tumbles, or its attitude is lost: the flow comes from behind it "
            f"{span(time[backwards])}, where no force table or pressure model holds. If it did not "
            "tumble, check the entry's attitude and the gyros' unit and axes."
        )
    return found
