"""Numbers as Fortran writes them: in free-format text, and in unformatted records."""

import re

import numpy as np

from fadsopt.errors import InputError

_MOST_VALUES = 50_000_000
_MOST_REPEATS = 100  # on average, so that a short file cannot fill the memory
_REPEATED = re.compile(r"([0-9]{1,9})\*(.+)")
# The E makes way for an exponent of three digits, and the space for a minus sign.
_BARE_EXPONENT = re.compile(r"(?<=[\d.])(?=[-+]\d{3}(?![\d.]))")
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-\d*+\.)")


def _floats(text: str) -> tuple[np.ndarray, np.ndarray]:
    """Each word's value and how often it is repeated. Raises `ValueError` for any other word."""
    words = text.split()
    counts = np.ones(len(words), int)
    for index, word in enumerate(words if "*" in text else ()):
        if repeated := _REPEATED.fullmatch(word):
            counts[index], words[index] = int(repeated[1]), repeated[2]
    if "_" in text:
        raise ValueError(": " + repr(next(word for word in words if "_" in word)))
    return np.array(words, float), counts


def numbers_in(text: str) -> np.ndarray:
    """Numbers between spaces or commas, with 1.5D+03, 0.15-103, 1.0-2.0 and repeats (3*0.5)."""
    plain = text.replace(",", " ").replace("D", "e").replace("d", "e")
    try:
        values, counts = _floats(plain)
    except ValueError:
        plain = re.sub(r"#.*", "", plain)
        try:
            values, counts = _floats(_BARE_EXPONENT.sub("e", _RUN_TOGETHER.sub(" ", plain)))
        except ValueError as error:
            word = str(error).rpartition(": ")[2].strip("'\"")[:40]
            # Show it with any d that it had.
            at = text.replace("D", "e").replace("d", "e").find(word)
            word = text[at : at + len(word)] if at >= 0 else word
            raise InputError(f"{word!r} is not a number. Export the file again.") from None
    most = len(values) + min(_MOST_REPEATS * len(values) + 1000, _MOST_VALUES)
    if counts.sum() > most:
        raise InputError(
            f"its repeats make {counts.sum():,} values, and the limit for its size is {most:,}. "
            "Export the wall alone."
        )
    return np.repeat(values, counts)


def byte_order(data: bytes) -> str | None:
    """The byte order, < or >, if the data start with a short unformatted record."""
    for sign in "<>":
        size = int(np.frombuffer(data[:4].ljust(4, b" "), f"{sign}i4")[0])
        if 0 < size < 100 and data[4 + size : 8 + size] == data[:4]:
            return sign
    return None


def records(data: bytes, order: str, most: int) -> list[memoryview]:
    """The first records of an unformatted file. Each has its length before and after it."""
    found: list[memoryview] = []
    start = 0
    while start < len(data) and len(found) < most:
        mark = data[start : start + 4]
        end = start + 4 + int.from_bytes(mark, "little" if order == "<" else "big")
        if len(mark) < 4 or data[end : end + 4] != mark:
            raise InputError(
                f"record {len(found) + 1} does not end where it says. The file may be cut off: "
                "copy it again."
            )
        found.append(memoryview(data)[start + 4 : end])
        start = end + 4
    return found
