"""An asset's page: the structure on the left, one of six panels on the right."""

from difflib import unified_diff

from nicegui import ui

from spanwise.assessment.summary import runs_of
from spanwise.files.locations import MODEL_FILE
from spanwise.models.errors import InputError, listing
from spanwise.web.panels import export, inspections, model, plan, results, structure
from spanwise.web.project import Change, Project
from spanwise.web.view import View
from spanwise.web.widgets import dialog, hint, icon_button, notice, row

_PANELS = {
    "Structure": structure.panel,
    "Model": model.panel,
    "Inspections": inspections.panel,
    "Results": results.panel,
    "Plan": plan.panel,
    "Export": export.panel,
}
_UPDATE_SECONDS, _DISK_SECONDS = 0.1, 1.0


def _status(view: View) -> None:
    project = view.project

    def state() -> tuple[str, float] | None:
        jobs = project.worker.active
        return (jobs[0].stage, round(jobs[0].share, 2)) if jobs else None

    def show() -> None:
        stage.text, bar.value = state() or ("", 0)
        busy.visible = bool(stage.text)

    with row().classes("status") as busy:
        with ui.element():
            stage, bar = (
                ui.label(),
                ui.linear_progress(show_value=False, color="white").props(
                    "instant-feedback track-color=blue-grey-2"
                ),
            )
        ui.button("Cancel", on_click=project.worker.cancel, color=None).props("outline dense")
    view.watch(busy, state, show)

    def idle() -> str:
        if project.worker.active or project.problem:
            return ""
        return "Results are up to date" if project.current and project.current.complete else "Assess"

    def show_idle() -> None:
        if idle() == "Assess":
            ui.button("Assess", icon="play_arrow", on_click=project.assess, color=None).props("outline dense")
        elif idle():
            ui.label(idle())

    view.live(idle, show_idle).classes("status")


def _undo(view: View) -> None:
    def undo(change: Change) -> None:
        with view.reporting():
            view.project.undo(change)
            ui.notify(f"Undid {change.title}.")

    def build() -> None:
        button = ui.button("Undo", icon="undo", color=None).props("flat dense")
        button.enabled = bool(view.project.changes)
        for change in view.project.changes[-1:]:
            button.on_click(lambda _, change=change: undo(change)).props["title"] = f"Undo {change.title}"

    view.live(lambda: view.project.changes[-1:], build)


def _selection(view: View) -> None:
    def typed() -> None:
        try:
            view.select(view.named(field.value or ""))
            field.error = None
        except InputError as error:
            field.error = view.project.folder.shortened(error)

    def show() -> None:
        field.value, field.error = ", ".join(view.runs), None
        field.props["placeholder"] = f"Names or ranges, as in {listing(runs_of(list(view.viewer.names[:3])))}"
        field.props["suffix"] = f"{len(view.selection):,} selected"

    with row():
        field = ui.input("Selection")
        field.without_auto_validation().classes("wide").on("keydown.enter", typed).on("blur", typed)
        icon_button("close", "Clear the selection", lambda: view.select([]))
    hint(
        "Click or drag to select; Ctrl adds, Shift takes a range. On a girder, part@10..30 selects by metres."
    )
    view.watch(field, lambda: (view.selection, view.shown), show)


def _resolve_conflict(view: View) -> None:
    draft, project = view.draft, view.project
    on_disk = project.files.model if project.files else None
    lines = unified_diff(
        project.model_text.splitlines(), draft.text.splitlines(), "on disk", "yours", lineterm="", n=1
    )

    def overwrite() -> None:
        with view.reporting():
            draft.save(on_disk)
        opened.close()

    def give_way() -> None:
        draft.discard()
        opened.close()

    with dialog(f"{MODEL_FILE} was changed meanwhile") as opened:
        ui.label(
            "Another tab or program has saved it. Overwriting it makes these changes, which Undo takes back:"
        )
        ui.label("\n".join(lines)).classes("verbatim")
        with row():
            ui.button("Keep the file, drop my changes", on_click=give_way)
            ui.button("Overwrite the file", on_click=overwrite, color="negative").props("outline")
            ui.button("Cancel", on_click=opened.close).props("flat")


def _save_bar(view: View) -> None:
    """Its buttons stay in place while it changes, so that a click straight from a field is not lost."""
    draft = view.draft

    def save() -> None:
        with view.reporting():
            view.project.refresh()
            if draft.outdated:
                _resolve_conflict(view)
            else:
                draft.save(draft.based_on)

    def show() -> None:
        bar.visible = draft.changed
        text.text = "The model has unsaved changes, which the results do not include."
        if draft.outdated:
            text.text += f" {MODEL_FILE} was changed meanwhile."
        problem.text = str(draft.error or "")
        ui.run_javascript(f"window.onbeforeunload = {'() => true' if draft.changed else 'null'}")

    with ui.element().classes("save-bar stack") as bar:
        problem = notice("", "error")
        with row():
            text = ui.label().classes("wide")
            ui.button("Discard", on_click=draft.discard).props("flat")
            ui.button("Save", on_click=save)
    view.watch(bar, lambda: (draft.changed, draft.outdated, draft.error), show)


def asset_page(project: Project, has_home: bool) -> None:
    project.refresh()
    header = ui.element("header").classes("top")
    with ui.element("main").classes("asset"):
        with ui.element().classes("picture stack"):
            view = View(project)
            _selection(view)
        work = ui.element().classes("work")
    with header:
        (ui.link("Spanwise", "/") if has_home else ui.label("Spanwise")).classes("brand")
        name = ui.label().classes("asset-name")
        with ui.tabs().props("dense no-caps") as tabs:
            for title in _PANELS:
                ui.tab(title)
        tabs.value = next(iter(_PANELS))
        ui.space()
        _status(view)
        _undo(view)

    def show_name() -> None:
        name.text = project.structure.name if project.structure else project.folder.path.name

    view.watch(name, lambda: project.structure, show_name)

    def show_panel() -> None:
        with ui.element().classes("panel stack"):
            view.live(lambda: project.problem, lambda: project.problem and notice(project.problem, "error"))
            _PANELS[str(tabs.value)](view)

    with work:
        view.live(lambda: tabs.value, show_panel)
        _save_bar(view)
    ui.timer(_UPDATE_SECONDS, view.update)
    ui.timer(_DISK_SECONDS, project.refresh)
