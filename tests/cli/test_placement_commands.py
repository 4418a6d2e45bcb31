import csv
import hashlib
import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

import fadsopt
from fadsopt.placement.objectives import registry
from fadsopt.placement.search.options import SEARCHES
from fadsopt.placement.search.patterns import PATTERNS
from fadsopt.ranges import CHOICES

QUICK = ("--generations=2", "--population=16")


@pytest.fixture
def case(samples, tmp_path):
    return shutil.copytree(samples / "crlb-reference", tmp_path / "case") / "case.toml"


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_help_loads_no_numerics():
    script = (
        "import sys; from fadsopt.cli.main import main; main(['optimize', '--help']);"
        "sys.exit(bool({'jax', 'numpy', 'matplotlib'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0
    assert "--ports" in done.stdout


def test_every_exported_name_exists():
    assert all(callable(getattr(fadsopt, name)) for name in fadsopt.__all__)


def test_from_init_to_a_drawing(cli, tmp_path):
    case, out = tmp_path / "mine" / "case.toml", tmp_path / "out"
    cli("init", case.parent)
    run = cli("optimize", case, "--out", out, "--json", *QUICK)
    assert run.err == ""
    found, front = run.json, rows(out / "front.csv")
    assert found["lower_bound"] < found["score"] < found["baseline"]["score"]
    assert min(float(row["score"]) for row in front) == pytest.approx(found["score"])
    again = cli("evaluate", case, "--layout", out / "layout.csv", "--json").json
    assert (again["score"], again["feasible"]) == (found["score"], True)

    for port in rows(out / "layout.csv"):
        y, z, x, radius, clock, cone = (float(port[key]) for key in list(port)[1:7])
        assert (y, z) == pytest.approx(
            radius * np.array([np.sin(np.radians(clock)), np.cos(np.radians(clock))])
        )
        assert cone == pytest.approx(min(np.degrees(np.arcsin(min(radius / 1.125, 1))), 20))
        assert x <= 0
    record = json.loads((out / "result.json").read_text())["run"]
    trajectory = case.parent / "trajectory.csv"
    assert (
        record["input_sha256"][str(trajectory)]
        == hashlib.sha256(trajectory.read_bytes()).hexdigest()
    )
    assert (record["case"]["goals"]["q_percent"], record["seed"]) == (2, 0)
    assert imread(out / "layout.png").std() > 0.1

    shutil.rmtree(case.parent)
    assert fadsopt.load_result(out).to_dict() == found
    cli("plot", out, "--out", tmp_path / "a.svg")
    assert "<svg" in (tmp_path / "a_front.svg").read_text()
    cli("plot", out / "layout.csv", "--out", tmp_path / "b.pdf")
    assert (tmp_path / "b.pdf").read_bytes().startswith(b"%PDF")


def test_the_flown_trajectory_needs_no_editing(reference_data):
    flown = reference_data / "msl" / "flight_conditions.csv"
    result = fadsopt.optimize(fadsopt.load_case(trajectory={"file": str(flown)}), generations=2)
    assert result.lower_bound < result.score < 1.15 * result.lower_bound
    assert result.score == pytest.approx(fadsopt.evaluate("msl", result.layout).score, rel=0.1)


def test_ports_prints_a_table_and_stores_every_count(cli, case, tmp_path):
    printed = cli("ports", case, "--from=2", "--to=4", "--out", tmp_path / "out", *QUICK).out
    assert printed.startswith("The fewest that meet the goals at 3σ: 3 ports")
    assert "1/√N trend" in printed
    assert "Raise --to" in printed
    stored = fadsopt.load_result(tmp_path / "out")
    assert [row["ports"] for row in stored.counts] == [2, 3, 4]
    assert len(rows(tmp_path / "out" / "layout_4.csv")) == len(stored.optima[4].layout) == 4
    assert float(rows(tmp_path / "out" / "ports.csv")[2]["score"]) == stored.optima[4].score


def test_evaluate_opens_with_the_verdict_and_prints_long_tables_on_request(cli, case):
    flags = (case, "--layout", case.parent / "layout.csv")
    short, long = cli("evaluate", *flags).out, cli("evaluate", *flags, "--details").out
    assert short.startswith("layout.csv meets all three goals at 3σ, but read the warning.")
    assert short.splitlines()[1].startswith("Warning: The case states no errors that ports share")
    for words in ("0.0133", "Feasible", "worst port to lose is P7", "takes as known", "--details"):
        assert words in " ".join(short.split())
    for words in ("If one port is lost", "Along the trajectory", "noise_pa"):
        assert words in long
        assert words not in short


def test_a_met_goal_is_never_printed_without_its_warnings(cli, case, tmp_path):
    printed = cli("optimize", case, "--out", tmp_path / "out", *QUICK).out
    verdict = " ".join(printed.partition("\n\n")[0].split())
    assert verdict.startswith("The best-scoring layout of 7 ports meets all three goals at 3σ, but")
    assert "Warning: The case states no errors that ports share" in verdict
    assert printed.count(" yes") == printed.count(" yes*") > 0
    assert "* But read" in printed


def test_bad_options_are_refused_before_jax_loads(tmp_path):
    (tmp_path / "mine.png").write_text("mine")
    refusals = {
        "evaluate --layout=a.csv --objective=best": "give crlb or residual",
        "evaluate --layout=a.csv --quantities=drag": "alpha, beta, q",
        "evaluate --layout=a.csv --figure=a.jpg": ".png, .svg or .pdf",
        "evaluate --layout=a.csv --figure=mine.png": "will not be replaced",
        "evaluate --layout=a.csv --column=y_m": "NAME=HEADER",
        "optimize --search=random": "give hybrid or nsga2",
        "optimize --ports=0": "give 1 to 200",
        "ports --from=6 --to=4": "rising range",
        "ports --min-gain=0": "percentage",
        "plot a.csv --out=a.jpg": ".png, .svg or .pdf",
    }
    script = (
        "import sys; from fadsopt.cli.main import main;"
        "print({main(line.split()) for line in sys.argv[1:]}, 'jax' in sys.modules)"
    )
    command = [sys.executable, "-c", script, *refusals]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout == "{2} False\n"
    for line, words in zip(done.stderr.splitlines(), refusals.values(), strict=True):
        assert words in line


def test_the_early_check_knows_every_objective_and_search():
    known = {"objective": registry._CLASSES, "search": SEARCHES, "pattern": PATTERNS}
    assert {option: tuple(names) for option, names in known.items()} == CHOICES


def test_table_sample(cli, case):
    flags = ("--layout", case.parent / "layout.csv", "--mach=10", "--beta=0", "--json")
    cp = cli("table", "sample", case, "--alpha=-20", *flags).json["cp"]
    assert cp[3] / cp[0] == pytest.approx(np.cos(np.radians(20)) ** 2)
    assert "0° to 25°" in cli("table", "sample", "--alpha=-30", *flags, status=2).err


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("noise_pa", "nosie_pa", 2, "sensor.nosie_pa. Did you mean noise_pa?"),
        ("[ports]", "[port]", 2, "Did you mean ports?"),
        ("noise_pa = 1.0", "noise_pa = -1.0", 2, "sensor.noise_pa"),
        ("noise_pa = 1.0", "noise_pa = nan", 2, "finite"),
        ("noise_pa = 1.0", 'noise_pa = "1"', 2, "number"),
        ("noise_pa = 1.0", "", 2, "no errors"),
        ("noise_pa = 1.0", "noise_pa = ", 2, "line 19"),
        ("nose_radius_m = 1.125", "nose_radius_m = 9.0", 2, "leaves no cone"),
        ("= 70.0", "= 95.0", 2, "below 90"),
        ("max_radius_m = 2.0", "max_radius_m = 2.5", 2, "beyond the heat shield"),
        ("min_spacing_m = 0.125", "min_spacing_m = 2.5", 1, "cannot be min_spacing_m"),
        ("min_q_pa = 850.0", "min_q_pa = 1e6", 2, "no row reaches"),
        ("trajectory.csv", "gone.csv", 2, "gone.csv"),
        ("[ports]", "[ports]\nfixed = [[0.0, 2.1]]", 2, "fixed port 1"),
        ("[ports]", "[ports]\nkeep_out = [{ y_m = 1.0 }]", 2, "keep_out[1]"),
        ("[vehicle]", "version = 9\n[vehicle]", 2, "Upgrade"),
    ],
)
def test_a_bad_case_gets_one_clear_line(cli, case, tmp_path, old, new, status, words):
    case.write_text(case.read_text().replace(old, new))
    run = cli("optimize", case, "--out", tmp_path / "out", "--json", status=status)
    assert words in run.err
    assert str(case.parent) in run.err
    assert (run.out, run.err.count("\n")) == ("", 1)
    assert not (tmp_path / "out").exists()


