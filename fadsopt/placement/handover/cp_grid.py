"""Each port's Cp on a grid of Mach number, α and β, fine enough to interpolate linearly."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import product

import jax
import numpy as np
from jaxtyping import Array, Float
from scipy.interpolate import RegularGridInterpolator

from fadsopt.errors import warn
from fadsopt.physics.geometry.forebody import Ports
from fadsopt.physics.pressure.model import OutsideModelError, PressureModel, total_alpha
from fadsopt.runtime import in_batches

from .nominal import NominalFlow

TOLERANCE = 5e-4
"""Of Cp. It is 0.03% of the stagnation value, a tenth of a good transducer's error."""

_MARGIN_DEG, _MACH_MARGIN = 5, 1.1
_STEEPEST_DEG = 89.0  # at 90° no flow meets the shield
_MOST_HALVINGS, _MOST_VALUES = 6, 2_000_000
_BATCH, _PROBES = 1024, 30_000

_Nodes = tuple[np.ndarray, ...]
"""The Mach numbers, and the α and β in degrees, so that the file's round values are exact."""


@dataclass(frozen=True, eq=False)
class CpGrid:
    """`cp` is NaN outside the model. `error` is the largest found between the nodes.

    The model has nothing between the two Mach numbers of its `gap`.
    """

    nodes: _Nodes
    cp: Float[np.ndarray, "mach alpha beta port"]
    error: float
    gap: tuple[float, float]

    def rows(self) -> tuple[Float[np.ndarray, "row 3"], Float[np.ndarray, "row port"]]:
        """The conditions inside the model and their Cp, with β changing fastest."""
        cp = self.cp.reshape(-1, self.cp.shape[-1])
        inside = np.isfinite(cp).all(axis=1)
        return _crossed(self.nodes)[inside], cp[inside]


@jax.jit
def _at_flows(model: PressureModel, ports: Ports, flows: Array) -> Array:
    return jax.vmap(lambda flow: model.cp(flow[0], flow[1], flow[2], ports))(flows)


def _inside(model: PressureModel, alpha_deg: np.ndarray, beta_deg: np.ndarray) -> np.ndarray:
    angles = np.radians(alpha_deg), np.radians(beta_deg)
    facing = np.degrees(total_alpha(*angles)) <= _STEEPEST_DEG + 1e-9
    return np.asarray(model.envelope.has_angles(*angles) & facing)


def _cp(model: PressureModel, ports: Ports, conditions: np.ndarray) -> np.ndarray:
    flows = np.column_stack([conditions[:, 0], np.radians(conditions[:, 1:])])
    cp = in_batches(partial(_at_flows, model, ports), _BATCH, flows)
    inside = _inside(model, *conditions.T[1:]) & ~model.envelope.in_gap(conditions[:, 0])
    return np.where(inside[:, None], cp, np.nan)


def _crossed(nodes: _Nodes) -> np.ndarray:
    return np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, len(nodes))


def _whole_degrees(box: np.ndarray) -> _Nodes:
    return tuple(np.arange(low, high + 1) + 0.0 for low, high in box)


def _angle_nodes(nominal: NominalFlow) -> _Nodes:
    """Round the entry's range, with as much of the margin on each side as the model has."""

    def fits(box: np.ndarray) -> bool:
        return bool(_inside(nominal.model, *_crossed(_whole_degrees(box)).T).all())

    low, high = np.degrees(nominal.ranges[1:]).round(9).T
    box, outward = np.column_stack([np.floor(low), np.ceil(high)]), np.array([-1, 1])
    # The smaller angle widens first, or the larger could reach the edge and leave it no room.
    flown, order = box.copy(), np.argsort(np.abs(box).max(axis=1))
    for _, angle, side in product(range(_MARGIN_DEG), order, (0, 1)):
        wider = box.copy()
        wider[angle, side] += outward[side]
        box = wider if fits(wider) else box
    if fits(box) and np.ptp(box, axis=1).all():
        return _whole_degrees(box)
    most = np.degrees(nominal.model.envelope.total_alphas[1])
    warn(
        f"The pressure model covers {nominal.model.envelope.angles_in_words}, so no "
        "full grid of α and β round the entry fits inside it. port_cp.csv has no rows beyond "
        "those angles, and cannot be interpolated within a step of them."
    )
    reach = math.floor(min(most, _STEEPEST_DEG) + 1e-9)
    return _whole_degrees(np.clip(flown + _MARGIN_DEG * outward, -reach, reach))


