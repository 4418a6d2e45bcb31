"""Spherical sections and profiles."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fadsopt
from fadsopt.errors import InputError
from fadsopt.files.output import csv_text
from fadsopt.files.stored.table import restored_shape, stored_shape
from fadsopt.physics.geometry.outline import profile_through
from fadsopt.physics.geometry.revolved import SphereCone

MSL = SphereCone.from_dimensions(4.5, 1.125, 70, 0.125)
R = MSL.radius * np.sin(np.linspace(0, np.pi / 2, 200))


@given(nose=st.floats(1, 5), shoulder=st.floats(0, 0.4))
def test_a_spherical_section_lies_on_its_two_circles(nose, shoulder):
    shape = SphereCone.spherical_section(2, nose, shoulder)
    r = np.linspace(0, 0.999, 200)
    x, cap = shape.meridian(r)[0], r <= shape.nose_edge
    assert np.hypot(r, x + nose)[cap] == pytest.approx(nose)
    centre = shape.meridian(np.array(1.0))[0]
    assert np.hypot(r - 1 + shoulder, x - centre)[~cap] == pytest.approx(shoulder, abs=1e-6)
    assert restored_shape(*stored_shape(shape)).dimensions() == shape.dimensions()


@pytest.mark.parametrize("form", ["as given", "aft and reversed", "rounded", "cone by its ends"])
def test_a_profile_gives_back_the_shape_that_it_was_taken_from(form):
    r = R
    if form == "cone by its ends":
        turn = np.linspace(0, np.radians(20), 15), np.linspace(np.radians(20), np.pi / 2, 15)
        r = np.r_[1.125 * np.sin(turn[0]), 2.125 + 0.125 * np.sin(turn[1])]
    x = MSL.meridian(r)[0]
    x, r = {"aft and reversed": (3 - x[::-1], r[::-1]), "rounded": (x.round(4), r.round(4))}.get(
        form, (x, r)
    )
    found, true = profile_through(x, r).meridian(R[:140]), MSL.meridian(R[:140])
    assert found[0] == pytest.approx(true[0], abs=1e-3)
    assert np.degrees(found[1] - true[1]) == pytest.approx(0, abs=0.4)


@pytest.mark.parametrize(
    ("x", "words"),
    [
        (-R / 2 - 0.01 * R**2, "pointed"),
        (-0.1 * R**2 - 0.05 * np.exp(-((4 * R - 4) ** 2)), "concave at r = "),
    ],
)
def test_a_pointed_or_concave_profile_is_refused(x, words):
    with pytest.raises(InputError, match=words):
        profile_through(x, R)


def test_newtonian_flow_the_plots_and_the_simulator_take_both(released, tmp_path):
    (tmp_path / "wall.csv").write_text(csv_text({"x_m": MSL.meridian(R)[0], "r_m": R}))
    cone = fadsopt.load_case(released, pressure={"model": "newtonian"})
    none = dict.fromkeys(("nose_radius_m", "cone_half_angle_deg", "shoulder_radius_m"))
    profile = fadsopt.load_case(cone, vehicle=none | {"profile": str(tmp_path / "wall.csv")})
    scores = [fadsopt.evaluate(case, cone.baseline).score for case in (cone, profile)]
    assert scores[1] == pytest.approx(scores[0], rel=0.01)
    flight = fadsopt.simulate(profile)
    assert flight.summary()["peak_q_pa"] == pytest.approx(
        fadsopt.simulate(cone).summary()["peak_q_pa"], rel=1e-3
    )
    path = flight.save(tmp_path / "flight", figures=False)
    (tmp_path / "wall.csv").unlink()
    assert fadsopt.load_flight(path).pressures.model.forebody.radius == pytest.approx(2.25)

    section = fadsopt.load_case(cone, vehicle={"cone_half_angle_deg": None, "nose_radius_m": 5.4})
    nose, beside = fadsopt.sample_cp(section, [(0, 0), (1.5, 0)], mach=10, alpha_deg=0)
    assert beside / nose == pytest.approx(1 - (1.5 / 5.4) ** 2)
    assert fadsopt.plot_layout(section, cone.baseline).get_xlim()[1] > 2.25
