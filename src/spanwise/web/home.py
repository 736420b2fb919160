"""The first page: open an asset, copy a scenario, or begin a new one."""

import tomllib
from collections.abc import Callable
from functools import partial
from typing import Any
from urllib.parse import urlencode

from nicegui import ui

from spanwise.files.locations import MODEL_FILE, scenarios
from spanwise.files.model_file import read_structure
from spanwise.models.errors import InputError
from spanwise.web import starters
from spanwise.web.fields import as_names, as_number, as_numbers
from spanwise.web.folder import Folder
from spanwise.web.widgets import card, hint, notice, row

_GIRDER, _GRID, _ELEMENTS = _KINDS = ("Girder bridge", "Surface, as a grid", "Separate elements")


def _address(name: str) -> str:
    return "/?" + urlencode({"asset": name})


def _open(create: Callable[[], str], problem: ui.label) -> None:
    try:
        ui.navigate.to(_address(create()))
    except InputError as error:
        problem.text = str(error)


class _NewAsset:
    def __init__(self, root: Folder) -> None:
        self._root, self._numbers = root, dict[str, tuple[str, str, ui.input]]()
        self._kind = ui.toggle(list(_KINDS), value=_GIRDER).props("no-caps unelevated").classes("kinds")
        with row():
            self._name = ui.input("Name", value="My bridge").classes("wide")
            self._number("built", "Year built", "", "2010", optional=True)
            self._number("horizon", "Assess to the age of", "years", "60")
        with self._only(_GIRDER):
            self._spans = ui.input("Spans", value="24, 30, 24", suffix="m").classes("wide")
            self._section = ui.select(list(starters.SECTIONS), label="Cross-section", value="Box")
            self._number("width", "Width", "m", "12", _GIRDER)
            self._number("depth", "Depth", "m", "1.8", _GIRDER)
        with self._only(_GIRDER):
            self._number("top_steel", "Top steel", "m²", "0.06", _GIRDER)
            self._number("bottom_steel", "Bottom steel", "m²", "0.045", _GIRDER)
            self._number("strength", "Yield strength", "MPa", "500", _GIRDER)
            self._number("dead_load", "Dead load", "MN/m", "0.2", _GIRDER)
            self._number("traffic", "Yearly peak traffic", "MN/m", "0.05", _GIRDER)
        with self._only(_GRID):
            self._number("rows", "Rows", "", "10", _GRID)
            self._number("columns", "Columns", "", "24", _GRID)
        with self._only(_ELEMENTS):
            self._elements = ui.input("Elements", value="joint-1..6").classes("wide")
            self._number(
                "at_least", "How many must hold (empty: no system)", "", "", _ELEMENTS, optional=True
            )
        self._starter = ui.select(
            list(starters.PROCESSES), label="Deterioration", value=next(iter(starters.PROCESSES))
        )
        hint(
            "These numbers are examples. Tendons, the target β and the deterioration's parameters come next."
        )
        problem = notice("", "error")
        with row():
            ui.button("Create", on_click=lambda: _open(self._create, problem))

    def _only(self, kind: str) -> ui.element:
        return row().bind_visibility_from(self._kind, "value", value=kind)

    def _number(
        self, key: str, label: str, unit: str, value: str, kind: str = "", *, optional: bool = False
    ) -> None:
        def problem(text: str | None) -> str | None:
            number = as_number(text := (text or "").strip())
            fine = (optional and not text) or (not isinstance(number, str) and number > 0)
            return None if fine else "Give a number above 0."

        self._numbers[key] = (
            kind,
            label,
            ui.input(label, value=value, suffix=unit or None, validation=problem),
        )

    def _given(self) -> dict[str, Any]:
        given = {}
        for key, (kind, label, field) in self._numbers.items():
            if kind in ("", self._kind.value):
                if not field.validate():
                    raise InputError(f"{label} needs a number above 0.")
                if text := (field.value or "").strip():
                    given[key] = as_number(text)
        return given

    def _create(self) -> str:
        given, name, system = self._given(), (self._name.value or "").strip(), None
        zones: dict[str, dict[str, Any]]
        if self._kind.value == _GIRDER:
            spans = as_numbers(self._spans.value or "")
            if not spans or any(isinstance(span, str) or span <= 0 for span in spans):
                raise InputError("Give the spans in metres, as in 24, 30, 24.")
            system = starters.girder_system(self._section.value, given | {"spans": spans})
            zones = {"deck": {"elements": ["deck"]}, "below": {"elements": list(system["parts"])[1:]}}
        elif self._kind.value == _GRID:
            zones = {"surface": {"grid": {key: given[key] for key in ("rows", "columns")}}}
        else:
            zones = {"all": {"elements": as_names(self._elements.value or "")}}
            if "at_least" in given:
                system = {"kind": "blocks", "at_least": given["at_least"], "of": zones["all"]["elements"]}
                if "time_to_visible" in starters.PROCESSES[self._starter.value].get("parameters", {}):
                    system["event"] = "visible"
        head = {"name": name} | {key: given[key] for key in ("built", "horizon") if key in given}
        text = starters.model_text(head, self._starter.value, zones, system)
        read_structure(tomllib.loads(text))
        return self._root.create(name, {MODEL_FILE: text.encode()})


def home_page(root: Folder) -> None:
    with ui.element("header").classes("top"):
        ui.label("Spanwise").classes("brand")
        ui.label(str(root.path)).classes("asset-name")
    with ui.element("main").classes("home"):
        with ui.element().classes("stack"):
            if assets := root.assets():
                with card("Your assets"):
                    for name in assets:
                        ui.link(root.path.name if name == "." else name, _address(name))
            with card("Worked examples"):
                hint("Opening one makes a copy in this folder, which is yours to change.")
                problem = notice("", "error")
                for name, path in scenarios().items():
                    with row().classes("example"):
                        ui.button(
                            name, on_click=partial(_open, partial(root.copy_scenario, name), problem)
                        ).props("outline")
                        ui.label(
                            (path / MODEL_FILE).read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")
                        )
        with card("New asset"):
            _NewAsset(root)
