"""Inspections: record, upload, edit and delete results."""

from contextlib import suppress
from datetime import date
from functools import partial

from nicegui import events, ui

from spanwise.assessment.observations import Observations
from spanwise.assessment.summary import count_of
from spanwise.files.inspection_edit import LayoutError
from spanwise.files.locations import INSPECTIONS_FILE
from spanwise.models.errors import InputError
from spanwise.web import drawing, findings
from spanwise.web.guard import LARGEST_UPLOAD
from spanwise.web.panels.finding_fields import REPAIR, FindingFields
from spanwise.web.view import View
from spanwise.web.widgets import card, dialog, hint, notice, row, table, words

_ROWS_PREVIEWED = 500
_ROWS_LISTED = 5000


def _record(view: View) -> None:
    structure, elements = view.project.structure, view.selection
    if structure is None or not elements:
        hint("Select the elements that were inspected.")
        return
    if outside := set(elements) - set(structure.elements):
        hint(f"{min(outside)} is in no zone, so there is nothing to record. Add it to one under Model.")
        return

    def record() -> None:
        with view.reporting(problem):
            rows = findings.rows_for(elements, fields.cells() | {"note": (note.value or "").strip()})
            if fields.results and now is not None and findings.check(view.project, rows[0]).ages[-1] > now:
                raise InputError("That year lies in the future. To try out a result, use What if under Plan.")
            findings.add(view.project, f"the result for {counted}", rows)
            for field in fields.results:  # or a double click would count the result twice
                field.value = None
            ui.notify(f"Recorded for {counted}.")

    counted = count_of(len(elements), "element")
    now = None if structure.built is None else date.today().year - structure.built
    methods = {**findings.methods_for(structure, elements), REPAIR: None}
    fields = FindingFields(view, structure, methods, ["Result"], now)
    problem = notice("", "error")
    with row():
        note = ui.input("Note").classes("wide")
        ui.button(f"Record for {counted}", on_click=record)


def _preview(view: View, name: str, content: bytes) -> None:
    project = view.project

    def add() -> None:
        with view.reporting(problem):
            findings.add(project, f"the upload of {name}", rows)
            button.disable()
            opened.close()

    with dialog(f"How {name} was read") as opened:
        problem, rows = notice("", "error"), []
        with view.reporting(problem), project.folder.trial(name, content) as path:
            found = project.valid_asset._read(path)
            rows = findings.imported_rows(project.valid_asset._structure, found, path)
            ui.label(f"{count_of(len(rows), 'row')}, giving {count_of(found.results, 'element result')}.")
            for note in found.notes:
                notice(note.replace(str(path), path.name))
            known = {record[1:] for record in (project.observations or Observations()).records}
            if again := sum(record[1:] in known for record in found.records):
                notice(f"Recorded already: {count_of(again, 'row')}. Added again, a result counts twice.")
            columns = [key for key in (rows[0] if rows else ()) if any(each[key] for each in rows)]
            table(
                [words(key).replace("Note", "From") for key in columns],
                ([each[key] for key in columns] for each in rows[:_ROWS_PREVIEWED]),
            )
            if len(rows) > _ROWS_PREVIEWED:
                hint(f"The first {_ROWS_PREVIEWED} rows are shown.")
        with row():
            button = ui.button(f"Add {count_of(len(rows), 'row')}", on_click=add)
            button.visible = bool(rows)
            ui.button("Cancel", on_click=opened.close).props("flat")


def _upload(view: View) -> None:
    async def received(event: events.UploadEventArguments) -> None:
        upload.reset()
        _preview(view, event.file.name, await event.file.read())

    limit = f"{LARGEST_UPLOAD >> 20} MB"
    hint(
        f"CSV, xlsx, xls or ods, up to {limit}, with the columns element, year (or age, or date), "
        f"method and result."
    )
    upload = ui.upload(
        label="Drop a file here, or choose one with +",
        auto_upload=True,
        max_file_size=LARGEST_UPLOAD,
        on_upload=received,
        on_rejected=lambda: ui.notify(f"The file is larger than {limit}. Split it.", type="negative"),
    ).props("color=blue-grey-1 text-color=black")


