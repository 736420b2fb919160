"""Tables of text cells, from a file or from Python objects."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from pathlib import Path
from statistics import median_low
from typing import Any

import pandas as pd

from spanwise.files.numerals import AMBIGUOUS, is_number, known_unit, sure_mark, typed
from spanwise.files.sheets import Row, Sheet, cell_text, check_size, read_sheets
from spanwise.files.text import read_bytes
from spanwise.models.errors import InputError

_ROWS_SEARCHED = 100
_BRACKETED = re.compile(r"[\[(](.*)[\])]")


@dataclass(frozen=True)
class Table:
    """`rows` pairs each row's place with its cells. Empty rows are left out."""

    name: str
    header: list[str]
    rows: list[Row] = field(repr=False)
    decimal_comma: bool = False
    mark_in_doubt: bool = False
    """No number in the file shows which decimal mark it uses."""
    comma_separated: bool = False
    top: list[Row] = field(default_factory=list, repr=False)
    """The rows down to the header and its units, as they were written."""
    title: str = ""
    """The name of its worksheet."""
    notes: tuple[str, ...] = ()
    book: tuple["Table", ...] = field(default=(), repr=False)

    @property
    def sheets(self) -> tuple["Table", ...]:
        """Every sheet of its workbook, itself included."""
        return self.book or (self,)

    @property
    def all_rows(self) -> list[Row]:
        return self.top + self.rows

    def headed_at(self, index: int) -> "Table":
        rows = self.all_rows
        header, start = rows[index][1], index + 1
        if start < len(rows) and (units := _units(rows[start][1])):
            pairs = zip_longest(header, units, fillvalue="")
            header = [_with_unit(name, unit) for name, unit in pairs]
            start += 1
        return replace(self, header=header, top=rows[:start], rows=rows[start:])

    def headed_by(self, count_known: Callable[[list[str]], int]) -> "Table":
        """With the row for a header that has the most names that the caller knows."""
        if not self.top:
            return self
        counts = [count_known(cells) for _, cells in (self.top + self.rows[:_ROWS_SEARCHED])]
        return self.headed_at(counts.index(max(counts))) if max(counts) > count_known(self.header) else self


def _with_unit(name: str, unit: str) -> str:
    stated = _BRACKETED.search(name)
    if not unit or (stated and (known_unit(stated[1]) or stated[1]) == (known_unit(unit) or unit)):
        return name
    return f"{name} [{unit}]"


def _units(cells: list[str]) -> list[str]:
    """A row that holds units only, without their brackets."""
    units = [match[1] if (match := _BRACKETED.fullmatch(typed(cell))) else cell for cell in cells]
    units = ["" if unit in ("-", "–") else unit for unit in units]
    bare = [unit for unit, cell in zip(units, cells, strict=True) if unit == cell != ""]
    if any(map(is_number, units)) or not all(map(known_unit, bare)):
        return []
    return units


def _header_index(rows: list[Row]) -> int:
    """The first row that is as wide as the table. A title is narrower, and a corner may be empty."""
    first = [cells for _, cells in rows[:_ROWS_SEARCHED]]
    widths = [sum(map(bool, cells)) for cells in first]
    usual = median_low(widths[len(widths) // 2 :])
    if usual == 1:
        words = next((k for k, cells in enumerate(first) if any(map(is_number, cells))), 1)
        return max(words - 1 - bool(words > 1 and _units(first[words - 1])), 0)
    return next(k for k, cells in enumerate(first) if widths[k] + (widths[k] > 1 and not cells[0]) >= usual)


def _decimal_mark(sheet: Sheet) -> tuple[bool, bool]:
    """Whether it is a comma, and whether that is a guess."""
    marked = {cell for _, cells in sheet.rows for cell in cells if "," in cell or "." in cell}
    with_comma = [cell for cell in marked if "," in cell]
    if commas := sum(sure_mark(cell) == "," for cell in with_comma):
        return sheet.delimiter != "," or commas > sum(sure_mark(cell) == "." for cell in marked), False
    if sheet.delimiter != ";" or any(map(sure_mark, marked)):
        return False, False
    return any(map(AMBIGUOUS.fullmatch, with_comma)), True


def read_table(path: Path) -> Table:
    return parse_table(read_bytes(path), str(path))


def parse_table(content: bytes, name: str) -> Table:
    """Of a workbook, the sheet with the most rows; its `sheets` has them all."""
    sheets, notes = read_sheets(content, name)
    if not sheets:
        raise InputError(f"{name}: the file is empty. It needs a header, such as: element,age,method,result")
    tables = tuple(
        Table(
            sheet.name, [], sheet.rows, *_decimal_mark(sheet), sheet.delimiter == ",", title=sheet.title
        ).headed_at(_header_index(sheet.rows))
        for sheet in sheets
    )
    return replace(max(tables, key=lambda table: len(table.rows)), notes=notes, book=tables)


def _cell(value: Any) -> str:
    if type(value) in (str, int):  # most cells, and never missing
        return str(value).replace("\u200b", "").strip()
    return "" if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)) else cell_text(value)


def table_of(records: pd.DataFrame | Iterable[Mapping[str, Any]], name: str) -> Table:
    if isinstance(records, pd.DataFrame):
        check_size(name, len(records), records.size)
        records = records.reset_index() if any(records.index.names) else records
        header, rows = list(records.columns), list(records.itertuples(index=False, name=None))
    else:
        listed = list(records)
        check_size(name, len(listed), 0)
        header = list(dict.fromkeys(key for record in listed for key in record))
        rows = [tuple(record.get(key) for key in header) for record in listed]
    cells = [(f"{name}, row {number}", [_cell(value) for value in row]) for number, row in enumerate(rows, 1)]
    return Table(name, [str(key) for key in header], [row for row in cells if any(row[1])])
