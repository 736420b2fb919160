"""The structure: its dates and target, and the girder or the blocks that carry it."""

import numpy as np
from nicegui import ui

from spanwise.assessment.description import describe
from spanwise.assessment.observations import Observations
from spanwise.assessment.summary import count_of
from spanwise.files.locations import MODEL_FILE
from spanwise.web import sketches
from spanwise.web.fields import Form, as_numbers, as_points, as_value, points_text
from spanwise.web.view import View
from spanwise.web.widgets import card, dialog, hint, notice, row, subtitle

_SYSTEM = ("system",)
_GIRDER_KEYS = (
    "kind",
    "spans",
    "section_length",
    "dead_load",
    "centroid",
    "compression_height",
    "traffic",
    "parts",
    "tendons",
)
_COSTS = {
    "failure": "Failure",
    "repair": "Repairing one element",
    "campaign": "Each year with any work",
    "discount_factor": "Discount factor per year",
}
_TRAFFIC = {
    "mean": ("Mean", "MN/m"),
    "cov": ("Variation (cov)", None),
    "calibrate_beta": ("or β undamaged", None),
    "growth": ("Growth per year", None),
}


def _edit_text(view: View) -> None:
    def apply() -> None:
        view.draft.set_text(text.value or "")
        view.draft.based_on = based_on  # the file may have changed while the dialog was open
        opened.close()

    with view.reporting():
        written, based_on = view.draft.text, view.draft.based_on
        with dialog(MODEL_FILE) as opened:
            opened.props("persistent")
            text = ui.textarea("Text", value=written).props("rows=26 spellcheck=false").classes("code")
            with row():
                ui.button("Apply", on_click=apply)
                ui.button("Cancel", on_click=opened.close).props("flat")


def _selected(view: View) -> None:
    if not view.selection or view.shown is None:
        return
    chosen, lines = set(view.selection), []
    if (girder := view.shown.girder) and (
        places := [k for k, name in enumerate(girder.elements) if name in chosen]
    ):
        sections, x = np.array(places) % girder.beam.sections, girder.beam.boundaries
        lines.append(f"Between {x[sections.min()]:g} m and {x[sections.max() + 1]:g} m along the girder.")
    for zone in view.shown.zones.values():
        if own := chosen & zone.index.keys():
            lines.append(
                f"{count_of(len(own), 'element')} in zone {zone.name}, with the process {zone.process}."
            )
    notice(" ".join(lines), "meaning")


def _parts(form: Form) -> None:
    with card("Cross-section"):
        form.view.live(lambda: form.draft.structure, lambda: sketches.cross_section(form.draft.structure))
        hint("Each part is cut into one element per section. Heights are above the soffit.")
        with row():
            form.field((*_SYSTEM, "centroid"), "Centroid", "m")
            form.field(
                (*_SYSTEM, "compression_height", "sagging"), "Height of compression, sagging", "m"
            ).classes("wide")
            form.field(
                (*_SYSTEM, "compression_height", "hogging"), "Height of compression, hogging", "m"
            ).classes("wide")
        form.errors(*_SYSTEM, "compression_height")
        for name in form.draft.table(*_SYSTEM, "parts"):
            keys = (*_SYSTEM, "parts", name)
            with ui.element().classes("entry stack"):
                subtitle(name)
                with row():
                    form.field((*keys, "rebar", "area"), "Steel area", "m²")
                    form.field((*keys, "rebar", "height"), "Steel height", "m")
                    form.field((*keys, "rebar", "yield"), "Yield strength", "MPa")
                    form.remover(keys, f"Remove the part {name}")
                    form.long_field(
                        (*keys, "outline"),
                        "Outline, for drawing only: corners as (across, height) in m",
                        lambda text: as_points(text.replace("\n", " "))[0],
                        lambda corners: points_text([corners]),
                    )
                form.errors(*keys)
        form.adder((*_SYSTEM, "parts"), "part", lambda _: {})


def _tendons(form: Form) -> None:
    with card("Tendons"):
        for name in form.draft.table(*_SYSTEM, "tendons"):
            keys = (*_SYSTEM, "tendons", name)
            with ui.element().classes("entry stack"):
                subtitle(name)
                with row():
                    form.field((*keys, "area"), "Area", "m²")
                    form.field((*keys, "yield"), "Yield strength", "MPa")
                    form.field((*keys, "force"), "Force", "MN")
                    form.choice((*keys, "part"), "Corrodes with", form.draft.table(*_SYSTEM, "parts")).props(
                        "clearable"
                    )
                    form.remover(keys, f"Remove the tendon {name}")
                    form.long_field(
                        (*keys, "parabolas"),
                        "Parabolas: a line of three (x, height) each, in m",
                        as_points,
                        points_text,
                    )
                    form.long_field(
                        (*keys, "lines"),
                        "Straight pieces: a line of two (x, height) each, in m",
                        as_points,
                        points_text,
                    )
                form.errors(*keys)
        form.adder((*_SYSTEM, "tendons"), "tendon", lambda _: {})


