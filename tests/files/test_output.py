import errno
import os
from pathlib import Path

import numpy as np
import pytest

from fadsopt.errors import InputError
from fadsopt.files import output
from fadsopt.files.output import write_file, write_files
from fadsopt.files.stored.npz import archive_bytes, read_archive


@pytest.fixture
def lock(monkeypatch):
    """As on Windows: a file that is open elsewhere refuses this many tries to replace it."""

    def hold(name, tries):
        left = iter(range(tries))

        def refusing(move):
            def checked(source, target):
                if Path(target).name == name and next(left, None) is not None:
                    raise PermissionError(errno.EACCES, "Access is denied")
                return move(source, target)

            return checked

        for move in ("replace", "rename"):
            monkeypatch.setattr(Path, move, refusing(getattr(Path, move)))

    monkeypatch.setattr(output, "_OPEN_FILES_ARE_LOCKED", True)
    monkeypatch.setattr(output, "_PAUSES", (0, 0, 0))
    return hold


def contents(folder):
    assert not list(folder.rglob("*.partial"))
    return [path.read_text() for path in sorted(folder.glob("*.csv"))]


def test_a_file_that_a_virus_scanner_holds_for_a_moment_is_written(tmp_path, lock):
    lock("a.csv", 2)
    assert write_file(tmp_path / "a.csv", "new").read_text() == "new"


def test_a_file_that_is_open_in_a_spreadsheet_stops_the_whole_set(tmp_path, lock):
    write_files(tmp_path, {"a.csv": "old", "b.csv": "old"})
    lock("b.csv", 100)
    with pytest.raises(InputError, match=r"b\.csv: .*Close any program that has it open"):
        write_files(tmp_path, {"a.csv": "new", "b.csv": "new"})
    assert contents(tmp_path) == ["old", "old"]


def test_a_disk_that_fills_leaves_the_old_set_which_can_still_be_replaced(tmp_path, monkeypatch):
    def full_for_large_files(descriptor):
        if os.fstat(descriptor).st_size > 1000:
            raise OSError(errno.ENOSPC, "No space left on device")

    write_files(tmp_path, {"a.csv": "old", "b.csv": "old"})
    monkeypatch.setattr(os, "fsync", full_for_large_files)
    with pytest.raises(InputError, match=r"b\.csv: .*No space left"):
        write_files(tmp_path, {"a.csv": "new", "b.csv": "new" * 1000})
    assert contents(tmp_path) == ["old", "old"]
    write_files(tmp_path, {"a.csv": "new", "b.csv": "new"})
    assert contents(tmp_path) == ["new", "new"]


def test_a_shared_drive_that_cannot_sync_is_written_to(tmp_path, monkeypatch):
    def unsupported(descriptor):
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", unsupported)
    assert write_file(tmp_path / "a.csv", "new").read_text() == "new"


def test_a_flipped_bit_in_an_archive_is_refused_by_name_or_changes_no_number(tmp_path):
    path, values = tmp_path / "flows.npz", np.arange(600.0)  # more than zipfile reads at a time
    whole, refused = archive_bytes("test", 1, {}, {"cp": values}), 0
    data = whole.index(values.tobytes())
    places = [*range(data + 1), *range(data + values.nbytes - 1, len(whole))]
    for place in places:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << place % 7
        path.write_bytes(damaged)
        try:
            arrays = read_archive(path, "test", 1, "Delete it.")[1]
        except InputError as error:
            assert str(error) == f"{path}: not a test file, or a damaged one. Delete it."
            refused += 1
        else:
            assert np.array_equal(arrays["cp"], values)
    assert refused > len(places) / 2
