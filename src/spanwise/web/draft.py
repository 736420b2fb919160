"""One browser tab's unsaved changes to the model."""

import tomllib
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any

from spanwise.assessment.asset import Structure
from spanwise.files.keys import KeyedError, Keys
from spanwise.files.locations import MODEL_FILE
from spanwise.files.model_edit import rewritten
from spanwise.files.model_file import parse_model, read_structure
from spanwise.models.errors import InputError
from spanwise.web.project import Change, Project


class Draft:
    """`structure` is the last valid state. `layout` counts the changes after which forms must be redrawn."""

    def __init__(self, project: Project) -> None:
        self._project, self.layout = project, 0
        self.discard()

    def discard(self) -> None:
        """Start again from the file."""
        project = self._project
        self.based_on = project.files.model if project.files else None
        self.structure: Structure | None = project.structure
        self._saved = project.model_text
        self.set_text(project.model_text)

    def set_text(self, text: str) -> None:
        self._text, self._parsed = text, dict[str, Any]()
        self.error: KeyedError | None = None
        self.layout += 1
        try:
            self._parsed = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            self.error = KeyedError((), f"not valid TOML: {error}. Check quotes, commas and brackets there.")
        self.data = deepcopy(self._parsed)
        if self.error is None and (text != self._saved or self.structure is None):
            self._check()

    @property
    def text(self) -> str:
        return self._text if self.data == self._parsed else rewritten(self._text, self.data)

    @property
    def changed(self) -> bool:
        return self.data != self._parsed or self._text != self._saved

    @property
    def outdated(self) -> bool:
        """Whether the file has changed since the draft was begun."""
        return self.based_on != (self._project.files.model if self._project.files else None)

    def get(self, keys: Keys) -> Any:
        value: Any = self.data
        for key in keys:
            value = value.get(key) if isinstance(value, Mapping) else None
        return value

    def table(self, *keys: str | int) -> dict[str, Any]:
        return found if isinstance(found := self.get(keys), dict) else {}

    def set(self, keys: Keys, value: Any, *, redraw: bool = False) -> None:
        """None removes the key, and a table that it leaves empty."""
        table: Any = self.data
        for key in keys[:-1]:
            if not isinstance(table.get(key), dict):
                table[key] = {}
            table = table[key]
        if value is not None:
            table[keys[-1]] = deepcopy(value)
        else:
            table.pop(keys[-1], None)
            is_part = keys[:-2] == ("system", "parts")  # a part may be nothing but its name
            if not table and len(keys) > 1 and not is_part:
                self.set(keys[:-1], None)
        self.layout += redraw
        self._check()

    def _check(self) -> None:
        try:
            self.structure, self.error = read_structure(self.data, self._project.folder.path.name), None
        except InputError as error:
            self.error = error if isinstance(error, KeyedError) else KeyedError((), str(error))

    def save(self, over: bytes | None) -> None:
        """`over` is what the file is known to hold."""
        text = self.text
        parse_model(text, Path(MODEL_FILE))
        text = text.replace("\n", "\r\n") if b"\r\n" in (over or b"") else text
        self._project.save(Change("the change to the model", MODEL_FILE, over, text.encode()))
        layout = self.layout
        self.discard()
        self.layout = layout  # the forms show what was saved
