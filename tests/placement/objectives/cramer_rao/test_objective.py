import json

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fadsopt
from fadsopt.cfd.fit import Surface, fit_table
from fadsopt.files.stored.table import table_bytes
from fadsopt.physics.geometry.layout import Layout
from fadsopt.placement.quantities import factors


def sigmas(case, layout):
    return np.array(list(fadsopt.evaluate(case, layout).objectives.values()), float)


def test_the_reference_values(samples, reference, noisy, cross):
    expected = json.loads((samples / "crlb-reference" / "expected.json").read_text())
    for case, values in zip((reference, noisy), expected.values(), strict=True):
        assert fadsopt.evaluate(case, cross).objectives == pytest.approx(values, rel=1e-6)


@pytest.mark.parametrize("prior", [0, 0.5], ids=["static known", "static unknown"])
def test_least_squares_solutions_scatter_as_the_bound_says(noisy, cross, tmp_path, prior):
    """Ports are really misplaced and misread, and each draw is solved by Gauss-Newton."""
    mach, speed, truth = 3.0, 700.0, np.array([np.radians(-16), np.radians(1), 3000.0, 0])
    truth[3] = 2 * truth[2] / (1.335 * mach**2)
    path = tmp_path / "point.csv"
    path.write_text(f"time_s,mach,q_pa,alpha_deg,beta_deg,speed_ms\n0,{mach},3000,-16,1,{speed}\n")
    changes = {"trajectory": {"file": str(path)}, "static_pressure": {"prior_percent": 10 * prior}}
    case, rng, draws = fadsopt.load_case(noisy, **changes), np.random.default_rng(1), 4000

    def pressures(x, ports):
        looked_up = (2 * x[2] / (1.335 * x[3])) ** 0.5 if prior else mach
        return x[3] + x[2] * case.model.cp(looked_up, x[0], x[1], ports)

    drilled = cross.ports + rng.normal(0, 0.004, (draws, 7, 2))
    rise = jax.jit(jax.vmap(pressures, (None, 0)))(truth, drilled) - truth[3]
    read = np.array(truth[3] + rise * (1 + rng.normal(0, 0.0067, rise.shape)))
    read += rng.normal(0, 10, read.shape) + read * rng.normal(0, 0.0033, read.shape)
    spread = max(0.1 * prior, 1e-6) * truth[3]
    guess, weights = truth[3] + rng.normal(0, spread, draws), 1 / read.var(axis=0)

    @jax.jit
    @jax.vmap
    def step(x, read, guess):
        h, pull = jax.jacfwd(pressures)(x, cross.ports), np.array([0, 0, 0, spread**-2])
        normal = h.T * weights @ h + np.diag(pull)
        residual = h.T * weights @ (read - pressures(x, cross.ports)) + pull * (guess - x[3])
        return x + jax.numpy.linalg.solve(normal, residual)

    solved = np.tile(truth, (draws, 1))
    for _ in range(4):
        solved = np.array(step(solved, read, guess))
    scatter = solved.std(axis=0)[:3] / [1, 1, truth[2]] * factors()
    tolerance = 4 / np.sqrt(2 * draws)
    assert scatter == pytest.approx(sigmas(case, cross), rel=tolerance)
    (row,) = fadsopt.evaluate(case, cross).details["along_trajectory"]
    airspeed = speed * np.sqrt(solved[:, 2] / solved[:, 3] * truth[3] / truth[2])
    along = pytest.approx(airspeed.std(), rel=tolerance) if prior else None
    assert row["sigma_wind_along_ms"] == along
    assert row["sigma_wind_side_ms"] == pytest.approx(speed * solved[:, 1].std(), rel=tolerance)


@pytest.mark.parametrize(
    "ports",
    [
        [[0, 0]],
        [[0, -1], [1, 0]],
        [[0, -1.4], [0, -0.2], [0, 0], [0, 1]],
        [[0.5, 0.5]] * 5,
        [[0.5, 0.5], [0.6, 0.6], [1, 1], [-1, 0]],
    ],
    ids=["one", "two", "centre line", "coincident", "two rays of a cone"],
)
def test_a_blind_layout_is_reported_as_blind(reference, ports):
    result = fadsopt.evaluate(reference, ports)
    assert result.score is None
    assert not result.feasible
    assert "cannot observe" in result.violations[-1]
    json.dumps(result.to_dict(), allow_nan=False)


