"""Readings saved as a matrix: one cell of the sheet for each cell of a wall or deck."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spanwise.assessment.asset import Structure, Zone
from spanwise.files.columns import name_and_unit, usual_names
from spanwise.files.numerals import is_number, known_unit, number
from spanwise.files.sheets import Row
from spanwise.files.tables import Table
from spanwise.files.words import METHODS, NO, NOT_MEASURED, YES, fold
from spanwise.models.errors import InputError, listing, unknown

_FACTS = usual_names("zone", "method", "age", "year", "date", "depth", "unit")
_MEANINGS = {name: meaning for meaning, names in _FACTS.items() for name in names} | {"bauteil": "zone"}
_ANSWERS = {word for word in YES | NO if len(word) > 1}


@dataclass(frozen=True)
class Matrix:
    """`facts` are the lines such as `method, cover` above it. Labels are empty if it has none."""

    facts: dict[str, str]
    rows: list[Row]
    row_labels: list[str]
    column_labels: list[str]
    skipped_columns: int

    def readings(self) -> Iterator[tuple[str, int, int, str]]:
        """The place, row, column and text of each cell that was measured."""
        for row, (place, cells) in enumerate(self.rows):
            for column, cell in enumerate(cells):
                if fold(cell) not in NOT_MEASURED:
                    yield f"{place}, column {self.skipped_columns + column + 1}", row, column, cell


def _is_reading(cell: str) -> bool:
    return is_number(cell.lstrip("< ")) or fold(cell) in _ANSWERS


def _fact(cells: list[str]) -> dict[str, str]:
    filled = [cell for cell in cells if cell]
    pair = re.split(r"\s*[:=]\s*", filled[0], maxsplit=1) if len(filled) == 1 else filled
    name, unit = name_and_unit(pair[0].rstrip(":"))
    if len(pair) != 2 or not (meaning := _MEANINGS.get(fold(name))):
        return {}
    return {meaning: f"{pair[1]} {unit}" if unit and meaning in ("age", "depth") else pair[1]}


def _are_labels(cells: list[str], beside_corner: bool) -> bool:
    """Words, or numbers that count or measure along an edge."""
    if not all(cells) or not cells:
        return False
    if not all(map(is_number, cells)):
        return not any(_is_reading(cell) or fold(cell) in NOT_MEASURED for cell in cells)
    values = [number(cell, "label", "," in cell) for cell in cells]
    steps = np.diff(values)
    if not ((steps > 0).all() or (steps < 0).all()):
        return False
    counts = len(cells) > 2 and min(values) in (0, 1) and abs(steps[0]) == 1
    return beside_corner or ((counts or len(cells) > 5) and bool(np.allclose(steps, steps[0])))


def read_matrix(table: Table) -> Matrix | None:
    """None if the sheet holds no block of readings."""
    rows = table.all_rows if table.top else [(table.name, table.header), *table.rows]
    facts: dict[str, str] = {}
    start = 0
    for _, cells in rows:
        is_remark = bool(cells[0]) and not _is_reading(cells[0]) and not any(cells[2:])
        if not (fact := _fact(cells)) and any(map(_is_reading, cells)) and not is_remark:
            break
        facts, start = facts | fact, start + 1
    if start == len(rows):
        return None
    used = [k for _, cells in rows[start:] for k, cell in enumerate(cells) if cell]
    left, right = min(used), max(used) + 1
    body = [(place, (cells + [""] * right)[left:right]) for place, cells in rows[max(start - 1, 0) :]]
    if start and not body[0][1][-1] and _are_labels([cells[-1] for _, cells in body[1:]], False):
        body = [(place, [cells[-1], *cells[:-1]]) for place, cells in body]  # labelled on the right
        left -= 1
    if start and (_fact(rows[start - 1][1]) or not _are_labels(body[0][1][right - left > 1 :], False)):
        body = body[1:]
    corner, *first_row = body[0][1]
    first_column = [cells[0] for _, cells in body[1:]]
    if (
        not _is_reading(corner)
        and _are_labels(first_row, True)
        and _are_labels(first_column, not corner or any(map(is_number, first_row)))
    ):
        return Matrix(
            facts, [(place, cells[1:]) for place, cells in body[1:]], first_column, first_row, left + 1
        )
    column_labels = body.pop(0)[1] if len(body) > 1 and _are_labels(body[0][1], False) else []
    if first_row and _are_labels(labels := [cells[0] for _, cells in body], False):
        return Matrix(
            facts, [(place, cells[1:]) for place, cells in body], labels, column_labels[1:], left + 1
        )
    return Matrix(facts, body, [], column_labels, left)


def _facts_in_names(table: Table, zones: list[Zone]) -> dict[str, str]:
    """From the name of a sheet or file, such as `wall cover 2014` or `half_cell_age_20_mV`."""
    facts: dict[str, str] = {}
    for title in (Path(table.name.partition(", sheet '")[0]).stem, table.title):
        words = re.sub(r"[\W_]+", "_", f"_{fold(title)}_")
        methods = {
            name
            for zone in zones
            for name in zone.methods
            if any(f"_{word}_" in words for word in (fold(name), *METHODS.get(fold(name), ())))
        }
        found = {
            "zone": {zone.name for zone in zones if f"_{fold(zone.name)}_" in words},
            "method": methods,
            "age": set(re.findall(r"_(?:age|alter)_?([0-9]{1,3})(?=_)", words)),
            "year": set(re.findall(r"_((?:19|20)[0-9]{2})(?=_)", words)),
            "unit": {
                word for word in words.split("_") if len(word) > 1 and known_unit(word) in ("mm", "cm", "mV")
            },
        }
        facts |= {meaning: texts.pop() for meaning, texts in found.items() if len(texts) == 1}
    return facts


def _positions(labels: list[str], count: int) -> list[int]:
    """Labels that number the rows or columns say where they belong; other labels do not."""
    in_order = [str(k) for k in range(1, count + 1)]
    return list(map(int, labels if sorted(labels) == sorted(in_order) else in_order))


def as_observations(table: Table, structure: Structure) -> Table | None:
    """One row for each reading, or None if this is no matrix for one of the structure's grids."""
    zones = [zone for zone in structure.zones.values() if zone.grid]
    if not zones or not (matrix := read_matrix(table)):
        return None
    named = _facts_in_names(table, zones)
    if {"age", "year", "date"} & set(matrix.facts):
        named = {key: text for key, text in named.items() if key not in ("age", "year")}
    facts, shape = named | matrix.facts, (len(matrix.rows), len(matrix.rows[0][1]))
    if "method" not in facts and not any(zone.grid == shape for zone in zones):
        return None
    if "method" not in facts or not {"age", "year", "date"} & set(facts):
        raise InputError(
            f"{table.name}: a matrix needs its method and its age, year or date. Put lines like "
            f"'method: cover' and 'age: 20' above it, or name the sheet or file like 'cover 2014'."
        )
    if "zone" in facts:
        chosen = [zone for zone in zones if fold(zone.name) == fold(facts["zone"])]
        if not chosen:
            raise InputError(f"{table.name}: {unknown('grid', facts['zone'], [zone.name for zone in zones])}")
        zones = chosen
    if len(zones) > 1:
        raise InputError(
            f"{table.name}: the matrix could be of {listing(zone.name for zone in zones)}. "
            f"Put a line like 'zone: {zones[0].name}' above it."
        )
    name, (height, width) = zones[0].name, zones[0].grid or (0, 0)
    if shape != (height, width):
        raise InputError(
            f"{table.name}: the matrix has {shape[0]} rows and {shape[1]} columns of readings, but the grid "
            f"'{name}' has {height} and {width}. Write '-' in cells that were not measured, "
            f"and label both edges or neither."
        )
    rows, columns = _positions(matrix.row_labels, height), _positions(matrix.column_labels, width)
    facts["zone"] = name
    return replace(
        table,
        header=["element", "result", *facts],
        rows=[
            (place, [f"{name}-{rows[row]}-{columns[column]}", cell, *facts.values()])
            for place, row, column, cell in matrix.readings()
        ],
        top=[],
    )
