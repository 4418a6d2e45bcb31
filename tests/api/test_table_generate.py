"""`table generate`, on its coarse grid."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import fadsopt
from fadsopt import progress
from fadsopt.cfd.generation.sweeps import AngleSweep
from fadsopt.files.case import merged
from fadsopt.files.stored.flows import read_flows
from fadsopt.files.stored.table import read_table
from fadsopt.files.table_case import TableCase
from fadsopt.physics.environment.gas import stagnation_cp
from fadsopt.physics.pressure.surface_cp import surface_cp

APOLLO = "[vehicle]\ndiameter_m = 3.912\nnose_radius_m = 4.694\nshoulder_radius_m = 0.196\n"
QUICK = {"grid": "coarse", "jobs": 1}
PERFECT = {"chemistry": "perfect", "mach": [4, 8], "alpha_deg": [0, 6, 12], **QUICK}


@pytest.fixture
def apollo(tmp_path):
    (tmp_path / "case.toml").write_text(
        APOLLO + "[gas]\ngamma = 1.4\n[pressure]\ntable = 'apollo.npz'\n"
    )
    return tmp_path / "case.toml"


def test_a_table_is_made_after_an_interruption_and_a_case_can_use_it(apollo, cli, monkeypatch):
    def stop(label, done, total):
        if done == 3:
            raise KeyboardInterrupt

    out, solved, solve = apollo.with_name("apollo.npz"), [], AngleSweep.solve
    monkeypatch.setattr(AngleSweep, "solve", lambda sweep: solved.append(sweep) or solve(sweep))
    with progress.listening(stop), pytest.raises(KeyboardInterrupt):
        fadsopt.generate_table(apollo, out=out, **PERFECT)
    flags = "--chemistry=perfect", "--mach=4,8", "--alpha=0,6,12", "--grid=coarse", "--jobs=1"
    report = cli("table", "generate", apollo, "--out", out, *flags, "--json").json
    assert len(solved) == 8
    assert list(report["error_shapes"]) == ["mesh", "bending", "ablation"]
    assert report["gaps"] == ["Above Mach 8 the last values are used, though Cp still varies."]
    printed = cli("table", "generate", apollo, "--out", out, *flags)
    assert "pitot Cp" in printed.out and "field_percent = 0.85" in printed.out
    assert printed.err == ""
    assert len(solved) == 8

    line = np.column_stack([np.zeros(200), np.linspace(0, 1.8, 200)])
    for alpha in (0, 9):
        peak = fadsopt.sample_cp(apollo, line, mach=8, alpha_deg=alpha).max()
        assert peak == pytest.approx(stagnation_cp(8, 1.4), rel=0.004)
    # Bending turns the rim away from the flow, by twice its deflection over the radius.
    bending = surface_cp(fadsopt.load_case(apollo).model.shape("bending"), 8, 0, line[[0, 150]])
    assert abs(bending[0]) < 1e-3 < -bending[1] < 0.01


def test_the_conditions_come_from_the_entry_whether_listed_or_flown(released):
    listed = TableCase.read(released.source).entry
    document = merged(released.document, {"trajectory": {"file": None}})
    flown = TableCase.read(released.source, document).entry
    for entry in (listed, flown):
        machs, alphas = entry.table_machs(), entry.table_alphas_deg()
        assert machs[0] == 2 and 30.5 < machs[-1] < 33 and np.max(machs[1:] / machs[:-1]) < 1.5
        assert alphas[0] == 0 and 23 < alphas[-1] < 28
    speed, density, pressure = listed.stream_at(17.0117)  # a row of the trajectory
    assert (speed, density * speed**2 / 2) == pytest.approx((3702.59, 14837.9))
    assert speed / (1.335 * pressure / density) ** 0.5 == pytest.approx(17.0117)
    assert flown.stream_at(17.0117) == pytest.approx((speed, density, pressure), rel=0.1)
    unknown = replace(listed, speed=np.nan * listed.speed)
    found = unknown.with_speeds_in(released.require_mission().atmosphere).stream_at(17.0117)
    assert found.speed == pytest.approx(speed, rel=1e-3)


def test_the_chemistry_shape_leads_towards_frozen_flow(released):
    options = {"mach": [20], "alpha_deg": [0, 16], **QUICK}
    with pytest.warns(fadsopt.FadsoptWarning, match="Only the two angles 0° and 16°"):
        table = fadsopt.generate_table(released, **options)
        frozen = fadsopt.generate_table(released, chemistry="frozen", error_shapes=False, **options)
    stream = table.report["gas"]["free_streams"][0]
    assert stream["density_ratio"] == pytest.approx(20, abs=1)
    # Hard spheres of CO2 have a mean free path of about 7.7e-8 kg/m² over the density.
    assert stream["mean_free_path_m"] * stream["density_kgm3"] == pytest.approx(7.7e-8, rel=0.1)
    at = 20, np.radians(16), np.random.default_rng(0).uniform(-1.4, 1.4, (100, 2))
    difference = surface_cp(frozen._table, *at) - surface_cp(table._table, *at)
    left = difference - 3**0.5 * surface_cp(table._table.shape("chemistry"), *at)
    assert np.linalg.norm(left) < 0.35 * np.linalg.norm(difference)


def test_a_failed_case_is_named_and_never_enters_the_table(apollo, monkeypatch):
    def spoil(sweep):
        *sound, last = solve(sweep)
        return [*sound, replace(last, cp=last.cp * np.nan, faults=("The flow did not settle.",))]

    solve, options = AngleSweep.solve, PERFECT | {"mach": [4], "error_shapes": False}
    monkeypatch.setattr(AngleSweep, "solve", spoil)
    with pytest.warns(fadsopt.FadsoptWarning) as caught:
        report = fadsopt.generate_table(
            apollo, out=apollo.with_name("apollo.npz"), **options
        ).report
    assert "Mach 4 at 12°: The flow did not settle" in str(caught[0].message)
    assert "Only the two angles 0° and 6°" in str(caught[1].message)
    with pytest.warns(fadsopt.FadsoptWarning, match="'apollo' has too few .* two angles 0° and 6°"):
        fadsopt.sample_cp(apollo, [(0, 0)], mach=4, alpha_deg=3)
    assert report["alpha_range_deg"] == [0, 6]
    assert report["rms_cp"] < 0.005
    with (
        pytest.warns(fadsopt.FadsoptWarning, match="two angles"),
        pytest.raises(fadsopt.NoSolutionError, match="Mach 4 at 6°"),
    ):
        fadsopt.generate_table(apollo, **options | {"alpha_deg": [0, 6]})


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (APOLLO, PERFECT | {"mach": "0.8,3", "solver": "shock"}, "subsonic"),
        (APOLLO, PERFECT | {"mach": "three"}, "numbers with commas"),
        (APOLLO, PERFECT | {"alpha_deg": [-16, 0]}, "total angles"),
        (APOLLO, {}, "no entry to take the conditions from"),
        (APOLLO + "[gas]\ngamma = 1.4", {"mach": [5], "alpha_deg": [0]}, "names no planet"),
        (APOLLO + "[gas]\ncomposition = { N2 = 79, O2 = 21 }", {}, "adds up to 100"),
        (APOLLO.replace("4.694", "0.01") + "cone_half_angle_deg = 60.0", PERFECT, "pointed"),
        (APOLLO.replace("4.694", "0.5") + "cone_half_angle_deg = 5.0", PERFECT, "5° cone"),
    ],
)
def test_bad_input_is_refused_before_anything_is_solved(
    text, options, words, tmp_path, monkeypatch
):
    monkeypatch.delattr(AngleSweep, "solve")
    (tmp_path / "case.toml").write_text(text)
    with pytest.raises(fadsopt.InputError, match=words) as caught:
        fadsopt.generate_table(tmp_path, **options)
    assert "newtonian" not in str(caught.value)


def test_a_wide_step_is_named_before_solving_and_blas_keeps_to_one_thread(apollo, monkeypatch):
    def count_threads(sweep):
        counts.update(
            pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"
        )
        raise KeyboardInterrupt

    counts = set()
    monkeypatch.setattr(AngleSweep, "solve", count_threads)
    with (
        threadpool_limits(2, "blas"),
        pytest.warns(fadsopt.FadsoptWarning, match="No solution between Mach 2 and 8"),
        pytest.raises(KeyboardInterrupt),
    ):
        fadsopt.generate_table(apollo, **PERFECT | {"mach": [2, 8]})
    assert counts == {1}


def test_air_is_solved_at_the_mach_number_of_its_label_or_the_user_is_told(tmp_path, monkeypatch):
    def stop(sweep):
        machs.append(sweep.gas.tabulated().mach)
        raise KeyboardInterrupt

    def generate(gamma, chemistry="frozen"):
        gas = f"[gas]\n{gamma}\ncomposition = {{ Air = 1.0 }}\n"
        (tmp_path / "case.toml").write_text(f"{APOLLO}{gas}[trajectory]\nfile = 'entry.csv'")
        with pytest.raises(KeyboardInterrupt):
            fadsopt.generate_table(tmp_path, mach=[20], chemistry=chemistry, **QUICK)

    machs = []
    monkeypatch.setattr(AngleSweep, "solve", stop)
    (tmp_path / "entry.csv").write_text(
        "time_s,mach,q_pa,alpha_deg,beta_deg,speed_ms\n0,24,2000,-9,0,7300\n50,16,9000,-9,0,4900\n"
    )
    generate("")
    with pytest.warns(fadsopt.FadsoptWarning, match="has 1.40.*Mach 20 is really Mach 19.5"):
        generate("gamma = 1.335")
    assert machs == pytest.approx([20, 20 * (1.335 / 1.4) ** 0.5], rel=1e-3)
    with pytest.warns(fadsopt.FadsoptWarning, match="gas.composition gives 1.40"):
        generate("gamma = 1.335", "perfect")


def test_an_import_stores_a_second_set_of_solutions_as_a_shape(samples, cli, tmp_path):
    other = shutil.copytree(samples / "surfaces-v1", tmp_path / "other")
    for path in other.glob("alpha*.csv"):
        lines = path.read_text().splitlines()
        rows = [line.rpartition(",") for line in lines[1:]]
        path.write_text("\n".join([lines[0], *(f"{xyz},{1.02 * float(v)}" for xyz, _, v in rows)]))
    manifest, out = samples / "surfaces-v1" / "surfaces.toml", tmp_path / "table.npz"
    cli(
        "table",
        "import",
        manifest,
        "--error-shape",
        f"code={other / 'surfaces.toml'}",
        "--out",
        out,
    )
    table = read_table(out)[0]
    at = (
        table.machs[0],
        0.15,
        np.random.default_rng(0).uniform(-0.6, 0.6, (50, 2)) * table.forebody.radius,
    )
    assert surface_cp(table.shape("code"), *at) == pytest.approx(
        0.02 * surface_cp(table, *at), abs=3e-3
    )


def test_the_stored_samples_open(samples):
    assert read_table(samples / "table-v1" / "table.npz")[0].shape_names == ()
    table = read_table(samples / "table-v2" / "table.npz")[0]
    assert table.shape_names == ("mesh", "bending", "ablation")
    nose = np.zeros((1, 2))
    assert surface_cp(table, 4, 0, nose) == pytest.approx(stagnation_cp(4, 1.4), rel=0.004)
    flows = read_flows(samples / "flows-v1" / "flows.npz")
    assert flows[0].cp.max() == pytest.approx(stagnation_cp(4, 1.4), rel=0.01)
