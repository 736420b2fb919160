"""The model and the tables that a command was given."""

import warnings
from pathlib import Path

from spanwise.api import Asset, load
from spanwise.files.locations import locate, tables_in
from spanwise.models.errors import SpanwiseWarning


def opened(model: str, inspections: list[Path] | None) -> tuple[Asset, list[Path], list[str]]:
    """The asset, its tables of observations, and notes, such as that one seems to have been forgotten."""
    location = locate(model)
    tables = [*location.inspections, *(inspections or [])]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SpanwiseWarning)
        asset = load(model)
    notes = [str(each.message) for each in caught if each.category is SpanwiseWarning]
    notes += [
        f"{beside} was not read. To use it, name the folder instead of the file, or add -i {beside}"
        for beside in ([] if tables else tables_in(location.model.parent))
    ]
    return asset, tables, notes
