"""The gas tables, against closed forms and CEA's own shock solver."""

import pickle
import subprocess
import sys

import cea
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fadsopt.cfd.solver import FreeStream, equilibrium_gas, frozen_gas, perfect_gas
from fadsopt.cfd.solver.gas import equation_of_state
from fadsopt.errors import InputError
from fadsopt.physics.environment.gas import stagnation_cp, with_air_expanded

MARS = {"CO2": 0.953, "N2": 0.027, "Ar": 0.02}
AIR = {"N2": 0.79, "O2": 0.21}
VENUS = {"CO2": 0.965, "N2": 0.035}
TITAN = {"N2": 0.97, "CH4": 0.02, "Ar": 0.01}
GIANT = {"H2": 0.86, "He": 0.14}
PEAK_Q = FreeStream(4254.0, 1.7e-3, 60.0)


def stream_of(composition, speed, pressure, temperature):
    molar_mass = cea.Mixture(list(composition)).moles_to_weights(np.array([*composition.values()]))
    return FreeStream(speed, pressure * molar_mass.sum() / (cea.R * temperature), pressure)


@given(st.floats(1.2, 40), st.floats(1.08, 1.67))
def test_a_perfect_gas_has_the_closed_forms(mach, gamma):
    gas = perfect_gas(mach, gamma)
    assert gas.pitot_cp == pytest.approx(stagnation_cp(mach, gamma), rel=1e-7)
    assert gas.density_ratio == pytest.approx((gamma + 1) / (gamma - 1 + 2 / mach**2), rel=1e-9)
    np.testing.assert_allclose(gas.exponent, gamma)


@pytest.mark.parametrize(
    ("composition", "speed", "frozen"),
    [
        (MARS, 4300.0, False),
        (MARS, 2500.0, True),
        (AIR, 11_000.0, False),
        (AIR, 3000.0, True),
        (VENUS, 10_500.0, False),
        (TITAN, 6000.0, False),
        (GIANT, 25_000.0, False),
    ],
)
def test_the_normal_shock_agrees_with_cea(composition, speed, frozen):
    stream = stream_of(composition, speed, 30.0, 300.0)
    gas = (frozen_gas if frozen else equilibrium_gas)(composition, stream)

    ions = speed > 5000
    reactants = cea.Mixture(list(composition), ions=ions)
    products = cea.Mixture(list(composition), products_from_reactants=True, ions=ions)
    solver = cea.ShockSolver(products, reactants=reactants, ions=ions)
    shock = cea.ShockSolution(solver, reflected=False)
    weights = reactants.moles_to_weights(np.array([*composition.values()]))
    solver.solve(shock, weights, 300.0, 30e-5, u1=speed, reflected=False, incident_frozen=frozen)
    assert shock.converged
    assert gas.mach == pytest.approx(shock.Mach[0], rel=1e-4)
    assert gas.density_ratio == pytest.approx(shock.density[1] / shock.density[0], rel=2e-3)

    # The gas is slow behind the shock, so its exponent barely changes as it comes to rest.
    momentum, exponent = stream.density * speed**2, shock.gamma_s[1]
    pressure = 1e5 * shock.P[1] / momentum
    rest = pressure * (1 + (exponent - 1) / 2 * shock.Mach[1] ** 2) ** (exponent / (exponent - 1))
    assert gas.pitot_cp == pytest.approx(2 * (rest - gas.pressure), rel=3e-4)
    enthalpy = gas.total_enthalpy - 0.5 / gas.density_ratio**2
    assert equation_of_state(gas, np.log(pressure), enthalpy)[1] == pytest.approx(exponent, 3e-3)


@pytest.mark.parametrize("make", [frozen_gas, equilibrium_gas])
def test_cold_argon_is_a_perfect_gas(make):
    gas = make({"Ar": 1.0}, stream_of({"Ar": 1.0}, 1000.0, 10.0, 130.0))
    assert gas.mach == pytest.approx(1000 / np.sqrt(5 / 3 * 208.13 * 130), rel=1e-4)
    assert gas.density_ratio == pytest.approx(perfect_gas(gas.mach, 5 / 3).density_ratio, 1e-4)


