"""The exported C code, under the sanitizers, against `airdata`."""

import csv
import io
import shutil
import subprocess
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fadsopt
from fadsopt.files.output import csv_text
from fadsopt.physics.pressure.surface_cp import surface_cp

pytestmark = pytest.mark.skipif(not shutil.which("gcc"), reason="there is no C compiler")
FLAGS = "-std=c99 -pedantic -O1 -Wall -Wextra -Wdouble-promotion -Werror"
SANITIZERS = "-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
NAMES = ("alpha_deg", "beta_deg", "q_pa", "static_pa")
SPREAD = np.array([[0, 0], [3, -6], [-4, -9], [8, 3], [-8, 2], [1, 9], [6, -7]]) / 10
# The ports' reach, and how the case differs from the built-in one.
KINDS = {
    "msl": (1.9, {}),
    "msl newtonian": (
        1.9,
        {"pressure": {"model": "newtonian"}, "static_pressure": {"prior_percent": 20.0}},
    ),
    "lifting-body": (0.3, {}),
    "uav": (0.06, {}),
    "rocket": (0.12, {}),
}


class Build:
    def __init__(self, kind, folder, names=()):
        reach, changes = KINDS[kind]
        with warnings.catch_warnings(action="ignore"):
            self.case = fadsopt.load_case(kind.split()[0], **changes)
            ports = reach * SPREAD + [0, 0.15 * (kind == "lifting-body")]
            self.layout = fadsopt.Layout(ports, names)
            self.done = fadsopt.export(self.layout, folder, case=self.case)
        self.folder, self.aided = folder / "onboard", self.done["onboard"]["aided"]
        line = f"gcc {FLAGS} {SANITIZERS} airdata.c replay.c -lm -o replay"
        subprocess.run(line.split(), cwd=self.folder, check=True)

    def run(self, text, *options, status=0):
        done = subprocess.run(
            [self.folder / "replay", *options], input=text, capture_output=True, encoding="utf-8"
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    def solve(self, columns, *options):
        rows = list(csv.DictReader(io.StringIO(self.run(csv_text(columns), "--sigma", *options))))
        words = {key: np.array([row[key] for row in rows]) for key in ("status", "rejected")}
        numbers = rows[0].keys() - words
        return words | {k: np.array([float(row[k] or "nan") for row in rows]) for k in numbers}

    def flight(self, count=300, seed=0):
        """The case's flows, with its errors drawn once and its noise drawn for each row."""
        rows, rng = self.case.nominal.checked(self.case.source), np.random.default_rng(seed)
        at = np.sort(rng.integers(len(rows.q), size=count))
        mach, q, alpha, beta = rows.mach[at], rows.q[at], rows.alpha[at], rows.beta[at]
        angles = {"alpha_deg": np.degrees(alpha), "beta_deg": np.degrees(beta)}
        with warnings.catch_warnings(action="ignore"):
            cp = fadsopt.sample_cp(self.case, self.layout, mach=mach, **angles)
        errors, static = self.case.errors_of(self.layout), 2 * q / (self.case.gamma * mach**2)
        cp = cp + np.sqrt(errors.cp_variance(cp, 0)) * rng.normal(size=7)
        cp *= 1 + errors.shared.common * rng.normal()
        read = errors.sensed(static[:, None], q[:, None], cp)
        read += np.sqrt(errors.noise_variance(read)) * rng.normal(size=read.shape)
        columns = {"time_s": np.arange(count, dtype=float)}
        columns |= {f"p{port}_pa": each for port, each in enumerate(read.T, 1)}
        if self.case.is_differential:
            columns["reference_pa"] = static + errors.shared.reference[0] * rng.normal(size=count)
        if self.aided:
            columns["mach"] = mach * (1 + errors.shared.mach[0] * rng.normal())
        return columns, q


def agreement(build, columns, *options):
    """The share of rows that both refuse, or solve to within σ/4 of each other; both results."""
    ours = build.solve(columns, *options)
    with warnings.catch_warnings(action="ignore"):
        theirs = fadsopt.airdata(columns, case=build.case, layout=build.layout, aided=build.aided)
    close = np.isnan(ours["q_pa"]) == np.isnan(theirs["q_pa"])
    for name in NAMES:
        close &= ~(np.abs(ours[name] - theirs[name]) > theirs[f"sigma_{name}"] / 4)
    return close.mean(), ours, theirs


def check_a_flight_with_faults(build):
    columns, q = build.flight()
    columns["p2_pa"][40:60] = np.nan
    columns["p4_pa"][100:160] += 0.4 * q[100:160]
    columns["p6_pa"][250:270] -= 0.5 * q[250:270]
    share, ours, theirs = agreement(build, columns)
    assert share >= 0.99
    assert np.isfinite(ours["q_pa"][:100]).mean() > 0.9
    for port, rows in (("P2", slice(40, 60)), ("P4", slice(100, 160))):
        named = ours["rejected"][rows][np.isfinite(ours["q_pa"][rows])]
        assert len(named) > 10 and all(port in names for names in named)
    for name in NAMES:
        ratios = (ours[f"sigma_{name}"] / theirs[f"sigma_{name}"])[:100]
        assert np.nanquantile(ratios, [0.1, 0.9]) == pytest.approx([1, 1], abs=0.1)
    cold = build.solve({key: x[:100] for key, x in columns.items()}, "--cold")
    apart = np.abs(cold["alpha_deg"] - ours["alpha_deg"][:100]) / cold["sigma_alpha_deg"]
    assert np.nanquantile(apart, 0.98) < 0.25


def check_that_its_vectors_pass_and_can_fail(build):
    assert build.done["onboard"]["rms_cp_error"] < 3e-4
    text = (build.folder / "vectors.csv").read_text(encoding="utf-8")
    assert "15 of 15 rows" in build.run(text, "--check")
    swapped = text.replace("p4_pa,p5_pa", "p5_pa,p4_pa")
    assert "differs" in build.run(swapped, "--check", status=1)


def check_that_no_flow_or_one_beyond_the_table_gives_no_number(build):
    model, columns = build.case.model, build.flight(6)[0]
    mach = float(np.median(build.case.nominal.rows.mach))
    beyond = (
        model.envelope.alphas[1] + np.radians([1.5, 4])
        if len(model.envelope.machs)
        else [-0.2, -0.1]
    )
    static, q = 2 * 500 / (build.case.gamma * mach**2), 500.0
    cp = np.array([surface_cp(model, mach, alpha, build.layout.ports) for alpha in beyond])
    scale = 1 if build.case.is_differential else 20
    read = scale * build.case.errors_of(build.layout).sensed(static, q, cp)
    read = np.vstack(
        [read, np.full((1, 7), np.nan), -1e6 + 0 * read[0], 0 * read[0], np.full(7, 700)]
    )
    columns |= {f"p{port}_pa": each for port, each in enumerate(read.T, 1)}
    columns |= {
        key: np.full(6, x)
        for key, x in (("mach", mach), ("reference_pa", static))
        if key in columns
    }
    found = build.solve(columns)
    assert np.isnan([found[name] for name in NAMES]).all(), found["status"]
    assert set(found["status"][2:]) <= {"too_few_readings", "no_flow"}


ANYTHING = st.one_of(st.floats(width=32), st.floats(-1e3, 1e5), st.floats(0, 30))


@settings(max_examples=20)
@given(st.lists(st.lists(ANYTHING, min_size=9, max_size=9), min_size=1, max_size=8))
def check_that_any_input_gives_numbers_only_with_a_good_status(build, rows):
    header = ["time_s", *(f"p{n}_pa" for n in range(1, 8)), "reference_pa", "mach"]
    lines = [header, *([0, *row] for row in rows)]
    text = "\n".join(",".join(map(str, line[: 9 + build.aided])) for line in lines)
    found = list(csv.DictReader(io.StringIO(build.run(text))))
    assert len(found) == len(rows)
    for row in found:
        solved = row["status"] in ("ok", "static_unobservable")
        assert [bool(row[name]) for name in NAMES] == [solved] * 3 + [row["status"] == "ok"]


@pytest.mark.parametrize("kind", ["msl", "lifting-body", "uav", "rocket"])
def test_the_code_is_airdata_for_each_kind_of_nose_and_sensor(kind, tmp_path):
    build = Build(kind, tmp_path)
    check_a_flight_with_faults(build)
    check_that_its_vectors_pass_and_can_fail(build)
    check_that_no_flow_or_one_beyond_the_table_gives_no_number(build)
    check_that_any_input_gives_numbers_only_with_a_good_status(build)
    machs = np.array(build.done["cp_grid"]["mach"])
    envelope = build.case.model.envelope
    assert machs.max() <= envelope.highest_mach and not envelope.in_gap(machs).any()
    if kind == "msl":
        # Unaided, a real gas fits several Mach numbers about equally, and rounding picks one.
        build.aided = False
        assert agreement(build, build.flight(100)[0])[0] >= 0.95
        check_that_any_input_gives_numbers_only_with_a_good_status(build)


def test_names_stay_text_and_bad_files_are_refused(tmp_path):
    names = ('a"); puts("x', "*/ ??/ \\", "%n%s", "=1+1", "naïve, é", "\n#error no", "P7")
    build = Build("msl newtonian", tmp_path, names)
    for build.aided in (False, True):
        assert agreement(build, build.flight(100)[0])[0] >= 0.99
    columns = build.flight(7)[0]
    for port in range(7):
        columns[f"p{port + 1}_pa"][port] = np.nan
    assert [x.lstrip("'") for x in build.solve(columns)["rejected"]] == list(names)
    text = csv_text(columns)
    header = build.run(text).partition("\n")[0]
    assert header == "time_s,alpha_deg,beta_deg,q_pa,static_pa,rejected,status"
    for bad, words in (
        ("", "standard input"),
        (text.replace("p3_pa", "p3"), "column p3_pa"),
        (text.replace("mach", "p8_pa"), "fewer ports"),
        (text + "1,2\n", "line 9"),
        (text + "1,x,1,1,1,1,1,1,1\n", "not a number"),
        (text + "#N/A,1,1,1,1,1,1,1,1\n", "not a number"),
        (text + "1," * 40000, "too long"),
    ):
        assert words in build.run(bad, status=2)
    subprocess.run(["gcc", "-O1", "-fno-pie", "-c", "airdata.c"], cwd=build.folder, check=True)
    listed = subprocess.check_output(["nm", "airdata.o"], cwd=build.folder, text=True)
    symbols = [line.split()[-2:] for line in listed.splitlines()]
    assert not [name for kind, name in symbols if kind in "bBdDC"]  # nothing global can change
    outside = {name for kind, name in symbols if kind == "U"}
    assert all(name.endswith("f") or name.startswith(("mem", "__stack")) for name in outside)
