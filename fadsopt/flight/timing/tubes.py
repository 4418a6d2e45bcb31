"""The pressures at the ports, from what transducers read at the far ends of their tubes.

A tube follows lag·ẏ = p − y. So p is the reading plus what the tube holds back, which is found in
whichever of two ways adds less noise: from the sensed force, or from the readings' own slope.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float
from scipy.interpolate import CubicSpline

from .forces import NOISE, SENSITIVITY, ForceHistory

_BIN = 0.1  # s: readings closer than this are averaged before their slope is taken
_SLOPE_NOISE = 2.08  # the variance of a cubic spline's slope, through unit noise at unit spacing


@dataclass(frozen=True, eq=False)
class Tube:
    """One lag, undone at these times. It is linear in the readings, so it serves any port.

    At the rows `by_force`, `held_back` is that part of a pressure for each unknown of `design`.
    The variance of a reading's noise grows by the factor `gain`, and that of ln p by `blur`.
    """

    time: Float[np.ndarray, " row"]
    lag: float
    by_force: Bool[np.ndarray, " row"]
    weight: Float[np.ndarray, " row"]
    design: Float[np.ndarray, "row unknown"]
    held_back: Float[np.ndarray, "row unknown"]
    gain: Float[np.ndarray, " row"]
    blur: Float[np.ndarray, " row"]

    @classmethod
    def of(cls, history: ForceHistory, time: np.ndarray, lag: float) -> "Tube":
        covered, drag = history.covers(time, 3 * lag), history.drag(time, lag)
        design, weight = history.design(time, lag), covered / drag**2
        held_back = history.design(time, 0.0) - design
        relative = held_back / history.drag(time)[:, None]
        fitting = np.sum(relative * np.linalg.solve(_normal(design, weight), relative.T).T, axis=1)
        blur = (SENSITIVITY * history.angle_noise / drag) ** 2
        spacing = np.gradient(time) if len(time) > 1 else np.full(len(time), np.inf)
        sloping = _SLOPE_NOISE * (lag / np.maximum(spacing, _BIN)) ** 2
        sloping *= np.minimum(spacing / _BIN, 1)
        # Readings that are far apart miss the swing, however little noise their slope has.
        by_force = covered & (fitting + blur / NOISE**2 < np.maximum(sloping, 1))
        gain, blur = 1 + np.where(by_force, fitting, sloping), np.where(by_force, blur, 0)
        return cls(time, lag, by_force, weight, design, held_back, gain, blur)

    def undone(self, readings: Float[np.ndarray, "row port"]) -> Float[np.ndarray, "row port"]:
        """The pressures at the ports. A missing reading stays missing."""
        pressures, present = readings.copy(), np.isfinite(readings)
        alike: dict[bytes, list[int]] = {}
        for port, rows in enumerate(present.T):
            alike.setdefault(rows.tobytes(), []).append(port)
        for ports in alike.values():
            rows = present[:, ports[0]]
            read, design, weight = readings[rows][:, ports], self.design[rows], self.weight[rows]
            unknowns = np.linalg.solve(_normal(design, weight), (design.T * weight) @ read)
            held = self.held_back[rows] @ unknowns
            if (sloped := ~self.by_force[rows]).any():
                held[sloped] = self.lag * _slopes(self.time[rows], read)[sloped]
            pressures[np.ix_(rows, ports)] += held
        return pressures


def _normal(design: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return (design.T * weight) @ design + NOISE**2 * np.eye(design.shape[1])


def _slopes(time: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """NaN if the record is too short to have any."""
    starts = np.unique(np.floor((time - time[0]) / _BIN + 1e-6), return_index=True)[1]
    if len(starts) < 2:
        return np.full(readings.shape, np.nan)
    means = np.add.reduceat(np.column_stack([time, readings]), starts)
    means /= np.diff(starts, append=len(time))[:, None]
    return np.asarray(CubicSpline(means[:, 0], means[:, 1:], bc_type="natural")(time, 1))
