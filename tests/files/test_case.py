"""A case means what its file says: what scenarios inherit, its gas, and the part that is judged."""

import json
import shutil

import numpy as np
import pytest
import tomli_w

import fadsopt
from fadsopt import FadsoptWarning
from fadsopt.files.builtin import table_path
from fadsopt.files.case import read_case
from fadsopt.files.unused import unused_keys
from fadsopt.physics.environment.gas import COLD_HEAT_CAPACITIES, COMPOSITIONS
from fadsopt.placement.coverage import judged_part
from fadsopt.placement.objectives.registry import objective_named
from fadsopt.placement.search.options import SearchOptions
from fadsopt.workers.pool import SERIAL

AIR = {"N2": 0.79, "O2": 0.21}


def track(q=(3e3, 9e3, 4e3), alpha=-16.0, beta=0.0, mach=20.0):
    q, alpha, beta, mach = np.broadcast_arrays(q, alpha, beta, mach)
    time = 10.0 * np.arange(len(q))
    return {"time_s": time, "mach": mach, "q_pa": q, "alpha_deg": alpha, "beta_deg": beta}


@pytest.fixture
def load(tmp_path):
    (tmp_path / "case.toml").write_text("[sensor]\nnoise_pa = 3.0\n")
    return lambda rows=None, **keys: fadsopt.load_case(
        tmp_path, **keys | {"trajectory": {"file": rows or track()} | keys.get("trajectory", {})}
    )


def objective(case):
    return objective_named("crlb")(case, SearchOptions.of("crlb", "q"), SERIAL)


def test_a_scenario_that_restates_the_nominal_case_changes_nothing():
    nominal = fadsopt.load_case("msl")
    entries = [{"table": "msl-real-gas"}, {"errors": {"common_percent": 0.67}}, {"model": "table"}]
    for pressure in entries:
        case = fadsopt.load_case(nominal, scenarios=[{"pressure": pressure}])
        assert case.document["scenarios"][0]["pressure"] == nominal.document["pressure"]
    ours, theirs = (fadsopt.evaluate(each, nominal.baseline) for each in (case, nominal))
    assert ours.objectives == pytest.approx(theirs.objectives)
    assert not any("pressure" in key for key in ours.details["unused_keys"])


def test_a_scenario_inherits_key_by_key_and_follows_a_later_change():
    entries = [{"pressure": {"model": "newtonian", "errors": {"field_percent": 2.0}}}]
    first = fadsopt.load_case("msl", scenarios=entries)
    case = fadsopt.load_case(first, pressure={"errors": {"common_percent": 3.0}})
    for each in (case, read_case(case.source, {}, case.document)):
        shared = each.scenarios[0].shared
        assert (shared.common, shared.field, shared.field_length) == (0.03, 0.02, 0.43)
    unused = [key for key in unused_keys(case, objective(case)) if "pressure" in key]
    assert unused == ["pressure.table", "pressure.errors.field_percent"]
    with pytest.raises(fadsopt.InputError, match=r"scenarios\[1\].pressure.*needs field_length_m"):
        fadsopt.load_case(case, pressure={"errors": None})


def test_to_name_a_table_is_to_use_it():
    entries = [{"pressure": {"table": "msl-real-gas"}}]
    case = fadsopt.load_case("msl", pressure={"model": "newtonian"}, scenarios=entries)
    assert case.scenarios[0].model.name == "msl-real-gas"


def test_another_case_keeps_the_errors_that_it_does_not_replace(tmp_path):
    path = fadsopt.init(tmp_path)
    (tmp_path / "other").mkdir()
    shutil.copy(table_path("msl", tmp_path), tmp_path / "other" / "own.npz")
    other = {"pressure": {"table": "own.npz"}, "trajectory": {"file": "../trajectory.csv"}}

    def scenario(**entry):
        (tmp_path / "other" / "case.toml").write_text(tomli_w.dumps(other))
        entries, plan = [{"case": "other/case.toml", **entry}], {"calibration": {"bias_pa": 9.0}}
        return fadsopt.load_case(path, scenarios=entries, simulation=plan).scenarios[0]

    assert (scenario().shared.common, scenario().transducers["sensor"].bias) == (0.0067, 9)
    changed = scenario(pressure={"errors": {"common_percent": 2.0}})
    assert (changed.shared.common, changed.shared.mach) == (0.02, 0.02)
    assert "own" in changed.model.name
    other["pressure"]["errors"] = {"common_percent": 1.0}
    assert (scenario().shared.common, scenario().shared.mach) == (0.01, 0)
    other["gas"] = {"gamma": 1.4}
    with pytest.warns(FadsoptWarning, match="Give both one gas"):
        scenario()


def test_a_scenario_inherits_the_column_mapping_where_it_has_those_headers(load):
    ours = track(alpha=5.0) | {"signed": np.full(3, -5.0)}
    entries = [
        {"trajectory": ours},
        {"trajectory": track(alpha=-7.0)},
        {"trajectory": ours, "columns": {"alpha_deg": "beta_deg", "beta_deg": "alpha_deg"}},
        {"trajectory": ours, "columns": {"beta_deg": "signed"}},
    ]
    mapping = {"columns": {"alpha_deg": "signed"}}
    case = load(ours, trajectory=mapping, scenarios=entries)
    assert [np.degrees(s.rows.alpha[0]) for s in case.scenarios] == pytest.approx([-5, -7, 0, 5])


