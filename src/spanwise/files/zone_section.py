"""A zone as a model file writes it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field as Constraint

from spanwise.assessment.asset import Zone
from spanwise.assessment.grids import MOST_CONTINUOUS
from spanwise.dbn.field import Field
from spanwise.dbn.methods import Method
from spanwise.dbn.nodes import ElementNetwork
from spanwise.dbn.shared import SharedParameter
from spanwise.files.discrete_zone import network_for_zone
from spanwise.files.interaction_section import Processes
from spanwise.files.keys import KeyedError, Name, Positive, Probability, Section, parse, under
from spanwise.files.parameter_section import Written, read_distribution
from spanwise.files.process_section import Process, read_parameters
from spanwise.files.selectors import MOST_ELEMENTS, Selector, expand, parts_of
from spanwise.files.words import REPAIRS, fold
from spanwise.files.zone_inputs import continuous_inputs
from spanwise.models.continuous import ContinuousModel
from spanwise.models.errors import InputError, listing, unknown
from spanwise.models.inputs import Inputs
from spanwise.structure.girder import Girder


class _Zone(Section):
    process: Name
    elements: Annotated[list[Name], Constraint(min_length=1)] | None = None
    grid: Any = None
    shared: dict[Name, Any] = Constraint(default_factory=dict)
    parameters: dict[str, Any] = Constraint(default_factory=dict)
    correlation: dict[str, Probability] = Constraint(default_factory=dict)
    correlation_length: Positive | None = None


class _Grid(Section):
    rows: Annotated[int, Constraint(ge=1)]
    columns: Annotated[int, Constraint(ge=1)]


def _shared(section: _Zone) -> dict[str, Written]:
    written = {}
    for name, data in section.shared.items():
        with under("shared", name):
            written[name] = read_distribution(data)
            if written[name].distribution.references:
                raise InputError("a shared parameter cannot refer to another. Give numbers.")
    return written


def _methods(process: Process) -> dict[str, Method]:
    methods: dict[str, Method] = {}
    for name, entry in process.methods.items():
        if fold(name) in REPAIRS or fold(name) in map(fold, methods):
            raise KeyedError(
                entry.keys,
                "this name is taken, by another method or by repairs. Rename the method.",
                whole=True,
            )
        methods[name] = entry.value
    return methods


def _continuous(
    process: Process, model: ContinuousModel, written: dict[str, Written], section: _Zone, notes: list[str]
) -> tuple[Inputs, dict[str, SharedParameter]]:
    """A driving chain's classes reach the continuous model as numbers, which are not worth reporting."""
    companion = process.companion
    numbered = [
        name
        for name in (companion.chain.dynamic[0].parents if companion else ())
        if not written[name].distribution.values
    ]
    for name in numbered:
        assert companion is not None
        written = {
            **written,
            name: Written(replace(written[name].distribution, values=companion.class_values)),
        }
    inputs, shared = continuous_inputs(process, model, written, section.correlation, notes)
    return inputs, shared | {name: replace(shared[name], is_label=True) for name in numbered}


def _elements(
    name: str, section: _Zone, girder: Girder | None, weakens: bool
) -> tuple[tuple[str, ...], tuple[int, int] | None]:
    if (section.elements is None) == (section.grid is None):
        raise InputError("a zone needs either 'elements' or 'grid'. Give one of them.")
    if section.elements is None:
        with under("grid"):
            grid = parse(_Grid, section.grid)
            if grid.rows * grid.columns > MOST_ELEMENTS:
                raise InputError(f"has more than {MOST_ELEMENTS:,} cells. Use larger cells.")
        cells = (
            f"{name}-{row + 1}-{column + 1}" for row in range(grid.rows) for column in range(grid.columns)
        )
        return tuple(cells), (grid.rows, grid.columns)
    select = Selector(girder.elements, parts_of(girder.elements), girder) if girder else None
    elements: dict[str, None] = {}
    for number, text in enumerate(section.elements):
        with under("elements", number):
            # Beside a girder there may be bearings or joints, but a stray name for steel is a mistake.
            on_girder = girder and (
                weakens
                or "@" in text
                or any(text.startswith((f"{part}-", f"{part}@")) or text == part for part in girder.parts)
            )
            for element in select(text) if select and on_girder else expand(text):
                if element in elements or not element:
                    raise InputError(f"'{element}' is blank or listed twice. Remove it.")
                elements[element] = None
            if len(elements) > MOST_ELEMENTS:
                raise InputError(f"the zone has more than {MOST_ELEMENTS:,} elements. Use larger ones.")
    return tuple(elements), None


def _field(
    length: float, elements: tuple[str, ...], girder: Girder | None, shared: Mapping[str, SharedParameter]
) -> Field:
    if girder is None or not set(elements) <= set(girder.elements):
        raise InputError("applies along a girder, to its elements only. Remove it.")
    if not shared:
        raise InputError("needs something that elements share. Add 'correlation' or 'shared' to the zone.")
    middles = (girder.beam.boundaries[1:] + girder.beam.boundaries[:-1]) / 2
    return Field(middles[np.array([int(name.rpartition("-")[2]) - 1 for name in elements])], length)


def read_zone(
    name: str, data: Any, processes: Mapping[str, Any], horizon: int, girder: Girder | None, notes: list[str]
) -> Zone:
    section = parse(_Zone, data)
    if section.process not in processes:
        raise KeyedError(("process",), unknown("process", section.process, processes))
    overrides = read_parameters(section.parameters, ("zones", name, "parameters"))
    written = _shared(section)
    process = Processes(processes, horizon, written).read(section.process, overrides)
    model: ContinuousModel | ElementNetwork
    if isinstance(process.model, ContinuousModel):
        model, own_notes = process.model, list[str]()
        inputs, shared = _continuous(process, model, written, section, own_notes)
        notes += [f"zone '{name}': {note}" for note in own_notes]
    else:
        if unused := section.model_fields_set & {"parameters", "correlation"}:
            raise KeyedError(
                (min(unused),), f"a {process.model_name} process has no parameters. Remove this."
            )
        model, inputs = network_for_zone(process.model, written, horizon), Inputs({})
        shared = {key: SharedParameter(key, each.distribution) for key, each in written.items()}
    if len(continuous := [key for key, each in shared.items() if each.is_continuous]) > MOST_CONTINUOUS:
        raise InputError(
            f"has the continuous shared parameters {listing(continuous)}. "
            f"Keep the {MOST_CONTINUOUS} that matter most."
        )
    origins = {key: entry.origin for key, entry in process.parameters.items() if entry.origin}
    zone = Zone(
        name,
        section.process,
        process.model_name,
        (),
        model,
        inputs,
        shared,
        _methods(process),
        origins=origins,
        companion=process.companion,
        includes=process.includes,
    )
    elements, grid = _elements(name, section, girder, "loss" in zone.quantities)
    with under("correlation_length"):
        along = (
            _field(section.correlation_length, elements, girder, shared)
            if section.correlation_length
            else None
        )
    return replace(zone, elements=elements, grid=grid, along=along)
