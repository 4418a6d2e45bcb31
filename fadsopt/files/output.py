"""Writing results: atomically, and never over a file that fadsopt did not write.

Each output folder has a hidden `.fadsopt` folder with the SHA-256 of what was written there. A
file whose content is not on record is the user's, even if it began as ours.
"""

import csv
import errno
import hashlib
import io
import json
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from fadsopt.errors import InputError
from fadsopt.interrupts import uninterrupted

LEDGER = ".fadsopt"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_OPEN_FILES_ARE_LOCKED = os.name == "nt"
_PAUSES = (0.02, 0.1, 0.4, 1.5)  # s


def _record(path: Path) -> Path:
    return path.parent / LEDGER / f"{path.name}.sha256"


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def is_ours(path: Path) -> bool:
    """Whether the file is there, just as fadsopt wrote it."""
    record = _record(path)
    return (
        path.is_file()
        and not path.is_symlink()
        and record.is_file()
        and _digest(path).encode() in record.read_bytes().split()
    )


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        locked = isinstance(error, PermissionError) and os.path.lexists(path)
        remedy = "Close any program that has it open, or choose" if locked else "Choose"
        raise InputError(
            f"{path}: cannot write there ({error.strerror}). {remedy} another --out."
        ) from None


def _patiently(move: Callable[[Path], object], path: Path) -> None:
    """On Windows an open file cannot be replaced, and a virus scanner opens each new one."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            move(path)
            return
        time.sleep(pause)
    move(path)


def _spare_name(folder: Path) -> Path:
    """Not from the process's id, which containers that share a folder have in common."""
    return folder / f".{os.urandom(6).hex()}.partial"


def claim(paths: Iterable[Path]) -> None:
    """Raise `InputError` unless every path can be written. Call it before a long computation."""
    folders = set()
    for path in paths:
        with _writing(path):
            if os.path.lexists(path):
                if not is_ours(path):
                    raise InputError(
                        f"{path} exists and is not as fadsopt wrote it, so it will not be "
                        "replaced. Move it, or choose another --out."
                    )
                if _OPEN_FILES_ARE_LOCKED:
                    _patiently(path.rename, path)
            folders.add(next(folder for folder in path.absolute().parents if folder.exists()))
    for folder in folders:
        # Only trying tells: `os.access` knows nothing of Windows' permissions.
        try:
            with uninterrupted():
                (trial := _spare_name(folder)).mkdir()
                trial.rmdir()
        except OSError:
            raise InputError(f"{folder} is not a writable folder. Choose another --out.") from None


@contextmanager
def _staged(path: Path, content: bytes, scratch: Path) -> Iterator[Path]:
    """A file in `scratch` with what `path` is to hold."""
    partial = _spare_name(scratch)
    try:
        with _writing(path):
            scratch.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                try:
                    os.fsync(file.fileno())
                except OSError as error:  # some shared drives have no such thing
                    if error.errno not in (errno.EINVAL, errno.ENOTSUP):
                        raise
        yield partial
    finally:
        with suppress(OSError):
            partial.unlink()


def replace_atomically(path: Path, content: bytes) -> None:
    """After a crash the file is whole: either the old content or the new."""
    with uninterrupted(), _staged(path, content, path.parent) as partial, _writing(path):
        _patiently(partial.replace, path)


def write_files(folder: Path, files: Mapping[str, bytes | str]) -> list[Path]:
    """Write the files into a folder, or none of them if one is the user's or the disk fills.

    A new drill table beside an old drawing would be worse than neither.
    """
    paths = [folder / name for name in files]
    claim(paths)
    with uninterrupted(), ExitStack() as stack:
        partials = []
        for path, content in zip(paths, files.values(), strict=True):
            data = content.encode() if isinstance(content, str) else content
            partials.append(stack.enter_context(_staged(path, data, _record(path).parent)))
            # Both digests go on record first, so a kill between the two writes disowns nothing.
            old = [_digest(path)] if path.exists() else []
            digests = "\n".join([hashlib.sha256(data).hexdigest(), *old])
            replace_atomically(_record(path), digests.encode())
        for path, partial in zip(paths, partials, strict=True):
            with _writing(path):
                _patiently(partial.replace, path)
    return paths


def write_file(path: Path, content: bytes | str) -> Path:
    return write_files(path.parent, {path.name: content})[0]


def cell_text(value: Any) -> str:
    if isinstance(value, str):
        # A spreadsheet would run such text as a formula; the apostrophe keeps it text.
        return f"'{value}" if value.lstrip(" '").startswith(_FORMULA_STARTS) else value
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return ""
    return repr(value)


def _is_float_array(column: Iterable[Any]) -> bool:
    return type(column) is np.ndarray and column.ndim == 1 and column.dtype == float


def _float_cells(column: Any) -> list[str]:
    """What `cell_text` gives for each value, without its tests of type."""
    cells = list(map(repr, column.tolist()))
    for row in np.flatnonzero(~np.isfinite(column)).tolist():
        cells[row] = ""
    return cells


def csv_text(columns: Mapping[str, Iterable[Any]]) -> str:
    """Columns as CSV. Numbers read back exactly, and one that does not exist is an empty cell."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(cell_text, columns))
    if len(columns) > 1 and all(map(_is_float_array, columns.values())):
        rows = zip(*map(_float_cells, columns.values()), strict=True)
        return "\n".join([buffer.getvalue()[:-1], *map(",".join, rows), ""])
    cells = (map(cell_text, map(plain, column)) for column in columns.values())
    writer.writerows(zip(*cells, strict=True))
    return buffer.getvalue()


def plain(value: Any) -> Any:
    """Built-in types only, with None for NaN and infinity."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(np.asarray(value).tolist())
    return str(value) if isinstance(value, Path) else value


def json_text(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"