def _edit(view: View, snapshot: findings.Snapshot, line: int) -> None:
    def save() -> None:
        with view.reporting(problem):
            cells = {name: (field.value or "").strip() for name, field in fields.items()}
            findings.check(view.project, cells)
            snapshot.save(f"the edit of line {line}", snapshot.file.edited(changed={line: cells}))
            opened.close()

    with dialog(f"Line {line} of {snapshot.name}") as opened:
        with row():
            fields = {
                name: ui.input(words(name), value=snapshot.file.rows[line].get(name, ""))
                for name in snapshot.file.columns
            }
        problem = notice("", "error")
        with row():
            ui.button("Save the row", on_click=save)
            ui.button("Cancel", on_click=opened.close).props("flat")


def _read_only(view: View, reason: LayoutError) -> None:
    def convert() -> None:
        with view.reporting():
            ui.notify(f"The original is kept as {findings.convert(view.project)}.")

    notice(f"{reason} Convert it to plain rows to record, edit or delete here. The original is kept.")
    if found := view.project.observations:
        table(
            ["Element", "Age", "Method", "Result", "Depth"],
            (record[1:6] for record in found.records[:_ROWS_LISTED]),
        )
        with row():
            ui.button(f"Convert to {INSPECTIONS_FILE}", on_click=convert).props("outline")


def _recorded(view: View) -> None:
    try:
        snapshot = findings.Snapshot(view.project)
    except LayoutError as error:
        _read_only(view, error)
        return
    except InputError as error:
        notice(view.project.folder.shortened(error), "error")
        return
    file = snapshot.file
    if not (lines := list(reversed(file.rows))[:_ROWS_LISTED]):
        hint("Nothing is recorded yet.")
        return

    def ticked() -> list[int]:
        return [lines[each["id"]] for each in listed.selected]

    def delete() -> None:
        with view.reporting():
            snapshot.save(f"the deletion of {count_of(len(ticked()), 'row')}", file.edited(removed=ticked()))

    def show() -> None:
        edit.enabled, remove.enabled = len(ticked()) == 1, bool(ticked())
        with suppress(InputError):  # a row in error names no elements
            view.select(name for line in ticked() for name in view.named(file.rows[line].get("element", "")))

    cells = ([line, *(file.rows[line].get(name, "") for name in file.columns)] for line in lines)
    listed = table(["Line", *file.header], cells, selection="multiple", on_select=show)
    with row():
        edit = ui.button("Edit", icon="edit", on_click=lambda: _edit(view, snapshot, ticked()[0])).props(
            "outline"
        )
        remove = ui.button("Delete", icon="delete_outline", on_click=delete).props("outline")
        hint(
            f"The latest {_ROWS_LISTED:,} of {len(file.rows):,} rows."
            if len(file.rows) > _ROWS_LISTED
            else "The latest first. Tick a row to see its elements."
        )
    edit.enabled = remove.enabled = False


def _inspected(view: View) -> drawing.Json:
    structure, observations = view.project.structure, view.project.observations or Observations()
    classes: dict[str, list[str]] = {"inspected": [], "repaired": []}
    for name, zone in structure.zones.items() if structure else ():
        classes["inspected"] += [
            zone.elements[index] for index in set(observations.of(name)["element"].tolist())
        ]
        classes["repaired"] += [zone.elements[index] for index, _ in observations.repairs.get(name, ())]
    return drawing.by_class(
        view.viewer.names, {name: each for name, each in classes.items() if each}, "not inspected"
    )


def panel(view: View) -> None:
    project = view.project
    view.watch(
        ui.element().classes("unseen"),
        lambda: project.files,
        lambda: view.draw(project.structure, partial(_inspected, view)),
    )
    with card("Record a result"):
        view.live(lambda: (project.structure, view.selection), lambda: _record(view))
    with card("Recorded"):
        view.live(lambda: project.files, lambda: _recorded(view))
    with card("Upload a spreadsheet"):
        _upload(view)
