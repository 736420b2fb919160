"""Read tables of inspection results and repairs against a structure."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import numpy as np

from spanwise.assessment.asset import GirderSystem, Structure, Zone
from spanwise.assessment.observations import Observations, Record
from spanwise.dbn.methods import ROW, Measurement
from spanwise.files import cells
from spanwise.files.selectors import Selector
from spanwise.files.tables import Table
from spanwise.files.words import NO, REPAIRS, fold
from spanwise.models.errors import InputError, listing, unknown

_TIMES = ("age", "year", "date")
_REQUIRED = ("element", "method", "result")
_COLUMNS = (*_REQUIRED, *_TIMES, "depth", "zone")
_PROBLEMS_SHOWN = 20


def _columns(table: Table) -> dict[str, int]:
    names = [fold(name) for name in table.header]
    for name in _COLUMNS:
        if names.count(name) > 1:
            raise InputError(f"{table.name}: two columns are called '{name}'. Remove or rename one.")
    missing = [f"'{name}'" for name in _REQUIRED if name not in names] + ["'age', 'year' or 'date'"] * (
        not set(_TIMES) & set(names)
    )
    if missing:
        raise InputError(
            f"{table.name}: no column {', no column '.join(missing)}. The header has: "
            f"{listing(table.header)}. "
            "It should read like: element,age,method,result"
        )
    return {name: names.index(name) for name in _COLUMNS if name in names}


class _Reader:
    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        girder = structure.system.girder if isinstance(structure.system, GirderSystem) else None
        self.select = Selector(
            [*structure.elements, *(girder.elements if girder else ())], structure.parts, girder
        )
        self.methods = {
            zone.name: {fold(name): name for name in zone.methods} for zone in structure.zones.values()
        }
        self.records: list[Record] = []
        self.rows: dict[str, list[tuple[object, ...]]] = defaultdict(list)
        self.repairs: dict[str, set[tuple[int, int]]] = defaultdict(set)
        self.targets = cache(self._targets)

    def _targets(self, elements: str, method: str, zone_name: str) -> list[tuple[Zone, list[int]]]:
        """The zones that a row is about, each with its elements' indices."""
        zones = self.structure.zones
        if zone_name and zone_name not in zones:
            raise InputError(unknown("zone", zone_name, zones))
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
                raise InputError(
                    f"for '{element}', "
                    f"{unknown('method', method, [*(name for zone in own for name in zone.methods), 'repair'])}"
                )
            if len(able) > 1 and word not in REPAIRS:
                raise InputError(
                    f"'{element}' has the method '{method}' in the zones "
                    f"{listing(zone.name for zone in able)}. Say which in a column 'zone'."
                )
            for zone in able:
                found[zone.name].append(zone.index[element])
        return [(zones[name], indices) for name, indices in found.items()]

    def read(self, place: str, cell: dict[str, str], decimal_comma: bool) -> None:
        for name in ("element", "method"):
            if not cell[name]:
                raise InputError(f"the {name} is empty. Fill it in, or remove the row.")
        targets = self.targets(cell["element"], cell["method"], cell.get("zone", ""))
        depth, word = cell.get("depth", ""), fold(cell["method"])
        for age in cells.ages(
            {name: cell[name] for name in _TIMES if cell.get(name)}, self.structure, decimal_comma
        ):
            for zone, indices in targets:
                if word in REPAIRS:
                    if age == 0 or fold(cell["result"]) in NO:
                        raise InputError(
                            "a repair needs an age of 1 or more, and must have been done. Remove the row."
                        )
                    self.repairs[zone.name].update((index, age) for index in indices)
                    continue
                name = self.methods[zone.name][word]
                method, number = zone.methods[name], list(zone.methods).index(name)
                reading = (
                    *cells.result(cell["result"], method, decimal_comma),
                    1,
                    *cells.depth(depth, method, decimal_comma),
                )
                self.rows[zone.name] += [
                    (index, age, number, *reading, len(self.records)) for index in indices
                ]
            point = "." if decimal_comma else ","
            result = (
                cell["result"]
                if any(
                    cell["result"] in each.results for zone, _ in targets for each in zone.methods.values()
                )
                else cell["result"].replace(",", point)
            )
            self.records.append(
                Record(
                    place,
                    cell["element"],
                    age,
                    cell["method"],
                    result,
                    depth.replace(",", point),
                    cell.get("zone", ""),
                )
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


def read_observations(tables: Iterable[Table], structure: Structure) -> Observations:
    """Every bad row is reported, not only the first."""
    reader, problems = _Reader(structure), []
    for table in tables:
        if not table.header and not table.rows:
            continue
        columns = _columns(table)
        for place, row in table.rows:
            try:
                if any(row[len(table.header) :]):
                    raise InputError(
                        "the row has more cells than the header. Use a decimal point, or quote the cell."
                    )
                reader.read(
                    place,
                    {name: row[index] if index < len(row) else "" for name, index in columns.items()},
                    table.decimal_comma,
                )
            except InputError as error:
                problems.append(f"{place}: {error}")
    if problems:
        rest = [f"... and {len(problems) - _PROBLEMS_SHOWN:,} more rows."] * (len(problems) > _PROBLEMS_SHOWN)
        raise InputError("\n".join(problems[:_PROBLEMS_SHOWN] + rest))
    rows = {name: np.array(found, dtype=ROW) for name, found in reader.rows.items()}
    observations = Observations(
        reader.records, rows, {name: tuple(sorted(found)) for name, found in reader.repairs.items()}
    )
    return replace(observations, notes=_repeated(structure, observations))
