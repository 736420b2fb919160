"""The meaning of single cells in a table of observations."""

import re
from math import ceil, isfinite

from spanwise.assessment.asset import Structure
from spanwise.dbn.methods import Detection, Measurement, Method
from spanwise.files.words import BELOW_LIMIT, NO, YES, fold
from spanwise.models.errors import InputError, unknown

_NUMBER = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_INTERVAL = re.compile(r"(.+?)\s*(?:\.\.|[-–—])\s*(.+)")
_YEAR_IN_DATE = re.compile(r"(?<![0-9])[12][0-9]{3}(?![0-9])")


def number(text: str, what: str, decimal_comma: bool) -> float:
    plain = text.replace("−", "-").replace(",", "." if decimal_comma else ",")
    if not _NUMBER.fullmatch(plain) or not isfinite(value := float(plain)):
        raise InputError(f"the {what} '{text}' is not a number. Write it like 12.5.")
    return value


def _one_age(column: str, text: str, structure: Structure, decimal_comma: bool) -> int:
    if column == "age":
        value = number(text, "age", decimal_comma)
        age = ceil(value) if value >= 0 else -1
    elif structure.built is None:
        raise InputError(
            f"a {column} needs the year of construction. Add built = YEAR to the model, or give an age."
        )
    elif column == "year":
        age = int(number(text, "year", decimal_comma)) - structure.built
    elif len(years := _YEAR_IN_DATE.findall(text)) == 1:
        age = int(years[0]) - structure.built
    else:
        raise InputError(f"cannot tell the year of the date '{text}'. Write it like 1999-06-30.")
    if not 0 <= age <= structure.horizon:
        first, last = (
            (0, structure.horizon)
            if column == "age"
            else (structure.built or 0, (structure.built or 0) + structure.horizon)
        )
        remedy = "Correct it." if age < 0 else "Correct it, or raise the model's horizon."
        if column == "age" and age > 1000:
            remedy = "For a calendar year, call the column 'year'."
        raise InputError(f"the {column} {text} is outside the model's horizon, {first} to {last}. {remedy}")
    return age


def ages(times: dict[str, str], structure: Structure, decimal_comma: bool) -> range:
    """From the filled ones of age, year and date. `3..11` repeats the row for each of those years."""
    if not times:
        raise InputError("no age, year or date. Add one.")
    found = set()
    for column, text in times.items():
        if structure.built is None and column != "age" and "age" in times:
            continue
        ends = [_one_age(column, end.strip(), structure, decimal_comma) for end in text.split("..", 1)]
        if ends[0] > ends[-1]:
            raise InputError(f"the range '{text}' must run upwards. Swap its ends.")
        found.add(range(ends[0], ends[-1] + 1))
    if len(found) > 1:
        raise InputError(f"the {' and the '.join(times)} give different ages. Keep one of them.")
    return found.pop()


def depth(text: str, method: Method, decimal_comma: bool) -> tuple[float, float]:
    """The top and the bottom in mm."""
    if not method.needs_depth:
        return 0.0, 0.0
    if not text:
        if method.depth is None:
            raise InputError("this method needs a depth. Add a column 'depth', in mm.")
        return method.depth, method.depth
    match = None if _NUMBER.fullmatch(text) else _INTERVAL.fullmatch(text)
    top, bottom = (number(end, "depth", decimal_comma) for end in (match.groups() if match else (text, text)))
    if not 0 <= top <= bottom or (top < bottom and isinstance(method, Detection)):
        raise InputError(
            f"the depth '{text}' must be 0 or more, and for a measurement may be an interval like 5-10."
        )
    return top, bottom


def result(text: str, method: Method, decimal_comma: bool) -> tuple[float, bool]:
    """The value to store, and whether the truth is only known to lie below it."""
    if not text:
        raise InputError("the result is empty. Fill it in, or remove the row.")
    if text in method.results:
        return method.results.index(text), False
    word = fold(text)
    if isinstance(method, Detection) and method.threshold is not None and not word[0].isalpha():
        return float(number(text, "result", decimal_comma) <= method.threshold), False
    if method.results:
        named = [fold(name) for name in method.results]
        if named == ["no", "yes"] and word in YES | NO:
            return float(word in YES), False
        if named.count(word) != 1:
            raise InputError(unknown("result", text, method.results))
        return named.index(word), False
    if not isinstance(method, Measurement):
        return number(text, "result", decimal_comma), False
    limit = method.detection_limit
    if word in BELOW_LIMIT:
        if limit is None:
            raise InputError(
                f"'{text}' needs the method's detection_limit. Add it, or write the limit, as in <0.02."
            )
        return limit, True
    value = number(text.removeprefix("<").strip(), "result", decimal_comma)
    return (limit, True) if limit is not None and value < limit else (value, text.startswith("<"))