@pytest.mark.parametrize("composition", [MARS, TITAN, MARS | {"O2": 0.0013, "CO": 0.0008}])
def test_the_two_chemistries_meet_in_a_slow_cold_stream(composition):
    stream = stream_of(composition, 500.0, 100.0, 130.0)
    reacting, frozen = equilibrium_gas(composition, stream), frozen_gas(composition, stream)
    assert reacting.density_ratio == pytest.approx(frozen.density_ratio, rel=1e-3)


def test_a_frozen_gas_holds_its_specific_heat_beyond_the_fits():
    gas = frozen_gas(AIR, stream_of(AIR, 14_000.0, 10.0, 250.0))
    species = cea.Mixture(list(AIR))
    weights = species.moles_to_weights(np.array([*AIR.values()]))
    capacity = species.calc_property(cea.FROZEN_CP, weights / weights.sum(), 2e4, pressure=1.0)
    gamma = capacity / (capacity - cea.R / weights.sum())
    np.testing.assert_allclose(gas.exponent[-10:-1], gamma, rtol=1e-3)


def test_a_gas_survives_pickling():
    gas = frozen_gas(MARS, PEAK_Q)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(gas)).log_work, gas.log_work)


def test_cea_is_imported_late_says_nothing_and_reads_only_its_own_database(tmp_path):
    for name in ("thermo.lib", "trans.lib"):
        (tmp_path / name).write_text("placeholder")
    program = (
        "import os, sys; from fadsopt.cfd.solver import *; assert 'cea' not in sys.modules; "
        f"os.chdir({str(tmp_path)!r}); print(equilibrium_gas({MARS}, {PEAK_Q}).density_ratio); "
        "assert 'CEA_SKIP_INIT' not in os.environ"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, check=True)
    assert run.stderr == b""
    assert float(run.stdout) == pytest.approx(equilibrium_gas(MARS, PEAK_Q).density_ratio)


def test_air_by_its_gases_is_the_air_of_cea():
    """Half of it is named as Air, and the rest by the same gases."""
    halves = {name: share / 2 for name, share in with_air_expanded({"Air": 1.0}).items()}
    gases = with_air_expanded({"Air": 0.5} | halves)
    stream = stream_of({"Air": 1.0}, 7000.0, 30.0, 300.0)
    assert stream_of(gases, 7000.0, 30.0, 300.0) == pytest.approx(stream, rel=1e-5)
    plain = equilibrium_gas(AIR, stream).density_ratio
    assert equilibrium_gas(gases, stream).density_ratio == pytest.approx(plain, rel=0.01)


@pytest.mark.parametrize(
    ("composition", "stream", "message"),
    [
        ({"co2": 1.0}, PEAK_Q, "no species 'co2'.*CO2"),
        ({"H2O(L)": 1.0}, PEAK_Q, "only neutral gases"),
        ({"N2": 0.9, "InertAir": 0.1}, PEAK_Q, "'InertAir' only as a reactant"),
        ({"RP-1": 1.0}, PEAK_Q, "only as a reactant"),
        ({}, PEAK_Q, "mole fractions"),
        ({"N2": 1.1, "O2": -0.1}, PEAK_Q, "mole fractions"),
        (MARS, FreeStream(100.0, 1.7e-3, 60.0), "supersonic"),
        (MARS, FreeStream(4000.0, np.nan, 60.0), "positive"),
        ({"H2": 0.7, "O2": 0.3}, PEAK_Q, "react even when cold"),
        (AIR, FreeStream(30_000.0, 1e-3, 60.0), "20000 K"),
    ],
)
def test_a_gas_that_cannot_be_made_is_refused(composition, stream, message):
    with pytest.raises(InputError, match=message):
        equilibrium_gas(composition, stream)


@pytest.mark.parametrize(("mach", "gamma"), [(0.8, 1.4), (3.0, 1.0), (np.nan, 1.4)])
def test_an_impossible_perfect_gas_is_refused(mach, gamma):
    with pytest.raises(InputError):
        perfect_gas(mach, gamma)
