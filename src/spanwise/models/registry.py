"""Named plug-ins: built in, registered from Python, or offered by an installed package."""

from collections.abc import Callable, Mapping
from functools import cached_property
from importlib import metadata
from typing import Generic, TypeVar

from spanwise.models.errors import InputError, unknown

Entry = TypeVar("Entry")


class Registry(Generic[Entry]):
    def __init__(self, kind: str, entry_points: str, built_in: Callable[[], Mapping[str, Entry]]) -> None:
        self._kind = kind
        self._group = entry_points
        self._load_built_in = built_in
        self._registered: dict[str, Entry] = {}

    @cached_property
    def _built_in(self) -> Mapping[str, Entry]:
        return self._load_built_in()

    def register(self, name: str, entry: Entry) -> None:
        if name in self._built_in:
            raise InputError(f"'{name}' is a built-in {self._kind}. Register yours under another name.")
        self._registered[name] = entry

    def names(self) -> list[str]:
        offered = metadata.entry_points(group=self._group).names
        return list(dict.fromkeys([*self._built_in, *self._registered, *sorted(offered)]))

    def get(self, name: str) -> Entry:
        for entries in (self._built_in, self._registered):
            if name in entries:
                return entries[name]
        for point in metadata.entry_points(group=self._group, name=name):
            try:
                entry: Entry = point.load()
            except Exception as error:
                raise InputError(
                    f"the {self._kind} '{name}' ({point.value}) failed to load: {error}. "
                    "Repair or reinstall the package that provides it."
                ) from error
            return entry
        raise InputError(unknown(self._kind, name, self.names()))
