"""The calendar year of a date, however it is spelled."""

import re
from datetime import date, timedelta

from spanwise.files.numerals import typed
from spanwise.files.words import fold
from spanwise.models.errors import InputError

_MONTHS = [
    "jan",
    "feb",
    "mar|mae|mrz",
    "apr",
    "may|mai",
    "jun",
    "jul",
    "aug",
    "sep",
    "oct|okt",
    "nov",
    "dec|dez",
]
_TIME = re.compile(r"[t_, ]*(?<![0-9])[0-9]{1,2}:[0-9]{2}.*")
_SPREADSHEET_EPOCH = date(1899, 12, 30)


def _is_date(year: int, month: int = 1, day: int = 1) -> bool:
    try:
        date(year, month, day)
    except ValueError:
        return False
    return True


def _fits(year: int, others: list[int], month: int | None) -> bool:
    if month:
        return len(others) < 2 and _is_date(year, month, *others)
    return len(others) < 3 and (_is_date(year, *others) or _is_date(year, *reversed(others)))


def _possible_years(text: str) -> set[int]:
    plain = _TIME.sub("", fold(text))
    if re.fullmatch(r"[0-9]{5}(?:[.,][0-9]+)?", plain) and not re.fullmatch(r"0.*", plain):
        return {(_SPREADSHEET_EPOCH + timedelta(int(plain[:5]))).year}
    if match := re.fullmatch(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:t[0-9]{4,6}z?)?", plain):
        plain = "_".join(match.groups())
    parts = re.findall(r"[0-9]+", plain.removesuffix(".0"))
    if not parts or any(len(part) not in (1, 2, 4) for part in parts):
        return set()
    month = next((k for k, name in enumerate(_MONTHS, 1) if re.search(f"(?<![a-z])(?:{name})", plain)), None)
    numbers = list(map(int, parts))
    if long := [k for k, part in enumerate(parts) if len(part) == 4]:
        places, centuries = long, [0]
    elif len(parts) + bool(month) >= 2:
        # Only a date with slashes or hyphens may start with its year.
        may_lead = len(parts) + bool(month) == 3 and not month and "." not in plain
        places = [len(parts) - 1, *([0] if may_lead and _is_date(2000, *numbers[1:]) else [])]
        places, centuries = [k for k in places if len(parts[k]) == 2], [1800, 1900, 2000, 2100]
    else:
        return set()
    return {
        century + numbers[k]
        for k in places
        for century in centuries
        if _fits(century + numbers[k], numbers[:k] + numbers[k + 1 :], month)
    }


def year_of(text: str, first: int = 1900, last: int = 2199) -> int:
    """Day and month may be in either order. Of a two-digit year, the past one in these bounds is meant."""
    years = _possible_years(typed(text)) if len(text) < 100 else set()
    if not years:
        raise InputError(f"cannot read the date '{text}'. Write it like 1999-06-30.")
    for latest in (last, date.today().year):
        years = {year for year in years if first <= year <= latest} or years
    if len(years) > 1:
        raise InputError(
            f"the date '{text}' is ambiguous: its year could be {' or '.join(map(str, sorted(years)))}. "
            f"Write it like 1999-06-30."
        )
    return years.pop()
