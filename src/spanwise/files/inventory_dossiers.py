"""An inventory table and a template model as one dossier per asset."""

import tomllib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache

from spanwise.assessment.asset import Structure
from spanwise.files import cells
from spanwise.files.columns import usual_names
from spanwise.files.dossiers import HEADER, Dossier, Keys, Model, check_count
from spanwise.files.inventories import Inventory, Layout, plain_rating
from spanwise.files.numerals import is_number, number, quantity
from spanwise.files.tables import Table
from spanwise.files.words import HEADERS, REPAIRS, fold
from spanwise.models.continuous import ContinuousModel
from spanwise.models.errors import InputError, listing

_RATED, _SET = "rating of ", "parameter "
_NBI_PARTS = {
    "deck": "deck_cond_058",
    "superstructure": "superstructure_cond_059",
    "substructure": "substructure_cond_060",
    "culvert": "culvert_cond_062",
}
_YEAR = HEADER.index("year")


def _settable(template: Model, structure: Structure) -> dict[str, list[tuple[Keys, str]]]:
    """For each parameter whose mean or value the template writes as a number: its keys and its unit."""
    data, found = tomllib.loads(template.text), defaultdict(list)
    units = {
        parameter.name: parameter.unit
        for zone in structure.zones.values()
        if isinstance(zone.model, ContinuousModel)
        for parameter in zone.model.parameters
    }
    for section, key in (("processes", "parameters"), ("zones", "parameters"), ("zones", "shared")):
        for owner, table in data[section].items():
            for name, entry in table.get(key, {}).items():
                written = entry if isinstance(entry, dict) else {None: entry}
                unit = written.get("unit") or units.get(name) or ""
                for field in ("mean", "value", None):
                    if isinstance(written.get(field), int | float):
                        found[name].append(((section, owner, key, name, *([field] if field else [])), unit))
    return found


