"""The shipped table against theory, NASA's LAURA, MSL's trim, and solutions that it never saw."""

import json

import jax
import numpy as np
import pytest

from cfd_tables import accuracy
from cfd_tables.accuracy import FOLDER, TABLE
from fadsopt.files.stored.table import read_table
from fadsopt.physics.environment.gas import stagnation_cp

HEADER = read_table(FOLDER / "msl.npz")[1]
R, CLOCK = np.meshgrid((np.arange(450) + 0.5) * 2.25 / 450, (np.arange(24) + 0.5) * np.pi / 24)
POINTS = np.column_stack([(R * np.sin(CLOCK)).ravel(), (R * np.cos(CLOCK)).ravel()])
cp = jax.jit(TABLE.cp)


def forces(mach, alpha_deg):
    """C_A and C_N of the forebody, by the midpoint rule over its projection."""
    load = np.reshape(cp(mach, np.radians(alpha_deg), 0.0, POINTS), R.shape) * R / R.sum()
    return load.sum(), np.sum(load * np.tan(TABLE.forebody.meridian(R)[1]) * np.cos(CLOCK))


def test_its_extent_and_its_record():
    assert (len(TABLE.machs), TABLE.machs[0], TABLE.machs[-1]) == (6, 2, 24)
    assert HEADER["origin"]["alpha_deg"] == [0, 4, 8, 12, 16, 20, 25]
    assert "OpenFOAM" in HEADER["origin"]["solver"]
    assert HEADER["geometry"]["cone_half_angle_deg"] == 70
    assert (FOLDER / "msl.npz").stat().st_size < 2e6


@pytest.mark.parametrize(
    ("mach", "gamma"), list(zip(TABLE.machs, HEADER["gas"]["effective_gamma"], strict=True))
)
def test_peak_cp_is_the_pitot_value(mach, gamma):
    peaks = [cp(mach, alpha, 0.0, POINTS).max() for alpha in np.radians(np.arange(26))]
    assert peaks == pytest.approx([stagnation_cp(mach, gamma)] * 26, rel=0.015)


def test_axial_force_is_the_solvers_own():
    for path in (FOLDER / "surfaces" / "msl").glob("*.json"):
        case = json.loads(path.read_text())
        assert forces(case["mach"], case["alpha_deg"])[0] == pytest.approx(
            case["checks"]["ca"], rel=0.004
        )


def test_axial_force_is_lauras(reference_data):
    """Every hypersonic row of Christian 2007, Table 4."""
    rows = np.genfromtxt(reference_data / "pathfinder" / "aero.csv", delimiter=",", names=True)
    rows = rows[rows["mach"] > 5]
    ours = [forces(row["mach"], row["alpha_total_deg"])[0] for row in rows]
    assert ours == pytest.approx(rows["ca"], rel=0.03)


@pytest.mark.parametrize("mach", [10.0, 16.0, 24.0])
def test_lift_to_drag_at_trim_is_msls(mach):
    (axial, normal), alpha = forces(mach, 16), np.radians(16)
    assert np.tan(alpha - np.arctan(normal / axial)) == pytest.approx(0.24, rel=0.1)


@pytest.mark.parametrize("mach", [3, 10, 24])
def test_a_case_left_out_is_predicted_in_value_and_in_slope(mach):
    sweep = [surface for surface in accuracy.surfaces("msl") if surface.mach == mach]
    value, slope = accuracy.left_out(sweep, 4)
    assert value < 0.01
    assert slope < 0.08


def test_finer_meshes_and_a_condition_off_the_grid_are_predicted():
    unseen = accuracy.surfaces("msl-checks")
    assert {surface.mach for surface in unseen} - set(TABLE.machs)
    for surface in unseen:
        assert accuracy.rms(accuracy.predicted(TABLE, surface)[0]) < 0.01
