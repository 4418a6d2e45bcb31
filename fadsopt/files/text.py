"""Bytes and text from a user's file."""

import codecs
import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from fadsopt.errors import InputError

MAX_BYTES = 500_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
# Joiners stay between the letters of scripts that need them, and a soft hyphen stays before a
# number, since text from a PDF may have it for a minus sign.
_INVISIBLE = re.compile(
    "[\u034f\u061c\u180e\u200b\u200e\u200f\u202a-\u202e\u2060-\u206f\ufeff\ufff9-\ufffb]"
    "|\u00ad(?![.,]?[0-9])|(?<![\u0600-\U0010ffff])[\u200c\u200d\ufe00-\ufe0f]+"
)
_NOT_TEXT = {
    (b"\x1f\x8b", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"BZh91AY&SY"): "a compressed file. Unpack it",
    (b"\x89HDF", b"CDF\x01", b"CDF\x02", b"\xc0\xa8\xa3\xa9ADF"): (
        "an HDF5, CGNS or netCDF file, which is not read. Export what is needed as CSV"
    ),
}
_records: ContextVar[tuple[dict[str, str], ...]] = ContextVar("records", default=())


@contextmanager
def recording_inputs() -> Iterator[dict[str, str]]:
    """Yield a dict that gains {path: SHA-256} for each file read inside the block."""
    record: dict[str, str] = {}
    token = _records.set((*_records.get(), record))
    try:
        yield record
    finally:
        _records.reset(token)


def record_input(name: str, digest: Callable[[], str]) -> None:
    """Tell `recording_inputs` of an input. Its digest is worked out only if one is listening."""
    if records := _records.get():
        found = digest()
        for record in records:
            record[name] = found


def _path_remedy(path: Path) -> str:
    # TOML reads the \t of "data\trajectory.csv" as a tab, and only Windows splits a path at \.
    if re.search(r"[\\\b\t\n\f\r]", path.as_posix()):
        return "Write / for each \\ in the path, which then holds on any system."
    return "Check the path."


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    """The whole file, or `InputError` if it cannot be read or has more than `limit` bytes."""
    too_large = InputError(
        f"{path}: larger than the limit of {limit / 1e6:g} MB. Keep only the part that is needed."
    )
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        if path.stat().st_size > limit:
            raise too_large
        with path.open("rb") as file:
            # A pipe has no size until it is read.
            data = file.read() if path.is_file() else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. {_path_remedy(path)}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{str(path)!r} is not a possible file name. Check the path.") from None
    if len(data) > limit:
        raise too_large
    record_input(str(path), lambda: hashlib.sha256(data).hexdigest())
    return data


def _stated_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that comes with each ASCII character.
    for encoding, high in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])):
        if high.count(0) > 0.6 * len(high):
            return encoding
    return None


def visible(text: str) -> str:
    """Without the characters of no width that come with text from a web page or a document."""
    return text if text.isascii() else _INVISIBLE.sub("", text)


def decode(data: bytes, path: Path) -> tuple[str, bool]:
    """The text with plain newlines, and whether its code page had to be assumed.

    What is not Unicode is taken as Windows-1252. Digits and ASCII names are the same in every
    legacy code page, so only other letters can come out wrong.
    """
    for signatures, fault in _NOT_TEXT.items():
        if data.startswith(signatures):
            raise InputError(f"{path}: {fault}.")
    stated, assumed = _stated_encoding(data), False
    try:
        text = data.decode(stated or "utf-8")
    except UnicodeDecodeError:
        if stated:
            raise InputError(
                f"{path}: damaged or cut-off {stated.upper()} text. Save it again as UTF-8."
            ) from None
        text, assumed = data.decode("cp1252", "replace"), True
    text = visible(text).rstrip("\x1a")
    if "\x00" in text or _CONTROL.search(text, 0, 4096):
        raise InputError(f"{path}: a binary or damaged file, not text. Save it as UTF-8 text.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, assumed


def read_text(path: Path) -> str:
    """A text file in UTF-8, UTF-16, UTF-32 or a legacy code page."""
    return decode(read_bytes(path), path)[0]
