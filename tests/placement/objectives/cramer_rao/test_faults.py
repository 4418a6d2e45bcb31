"""Fault figures and a second truth, against their formulas in finite differences, and `airdata`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fadsopt
from fadsopt.placement.objectives.cramer_rao.samples import TrajectorySamples
from fadsopt.placement.objectives.cramer_rao.truth import scores_by_draw

MISSED = ("missed_alpha_deg", "missed_beta_deg", "missed_q_percent")
RMS = ("rms_alpha_deg", "rms_beta_deg", "rms_q_percent")
MACH, Q, FLOW = 4.0, 5000.0, {"mach": 4.0, "alpha_deg": -16.0, "beta_deg": 1.0}
RATIO = 2 / (1.335 * MACH**2)
ERRORS = {"common_percent": 0.7, "mach_percent": 3, "field_percent": 0.4, "field_length_m": 0.5}
SPREAD = np.array([[0.2, 0.1], [-0.2, 0.1], [1.1, 0.2], [-1.1, 0.2], [1.2, -1.5], [-1.2, -1.5]])


@pytest.fixture(scope="module")
def point(reference):
    row = {"time_s": [0.0], "q_pa": [Q], **{key: [value] for key, value in FLOW.items()}}
    pressure = {"model": "table", "table": "msl-real-gas", "errors": ERRORS | {"table_scale": 0}}
    sensor = {"noise_pa": 3, "noise_percent": 0.3}
    return fadsopt.load_case(reference, trajectory={"file": row}, pressure=pressure, sensor=sensor)


def linearised(case, ports):
    """p, H in degrees and percent, each port's own variance, and a root of the shared errors."""

    def pressures(alpha=0.0, beta=0.0, q=0.0, mach=0.0):
        at = {"mach": MACH * np.exp(mach), "alpha_deg": -16 + alpha, "beta_deg": 1 + beta}
        cp = fadsopt.sample_cp(case, ports, **at)
        return Q * np.exp(q / 100) * (cp + RATIO * np.exp(-2 * mach))

    *h, by_mach = [
        (pressures(**{name: 1e-4}) - pressures(**{name: -1e-4})) / 2e-4
        for name in ("alpha", "beta", "q", "mach")
    ]
    p = pressures()
    rise, kernel = p - Q * RATIO, np.exp(-np.sum((ports[:, None] - ports) ** 2, -1) / 0.5)
    field = 0.004 * rise[:, None] * np.linalg.cholesky(kernel)
    return p, np.transpose(h), 9 + (0.003 * p) ** 2, np.c_[0.007 * rise, 0.03 * by_mach, field]


def gain(h, own, shared):
    weight = np.linalg.inv(np.diag(own) + shared @ shared.T)
    return np.linalg.solve(h.T @ weight @ h, h.T @ weight), weight


@given(seed=st.integers(0, 10**6), count=st.integers(5, 8))
def test_the_figures_are_baardas(point, seed, count):
    ports = np.random.default_rng(seed).uniform(-1.3, 1.3, (count, 2))
    p, h, own, shared = linearised(point, ports)
    k, weight = gain(h, own, shared)
    s = weight - weight @ h @ k
    bias, alike = 4.13 / np.sqrt(np.diag(s)), s / np.sqrt(np.outer(np.diag(s), np.diag(s)))
    found = fadsopt.evaluate(point, ports).details["faults"]
    assert [found[key] for key in MISSED] == pytest.approx(np.abs(k * bias).max(1), rel=1e-3)
    assert found["confusion"] == pytest.approx(np.abs(alike - np.eye(count)).max(), abs=1e-4)
    sizes = [[x["detectable_bias_pa"], x["detectable_bias_percent"]] for x in found["ports"]]
    assert sizes == pytest.approx(np.c_[bias, 100 * bias / p], rel=1e-3)


def test_three_ports_detect_nothing_and_four_name_nothing(point, cross):
    three, four = (fadsopt.evaluate(point, SPREAD[n:]).details["faults"] for n in (3, 2))
    assert [three[key] for key in MISSED] == [None] * 3
    assert {port["detectable_bias_pa"] for port in three["ports"]} == {None}
    assert None not in [four[key] for key in MISSED]
    assert (three["confusion"], four["confusion"]) == pytest.approx((1, 1))
    sides = [x for x, y in zip(cross.names, cross.ports[:, 0], strict=True) if y]
    ports = fadsopt.evaluate(point, cross).details["faults"]["ports"]
    assert [port["most_like"] for port in ports if port["name"] in sides] == sides[::-1]


def test_a_saturated_port_has_no_fault_to_find(point):
    low = {"name": "low", "ports": 1, "noise_pa": 3, "range_pa": 100.0}
    case = fadsopt.load_case(point, transducers=[low])
    more = fadsopt.Layout(np.vstack([SPREAD, [0, -1]]), transducers=("sensor",) * 6 + ("low",))
    found, without = (fadsopt.evaluate(case, x).details["faults"] for x in (more, SPREAD))
    assert found.pop("ports")[-1]["detectable_bias_pa"] is None
    assert found == pytest.approx({key: without[key] for key in found})