def test_a_row_outside_the_table_is_named(cli, case):
    case.write_text(case.read_text().replace("newtonian", "table"))
    trajectory = case.parent / "trajectory.csv"
    trajectory.write_text(trajectory.read_text().replace("-16.8007", "-26.8"))
    error = cli("evaluate", case, "--layout", case.parent / "layout.csv", status=2).err
    assert "trajectory.csv, line 3: a total angle of attack of 26.81°" in error


def test_a_users_file_is_never_replaced(cli, case, tmp_path):
    (tmp_path / "layout.csv").write_text("mine")
    assert "layout.csv" in cli("optimize", case, "--out", tmp_path, status=2).err
    assert (tmp_path / "layout.csv").read_text() == "mine"
    assert not (tmp_path / "front.csv").exists()

    ours = fadsopt.init(tmp_path / "new")
    fadsopt.init(ours.parent)
    ours.write_text("# edited")
    assert "case.toml" in cli("init", ours.parent, status=2).err
    assert ours.read_text() == "# edited"


def test_the_first_result_format_still_opens(samples):
    optimum, sweep = (fadsopt.load_result(samples / "result-v1" / x) for x in ("optimize", "ports"))
    stored = json.loads((samples / "result-v1" / "optimize" / "result.json").read_text())
    opened = optimum.to_dict()
    assert opened.pop("layout") == [pytest.approx(port) for port in stored["layout"]]
    assert opened.items() <= (stored | {"warnings": [], "unused_keys": []}).items()
    assert optimum.front.scores[0] == pytest.approx(stored["score"])
    assert list(sweep.optima) == [3, 4]
    assert set(sweep.figures()) == {"returns", "layouts"}


