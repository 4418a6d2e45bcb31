"""TOML files checked against a schema, with errors that name the key and the remedy."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from fadsopt.errors import InputError
from fadsopt.files.text import read_text

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Pair = Annotated[list[float], Field(min_length=2, max_length=2)]
_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)  # as when copied from a Markdown page


class Section(BaseModel):
    """A TOML table. Unknown keys, text for numbers, inf and nan are refused."""

    model_config = ConfigDict(
        extra="forbid", strict=True, frozen=True, allow_inf_nan=False, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _choices_in_any_case(cls, table: Any) -> Any:
        def tidied(key: str, value: Any) -> Any:
            field = cls.model_fields.get(key)
            is_choice = field is not None and get_origin(field.annotation) is Literal
            return value.strip().lower() if is_choice and isinstance(value, str) else value

        return {k: tidied(k, v) for k, v in table.items()} if isinstance(table, dict) else table


S = TypeVar("S", bound=Section)


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(_FENCE.sub("", read_text(path)))
    except tomllib.TOMLDecodeError as error:
        escape = re.match(r"Unescaped '\\'|Invalid hex value", str(error))
        remedy = "In a path, write / for each \\" if escape else "Correct that line"
        raise InputError(f"{path}: not valid TOML: {error}. {remedy}.") from None
    except RecursionError:
        raise InputError(f"{path}: nested too deeply to be a fadsopt file.") from None


def check_version(found: object, newest: int, source: Path | str) -> None:
    if type(found) is not int or found < 1:
        raise InputError(f"{source}: version is {found!r}; give a whole number, such as {newest}.")
    if found > newest:
        raise InputError(
            f"{source}: format version {found!r}, but this fadsopt reads up to version {newest}. "
            "Upgrade fadsopt."
        )


def parse(document: Mapping[str, Any], schema: type[S], source: Path | str, version: int = 1) -> S:
    """Check a document. Its optional `version` key, 1 if left out, may be at most `version`."""
    document = dict(document)
    check_version(document.pop("version", 1), version, source)
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        # A misspelt key is also a missing one, and the misspelling is the useful report.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(f"{source}: {_explain(first, schema)}") from None


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a file and key in front of an `InputError` raised by code that knows neither."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _sections_in(annotation: Any) -> list[type[Section]]:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [found for part in get_args(annotation) for found in _sections_in(part)]


def _explain(fault: Any, schema: type[Section]) -> str:
    location = fault["loc"]
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in location).lstrip(".")
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    if fault["type"] == "extra_forbidden":
        for part in location[:-1]:
            if part in schema.model_fields:
                schema = _sections_in(schema.model_fields[part].annotation)[0]
        known = list(schema.model_fields)
        close = difflib.get_close_matches(str(location[-1]).lower(), known, 1)
        remedy = f"Did you mean {close[0]}?" if close else f"The keys here are {', '.join(known)}."
        return f"unknown key {key}. {remedy}"
    if fault["type"] == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    wanted = "should be a table" if fault["type"] == "model_type" else fault["msg"]
    return (
        f"{key} is {str(fault['input'])[:60]!r}; it {wanted.split(' ', wanted[0].isupper())[-1]}."
    )
