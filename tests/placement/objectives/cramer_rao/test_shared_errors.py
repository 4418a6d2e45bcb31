"""The objective with errors that ports share, against closed forms and finite differences."""

import numpy as np
import pytest

import fadsopt

SIGMAS = ("sigma_alpha_deg", "sigma_beta_deg", "sigma_q_percent")
FIELD = {"field_percent": 0.5, "field_length_m": 0.5}


def sigmas(case, layout, **changes):
    result = fadsopt.evaluate(fadsopt.load_case(case, **changes), layout)
    return np.array(list(result.objectives.values()))


@pytest.fixture(scope="module")
def one_sample(noisy, tmp_path_factory):
    path = tmp_path_factory.mktemp("trajectory") / "point.csv"
    path.write_text("time_s,mach,q_pa,alpha_deg,beta_deg\n0,12,9000,-15,2\n")
    return fadsopt.load_case(noisy, trajectory={"file": str(path)}, pressure={"model": "table"})


def test_the_released_case_gives_its_released_values(released, samples):
    assert fadsopt.evaluate(released, released.baseline).score == pytest.approx(0.629, abs=5e-4)
    clustered = fadsopt.evaluate(released, samples / "msl-0.1" / "optimum.csv")
    assert list(clustered.objectives.values()) == pytest.approx([0.2141, 0.313, 0.3513], abs=1e-4)
    assert clustered.details["table_checks"] == 0
    assert fadsopt.evaluate(released, released.baseline).details["table_checks"] == 3


@pytest.mark.parametrize(("prior", "sigma"), [(10, 0.344), (30, 0.786)])
def test_with_static_pressure_unknown_cp_follows_the_mach_number(released, samples, prior, sigma):
    layout = samples / "msl-0.1" / "optimum.csv"
    found = sigmas(released, layout, static_pressure={"prior_percent": prior})
    assert found[0] == pytest.approx(sigma, abs=0.002)


def test_r_is_as_documented(one_sample, cross):
    errors = {"common_percent": 0.7, "mach_percent": 2, "alternatives": ["msl-real-gas"], **FIELD}
    other = fadsopt.load_case(one_sample, pressure={"table": "msl-real-gas"})

    def cp(case=one_sample, mach=12, alpha=-15, beta=2, y=0, z=0):
        ports = cross.ports + np.array([y, z])
        return fadsopt.sample_cp(case, ports, mach=mach, alpha_deg=alpha, beta_deg=beta)

    def slope(name, at):
        return (cp(**{name: at + 1e-5}) - cp(**{name: at - 1e-5})) / 2e-5

    c, q = 9000 * cp(), 9000
    p, gradient = c + 2 * q / (1.335 * 12**2), q * np.hypot(slope("y", 0), slope("z", 0))
    own = 10**2 + (0.0033 * p) ** 2 + (0.004 * gradient) ** 2 + (0.0067 * c) ** 2
    own += 20**2 + (0.002 * p) ** 2
    kernel = np.exp(-np.sum((cross.ports[:, None] - cross.ports) ** 2, -1) / (2 * 0.5**2))
    by_mach = 12 * slope("mach", 12) - 4 / (1.335 * 12**2)
    shapes = q * np.array([0.02 * by_mach, cp(other) - cp()])
    r = np.diag(own) + np.outer(c, c) * (0.007**2 + 0.005**2 * kernel) + shapes.T @ shapes
    h = np.column_stack([q * slope("alpha", -15), q * slope("beta", 2), p / 100])
    expected = np.sqrt(np.diag(np.linalg.inv(h.T @ np.linalg.solve(r, h))))
    changes = {"pressure": {"errors": errors}, "sensor": {"bias_pa": 20, "scale_percent": 0.2}}
    assert sigmas(one_sample, cross, **changes) == pytest.approx(expected, rel=1e-5)


def test_a_common_error_goes_into_q_alone(one_sample, cross):
    alpha, beta, q = sigmas(one_sample, cross)
    found = sigmas(one_sample, cross, pressure={"errors": {"common_percent": 3}})
    assert found == pytest.approx([alpha, beta, np.hypot(q, 3)])


def test_a_field_runs_from_independent_to_common(one_sample, cross):
    def field(length):
        errors = {"field_percent": 1, "field_length_m": length}
        return sigmas(one_sample, cross, pressure={"errors": errors})

    own = {"cp_error_percent": np.hypot(1, 0.67).item()}
    assert field(1e-3) == pytest.approx(sigmas(one_sample, cross, sensor=own))
    common = {"errors": {"common_percent": 1}}
    assert field(1e5) == pytest.approx(sigmas(one_sample, cross, pressure=common))
    with pytest.raises(fadsopt.InputError, match="field_percent needs field_length_m"):
        field(0)


def test_the_tables_shapes_count_unless_scaled_away(one_sample, cross):
    def scaled(**errors):
        return sigmas(one_sample, cross, pressure={"table": "msl-real-gas", "errors": errors})

    assert scaled() == pytest.approx(scaled(table_scale=1))
    assert np.all(scaled(table_scale=0) < scaled()) and np.all(scaled() < scaled(table_scale=2))


def test_a_simulations_calibration_counts(released):
    calibrated = {"simulation": {"calibration": {"bias_pa": 30}}}
    found = sigmas(released, released.baseline, **calibrated)
    noisier = {"noise_pa": np.hypot(30, 2.8).item()}
    assert found == pytest.approx(sigmas(released, released.baseline, sensor=noisier))


def test_a_lost_port_is_the_layout_without_it():
    case = fadsopt.load_case("msl")
    rows = fadsopt.evaluate(case, case.baseline).details["port_loss"]
    for port, row in enumerate(rows):
        without = sigmas(case, np.delete(case.baseline.ports, port, 0))
        assert [row[name] for name in SIGMAS] == pytest.approx(without)
