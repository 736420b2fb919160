"""Form fields that edit keys of the model, and show the model's complaints beside the key at fault."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from math import isfinite
from typing import Any

from nicegui import ui

from spanwise.files.keys import Keys
from spanwise.files.model_edit import literal
from spanwise.web.view import View
from spanwise.web.widgets import icon_button, notice, row, words

_DECIMAL_COMMA = re.compile(r"[+-]?(?![1-9][0-9]{0,2},[0-9]{3}$)[0-9]+,[0-9]+")  # 1,000 could be either
_LABELS = {
    "pod": "Probability of detection",
    "false_alarm": "False alarm rate",
    "error_sd": "Error, std. deviation",
    "error_cov": "Error, relative",
    "confusion": "Chance of each report (columns) in each true state (rows)",
    "transition": "Chance of next year's state (columns) from this year's (rows)",
    "initial": "Chance of each state when new",
    "failure": "Yearly failure chance by state",
    "loss": "Steel lost by state",
    "dist": "Distribution",
}


def as_number(text: str) -> int | float | str:
    """Anything else stays text, for the model to accept as a name or to refuse."""
    for kind in (int, float):
        try:
            number = kind(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text)
            if isfinite(number):
                return number
        except (ValueError, OverflowError):
            continue
    return text


def as_value(text: str) -> Any:
    """A number, a TOML list or table, or text."""
    try:
        return (
            tomllib.loads(f"value = {text}")["value"]
            if text[0] in '[{"' or text in ("true", "false")
            else as_number(text)
        )
    except (tomllib.TOMLDecodeError, RecursionError):
        return text


def as_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def as_numbers(text: str) -> list[Any]:
    return [
        as_number(each)
        for each in re.split(r"[;,\s]+" if not re.search(r";|, ", text) else r";\s*|,?\s+", text)
        if each
    ]


def as_points(text: str) -> list[Any]:
    """A line for each piece, of points such as `(0, 2.4) (23, 0.25)`."""
    lines = [re.findall(r"\(([^()]*)\)|([^\s(),;]+)", line) for line in text.splitlines() if line.strip()]
    return [
        [stray or [as_number(each) for each in as_names(point)] for point, stray in line] for line in lines
    ]


def points_text(pieces: Any) -> str:
    try:
        return "\n".join(
            " ".join(f"({', '.join(map(_shown, point))})" for point in piece) for piece in pieces
        )
    except TypeError:
        return _shown(pieces)


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else literal(value)


def _in_rows(value: Any) -> str:
    """A matrix gets a line for each row."""
    if isinstance(value, list) and len(value) > 1 and all(isinstance(each, list | dict) for each in value):
        return "[" + ",\n ".join(map(literal, value)) + "]"
    return _shown(value)


def _listed(value: Any) -> str:
    return ", ".join(map(_shown, value)) if isinstance(value, list) else _shown(value)


class Form:
    def __init__(self, view: View) -> None:
        self.view, self.draft = view, view.draft
        self._places: dict[Keys, ui.input | ui.select | ui.label] = {}

    def show_errors(self) -> None:
        """Call it once, after the last field."""
        self.view.watch(ui.element().classes("unseen"), lambda: self.draft.error, self._place_error)

    def _place_error(self) -> None:
        error = self.draft.error
        around = [keys for keys in self._places if error and error.keys[: len(keys)] == keys]
        nearest = max(around, key=len, default=None)
        for keys, place in self._places.items():
            message = ""
            if error and keys == nearest:
                message = error.problem if keys == error.keys else str(error)
            if isinstance(place, ui.label):
                place.text = message
            else:
                place.error = message or None

    def errors(self, *keys: str | int) -> None:
        """A place for errors under these keys that no field is nearer to."""
        self._places[keys] = notice("", "error")

    def field(
        self,
        keys: Keys,
        label: str,
        unit: str | None = None,
        *,
        read: Callable[[str], Any] = as_number,
        write: Callable[[Any], str] = _shown,
        kind: type[ui.input] = ui.input,
    ) -> ui.input:
        """An empty field removes its key."""
        value = self.draft.get(keys)
        field = kind(label, value="" if value is None else write(value)).without_auto_validation()
        field.props("debounce=300 spellcheck=false").props["suffix"] = unit or None
        field.on_value_change(
            lambda: self.draft.set(keys, read(text) if (text := (field.value or "").strip()) else None)
        )
        self._places[keys] = field
        return field

    def list_field(
        self, keys: Keys, label: str, unit: str | None = None, read: Callable[[str], Any] = as_names
    ) -> ui.input:
        return self.field(keys, label, unit, read=read, write=_listed).classes("wide")

    def long_field(
        self,
        keys: Keys,
        label: str,
        read: Callable[[str], Any] = as_value,
        write: Callable[[Any], str] = _in_rows,
    ) -> ui.input:
        return (
            self.field(keys, label, read=read, write=write, kind=ui.textarea)
            .props("autogrow")
            .classes("whole")
        )

    def choice(
        self, keys: Keys, label: str, options: Iterable[Any], choose: Callable[[Any], None] | None = None
    ) -> ui.select:
        value = self.draft.get(keys)
        value = value if isinstance(value, str | int | float) else None
        known = [each for each in dict.fromkeys([*options, value]) if each is not None]
        field = ui.select(known, label=label, value=value).without_auto_validation()
        field.on_value_change(
            lambda: choose(field.value) if choose else self.draft.set(keys, field.value, redraw=True)
        )
        self._places[keys] = field
        return field

    def any_keys(self, keys: Keys, offered: Iterable[str] = (), skipped: Iterable[str] = ()) -> None:
        """A field for each key of a table, whatever it holds."""
        table = self.draft.table(*keys)
        for name in dict.fromkeys([*table, *offered]):
            if name in skipped:
                continue
            label, by_class = _LABELS.get(name, words(name)), self.draft.table(*keys, name)
            if by_class and all(isinstance(each, list) for each in by_class.values()):
                for each in by_class:
                    self.long_field((*keys, name, each), f"{label}: {each}")
            elif isinstance(table.get(name), Mapping | list) or len(_shown(table.get(name, ""))) > 24:
                self.long_field((*keys, name), label)
            else:
                self.field((*keys, name), label, read=as_value)

    def remover(self, keys: Keys, purpose: str) -> ui.button:
        return icon_button("delete_outline", purpose, lambda: self.draft.set(keys, None, redraw=True))

    def adder(self, keys: Keys, noun: str, content: Callable[[str], Any], kinds: Iterable[str] = ()) -> None:
        """Add a named entry to a table. `content` is told which of the `kinds` was chosen."""

        def add() -> None:
            if not (
                text := (name.value or "").strip()
                or (kind and re.sub(r"\W+", "_", kind.value.lower()).strip("_"))
            ):
                name.error = "Give it a name."
            elif text in self.draft.table(*keys):
                name.error = "This name is taken."
            else:
                self.draft.set((*keys, text), content(kind.value if kind else ""), redraw=True)

        with row().classes("adder"):
            options = list(kinds)
            kind = (
                ui.select(options, label=f"Kind of {noun}", value=options[0]).classes("wide")
                if options
                else None
            )
            name = ui.input(f"Name of a new {noun}").on("keydown.enter", add)
            ui.button(f"Add {noun}", on_click=add).props("outline")
