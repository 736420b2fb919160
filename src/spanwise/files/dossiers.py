"""Everything about one asset of a portfolio, in a form that can be sent to another machine."""

import hashlib
import os
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from spanwise.assessment.asset import Structure
from spanwise.assessment.observations import Observations
from spanwise.files.locations import MODEL_FILE, TABLE_SUFFIXES, Location, tables_in
from spanwise.files.model_file import parse_model, read_structure
from spanwise.files.observation_table import read_observations
from spanwise.files.tables import Table, parse_table
from spanwise.files.text import LARGEST_MODEL, decode, read_bytes
from spanwise.models.errors import InputError, at, listing

MOST_ASSETS = 1_000_000

HEADER = ["element", "method", "result", "age", "year", "depth", "zone", "unit"]
Keys = tuple[str, ...]

_PLACEHOLDER = re.compile("\0([0-9]+)\0")


class Model(NamedTuple):
    """A model file, and the numbers in it that are changed for this asset."""

    text: str
    path: str
    changes: tuple[tuple[Keys, float], ...] = ()

    @staticmethod
    def read(path: Path) -> "Model":
        return Model(decode(read_bytes(path, LARGEST_MODEL), str(path))[0], str(path))

    def structure(self) -> Structure:
        if not self.changes:
            return parse_model(self.text, Path(self.path))
        data = tomllib.loads(self.text)
        for (*outer, key), value in self.changes:
            table: Any = data
            for name in outer:
                table = table[name]
            table[key] = value
        with at(f"{self.path}, with this asset's values"):
            return read_structure(data)


@dataclass
class Dossier:
    """Its results are `files`, or `rows` under HEADER that were taken from `places` in an inventory.

    A template's horizon is raised as far as the asset needs.
    """

    name: str
    model: Model
    is_template: bool = False
    built: int | None = None
    consequence: float | None = None
    files: list[tuple[str, bytes]] = field(default_factory=list)
    rows: list[list[str]] = field(default_factory=list)
    places: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)

    def digest(self, context: object) -> str:
        """Of all that its numbers depend on. Rows may move in their file without changing it."""
        found = hashlib.sha256(repr((context, self.model, self.built, self.rows)).encode(errors="replace"))
        for name, content in self.files:
            found.update(repr((name, len(content))).encode(errors="replace") + content)
        return found.hexdigest()

    def observations(self, structure: Structure) -> Observations:
        """Messages name the rows by placeholders; see `with_places`."""
        rows = Table("its results", HEADER, [(f"\0{k}\0", row) for k, row in enumerate(self.rows)])
        return read_observations(
            [*(parse_table(content, name) for name, content in self.files), rows], structure
        )

    def with_places(self, message: str) -> str:
        return _PLACEHOLDER.sub(lambda match: self.places[int(match[1])], message)

    def to_send(self) -> "Dossier":
        return replace(self, places=[], notes=[])


def check_count(count: int, name: object) -> None:
    if count > MOST_ASSETS:
        raise InputError(f"{name}: more than the limit of {MOST_ASSETS:,} assets. Split the portfolio.")


def _dossier(name: str, model: Path, template: Model | None, beside: list[Path]) -> Dossier:
    dossier = Dossier(name, template or Model("", str(model)), is_template=template is not None)
    try:
        dossier.model = template or Model.read(model)
        tables = Location(model, model.parent).inspections if model.name == MODEL_FILE else beside
        if len(tables) > 1:
            raise InputError(
                f"{listing(tables)} may hold the same results, which would count twice. Keep one."
            )
        dossier.files = [(str(path), read_bytes(path)) for path in tables]
        if unread := [path.name for path in beside if path not in tables]:
            dossier.notes.append(f"not read: {listing(unread)}. Only a table called 'inspections' is.")
    except InputError as error:
        dossier.errors.append(str(error))
    return dossier


def _walk(folder: Path, root: Path, template: Model | None, seen: set[Path]) -> Iterator[Dossier]:
    name = folder.relative_to(root).as_posix() if folder != root else root.resolve().name
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        yield Dossier(name, Model("", ""), errors=[f"{folder}: cannot be read ({error.strerror})."])
        return
    tables = [path for path in paths if path.suffix.casefold() in TABLE_SUFFIXES]
    model = folder / MODEL_FILE
    if (model in paths and model.resolve() not in seen) or (folder != root and tables_in(folder)):
        yield _dossier(name, model, None if model in paths else template, tables)
        if folder != root:
            return
    by_stem: dict[str, list[Path]] = {}
    for path in tables:
        by_stem.setdefault(path.stem, []).append(path)
    for path in paths:
        if (real := path.resolve()) in seen or path == model:
            continue
        if os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises where access is denied)
            seen.add(real)
            yield from _walk(path, root, template, seen)
        elif path.suffix.casefold() == ".toml" and path.name != "pyproject.toml":
            own = path.relative_to(root).with_suffix("").as_posix()
            yield _dossier(own, path, None, by_stem.get(path.stem, []))


def dossiers_in(folder: Path, template: Model | None) -> list[Dossier]:
    """Each folder with model.toml, and each NAME.toml with its NAME.csv, at any depth.

    A folder with inspections and no model takes the template.
    """
    seen = {folder.resolve(), *([Path(template.path).resolve()] if template else [])}
    found = list(_walk(folder, folder, template, seen))
    if not found:
        raise InputError(
            f"{folder}: holds no assets. Give each a folder with {MODEL_FILE}, or a file NAME.toml."
        )
    check_count(len(found), folder)
    return found
