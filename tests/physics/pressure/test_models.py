from functools import partial

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fadsopt import InputError
from fadsopt.cfd.fit import Surface, fit_table
from fadsopt.files.builtin import DATA, table_path
from fadsopt.files.stored.table import read_table, table_bytes
from fadsopt.physics.environment.gas import pitot_ratio, stagnation_cp
from fadsopt.physics.geometry.forebody import matching_scale
from fadsopt.physics.geometry.revolved import Profile, SphereCone
from fadsopt.physics.pressure.derivatives import ModelDerivatives
from fadsopt.physics.pressure.newtonian import Newtonian
from fadsopt.physics.pressure.perturbed import Perturbed

MSL = SphereCone.from_dimensions(4.5, 1.125, 70, 0.125)
TABLE = read_table(table_path("msl", DATA))[0]
MODELS = pytest.mark.parametrize(
    "model", [Newtonian(MSL, 1.335), TABLE], ids=["newtonian", "table"]
)


@jax.jit
@partial(jax.value_and_grad, argnums=1)
def traced(model, x):
    """Of x = (Mach, α, β, y, z)."""
    return model.cp(x[0], x[1], x[2], x[None, 3:])[0]


def cp(model, x):
    return float(traced(model, np.asarray(x, float))[0])


def gradient(model, x):
    return np.array(traced(model, np.asarray(x, float))[1])


@pytest.mark.parametrize(("mach", "ratio"), [(0.5, 1.1862), (1, 1.8929), (2, 5.6404), (5, 32.653)])
def test_pitot_ratio_matches_naca_1135(mach, ratio):
    assert pitot_ratio(mach, 1.4) == pytest.approx(ratio, rel=5e-5)


def test_pitot_ratio_is_smooth_through_mach_1():
    below, above = (float(jax.grad(pitot_ratio)(mach, 1.335)) for mach in (1 - 1e-7, 1 + 1e-7))
    assert below == pytest.approx(above, rel=1e-5)


def test_newtonian_matches_the_closed_form_on_the_cone():
    peak, alpha = stagnation_cp(10.0, 1.335), np.radians(-16)
    windward, leeward = (cp(Newtonian(MSL, 1.335), np.array([10, alpha, 0, 0, z])) for z in (-1, 1))
    assert windward == pytest.approx(peak * np.cos(np.radians(4)) ** 2)
    assert leeward == pytest.approx(peak * np.cos(np.radians(36)) ** 2)


def test_the_meridian_is_the_integral_of_its_own_slope():
    r = np.linspace(0, 2.24, 20001)
    x, angle = MSL.meridian(r)
    assert np.gradient(x, r)[1:-1] == pytest.approx(-np.tan(angle)[1:-1], abs=2e-3)
    assert MSL.normals(np.column_stack([0.6 * r, 0.8 * r]))[:, 0] == pytest.approx(np.cos(angle))


@MODELS
@pytest.mark.parametrize(
    "point",
    [
        (8, -0.28, 0.01, 0, 0),
        (8, 0, 0, 0.4, -0.7),
        (8, 0, 0, 0, 0),
        (8, -0.28, 0, 0, 1.2),
        (8, 0.28, 0, 0, -1.2),
        (10, -0.2, 0.1, 1.1, 0.3),
        (24, -0.2, 0.1, 1.1, 0.3),
    ],
    ids=["nose", "zero alpha", "both", "seam", "other seam", "mach node", "top mach"],
)
def test_gradients_match_finite_differences_and_are_continuous(model, point):
    point, steps = np.array(point, float), 1e-6 * np.eye(5)
    exact = gradient(model, point)
    central = [(cp(model, point + step) - cp(model, point - step)) / 2e-6 for step in steps]
    assert exact == pytest.approx(np.array(central), abs=1e-6)
    for step in (*steps, *-steps):
        assert gradient(model, point + step) == pytest.approx(exact, abs=2e-4)


@pytest.mark.parametrize("index", [0, 1], ids=["newtonian", "table"])
@given(
    total=st.floats(0, 0.43),
    roll=st.floats(-np.pi, np.pi),
    radius=st.floats(0, 2.2),
    clock=st.floats(-np.pi, np.pi),
)
def test_turning_flow_and_port_together_changes_nothing(index, total, roll, radius, clock):
    model = (Newtonian(MSL, 1.335), TABLE)[index]
    u, v, w = np.cos(total), np.sin(total) * np.sin(roll), np.sin(total) * np.cos(roll)
    turned = radius * np.array([np.sin(clock + roll), np.cos(clock + roll)])
    assert cp(model, np.array([7, np.arctan2(w, u), np.arcsin(v), *turned])) == pytest.approx(
        cp(model, np.array([7, total, 0, radius * np.sin(clock), radius * np.cos(clock)])), abs=1e-9
    )


@MODELS
def test_positive_angles_raise_the_pressure_at_positive_z_and_y(model):
    assert gradient(model, np.array([10, 0, 0, 0, 1.0]))[1] > 0.5
    assert gradient(model, np.array([10, 0, 0, 1.0, 0]))[2] > 0.5


