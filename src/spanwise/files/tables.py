"""Tables of text cells, from a file or from Python objects."""

import csv
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from spanwise.files.text import read_text
from spanwise.models.errors import InputError


@dataclass(frozen=True)
class Table:
    """`rows` pairs each row's place with its cells. Empty rows are left out."""

    name: str
    header: list[str]
    rows: list[tuple[str, list[str]]]
    decimal_comma: bool = False


def read_table(path: Path) -> Table:
    text = read_text(path)
    first = next((line for line in text.splitlines() if line.strip(" ,;\t")), "")
    delimiter = max(",;\t", key=first.count)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True)
    try:
        rows = [
            (f"{path}, line {reader.line_num}", [cell.strip() for cell in row])
            for row in reader
            if "".join(row).strip()
        ]
    except csv.Error as error:
        raise InputError(
            f"{path}, line {reader.line_num}: not valid CSV ({error}). Check the quotes."
        ) from None
    if not rows:
        raise InputError(f"{path}: the file is empty. Its first line should be: element,age,method,result")
    return Table(str(path), rows[0][1], rows[1:], delimiter != ",")


def _cell(value: Any) -> str:
    if value is None or (pd.api.types.is_scalar(value) and pd.isna(value)):
        return ""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def table_of(records: pd.DataFrame | Iterable[Mapping[str, Any]], name: str) -> Table:
    if isinstance(records, pd.DataFrame):
        header, rows = list(records.columns), list(records.itertuples(index=False, name=None))
    else:
        listed = list(records)
        header = list(dict.fromkeys(key for record in listed for key in record))
        rows = [tuple(record.get(key) for key in header) for record in listed]
    cells = [(f"{name}, row {number}", [_cell(value) for value in row]) for number, row in enumerate(rows, 1)]
    return Table(name, [str(key) for key in header], [row for row in cells if any(row[1])])
