"""The plan: when and where to inspect next, and what that might show."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import pandas as pd
from nicegui import ui

from spanwise.assessment.summary import runs_of
from spanwise.models.errors import listing
from spanwise.planning.planner import Planner, Request
from spanwise.planning.summary import summary
from spanwise.planning.timing import next_inspection
from spanwise.report.charts import Figure
from spanwise.report.plan_figures import beta_figure
from spanwise.report.plan_page import plan_html
from spanwise.web import curves, drawing
from spanwise.web.fields import as_number
from spanwise.web.panels.what_if import what_if
from spanwise.web.project import Assessment
from spanwise.web.view import View
from spanwise.web.widgets import card, chart, hint, notice, row, table, unfinished
from spanwise.web.worker import Job

_RANKS_SHOWN = 5


class _Schedule(NamedTuple):
    summary: str
    warnings: list[str]
    figure: Figure
    page: str


def _follow(view: View, start: Callable[[], Job], show: Callable[[Job], None]) -> None:
    """Show a job's value once it has one. Until then, say why not."""

    def build() -> None:
        job = start()
        if job.value is not None:
            show(job)
        elif unfinished(job, view.project.folder):
            with row():
                ui.button("Start again", on_click=lambda: view.project.forget(job)).props("outline")

    view.live(lambda: (start(), start().active), build)


def _chosen(planner: Planner) -> tuple[Planner, pd.DataFrame]:
    """The campaign, or where there is none, the elements that matter most."""
    if planner.campaign.empty:
        return planner, planner.ranking.drop_duplicates("element").head(_RANKS_SHOWN)
    return planner, planner.campaign


def _recommended(view: View, job: Job) -> None:
    planner, chosen = job.value
    groups: dict[str, list[str]] = {}
    for method, rows in chosen.groupby("method", sort=False):
        named = set(rows["element"])
        groups[str(method)] = [name for name in view.viewer.names if name in named]
    lit = {f"inspect by {method}" if method else "matters most": names for method, names in groups.items()}
    view.draw(planner.structure, lambda: drawing.by_class(view.viewer.names, lit, "others") | {"lit": True})
    if planner.campaign.empty:
        notice(
            "No inspection is worth its price, fits the budget or would tell anything then. "
            "These elements rank highest."
        )

    def take(method: str) -> None:
        view.memory["method"] = method, ""
        view.select(groups[method])

    for method, names in groups.items():
        with row():
            ui.label(f"{method or 'No method'}: {listing(runs_of(names))}").classes("wide recommended")
            ui.button("Select", on_click=partial(take, method)).props("outline dense")
    with ui.expansion("In order of what they tell").props("dense"):
        hint("Information is the share of the uncertainty about failure that the result removes.")
        cells = zip(chosen["element"], chosen["method"], chosen["information"], strict=True)
        table(
            ["Element", "Method", "Information"],
            ((name, method, f"{100 * share:.2g} %") for name, method, share in cells),
        )


def _schedule(planner: Planner, model_text: str) -> _Schedule:
    figure = beta_figure(planner)
    figure["layout"]["height"] = 320
    return _Schedule(summary(planner), planner.warnings, figure, plan_html(planner, model_text))


def _show_schedule(view: View, job: Job) -> None:
    schedule: _Schedule = job.value
    for message in schedule.warnings:
        notice(view.project.folder.shortened(message))
    chart(schedule.figure)
    ui.label(schedule.summary).classes("verbatim")
    with row():
        ui.button(
            "plan.html", icon="download", on_click=lambda: ui.download.content(schedule.page, "plan.html")
        ).props("outline")


def _plan(view: View, found: Assessment) -> None:
    project, structure, due = view.project, found.outcome.structure, next_inspection(found.outcome)

    def where() -> Job:
        budget = view.memory.get("budget")
        return project.study(
            ("Ranking", found, budget),
            lambda: _chosen(Planner(found.outcome, Request(budget=budget), project.worker.progress)),
        )

    def set_budget() -> None:
        amount = as_number(text) if (text := (budget.value or "").strip()) else None
        budget.error = (
            "Give a number above 0."
            if isinstance(amount, str) or (amount is not None and amount <= 0)
            else None
        )
        if not budget.error:
            view.memory["budget"] = amount

    def schedule() -> None:
        if where().value is None:
            hint("This follows once the elements are ranked.")
            return
        planner: Planner = where().value[0]
        if view.memory.get("scheduled") is planner:
            work = partial(_schedule, planner, project.model_text)
            _follow(view, lambda: project.study(("Scheduling", planner), work), partial(_show_schedule, view))
        else:
            hint("The inspections that hold the target to the horizon, and with costs, the cheapest policy.")
            with row():
                ui.button("Work it out", on_click=lambda: view.memory.update(scheduled=planner)).props(
                    "outline"
                )

    for message in found.outcome.warnings:
        notice(project.folder.shortened(message))
    with card("Next inspection") as heading:
        with heading:
            label = "Budget" if structure.costs else "Number of inspections"
            budget = ui.input(label, value=str(view.memory.get("budget") or "")).without_auto_validation()
            budget.style("flex: 0 0 170px").on("change", set_budget)
        notice(
            curves.advice(structure, due), "error" if due.overdue or due.beta < due.target else "meaning"
        ).classes("verdict")
        _follow(view, where, partial(_recommended, view))
    with card("What if"):
        what_if(view, found)
    with card("Schedule and costs"):
        view.live(lambda: (where(), where().finished, view.memory.get("scheduled")), schedule)


def panel(view: View) -> None:
    def build() -> None:
        view.draw(view.project.structure)
        if (found := view.project.current) and found.complete:
            _plan(view, found)
        else:
            notice("A plan needs results that are up to date.")

    view.live(lambda: (view.project.current, view.project.structure), build)
