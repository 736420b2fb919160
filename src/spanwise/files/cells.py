"""The meaning of single cells in a table of observations."""

import re
from collections.abc import Mapping
from math import ceil

from spanwise.assessment.asset import Structure
from spanwise.dbn.methods import Detection, Measurement, Method
from spanwise.files.dates import year_of
from spanwise.files.numerals import converted, is_number, number, quantity, split_unit, typed
from spanwise.files.words import BELOW_LIMIT, NO, YES, fold
from spanwise.models.errors import InputError, unknown

__all__ = ["ages", "depth", "interval", "is_reading", "number", "reading", "result", "years_since"]

_INTERVAL = re.compile(r"(.+?)\s*(?:\.\.\.?|…|(?<![eE])[-–—]|\bbis\b|\bto\b)\s*(.+)")
_YEAR = re.compile(r"[12][., ]?[0-9]{3}")  # a number format may have set off its thousands
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}[.-] ?[A-Z][a-zä]{2}")


def years_since(built: int, column: str, text: str, decimal_comma: bool, last: int = 2199) -> int:
    """From a cell of the column `year` or `date`."""
    if column == "year" and _YEAR.fullmatch(text):
        return int(text[0] + text[-3:]) - built
    if column == "year" and is_number(text):
        return int(number(text, "year", decimal_comma)) - built
    return year_of(text, built, last) - built


def _one_age(column: str, text: str, unit: str, structure: Structure, decimal_comma: bool) -> int:
    if column == "age":
        value = quantity(text, "age", decimal_comma, unit, "year")
        age = ceil(min(value, 1e9)) if value >= 0 else -1
    elif structure.built is None:
        raise InputError(
            f"a {column} needs the year of construction. Add built = YEAR to the model, or give an age."
        )
    else:
        age = years_since(structure.built, column, text, decimal_comma, structure.built + structure.horizon)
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


def ages(times: Mapping[str, str], structure: Structure, decimal_comma: bool, unit: str = "") -> range:
    """From the filled ones of age, year and date. `3..11` repeats the row for each of those years."""
    if not times:
        raise InputError("no age, year or date. Add one.")
    found = set()
    for column, text in times.items():
        if structure.built is None and column != "age" and "age" in times:
            continue
        ends = [_one_age(column, end.strip(), unit, structure, decimal_comma) for end in text.split("..", 1)]
        if ends[0] > ends[-1]:
            raise InputError(f"the range '{text}' must run upwards. Swap its ends.")
        found.add(range(ends[0], ends[-1] + 1))
    if len(found) > 1:
        raise InputError(f"the {' and the '.join(times)} give different ages. Keep one of them.")
    return found.pop()


def interval(text: str, decimal_comma: bool, unit: str) -> tuple[float, float]:
    """The top and the bottom in mm, of one depth or of a layer such as `5 – 10`."""
    if _DATE.fullmatch(text):
        raise InputError(
            f"the depth '{text}' is a date: the spreadsheet took a layer like 5-10 for one. Write it 5..10."
        )
    match = None if is_number(text) or len(text) > 100 else _INTERVAL.fullmatch(typed(text))
    ends = match.groups() if match else (text, text)
    unit = split_unit(ends[1])[1] or unit
    top, bottom = (quantity(end, "depth", decimal_comma, unit, "mm") for end in ends)
    if not 0 <= top <= bottom:
        raise InputError(f"the depth '{text}' must be 0 or more, and a layer must run inwards, like 5-10.")
    return top, bottom


def depth(text: str, method: Method, decimal_comma: bool, unit: str = "") -> tuple[float, float]:
    if not method.needs_depth:
        return 0.0, 0.0
    if not text:
        if method.depth is None:
            raise InputError("this method needs a depth. Add a column 'depth', in mm.")
        return method.depth, method.depth
    top, bottom = interval(text, decimal_comma, unit)
    if top < bottom and isinstance(method, Detection):
        raise InputError(f"the depth '{text}' is a layer, but this method works at one depth. Give that.")
    return top, bottom


def reading(text: str, method: Method, decimal_comma: bool, unit: str) -> float:
    """A number in the method's unit."""
    if method.unit:
        return quantity(text, "result", decimal_comma, unit, method.unit)
    digits, own = split_unit(text)
    value, unit = number(digits if is_number(digits) else text, "result", decimal_comma), own or unit
    if unit and method.observes != "loss":
        raise InputError(
            f"the result is in '{unit}', but the method has no unit. Add 'unit' to it, or remove this one."
        )
    return converted(value, unit, "100 %")


def is_reading(text: str, method: Method) -> bool:
    """Whether the cell holds a number for the method, and not one of its named results."""
    has_threshold = isinstance(method, Detection) and method.threshold is not None
    return not method.results or (has_threshold and not text[:1].isalpha())


def _named(text: str, method: Method) -> int:
    if text in method.results:
        return method.results.index(text)
    named, word = [fold(name) for name in method.results], fold(text)
    word = word if word in named else re.sub(r"^([0-9]+)[.,]0+$", r"\1", word)  # a grade saved as 7.0
    if named == ["no", "yes"] and word in YES | NO:
        return word in YES
    if named.count(word) != 1:
        raise InputError(unknown("result", text, method.results))
    return named.index(word)


def result(text: str, method: Method, decimal_comma: bool, unit: str = "") -> tuple[float, bool]:
    """The value to store, and whether the truth is only known to lie below it."""
    if not text:
        raise InputError("the result is empty. Fill it in, or remove the row.")
    if not is_reading(text, method):
        return float(_named(text, method)), False
    if isinstance(method, Detection) and method.threshold is not None:
        return float(reading(text, method, decimal_comma, unit) <= method.threshold), False
    if not isinstance(method, Measurement):
        return reading(text, method, decimal_comma, unit), False
    limit = method.detection_limit
    if not text[0].isdigit() and fold(text) in BELOW_LIMIT:
        if limit is None:
            raise InputError(
                f"'{text}' needs the method's detection_limit. Add it, or write the limit, as in <0.02."
            )
        return limit, True
    value = reading(text.removeprefix("<").strip(), method, decimal_comma, unit)
    return (limit, True) if limit is not None and value < limit else (value, text.startswith("<"))
