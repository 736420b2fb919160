"""Change a model file's values, and leave its comments, order and spacing as they are.

Each statement is edited alone. Given a whole file, tomlkit moves dotted keys and the comments between them.
"""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import tomlkit

from spanwise.models.errors import InputError

Route = tuple[str, ...]

_KEY = r"""(?:[\w-]+|"(?:[^"\\]|\\.)*"|'[^']*')"""
_ASSIGNED = re.compile(rf"\s*{_KEY}(?:\s*\.\s*{_KEY})*\s*=\s*")
_OWN_TABLE = re.compile(
    r"system|costs|(processes|zones|system\.parts|system\.tendons)\.[^.]+|processes\.[^.]+\.(parameters|methods)"
)
_GROUPS = {("processes",), ("zones",), ("system", "parts"), ("system", "tendons")}


@dataclass
class _Statement:
    """A table's header, a key with its value, or (without a route) a comment or an empty line."""

    text: str
    route: Route = ()
    is_header: bool = False


def literal(value: Any) -> str:
    """A value as TOML, on one line."""
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_dotted((key,))} = {literal(item)}" for key, item in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    return str(tomlkit.item(value).as_string())


def _dotted(route: Route) -> str:
    return ".".join(tomlkit.key(key).as_string() for key in route)


def _route(statement: str) -> Route:
    keys, value = [], tomllib.loads(statement)
    while isinstance(value, dict) and value:
        ((key, value),) = value.items()
        keys.append(key)
    return tuple(keys)


def _statements(text: str) -> Iterator[_Statement]:
    table: Route = ()
    pending = ""
    for line in text.removesuffix("\n").split("\n") if text else ():
        pending += line + "\n"
        try:
            content = tomllib.loads(pending)
        except tomllib.TOMLDecodeError:
            continue  # the value goes on in the next line
        if assigned := _ASSIGNED.match(pending):
            yield _Statement(pending, table + _route(assigned[0] + "0"))
        else:
            table = _route(pending) if content else table
            yield _Statement(pending, table if content else (), bool(content))
        pending = ""


def _updated(item: Any, old: Any, new: Any) -> Any:
    """The tomlkit `item`, which holds `old`, changed as little as possible to hold `new`."""
    if isinstance(old, list) and isinstance(new, list):
        keys: Any = range(min(len(old), len(new)))
        for index in reversed(range(len(new), len(old))):
            del item[index]
        for added in new[len(old) :]:
            item.append(tomlkit.value(literal(added)))
    elif isinstance(old, dict) and isinstance(new, dict) and list(old) == list(new):
        keys = old
    else:
        return tomlkit.value(literal(new))
    for key in keys:
        if not _same(old[key], new[key]):
            item[key] = _updated(item[key], old[key], new[key])
    return item


def _same(old: Any, new: Any) -> bool:
    """Unlike `==`, it tells 1 from 1.0 and from true, as the model's checks do."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old.keys() == new.keys() and all(_same(old[key], new[key]) for key in old)
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(_same, old, new))
    return repr(old) == repr(new)


def _within(route: Route, outer: Route) -> bool:
    return route[: len(outer)] == outer


class _File:
    def __init__(self, text: str) -> None:
        self.statements = list(_statements(text))

    def change(self, route: Route, old: Any, new: Any) -> None:
        if _same(old, new):
            return
        own = [each for each in self.statements if route and each.route == route and not each.is_header]
        if own and (assigned := _ASSIGNED.match(own[0].text)):
            document = tomlkit.parse("value = " + own[0].text[assigned.end() :])
            document["value"] = _updated(document["value"], old, new)
            own[0].text = assigned[0] + document.as_string().removeprefix("value = ")
        elif isinstance(old, dict) and isinstance(new, dict) and new:
            for key in old.keys() - new.keys():
                self.remove((*route, key))
            for key, value in new.items():
                if key in old:
                    self.change((*route, key), old[key], value)
                else:
                    self.add((*route, key), value)
        else:
            self.remove(route)
            self.add(route, new)

    def remove(self, route: Route) -> None:
        kept: list[_Statement] = []
        for each in self.statements:
            if not (each.route and _within(each.route, route)):
                kept.append(each)
            elif each.is_header and kept and not kept[-1].text.strip():
                kept.pop()
        self.statements = kept

    def _after(self, route: Route) -> int:
        """The place after the tables that are most closely related to `route`."""
        for depth in reversed(range(len(route))):
            related = [
                k
                for k, each in enumerate(self.statements)
                if each.route and _within(each.route, route[:depth])
            ]
            if related:
                return self._end_of_table(related[-1])
        return len(self.statements)

    def _end_of_table(self, start: int) -> int:
        end = start + 1
        for index in range(start + 1, len(self.statements)):
            if self.statements[index].is_header:
                break
            end = index + 1 if self.statements[index].route else end
        return end

    def _open(self, route: Route) -> None:
        place = self._after(route)
        self.statements[place:place] = [_Statement("\n"), _Statement(f"[{_dotted(route)}]\n", route, True)]

    def _tables(self) -> dict[Route, int]:
        return {(): -1} | {each.route: k for k, each in enumerate(self.statements) if each.is_header}

    def add(self, route: Route, value: Any) -> None:
        tables, parent = self._tables(), route[:-1]
        table = max((each for each in tables if _within(parent, each)), key=len)
        # A table that dotted keys have begun cannot be given a header, nor the other way round.
        inner = route[: len(table) + 1]
        dotted = any(
            _within(each.route, inner)
            for each in self.statements[tables[table] + 1 : self._end_of_table(tables[table])]
        )
        if (
            isinstance(value, dict)
            and value
            and not dotted
            and (route in _GROUPS or _OWN_TABLE.fullmatch(".".join(route)))
        ):
            if route not in _GROUPS:
                self._open(route)
            for key, item in value.items():
                self.add((*route, key), item)
            return
        if table != parent and not dotted and any(_within(each, inner) for each in tables):
            self._open(parent)
            tables, table = self._tables(), parent
        line = f"{_dotted(route[len(table) :])} = {literal(value)}\n"
        self.statements.insert(self._end_of_table(tables[table]), _Statement(line, route))


def rewritten(text: str, data: Mapping[str, Any]) -> str:
    """`text`, which is valid TOML, changed to hold `data`.

    A removed key takes the comment on its line along.
    """
    file = _File(text)
    file.change((), tomllib.loads(text), dict(data))
    changed = "".join(statement.text for statement in file.statements)
    try:
        intact = _same(tomllib.loads(changed), dict(data))
    except tomllib.TOMLDecodeError:
        intact = False
    if not intact:
        raise InputError(
            "this change does not fit the way the model file is laid out. Make it in the file's text."
        )
    return changed
