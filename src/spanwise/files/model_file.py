"""Read a model: a TOML file, or the same content as Python objects."""

import tomllib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from spanwise.assessment.asset import GirderSystem, Structure, Zone
from spanwise.files.blocks_section import read_blocks
from spanwise.files.costs_section import read_costs
from spanwise.files.girder_section import read_girder
from spanwise.files.keys import KeyedError, Name, Section, line_of, parse, under
from spanwise.files.selectors import MOST_ELEMENTS, Selector, parts_of
from spanwise.files.zone_section import read_zone
from spanwise.models.errors import InputError, listing, unknown

FORMAT = 1
LONGEST_HORIZON = 500
_DEEPEST = 150
_MOST_IN_ALL_ZONES = 5 * MOST_ELEMENTS


class _Model(Section):
    format: int = FORMAT
    name: Name | None = None
    horizon: Annotated[int, Field(ge=1, le=LONGEST_HORIZON)]
    built: Annotated[int, Field(ge=1000, le=3000)] | None = None
    target_beta: Annotated[float, Field(ge=-5, le=15)] | None = None
    processes: Annotated[dict[Name, Any], Field(min_length=1)]
    zones: Annotated[dict[Name, Any], Field(min_length=1)]
    system: dict[str, Any] | None = None
    costs: dict[str, Any] | None = None


def plain(value: Any, depth: int = 0) -> Any:
    """Tuples, arrays and numpy numbers as the types that TOML has."""
    if depth > _DEEPEST:
        raise InputError(f"the model is nested more than {_DEEPEST} deep, or holds itself. Flatten it.")
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items()}
    return [plain(item, depth + 1) for item in value] if isinstance(value, list | tuple) else value


def _check_format(data: Mapping[str, Any]) -> None:
    version = data.get("format", FORMAT)
    if type(version) is int and version > FORMAT:
        raise KeyedError(
            ("format",),
            f"is {version}, but this Spanwise reads up to format {FORMAT}. Install a newer Spanwise.",
        )
    if version != FORMAT:
        raise KeyedError(("format",), f"is {version!r}. Write format = {FORMAT}.")


def _check_overlap(zone: Zone, earlier: Mapping[str, Zone]) -> None:
    for other in earlier.values():
        if {other.process, *other.includes} & {zone.process, *zone.includes} and (
            both := [name for name in zone.elements if name in other.index]
        ):
            raise KeyedError(
                ("elements",),
                f"{listing(both, 3)} already has this process or a part of it, in zone '{other.name}'. "
                f"Keep it in one.",
            )


def _unfelt(structure: Structure) -> list[str]:
    """Damage that the user may wrongly believe to count."""
    if not isinstance(structure.system, GirderSystem):
        return []
    girder, felt = set(structure.system.girder.elements), structure.system_zones
    if not felt:
        raise KeyedError(
            ("system",),
            "no process takes steel from the girder, so it would never weaken. "
            "Put its parts in a zone whose process "
            "has a 'loss': add propagation to a corrosion model, or loss = [...] to a Markov one.",
        )
    return [
        f"zone '{zone.name}' has no 'loss', so its damage does not weaken the girder."
        for zone in structure.zones.values()
        if zone not in felt and girder & set(zone.elements)
    ]


def read_structure(data: Mapping[str, Any], default_name: str = "Structure") -> Structure:
    _check_format(data)
    section, notes = parse(_Model, data), list[str]()
    kind = None if section.system is None else section.system.get("kind")
    if section.system is not None and kind not in ("girder", "blocks"):
        problem = (
            unknown("kind", kind, ["blocks", "girder"])
            if kind
            else 'is missing. Add kind = "blocks" or "girder".'
        )
        raise KeyedError(("system", "kind"), problem)
    with under("system"):
        system = read_girder(section.system, notes) if kind == "girder" else None
    girder, zones = system.girder if system else None, dict[str, Zone]()
    for name, zone_data in section.zones.items():
        with under("zones", name):
            zone = read_zone(name, zone_data, section.processes, section.horizon, girder, notes)
            _check_overlap(zone, zones)
        zones[name] = zone
        if sum(len(each.elements) for each in zones.values()) > _MOST_IN_ALL_ZONES:
            raise KeyedError(
                ("zones", name),
                f"the zones have more than {_MOST_IN_ALL_ZONES:,} elements in all. Split the model.",
            )
    used = {name for zone in zones.values() for name in (zone.process, *zone.includes)}
    notes += [
        f"the process '{name}' is in no zone, so it has no effect."
        for name in section.processes
        if name not in used
    ]
    elements = dict.fromkeys(
        [*(girder.elements if girder else ()), *(name for zone in zones.values() for name in zone.elements)]
    )
    parts = {name: zone.elements for name, zone in zones.items()} | parts_of(elements)
    structure = Structure(
        section.name or default_name,
        section.horizon,
        zones,
        system,
        parts,
        section.built,
        section.target_beta,
    )
    if kind == "blocks":
        with under("system"):
            structure = replace(
                structure, system=read_blocks(section.system, zones, Selector(elements, parts, None))
            )
    with under("costs"):
        costs = None if section.costs is None else read_costs(section.costs, zones)
    return replace(structure, notes=(*notes, *_unfelt(structure)), costs=costs)


def parse_model(text: str, path: Path) -> Structure:
    try:
        data = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path}: not valid TOML: {error}. Check quotes, commas and brackets there."
        ) from None
    except RecursionError:
        raise InputError(f"{path}: brackets are nested too deeply. Flatten them.") from None
    try:
        if "format" not in data:
            raise KeyedError((), f"'format' is missing. Start the file with the line: format = {FORMAT}")
        return read_structure(data, path.resolve().parent.name if path.name == "model.toml" else path.stem)
    except KeyedError as error:
        line = line_of(text, error.keys)
        raise InputError(f"{path}{f', line {line}' if line else ''}: {error}") from None
