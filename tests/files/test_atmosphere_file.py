import numpy as np
import pytest

from fadsopt.errors import InputError
from fadsopt.files.schemas.entry import PlanetSection
from fadsopt.files.schemas.simulation import _AtmosphereSection

MARS = PlanetSection().build(1.3)


def read(path):
    return _AtmosphereSection(file=path.name).build(MARS, path.parent)


@pytest.mark.parametrize(
    ("name", "density", "pressure"),
    [("earth", 1.221, 1.02e5), ("venus", 64.79, 9.209e6), ("titan", 5.43503, 1.46482e5)],
)
def test_other_peoples_profiles(reference_data, name, density, pressure):
    path = reference_data / "atmospheres" / f"{name}.dat"
    air, heights = read(path), np.loadtxt(path)[:, 0]
    assert air.altitudes[[0, -1]].tolist() == [0, heights.max()]
    assert np.exp(air.logarithms[0]) == pytest.approx([density, pressure])


def test_mars_gram_2010(tmp_path):
    (tmp_path / "OUTPUT.txt").write_text(
        "     Time HgtMOLA  LatPC   LonW   Denkgm3   Temp  EWind CO2%m  DensP\n"
        " 0.    0.000 22.0 48.0 1.500E-02  200.0 0.0 96.1 1.0\n"
        " 0.   10.000 22.0 48.0 5.518E-03  196.0 0.0 96.1 1.0\n"
    )
    air = read(tmp_path / "OUTPUT.txt")
    assert air.altitudes[-1] == 10e3
    assert np.exp(air.logarithms[0]) == pytest.approx([0.015, 0.015 * MARS.gas_constant * 200])


@pytest.mark.parametrize(
    ("heights", "message"),
    [
        ([140, 140, 70], "line 3: this height repeats"),
        ([0, 70, 0, 70], "line 4: this height repeats"),
        ([0, 70, 30], "line 4: the altitudes are out of order"),
    ],
)
def test_heights_that_repeat_or_are_out_of_order(tmp_path, heights, message):
    rows = "".join(f"{height},245,1\n" for height in heights)
    (tmp_path / "air.csv").write_text(f"Height_km,Temperature_K,Density_kgm3\n{rows}")
    with pytest.raises(InputError, match=message):
        read(tmp_path / "air.csv")
