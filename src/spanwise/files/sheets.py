"""The cells of a delimited text or a workbook, before anything is known about its header."""

import csv
import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date
from functools import reduce
from typing import Any, NamedTuple

from spanwise.files.numerals import is_number, sure_mark
from spanwise.files.text import decode
from spanwise.models.errors import InputError

MOST_ROWS = 2_000_000
MOST_CELLS = 50_000_000
LARGEST_UNPACKED = 1_000_000_000

Row = tuple[str, list[str]]
"""A place, and the cells there."""

_LINES_SAMPLED = 200
_DELIMITERS = "\t;,|"
_DECLARED = re.compile(r'"?sep=(.)"?[^\w\n]*(?=\n)', re.IGNORECASE)
_FENCE = re.compile(r"\A```\w*$|^```\s*\Z", re.MULTILINE)
_SINGLE_QUOTED = re.compile(r"(?<=,)'([^\n]{0,500}?)'(?=,|$)", re.MULTILINE)
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DIMENSION = re.compile(rb'<(?:\w+:)?dimension ref="[A-Z0-9]+:([A-Z]+)([0-9]+)"')
_FILLED = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)([0-9]+)"[^>]*(?<!/)>')


class Sheet(NamedTuple):
    """`rows` are those that hold anything. `title` is a worksheet's name, `delimiter` a text's."""

    name: str
    rows: list[Row]
    title: str = ""
    delimiter: str = ""


def check_size(name: str, rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise InputError(
            f"{name}: more than the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. "
            f"Split it, or remove stray cells and unused columns."
        )


def _delimiter(lines: list[str]) -> str:
    """The one that leaves the most cells free of the others. A single column gets a tab."""

    def clean_cells(delimiter: str) -> int:
        rows = (next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines)
        return sum(
            is_number(cell.strip()) or not any(other in cell for other in _DELIMITERS)
            for row in rows
            if len(row) > 1
            for cell in row
        )

    words = [k for k, line in enumerate(lines) if not is_number(line.strip())]
    if not words or (words[-1] < len(lines) - 1 and not set(_DELIMITERS) & set(lines[words[-1]])):
        return "\t"  # one column, perhaps with decimal commas
    return max(_DELIMITERS, key=clean_cells)


def _delimited(text: str, name: str) -> Sheet:
    check_size(name, text.count("\n") - 1, max(map(text.count, _DELIMITERS)))
    text = _FENCE.sub("", text) if text.startswith("```") else text
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    lines = [line[:20_000] for line in text[:1_000_000].split("\n")[:_LINES_SAMPLED] if line.strip()]
    delimiter = declared[1] if declared else _delimiter(lines)
    if delimiter == "," and 2 * sum(bool(_SINGLE_QUOTED.search(line)) for line in lines) >= len(lines):
        # As in the National Bridge Inventory, which does not escape apostrophes.
        text = _SINGLE_QUOTED.sub(lambda match: '"' + match[1].replace('"', '""') + '"', text)
    if '" ' in text and delimiter in _DELIMITERS:
        text = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    rows: list[Row] = []
    line, shared = 1, dict[str, str]().setdefault  # equal cells share their memory
    try:
        for row in reader:
            if any(cells := [shared(cell, cell) for cell in map(str.strip, row)]):
                rows.append((f"{name}, line {line}", cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: not valid CSV ({error}). Check the quotes.") from None
    return Sheet(name, rows, delimiter=delimiter)


def cell_text(value: Any) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else repr(float(value))
    if isinstance(value, date):
        return value.isoformat()[:10]
    return str(value).replace("\u200b", "").strip()


def _extent(corners: Iterable[tuple[bytes, bytes]]) -> tuple[int, int]:
    """Rows and cells from A1 to the farthest of these (letters, row)."""
    rows, widest = 0, b"A"
    for letters, row in corners:
        rows, widest = max(rows, int(row)), max(widest, letters, key=lambda each: (len(each), each))
    return rows, rows * reduce(lambda total, letter: total * 26 + letter - 64, widest, 0)


def _check_packed(content: bytes, name: str) -> None:
    """A sheet is held as a full rectangle, so one stray cell far out would take gigabytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > LARGEST_UNPACKED:
            raise InputError(
                f"{name}: unpacks to more than the limit of {LARGEST_UNPACKED / 1e9:g} GB. Save it as CSV."
            )
        for entry in archive.namelist():
            if entry.startswith("xl/worksheets/") and entry.endswith(".xml"):
                with archive.open(entry) as file:
                    stated = _DIMENSION.findall(start := file.read(4000))
                    if not stated or _extent(stated)[1] > MOST_CELLS:  # formatting alone may reach that far
                        cells = _FILLED.finditer(start + file.read())
                        check_size(name, *_extent((cell[1], cell[2]) for cell in cells))


def _worksheet(sheet: Any, name: str) -> Sheet:
    check_size(name, sheet.height, sheet.height * sheet.width)
    values, (top, left) = sheet.to_python(), sheet.start or (0, 0)
    for (first, column), (last, _) in sheet.merged_cell_ranges or ():
        if first >= top and 0 <= column - left < sheet.width:
            for row in values[first - top + 1 : last - top + 1]:  # a merged cell holds for each of its rows
                row[column - left] = values[first - top][column - left]
    texts = {value for row in values for value in row if isinstance(value, str) and "," in value}
    if any(sure_mark(text) == "," for text in texts):
        # Some numbers are text with a decimal comma. The true numbers must not contradict them.
        values = [
            [cell_text(value).replace(".", ",") if isinstance(value, float) else value for value in row]
            for row in values
        ]
    rows = ((f"{name}, row {k}", list(map(cell_text, row))) for k, row in enumerate(values, top + 1))
    return Sheet(name, [row for row in rows if any(row[1])], sheet.name)


def _workbook(content: bytes, name: str, notes: list[str]) -> Iterator[Sheet]:
    import python_calamine as calamine

    try:
        if content.startswith(_ZIP):
            _check_packed(content, name)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        for about in book.sheets_metadata:
            if about.typ != calamine.SheetTypeEnum.WorkSheet:
                continue
            if about.visible == calamine.SheetVisibleEnum.Visible:
                yield _worksheet(book.get_sheet_by_name(about.name), f"{name}, sheet '{about.name}'")
            else:
                notes.append(f"{name}: the hidden sheet '{about.name}' was not read. Unhide it to use it.")
    except (InputError, MemoryError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # a damaged file can make the reader panic, which is no Exception
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}). "
            f"Remove any password, and save it again as xlsx or CSV."
        ) from None


def read_sheets(content: bytes, name: str) -> tuple[list[Sheet], tuple[str, ...]]:
    """The sheets that hold anything, and notes. The content tells the format, not the file's name."""
    notes: list[str] = []
    if content.startswith((_ZIP, _OLE)):
        sheets = list(_workbook(content, name, notes))
    else:
        text, guessed = decode(content, name)
        sheets, notes = [_delimited(text, name)], list(guessed)
    return [sheet for sheet in sheets if sheet.rows], tuple(notes)
