"""Findings and uploaded tables, as rows of the folder's inspections."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spanwise.assessment.asset import Structure
from spanwise.assessment.observations import Observations
from spanwise.assessment.summary import runs_of
from spanwise.dbn.methods import Method
from spanwise.files.inspection_edit import InspectionFile, Row
from spanwise.files.locations import INSPECTIONS_FILE, Location
from spanwise.files.numerals import is_number
from spanwise.files.observation_table import read_observations
from spanwise.files.tables import table_of
from spanwise.models.errors import InputError
from spanwise.web.project import Change, Project


def methods_for(structure: Structure, elements: Sequence[str]) -> dict[tuple[str, str], Method]:
    """Those that apply to every one of the elements, by name and zone.

    The zone is empty unless an element has the method in two of its zones.
    """
    chosen, found = set(elements), dict[tuple[str, str], Method]()
    zones = {name: own for name, zone in structure.zones.items() if (own := chosen & zone.index.keys())}
    for name in dict.fromkeys(name for zone in zones for name in structure.zones[zone].methods):
        able = {
            zone: structure.zones[zone].methods[name]
            for zone in zones
            if name in structure.zones[zone].methods
        }
        covered = [element for zone in able for element in zones[zone]]
        alike = len({(method.results, method.unit, method.needs_depth) for method in able.values()}) == 1
        if len(covered) > len(set(covered)):
            found |= {(name, zone): method for zone, method in able.items() if zones[zone] == chosen}
        elif len(covered) == len(chosen) and alike:
            found[name, ""] = next(iter(able.values()))
    return found


def _time_cell(structure: Structure, age: int) -> dict[str, str]:
    return {"age": str(age)} if structure.built is None else {"year": str(structure.built + age)}


def rows_for(elements: Sequence[str], cells: Row) -> list[dict[str, str]]:
    return [{"element": run, **cells} for run in runs_of(list(elements))]


def _same_results(first: Observations, second: Observations) -> bool:
    def results(rows: np.ndarray) -> list[tuple[object, ...]]:
        return sorted(rows[[name for name in rows.dtype.names or () if name != "source"]].tolist())

    zones = first.rows.keys() | second.rows.keys()
    return first.repairs == second.repairs and all(
        results(first.of(zone)) == results(second.of(zone)) for zone in zones
    )


def imported_rows(structure: Structure, observations: Observations, source: Path) -> list[dict[str, str]]:
    """The rows in the model's own words and units, each with a note of where it came from."""
    rows = [
        {"element": record.element, **_time_cell(structure, record.age), "method": record.method}
        | {"result": record.result, "depth": record.depth, "zone": record.zone}
        | {"note": record.place.replace(str(source), source.name)}
        for record in observations.records
    ]
    for zone, results in observations.rows.items():
        methods = list(structure.zones[zone].methods.items())
        for result in results[np.unique(results["source"], return_index=True)[1]]:
            row, (name, method) = rows[result["source"]], methods[result["method"]]
            row["method"] = name
            if method.results and not is_number(row["result"]):
                row["result"] = method.results[int(result["value"])]
    if not _same_results(observations, read_observations([table_of(rows, source.name)], structure)):
        raise InputError(
            f"{source.name} holds more than plain rows can say, so it was not added. "
            "Use it from the command line, with -i."
        )
    return rows


class Snapshot:
    """The file as it was when the user looked at it.

    A change based on it fails once the file has moved on.
    """

    def __init__(self, project: Project) -> None:
        folder, self._project = project.folder, project
        stored = Location(folder.path, folder.path).inspections
        self.name = stored[0].name if stored else INSPECTIONS_FILE
        self._content = folder.read(self.name)
        self.file = InspectionFile(folder.inside(self.name) if stored else None)

    def save(self, title: str, content: bytes) -> None:
        self._project.save(Change(title, self.name, self._content, content))


def check(project: Project, row: Row) -> Observations:
    try:
        return read_observations([table_of([row], "new")], project.valid_asset._structure)
    except InputError as error:
        raise InputError(str(error).removeprefix("new, row 1: ")) from None


def add(project: Project, title: str, rows: list[dict[str, str]]) -> None:
    """New rows overwrite nothing, so they go into the file as it is now."""
    project.refresh()
    asset, snapshot = project.valid_asset, Snapshot(project)
    check(project, rows[0])
    if project.observations is None:
        raise InputError(f"{snapshot.name} has an error. Correct that first.")
    content = snapshot.file.edited(added=rows)
    # A table's decimal mark and layout are told from its content, which the new rows are part of.
    with project.folder.trial(snapshot.name, content) as path:
        if not _same_results(asset._read(path), asset._read([*project.tables(), *rows])):
            raise InputError(
                f"with these rows {snapshot.name} would be read differently. Add them in the file."
            )
    snapshot.save(title, content)


def convert(project: Project) -> str:
    """Put plain rows in the place of the folder's table. Returns the name under which that is kept."""
    project.refresh()
    folder, asset = project.folder, project.valid_asset
    (source,) = asset._stored
    original, kept = folder.read(source.name), f"original-{source.name}"
    content = InspectionFile().edited(added=imported_rows(asset._structure, asset._read(source), source))
    if folder.read(kept) is not None:
        raise InputError(f"{kept} exists already, so nothing was converted. Rename it.")
    is_csv = source.name == INSPECTIONS_FILE
    folder.replace(kept, None, original)
    folder.replace(INSPECTIONS_FILE, original if is_csv else None, content)
    if not is_csv:
        folder.replace(source.name, original, None)
    project.refresh()
    return kept
