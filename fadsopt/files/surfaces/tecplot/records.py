"""The words of an ASCII file: its records, its list of variables and a zone's settings."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_FLAGS = re.IGNORECASE | re.MULTILINE
_QUOTED = r""""(?:[^"\\\n]|\\.){0,2000}+"|"[^"\n]{0,2000}+"|'[^'\n]{0,2000}+'"""
_ZONE_KEYS = "T|I|J|K|N|E|F|ET|NODES|ELEMENTS|ZONETYPE|DATAPACKING|STRANDID|SOLUTIONTIME"
_OTHERS = "TEXT|GEOMETRY|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA|TITLE|FILETYPE"
# A record's keyword is sure at the start of a line. Elsewhere it may be a name or part of a title,
# unless what follows says otherwise. The first look ahead only saves time among the numbers.
_KEYWORD = re.compile(
    rf"""^[ \t]*+(ZONE\b(?!\s*+=)|(?:{_OTHERS})\b)|(?=["'VTFZ])(?<!\\)(?:{_QUOTED}"""
    rf"|\b((?:VARIABLES|TITLE|FILETYPE)(?=\s*+=)|ZONE(?=[\s,]++(?:{_ZONE_KEYS})\s*+=)))",
    _FLAGS,
)
_VARIABLES = re.compile(r"^[ \t]*+(?:(?:TITLE|FILETYPE)\s*+=.{0,2000}?\b)?VARIABLES\s*+=", _FLAGS)
_NAME = re.compile(
    r""""((?:[^"\\]|\\.){0,2000}+)"|'([^']{0,2000}+)'"""
    r"""|([^\s,]+(?:[ \t]++[(\[][^)\]\n]{0,40}[)\]])?)"""
)
_SETTING = re.compile(
    rf"[\s,]*+(AUXDATA\s++)?([A-Z][\w.]*+)\s*+=\s*+"
    rf"({_QUOTED}|\([^)]*+\)|(?:\[[^\]]*+\])|\d++(?=[A-Z]\s*+=)|[^\s,]+)",
    re.IGNORECASE,
)


class AsciiRecord(NamedTuple):
    keyword: str
    line: int
    body: str


def is_tecplot(text: str) -> bool:
    return bool(_VARIABLES.search(text, 0, 100_000))


def split_records(text: str) -> Iterator[AsciiRecord]:
    """Each record with all that follows its keyword, less the comments."""
    text = re.sub(r"(?m)^[ \t]*+#.*", "", text)
    keywords = [found for found in _KEYWORD.finditer(text) if found.lastindex]
    ends = [*(found.start() for found in keywords[1:]), len(text)]
    line, counted = 1, 0
    for found, end in zip(keywords, ends, strict=False):
        line, counted = line + text.count("\n", counted, found.start()), found.start()
        yield AsciiRecord((found[1] or found[2]).upper(), line, text[found.end() : end])


def variable_names(body: str) -> list[str]:
    return ["".join(forms) for forms in _NAME.findall(body.partition("=")[2])]


def zone_settings(body: str) -> tuple[dict[str, str], str]:
    """A zone's settings, in capitals but for its title, and the numbers after them."""
    settings, start = {}, 0
    while setting := _SETTING.match(body, start):
        start = setting.end()
        if not setting[1]:
            key, value = setting[2].upper(), setting[3].strip("\"'")
            settings[key] = value if key == "T" else value.upper()
    return settings, body[start:].lstrip(", \t\n")


def variable_list(text: str, variables: int) -> dict[int, str]:
    """([1-3,5]=A, [4]) as {0: "A", 1: "A", 2: "A", 4: "A", 3: ""}, and (A, B) by position."""
    if "[" not in text:
        return dict(enumerate(re.findall(r"\w+", text)[:variables]))
    return {
        index: value
        for ranges, value in re.findall(r"\[([^\[\]]*)\]\s*(?:=\s*(\w+))?", text)
        for first, last in re.findall(r"(\d{1,6})(?:\s*+-\s*+(\d{1,6}))?", ranges)
        for index in range(max(int(first), 1) - 1, min(int(last or first), variables))
    }
