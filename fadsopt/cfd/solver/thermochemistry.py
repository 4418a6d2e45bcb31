"""Frozen and equilibrium gases, from NASA's CEA (Gordon and McBride, NASA RP-1311, 1994).

CEA's curve fits start at 200 K and end at 6,000 or 20,000 K. Below 200 K we hold the composition
and the specific heat at their values there. Between 6,000 and 20,000 K, CEA itself continues a
product species whose fit has ended, with a nearly constant specific heat. For an entry that is only
a reactant, such as Air, it silently returns 0 there.
"""

import math
import os
import warnings
from collections.abc import Mapping
from functools import cache
from importlib import import_module, resources
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from fadsopt.environment import changed_environment
from fadsopt.errors import InputError

from .gas import LOG_PRESSURES, FreeStream, Gas, require_supersonic, tabulate

Composition = Mapping[str, float]
"""Mole fractions by CEA's species name. They are scaled to sum to 1."""

_COLDEST, _HOTTEST = 200.0, 20_000.0  # K
_TEMPERATURES = np.r_[np.geomspace(_COLDEST, 800, 12)[:-1], np.geomspace(800, _HOTTEST, 64)]
_IONS_POSSIBLE, _IONS_NEEDED = 2500.0, 3500.0  # K. CEA fails with ions where there are almost none
_PRESSURES = 13  # at which CEA is called; the table's columns are splined from them
_LATENT_HEAT = 0.05  # the most that a cold gas may release by reacting, over the total enthalpy
_PASCALS_PER_BAR = 1e5


@cache
def _cea() -> ModuleType:
    """CEA with its own database, unless the caller's program has already loaded one.

    Left to itself it prefers any thermo.lib in the current folder, and a bad one kills the process.
    """
    with changed_environment():
        os.environ["CEA_SKIP_INIT"] = "1"
        # Imported by name, as a type checker cannot parse the stubs that it ships.
        cea = import_module("cea")
    cea.set_log_level(cea.LOG_NONE)
    if not cea.is_initialized():
        cea.init(str(resources.files(cea) / "data"))
    return cea


class _Mixture(NamedTuple):
    """The free stream's gas, with its gas constant, and its c_p and CEA's enthalpy at 200 K."""

    names: list[str]
    mass_fractions: np.ndarray
    constant: float
    cold_heat_capacity: float
    cold_enthalpy: float


def _mixture(composition: Composition) -> _Mixture:
    cea = _cea()
    fractions = np.array(list(composition.values()), float)
    if not (np.isfinite(fractions).all() and (fractions >= 0).all() and fractions.sum() > 0):
        raise InputError(
            "a composition needs mole fractions that are not negative and not all zero, such as "
            "CO2 = 0.96 and N2 = 0.04."
        )
    for name in composition:
        try:
            cea.Mixture([name])
        except RuntimeError:
            raise InputError(
                f"NASA's CEA knows no species {name!r}. Write its formula as CEA does, with the "
                "same capitals: CO2, N2, O2, Ar, CH4, H2 or He, for example."
            ) from None
        if name.endswith((")", "+", "-")):
            raise InputError(f"{name!r} is condensed or charged. List only neutral gases.")
        if not cea.Mixture([name]).calc_property(cea.FROZEN_CP, np.ones(1), _HOTTEST, pressure=1.0):
            raise InputError(
                f"NASA's CEA has {name!r} only as a reactant, with no data for a shock layer's "
                "temperatures. List the gases that it is made of, such as N2, O2 and Ar."
            )
    names = [name for name in composition if composition[name] > 0]
    species = cea.Mixture(names)
    masses = species.moles_to_weights(fractions[fractions > 0] / fractions.sum())
    weights = masses / masses.sum()
    return _Mixture(
        names,
        weights,
        cea.R / masses.sum(),
        species.calc_property(cea.FROZEN_CP, weights, _COLDEST, pressure=1.0),
        species.calc_property(cea.ENTHALPY, weights, _COLDEST),
    )


