"""Which of a file's columns holds each requested quantity, and in what unit."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from fadsopt.errors import InputError, warn

from .gram import gram_columns
from .numbers import looks_numeric
from .units import Unit, find_unit, is_rare, is_refused, is_unit, split_name, unit_fault

_ALIASES = {
    "time": ("t",),
    "mach": ("machnumber", "machno"),
    "q": ("dynamicpressure", "qbar"),
    "alpha": ("α", "aoa", "angleofattack"),
    "beta": ("β", "aos", "sideslip", "sideslipangle"),
    "altitude": ("height", "alt"),
    "temperature": ("temp",),
    "density": ("rho", "ρ"),
    "radius": ("r",),
    "clock": ("clockangle",),
    "cp": ("pressurecoefficient", "coefpressure", "coefficientofpressure"),
    "name": ("portname", "port"),
    "pressure": ("p", "staticpressure"),
    **{
        axis: (f"coordinate{axis}", f"{axis}coordinate", f"{axis}coord", f"points{number}")
        for number, axis in enumerate("xyz")
    },
}
_BOUNDARY = re.compile(r"[\s_,/:.-]+(?:in\s+(?=\w))?|(?=[(\[{°%])|(?<=[a-z\d])(?=[A-Z])")
_PURE_NUMBER = re.compile(r"-*|[(\[]\s*[-1]?\s*[)\]]|n/?d|none|dimensionless", re.IGNORECASE)
Same = Callable[[int, int], bool]
"""Whether two columns, given by index, hold the same values."""
_BRACKETS = re.compile(r"(.*?)\s*[(\[{]([^(\[{]*)[)\]}]")


@lru_cache(maxsize=4096)
def _key(text: str) -> str:
    """Letters and numbers alone, so that P_01 and p1 are one name."""
    words = re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFKC", text).casefold())
    return "".join(f"<{word.lstrip('0') or 0}>" if word.isdigit() else word for word in words)


@lru_cache(maxsize=4096)
def _readings(header: str) -> dict[str, str]:
    """Each way to cut a header into a quantity and a remainder, which may be its unit."""
    header = header.strip()[:200]
    readings = {_key(header): ""}
    for cut in reversed(list(_BOUNDARY.finditer(header))):
        readings[_key(header[: cut.start()])] = header[cut.end() :]
    return readings


def _bare(unit: str) -> str:
    return unit.strip().strip("()[]{}").strip()


@dataclass(frozen=True)
class Match:
    """A column of the file, with the unit that it has and the one that is wanted."""

    index: int
    unit: Unit
    wanted: Unit

    def convert(self, values: np.ndarray) -> np.ndarray:
        return self.unit.convert(values, self.wanted)


@dataclass(frozen=True)
class Request:
    """The arguments of `read_columns`, which explains them."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    mapping: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    text: Collection[str] = ()
    fallbacks: Mapping[str, Sequence[str]] = field(default_factory=dict)
    inherited: Mapping[str, str] = field(default_factory=dict)

    def score(self, header: Sequence[str]) -> tuple[int, int, int]:
        """How like the header a row is: the names found, those with a unit, and near misses."""
        search = _Search(self, header, ())
        found = complete = near = 0
        for name in search.names:
            dimension = split_name(name)[2]
            if search.mapped(name):
                rests = [""] * len(search.mapped_columns(name))
                complete += bool(rests)
            else:
                rests = [rest for _, rest, _ in search.candidates(name)]
                rests += [rest for _, rest, _ in search.fallbacks(name)]
                complete += any(find_unit(rest, dimension) for rest in rests)
            found += any(not rest or find_unit(rest, dimension) for rest in rests)
            near += bool(rests)
        return found, complete, near

    def candidates(self, header: Sequence[str]) -> list[tuple[str, str]]:
        """The cells that name the first required quantity, each with its unit or with none."""
        search, name = _Search(self, header, ()), self.required[0]
        found = ((search.header[column], rest) for column, rest, _ in search.candidates(name))
        return [(cell, rest) for cell, rest in found if not rest or is_unit(rest)]

    def match(
        self, header: Sequence[str], units_row: Sequence[str] = (), same: Same | None = None
    ) -> dict[str, Match]:
        """The columns found. The `InputError` for a missing or doubtful one names no file.

        With `same`, a column that only repeats another, in unit and values, raises no doubt.
        """
        return _Search(self, header, units_row, same).matches()


