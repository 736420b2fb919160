"""What if: the outlook after either of two results, neither of which is recorded."""

from functools import partial
from typing import NamedTuple

from nicegui import ui

from spanwise.assessment.outcome import Outcome, reliability_index
from spanwise.assessment.summary import runs_of
from spanwise.models.errors import InputError, listing
from spanwise.planning.timing import next_inspection, watched_pf
from spanwise.report.charts import GREY, colour
from spanwise.web import curves, findings
from spanwise.web.panels.finding_fields import FindingFields
from spanwise.web.project import Assessment, Project
from spanwise.web.view import View
from spanwise.web.widgets import chart, hint, notice, row, unfinished
from spanwise.web.worker import Job

_PLACES_OFFERED = 200


class _Case(NamedTuple):
    """`outcome` is the reason why there is none, if the result cannot occur."""

    title: str
    outcome: Outcome | str


def _assessed(project: Project, found: Assessment, cases: dict[str, list[dict[str, str]]]) -> list[_Case]:
    assessed = []
    for title, rows in cases.items():
        try:
            outcome = project.valid_asset.assess(
                [*project.tables(), *rows], progress=project.worker.progress
            )._outcome
            _ = outcome.warnings, outcome.elements
            assessed.append(_Case(title, outcome))
        except InputError as error:
            assessed.append(_Case(title, str(error)))
    project.ensure_unchanged(found.files)
    return assessed


def _answer(view: View, found: Assessment, question: str, age: int, job: Job) -> None:
    if job.value is None:
        unfinished(job, view.project.folder)
        return
    structure, before = found.outcome.structure, watched_pf(found.outcome)
    lines = [("As things stand", before, GREY, "dash")]
    ui.label(f"{question} Without it, β is {reliability_index(before[age]):.2f} in that year.")
    for number, (title, outcome) in enumerate(job.value):
        if isinstance(outcome, str):
            notice(f"{title}: {view.project.folder.shortened(outcome)}", "error")
            continue
        pf = watched_pf(outcome)
        lines.append((title, pf, colour(number), "solid"))
        meaning, below = curves.meaning(outcome, age)
        advice = "" if below else curves.advice(structure, next_inspection(outcome))
        notice(f"{title}: {meaning} {advice}", "error" if below else "meaning").classes("verdict")
        for message in outcome.warnings:
            if message not in found.outcome.warnings:
                notice(view.project.folder.shortened(message))
    chart(curves.beta_figure(found.outcome, lines))


def _question(view: View, found: Assessment) -> None:
    project, structure, elements = view.project, found.outcome.structure, view.selection
    if not (methods := findings.methods_for(structure, elements)):
        hint(
            "No one method applies to all of the selection."
            if elements
            else "Select the elements to inspect."
        )
        return

    def ask() -> None:
        with view.reporting(problem):
            good, bad = fields.cells(0), fields.cells(1)
            age = max(
                findings.check(project, {"element": elements[0], **cells}).ages[-1] for cells in (good, bad)
            )
            if good == bad:
                raise InputError("Give two different results.")
            hit = [place.value] if place.value else elements
            rest = [name for name in elements if name not in hit]
            first, second = (
                {"no": "nothing", "yes": "damage"}.get(each["result"], f"'{each['result']}'")
                for each in (good, bad)
            )
            where = f" at {place.value or 'each'}" * (len(elements) > 1)
            cases = {
                f"If we find {first}": findings.rows_for(elements, good),
                f"If we find {second}{where}": findings.rows_for(hit, bad) + findings.rows_for(rest, good),
            }
            if earlier := view.memory.get("what if"):
                earlier[-1].cancelled = True
            question = (
                f"Inspecting {listing(runs_of(list(elements)), 5)} by {good['method']} in "
                f"{structure.when(age)}."
            )
            view.memory["what if"] = (
                found,
                question,
                age,
                project.worker.submit("What if", partial(_assessed, project, found, cases)),
            )

    due = min(next_inspection(found.outcome).age, structure.horizon)
    fields = FindingFields(view, structure, dict(methods), ["If we find", "Or if we find"], due)
    problem = notice("", "error")
    with row():
        places = {"": "every selected element"} | {
            name: f"{name} only" for name in elements[:_PLACES_OFFERED]
        }
        place = ui.select(places, label="The second result is found at", value="").classes("wide")
        place.visible = len(elements) > 1
        ui.button("Compare", on_click=ask)


def what_if(view: View, found: Assessment) -> None:
    def state() -> object:
        asked = view.memory.get("what if")
        return asked and (asked[-1], asked[-1].active)

    def answer() -> None:
        if (asked := view.memory.get("what if")) and asked[0] is found:
            _answer(view, *asked)

    view.live(lambda: view.selection, lambda: _question(view, found))
    view.live(state, answer)
