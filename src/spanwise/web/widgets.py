"""Small pieces that the panels share."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from nicegui import ui

from spanwise.report.charts import Figure
from spanwise.web.folder import Folder
from spanwise.web.worker import Job


def words(name: str) -> str:
    text = name.replace("_", " ")
    return text[:1].upper() + text[1:]


def row() -> ui.element:
    return ui.element().classes("line")


def hint(text: str) -> ui.label:
    return ui.label(text).classes("hint")


def notice(text: str, kind: str = "warning") -> ui.label:
    """It takes no room while its text is empty."""
    return ui.label(text).classes(f"notice {kind}-notice").props("role=alert")


def subtitle(text: str) -> ui.label:
    return ui.label(text).classes("subtitle")


@contextmanager
def card(title: str) -> Iterator[ui.element]:
    """Yields the title's line, for buttons."""
    with ui.element("section").classes("card stack"):
        with row() as heading:
            ui.label(title).classes("title").props("role=heading")
        yield heading


@contextmanager
def dialog(title: str) -> Iterator[ui.dialog]:
    """It belongs to the page, so that it outlasts the part it was opened from."""
    with ui.context.client.content, ui.dialog(value=True) as opened, card(title):
        opened.on("hide", opened.delete)
        yield opened


def icon_button(icon: str, purpose: str, action: Any) -> ui.button:
    button = ui.button(icon=icon, on_click=action, color="grey-8").props("flat dense round size=sm")
    button.props["aria-label"] = button.props["title"] = purpose
    return button


def table(header: Sequence[str], rows: Iterable[Sequence[object]], page: int = 10, **more: Any) -> ui.table:
    """A row's `id` is its position."""
    columns = [
        {"name": f"c{k}", "field": f"c{k}", "label": name, "align": "left"} for k, name in enumerate(header)
    ]
    cells = [
        {"id": place} | {f"c{k}": str(cell) for k, cell in enumerate(each)} for place, each in enumerate(rows)
    ]
    return ui.table(columns=columns, rows=cells, pagination=page if len(cells) > page else None, **more)


def unfinished(job: Job, folder: Folder) -> bool:
    """Say why a job has no value. Returns whether it was cancelled."""
    if job.error:
        notice(folder.shortened(job.error), "error")
    else:
        hint("Cancelled." if job.cancelled else "Working it out ...")
    return job.cancelled


def chart(figure: Figure) -> None:
    ui.plotly(figure | {"config": {"displayModeBar": False}}).style(f"height: {figure['layout']['height']}px")