def among(name: str, names: Collection[str]) -> bool:
    """Whether `names` has this name or its series."""
    return any(re.fullmatch(re.escape(n).replace(r"\{\}", r"\d+"), name) for n in names)


def is_units_row(row: Sequence[str]) -> bool:
    """Whether the row under a header holds units and no numbers."""
    cells = [cell.strip()[:100] for cell in row if cell.strip()]
    units = [cell for cell in cells if is_unit(cell) or cell.startswith(("(", "["))]
    named = [cell for cell in cells if cell in units or not _PURE_NUMBER.fullmatch(cell)]
    return 3 * len(units) > len(named) and not any(map(looks_numeric, cells))


class _Search:
    """One request against one header."""

    def __init__(
        self,
        request: Request,
        header: Sequence[str],
        units_row: Sequence[str],
        same: Same | None = None,
    ) -> None:
        self.request, self.same = request, same
        self.header = [cell.strip() for cell in header]
        self.units_row = {
            column: _bare(cell) for column, cell in enumerate(units_row) if _bare(cell).strip("-")
        }
        self.implied = gram_columns(self.header)
        self.index: dict[str, list[tuple[int, str]]] = {}
        for column, cell in enumerate(self.header):
            for key, rest in _readings(cell).items():
                self.index.setdefault(key, []).append((column, rest))
        digits = re.findall(r"\d{1,6}", " ".join([*self.header, *request.mapping]))
        self.numbers = sorted(set(map(int, digits)))
        self.mapping = {k: v for k, v in request.mapping.items() if "{}" not in k}
        for key, target in request.mapping.items():
            for number in map(str, self.numbers if "{}" in key else ()):
                if self._columns_called(target.replace("{}", number)):
                    self.mapping.setdefault(key.replace("{}", number), target.replace("{}", number))
        self.names = [
            name
            for wanted in (*request.required, *request.optional)
            for name in (map(wanted.format, self.numbers) if "{}" in wanted else [wanted])
        ]
        if request.inherited:
            self._inherit()

    def _inherit(self) -> None:
        own, self.mapping = self.mapping, dict(self.request.inherited)
        theirs = {name: self.mapped(name) for name in self.names}
        self.mapping = own
        taken = {c for target in own.values() for c, _ in self._columns_called(target)}
        for name, key in theirs.items():
            if key and not self.mapped(name):
                target = self.request.inherited[key]
                found = [(c, unit) for c, unit in self._columns_called(target) if c not in taken]
                # With a unit of its own, the header is not the one that the mapping was made for.
                if any(_key(f"{self.header[c]} {unit}") == _key(target) for c, unit in found):
                    own[key] = target

    def candidates(self, name: str) -> list[tuple[int, str, bool]]:
        """Columns that start with the quantity's name: which, the rest, and whether by an alias."""
        stem = split_name(name)[0]
        return [
            (column, rest, key != _key(stem))
            for key in map(_key, (stem, *_ALIASES.get(stem, ())))
            for column, rest in self.index.get(key, ())
        ]

    def fallbacks(self, name: str) -> list[tuple[int, str, bool]]:
        """Columns whose names are too terse to count without a unit, or beside a plainer name."""
        stem, _, dimension = split_name(name)
        terse = [
            (column, rest, True)
            for alias in self.request.fallbacks.get(name, ())
            for column, rest in self.index.get(_key(alias), ())
            if find_unit(
                rest or self.units_row.get(column) or self.request.units.get(name, ""), dimension
            )
        ]
        return terse + [(c, "", True) for c, (held, _) in self.implied.items() if held == stem]

    def _repeats(self, first: tuple[int, str], other: tuple[int, str], dimension: str) -> bool:
        """Whether two columns, each given with the rest of its header, say the same."""
        units = {find_unit(r or self.units_row.get(c, ""), dimension) for c, r in (first, other)}
        return first[0] == other[0] or (
            len(units) == 1 and self.same is not None and self.same(first[0], other[0])
        )

    def mapped(self, name: str) -> str | None:
        """The mapping's key for this name, which may state another unit."""
        stem, _, dimension = split_name(name)
        for key in self.mapping:
            rest = _readings(key).get(_key(stem))
            if rest is not None and (not rest or find_unit(rest, dimension)):
                return key
        return None

    def _columns_called(self, target: str) -> list[tuple[int, str]]:
        """The columns with this header, and the unit in brackets that it adds to theirs."""
        forms = [(target.strip(), "")]
        if bracketed := _BRACKETS.fullmatch(target.strip()):
            forms.append((bracketed[1], bracketed[2]))
        for text, unit in forms:
            exact = [c for c, cell in enumerate(self.header) if cell == text]
            rests = self.index.get(_key(text), ()) if _key(text) else ()
            whole = [c for c, rest in rests if not rest]
            before_unit = [c for c, rest in rests if is_unit(rest) or rest.startswith(("(", "["))]
            if columns := exact or whole or before_unit:
                return [(column, unit) for column in columns]
        return []

    def mapped_columns(self, name: str) -> list[tuple[int, str]]:
        return self._columns_called(self.mapping[self.mapped(name) or name])

    def _listing(self) -> str:
        cells = [repr(cell[:30]) for cell in self.header if cell]
        return ", ".join(cells[:12]) + (", …" if len(cells) > 12 else "")

    def _settle(self, name: str, column: int, stated: list[str], default: str = "") -> Match:
        """The match, if all that states the column's unit agrees."""
        stem, suffix, dimension = split_name(name)
        wanted, called = find_unit(suffix, dimension) or Unit(), self.header[column]
        if not dimension:
            return Match(column, wanted, wanted)
        stated = [*stated, self.units_row.get(column, ""), self.request.units.get(name, "")]
        implied = self.implied[column][1] if column in self.implied else default
        stated = [_bare(text) for text in stated if _bare(text)] or [implied]
        if not stated[0]:
            raise InputError(
                f"column {called!r} has no unit. Put it in the header, as in {name}, or state it "
                f"in a column mapping, as in {name}={called}."
            )
        units = [find_unit(text, dimension) for text in stated]
        for text, unit in zip(stated, units, strict=True):
            if unit is None:
                raise InputError(f"column {called!r}: {unit_fault(text, dimension)}.")
            if unit != units[0]:
                raise InputError(
                    f"column {called!r} is said to be in both {stated[0]} and {text}. Correct one."
                )
        found = units[0] or wanted
        # A spread of temperatures has no zero point.
        return Match(column, Unit(found.size) if stem.startswith("sigma") else found, wanted)

    def _by_mapping(self, name: str, key: str) -> Match:
        stem, suffix, dimension = split_name(name)
        columns = self.mapped_columns(name)
        if not columns or not all(
            self.header[other[0]] == self.header[columns[0][0]]
            and self._repeats(columns[0], other, dimension)
            for other in columns
        ):
            raise InputError(
                f"{key} is mapped to {self.mapping[key]!r}, but {len(columns) or 'no'} columns are "
                f"called that. The header has {self._listing()}."
            )
        column, added = columns[0]
        called = self.header[column]
        own = [r for r in _readings(called).values() if find_unit(r, dimension) or is_refused(r)]
        own = sorted(own, key=len)[-1:]
        if not own and not added and (bracketed := _BRACKETS.fullmatch(called)):
            own = [bracketed[2]]
        # The key y_m only asks for metres, so it gives way; y_mm can only be a statement.
        in_key = _readings(key)[_key(stem)]
        statement = in_key if find_unit(in_key, dimension) != find_unit(suffix, dimension) else ""
        return self._settle(name, column, [*own, added, statement], default=in_key)

    def _by_name(self, name: str, taken: Collection[int]) -> Match | None:
        dimension = split_name(name)[2]
        free = [found for found in self.candidates(name) if found[0] not in taken]
        fitting = [found for found in free if find_unit(found[1], dimension)]
        if not fitting:
            fitting = [f for f in free if not f[1] and not f[2]] or [
                f for f in free if not f[1] and find_unit(self.units_row.get(f[0], ""), dimension)
            ]
        if not fitting and name in self.request.units:
            fitting = [found for found in free if not found[1]]
        if among(name, self.request.text):
            fitting = [found for found in fitting if not found[2]] or fitting[:1]
        fitting = [found for found in fitting if not is_rare(found[1], dimension)] or fitting
        fitting = fitting or [found for found in self.fallbacks(name) if found[0] not in taken]
        rivals = (f[0] for f in fitting if not self._repeats(fitting[0][:2], f[:2], dimension))
        if (rival := next(rivals, None)) is not None:
            first, second = self.header[fitting[0][0]], self.header[rival]
            raise InputError(
                f"columns {first!r} and {second!r} both give {name}. Remove or rename one, or "
                "choose one in a column mapping."
            )
        return self._settle(name, fitting[0][0], [fitting[0][1]]) if fitting else None

    def _refuse_near_miss(self, name: str, taken: Collection[int]) -> None:
        """Raise if a column looks like this quantity in a unit that is missing or unknown."""
        for column, rest, by_alias in self.candidates(name) if split_name(name)[2] else ():
            # A longer name with a unit of its own, such as alpha_total_deg, is another quantity.
            another = not is_unit(rest) and any(
                len(key) > 2 and not is_unit(key) and is_unit(tail)
                for key, tail in _readings(rest).items()
            )
            if (
                column in taken
                or another
                or (by_alias and len(self.header[column]) - len(rest) < 3)
            ):
                continue
            self._settle(name, column, [rest])

    def _check_series(self, pattern: str, found: Collection[str]) -> None:
        numbers = [n for n in self.numbers if pattern.format(n) in found]
        if numbers and numbers[0] == 0:
            raise InputError(
                f"there is a column {pattern.format(0)}, but the series starts at "
                f"{pattern.format(1)}. Number it from 1, or rename that column."
            )
        for expected, number in enumerate(numbers, 1):
            if number != expected:
                raise InputError(
                    f"there is a column {pattern.format(number)} but no {pattern.format(expected)}."
                    " Number them without a gap, or add the missing column."
                )

    def matches(self) -> dict[str, Match]:
        found: dict[str, Match] = {}
        taken: dict[int, str] = {}
        keys = {name: self.mapped(name) for name in self.names}
        for name, key in sorted(keys.items(), key=lambda item: item[1] is None):
            if match := self._by_mapping(name, key) if key else self._by_name(name, taken):
                if taken.setdefault(match.index, name) != name:
                    raise InputError(
                        f"{taken[match.index]} and {name} are both mapped to "
                        f"{self.header[match.index]!r}. Give each its own column."
                    )
                found[name] = match
        for name in self.names:
            if name not in found:
                self._refuse_near_miss(name, taken)
        for wanted in (*self.request.required, *self.request.optional):
            if "{}" in wanted:
                self._check_series(wanted, found)
            if wanted in self.request.required and wanted.format(1) not in found:
                raise InputError(
                    f"no column {wanted.format(1)} among {self._listing()}. Add it, or name its "
                    "header in a column mapping."
                )
        for key, target in self.mapping.items():
            if key not in keys.values() and self._columns_called(target):
                warn(f"the column mapping {key}={target} is not used: {key} is not read here.")
        return {name: found[name] for name in self.names if name in found}
