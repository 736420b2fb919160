"""Export: the report, the tables and the model."""

import io
from collections.abc import Callable
from functools import partial
from zipfile import ZIP_DEFLATED, ZipFile

import pandas as pd
from nicegui import run, ui

from spanwise.api import Result
from spanwise.files.locations import MODEL_FILE
from spanwise.files.output import csv_text
from spanwise.report.page import report_html
from spanwise.web.project import Assessment, Files, Project
from spanwise.web.view import View
from spanwise.web.widgets import card, hint, notice, row

_TABLES: dict[str, tuple[str, Callable[[Result], pd.DataFrame]]] = {
    "system.csv": ("β and failure probability by year", lambda result: result.system),
    "system_prior.csv": ("the same without the inspections", lambda result: result.prior.system),
    "elements.csv": ("every quantity of every element by year", lambda result: result.elements),
    "shared.csv": ("what each zone's elements have in common", lambda result: result.shared),
}
_REPORT, _EVERYTHING = "report.html", "everything.zip"


def _inputs(files: Files) -> dict[str, bytes]:
    return {name: content for name, content in {MODEL_FILE: files.model, **files.tables}.items() if content}


def _content(found: Assessment, name: str) -> bytes:
    if name == _REPORT:
        return report_html(found.outcome, found.result._model_text).encode()
    if name in _TABLES:
        return "".join(csv_text(_TABLES[name][1](found.result))).encode()
    with ZipFile(packed := io.BytesIO(), "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for each, content in (
            _inputs(found.files) | {each: _content(found, each) for each in (_REPORT, *_TABLES)}
        ).items():
            archive.writestr(each, content)
    return packed.getvalue()


def _offer(name: str, purpose: str, action: Callable[[], object]) -> None:
    with row().classes("example"):
        ui.button(name, icon="download", on_click=action).props("outline align=left").style(
            "flex-basis: 190px"
        )
        ui.label(purpose)


def _results(view: View) -> None:
    found = view.project.current
    if found is None or not found.complete:
        notice("Results can be exported once they are up to date.")
        return

    async def download(name: str) -> None:
        ui.download.content(await run.io_bound(_content, found, name) or b"", name)

    purposes = {
        _REPORT: "charts, summary and inputs in one page that needs no network",
        **{name: purpose for name, (purpose, _) in _TABLES.items()},
        _EVERYTHING: "all of these, with the model and inspections they come from",
    }
    for name, purpose in purposes.items():
        _offer(name, purpose, partial(download, name))


def _model(project: Project) -> None:
    for name, content in _inputs(project.files).items() if project.files else ():
        purpose = "the model as saved, with its comments" if name == MODEL_FILE else "the recorded results"
        _offer(name, purpose, partial(ui.download.content, content, name))
    hint(f"They are the plain files in {project.folder.path}, which the command line and Python read too.")


def panel(view: View) -> None:
    project = view.project
    view.watch(
        ui.element().classes("unseen"), lambda: project.structure, lambda: view.draw(project.structure)
    )
    with card("Report and tables"):
        view.live(lambda: project.current, lambda: _results(view))
    with card("Model"):
        view.live(lambda: project.files, lambda: _model(project))