def test_the_first_case_format_still_opens(samples):
    case = fadsopt.load_case(samples / "case-v1")
    assert [scenario.weight for scenario in case.scenarios] == [2, 0.5, 0.5]
    assert case.classes(5) == ("low", "sensor", "sensor", "low", "low")
    assert len(case.limits.zones) == 2


@pytest.mark.slow
def test_the_cache_is_used_can_be_turned_off_and_is_harmless_when_broken(case, tmp_path):
    def score(home, **extra):
        command = [sys.executable, "-m", "fadsopt", "evaluate", case, "--json", "--layout"]
        clean = {key: value for key, value in os.environ.items() if "CACHE" not in key}
        environment = {**clean, "XDG_CACHE_HOME": str(home), **extra}
        done = subprocess.run(
            [*command, case.parent / "layout.csv"], env=environment, capture_output=True
        )
        assert (done.returncode, done.stderr) == (0, b"")
        return json.loads(done.stdout)["score"]

    expected = score(tmp_path / "off", FADSOPT_NO_CACHE="1")
    assert not (tmp_path / "off").exists()
    assert score(tmp_path / "on") == expected
    entries = list((tmp_path / "on" / "fadsopt").iterdir())
    assert entries
    for number, entry in enumerate(entries):
        entry.write_bytes(entry.read_bytes()[: number % 2 * 100])
    assert score(tmp_path / "on") == expected
    # A program that happens to compile very quickly is not stored again.
    sizes = [entry.stat().st_size for entry in entries if entry.exists()]
    assert min(sizes) > 100
    assert score(case) == expected  # a file, so no folder can be made in it
