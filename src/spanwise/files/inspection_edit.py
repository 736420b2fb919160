"""Add, change and remove rows of a CSV of inspection results, and leave its other lines as they are."""

import codecs
import re
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from pathlib import Path

from spanwise.files.columns import Columns
from spanwise.files.numerals import is_number, known_unit
from spanwise.files.observation_table import NAMES
from spanwise.files.sheets import read_sheets
from spanwise.files.tables import read_table
from spanwise.files.text import decode, read_bytes
from spanwise.models.errors import InputError

Row = Mapping[str, str]
"""Cells by the meaning of their column, or by its name if it has none."""

_NUMERIC = {"result": None, "depth": "mm", "age": "year"}
"""With the units that new rows are in."""


class LayoutError(InputError):
    """The table may be valid, but rows cannot be written into it."""


class InspectionFile:
    """`rows` are keyed by line number. Without a path it is a new file."""

    def __init__(self, path: Path | None = None) -> None:
        self.header: list[str] = []
        self.columns: list[str] = []
        self.rows: dict[int, dict[str, str]] = {}
        self._delimiter, self._ending, self._decimal_comma, self._header_line = ",", "\n", False, 0
        self._lines = {0: ""}
        if path and (content := read_bytes(path)).strip():
            self._read(path, content)

    def _read(self, path: Path, content: bytes) -> None:
        found = Columns(read_table(path), NAMES)
        table, self._delimiter = found.table, read_sheets(content, str(path))[0][0].delimiter
        plain_units = all(
            not (unit := found.units.get(name)) or (own and known_unit(unit) == own)
            for name, own in _NUMERIC.items()
        )
        if not (self._delimiter and "element" in found and plain_units and table.top[-1][1] == table.header):
            raise LayoutError(
                f"{path.name} is a workbook, a matrix or in units of its own, so the app cannot edit it."
            )
        meanings = {index: meaning for meaning, index in found.index.items()}
        for index, name in enumerate(table.header):
            own = name if name and name not in (*NAMES, *self.columns) else f"column {index + 1}"
            self.columns.append(meanings.get(index, own))
        self.header, self._decimal_comma = table.header, table.decimal_comma
        self._ending = "\r\n" if b"\r" in content else "\n"
        starts = [int(place.rpartition(" ")[2]) for place, _ in (table.top[-1], *table.rows)]
        lines = [
            "",
            *(line + self._ending for line in decode(content, str(path))[0].removesuffix("\n").split("\n")),
        ]
        self._header_line = starts[0]
        self._lines = {start: "".join(lines[start:end]) for start, end in pairwise([0, *starts, len(lines)])}
        for line, (_, cells) in zip(starts[1:], table.rows, strict=True):
            self.rows[line] = dict(zip(self.columns, cells, strict=False))

    def _cell(self, column: str, text: str) -> str:
        if is_number(text):
            if self._decimal_comma and column in _NUMERIC and "," not in text:
                text = text.replace(".", ",")
        elif text.startswith(tuple("=+-@")):
            text = "\t" + text  # keeps a spreadsheet from running it, and is dropped on reading
        return (
            '"' + text.replace('"', '""') + '"' if re.search(rf'["\t\r\n{self._delimiter}]', text) else text
        )

    def edited(
        self,
        added: Iterable[Row] = (),
        changed: Mapping[int, Row] | None = None,
        removed: Collection[int] = (),
    ) -> bytes:
        """The file's new content. Columns are added as they are needed."""
        last = max(self._lines)
        rows = {**(changed or {}), **{last + k: row for k, row in enumerate(added, 1)}}
        needed = dict.fromkeys(
            name for row in rows.values() for name, cell in row.items() if cell or name == "result"
        )
        new, lines = [name for name in needed if name not in self.columns], dict(self._lines)
        columns = [*self.columns, *new]
        if new:
            rows = (
                {self._header_line: dict(zip(columns, [*self.header, *new], strict=True))} | self.rows | rows
            )
        for line, row in rows.items():
            lines[line] = (
                self._delimiter.join(self._cell(name, row.get(name, "")) for name in columns) + self._ending
            )
        content = "".join(text for line, text in sorted(lines.items()) if line not in removed).encode()
        return content if content.isascii() else codecs.BOM_UTF8 + content  # or Excel would misread it
