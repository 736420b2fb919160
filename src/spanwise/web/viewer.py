"""The picture of the structure, in which elements are selected."""

from collections.abc import Callable, Iterable

from nicegui import events, ui

from spanwise.assessment.asset import Structure
from spanwise.web.drawing import Json, layout


class Viewer(ui.element, component="viewer.js", dependencies=["spanwise-solid.js", "spanwise-sheet.js"]):
    """Data goes by method calls: as props, all of it would be sent again with every change."""

    def __init__(self, on_select: Callable[[list[str]], None]) -> None:
        super().__init__()
        self.names: tuple[str, ...] = ()
        self._layout: Json = {}

        def selected(event: events.GenericEventArguments) -> None:
            on_select([self.names[index] for index in event.args["elements"] if index < len(self.names)])

        self.on("pick", selected)

    def show(self, structure: Structure) -> None:
        if (drawn := layout(structure)) != self._layout:
            self._layout, self.names = drawn, drawn["names"]
            self.run_method("show", drawn)

    def paint(self, colouring: Json, age: int) -> None:
        self.run_method("paint", colouring, age)

    def select(self, names: Iterable[str]) -> None:
        chosen = set(names)
        self.run_method("select", [index for index, name in enumerate(self.names) if name in chosen])
