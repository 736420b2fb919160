"""Read tables of inspection results and repairs against a structure."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from spanwise.assessment.asset import Structure, Zone
from spanwise.assessment.observations import Observations, Record
from spanwise.dbn.methods import ROW, Measurement, Method
from spanwise.files import cells
from spanwise.files.columns import Columns, Problems, usual_names
from spanwise.files.matrices import as_observations
from spanwise.files.numerals import is_number
from spanwise.files.selectors import Selector
from spanwise.files.tables import Table
from spanwise.files.words import METHODS, NO, REPAIRS, fold
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError, listing, unknown

MOST_RESULTS = 10_000_000

TIMES = ("age", "year", "date")
NAMES = usual_names("element", "method", "result", *TIMES, "depth", "zone", "unit")
_NEEDS = (["element"], ["method"], ["result"], TIMES)
_STORED = ("age", "method", "value", "below", "top", "bottom", "source")


class _Target(NamedTuple):
    """`method` pairs its number in the zone with itself, and is None for a repair."""

    zone: str
    method: tuple[int, Method] | None
    elements: Array


def _methods_by_word(zone: Zone) -> dict[str, tuple[int, Method]]:
    own = {fold(name): (number, method) for number, (name, method) in enumerate(zone.methods.items())}
    others = {word: own[name] for name in own for word in (name.replace("_", ""), *METHODS.get(name, ()))}
    return others | own


class _Reader:
    """Turns rows into observations of one structure."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        girder = structure.girder
        self.select = Selector(
            [*structure.elements, *(girder.elements if girder else ())], structure.parts, girder
        )
        self.methods = {zone.name: _methods_by_word(zone) for zone in structure.zones.values()}
        self.targets = cache(self._targets)
        self.ages = lru_cache(maxsize=10_000)(self._ages)
        self.reading = lru_cache(maxsize=10_000)(self._reading)
        self.records: list[Record] = []
        self.numbers: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self.elements: dict[str, list[Array]] = defaultdict(list)
        self.repairs: dict[str, set[tuple[int, int]]] = defaultdict(set)
        self.count = 0
        self.potentials: dict[str, list[float]] = defaultdict(list)

    def _targets(self, elements: str, method: str, zone_name: str) -> list[_Target]:
        """The zones that a row is about."""
        zones = self.structure.zones
        if zone_name and zone_name not in zones:
            if len(alike := [name for name in zones if fold(name) == fold(zone_name)]) != 1:
                raise InputError(unknown("zone", zone_name, zones))
            zone_name = alike[0]
        found, word = defaultdict(list), fold(method)
        for element in self.select(elements):
            own = [zone for zone in zones.values() if element in zone.index and zone_name in ("", zone.name)]
            able = [zone for zone in own if word in REPAIRS or word in self.methods[zone.name]]
            if not own:
                raise InputError(
                    f"element '{element}' is not in "
                    f"{f'zone {zone_name!r}' if zone_name else 'any zone'}. Add it to one."
                )
            if not able:
                known = [*(name for zone in own for name in zone.methods), "repair"]
                raise InputError(f"for '{element}', {unknown('method', method, known)}")
            if len(able) > 1 and word not in REPAIRS:
                raise InputError(
                    f"'{element}' has the method '{method}' in the zones "
                    f"{listing(zone.name for zone in able)}. Say which in a column 'zone'."
                )
            for zone in able:
                found[zone.name].append(zone.index[element])
        return [
            _Target(name, self.methods[name].get(word), np.array(indices, dtype=np.int32))
            for name, indices in found.items()
        ]

    def _ages(self, times: tuple[str | None, ...], decimal_comma: bool, unit: str) -> range:
        filled = {name: text for name, text in zip(TIMES, times, strict=True) if text}
        return cells.ages(filled, self.structure, decimal_comma, unit)

    @staticmethod
    def _reading(
        method: Method, result: str, depth: str, decimal_comma: bool, unit: str, depth_unit: str
    ) -> tuple[tuple[float, ...], str, str]:
        """The numbers to store, then the result and the depth as they can be read without their table."""
        value, below = cells.result(result, method, decimal_comma, unit)
        top, bottom = cells.depth(depth, method, decimal_comma, depth_unit)
        if (unit or "," in result) and cells.is_reading(result, method) and not result[0].isalpha():
            shown = (
                cells.reading(result.lstrip("< "), method, decimal_comma, unit) if method.results else value
            )
            result = f"{'<' * below}{shown:.15g}"
        if method.needs_depth and depth and (depth_unit or "," in depth):
            depth = f"{top:.15g}" + f"-{bottom:.15g}" * (bottom > top)
        return (value, below, top, bottom), result, depth

    def read(self, columns: Columns, place: str, cell: dict[str, str]) -> None:
        for name in ("element", "method"):
            if not cell[name]:
                raise InputError(f"the {name} is empty. Fill it in, or remove the row.")
        comma, units, zone = columns.table.decimal_comma, columns.units, cell.get("zone", "")
        targets = self.targets(cell["element"], cell["method"], zone)
        ages = self.ages(tuple(map(cell.get, TIMES)), comma, units.get("age", ""))
        unit = cell.get("unit", "").strip("-") or units["result"]
        result, depth = cell["result"], cell.get("depth", "")
        for name, method, elements in targets:
            self.count += len(ages) * len(elements)
            if self.count > MOST_RESULTS:
                raise _TooManyError(place)
            if method is None:
                if ages[0] == 0 or fold(cell["result"]) in NO:
                    raise InputError(
                        "a repair needs an age of 1 or more, and must have been done. Remove the row."
                    )
                self.repairs[name].update((index, age) for index in elements.tolist() for age in ages)
                continue
            numbers, result, depth = self.reading(
                method[1], cell["result"], cell.get("depth", ""), comma, unit, units.get("depth", "")
            )
            for source, age in enumerate(ages, len(self.records)):
                self.numbers[name].extend((age, method[0], *numbers, source))
                self.elements[name].append(elements)
            if method[1].unit == "mV" and not unit and is_number(result):
                self.potentials[columns.table.name].append(cells.number(result, "result", False))
        for age in ages:
            self.records.append(Record(place, cell["element"], age, cell["method"], result, depth, zone))

    def observations(self) -> Observations:
        rows = {}
        for name, numbers in self.numbers.items():
            sizes = list(map(len, self.elements[name]))
            rows[name] = found = np.ones(sum(sizes), ROW)
            found["element"] = np.concatenate(self.elements[name])
            for field, column in zip(_STORED, np.reshape(numbers, (-1, len(_STORED))).T, strict=True):
                found[field] = np.repeat(column, sizes)
        repairs = {name: tuple(sorted(found)) for name, found in self.repairs.items()}
        observations = Observations(self.records, rows, repairs)
        doubts = [doubt for each in self.potentials.items() for doubt in doubted_potentials(*each)]
        doubts += _in_the_future(self.structure, observations)
        return replace(observations, notes=(*doubts, *_repeated(self.structure, observations)))


