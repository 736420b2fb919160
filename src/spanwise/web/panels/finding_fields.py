"""The fields that describe one inspection of the selected elements."""

from collections.abc import Sequence

from nicegui import ui

from spanwise.assessment.asset import Structure
from spanwise.assessment.description import method_text
from spanwise.dbn.methods import Detection, Method
from spanwise.models.errors import InputError
from spanwise.web.view import View
from spanwise.web.widgets import hint, row, words

REPAIR = ("repair", "")

_ANSWERS = {"no": "no, nothing found", "yes": "yes, found"}


class FindingFields:
    """A method, a time, and a result for each of the `labels`.

    `methods` are by name and zone; a repair has none. Two results start as the best and the worst.
    """

    def __init__(
        self,
        view: View,
        structure: Structure,
        methods: dict[tuple[str, str], Method | None],
        labels: Sequence[str],
        age: int | None,
    ) -> None:
        self._methods, self._options, self._labels = methods, list(methods), labels
        self._column = "age" if structure.built is None else "year"
        self.results: list[ui.select | ui.input] = []
        self._depth: ui.input | None = None
        names = {k: name + f" (zone {zone})" * bool(zone) for k, (name, zone) in enumerate(methods)}
        remembered, time_key = view.memory.get("method"), f"time of {labels[0]}"
        time = view.memory.get(time_key, "" if age is None else str(age + (structure.built or 0)))
        with row():
            self._method = ui.select(
                names, label="Method", value=self._options.index(remembered) if remembered in methods else 0
            )
            self._time = ui.input("Age in years" if structure.built is None else "Year", value=time)
            view.live(lambda: self._method.value, self._details).classes(replace="contents")
        self._method.on_value_change(lambda: view.memory.update(method=self._options[self._method.value]))
        self._time.on_value_change(lambda: view.memory.update({time_key: self._time.value}))

    def _details(self) -> None:
        self._chosen = self._options[self._method.value]
        method, self.results, self._depth = self._methods[self._chosen], [], None
        if method is None:
            hint("The elements are as good as new from that year on.").classes("whole")
            return
        if method.needs_depth:
            self._depth = ui.input(
                "Depth", suffix="mm", value="" if method.depth is None else f"{method.depth:g}"
            )
        for number, label in enumerate(self._labels):
            preset = method.results[-number] if method.results and len(self._labels) > 1 else None
            if method.results and (
                preset or not (isinstance(method, Detection) and method.threshold is not None)
            ):
                options = {name: _ANSWERS.get(name, name) for name in method.results}
                self.results.append(ui.select(options, label=label, value=preset).style("flex-basis: 150px"))
            else:
                self.results.append(ui.input(label, suffix=method.unit or None))
        hint(f"{words(method_text(method))}.").classes("whole")

    def cells(self, number: int = 0) -> dict[str, str]:
        """A row of a table, but for its element, with the result of that number."""
        fields = (self._time, self.results[number] if self.results else None, self._depth)
        time, result, depth = (str(field.value or "").strip() if field else "" for field in fields)
        if self.results and not result:
            raise InputError("Give the result.")
        return {
            self._column: time,
            "method": self._chosen[0],
            "result": result,
            "depth": depth,
            "zone": self._chosen[1],
        }