def _girder(form: Form) -> None:
    with card("Girder"):
        with row():
            form.list_field((*_SYSTEM, "spans"), "Spans", "m", as_numbers)
            form.field((*_SYSTEM, "section_length"), "Section length", "m")
            form.field((*_SYSTEM, "dead_load"), "Dead load", "MN/m")
            form.any_keys(_SYSTEM, skipped=_GIRDER_KEYS)
        form.errors(*_SYSTEM)
        subtitle("Yearly peak traffic")
        hint(
            "Give its mean, or the β against collapse that the undamaged girder is taken to have. "
            "A growth of 0.01 is 1 %."
        )
        with row():
            for key, (label, unit) in _TRAFFIC.items():
                form.field((*_SYSTEM, "traffic", key), label, unit)
            form.any_keys((*_SYSTEM, "traffic"), skipped=_TRAFFIC)
        form.errors(*_SYSTEM, "traffic")
    _parts(form)
    _tendons(form)


def _blocks(form: Form) -> None:
    def begin() -> None:
        members = list(form.draft.table("zones"))
        form.draft.set(_SYSTEM, {"kind": "blocks", "series": members}, redraw=True)

    with card("System") as heading:
        if not form.draft.table(*_SYSTEM):
            hint("The model has no system, so it gives element results only.")
            with row():
                ui.button("Add a block system", on_click=begin).props("outline")
            return
        with heading:
            form.remover(_SYSTEM, "Remove the system")
        hint(
            "Fill in one of: series (all must hold), parallel (one must hold), or at least ... of. "
            'Lists hold names and further blocks: ["A", { parallel = ["B", "C"] }].'
        )
        with row():
            for key in ("series", "parallel", "of"):
                if key == "of":
                    form.field((*_SYSTEM, "at_least"), "At least")
                form.long_field((*_SYSTEM, key), key.capitalize()).classes(
                    "wide", remove="whole" * (key == "of")
                )
            form.field((*_SYSTEM, "event"), "Failure event", read=str).props("placeholder=failed")
        form.errors(*_SYSTEM)


def _costs(form: Form) -> None:
    processes = form.draft.table("processes")
    methods = [name for process in processes for name in form.draft.table("processes", process, "methods")]
    with card("Costs"):
        hint("Optional, in any one currency. With them the plan tells which inspections pay.")
        with row():
            for key, label in _COSTS.items():
                form.field(("costs", key), label, read=as_value).classes("wide")
            for name in dict.fromkeys([*methods, *form.draft.table("costs", "inspection")]):
                form.field(("costs", "inspection", name), f"Inspecting one element by {name}").classes("wide")
            form.any_keys(("costs",), skipped=(*_COSTS, "inspection"))
        form.errors("costs")


def _forms(view: View) -> None:
    form = Form(view)
    with card("Asset") as heading:
        with heading:
            ui.button("Edit as text", on_click=lambda: _edit_text(view)).props("flat dense")
        if not form.draft.data:  # forms would write over whatever could not be read
            return
        with row():
            form.field(("name",), "Name", read=str).classes("wide")
            form.field(("built",), "Year built")
            form.field(("horizon",), "Horizon", "years")
            form.field(("target_beta",), "Target β")
    (_girder if form.draft.get((*_SYSTEM, "kind")) == "girder" else _blocks)(form)
    _costs(form)
    form.show_errors()


def panel(view: View) -> None:
    draft = view.draft

    def in_words() -> None:
        if draft.structure:
            with ui.expansion("The model in plain words").classes("card").props("dense"):
                ui.label(describe(draft.structure, view.project.observations or Observations())).classes(
                    "verbatim"
                )

    view.watch(ui.element().classes("unseen"), lambda: draft.structure, lambda: view.draw(draft.structure))
    view.live(lambda: view.selection, lambda: _selected(view))
    view.live(lambda: draft.layout, lambda: _forms(view))
    view.live(lambda: draft.structure, in_words)