def test_the_table_is_held_above_its_top_mach_number():
    top, above = (cp(TABLE, np.array([mach, -0.28, 0, 0.3, 1])) for mach in (24, 33))
    assert above == top
    TABLE.check(33.0, -0.28, 0.0)


@pytest.mark.parametrize(
    ("condition", "words"),
    [((1.9, 0, 0), "below table"), ((5, 0.35, 0.35), "total angle"), ((np.nan, 0, 0), "Mach")],
)
def test_a_condition_outside_the_table_is_refused(condition, words):
    with pytest.raises(InputError, match=words):
        TABLE.check(*condition)


@pytest.mark.parametrize(
    "dimensions", [(4.5, 1.125, 69, 0.125), (4.5, 1.0, 70, 0.125), (4.0, 1.125, 70, 0.125)]
)
def test_a_table_for_another_shape_is_refused(dimensions):
    with pytest.raises(InputError, match="another shape"):
        TABLE.on(SphereCone.from_dimensions(*dimensions))


def test_the_table_scales_with_the_vehicle():
    half = TABLE.on(MSL.scaled(0.5))
    assert cp(half, np.array([9, 0.2, 0, 0.3, 0.4])) == pytest.approx(
        cp(TABLE, np.array([9, 0.2, 0, 0.6, 0.8]))
    )


def test_a_profile_is_compared_by_its_outline():
    r = np.linspace(0, 2.25, 200)
    assert matching_scale(Profile(r, *MSL.meridian(r)), MSL)
    assert not matching_scale(
        Profile(r, *SphereCone.from_dimensions(4.5, 1.125, 69, 0.1).meridian(r)), MSL
    )


def test_a_fit_to_newtonian_surfaces_has_their_values_and_slopes_without_ringing():
    model, rng = Newtonian(MSL, 1.335), np.random.default_rng(0)
    radius, clock = rng.uniform(0, 2.249, 1500), rng.uniform(0, np.pi, 1500)
    ports = radius[:, None] * np.column_stack([np.sin(clock), np.cos(clock)])
    surface = jax.jit(model.cp)
    angles = np.radians([0, 4, 8, 12, 16, 20, 25])
    table = fit_table(
        [Surface(10, a, ports, np.array(surface(10.0, a, 0, ports))) for a in angles], MSL
    )
    for z in np.r_[-1.9:-0.6:9j, 0.6:1.9:9j]:
        point = np.array([10, np.radians(-14), 0.02, 0.2, z])
        assert cp(table, point) == pytest.approx(cp(model, point), abs=0.003)
        assert gradient(table, point)[1:] == pytest.approx(gradient(model, point)[1:], abs=0.03)


def test_a_perturbation_has_the_stated_size():
    point = np.array([10, -0.28, 0, 0.5, 1.0])
    base = Newtonian(MSL, 1.335)
    drawn = [Perturbed.draw(base, 0.05, np.random.default_rng(seed)) for seed in range(400)]
    errors = np.array([cp(model, point) for model in drawn]) / cp(base, point) - 1
    assert abs(errors.mean()) < 0.01
    assert errors.std() == pytest.approx(0.05, rel=0.12)


def test_the_first_table_format_still_opens(samples):
    table, header = read_table(samples / "table-v1" / "table.npz")
    assert header["gas"] == {"model": "made up"}
    assert cp(table, np.array([4, 0.1, 0.05, 0.3, -0.6])) == pytest.approx(1.5044960555, abs=1e-9)


@pytest.mark.parametrize("damage", ["cut", "text", "pickle", "future"])
def test_a_damaged_table_is_refused(tmp_path, damage):
    path, whole = tmp_path / "table.npz", table_bytes(TABLE, gas={}, origin={})
    path.write_bytes(whole)
    arrays = dict(np.load(path))
    if damage == "pickle":
        np.savez(path, **{**arrays, "mach": np.array([{}], object)})
    elif damage == "future":
        header = str(arrays["header"]).replace('"version": 2', '"version": 4')
        np.savez(path, **{**arrays, "header": np.array(header)})
    else:
        path.write_bytes(whole[:5000] if damage == "cut" else b"mach,cp\n")
    with pytest.raises(InputError, match="Upgrade" if damage == "future" else "table import"):
        read_table(path)


def test_the_reduced_table_is_the_table():
    rng = np.random.default_rng(0)
    flow = np.array([[2, 7.3, 24, 30], [0, -0.3, 0.1, 0.2], [0, 0.05, -0.2, 0]])
    ports = np.vstack([[0, 0], [0, 2.25], rng.uniform(-1.55, 1.55, (200, 2))])
    fast, plain = (
        np.concatenate([np.ravel(part) for part in form(ports)])
        for form in (TABLE.at_flows(flow), ModelDerivatives.of([TABLE], [flow]))
    )
    assert fast == pytest.approx(plain, abs=1e-10)
