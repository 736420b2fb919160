"""Numbers and their units, as people type them."""

import re
from functools import lru_cache
from math import isfinite

from spanwise.models.errors import InputError
from spanwise.models.units import conversion

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
AMBIGUOUS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""The mark could set off either decimals or thousands."""

_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "\u2019": "'", "\xa0": " ", "\u202f": " ", "\u2009": " "}
    | {chr(code): chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
)
_WITH_UNIT = re.compile(r"(.*?[0-9])\s*((?![eE][+-]?[0-9])(?:[^\W\d_]|[%°\"]).*)", re.DOTALL)
_UNITS = {
    **{unit.casefold(): unit for unit in ("mm", "cm", "m", "um", "mV", "V", "%", "MPa", "kN", "kg/m3")},
    **dict.fromkeys(("in", "inch", "inches", '"', "zoll"), "25.4 mm"),
    **dict.fromkeys(("ft", "feet"), "304.8 mm"),
    **dict.fromkeys(("μm", "micron"), "um"),
    **dict.fromkeys(("a", "y", "yr", "yrs", "year", "years", "jahr", "jahre", "jahren"), "year"),
    **dict.fromkeys(("month", "months", "monate", "monaten"), "month"),
    **dict.fromkeys(("d", "day", "days", "tage", "tagen"), "day"),
    **dict.fromkeys(("pct", "percent", "prozent"), "%"),
}
_OF_BINDER = re.compile(
    r"(?:m|ma|masse|mass|gew|wt)?[.\s-]*%\s*(?:/|of|by|v\.)?\s*(?:(?:mass|weight|wt\.?)\s*(?:of)?\s*)?"
    r"(?:z|zem\.?|zement|b|binder|bindemittel|cem\.?|cement)?"
)
_AGAINST_COPPER = re.compile(r"(m?v)[\s_,]*(?:vs\.?\s*)?\(?(?:cse|cu/cuso4)\)?")


def typed(text: str) -> str:
    """With the signs and digits of a keyboard."""
    return text if text.isascii() else text.translate(_SIGNS)


def _spelled(text: str) -> str | None:
    """As Python writes it, taking a doubtful mark for the decimal one."""
    if (grouped := _GROUPED.fullmatch(text)) and not AMBIGUOUS.fullmatch(text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    return text if _PLAIN.fullmatch(text) and isfinite(float(text)) else None


def is_number(text: str) -> bool:
    return _spelled(typed(text)) is not None


def sure_mark(text: str) -> str:
    """The decimal mark of a number that can be read in one way only, or else nothing."""
    plain = typed(text).lstrip("< ")
    mark = max(".,", key=plain.rfind)
    return mark if plain.count(mark) == 1 and is_number(plain) and not AMBIGUOUS.fullmatch(plain) else ""


def number(text: str, what: str, decimal_comma: bool) -> float:
    """Either decimal mark will do. `decimal_comma` settles 1,234 and casts doubt on 1.234."""
    if not decimal_comma and _PLAIN.fullmatch(text) and isfinite(value := float(text)):
        return value  # the usual case, for which the rest is slow
    plain = typed(text)
    if AMBIGUOUS.fullmatch(plain) and ("," in plain) != decimal_comma:
        whole, part = plain[:-4], plain[-3:]
        raise InputError(
            f"the {what} '{text}' is ambiguous: a whole number, or one with decimals? "
            f"Write {whole}{part} or {plain}0."
        )
    if (spelled := _spelled(plain)) is None:
        raise InputError(f"the {what} '{text}' is not a number. Write it like 12.5.")
    return float(spelled)


def known_unit(text: str) -> str | None:
    """The usual spelling of a unit that inspections are reported in."""
    if text.strip().endswith("/B"):  # Beton or Bindemittel? They differ about sevenfold.
        return None
    plain = text.strip().casefold()
    if match := _AGAINST_COPPER.fullmatch(plain):
        plain = match[1]
    return "%" if _OF_BINDER.fullmatch(plain) else _UNITS.get(plain)


def split_unit(text: str) -> tuple[str, str]:
    """`35 mm` as its number and its unit."""
    match = _WITH_UNIT.fullmatch(typed(text)) if len(text) < 100 else None
    return (match[1], match[2]) if match else (text, "")


@lru_cache(maxsize=256)
def _conversion(unit: str, target: str) -> tuple[float, float]:
    return conversion(known_unit(unit) or unit, known_unit(target) or target)


def converted(value: float, unit: str, target: str) -> float:
    if not unit:
        return value
    factor, offset = _conversion(unit, target)
    # 3.5 cm must be 35 mm to the last digit, or copies of one reading would not be noticed.
    return value if (factor, offset) == (1, 0) else float(f"{value * factor + offset:.15g}")


def quantity(text: str, what: str, decimal_comma: bool, unit: str, target: str) -> float:
    """In the unit `target`. A unit in the cell takes precedence over `unit`, that of its column."""
    digits, own = (text, "") if _PLAIN.fullmatch(text) else split_unit(text)
    if own and not is_number(digits):
        digits = text
    return converted(number(digits, what, decimal_comma), own or unit, target)
