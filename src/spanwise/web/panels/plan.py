"""The plan: when and where to inspect next, and what that might show."""

import pandas as pd

from spanwise.planning.timing import next_inspection
from spanwise.web import curves, drawing
from spanwise.web.panels.what_if import what_if
from spanwise.web.project import Assessment, Project
from spanwise.web.view import View
from spanwise.web.widgets import card, notice
from spanwise.web.worker import Job


def _campaign(project: Project, found: Assessment) -> pd.DataFrame:
    return Plan(found.outcome).campaign


def _where(view: View, found: Assessment, job: Job) -> None:
    structure = found.outcome.structure
    if job.value is None:
        view.draw(structure)
        return
    by_method: dict[str, list[str]] = {}
    for element, method in zip(job.value["element"], job.value["method"], strict=True):
        by_method.setdefault(f"Inspect by {method}", []).append(element)
    view.draw(structure, lambda: drawing.by_class(view.viewer.names, by_method, "not recommended"))


def _plan(view: View) -> None:
    found = view.project.current
    if found is None or not found.complete:
        view.draw(view.project.structure)
        notice("A plan needs results that are up to date.")
        return
    structure, due = found.outcome.structure, next_inspection(found.outcome)
    with card("Next inspection"):
        notice(curves.advice(structure, due), "error" if due.overdue else "meaning").classes("verdict")
    with card("What if"):
        what_if(view, found)


def panel(view: View) -> None:
    view.live(lambda: view.project.current, lambda: _plan(view))
