"""The model and the tables that a command was given."""

from pathlib import Path

from spanwise.api import Asset, load
from spanwise.files.locations import INSPECTIONS_FILE, locate


def opened(model: str, inspections: list[Path] | None) -> tuple[Asset, list[Path], list[str]]:
    """The asset, its tables of observations, and a note if one seems to have been forgotten."""
    location = locate(model)
    tables, beside = [*location.inspections, *(inspections or [])], location.model.with_name(INSPECTIONS_FILE)
    notes = [f"{beside} was not read. To use it, name the folder instead of the file, or add -i {beside}"]
    return load(model), tables, notes if not tables and beside.exists() else []
