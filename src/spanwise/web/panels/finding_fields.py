"""The fields that describe one inspection of the selected elements."""

from datetime import date
from functools import partial

from nicegui import ui

from spanwise.assessment.asset import Structure
from spanwise.assessment.description import method_text
from spanwise.dbn.methods import Detection, Method
from spanwise.models.errors import InputError
from spanwise.web import findings
from spanwise.web.view import View
from spanwise.web.widgets import hint, row, words

_REPAIR = ("repair", "")


class FindingFields:
    """The method, and what it needs, for the selected elements."""

    def __init__(self, view: View, structure: Structure, with_result: bool) -> None:
        self.methods = findings.methods_for(structure, view.selection)
        self._options = [*self.methods, *[_REPAIR] * with_result]
        names = {k: name + f" (zone {zone})" * bool(zone) for k, (name, zone) in enumerate(self._options)}
        first = view.memory.get("method")
        with row():
            self._method = ui.select(
                names, label="Method", value=self._options.index(first) if first in self._options else 0
            )
            self._method.on_value_change(lambda: view.memory.update(method=self._options[self._method.value]))
            self._result: ui.select | ui.input | None = None
            self._depth: ui.input | None = None
            view.live(lambda: self._method.value, partial(self._details, with_result)).style(
                "display: contents"
            )
            self._column = "age" if structure.built is None else "year"
            now = "" if structure.built is None else str(date.today().year)
            self._time = ui.input(
                "Age in years" if structure.built is None else "Year", value=view.memory.get("time", now)
            )
            self._time.on_value_change(lambda: view.memory.update(time=self._time.value))
        view.live(
            lambda: self._method.value,
            lambda: hint(
                words(method_text(self.method)) + "."
                if self.method
                else "The elements are as good as new from that year on."
            ),
        )

    @property
    def method(self) -> Method | None:
        return self.methods.get(self._options[self._method.value])

    def _details(self, with_result: bool) -> None:
        method, self._result, self._depth = self.method, None, None
        if method is None:
            return
        if (
            with_result
            and method.results
            and not (isinstance(method, Detection) and method.threshold is not None)
        ):
            meanings = {"no": "no, nothing found", "yes": "yes, found"}
            self._result = ui.select(
                {name: meanings.get(name, name) for name in method.results}, label="Result"
            )
        elif with_result:
            self._result = ui.input("Result", suffix=method.unit or None)
        if method.needs_depth:
            self._depth = ui.input(
                "Depth", suffix="mm", value="" if method.depth is None else f"{method.depth:g}"
            )
        for field in (self._result, self._depth):
            if field is not None:
                field.style("flex: 1 1 130px; min-width: 0")

    def cells(self) -> dict[str, str]:
        name, zone = self._options[self._method.value]
        result, depth = (
            str(field.value or "").strip() if field else "" for field in (self._result, self._depth)
        )
        if self._result is not None and not result:
            raise InputError("Give the result.")
        time = (self._time.value or "").strip()
        return {self._column: time, "method": name, "result": result, "depth": depth, "zone": zone}
