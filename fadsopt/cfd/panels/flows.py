"""From potential flow to pressures: compressibility, separation, and the errors that are left."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from scipy.optimize import brentq
from scipy.spatial import KDTree

from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import usable_box
from fadsopt.physics.pressure.model import flow_direction

from .compressible import FullPotential
from .hull import Hull
from .potential import PanelFlow, bridged, doubled, extrapolated, panel_gradients, solve_panels

Angles = Float[np.ndarray, "flow 2"]

PANELS = {"coarse": (40, 24), "medium": (60, 40), "fine": (90, 60)}
"""Along the body and round it. The solution with half as many each way is made too."""
TAP_ERROR = 0.005
"""Of Cp at 1σ. A hole's size and edge are taken to move its reading by up to 1% of q."""
SEPARATED = "where the flow may separate"

_FASTEST = 0.92
_GAIN_ERROR = 0.1  # of what compressibility adds: the coarsest grid's error on a sphere
_AT_THE_POLE = 2  # rings of panels, whose wedges are too crude to use
# The flow may leave the wall once it has lost this share of its greatest speed squared, a little
# short of where a turbulent layer does; or in the lee, where the wall faces away by this angle.
_MOST_RECOVERY, _LEE = 0.4, np.radians(15)


def directions(angles: Angles) -> Float[np.ndarray, "flow 3"]:
    return np.asarray(flow_direction(*angles.T)).T


def isentropic_cp(speed_squared: np.ndarray, mach: float, gamma: float) -> np.ndarray:
    """From the speed over the free stream's."""
    warming = ((gamma - 1) / 2 * mach**2 * (1 - speed_squared)).clip(-0.9)
    return np.asarray(np.expm1(gamma / (gamma - 1) * np.log1p(warming)) / (gamma / 2 * mach**2))


class NoseFlows(NamedTuple):
    """Cp at the `ports` in each flow, and what 1σ of each named error would add to it."""

    ports: Float[np.ndarray, "port 2"]
    cp: Float[np.ndarray, "port flow"]
    errors: dict[str, np.ndarray]


