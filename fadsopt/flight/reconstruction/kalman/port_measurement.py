"""The ports as the filters see them."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Array, Float

from fadsopt.flight.record import Pressures, TimingErrors
from fadsopt.physics.geometry.forebody import Ports
from fadsopt.physics.pressure.model import PressureModel, cp_slopes
from fadsopt.runtime import pytree, quick_jit, static
from fadsopt.sensors.ports import PortErrors
from fadsopt.sensors.shared import SharedUnknowns

# Mach number, α from trim and β, across a usual flight.
_TYPICAL = np.array([[20, 0.03, 0], [20, -0.03, 0], [5, 0, 0.03], [3, 0, -0.03]])
_SLOWNESS = 25.0  # about how many readings in a row share one error


def _plain_cp(condition: Array, model: PressureModel, ports: Ports) -> Array:
    return model.cp(condition[0], condition[1], condition[2], ports)


_cp = jax.custom_jvp(_plain_cp)


def _cp_tangent(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    """The filter has thirty states, but Cp sees three numbers: differentiate by those alone."""
    condition, model, ports = primals
    if not all(isinstance(leaf, SymbolicZero) for leaf in jax.tree.leaves(tangents[1:])):
        dense = jax.tree.map(
            lambda t: jnp.zeros(t.shape) if isinstance(t, SymbolicZero) else t, tangents
        )
        return jax.jvp(_plain_cp, primals, dense)
    slopes, cp = jax.jacfwd(lambda c: (_plain_cp(c, model, ports),) * 2, has_aux=True)(condition)
    return cp, jnp.sum(slopes * tangents[0], axis=-1)


_cp.defjvp(_cp_tangent, symbolic_zeros=True)


@pytree
class PortMeasurement:
    """Each port has a state for the fixed errors that grow with its reading: position, Cp, scale
    and nonlinearity. It has a second for its bias, if the transducers have one. Then comes the
    error in the readings' time, if that is `unsure`, and the states of the `shared` errors.

    `cp_sigma` comes from the function of that name.
    """

    model: PressureModel
    ports: Ports
    errors: PortErrors
    cp_sigma: Float[Array, "2 port"]
    shared: SharedUnknowns
    biased: bool = static()
    unsure: bool = static()

    @classmethod
    def of(cls, record: Pressures, trim_alpha: float) -> "PortMeasurement":
        model, ports, errors = record.model, record.layout.ports, record.errors
        sigma = _compiled_cp_sigma(model, ports, errors, trim_alpha)
        shared = SharedUnknowns.of(errors.shared, model, ports)
        unsure = record.timing is not None and bool(record.timing.shift.any())
        return cls(model, ports, errors, sigma, shared, bool(np.any(errors.bias)), unsure)

    @property
    def size(self) -> int:
        return len(self.ports) * (1 + self.biased) + self.unsure + len(self.shared)

    def moved(self, ports: Ports, trim_alpha: Any) -> "PortMeasurement":
        """The same sensors at other ports. Traceable, so a population can be vmapped."""
        sigma = cp_sigma(self.model, ports, self.errors, trim_alpha)
        shared = self.shared.moved(self.model.forebody, ports)
        return replace(self, ports=ports, cp_sigma=sigma, shared=shared)

    def observe(
        self, states: Array, condition: Array, q: Array, static: Array, timing: TimingErrors | None
    ) -> tuple[Array, Array]:
        """ln p and its variance, at `condition` = (Mach, α, β). In logarithms a reading is linear
        in ln ρ, so the first one may be far from what was expected."""
        count, errors = len(self.ports), self.errors
        # Far outside the model Cp may be anything; the floor keeps the logarithm real.
        rise = jnp.maximum(q * _cp(condition, self.model, self.ports), -0.9 * static)
        pressure = static + rise
        squared = (self.cp_sigma[0] * rise / pressure) ** 2 + errors.scale**2
        squared += (errors.nonlinearity * pressure) ** 2 + (errors.cp_fixed * q / pressure) ** 2
        expected = jnp.log(pressure) + states[:count] * jnp.sqrt(squared + 1e-20)
        if self.biased:
            expected += states[count : 2 * count] * errors.bias / pressure
        if timing and self.unsure:
            expected += states[count * (1 + self.biased)] * timing.shift
        if shared := len(self.shared):
            # These are linear in ln p too. Were their slopes to change with the estimate, the
            # filter would seem to tell q from a factor on every port, and q would creep.
            (mach, alpha, beta), share = jax.lax.stop_gradient((condition, q / pressure))
            effects = self.shared.effects(self.model, mach, alpha, beta, self.ports)
            expected += share * (effects @ states[-shared:])
        # The logarithm of a pressure within a few sigmas of zero is far from normal: discount it.
        noise = errors.noise_variance(pressure) / pressure**2
        if timing:
            noise = noise * timing.gain + timing.blur
        return expected, noise * (1 + (25 * noise) ** 2) + self.cp_sigma[1] ** 2 + 1e-10


def cp_sigma(model: PressureModel, ports: Ports, errors: PortErrors, trim_alpha: Any) -> Array:
    """The position and Cp errors as fractions of Cp: their fixed part, and a white part.

    A misplaced port's error follows the local slope of Cp, which changes through a flight. One
    state cannot follow that, so the change counts as noise, enlarged because it is slow.
    """

    def at(condition: Any) -> tuple[Array, Array]:
        mach, alpha, beta = condition
        cp = jnp.maximum(jnp.abs(model.cp(mach, trim_alpha + alpha, beta, ports)), 0.05)
        return cp, cp_slopes(model, mach, trim_alpha + alpha, beta, ports)

    cp, slopes = jax.vmap(at)(_TYPICAL)
    variance = replace(errors, cp_fixed=0.0).cp_variance(cp, jnp.sum(slopes**2, axis=1))
    fixed = jnp.mean(variance / cp**2, axis=0)
    change = errors.position**2 * jnp.var(slopes / cp[:, None], axis=0).sum(axis=0)
    return jnp.sqrt(jnp.stack([fixed, _SLOWNESS * change]) + 1e-20)


_compiled_cp_sigma = quick_jit(cp_sigma)
