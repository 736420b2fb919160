"""Find a table's columns by what they mean, and go through its rows."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import lru_cache

from spanwise.files.numerals import AMBIGUOUS, known_unit, typed
from spanwise.files.sheets import Row
from spanwise.files.tables import Table
from spanwise.files.words import HEADERS, fold
from spanwise.models.errors import InputError, listing

MOST_PROBLEMS = 500

Names = Mapping[str, Sequence[str]]
"""For each meaning, the folded names that its column may have, the likeliest first."""

_IN_BRACKETS = re.compile(r"(.*?)\s*[\[(](.*)[\])]", re.DOTALL)
_SUFFIXED = re.compile(r"(.+?)(?:[\s_]+in[\s_]+|\s*[/,]\s*|[\s_]+)([^\s_]+)", re.IGNORECASE)


def usual_names(*meanings: str) -> dict[str, tuple[str, ...]]:
    return {meaning: (meaning, *HEADERS[meaning]) for meaning in meanings}


@lru_cache(maxsize=4096)
def name_and_unit(cell: str) -> tuple[str, str]:
    """From `Tiefe [mm]`, `depth (mm)`, `Tiefe in mm` or `depth_mm`."""
    text = typed(cell[:200]).strip()
    if match := _IN_BRACKETS.fullmatch(text):
        return match[1], "" if match[2].strip() in ("-", "") else match[2].strip()
    if (match := _SUFFIXED.fullmatch(text)) and known_unit(match[2]):
        return match[1], match[2]
    return text, ""


def _matches(header: list[str], names: Names) -> dict[str, list[tuple[int, str]]]:
    """For each meaning, the columns that have its likeliest name, with their units."""
    named: dict[str, list[tuple[int, str]]] = {}
    for index, cell in enumerate(header):
        name, unit = name_and_unit(cell)
        named.setdefault(fold(name), []).append((index, unit))
        if fold(cell) != fold(name):  # the end of `data_year` is no unit
            named.setdefault(fold(cell), []).append((index, unit if cell.endswith(("]", ")")) else ""))
    found = {meaning: [named[name] for name in each if name in named] for meaning, each in names.items()}
    return {meaning: columns[0] for meaning, columns in found.items() if columns}


class Problems:
    """Collects what is wrong with rows, so that all of it is reported at once."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def add(self, place: str, problem: object) -> None:
        self._found[f"{place}: {problem}"] = None
        if len(self._found) >= MOST_PROBLEMS:
            self._found[f"Stopped after {MOST_PROBLEMS} bad rows; the rest were not checked."] = None
            self.refuse()

    def refuse(self) -> None:
        if self._found:
            raise InputError("\n".join(self._found))


class Columns:
    """A table seen through the names that a reader knows."""

    def __init__(self, table: Table, names: Names) -> None:
        self.table = table.headed_by(lambda header: len(_matches(header, names)))
        self._width = max((k for k, name in enumerate(self.table.header, 1) if name), default=0)
        self._take(_matches(self.table.header, names))

    def _take(self, matches: dict[str, list[tuple[int, str]]]) -> None:
        self._found = matches
        self.index = {meaning: found[0][0] for meaning, found in self._found.items()}
        self.units = {meaning: found[0][1] for meaning, found in self._found.items()}

    def __contains__(self, meaning: str) -> bool:
        return meaning in self.index

    def require(self, needs: Iterable[Sequence[str]], remedy: str) -> None:
        """Each need is met by any one of its meanings."""
        table = self.table
        for meaning, found in self._found.items():
            if len(found) > 1:
                raise InputError(f"{table.name}: two columns are called '{meaning}'. Remove or rename one.")
        missing = [" or ".join(map(repr, need)) for need in needs if not any(map(self.__contains__, need))]
        if missing:
            raise InputError(
                f"{table.name}: no column {', no column '.join(missing)}. "
                f"The header has: {listing(filter(None, table.header))}. {remedy}"
            )

    def cells(self, row: list[str]) -> dict[str, str]:
        return {meaning: row[index] if index < len(row) else "" for meaning, index in self.index.items()}

    def check_width(self, row: list[str]) -> None:
        """Where commas part the cells, a decimal comma shows as a row that runs past the header."""
        if self.table.comma_separated and any(row[self._width :]):
            raise InputError(
                "the row has more cells than the header. Use a decimal point, quote the cell, "
                "or name its column."
            )

    def all_of(self, meaning: str) -> list[int]:
        return [index for index, _ in self._found[meaning]]

    def with_column(self, meaning: str, index: int, unit: str) -> "Columns":
        other = copy(self)
        other._take(self._found | {meaning: [(index, unit)]})
        return other

    def read(
        self,
        read_row: Callable[[str, dict[str, str]], object],
        problems: Problems,
        rows: Iterable[Row] | None = None,
    ) -> None:
        """Call `read_row(place, cells)` for every row. The header may recur, as in joined files."""
        for place, row in self.table.rows if rows is None else rows:
            try:
                self.check_width(row)
                if row != self.table.header:
                    read_row(place, self.cells(row))
            except InputError as error:
                problems.add(place, error)

    def doubts(self, meanings: Iterable[str]) -> Iterator[str]:
        """A note if a number in these columns rests on a guess at the decimal mark."""
        if self.table.mark_in_doubt:
            indices = [self.index[meaning] for meaning in meanings if meaning in self]
            yield from doubted_mark(
                (place, row[k]) for place, row in self.table.rows for k in indices if k < len(row)
            )


def doubted_mark(cells: Iterable[tuple[str, str]]) -> Iterator[str]:
    for place, cell in cells:
        if AMBIGUOUS.fullmatch(typed(cell)):
            yield (
                f"{place}: '{cell}' is ambiguous, as is every number like it. They were read as having "
                f"three decimals. If the mark sets off thousands, remove it."
            )
            return