@pytest.mark.filterwarnings("ignore:Tried on these")
def test_with_pressures_alone_the_mach_error_plays_no_part_and_a_fourth_port_is_needed(point):
    alone = fadsopt.load_case(point, requirements={"estimator": "pressures"})
    exact = fadsopt.load_case(alone, pressure={"errors": {"mach_percent": 0}})
    found = fadsopt.evaluate(alone, SPREAD)
    assert found.score == pytest.approx(fadsopt.evaluate(exact, SPREAD).score)
    assert found.score > fadsopt.evaluate(point, SPREAD).score
    assert "pressure.errors.mach_percent" in found.details["unused_keys"]
    assert "a fourth to find p∞" in fadsopt.evaluate(alone, SPREAD[3:]).violations[-1]
    with pytest.raises(fadsopt.InputError, match="p∞ unknown takes 4"):
        fadsopt.optimize(alone, ports=3)


def test_the_error_on_another_truth_is_that_of_airdata(point):
    bent = {"vehicle": {"cone_half_angle_deg": 69.3}}
    case = fadsopt.load_case(point, pressure={"model": "newtonian"})
    truth, rows = fadsopt.load_case(case, **bent), 1000
    p = Q * (fadsopt.sample_cp(truth, SPREAD, **FLOW) + RATIO)
    read = p + np.hypot(3, 0.003 * p) * np.random.default_rng(0).normal(size=(rows, 6))
    columns = {"time_s": np.arange(rows), "mach": np.full(rows, MACH)}
    columns |= {f"p{port}_pa": values for port, values in enumerate(read.T, 1)}
    air = fadsopt.airdata(columns, case=case, layout=SPREAD, aided=True)
    errors = air["alpha_deg"] + 16, air["beta_deg"] - 1, 100 * (air["q_pa"] / Q - 1)
    found, same = (fadsopt.evaluate(case, SPREAD, truth=x).details["truth"] for x in (truth, case))
    actual = np.sqrt(np.nanmean(np.square(errors), axis=1))
    assert [found[key] for key in RMS] == pytest.approx(actual, rel=0.07)
    assert found["score"] == pytest.approx(np.mean(actual / [0.5, 0.5, 2]), rel=0.05)
    assert found["rms_q_percent"] > 1.5 * same["rms_q_percent"]


def test_a_truth_meets_each_scenario_at_its_own_samples(point, tmp_path):
    (tmp_path / "fast.csv").write_text("time_s,mach,q_pa,alpha_deg,beta_deg\n0,15,9000,-10,0\n")
    fast = {"trajectory": str(tmp_path / "fast.csv"), "pressure": {"table": "msl"}}
    scenarios = [{}, fast, {"weight": 2}]

    def rms(these):
        found = fadsopt.evaluate(fadsopt.load_case(point, scenarios=these), SPREAD, truth="msl")
        return np.array([found.details["truth"][key] for key in RMS])

    assert rms(scenarios) == pytest.approx(0.75 * rms([{}]) + 0.25 * rms([fast]))


def test_a_truth_that_cannot_serve_is_refused_and_a_far_one_is_doubted(point):
    with pytest.raises(fadsopt.InputError, match="no such table or case"):
        fadsopt.evaluate(point, SPREAD, truth="missing.npz")
    with pytest.raises(fadsopt.InputError, match=r"5.03 m across.*same \[vehicle\]"):
        fadsopt.evaluate(point, SPREAD, truth="earth-capsule")
    far = fadsopt.load_case(point, pressure={"model": "newtonian"})
    with pytest.warns(fadsopt.FadsoptWarning, match="more than the stated errors allow"):
        fadsopt.evaluate(point, SPREAD, truth=far)


def test_draws_of_the_shared_errors_are_common_to_the_layouts(point, cross):
    layouts = [fadsopt.Layout(SPREAD), cross]
    scores = scores_by_draw(point, TrajectorySamples.of(point), layouts, 0)
    _, h, own, shared = linearised(point, np.vstack([SPREAD, cross.ports]))
    draws, expected = np.random.default_rng(1).normal(size=(shared.shape[1], 20_000)), []
    for rows in (slice(0, 6), slice(6, None)):
        k = gain(h[rows], own[rows], shared[rows])[0]
        rms = np.sqrt((k @ shared[rows] @ draws) ** 2 + (k**2 @ own[rows])[:, None])
        expected.append(np.mean(rms.T / [0.5, 0.5, 2], axis=1))
    assert scores.mean(axis=1) == pytest.approx(np.mean(expected, axis=1), rel=0.03)
    assert np.mean(np.less(*scores)) == pytest.approx(np.mean(np.less(*expected)), abs=0.03)