def _mach_nodes(nominal: NominalFlow) -> np.ndarray:
    """Round numbers that span the entry, with a margin where the model has one."""
    (slowest, fastest), envelope = nominal.ranges[0], nominal.model.envelope
    low = max(math.floor(10 * slowest / _MACH_MARGIN) / 10, envelope.lowest_mach)
    if slowest < low:
        try:
            alpha, beta = np.clip([envelope.total_alphas[0], 0], *np.transpose(envelope.angles))
            nominal.model.check(np.array([slowest]), np.array([alpha]), np.array([beta]))
            low = math.floor(100 * slowest) / 100 or slowest
        except OutsideModelError:
            warn(
                f"A scenario slows to Mach {slowest:.3g}, but the case's own pressure model, and "
                f"so port_cp.csv, starts at Mach {low:g}."
            )
    top = envelope.machs[-1] if len(envelope.machs) else np.inf
    high = max(min(math.ceil(_MACH_MARGIN * fastest), top), math.ceil(fastest), math.floor(low + 1))
    if fastest < 1 and low < 1:
        limit = min(envelope.highest_mach, envelope.gap[0] or np.inf)
        high = min(math.ceil(100 * _MACH_MARGIN * fastest) / 100, limit)
    between = np.union1d([1.5, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48], envelope.gap)
    nodes = np.r_[low, between[(between > low) & (between < high)], high]
    return nodes[~envelope.in_gap(nodes)]


def _middles(values: np.ndarray) -> np.ndarray:
    return np.round((values[1:] + values[:-1]) / 2, 9)


def _on_grid(model: PressureModel, ports: Ports, nodes: _Nodes) -> np.ndarray:
    return _cp(model, ports, _crossed(nodes)).reshape(*map(len, nodes), -1)


def _finer(model: PressureModel, ports: Ports, nodes: _Nodes, cp: np.ndarray) -> _Nodes:
    """Halve each step across which a straight line errs by over its third of the tolerance."""
    finer = []
    for axis, values in enumerate(nodes):
        middles = _middles(values)
        exact = _on_grid(model, ports, (*nodes[:axis], middles, *nodes[axis + 1 :]))
        ends = np.moveaxis(cp, axis, 0)
        errors = np.abs(np.moveaxis(exact, axis, 0) - (ends[1:] + ends[:-1]) / 2)
        coarse = (errors > TOLERANCE / 3).any(axis=(1, 2, 3))
        if axis:  # the angles keep an even step, which flight software can index directly
            coarse[:] = coarse.any()
        finer.append(np.union1d(values, middles[coarse]))
    return tuple(finer)


def _interpolation_error(
    model: PressureModel, ports: Ports, nodes: _Nodes, cp: np.ndarray
) -> float:
    """The largest at the middles of the cells, their faces and their edges, or at a sample."""
    halves = tuple(np.union1d(values, _middles(values)) for values in nodes)
    if math.prod(map(len, halves)) <= _PROBES:
        probes = _crossed(halves)
    else:
        rng = np.random.default_rng(0)
        probes = np.column_stack([rng.choice(values, _PROBES) for values in halves])
    errors = RegularGridInterpolator(nodes, cp)(probes) - _cp(model, ports, probes)
    return float(np.abs(np.nan_to_num(errors)).max())


def cp_grid(nominal: NominalFlow, ports: Ports) -> CpGrid:
    """Warns if the grid cannot cover the entry, or cannot be made fine enough."""
    model, nodes = nominal.model, (_mach_nodes(nominal), *_angle_nodes(nominal))
    cp = _on_grid(model, ports, nodes)
    for _ in range(_MOST_HALVINGS):
        finer = _finer(model, ports, nodes, cp)
        if len(ports) * math.prod(map(len, finer)) > _MOST_VALUES:
            finer = (finer[0], *nodes[1:])  # the Mach numbers start far coarser than the angles
        if not cp.size < len(ports) * math.prod(map(len, finer)) <= _MOST_VALUES:
            break
        nodes, cp = finer, _on_grid(model, ports, finer)
    error = _interpolation_error(model, ports, nodes, cp)
    if error > TOLERANCE:
        warn(
            f"Linear interpolation in port_cp.csv errs by up to {error:.2g} in Cp, more than the "
            f"usual {TOLERANCE:g}. For a finer grid, call fadsopt.sample_cp."
        )
    return CpGrid(nodes, cp, error, model.envelope.gap)
