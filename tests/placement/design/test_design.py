"""Decisions, checked with `evaluate` and against every choice of a few sites."""

import json
import re
from itertools import combinations
from unittest.mock import patch

import numpy as np
import pytest

import fadsopt
from fadsopt import progress
from fadsopt.placement.design import choice
from fadsopt.placement.design.estimators import Measured
from fadsopt.placement.design.summary import Summary

MISSED = ("missed_alpha_deg", "missed_beta_deg", "missed_q_percent")
SITES = np.array(
    [[0, 0.1], [0.7, 0.3], [-0.7, 0.3], [1.1, -0.6], [-1.1, -0.6], [0, -1.9], [0.9, -1.7], [0, 1.2]]
)
ON_SITES = {"sites": {"y_m": SITES[:, 0], "z_m": SITES[:, 1]}}


@pytest.fixture(scope="module", autouse=True)
def _one_restart():
    with patch.object(choice, "_RESTARTS", 1):
        yield


def changed(case="msl", **changes):
    """One reading is the estimator, and few samples keep it quick."""
    return fadsopt.load_case(case, **{"simulation": None, "trajectory": {"samples": 4}} | changes)


def goals(alpha, beta, q):
    return {"alpha_deg": alpha, "beta_deg": beta, "q_percent": q}


def passes(case, layout):
    """By `evaluate`."""
    found, asked = fadsopt.evaluate(case, layout), case.document["requirements"]
    faults, most = found.details["faults"], case.document["goals"].values()
    detects = all(
        faults[key] is not None and faults[key] <= asked["most_missed"] * goal
        for key, goal in zip(MISSED, most, strict=True)
    )
    isolates = detects and faults["confusion"] <= asked["most_confusion"]
    return {"goals": found.meets_goals, "detect": detects, "isolate": isolates}


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    """The built-in goals, which one reading cannot meet."""
    out = tmp_path_factory.mktemp("design")
    return fadsopt.design(changed(), last=5, truth="msl-real-gas", out=out), out


def test_what_no_count_can_meet_is_said_and_the_rest_choose(strict):
    chosen, case = strict[0], changed()
    assert chosen.fewest == {"diminishing_returns": 4, "goals": None, "detect": 4, "isolate": 5}
    assert (chosen.ports, chosen.meets_requirements) == (5, False)
    assert passes(case, chosen.layout) == {"goals": False, "detect": True, "isolate": True}
    floors = {each["quantity"]: each["source"] for each in chosen.to_dict()["floors"]}
    assert floors["q"] == "common_percent"
    assert "The floor is set by common_percent (0.67% of Cp)" in chosen.headlines()[-1]
    # The most accurate five cannot name a fault, so no filter on a front of them would do.
    assert chosen.to_dict()["counts"][-1]["confusion"] > 0.9


def test_the_patterns_figures_are_those_of_their_layouts(strict):
    for row in strict[0].to_dict()["patterns"]:
        found = fadsopt.evaluate(changed(), strict[0].patterns[row["name"]], truth="msl-real-gas")
        assert found.feasible and found.score == pytest.approx(row["score"])
        assert found.details["faults"]["confusion"] == pytest.approx(row["confusion"])
        assert found.details["truth"] == pytest.approx(row["truth"])
        assert 0 < row["design_better_percent"] < 100 and not row["does_as_well"]


def test_its_folder_opens_again_and_exports(strict, cli, tmp_path):
    chosen, out = strict
    assert fadsopt.load_result(out).to_dict() == chosen.to_dict()
    assert fadsopt.evaluate(changed(), out / "layout.csv").score == pytest.approx(chosen.score)
    for source in (out, out / "layout.csv"):
        done = cli("export", source, "--out", tmp_path / source.name, "--json")
        assert (done.json["ports"], done.json["meets_goals"]) == (5, False)
        assert "does not meet all the requirements" in done.err
    assert "it has one layout" in cli("export", out, "--ports=6", status=2).err
    page = re.sub("<style>.*</style>", "", (out / "report.html").read_text("utf-8"), flags=re.S)
    order = ["Drill 5 ports", "What it assumes", "as known the Mach", "<td>0.33% of the reading"]
    assert sorted(order, key=page.index) == order


def test_the_first_stored_design_opens(samples, tmp_path):
    stored = json.loads((samples / "design-v1" / "result.json").read_text("utf-8"))
    opened = fadsopt.load_result(samples / "design-v1")
    assert opened.to_dict()["layout"] == [pytest.approx(port) for port in stored["layout"]]
    assert (opened.to_dict() | {"layout": stored["layout"]}).items() <= stored.items()
    assert stored.keys() - opened.to_dict().keys() == {"format", "version", "kind", "run"}
    with pytest.warns(fadsopt.FadsoptWarning, match="misses the goal for α, β and q"):
        assert fadsopt.export(opened, tmp_path)["ports"] == opened.ports


@pytest.mark.parametrize("failure", ["none", "survive", "detect", "isolate"])
def test_among_sites_no_fewer_ports_will_do(failure):
    asked = {"failure": failure, "most_missed": 1.3, "most_confusion": 0.85}
    most = goals(1.5, 1.5, 5) if failure == "survive" else goals(1.15, 1.15, 4)
    case = changed(ports=ON_SITES, goals=most, requirements=asked)
    judged = fadsopt.load_case(case, ports={"survive_failures": int(failure == "survive")})

    def enough(layout):
        found = passes(judged, layout)
        return found["goals"] and found.get(failure, True)

    chosen = fadsopt.design(case)
    assert chosen.meets_requirements and chosen.evaluation.feasible and enough(chosen.layout)
    assert not any(map(enough, map(np.array, combinations(SITES, chosen.ports - 1))))