class _TooManyError(Exception):
    """Ends the reading at once, unlike a bad row."""


def doubted_potentials(name: str, values: list[float] | Array) -> Iterator[str]:
    """Two slips that would make a corroding surface look passive."""
    if 0 < np.abs(values).max() < 2:
        raise InputError(
            f"{name}: every potential is within 2 mV of zero. Are they volts, or 1 for yes? "
            f"Write yes and no, or state the unit in the header, as in 'result [V]'."
        )
    volts = 1 if np.median(values) < -50 else 0  # a passive deck has true readings near zero
    if np.min(values) > 0 and np.max(values) > 300:
        yield (
            f"{name}: every potential is positive, up to {np.max(values):g} mV, which counts as passive. "
            f"If the minus signs were left out, add them."
        )
    elif odd := [f"{value:g}" for value in values if value > 250 or 0 < abs(value) < volts]:
        yield (
            f"{name}: the potentials {listing(odd, 5)} mV count as passive, "
            f"but look like volts or lack a minus sign. Check them."
        )


def _in_the_future(structure: Structure, observations: Observations) -> Iterator[str]:
    this_year = date.today().year
    if late := [
        index
        for index, record in enumerate(observations.records)
        if structure.built and structure.built + record.age > this_year
    ]:
        yield (
            f"these rows lie after {this_year}, and count as if they will come true: "
            f"{observations.name_rows(late)}. Correct any that are not meant as a what-if."
        )


def _repeated(structure: Structure, observations: Observations) -> tuple[str, ...]:
    sources: list[int] = []
    for name, rows in observations.rows.items():
        series = [
            isinstance(method, Measurement) and method.yearly_sd > 0
            for method in structure.zones[name].methods.values()
        ]
        rows = rows[~np.array(series)[rows["method"]]]
        fields = ("element", "age", "method", "value", "below", "top", "bottom")
        rows = rows[np.lexsort([rows[field] for field in fields])]
        same = np.all([rows[field][1:] == rows[field][:-1] for field in fields], axis=0)
        sources += [*rows["source"][1:][same].tolist(), *rows["source"][:-1][same].tolist()]
    if not sources:
        return ()
    return (
        f"the same result is given more than once for one element and year, and counts each time: "
        f"{observations.name_rows(sources)}. Remove the copies unless they are independent inspections.",
    )


def _sheets_to_read(table: Table, structure: Structure, notes: list[str]) -> Iterator[Columns]:
    """A sheet that is nothing like observations is left out, with a note, if there are others."""
    found, others = list[Columns](), list[Columns]()
    for sheet in table.sheets:
        columns = Columns(sheet, NAMES)
        if "element" not in columns and (long := as_observations(sheet, structure)):
            columns = Columns(long, NAMES)
        is_alike = len({"element", "method", "result"} & set(columns.index)) > 1
        (found if is_alike else others).append(columns)
    for columns in found or [Columns(table, NAMES)]:
        columns.require(_NEEDS, "It should read like: element,age,method,result")
        yield columns
    notes += [f"{each.table.name} was not read: it has no columns of observations." for each in others]


def _stray_rows(columns: Columns, reader: _Reader, problems: Problems) -> None:
    """Sorting a sheet can move its header down."""
    for place, row in columns.table.top:
        cell = columns.cells(row)
        try:
            reader.targets(cell["element"], cell["method"], "")
        except InputError:
            continue
        problems.add(place, "this row stands above the header. Move the header to the top.")


def _read_columns(sheets: Iterable[Columns], structure: Structure) -> Observations:
    """Every bad row is reported, not only the first."""
    reader, problems, notes = _Reader(structure), Problems(), list[str]()
    for columns in sheets:
        _stray_rows(columns, reader, problems)
        try:
            columns.read(partial(reader.read, columns), problems)
        except _TooManyError as place:
            raise InputError(
                f"{place}: with this row there are more than the limit of {MOST_RESULTS:,} results, "
                f"counting each element and year. Use fewer or larger elements."
            ) from None
        notes += columns.doubts(["result", "depth", "age"])
    problems.refuse()
    observations = reader.observations()
    return replace(observations, notes=(*notes, *observations.notes))


def read_observations(tables: Iterable[Table], structure: Structure) -> Observations:
    notes: list[str] = []
    sheets: list[Columns] = []
    for table in tables:
        if table.header or table.rows:
            notes += table.notes
            sheets += _sheets_to_read(table, structure, notes)
    observations = _read_columns(sheets, structure)
    return replace(observations, notes=(*notes, *observations.notes))
