"""What a script or a command line may hand over."""

import os
import shutil
import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import fadsopt


def test_a_data_frame_is_read_by_its_column_names():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame({"z_m": [1.0, 2.0], "name": ["a", "b"], "y_m": [0.1, 0.2]})
    for given in (frame, frame.to_dict("list"), frame.rename(columns={"y_m": "Y", "z_m": "Z"})):
        layout = fadsopt.load_layout(given)
        assert (layout.ports.tolist(), layout.names) == ([[0.1, 1], [0.2, 2]], ("a", "b"))
    assert fadsopt.load_layout(pandas.DataFrame([[1.0, 2.0]])).ports.tolist() == [[1, 2]]
    with pytest.warns(fadsopt.FadsoptWarning, match="no columns y_m and z_m"):
        fadsopt.load_layout(pandas.DataFrame({"across": [1.0], "down": [2.0]}))


def test_sample_cp_broadcasts(released):
    at = partial(fadsopt.sample_cp, released, released.baseline)
    grid = at(mach=[[5], [9]], alpha_deg=np.array([0, -4, -8]), beta_deg=1)
    assert grid.shape == (2, 3, 7)
    assert grid[1, 2] == pytest.approx(at(mach=9, alpha_deg=-8, beta_deg=1))
    with pytest.raises(fadsopt.InputError, match="broadcast"):
        at(mach=[5, 9], alpha_deg=[0, 1, 2])


def test_every_layout_given_is_judged(samples, cli):
    folder = samples / "msl-0.1"
    flags = [f"--layout={folder / name}" for name in ("baseline.csv", "optimum.csv")]
    alone = [cli("evaluate", folder, flag, "--json").json for flag in flags]
    assert cli("evaluate", folder, *flags, "--json").json == {"layouts": alone}
    assert all(f"{each['score']:.4g}" in cli("evaluate", folder, *flags).out for each in alone)


def test_a_layout_is_drawn_on_the_shield_of_the_files_beside_it(cli, tmp_path):
    folder = fadsopt.init(tmp_path / "small", template="ballistic").parent
    options = {"search": "nsga2", "generations": 1, "restarts": 1, "out": tmp_path / "out"}
    fadsopt.optimize(folder, ports=3, **options)
    (tmp_path / "wide.csv").write_text("y_m,z_m\n0,1.9\n")
    assert (
        "MSL's heat shield" in cli("plot", tmp_path / "wide.csv", "--out", tmp_path / "a.png").err
    )
    for beside in (folder, tmp_path / "out"):
        path = shutil.copy(tmp_path / "wide.csv", beside)
        assert "radius is 1.325 m" in cli("plot", path, "--out", tmp_path / "b.png", status=2).err


@pytest.mark.parametrize(
    "line",
    [
        "optimize --ports=500",
        "optimize --population=100000000",
        "simulate --seed=-1 --out=a",
        "reconstruct a --method=kalman --out=a",
        "reconstruct a --method=instar --flights=3 --out=a",
        "airdata a --layout=a --min-mach=0 --out=a",
    ],
)
def test_a_bad_option_is_refused_before_jax_loads(line):
    script = "import sys, fadsopt.cli.main as m; print(m.main(), 'jax' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", script, *line.split()], capture_output=True)
    assert done.stdout.split() == [b"2", b"False"]


def test_no_flag_is_left_for_other_programs_to_inherit(samples, tmp_path):
    script = (
        "import os, fadsopt.cli.main as m; before = dict(os.environ); m.main(); "
        "print([k for k in os.environ if k[:3] in ('XLA', 'JAX') and k not in before])"
    )
    clean = {name: value for name, value in os.environ.items() if name[:3] not in ("XLA", "JAX")}
    sample = "table", "sample", "--mach=5", "--alpha=0", f"--layout={samples}/msl-0.1/baseline.csv"
    printed = subprocess.check_output([sys.executable, "-c", script, *sample], env=clean, text=True)
    assert printed.endswith("[]\n")


def test_a_fenced_case_with_a_choice_in_capitals_is_read(tmp_path):
    (tmp_path / "case.toml").write_text('```toml\n[pressure]\nmodel = "TABLE"\n```\n')
    assert fadsopt.load_case(tmp_path).document["pressure"]["model"] == "table"


def test_a_warning_from_loading_a_case_stays_with_its_simulation_and_air_data(tmp_path):
    baseline = tmp_path / "baseline.csv"
    baseline.write_text("y_m,z_m\n0,0\n0,1\n1,0\n-1,0\n0,-1\nEnd of the list\n")
    changes = {"ports": {"baseline": str(baseline)}, "simulation": {"pressure_rate_hz": 0.1}}
    with pytest.warns(fadsopt.FadsoptWarning, match="baseline.csv"):
        case = fadsopt.load_case("msl", **changes)
    (said,) = case.warnings
    simulation = fadsopt.simulate(case)
    assert said in simulation.summary()["warnings"]
    folder = simulation.save(tmp_path / "flight", figures=False).parent
    with pytest.warns(fadsopt.FadsoptWarning, match="static pressure"):
        air = fadsopt.airdata(folder / "pressures.csv", case=case, layout=case.baseline)
    assert said in air.warnings
