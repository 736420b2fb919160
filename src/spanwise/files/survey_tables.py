"""Readings and chloride profiles to fit a model to."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from spanwise.files import cells
from spanwise.files.columns import Columns, Problems, doubted_mark, name_and_unit, usual_names
from spanwise.files.matrices import read_matrix
from spanwise.files.numerals import is_number, known_unit, number, quantity, split_unit
from spanwise.files.tables import Table
from spanwise.files.words import HEADERS, METHODS, NOT_MEASURED, fold
from spanwise.fitting.profiles import Profile
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError, listing

_AGES = usual_names("age", "year", "date", "built")
_RESULT = ("result", *HEADERS["result"])
_DEPTH = ("depth", *HEADERS["depth"])
_OLDEST = 500
_EDGE_LABEL = re.compile(r"[A-Z]{1,2}|[a-z]|.*[0-9].*")


@dataclass(frozen=True)
class Measured:
    """What is read: its unit, the bounds of a credible reading, and the names of its column or method."""

    name: str
    unit: str
    bounds: tuple[float, float]
    words: tuple[str, ...]
    other_columns: tuple[str, ...] = _RESULT


POTENTIAL = Measured(
    "potential", "mV", (-1500, 1000), ("potential", "potenzial", "hcp", "half_cell", *METHODS["half_cell"])
)
COVER = Measured(
    "cover",
    "mm",
    (0, 500),
    ("cover", "concrete_cover", "cover_depth", "deckung", *METHODS["cover"]),
    _RESULT + _DEPTH,
)
CARBONATION = Measured(
    "carbonation depth",
    "mm",
    (0, 500),
    ("carbonation", "carbonation_depth", *METHODS["carbonation"]),
    _RESULT + _DEPTH,
)
CHLORIDE = Measured(
    "chloride content",
    "%",
    (0, 20),
    ("chloride", "chloride_content", "content", "concentration", "cl", *METHODS["chloride"]),
)


@dataclass
class Survey:
    """Reads the tables of one survey. `age`, `built` and `unit` stand in for what a table does not say."""

    measured: Measured
    column: str | None = None
    unit: str | None = None
    age: float | None = None
    built: int | None = None
    notes: list[str] = field(default_factory=list)
    _problems: Problems = field(default_factory=Problems)
    _skipped: dict[str, list[str]] = field(default_factory=dict)

    def _skip(self, why: str, place: str) -> None:
        self._skipped.setdefault(why, []).append(place)

    def _finish(self) -> None:
        self._problems.refuse()
        self.notes += [f"{why}: {listing(places, 3)}." for why, places in self._skipped.items()]

    def _columns(self, table: Table, more: dict[str, tuple[str, ...]]) -> Columns:
        own = (*self.measured.words, *self.measured.other_columns)
        names = {"value": (fold(self.column),) if self.column else own}
        return Columns(table, names | _AGES | usual_names("method", "unit") | more)

    def _value(self, place: str, text: str, decimal_comma: bool, unit: str) -> float:
        what, (low, high) = self.measured.name, self.measured.bounds
        value = quantity(text.lstrip("< "), what, decimal_comma, unit or self.unit or "", self.measured.unit)
        if not low <= value <= high:
            raise InputError(
                f"a {what} of {value:g} {self.measured.unit} is outside {low:g} to {high:g}. "
                f"Correct it or its unit, or empty the cell."
            )
        if text.startswith("<"):
            self._skip("a reading below a limit was taken as half that limit", place)
            return value / 2
        return value

    def _age(self, cell: dict[str, str], decimal_comma: bool, unit: str = "") -> float:
        built = int(number(cell["built"], "year built", decimal_comma)) if cell.get("built") else self.built
        when = next((name for name in ("year", "date") if cell.get(name)), None)
        if cell.get("age"):
            age = quantity(cell["age"], "age", decimal_comma, unit, "year")
        elif when and built is not None:
            age = cells.years_since(built, when, cell[when], decimal_comma)
        elif self.age is None:
            raise _NoAgeError
        else:
            age = self.age
        if not 0 < age <= _OLDEST:
            raise InputError(f"the age is {age:g}. Give one above 0, and up to {_OLDEST} years.")
        return age

    def _wanted(self, columns: Columns) -> Iterator[tuple[str, list[str]]]:
        """In a table of several methods, the rows of this one."""
        words = {*self.measured.words, *(("profile", *METHODS["profile"]) * (self.measured is CHLORIDE))}
        methods = [fold(columns.cells(row).get("method", "")) for _, row in columns.table.rows]
        if len(set(methods)) > 1 and not words & set(methods):
            raise InputError(
                f"{columns.table.name}: has the methods {listing(dict.fromkeys(methods))}. "
                f"Call the one to fit '{self.measured.words[0]}', or remove the others."
            )
        is_mixed = len(set(methods)) > 1
        for method, (place, row) in zip(methods, columns.table.rows, strict=True):
            if method in words or not is_mixed:
                yield place, row
            else:
                self._skip("rows of other methods were left out", place)

    def _rows(self, columns: Columns) -> list[tuple[str, dict[str, str], float]]:
        """The place, the cells and the value of each row that has one."""
        found = []

        def read(place: str, cell: dict[str, str]) -> None:
            if fold(cell["value"]) in NOT_MEASURED:
                self._skip("rows without a reading were left out", place)
            else:
                unit = cell.get("unit") or columns.units["value"]
                found.append(
                    (place, cell, self._value(place, cell["value"], columns.table.decimal_comma, unit))
                )

        columns.require([["value"]], f"Name the column of the {self.measured.name} with --column.")
        columns.read(read, self._problems, self._wanted(columns))
        self.notes += columns.doubts(["value", "depth"])
        return found

    def _block(self, table: Table) -> list[tuple[str, dict[str, str], float]] | None:
        """The same from a matrix, or from a single column of any name."""
        if not (matrix := read_matrix(table)):
            return None
        width, labels, found = len(matrix.rows[0][1]), matrix.column_labels, []
        # Coordinates beside the readings must not be taken for more readings.
        is_grid = all(map(_EDGE_LABEL.fullmatch, labels)) and not {"x", "y"} <= set(map(fold, labels[:4]))
        if (width > 1 or matrix.row_labels) and not (is_grid and (labels or width > 3)):
            return None
        unit = matrix.facts.get("unit") or (name_and_unit(labels[0])[1] if width == len(labels) == 1 else "")
        for place, _, _, text in matrix.readings():
            try:
                found.append((place, matrix.facts, self._value(place, text, table.decimal_comma, unit)))
            except InputError as error:
                self._problems.add(place, error)
        if table.mark_in_doubt:
            self.notes += doubted_mark((place, text) for place, _, _, text in matrix.readings())
        return found

    def _sheets(self, tables: Iterable[Table]) -> Iterator[Table]:
        first_with: dict[int, Table] = {}
        for table in tables:
            self.notes += table.notes
            for sheet in table.sheets:
                first = first_with.setdefault(hash(tuple(tuple(row) for _, row in sheet.rows)), sheet)
                if first is not sheet:
                    self.notes.append(f"{sheet.name} repeats {first.name}, and both count. Remove the copy.")
                if len(table.sheets) == 1 or any(is_number(cell) for _, row in sheet.rows for cell in row):
                    yield sheet
                else:
                    self._skip("sheets without numbers were left out", sheet.name)

    def _aged(self, place: str, cell: dict[str, str], columns: Columns) -> float:
        try:
            return self._age(cell, columns.table.decimal_comma, columns.units.get("age", ""))
        except _NoAgeError:
            raise InputError(
                f"{place}: the age at the test is missing. Give --age, a column 'age', "
                f"or a column 'year' with --built."
            ) from None
        except InputError as error:
            self._problems.add(place, error)
            return np.nan

    def readings(self, tables: Iterable[Table], with_ages: bool = False) -> tuple[Array, Array]:
        """The values, and the age at each if that is asked for."""
        values, ages = list[float](), list[float]()
        for sheet in self._sheets(tables):
            columns = self._columns(sheet, {})
            is_listed = self.column or ("value" in columns and not _is_corner(columns))
            found = (None if is_listed else self._block(sheet)) or self._rows(columns)
            values += [value for _, _, value in found]
            ages += [self._aged(place, cell, columns) for place, cell, _ in found if with_ages]
        self._finish()
        return np.array(values), np.array(ages)

    def _profile_columns(self, columns: Columns) -> Iterator[tuple[str, Columns]]:
        """One column of contents, or else each column that has no other meaning as a profile."""
        header = columns.table.header
        if self.column or ("value" in columns and len(columns.all_of("value")) == 1):
            yield "", columns
            return
        taken = {index for meaning, index in columns.index.items() if meaning != "value"}
        for index, title in enumerate(header):
            texts = [row[index] for _, row in columns.table.rows if index < len(row)]
            name, unit = name_and_unit(title)
            is_content = not unit or "%" in (known_unit(unit) or unit) or "kg" in unit
            if index not in taken and is_content and any(is_number(split_unit(text)[0]) for text in texts):
                twice = sum(name_and_unit(other)[0] == name for other in header) > 1
                yield (
                    f"{name} (column {index + 1})" if twice else name,
                    columns.with_column("value", index, unit),
                )
            elif index not in taken and any(texts):
                self._skip("columns that hold no chloride contents were left out", f"'{title}'")

    def profiles(self, tables: Sequence[Table]) -> list[Profile]:
        names = {
            "profile": (
                "profile",
                "profil",
                "core",
                "bohrkern",
                "sample",
                "probe",
                "id",
                "element",
                "bauteil",
            ),
            "depth": (*_DEPTH, "layer", "schicht"),
            "top": ("top", "from", "depth_from", "von", "tiefe_von"),
            "bottom": ("bottom", "to", "depth_to", "bis", "tiefe_bis"),
        }
        sheets, points = list(self._sheets(tables)), dict[tuple[str, float], list[tuple[float, float]]]()
        for sheet in sheets:
            every = self._columns(sheet, names)
            if "depth" not in every:
                every.require(
                    [["depth", "top"], ["depth", "bottom"]], "It should read like: profile,age,depth,chloride"
                )
            for title, columns in self._profile_columns(every):
                for place, cell, value in self._rows(columns):
                    parts = [(sheet.title or sheet.name) * (len(sheets) > 1), cell.get("profile"), title]
                    key = " ".join(filter(None, parts)) or "1", self._aged(place, cell, columns)
                    try:
                        points.setdefault(key, []).append((_middle(cell, columns), value))
                    except InputError as error:
                        self._problems.add(place, error)
        self._finish()
        for (name, _), found in points.items():
            if len({depth for depth, _ in found}) < len(found):
                self.notes.append(
                    f"profile '{name}' has a depth twice, and both readings count. "
                    f"If they are of different cores, name those in a column 'profile'."
                )
        return [Profile(name, age, *np.array(sorted(found)).T) for (name, age), found in points.items()]


class _NoAgeError(Exception):
    """Holds for every row alike, so it is reported once."""


def _is_corner(columns: Columns) -> bool:
    """Whether the name of the readings is a title, or stands in the corner of a matrix."""
    header = [cell for cell in columns.table.header if cell]
    others = [cell for k, cell in enumerate(columns.table.header) if cell and k != columns.index["value"]]
    if len(header) == 1:
        return any(sum(map(bool, row)) > 1 for _, row in columns.table.rows)
    return all(map(is_number, others)) or (
        len(header) == 2
        and "method" in columns
        and columns.index["method"] == 0
        and fold(header[1]) not in _RESULT
    )


def _middle(cell: dict[str, str], columns: Columns) -> float:
    ends = ["depth"] if "depth" in columns else ["top", "bottom"]
    comma = columns.table.decimal_comma
    return float(np.mean([cells.interval(cell[end], comma, columns.units[end]) for end in ends]))
