"""Inspection results, checked against a structure."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spanwise.dbn.methods import ROW
from spanwise.models.arrays import Array

_ROWS_NAMED = 8


class Record(NamedTuple):
    """One row as the user wrote it, and where."""

    place: str
    element: str
    age: int
    method: str
    result: str
    depth: str = ""
    zone: str = ""

    def __str__(self) -> str:
        return (
            f"{self.place} ({self.element}, age {self.age}, "
            f"{self.method}{': ' * bool(self.result)}{self.result})"
        )


@dataclass(frozen=True, eq=False)
class Observations:
    """`rows[zone]` has the dtype ROW; its `source` points into `records`.

    Repairs are (element index, age).
    """

    records: Sequence[Record] = ()
    rows: Mapping[str, Array] = field(default_factory=dict)
    repairs: Mapping[str, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def of(self, zone: str) -> Array:
        return self.rows.get(zone, np.zeros(0, ROW))

    @property
    def results(self) -> int:
        """One per element and row."""
        return sum(map(len, self.rows.values()))

    @property
    def ages(self) -> list[int]:
        return sorted({record.age for record in self.records})

    def name_rows(self, sources: Iterable[int]) -> str:
        ordered = sorted(set(sources))
        rest = f"; and {len(ordered) - _ROWS_NAMED} more" if len(ordered) > _ROWS_NAMED else ""
        return "; ".join(str(self.records[source]) for source in ordered[:_ROWS_NAMED]) + rest
