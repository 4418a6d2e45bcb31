"""Output in any encoding. On Windows, a file or a pipe gets a code page with no Greek letters."""

import codecs
import io
import sys
import unicodedata

_HANDLER = "fadsopt.spell"
_SPELLINGS = {
    "°": " deg",
    "±": "+/-",
    "−": "-",
    "–": "-",
    "×": "x",
    "·": "*",
    "÷": "/",
    "√": "sqrt ",
    "∞": "_inf",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "←": "<-",
    "²": "^2",
    "³": "^3",
    "μ": "u",  # as the prefix of a unit
}


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower() if character.islower() else name.split()[-1].title()
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return plain or ascii(character)[1:-1]


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(_HANDLER, _spell)


def spell_what_cannot_be_printed() -> None:
    """From now on, α comes out as alpha wherever the encoding lacks it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def as_printed(text: str) -> str:
    """The text as it will come out, for whatever needs its width."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, _HANDLER).decode(encoding)
