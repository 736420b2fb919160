"""An asset's main job, and how it reads observations."""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from spanwise.api.result import Result
from spanwise.assessment.assessor import Assessor, Progress, Settings, no_progress
from spanwise.assessment.asset import Structure
from spanwise.assessment.description import describe
from spanwise.assessment.observations import Observations
from spanwise.assessment.outcome import Outcome
from spanwise.assessment.tables import observations_table
from spanwise.dbn.network import Network
from spanwise.files.locations import Location
from spanwise.files.observation_table import read_observations
from spanwise.files.tables import Table, read_table, table_of
from spanwise.models.errors import InputError

MOST_VALUES = 150_000_000

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]"
Sources: TypeAlias = "Source | Iterable[Source] | None"


def _check_size(structure: Structure) -> None:
    values = (structure.horizon + 1) * sum(
        len(zone.elements) * len(zone.quantities) for zone in structure.zones.values()
    )
    if values > MOST_VALUES:
        raise InputError(
            f"elements times years times quantities make {values:,} results, more than the limit of "
            f"{MOST_VALUES:,}. Use larger elements or a shorter horizon."
        )


def listed(sources: Sources) -> "list[Source]":
    if isinstance(sources, str | os.PathLike | pd.DataFrame | Mapping) or not isinstance(sources, Iterable):
        return [] if sources is None else [sources]
    return list(sources)


def tables_of(sources: Sources, location: Location | None = None) -> Iterator[Table]:
    seen, every = set(), listed(sources)
    for source in every:
        if isinstance(source, str | os.PathLike):
            path = location.table(Path(source)) if location else Path(source)
            if path.resolve() not in seen:  # the same file twice would count its results twice
                seen.add(path.resolve())
                yield read_table(path)
        elif isinstance(source, pd.DataFrame):
            yield table_of(source, "table")
        elif not isinstance(source, Mapping):
            raise InputError(f"cannot read a table from {source!r}. Give a path, a DataFrame or dicts.")
    if rows := [source for source in every if isinstance(source, Mapping)]:
        yield table_of(rows, "observations")


class Assessing:
    """What every part of `Asset` builds on."""

    def __init__(self, structure: Structure, text: str, location: Location | None = None) -> None:
        self._structure, self._text, self._location = structure, text, location
        self._assessor = Assessor(structure)

    def __repr__(self) -> str:
        return f"<Asset {self.name!r}: {len(self.elements)} elements, {self.horizon} years>"

    @property
    def name(self) -> str:
        return self._structure.name

    @property
    def horizon(self) -> int:
        return self._structure.horizon

    @property
    def elements(self) -> tuple[str, ...]:
        return self._structure.elements

    @property
    def observations(self) -> pd.DataFrame:
        """Those stored with the model, in its folder."""
        return observations_table(self._read(None))

    @property
    def _stored(self) -> list[Path]:
        return self._location.inspections if self._location else []

    def _read(self, observations: Sources) -> Observations:
        sources = self._stored if observations is None else observations
        return read_observations(tables_of(sources, self._location), self._structure)

    def assess(
        self,
        observations: Sources = None,
        engine: str = "exact",
        *,
        samples: int = 10_000,
        seed: int = 0,
        smooth: bool = False,
        resolution: float = 1.0,
        progress: Progress | None = None,
    ) -> Result:
        """Update the model with `observations`, which take the place of those stored with it.

        They are a file, a DataFrame, a dict for one row, or a list of any of these.
        """
        _check_size(self._structure)
        settings = Settings(engine, samples, seed, smooth, resolution)
        return Result(
            Outcome(self._assessor, self._read(observations), settings, progress or no_progress), self._text
        )

    def network(self, *, resolution: float = 1.0) -> Network:
        """The dynamic Bayesian network, before any observation."""
        return self._assessor.network(Settings(resolution=resolution).resolution)

    def describe(self, observations: Sources = None) -> str:
        """What the model contains, in plain words."""
        return describe(self._structure, self._read(observations))