def test_a_plain_pattern_that_does_as_well_is_named_and_symmetry_wins_a_near_tie(cli, tmp_path):
    case = cli("init", tmp_path / "case", "--json").json["case"]
    text = (tmp_path / "case" / "case.toml").read_text("utf-8").partition("\n[simulation]")[0]
    text = text.replace("samples = 20", "samples = 4").replace("q_percent = 2.0", "q_percent = 4.0")
    text = re.sub(r"(alpha|beta)_deg = 0.5", r"\1_deg = 1.2", text)
    (tmp_path / "case" / "case.toml").write_text(text.replace('"isolate"', '"none"'), "utf-8")
    printed = cli("design", case, "--from=4", "--to=4", "--out", tmp_path / "out").out
    chosen = fadsopt.load_result(tmp_path / "out")
    assert "Drill 4 ports, in a symmetric layout" in printed
    assert "A plain pattern meets the requirements as well: best cross" in printed
    assert len(printed.splitlines()) <= 30
    assert chosen.score < 1.0105 * fadsopt.optimize(case, ports=4, generations=1).score
    assert fadsopt.evaluate(
        fadsopt.load_case(case, ports={"symmetric": True}), chosen.layout
    ).feasible


def test_it_keeps_to_maps_classes_fixed_ports_and_scenarios():
    y, z = (grid.ravel() for grid in np.mgrid[-2.2:2.3:0.4, -2.2:2.3:0.4])
    heat = {"file": {"y_m": y, "z_m": z, "flux": 50 - 20 * z}, "column": "flux", "most": 80}
    case = changed(
        ports={"maps": [heat], "fixed": [[0.3, 0.5]]},
        transducers=[{"name": "fine", "ports": 1, "noise_percent": 0.1, "position_mm": 4}],
        scenarios=[{}, {"perturb_trajectory_percent": 5}],
        goals=goals(1.2, 1.2, 4),
    )
    chosen = fadsopt.design(case, first=6, last=6)
    assert chosen.meets_requirements and all(passes(case, chosen.layout).values())
    assert not any(map(case.violations, [chosen.layout, *chosen.patterns.values()]))
    assert "the fewest of those tried" in chosen.headlines()[0]
    assert "Map 1" in chosen.to_dict()["ruled_out"][0]["text"]


def test_an_interrupted_design_resumes_in_other_processes_and_ends_the_same(tmp_path):
    case, steps = changed(requirements={"failure": "detect"}, ports={"symmetric": True}), []

    def stop(label, done, total):
        if "requirements" in label and done == 2:
            raise KeyboardInterrupt

    with progress.listening(stop), pytest.raises(KeyboardInterrupt):
        fadsopt.design(case, first=4, last=4, out=tmp_path, jobs=2)
    with progress.listening(lambda label, done, total: steps.append((done, total))):
        resumed = fadsopt.design(case, first=4, last=4, out=tmp_path, resume=True)
    assert steps[0][0] == steps[0][1] and steps[1][0] == 2
    whole = fadsopt.design(case, first=4, last=4)
    assert resumed.layout.ports == pytest.approx(whole.layout.ports, abs=1e-6)
    with pytest.raises(fadsopt.InputError, match="port count has changed"):
        fadsopt.design(case, first=4, last=5, out=tmp_path, resume=True)


def test_a_fault_that_no_count_can_detect_has_its_reason():
    chosen = fadsopt.design(
        changed(ports=ON_SITES, requirements={"most_missed": 0.5}), first=4, last=4
    )
    assert not chosen.meets_requirements and chosen.fewest["detect"] is None
    assert re.search("can name a fault: .* most_missed is 0.5. The largest", chosen.headlines()[-1])


def test_the_filter_needs_a_simulation():
    with pytest.raises(fadsopt.InputError, match=r"needs, .* a \[simulation\]"):
        fadsopt.design(changed(requirements={"estimator": "filter"}))


def test_within_two_standard_errors_is_a_tie(strict):
    measured = Measured(np.array([0.79, 0.9, 1.21]), np.full(3, 0.1))
    assert measured.verdicts == ["met", "tie", "missed"]
    record = strict[0].to_dict()
    record["estimators"][0]["verdicts"] = {"alpha": "met", "beta": "met", "q": "tie"}
    assert Summary(record).headlines()[1].endswith("requirements: it ties with the goal for q.")


def test_the_filters_verdict_is_that_of_its_flights():
    changes = {"goals": goals(0.3, 1.0, 2.0), "requirements": {"failure": "none"}}
    case = fadsopt.load_case("msl", residual={"flights": 4, "draws": 4}, **changes)
    chosen = fadsopt.design(case, first=7, last=7)
    record = chosen.to_dict()
    flown, *others = record["estimators"]
    assert [flown["name"], *(row["name"] for row in others)] == ["filter", "aided", "pressures"]
    along = fadsopt.evaluate(case, chosen.layout, objective="residual").details["along_trajectory"]
    rms = np.max([list(row.values())[2:] for row in along], axis=0)
    times, errors = (np.array([*flown[key].values()]) for key in ("times_goal", "standard_errors"))
    assert times == pytest.approx(3 * rms / [0.3, 1.0, 2.0], rel=1e-6)
    # The rms of 4 to 16 independent errors is good to between 18% and 35%.
    assert np.all((errors / times > 0.05) & (errors / times < 0.5))
    assert np.all(np.abs(times - [*record["counts"][0]["times_goal"].values()]) < 3 * errors)
    assert (flown["verdicts"]["beta"], flown["verdicts"]["q"]) == ("met", "tie")
    assert not chosen.meets_requirements and chosen.fewest["goals"] is None
