"""Ports on a heat shield, as the air-data solver sees them."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from fadsopt.errors import InputError
from fadsopt.physics.geometry.forebody import along_surface
from fadsopt.physics.pressure.model import OutsideModelError, PressureModel
from fadsopt.runtime import in_batches
from fadsopt.sensors.ports import PortErrors
from fadsopt.sensors.shared import SharedUnknowns

from .response import ByPort, RatioFlows, Response, mach_number

_BATCH = 64  # rows of every call: one program serves any record, and a few slow rows cost little
_HYPERSONIC_RATIO = 0.02
SEARCH_STEP = np.radians(3)
_SEARCH_REACH = np.radians(66)


@jax.jit
@partial(jax.vmap, in_axes=(None, None, 0))
def _respond(model: PressureModel, ports: Array, flow: Array) -> tuple[Array, Array]:
    """Cp's derivatives along α, β, Mach number and a shift of all the ports; and Cp itself."""

    def cp(x: Array, shift: Array) -> Array:
        return model.cp(x[2], x[0], x[1], ports + shift[None])

    # The shift is the same in every row, so apart from the flow, the ports are worked on once.
    by_flow, by_shift = (jax.jacfwd(cp, along)(flow, jnp.zeros(2)) for along in (0, 1))
    slopes = jnp.hstack([by_flow, along_surface(model.forebody, ports, by_shift)])
    return slopes, cp(flow, jnp.zeros(2))


@jax.jit
@partial(jax.vmap, in_axes=(None, None, None, 0, 0))
def _effects(
    shared: SharedUnknowns, model: PressureModel, ports: Array, mach: Array, flow: Array
) -> Array:
    return shared.effects(model, mach, flow[0], flow[1], ports)


@dataclass(frozen=True, eq=False)
class ShieldPorts:
    """Ports on a heat shield whose Cp comes from a pressure model."""

    model: PressureModel
    gamma: float
    ports: np.ndarray
    errors: PortErrors

    def __post_init__(self) -> None:
        if not self.model.has_slopes:
            raise InputError(
                "the Cp table has one angle of attack, so it gives no α or β. Import more angles."
            )

    def without_mach_error(self) -> "ShieldPorts":
        """For a fit that looks Cp up at its own p∞/q, whose error is then no error of Cp."""
        shared = replace(self.errors.shared, mach=0 * self.errors.shared.mach)
        return replace(self, errors=replace(self.errors, shared=shared))

    @cached_property
    def shared(self) -> SharedUnknowns:
        return SharedUnknowns.of(self.errors.shared, self.model, self.ports)

    @property
    def ratios(self) -> np.ndarray:
        return 2 / (self.gamma * self.model.envelope.machs**2)

    def response(self, flows: RatioFlows) -> Response:
        mach = mach_number(flows[:, 2], self.gamma)
        rows = np.column_stack([flows[:, :2], mach])
        slopes, cp = in_batches(partial(_respond, self.model, self.ports), _BATCH, rows)
        by_ratio = slopes[..., 2:3] * (-self.gamma * mach**3 / 4)[:, None, None]
        return Response(cp, np.dstack([slopes[..., :2], by_ratio]), slopes[..., 3:])

    def shared_effects(self, flows: RatioFlows) -> np.ndarray:
        if not len(self.shared):
            return np.zeros((len(flows), len(self.ports), 0))
        program = partial(_effects, self.shared, self.model, self.ports)
        return in_batches(program, _BATCH, mach_number(flows[:, 2], self.gamma), flows)

    def variance(self, response: Response, q: np.ndarray, readings: ByPort) -> ByPort:
        fixed = self.errors.cp_variance(response.cp, (response.shifts**2).sum(-1))
        own = self.errors.noise_variance(readings) + self.errors.calibration_variance(readings)
        return own + q[:, None] ** 2 * fixed

    def covers(self, flows: RatioFlows) -> np.ndarray:
        try:
            self.model.check(mach_number(flows[:, 2], self.gamma), flows[:, 0], flows[:, 1])
        except OutsideModelError:
            if len(flows) == 1:
                return np.zeros(1, bool)
            return np.concatenate([self.covers(half) for half in np.array_split(flows, 2)])
        return np.ones(len(flows), bool)

    @property
    def pattern_ratios(self) -> list[float]:
        """p∞/q for the first guesses: one for each side of Mach 1 that the model has."""
        envelope = self.model.envelope
        slow = [] if envelope.lowest_mach else [float(self.ratios[0])]
        return slow + [_HYPERSONIC_RATIO] * bool(envelope.highest_mach > 1)

    @property
    def search_reach(self) -> float:
        return float(min(self.model.envelope.total_alphas[1] + SEARCH_STEP, _SEARCH_REACH))

    @cached_property
    def search_grid(self) -> tuple[RatioFlows, ByPort]:
        envelope = self.model.envelope
        reach = self.search_reach
        angles = np.arange(-reach, reach + SEARCH_STEP / 2, SEARCH_STEP)
        alpha, beta = (grid.ravel() for grid in np.meshgrid(angles, angles))
        kept = np.hypot(alpha, beta) <= reach
        if not envelope.lowest_mach and not envelope.total_alphas[0]:
            kept &= envelope.has_angles(alpha, beta)
        angles = np.column_stack([alpha, beta])[kept]
        flows = np.vstack([np.insert(angles, 2, ratio, axis=1) for ratio in self.pattern_ratios])
        return flows, self.response(flows).cp
