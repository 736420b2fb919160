"""Weigh-in-motion records: one row per vehicle, with its axle loads and the spacings between them."""

from typing import NamedTuple

import numpy as np

from spanwise.files.columns import Columns, Problems
from spanwise.files.numerals import number, quantity
from spanwise.files.tables import Table
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError
from spanwise.structure.site_traffic import FEWEST_VEHICLES

_MOST_AXLES = 40
_KILONEWTONS = {"": 1.0, "kn": 1.0, "t": 9.81, "kg": 9.81e-3}
_HEAVIEST_AXLE, _LIGHTEST_LORRY_AXLE, _LONGEST_SPACING = 500, 30, 40
_LOADS, _SPACINGS = (
    ("load", "axle", "axle_load", "weight", "w", "achslast"),
    ("spacing", "axle_spacing", "s", "achsabstand"),
)
_NAMES = {
    f"{words[0]}_{axle}": [f"{word}{joint}{axle}" for word in words for joint in ("_", "")]
    for words in (_LOADS, _SPACINGS)
    for axle in range(1, _MOST_AXLES + 1)
}


class Vehicles(NamedTuple):
    """[vehicle, axle] in kN and m, filled up with zeros."""

    loads: Array
    spacings: Array
    notes: list[str]


def read_vehicles(table: Table) -> Vehicles:
    columns, problems = Columns(table, _NAMES), Problems()
    axles = max([2, *(int(name[5:]) for name in columns.index if name.startswith("load_"))])
    load_names, gap_names = [f"load_{k + 1}" for k in range(axles)], [f"spacing_{k}" for k in range(1, axles)]
    columns.require(
        [[name] for name in (*load_names, *gap_names)],
        "It should read like: load_1,load_2,load_3,spacing_1,spacing_2",
    )
    factors = [_KILONEWTONS.get(columns.units[name].casefold()) for name in load_names]
    if None in factors:
        raise InputError(f"{table.name}: axle loads must be in kN, t or kg. Correct the unit in the header.")
    comma, loads, spacings = columns.table.decimal_comma, [], []

    def read_row(_: str, cells: dict[str, str]) -> None:
        own = [
            number(cells[name] or "0", "axle load", comma) * (factor or 1)
            for name, factor in zip(load_names, factors, strict=True)
        ]
        gaps = [
            quantity(cells[name] or "0", "spacing", comma, columns.units[name], "m") for name in gap_names
        ]
        count = max((k for k, load in enumerate(own, 1) if load), default=0)
        if not count or not all(0 < load <= _HEAVIEST_AXLE for load in own[:count]):
            raise InputError(
                f"axle loads must be above 0 and at most {_HEAVIEST_AXLE} kN. Correct the row or the unit."
            )
        if not all(0 < gap <= _LONGEST_SPACING for gap in gaps[: count - 1]):
            raise InputError(
                f"{count} axles need {count - 1} spacings, above 0 and at most {_LONGEST_SPACING} m. "
                f"Correct the row or the unit."
            )
        loads.append(own)
        spacings.append(gaps)

    columns.read(read_row, problems)
    problems.refuse()
    if len(loads) < FEWEST_VEHICLES:
        raise InputError(
            f"{table.name}: {len(loads)} vehicles are too few to extrapolate. Give {FEWEST_VEHICLES} or more."
        )
    if np.max(loads) < _LIGHTEST_LORRY_AXLE:
        raise InputError(
            f"{table.name}: no axle has {_LIGHTEST_LORRY_AXLE} kN. If these are tonnes, "
            f"name the columns like 'load_1 [t]'."
        )
    return Vehicles(
        np.array(loads), np.array(spacings), [*table.notes, *columns.doubts([*load_names, *gap_names])]
    )
