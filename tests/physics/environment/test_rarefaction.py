import numpy as np
import pytest

from fadsopt.physics.environment.rarefaction import free_molecular_share, knudsen_number


def test_the_knudsen_number_is_the_mean_free_path_of_hard_spheres():
    temperature, pressure, speed = 200.0, 1.0, 7000.0
    path = 1.380649e-23 * temperature / (np.sqrt(2) * np.pi * 3.65e-10**2 * pressure)
    q = pressure / (287.05 * temperature) * speed**2 / 2
    mach = speed / np.sqrt(1.4 * 287.05 * temperature)
    assert knudsen_number(mach, q, 1.4, 2.0, speed) == pytest.approx(path / 2, rel=0.01)
    assert knudsen_number(mach, q, 1.4, 2.0) == pytest.approx(path / 2, rel=0.3)
    assert knudsen_number(mach, q, 1.4, 2.0, np.nan) == knudsen_number(mach, q, 1.4, 2.0)
    assert knudsen_number(mach, np.zeros(1), 1.4, 2.0) == np.inf


def test_the_bridge_runs_from_continuum_to_free_molecular_flow():
    found = free_molecular_share(np.array([0, 1e-3, 0.1, 10, np.inf]))
    assert found == pytest.approx([0, 0, 0.5, 1, 1])