@given(seed=st.integers(0, 10**6))
def test_order_is_irrelevant_and_another_port_never_hurts(noisy, seed):
    ports = np.random.default_rng(seed).uniform(-1.4, 1.4, (6, 2))
    assert sigmas(noisy, ports[::-1]) == pytest.approx(sigmas(noisy, ports), rel=1e-9)
    assert np.all(sigmas(noisy, ports) <= sigmas(noisy, ports[:5]))


def test_a_lost_port_is_the_layout_without_it(noisy, cross):
    remainders = np.array([sigmas(noisy, np.delete(cross.ports, i, 0)) for i in range(7)])
    rows = fadsopt.evaluate(noisy, cross).details["port_loss"]
    assert [row["sigma_beta_deg"] for row in rows] == pytest.approx(remainders[:, 1])
    hardy = fadsopt.load_case(noisy, ports={"survive_failures": 1})
    assert sigmas(hardy, cross) == pytest.approx(remainders.max(axis=0))


def test_a_saturated_reading_carries_no_information(noisy, cross):
    low = {"name": "low", "ports": 1, "noise_pa": 0.1, "range_pa": 6000.0}
    case = fadsopt.load_case(noisy, transducers=[low])
    ports = np.vstack([cross.ports, [0.7, 0.7]])
    mixed = Layout(ports, transducers=(*cross.transducers, "low"))
    with_it, without = (
        fadsopt.evaluate(case, x).details["along_trajectory"] for x in (mixed, cross)
    )
    for row, base in zip(with_it, without, strict=True):
        if row["q_pa"] > 5000:
            assert row["sigma_alpha_deg"] == pytest.approx(base["sigma_alpha_deg"], rel=1e-7)
        elif row["q_pa"] < 3000:
            assert row["sigma_alpha_deg"] < 0.95 * base["sigma_alpha_deg"]


def test_scenarios_combine_by_weight_or_by_the_worst(noisy, cross, tmp_path):
    (tmp_path / "low.csv").write_text("time_s,mach,q_pa,alpha_deg,beta_deg\n0,3,900,-5,2\n")
    other = {"trajectory": str(tmp_path / "low.csv"), "pressure": {"model": "table"}}
    alone = fadsopt.load_case(
        noisy, trajectory={"file": other["trajectory"]}, pressure=other["pressure"]
    )
    each = np.array([sigmas(alone, cross), sigmas(noisy, cross)])
    both = fadsopt.load_case(noisy, scenarios=[{**other, "weight": 3}, {}])
    assert sigmas(both, cross) == pytest.approx([0.75, 0.25] @ each)
    assert sigmas(fadsopt.load_case(both, robust={"combine": "worst"}), cross) == pytest.approx(
        each.max(0)
    )


def test_perturbations_follow_their_seed(noisy, cross):
    def drawn(seed):
        entry = {"perturb_trajectory_percent": 5, "perturb_pressure_percent": 5, "seed": seed}
        return sigmas(fadsopt.load_case(noisy, scenarios=[{**entry, "copies": 2}]), cross)

    assert np.array_equal(drawn(1), drawn(1))
    assert 1e-4 < np.abs(drawn(1) / drawn(2) - 1).max() < 0.5


def test_a_table_of_one_angle_is_refused_for_want_of_slopes(reference, cross, tmp_path):
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (400, 2))
    table = fit_table([Surface(5.0, 0.0, points, np.ones(400))], reference.model.forebody)
    (tmp_path / "one.npz").write_bytes(table_bytes(table, gas={}, origin={}))
    (tmp_path / "level.csv").write_text("time_s,mach,q_pa,alpha_deg,beta_deg\n0,5,900,0,0\n")
    case = fadsopt.load_case(
        reference,
        pressure={"model": "table", "table": str(tmp_path / "one.npz")},
        trajectory={"file": str(tmp_path / "level.csv")},
    )
    with pytest.raises(fadsopt.InputError, match="one angle of attack"):
        fadsopt.evaluate(case, cross)
