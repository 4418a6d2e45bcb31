"""A case is told where its [pressure.errors] are too small for its table, or for its air."""

import re
from dataclasses import replace

import numpy as np
import pytest

import fadsopt
from fadsopt.files.builtin import case_path, table_path
from fadsopt.files.stored.table import read_table, table_bytes
from fadsopt.physics.pressure.stated_errors import (
    REAL_GAS_SHAPES,
    field_cautions,
    field_notes,
    fitted_field,
    thin_air_cautions,
    thin_air_notes,
)
from fadsopt.placement.cautions import model_cautions, model_notes


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """The built-in table as `table generate` made it, before the solver shape was added."""
    path = tmp_path_factory.mktemp("generated") / "table.npz"
    table, header = read_table(table_path("msl-real-gas", path.parent))
    table = replace(
        table, shape_names=table.shape_names[:-1], shape_coefficients=table.shape_coefficients[:-1]
    )
    path.write_bytes(table_bytes(table, gas=header["gas"], origin=header["origin"]))
    return str(path)


def said(say=model_cautions, **changes):
    case = fadsopt.load_case("msl", **changes)
    return " ".join(say(case, [each.checked(case.source) for each in case.scenarios]))


def test_a_generated_table_in_the_msl_template_needs_a_larger_field(generated):
    def swapped(**errors):
        return said(pressure={"table": generated, "errors": errors})

    assert "is 0.33" in swapped()
    assert "field_percent = 0.49 with field_length_m = 0.45" in swapped()
    assert "field_percent = 0.49" in said(pressure={"table": generated, "errors": None})
    assert swapped(field_percent=0.49) == swapped(alternatives=["msl"]) == said() == ""


def test_a_table_that_may_be_better_than_ours_gets_a_note_and_no_warning(generated):
    assert said(pressure={"table": "msl"}) == ""
    assert "field_percent = 0.94" in said(model_notes, pressure={"table": "msl"})
    assert "field_percent" not in said(model_notes, pressure={"table": "msl", "errors": None})
    assert "field_percent" not in said(model_notes, pressure={"model": "newtonian"})
    table = fadsopt.load_case("msl", pressure={"table": generated}).model
    perfect = replace(table, shape_names=("mesh", "bending", "ablation"))
    assert "field_percent = 0.85" in field_cautions(perfect, 0.0033)[0]
    assert field_notes(perfect, 0.0049) and not field_cautions(perfect, 0.0049)
    assert not field_notes(replace(table, shape_names=("laura",)), 0.0033)


@pytest.mark.parametrize("name", ["msl", "ballistic", "earth-capsule", "titan-probe"])
def test_each_template_gives_the_field_of_a_generated_table(name):
    text = case_path(name).read_text(encoding="utf-8")
    advised = re.search(r"field_percent.*with a generated table, ([\d.]+)", text)[1]
    assert float(advised) / 100 == pytest.approx(fitted_field(REAL_GAS_SHAPES))


def test_a_short_spell_of_thin_air_is_noted_and_a_long_one_is_warned_of():
    time, knudsen = np.arange(5.0), np.array([5e-4, 2e-4, 9e-5, 1e-5, 1e-5])
    assert "from 0 to 1 s (2 of 5 rows" in thin_air_notes(time, knudsen, 0.0067)[0]
    assert thin_air_cautions(time, knudsen, 0.0067) == []
    assert "from 0 to 2 s" in thin_air_cautions(time, 2 * knudsen, 0.0067)[0]
    assert thin_air_notes(time, knudsen / 10, 0.0067) == []


def test_msl_begins_in_thin_air_and_a_small_probe_stays_in_it():
    assert "from 48 to 56 s" in said(model_notes)
    small = {
        "vehicle": {"diameter_m": 1.8, "nose_radius_m": 0.45, "shoulder_radius_m": 0.05},
        "ports": None,
        "trajectory": {"min_mach": 25.0},
    }
    assert "common_percent = 2.7" in said(**small)
    assert said(**small, pressure={"errors": {"common_percent": 2.7}}) == ""
    assert said(model_notes, **small) == ""


def test_the_note_is_in_the_json_the_terminal_and_the_report(cli, released, tmp_path):
    baseline = case_path("msl").with_name("baseline.csv")
    record = cli("evaluate", "msl", "--layout", baseline, "--json").json
    assert record["warnings"] == []
    assert "thin from 48 to 56 s" in record["model_notes"][0]
    assert "thin from 48 to 56 s" in " ".join(cli("evaluate", "--layout", baseline).out.split())
    fadsopt.optimize(released, ports=3, search="nsga2", generations=1, restarts=1, out=tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r'"assumptions": ?\[[^]]*the air is thin', page)
