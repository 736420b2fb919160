"""Errors that know which key of a model they are about, and the line that holds it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from spanwise.models.errors import InputError, unknown

Keys = tuple[str | int, ...]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[str, Field(min_length=1, max_length=200)]

_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_KEY}(?:\s*\.\s*{_KEY})*"
_LINE = re.compile(rf"\s*(?:\[\[?\s*(?P<table>{_DOTTED})\s*\]\]?\s*(?:#|$)|(?P<key>{_DOTTED})\s*=)")


class Section(BaseModel):
    """One table of a model file."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True, defer_build=True)


Parsed = TypeVar("Parsed", bound=Section)


class KeyedError(InputError):
    def __init__(self, keys: Keys, problem: str, *, whole: bool = False) -> None:
        """`whole` marks keys that start at the top of the file already."""
        path = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).removeprefix(
            "."
        )
        super().__init__(f"{path}: {problem}" if path else problem)
        self.keys, self.problem, self.whole = keys, problem, whole


@contextmanager
def under(*keys: str | int, whole: bool = False) -> Iterator[None]:
    """Attribute any input error raised inside to these keys."""
    try:
        yield
    except KeyedError as error:
        if error.whole:
            raise
        raise KeyedError((*keys, *error.keys), error.problem, whole=whole) from None
    except InputError as error:
        raise KeyedError(keys, str(error), whole=whole) from None


def parse(section: type[Parsed], data: Any) -> Parsed:
    if not isinstance(data, Mapping):
        raise InputError(f"expected a table of keys, not {_shown(data)}. Write it as {{ key = value }}.")
    known = [field.alias or name for name, field in section.model_fields.items()]
    for key in data:
        if key not in known:
            raise KeyedError((key,), unknown("key", key, known))
    try:
        return section.model_validate(data)
    except ValidationError as failure:
        error = max(failure.errors(), key=lambda each: len(each["loc"]))
        keys = _present(data, error["loc"])
        if error["type"] == "missing":
            raise KeyedError(keys, f"'{error['loc'][-1]}' is missing. Add it.") from None
        wanted = (
            re.sub(r"^\w+ should", "should", error["msg"])
            .replace("a valid ", "a ")
            .replace(" after validation", "")
        )
        wanted = (
            wanted.replace("dictionary", "table")
            .replace("a integer", "a whole number")
            .replace("a string", "text in quotes")
        )
        found = "" if error["type"].startswith("too_") else f", but is {_shown(error['input'])}"
        remedy = "Write 95 % as 0.95." if error.get("ctx", {}).get("le") == 1 else "Correct it."
        raise KeyedError(keys, f"{wanted}{found}. {remedy}") from None


def _shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def _present(data: Any, location: Keys) -> Keys:
    """The part of pydantic's location that the user wrote; it also lists the names of types."""
    keys = []
    for key in location:
        if (isinstance(data, Mapping) and key in data) or (
            isinstance(data, list) and isinstance(key, int) and key < len(data)
        ):
            keys.append(key)
            data = data[key]  # type: ignore[index]
    return tuple(keys)


def line_of(text: str, keys: Keys) -> int | None:
    """The line whose table and key share the longest beginning with `keys`."""
    wanted = [key for key in keys if isinstance(key, str)]
    table: list[str] = []
    best, longest = None, 0
    for number, line in enumerate(text.split("\n"), 1):
        if match := _LINE.match(line):
            parts = [part.strip("\"'") for part in re.findall(_KEY, match["table"] or match["key"])]
            table = parts if match["table"] else table
            written = parts if match["table"] else table + parts
            common = min(len(written), len(wanted))
            if common > longest and written[:common] == wanted[:common]:
                best, longest = number, common
    return best
