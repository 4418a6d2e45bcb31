import numpy as np
import pytest

from fadsopt.errors import FadsoptWarning, InputError
from fadsopt.files.layout import layout_columns, read_layout
from fadsopt.files.output import csv_text
from fadsopt.physics.geometry.layout import Layout
from fadsopt.physics.geometry.revolved import SphereCone
from fadsopt.ranges import MAX_PORTS


@pytest.fixture
def read(tmp_path):
    def run(content, encoding="utf-8"):
        path = tmp_path / "layout.csv"
        path.write_text(content, encoding)
        return read_layout(path)

    return run


def test_the_clock_runs_from_z_towards_y(read):
    layout = read("Port,R (mm),Clock angle (deg)\nA,1000,0\nB,500,90\n,1400,180\nD,0,\n")
    assert layout.ports.tolist() == [[0, 1], [0.5, 0], [0, -1.4], [0, 0]]
    assert layout.names == ("A", "B", "P3", "D")


def test_our_own_file_reads_back_until_one_form_is_edited(read):
    layout = Layout(np.array([[0.25, -1.1], [0, 0]]), ("=A1", "-2"), ("low", "high"))
    text = csv_text(layout_columns(layout, SphereCone.from_dimensions(4.5, 1.125, 70, 0.125)))
    again = read(text)
    assert again.ports.tolist() == layout.ports.tolist()
    assert (again.names, again.transducers) == (layout.names, layout.transducers)
    with pytest.raises(InputError, match="line 2: y and z disagree"):
        read(text.replace("0.25,", "0.26,"))
    assert read(text + "new,1,0.5,,,,,\n").ports[-1].tolist() == [1, 0.5]


def test_names_that_start_like_comments(read):
    assert read("name,y_m,z_m\n#1,0,1\n#2,1,0\n").names == ("#1", "#2")
    assert read("name,y_m,z_m\n# A,0,1\nB,1,0\n").names == ("B",)


def test_a_name_in_a_legacy_code_page(read):
    with pytest.warns(FadsoptWarning, match="Windows-1252"):
        assert read("name,y_m,z_m\nCône,0,1\n", "cp1252").names == ("Cône",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,y_m\nA,1\n", "no column z_m"),
        ("y,z\n1,2\n", "no unit"),
        ("name,y_m,z_m\nA,1,2\nB,,\n", "line 3: this port has no whole position"),
        ("name,y_m,z_m\nA,1,2\nA,2,1\n", "line 3: port 'A' is on line 2 too"),
        ("name,y_m,z_m\nA,1,2\n#B,2,1\n", "line 3: this could be a comment or a row"),
        ("name,y_m,z_m\nA,1,2\nMean,1,2\n", "summary"),
        ("radius_m,clock_deg\n-1,0\n", "negative"),
        ("y_m,z_m\n" + "1,2\n" * (MAX_PORTS + 1), "limit is 200"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