class PanelSolver:
    """For one body and gas. `viscous_length` is the greatest kinematic viscosity over the speed."""

    def __init__(
        self, hull: Hull, panels: tuple[int, int], gamma: float, viscous_length: float
    ) -> None:
        self.hull, self._gamma = hull, gamma
        fine, self._rings = hull.nodes(*panels)
        self._coarse = hull.nodes(panels[0] // 2, panels[1] // 2)[0]
        self._viscous_length, self._field = viscous_length, FullPotential(self._coarse, gamma)
        self._fine, self._rough = solve_panels(fine), solve_panels(self._coarse)
        self._at_rest = extrapolated(self._fine, self._rough, self._rings)

    def _gain(self, mach: float, flows: np.ndarray) -> Float[np.ndarray, "station ray 3 flow"]:
        """What compressibility adds to the velocity on the nose."""
        return doubled(panel_gradients(self._coarse, self._field.gain(mach, flows)), self._rings)

    def critical_mach(self, angles: Angles) -> float:
        """The least at which one of these flows turns sonic on the nose, to two decimals."""
        flows, gamma = directions(angles), self._gamma
        peaks = self._at_rest.speeds_squared(flows)[_AT_THE_POLE:].max(axis=(0, 1))
        flows = flows[np.argsort(peaks)[-2:]]

        def excess(mach: float) -> float:
            squared = self._at_rest.speeds_squared(flows, self._gain(mach, flows))
            return float(mach**2 * ((gamma + 1) * squared[_AT_THE_POLE:].max() - (gamma - 1)) - 2)

        # Without its gain the flow would turn sonic here, and with it that comes sooner.
        top = min(np.sqrt(2 / ((gamma + 1) * peaks.max() - (gamma - 1))), _FASTEST)
        found = top if excess(top) < 0 else brentq(excess, top / 2, top, xtol=2e-3)
        return float(np.floor(100 * found) / 100)

    def attached(self, angles: Angles) -> tuple[Area, ...]:
        """Where none of these flows is likely to have separated, unless that is everywhere."""
        flow, flows = self._at_rest, directions(angles)
        squared = flow.speeds_squared(flows)
        # Along each ray, the flow runs aft from where it is slowest.
        running = np.arange(len(squared))[:, None, None] >= np.maximum(
            squared.argmin(0), _AT_THE_POLE
        )
        fastest = np.maximum.accumulate(squared * running, axis=0)
        recovery = (fastest - squared) / np.maximum(fastest, 1)
        risk = np.maximum(recovery / _MOST_RECOVERY, -flow.normals @ flows.T / np.sin(_LEE))
        risk = np.maximum.accumulate(risk.max(axis=-1), axis=0)
        if self.hull.forebody.revolved:  # which may be flown at any roll
            risk[:] = risk.max(axis=1, keepdims=True)
        if risk.max() < 1:
            return ()
        low, high = usable_box(self.hull.forebody)
        y, z = np.linspace(1.02 * low, 1.02 * high, 161).T
        probes, sizes = np.stack(np.meshgrid(y, z, indexing="ij"), axis=-1), high - low
        apart, near = KDTree(flow.points[..., 1:].reshape(-1, 2) / sizes).query(probes / sizes, 6)
        smooth = np.average(risk.ravel()[near], axis=-1, weights=1 / (apart + 1e-3))
        return (Area.where(SEPARATED, y, z, 1 - smooth),)

    def _thickened(self) -> np.ndarray:
        """By a flat plate's displacement thickness, laminar or turbulent, whichever is more."""
        nodes = self._coarse
        run = np.linalg.norm(np.diff(nodes, axis=0, prepend=nodes[:1]), axis=-1).cumsum(axis=0)
        nu = self._viscous_length
        thickness = np.maximum(1.72 * np.sqrt(nu * run), 0.046 * nu**0.2 * run**0.8)
        normals = self._rough.normals
        normals = np.concatenate([normals[:1], normals[1:] + normals[:-1], normals[-1:]])
        normals = normals + np.roll(normals, 1, axis=1)
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
        # It closes with the body, since the wake is an error of its own.
        closing = np.minimum((1 - run / run[-1]) / 0.2, 1)
        return np.asarray(nodes + normals * (thickness * closing)[..., None])

    def body_errors(self, angles: Angles) -> NoseFlows:
        """Those that hardly depend on the Mach number. Differences need only the coarse panels."""
        flows, rows = directions(angles), slice(1, self._rings // 2)
        other = self.hull.with_other_afterbody().nodes(len(self._coarse) - 1, self._coarse.shape[1])
        base, afterbody, thickened = (
            1 - flow.speeds_squared(flows)[rows].reshape(-1, len(flows))
            for flow in (self._rough, solve_panels(other[0]), solve_panels(self._thickened()))
        )
        # The truth may be anywhere between the two afterbodies, and so is 1/√3 of the way (rms).
        errors = {"afterbody": (afterbody - base) / 3**0.5, "boundary layer": thickened - base}
        return NoseFlows(self._rough.points[rows, :, 1:].reshape(-1, 2), base, errors)

    def at_mach(self, mach: float, angles: Angles) -> NoseFlows:
        flows, best = directions(angles), self._at_rest
        gain, fine = self._gain(mach, flows), self._fine.first(self._rings)

        def cp_of(flow: PanelFlow, share: float) -> np.ndarray:
            velocities = bridged(flow.velocities @ flows.T + share * gain, _AT_THE_POLE)
            squared = np.sum(velocities**2, axis=2)
            return isentropic_cp(squared, mach, self._gamma).reshape(-1, len(flows))

        cp = cp_of(best, 1)
        errors = {"mesh": cp - cp_of(fine, 1), "compressibility": cp_of(best, 1 + _GAIN_ERROR) - cp}
        return NoseFlows(best.points[..., 1:].reshape(-1, 2), cp, errors)
