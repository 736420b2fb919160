"""What one browser tab shows: its draft, its selection, and the parts that follow the project."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from nicegui import ui

from spanwise.assessment.asset import Structure
from spanwise.assessment.summary import runs_of
from spanwise.files.selectors import Selector
from spanwise.models.errors import InputError
from spanwise.web import drawing
from spanwise.web.draft import Draft
from spanwise.web.project import Project
from spanwise.web.viewer import Viewer


@dataclass
class _Watch:
    owner: ui.element
    state: Callable[[], object]
    react: Callable[[], object]
    seen: object


class View:
    """Background jobs never touch a page. Each page looks at the project's state instead, in `update`."""

    def __init__(self, project: Project) -> None:
        self.project, self.draft = project, Draft(project)
        self.selection: tuple[str, ...] = ()
        self.age: int | None = None
        self.memory: dict[str, Any] = {}
        """Choices that outlast the panel they were made in."""
        self.viewer = Viewer(self.select)
        self.viewer.on("age", lambda event: setattr(self, "age", int(event.args["age"])))
        self.shown: Structure | None = None
        self._watches: list[_Watch] = []

    def watch(self, owner: ui.element, state: Callable[[], object], react: Callable[[], object]) -> None:
        """Call `react` now, and whenever `state` has changed, for as long as `owner` is on the page."""
        self._watches.append(_Watch(owner, state, react, state()))
        react()

    def live(self, state: Callable[[], object], build: Callable[[], object]) -> ui.element:
        """A part of the page that is built anew whenever `state` has changed."""
        part = ui.element().classes("stack")

        def rebuild() -> None:
            with part.clear():
                build()

        self.watch(part, state, rebuild)
        return part

    def update(self) -> None:
        if self.draft.outdated and not self.draft.changed:
            self.draft.discard()
        self._watches = [watch for watch in self._watches if not watch.owner.is_deleted]
        for watch in list(self._watches):
            if not watch.owner.is_deleted and (state := watch.state()) != watch.seen:
                watch.seen = state
                watch.react()

    def draw(self, structure: Structure | None, colouring: Callable[[], drawing.Json] | None = None) -> None:
        """Without a `colouring`, the zones are shown."""
        if structure is None:
            return
        self.shown = structure
        self.viewer.show(structure)
        zones = {f"Zone {name}": zone.elements for name, zone in structure.zones.items()}
        self.viewer.paint(
            colouring() if colouring else drawing.by_class(self.viewer.names, zones, "in no zone"),
            self.age or 0,
        )
        self.select(self.selection)

    def select(self, names: Iterable[str]) -> None:
        known = set(self.viewer.names)
        self.selection = tuple(name for name in dict.fromkeys(names) if name in known)
        self.viewer.select(self.selection)

    def named(self, text: str) -> list[str]:
        """The elements in a list such as `deck-7..12, bottom@210..230`."""
        if self.shown is None:
            return []
        select = Selector(self.viewer.names, self.shown.parts, self.shown.girder)
        if text.strip() in self.viewer.names:
            return [text.strip()]
        pieces = text.replace(", ", ";").split(";") if "@" in text else text.replace(",", ";").split(";")
        return [name for piece in pieces if piece.strip() for name in select(piece)]

    @property
    def runs(self) -> list[str]:
        return runs_of(list(self.selection))

    @contextmanager
    def reporting(self, beside: ui.label | None = None) -> Iterator[None]:
        """Show bad input in a label, or else in a message that stays until it is closed."""
        if beside is not None:
            beside.text = ""
        try:
            yield
        except InputError as error:
            message = self.project.folder.shortened(error)
            if beside is None or beside.is_deleted:
                ui.notify(message, type="negative", multi_line=True, timeout=0, close_button="Close")
            else:
                beside.text = message
