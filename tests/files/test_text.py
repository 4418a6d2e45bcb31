import hashlib

import pytest

from fadsopt.errors import InputError
from fadsopt.files.schemas.section import read_toml
from fadsopt.files.text import read_bytes, read_text, recording_inputs


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_toml_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "case.toml"
    path.write_bytes('# 70° cone\r\nname = "é"\r\n'.encode(encoding))
    assert read_toml(path) == {"name": "é"}


def test_what_cannot_be_read(tmp_path):
    path = tmp_path / "cut.txt"
    path.write_bytes("abc".encode("utf-16")[:-1])
    for given, message in [
        (tmp_path, "is a folder"),
        (tmp_path / "no", "No such"),
        (path, "cut-off"),
    ]:
        with pytest.raises(InputError, match=message):
            read_text(given)
    with pytest.raises(InputError, match="larger than the limit"):
        read_bytes(path, limit=3)


@pytest.mark.parametrize(
    "name", [r'"C:\Users\a.csv"', r'"data\a.csv"', r'"data\trajectory.csv"', r"'data\a.csv'"]
)
def test_a_path_with_backslashes_gets_its_remedy(tmp_path, name):
    (tmp_path / "case.toml").write_text(f"file = {name}")
    with pytest.raises(InputError, match=r"rite / for each \\"):
        read_text(tmp_path / read_toml(tmp_path / "case.toml")["file"])


def test_nested_records_both_fill(tmp_path):
    paths = [tmp_path / name for name in "abc"]
    for path in paths:
        path.write_text(path.name)
    with recording_inputs() as outer:
        read_text(paths[0])
        with recording_inputs() as inner:
            read_bytes(paths[1])
    read_text(paths[2])
    assert inner == {str(paths[1]): hashlib.sha256(b"b").hexdigest()}
    assert list(outer) == [str(path) for path in paths[:2]]
