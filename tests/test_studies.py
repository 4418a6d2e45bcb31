"""Each study's quick form runs, on the public API alone."""

import csv
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).parents[1] / "studies"
STUDIES = sorted(path.stem for path in FOLDER.glob("*.py") if path.stem != "common")


SLOW = {"residual_fronts", "sensitivity", "reconstructions", "filters"}


@pytest.mark.parametrize(
    "study", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in STUDIES]
)
def test_a_study_runs_on_the_public_api(study, tmp_path, monkeypatch):
    path = FOLDER / f"{study}.py"
    assert not re.search(r"(from|import) fadsopt\.", path.read_text())
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", [study, "--quick", f"--out={tmp_path}"])
    runpy.run_path(str(path), run_name="__main__")
    assert list(tmp_path.glob("*.png"))
    assert list(tmp_path.glob("*.csv"))

    def table(name):
        return np.genfromtxt(tmp_path / f"{name}.csv", delimiter=",", names=True)

    if study == "sphere_standoff":
        assert abs(table("standoff")["difference_percent"]) < 0.5
    if study == "subsonic_noses":
        assert table("convergence")["rms_cp_at_10_deg"] < 0.005
    if study == "wrong_table":
        ours, flights = table("summary"), table("flights")
        assert ours["unsolved"] == 0
        # Rounding decides among layouts of equal score, which give from 0.3° to 0.4° here.
        assert ours["alpha_rms_deg"] < 0.5
        assert max(ours["alpha_worst_sigmas"], ours["q_worst_sigmas"]) < 2.5
        assert flights["within_3_sigma_percent"].min() > 95
    if study == "unseen_flows":
        with (tmp_path / "scores.csv").open(encoding="utf-8") as file:
            rows = {row["layout"].partition(",")[0]: row for row in csv.DictReader(file)}
        assert set(rows) == {"design", "best cross", "cruciform"}
        # A wrong sign in turning the flow would put β out by degrees.
        assert all(float(row["rms_beta_deg"]) < 0.4 for row in rows.values())
        assert float(rows["design"]["unsolved_percent"]) < 5