def test_a_perturbed_table_is_not_a_wrong_one(load):
    case = load(scenarios=[{}, {"perturb_pressure_percent": 5.0}])
    (said,) = objective(case).cautions()
    assert all(words in said for words in ("scenarios[2]", "--truth", "[pressure.errors]"))
    assert objective(load(scenarios=[{"perturb_trajectory_percent": 5.0}])).cautions() == []


@pytest.mark.parametrize(
    ("composition", "gamma"),
    [
        (AIR, 1.4),
        ({"Air": 1.0}, 1.4),
        ({"Ar": 1.0}, 1.667),
        ({"N2": 0.5, "He": 0.5}, 1.5),
        ({"N2": 0.995, "C2H2": 0.005}, 1.4),
        (COMPOSITIONS["mars"], 1.335),
    ],
)
def test_gamma_follows_a_stated_composition(load, composition, gamma):
    assert fadsopt.load_case(load(), gas={"composition": composition}).gamma == pytest.approx(
        gamma, abs=0.002
    )


def test_the_heat_capacities_are_ceas():
    import cea

    one = np.ones(1)
    for name in COLD_HEAT_CAPACITIES.keys() - {"Air"}:  # whose fit starts at 300 K
        gas = cea.Mixture([name])
        molar = gas.calc_property(cea.FROZEN_CP, one, 220.0, pressure=1.0) * gas.moles_to_weights(
            one
        )
        assert COLD_HEAT_CAPACITIES[name] == pytest.approx(molar[0] / cea.R, abs=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gas": {"gamma": 1.335, "composition": AIR}}, "composition gives 1.400"),
        ({"gas": {"composition": {"C2H4": 1.0}}}, "taken as 1.335"),
        ({"simulation": {"planet": {"molar_mass_gmol": 28.96}}}, "43.5 g/mol"),
    ],
)
def test_a_gamma_that_does_not_fit_the_gas_warns(changes, words):
    with pytest.warns(FadsoptWarning, match=words):
        assert fadsopt.load_case("msl", **changes).gamma == 1.335


def test_a_default_limit_that_drops_most_of_the_flight_warns(load):
    slow = track(q=[140.0, 380, 980])
    with pytest.warns(FadsoptWarning, match="only 33% .* default trajectory.min_q_pa"):
        case = load(slow)
    with pytest.warns(FadsoptWarning, match="only 33%"):
        fadsopt.load_case(case, sensor={"noise_pa": 1.0})
    with pytest.warns(FadsoptWarning, match="scenario 'slow': only 33%"):
        load(scenarios=[{}, {"name": "slow", "trajectory": slow}])
    assert load(slow, trajectory={"min_q_pa": 850.0}).warnings == ()
    assert load(track(q=[0, 0.1, 1, 20, 2e3, 9e3])).warnings == ()  # a long way in from space


def test_the_part_that_is_judged(load):
    rows = track(q=[100.0, 1e3, 5e3, 3e3, 2e3], mach=[25.0, 24, 12, 6, 2])
    part = json.loads(json.dumps(judged_part(load(rows, trajectory={"min_mach": 3.0}))))
    assert (part["share"], part["time_s"], part["mach"]) == (0.6, [10, 30], [6, 24])
    assert part["text"] == (
        "Judged on 60% of the trajectory: 10 to 30 s, Mach 6 to 24, q 1000 to 5000 Pa. Left out: "
        "20% below min_q_pa = 850; 20% below min_mach = 3."
    )
    entries = [{"weight": 3.0, "trajectory": track()}, {"trajectory": rows}]
    part = judged_part(load(scenarios=entries))
    assert part["share"] == pytest.approx((3 + 0.8) / 4)
    assert "nominal case is not one of the scenarios" in part["text"]


def test_a_simulated_entry_is_judged_on_the_same_part_as_its_file():
    case = fadsopt.load_case("msl", trajectory={"min_mach": 2.0})
    filed, flown = judged_part(case), judged_part(case, simulated=True)
    assert flown["time_s"] == pytest.approx(filed["time_s"], abs=1)
    assert flown["share"] == pytest.approx(filed["share"], abs=0.01)


TIME = np.linspace(0, 60, 121)
SWING, YAW = np.sin(0.9 * TIME), np.cos(0.7 * TIME)


@pytest.mark.parametrize(
    ("alpha", "beta"),
    [(9 * SWING - 8, 8 * YAW), (3 * SWING, 3 * YAW), (0 * TIME, 5 * YAW), (10 * SWING, 0 * TIME)],
    ids=["about a trim", "coning", "yaw alone", "pitch alone"],
)
def test_a_total_angle_is_not_taken_for_alpha_in_silence(load, alpha, beta):
    total = np.degrees(np.arccos(np.cos(np.radians(alpha)) * np.cos(np.radians(beta))))
    with pytest.warns(FadsoptWarning, match="'alpha_deg' looks like the total angle"):
        load(track(3e3, total.round(2), beta.round(2)))
    assert load(track(3e3, alpha, beta)).warnings == ()


def test_a_column_named_total_warns(load):
    rows = track() | {"AoA total (deg)": np.full(3, 16.0)}
    with pytest.warns(FadsoptWarning, match="total angle of attack: it is named so"):
        load(rows, trajectory={"columns": {"alpha_deg": "AoA total (deg)"}})


@pytest.mark.parametrize(
    ("alpha", "beta"),
    [
        (16 + 3 * SWING, 2 * YAW),
        (0 * TIME, 0.0),
        (TIME / 6, 0.0),
        (TIME / 6, TIME / 6),
        (5.0, [5.0]),
    ],
)
def test_a_positive_alpha_is_sound(load, alpha, beta):
    assert load(track(3e3, alpha, beta)).warnings == ()