class _Collector:
    def __init__(self, template: Model, structure: Structure) -> None:
        self.template, self.structure = template, structure
        self.settable = _settable(template, structure)
        self.dossiers: dict[str, Dossier] = {}
        self.facts: dict[str, dict[str, tuple[int, float, str]]] = defaultdict(dict)
        self.only_method = cache(self._only_method)

    def names(self) -> dict[str, tuple[str, ...]]:
        """Besides the usual columns: one of ratings for each part, and one for each parameter."""
        names = usual_names("element", "method", "result", "depth", "zone", "unit")
        names["consequence"] = ("consequence", "failure_cost", "schadensfolge")
        taken = {word for key, words in HEADERS.items() for word in (key, *words)}
        for part in (*self.structure.parts, *self.structure.elements):
            if fold(part) not in taken:
                names[_RATED + part] = (fold(part), _NBI_PARTS.get(fold(part), fold(part)))
        return names | {_SET + name: (fold(name),) for name in self.settable if fold(name) not in taken}

    def _only_method(self, element: str) -> str:
        members = {fold(name) for name in self.structure.parts.get(element, (element,))}
        zones = [zone for zone in self.structure.zones.values() if members & set(map(fold, zone.elements))]
        methods = {name for zone in zones or self.structure.zones.values() for name in zone.methods}
        if len(methods) != 1:
            raise InputError(
                f"the template has the methods: {listing(sorted(methods)) or 'none'}. "
                f"Name one in a column 'method'."
            )
        return methods.pop()

    def _results(self, sheet: Inventory) -> list[tuple[str, str]]:
        """The columns of results, each with the element it is about unless the row says."""
        columns, elements = sheet.columns, self.structure.elements
        rated = [(key, key.removeprefix(_RATED)) for key in columns.index if key.startswith(_RATED)]
        by_column = {columns.index[key]: (key, part) for key, part in rated}
        rated = [each for index, each in by_column.items() if index != columns.index["id"]]
        if sheet.layout.rating:
            rated = [each for each in rated if columns.index[each[0]] == columns.index["rating"]]
        own = next(
            (key for key in (*["rating"] * bool(sheet.layout.rating), "result", "rating") if key in columns),
            None,
        )
        if rated and "element" not in columns:
            return rated
        if own and "element" not in columns and len(elements) > 1:
            raise InputError(
                f"{columns.table.name}: the template has several elements ({listing(elements, 5)}). "
                f"Add a column 'element', or give each a column of its name."
            )
        if not own and any(key in columns for key in ("year", "date", "method")):
            raise InputError(
                f"{columns.table.name}: has inspections, but no column of their results. "
                f"The header has: {listing(columns.table.header)}. Name it with --rating."
            )
        return [(own, elements[0])] if own else []

    def _facts(
        self, sheet: Inventory, cell: dict[str, str], keys: list[str]
    ) -> Iterator[tuple[str, float, str]]:
        if built := sheet.built(cell):
            yield "built", built, ""
        for key in keys:
            if cell[key]:
                value = number(cell[key], key, sheet.columns.table.decimal_comma)
                if key == "consequence" and value < 0:
                    raise InputError(f"the consequence is {value:g}. Give 0 or more.")
                yield key, value, sheet.columns.units[key]

    def _row(
        self, sheet: Inventory, cell: dict[str, str], key: str, element: str, year: int | None
    ) -> list[str]:
        """Under HEADER, with decimal points and the usual units."""
        comma, units = sheet.columns.table.decimal_comma, sheet.columns.units
        element, result, age, depth = (
            cell.get("element", element),
            cell[key],
            cell.get("age"),
            cell.get("depth"),
        )
        if key != "result":
            result = plain_rating(result)
        elif is_number(digits := result.lstrip("< ")) and not digits.isdigit():
            result = f"{'<' * (digits != result)}{number(digits, 'result', comma)!r}"
        if age and ".." not in age:
            age = repr(quantity(age, "age", comma, units["age"], "year"))
        if depth:
            depth = "..".join(map(repr, dict.fromkeys(cells.interval(depth, comma, units["depth"]))))
        method, unit = cell.get("method") or self.only_method(element), cell.get("unit") or units[key]
        return [element, method, result, age or "", str(year or ""), depth or "", cell.get("zone", ""), unit]

    def read(self, sheet: Inventory) -> None:
        columns, results = sheet.columns, self._results(sheet)
        columns.require([], "")
        keys = [key for key in columns.index if key == "consequence" or key.startswith(_SET)]
        skipped: dict[str, int] = defaultdict(int)
        for place, row in columns.table.rows:
            if row == columns.table.header:
                continue
            cell = columns.cells(row)
            name = sheet.id(cell) if cell["id"] else place
            if name not in self.dossiers:
                check_count(len(self.dossiers) + 1, columns.table.name)
                self.dossiers[name] = Dossier(name, self.template, is_template=True)
            dossier, facts = self.dossiers[name], self.facts[name]
            try:
                columns.check_width(row)
                sheet.id(cell)
                year = sheet.year(cell)
                for key, value, unit in self._facts(sheet, cell, keys):
                    if (year or 0) >= facts.get(key, (0,))[0]:  # the latest row holds
                        facts[key] = year or 0, value, unit
                for key, element in results:
                    if sheet.is_missing(cell[key]) and fold(cell.get("method", "")) not in REPAIRS:
                        skipped[name] += 1
                    else:
                        dossier.rows.append(self._row(sheet, cell, key, element, year))
                        dossier.places.append(place)
            except InputError as error:
                dossier.errors.append(f"{place}: {error}")
        for name, count in skipped.items():
            self.dossiers[name].notes.append(f"{count} of its results are marked as missing.")

    def _finish(self, dossier: Dossier) -> None:
        facts = {key: fact[1:] for key, fact in self.facts[dossier.name].items()}
        built = dossier.built = int(facts["built"][0]) if "built" in facts else self.structure.built
        dossier.consequence = facts.get("consequence", (None,))[0]
        changes = tuple(
            (keys, quantity(repr(facts[_SET + name][0]), name, False, facts[_SET + name][1], unit))
            for name, places in self.settable.items()
            if _SET + name in facts
            for keys, unit in places
        )
        dossier.model = self.template._replace(changes=changes)
        years = [int(row[_YEAR] or 0) for row in dossier.rows]
        if built is None and any(
            year and not row[_YEAR - 1] for year, row in zip(years, dossier.rows, strict=True)
        ):
            dossier.errors.append(
                "the year it was built is missing. Fill it in, or name its column with --built."
            )
        if early := [k for k, year in enumerate(years) if 0 < year < (built or 0)]:
            dossier.notes.append(
                f"{len(early)} results from before it was built, in {built}, were left out as those of an "
                f"earlier structure: {listing((dossier.places[k] for k in early), 2)}."
            )
            for k in reversed(early):
                del dossier.rows[k], dossier.places[k]

    def finished(self) -> list[Dossier]:
        for dossier in self.dossiers.values():
            self._finish(dossier)
        return list(self.dossiers.values())


def dossiers_of(
    tables: Iterable[Table], template: Model, layout: Layout, notes: list[str]
) -> tuple[list[Dossier], list[str]]:
    """The dossiers, and the names of the columns that were read. A bad row spoils its own asset only."""
    collector, used = _Collector(template, template.structure()), list[str]()
    for sheet in layout.columns(tables, collector.names(), notes):
        collector.read(sheet)
        notes += sheet.columns.doubts(sheet.columns.index)
        used += [sheet.columns.table.header[k] for k in sorted(sheet.columns.index.values())]
    if not collector.dossiers:
        raise InputError("the inventory has no rows. Add one for each asset, or for each of its results.")
    return collector.finished(), list(dict.fromkeys(used))
