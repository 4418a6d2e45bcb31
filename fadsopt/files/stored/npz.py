"""Versioned .npz files: numeric arrays and one JSON header. Nothing in them is ever unpickled."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.files.output import json_text
from fadsopt.files.schemas.section import check_version
from fadsopt.files.text import read_bytes

_MOST_BYTES = 500_000_000
_END_OF_DIRECTORY = b"PK\x05\x06"


def archive_bytes(
    kind: str, version: int, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> bytes:
    text = json_text({"format": kind, "version": version, **header})
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, header=np.array(text), **arrays)
    return buffer.getvalue()


def _require_whole(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > _MOST_BYTES:
            raise ValueError("too large")
        # A wrong length in the directory hides the members after it, and zipfile does not count.
        end = content.rindex(_END_OF_DIRECTORY)
        if len(members) != int.from_bytes(content[end + 10 : end + 12], "little"):
            raise ValueError("a missing array")
        # NumPy trusts an array's header before it reaches the checksum, if it ever does.
        if archive.testzip():
            raise ValueError("a wrong checksum")


def read_archive(
    path: Path, kind: str, version: int, remedy: str
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The header and the arrays, or `InputError` with `remedy` if it is not a whole `kind` file."""
    content = read_bytes(path)
    try:
        _require_whole(content)
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            arrays = dict(stored)
        header = json.loads(str(arrays.pop("header")))
        if header["format"] != kind:
            raise ValueError("another format")
    except Exception:  # zipfile, its decompressors and NumPy have a dozen kinds between them
        raise InputError(f"{path}: not a {kind} file, or a damaged one. {remedy}") from None
    check_version(header.get("version"), version, path)
    return header, arrays