def _frozen_curve(mixture: _Mixture, temperatures: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """h from 0 K, and c_p, in SI. Beyond either end of the fits c_p is held."""
    cea = _cea()
    species, weights = cea.Mixture(mixture.names), mixture.mass_fractions
    fitted = np.clip(temperatures, _COLDEST, _HOTTEST)
    enthalpy = np.array([species.calc_property(cea.ENTHALPY, weights, t) for t in fitted])
    capacity = np.array(
        [species.calc_property(cea.FROZEN_CP, weights, t, pressure=1.0) for t in fitted]
    )
    datum = mixture.cold_enthalpy - mixture.cold_heat_capacity * _COLDEST
    return enthalpy - datum + capacity * (temperatures - fitted), capacity


def _free_stream(mixture: _Mixture, stream: FreeStream) -> tuple[float, float, float]:
    """The Mach number, p / ρV² and h / V²."""
    if not all(0 < value < math.inf for value in stream):
        raise InputError(f"{stream} needs a positive speed, density and pressure, in SI units.")
    work = stream.pressure / stream.density
    (enthalpy,), (capacity,) = _frozen_curve(mixture, np.array([work / mixture.constant]))
    mach = stream.speed / math.sqrt(work * capacity / (capacity - mixture.constant))
    require_supersonic(mach)
    return mach, work / stream.speed**2, enthalpy / stream.speed**2


def _log_work(enthalpy: np.ndarray, work: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """ln(p / ρh) at the `wanted` enthalpies, from samples of h and p / ρ. The ends are held."""
    spline = CubicSpline(np.log(enthalpy), np.log(work / enthalpy))
    return np.asarray(spline(np.log(np.clip(wanted, enthalpy[0], enthalpy[-1]))))


def frozen_gas(composition: Composition, stream: FreeStream) -> Gas:
    """A thermally perfect gas: it vibrates as it heats, and never reacts.

    Its specific heat is held below 200 K and above 20,000 K. Raises `InputError` for an unknown
    species or a free stream that is not supersonic.
    """
    mixture = _mixture(composition)

    def log_work(enthalpies: np.ndarray) -> np.ndarray:
        wanted = enthalpies * stream.speed**2
        # c_p is above the gas constant, so this last temperature is hot enough.
        hottest = max(wanted[-1] / mixture.constant, 2 * _COLDEST)
        temperatures = np.geomspace(_COLDEST, hottest, 200)
        enthalpy, _ = _frozen_curve(mixture, temperatures)
        column = _log_work(enthalpy, mixture.constant * temperatures, wanted)
        return np.repeat(column[:, None], len(LOG_PRESSURES), axis=1)

    return tabulate(*_free_stream(mixture, stream), log_work)


class _Equilibrium:
    """CEA's equilibrium among every gaseous species of the mixture's elements."""

    def __init__(self, mixture: _Mixture) -> None:
        self._cea, self._weights = _cea(), mixture.mass_fractions
        self._neutral = self._solver(mixture.names, ions=False)
        self._ionised = self._solver(mixture.names, ions=True)
        # At 200 K the pressure does not matter, so any that converges will do.
        tries = [self.state(_COLDEST, pressure) for pressure in (1e5, 1e3, 1e1)]
        self.cold = next((state for state in tries if not math.isnan(state[0])), tries[0])

    def _solver(self, names: list[str], *, ions: bool) -> Any:
        cea = self._cea
        # CEA crashes the process unless both mixtures agree with the solver about ions.
        reactants = cea.Mixture(names, ions=ions)
        products = cea.Mixture(names, products_from_reactants=True, ions=ions)
        gases = cea.EqSolver(products, reactants=reactants, ions=ions).num_gas  # listed first
        products = cea.Mixture(products.species_names[:gases], ions=ions)
        return cea.EqSolver(products, reactants=reactants, ions=ions)

    def state(self, temperature: float, pressure: float) -> tuple[float, float]:
        """CEA's enthalpy and p / ρ in J/kg, or NaN if it does not converge."""
        solvers = [self._ionised] * (temperature > _IONS_POSSIBLE)
        solvers += [self._neutral] * (temperature < _IONS_NEEDED)
        for solver in solvers:
            solution = self._cea.EqSolution(solver)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*CEA_NOT_CONVERGED", RuntimeWarning)
                bars = pressure / _PASCALS_PER_BAR
                solver.solve(solution, self._cea.TP, temperature, bars, self._weights)
            if solution.converged:
                return 1e3 * solution.enthalpy, pressure / solution.density
        return math.nan, math.nan

    def isobar(self, pressure: float, rise: float) -> tuple[np.ndarray, np.ndarray]:
        """States from 200 K until the enthalpy has risen by `rise`, or to 20,000 K.

        CEA fails at a few cold states, which the spline bridges. Three in a row are an error.
        """
        states = [self.cold]
        for temperature in _TEMPERATURES[1:].tolist():
            states.append(self.state(temperature, pressure))
            if math.isnan(states[0][0]) or np.isnan(states[-3:]).all():
                raise InputError(
                    f"NASA's CEA finds no equilibrium for this composition near {temperature:.0f} "
                    f"K and {pressure:.3g} Pa. Leave out trace species, or use a frozen gas."
                )
            if len(states) > 4 and states[-2][0] - states[0][0] > rise:
                break
        enthalpy, work = np.array([s for s in states if not math.isnan(s[0])]).T
        return enthalpy, work


def equilibrium_gas(composition: Composition, stream: FreeStream) -> Gas:
    """A gas in chemical equilibrium, with singly charged ions and without soot or droplets.

    Traces that would react even when cold, such as the CO and O2 of Mars, are taken as having
    reacted, and their heat is left out. Raises `InputError` if that heat is not small, if the
    gas would pass 20,000 K, for an unknown species, or for a free stream that is not supersonic.
    """
    mixture = _mixture(composition)
    mach, pressure, enthalpy = _free_stream(mixture, stream)
    chemistry, momentum = _Equilibrium(mixture), stream.density * stream.speed**2
    total = (enthalpy + 0.5) * stream.speed**2
    cold = mixture.cold_heat_capacity * _COLDEST

    if abs(chemistry.cold[0] - mixture.cold_enthalpy) > _LATENT_HEAT * total:
        raise InputError(
            "this composition would react even when cold, so its free stream is not in "
            "equilibrium. Use a frozen gas, or state the composition after the reaction."
        )
    if chemistry.state(_HOTTEST, momentum)[0] - mixture.cold_enthalpy + cold < total:
        raise InputError(
            f"at {stream.speed:.0f} m/s this gas would pass {_HOTTEST:.0f} K, where NASA's CEA "
            "has no data. Use a lower speed, or a perfect gas."
        )

    def log_work(enthalpies: np.ndarray) -> np.ndarray:
        wanted = enthalpies * stream.speed**2
        logs = np.linspace(LOG_PRESSURES[0], LOG_PRESSURES[-1], _PRESSURES)
        isobars = (chemistry.isobar(momentum * math.exp(log), wanted[-1]) for log in logs)
        columns = [_log_work(h - h[0] + cold, work, wanted) for h, work in isobars]
        return np.asarray(CubicSpline(logs, columns)(LOG_PRESSURES).T)

    return tabulate(mach, pressure, enthalpy, log_work)
