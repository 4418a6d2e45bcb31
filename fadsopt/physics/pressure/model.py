"""What every pressure model offers, and the flow angles that they share."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from fadsopt.errors import InputError
from fadsopt.physics.geometry.area import Area
from fadsopt.physics.geometry.forebody import Forebody, Ports, along_surface

Scalar = Any
"""A float or a traced scalar."""


class Envelope(NamedTuple):
    """Where a pressure model is meant to be used, and the Mach numbers that it tabulates.

    `angles` has the least and greatest α, and the least and greatest β. It has nothing between the
    two Mach numbers of its `gap`.
    """

    lowest_mach: float
    total_alphas: tuple[float, float]
    machs: np.ndarray
    angles: Any = ((-np.pi, np.pi), (-np.pi, np.pi))
    gap: tuple[float, float] = (0.0, 0.0)
    highest_mach: float = np.inf

    def in_gap(self, mach: np.ndarray) -> np.ndarray:
        return np.asarray((mach > self.gap[0] + 1e-9) & (mach < self.gap[1] - 1e-9))

    @property
    def angles_in_words(self) -> str:
        ranges = np.degrees([self.total_alphas, *self.angles])
        total, alpha, beta = (f"from {low:z.6g}° to {high:z.6g}°" for low, high in ranges)
        return (
            f"α {alpha} and β {beta}" if ranges[1, 1] < 180 else f"total angles of attack {total}"
        )

    @property
    def alphas(self) -> np.ndarray:
        """The least and greatest α without sideslip. For a round nose, those that are positive."""
        return np.array(self.angles[0] if self.angles[0][1] < np.pi else self.total_alphas)

    def has_angles(self, alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
        values, ranges = (total_alpha(alpha, beta), alpha, beta), (self.total_alphas, *self.angles)
        pairs = zip(values, ranges, strict=True)
        return np.all([(x >= low - 1e-9) & (x <= high + 1e-9) for x, (low, high) in pairs], axis=0)


Flows = Float[np.ndarray, "3 sample"]
"""Mach number, α and β."""
PORT_BATCH = 896
"""How many ports go through a compiled program at once: 128 layouts of seven."""
Derivatives = tuple[
    Float[Any, "port column sample"], Float[Any, "port sample"], Float[Any, "port sample"]
]
"""Cp, its derivatives by α, β and ln M, and its error shapes; then its two `cp_slopes`."""
DerivativesOfPorts = Callable[[Ports], Derivatives]


class PressureModel(Protocol):
    """Cp on a forebody. A model is a pytree, so compiled functions take it as an argument."""

    @property
    def forebody(self) -> Forebody: ...

    @property
    def has_slopes(self) -> bool:
        """False if the model knows one angle of attack only, or one of sideslip."""
        ...

    @property
    def envelope(self) -> Envelope: ...

    @property
    def areas(self) -> tuple[Area, ...]:
        """Where on the forebody it holds. With none, it holds all over."""
        ...

    @property
    def tap_error(self) -> float:
        """The 1σ of each port's own error of Cp, where a case states none. It is no fraction."""
        ...

    @property
    def shape_names(self) -> tuple[str, ...]: ...

    def cp(self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports) -> Float[Array, " port"]:
        """Cp at one flight condition. Traceable, so it cannot raise: call `check` first."""
        ...

    def error_shapes(
        self, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
    ) -> Float[Array, "port shape"]:
        """The change of Cp for 1σ of each of the model's own errors, in `shape_names`' order."""
        ...

    def check(self, mach: np.ndarray, alpha: np.ndarray, beta: np.ndarray) -> None:
        """Raise `OutsideModelError` for the first flight condition that the model lacks."""
        ...

    def cautions(self, mach: np.ndarray) -> list[str]:
        """A sentence for each reason to doubt the model on a flight at these Mach numbers."""
        ...


@runtime_checkable
class Separable(Protocol):
    """A pressure model that can do the flow's part of its work once, for any ports to come."""

    def at_flows(self, flows: Flows) -> DerivativesOfPorts: ...


class OutsideModelError(InputError):
    """A flight condition that a pressure model does not cover; `index` says which."""

    def __init__(self, message: str, index: int = 0) -> None:
        super().__init__(message)
        self.index = index


def flow_direction(alpha: Scalar, beta: Scalar) -> Float[Array, "3"]:
    """The unit air-relative velocity in body axes: α = atan2(w, u) and β = asin(v/V)."""
    return jnp.stack(
        [jnp.cos(alpha) * jnp.cos(beta), jnp.sin(beta), jnp.sin(alpha) * jnp.cos(beta)]
    )


def total_alpha(alpha: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """The angle between the velocity and the axis. For reports and checks, not for tracing."""
    across = np.hypot(np.sin(beta), np.sin(alpha) * np.cos(beta))
    return np.arctan2(across, np.cos(alpha) * np.cos(beta))


def cp_slopes(
    model: PressureModel, mach: Scalar, alpha: Scalar, beta: Scalar, ports: Ports
) -> Float[Array, "2 port"]:
    """The slopes of Cp in the two directions in which a port may be misplaced, in 1/m."""
    ports = jnp.asarray(ports)
    # A port's Cp depends on no other port, so one shift of them all gives every slope.
    shifted = jax.jacfwd(lambda shift: model.cp(mach, alpha, beta, ports + shift[None]))
    return along_surface(model.forebody, ports, shifted(jnp.zeros(2))).T


def by_flow(function: Callable[..., Array], flow: Float[Array, "3"]) -> Float[Array, "row 4"]:
    """A function of (Mach, α, β) at that flow, beside its derivatives by α, β and ln M."""
    slopes, value = jax.jacfwd(lambda at: (function(*at),) * 2, has_aux=True)(flow)
    return jnp.column_stack([value, slopes[:, 1:], slopes[:, 0] * flow[0]])
