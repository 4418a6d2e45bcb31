import jax
import numpy as np
import pytest

from fadsopt.physics.environment.gas import stagnation_cp
from fadsopt.physics.forces import ForceTable, base_drag, integrate_forces, mach_gaps, outside
from fadsopt.physics.geometry.revolved import SphereCone
from fadsopt.physics.pressure.newtonian import Newtonian

lookup = jax.jit(ForceTable.lookup)


def test_a_sharp_cone_has_newtons_closed_form():
    half = np.radians(45)
    table = integrate_forces(Newtonian(SphereCone(1.0, 1e-6, half, 0.0), 1.4), 1.4)
    columns = table.columns()
    degrees, mach, cn, ca = (x[columns["mach"] > 10] for x in columns.values())
    alpha = np.radians(degrees)
    peak = stagnation_cp(mach, 1.4)
    axial = (np.sin(half) * np.cos(alpha)) ** 2 + (np.cos(half) * np.sin(alpha)) ** 2 / 2
    np.testing.assert_allclose(ca, peak * axial, rtol=1e-4)
    np.testing.assert_allclose(cn, peak * np.cos(half) ** 2 * np.sin(2 * alpha) / 2, atol=1e-4)


def test_base_drag_is_vikings_and_never_more_than_a_vacuum_gives():
    mach = np.geomspace(0.1, 40, 200)
    assert base_drag(np.array(2.0)) == pytest.approx(0.2244, abs=1e-4)
    assert (base_drag(mach) < 2 / (1.335 * mach**2)).all()
    assert not base_drag(mach[mach > 10]).any()


def ragged():
    alpha = np.radians([0, 0, 5, 5, 5, 5])
    mach = np.array([2.0, 20, 2, 3, 10, 20])
    ca = np.array([1.32, 1.72, 1.3, 1.4, 1.65, 1.7])
    return ForceTable.from_rows(alpha, mach, 0.1 * np.sin(alpha), ca), alpha, mach, ca


def test_a_ragged_table_keeps_its_points_and_borrows_the_missing_shape():
    table, alpha, mach, ca = ragged()
    for a, m, expected in zip(alpha, mach, ca, strict=True):
        np.testing.assert_allclose(lookup(table, m, np.sin(a) ** 2), [expected, 0.1])
    assert lookup(table, 10.0, 0.0)[0] == pytest.approx(1.67)
    assert lookup(table, 99.0, 0.5)[0] == pytest.approx(1.7)


def test_a_table_knows_its_gaps_and_its_edges():
    table = ragged()[0]
    assert mach_gaps(table) == [(3, 10)]
    beyond = outside(table, np.array([1.0, 5, 5, 21]), np.radians([0, 2, 6, 2]), np.zeros(4))
    assert beyond.tolist() == [True, False, True, True]


def test_one_row_is_a_constant_coefficient():
    table = ForceTable.from_rows(*np.array([[0.0], [5], [0], [1.6]]))
    np.testing.assert_allclose(lookup(table, 20.0, 0.01), [1.6, 0])


def test_the_side_force_opposes_the_crossflow_and_is_smooth_at_zero():
    slopes = jax.jit(jax.jacrev(lambda flow: ragged()[0].body(10.0, flow)))(np.array([1.0, 0, 0]))
    np.testing.assert_allclose(slopes, np.diag([0, -0.1, -0.1]), atol=1e-12)
