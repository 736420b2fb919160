"""The model: zones of elements, and the processes that they deteriorate by."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from nicegui import ui

from spanwise.assessment.asset import Zone
from spanwise.assessment.description import method_text
from spanwise.assessment.summary import count_of, runs_of
from spanwise.files.method_section import read_method
from spanwise.files.selectors import parts_of
from spanwise.models.catalogue import MODELS
from spanwise.models.continuous import ContinuousModel, Parameter
from spanwise.models.errors import InputError
from spanwise.models.physics.fib_presets import CHOICES
from spanwise.web import starters
from spanwise.web.fields import Form
from spanwise.web.panels.parameters import model_of, parameter_row, written, zones_of
from spanwise.web.view import View
from spanwise.web.widgets import card, hint, notice, row, subtitle, words

_MARKOV_KEYS = ("states", "transition", "initial", "failure", "loss")
_METHOD_KEYS = {"detects": ("pod", "false_alarm"), "measures": ("error_sd", "error_cov")}


def _selectors(view: View, names: Iterable[str]) -> list[str]:
    """Whole parts by their names, the rest as ranges."""
    left, whole = set(names), []
    girder = view.draft.table("system", "parts")
    for part, members in parts_of(view.viewer.names).items():
        if part in girder and left.issuperset(members):
            whole.append(part)
            left.difference_update(members)
    return [*whole, *runs_of([name for name in view.viewer.names if name in left])]


def _assign(view: View, name: str) -> None:
    """An element has each process once, so it leaves the zones that had it for the same one."""
    draft, chosen = view.draft, set(view.selection)
    known = draft.structure.zones if draft.structure else {}
    for other in [
        other for other, zone in draft.table("zones").items() if "elements" in zone and other in known
    ]:
        members = set(known[other].elements)
        if (
            other != name
            and known[other].process == draft.get(("zones", name, "process"))
            and members & chosen
        ):
            if rest := _selectors(view, members - chosen):
                draft.set(("zones", other, "elements"), rest)
            else:
                draft.set(("zones", other), None)
    own = known[name].elements if name in known else ()
    draft.set(("zones", name, "elements"), _selectors(view, chosen.union(own)), redraw=True)


def _new_zone(view: View) -> None:
    draft = view.draft

    def add() -> None:
        text = (name.value or "").strip()
        if not text or text in draft.table("zones"):
            name.error = "This name is taken." if text else "Give it a name."
            return
        # The process may need shared parameters; those of the zone that the elements come from are the best
        # start.
        known = draft.structure.zones.values() if draft.structure else ()
        alike = [zone for zone in known if zone.process == process.value]
        nearest = max(alike, key=lambda zone: len(zone.index.keys() & view.selection), default=None)
        inherited = draft.table("zones", nearest.name) if nearest else {}
        kept = {key: value for key, value in inherited.items() if key not in ("elements", "grid")}
        draft.set(("zones", text), {"process": process.value} | kept, redraw=True)
        if view.selection:
            _assign(view, text)

    with row().classes("adder"):
        name = ui.input("Name of a new zone").on("keydown.enter", add)
        options = list(draft.table("processes"))
        process = ui.select(options, label="Its process", value=next(iter(options), None))
        ui.button("Make a zone of the selection", on_click=add).props("outline")


def _menu(title: str, names: Iterable[str], choose: Callable[[str], None]) -> None:
    if options := list(names):
        with ui.dropdown_button(title, auto_close=True).props("flat dense no-caps"):
            for name in options:
                ui.item(name, on_click=partial(choose, name))


def _folded(view: View, title: str, *keys: str, is_open: bool = False) -> ui.expansion:
    """It stays as it was left when the form is redrawn."""
    key = "open " + ".".join(keys)
    return ui.expansion(
        title,
        value=view.memory.get(key, is_open),
        on_value_change=lambda event: view.memory.update({key: event.value}),
    ).props("dense")


def _zone_details(form: Form, name: str) -> None:
    draft, keys = form.draft, ("zones", name)
    process = str(draft.get((*keys, "process")))
    (model, supplied), general = model_of(draft, process), draft.table("processes", process, "parameters")
    known = {parameter.name: parameter for parameter in model.parameters} if model else {}

    def override(key: str) -> None:
        usual = written(supplied[key][0]) if key in supplied else known[key].default
        draft.set((*keys, "parameters", key), general.get(key, usual or {"dist": "lognormal"}), redraw=True)

    def unit_of(shared: str) -> str | None:
        """That of the parameter whose mean it is."""
        for key, value in (general | draft.table(*keys, "parameters")).items():
            table = value if isinstance(value, dict) else {"mean": value}
            if key in known and table.get("mean", table.get("value")) == shared:
                return str(table.get("unit", known[key].unit) or "")
        return None

    for key in draft.table(*keys, "shared"):
        parameter_row(
            form, (*keys, "shared", key), Parameter(key, unit_of(key), "one value for the whole zone"), name
        )
    for key in draft.table(*keys, "parameters"):
        parameter_row(form, (*keys, "parameters", key), known.get(key, Parameter(key, None)), name)
    with row():
        for key in draft.table(*keys, "correlation"):
            form.field((*keys, "correlation", key), f"Correlation of {key}").classes("wide")
        on_girder = draft.get(("system", "kind")) == "girder"
        if on_girder:
            form.field((*keys, "correlation_length"), "Correlation length", "m")
        form.any_keys(
            keys,
            skipped=(
                "process",
                "elements",
                "grid",
                "shared",
                "parameters",
                "correlation",
                "correlation_length",
            ),
        )
    with row():
        _menu(
            "Add a correlation between its elements",
            known,
            lambda key: draft.set((*keys, "correlation", key), 0.5, redraw=True),
        )
        _menu("Override a parameter here", known, override)
    hint("A shared parameter takes effect when its name stands in place of a number in a process.")
    form.adder((*keys, "shared"), "shared parameter", lambda _: {"dist": "lognormal"})


def _zone(form: Form, name: str) -> None:
    view, draft, keys = form.view, form.draft, ("zones", name)

    def valid() -> Zone | None:
        return draft.structure.zones.get(name) if draft.structure else None

    def show_size() -> None:
        zone = valid()
        alone = zone and not zone.shared and len(zone.elements) > 1
        size.text = (
            count_of(len(zone.elements), "element") + ", independent of each other" * bool(alone)
            if zone
            else ""
        )

    with ui.element().classes("entry stack") as entry:
        entry.props["data-zone"] = name
        with row():
            subtitle(name)
            size = hint("")
            ui.button(
                "Select", on_click=lambda: view.select(zone.elements if (zone := valid()) else ())
            ).props("flat dense")
            if not draft.table(*keys, "grid"):
                take = ui.button("Add the selection", on_click=lambda: _assign(view, name)).props(
                    "flat dense"
                )
                view.watch(take, lambda: bool(view.selection), lambda: take.set_enabled(bool(view.selection)))
            form.remover(keys, f"Remove the zone {name}")
        with row():
            form.choice((*keys, "process"), "Process", draft.table("processes"))
            if draft.table(*keys, "grid"):
                form.any_keys((*keys, "grid"), ("rows", "columns"))
            else:
                form.list_field((*keys, "elements"), "Elements")
        form.errors(*keys)
        with _folded(view, "Shared and overridden parameters", *keys):
            _zone_details(form, name)
    view.watch(size, valid, show_size)


def _preset(form: Form, name: str) -> None:
    draft, keys = form.draft, ("processes", name, "preset")
    choices, preset = CHOICES[str(draft.get(("processes", name, "model")))], draft.table(*keys)

    def choose(key: str, value: Any) -> None:
        chosen = draft.table(*keys) | {key: value}
        ratios = choices["cement"].get(chosen.get("cement"), ())
        if ratios and chosen.get("water_binder") not in ratios:
            chosen.pop("water_binder", None)
        if chosen.get("exposure") != "XC4":
            chosen.pop("orientation", None)
        draft.set(keys, chosen, redraw=True)

    with row():
        hint("A parameter that is given below takes the preset's place.").classes("wide")
        if preset:
            form.remover(keys, "Remove the preset")
    with row():
        for key in ("exposure", "cement", "site", *["orientation"] * (preset.get("exposure") == "XC4")):
            form.choice((*keys, key), key.capitalize(), choices[key], partial(choose, key)).style(
                "min-width: 30%"
            )
        form.choice(
            (*keys, "water_binder"),
            "Water/binder ratio",
            choices["cement"].get(str(preset.get("cement")), ()),
        )
        for key, label in (("cover", "Mean cover"), ("cover_sd", "Its std. deviation")):
            form.field((*keys, key), label, "mm").on(
                "change", lambda: draft.set(keys, draft.get(keys), redraw=True)
            )
    form.errors(*keys)


def _fitting_methods(model: ContinuousModel | None, states: Any) -> dict[str, Any]:
    if isinstance(states, list) and states:
        return starters.methods_for_states(states)
    fitting = {}
    for title, method in starters.METHODS.items():
        with suppress(InputError):
            if model and read_method(method, model):
                fitting[title] = method
    return fitting or starters.METHODS


def _methods(form: Form, name: str, model: ContinuousModel | None) -> None:
    draft, keys = form.draft, ("processes", name, "methods")

    def explain(label: ui.label, key: str) -> None:
        zones = draft.structure.zones.values() if draft.structure else ()
        label.text = next(
            (
                method_text(zone.methods[key])
                for zone in zones
                if zone.process == name and key in zone.methods
            ),
            "",
        )

    for key in draft.table(*keys):
        with ui.element().classes("entry stack"):
            with row():
                subtitle(key)
                meaning = hint("")
                form.view.watch(meaning, lambda: draft.structure, partial(explain, meaning, key))
                form.remover((*keys, key), f"Remove the method {key}")
            with row():
                given = draft.table(*keys, key)
                form.any_keys(
                    (*keys, key),
                    [each for kind, more in _METHOD_KEYS.items() if kind in given for each in more],
                )
            form.errors(*keys, key)
    fitting = _fitting_methods(model, draft.get(("processes", name, "states")))
    form.adder(keys, "method", fitting.__getitem__, fitting)


def _process(form: Form, name: str) -> None:
    draft, keys = form.draft, ("processes", name)
    process = draft.table(*keys)
    kind, (model, supplied) = str(process.get("model")), model_of(draft, name)
    zones = zones_of(draft, name)
    with card(f"Process {name}") as heading:
        with heading:
            hint(kind)
            form.remover(keys, f"Remove the process {name}")
        form.errors(*keys)
        if kind in CHOICES:
            with _folded(
                form.view, "Preset, from the tables of BASt B 149", *keys, is_open="preset" in process
            ):
                _preset(form, name)
        options = (
            getattr(MODELS.get(kind), "options", ())
            if kind in MODELS.names()
            else _MARKOV_KEYS * (kind == "markov")
        )
        parameters = {each.name: each for each in model.parameters} if model else {}
        parameters |= {
            key: Parameter(key, None) for key in draft.table(*keys, "parameters") if key not in parameters
        }
        if parameters:
            hint(
                "The sketches mark the 5 % and 95 % values. "
                "A name in place of a number is a zone's shared parameter."
            )
        for key, parameter in parameters.items():
            own = (*keys, "parameters", key)
            if (
                zones
                and draft.get(own) is None
                and all(key in draft.table("zones", zone, "parameters") for zone in zones)
            ):
                ui.label(f"{words(key)} is given in each zone.").classes("entry")
            else:
                parameter_row(form, own, parameter, next(iter(zones), None), supplied.get(key))
        if model and model.optional:
            with row():
                _menu(
                    "Add a parameter",
                    (key for key in model.optional if key not in parameters),
                    lambda key: draft.set((*keys, "parameters", key), {"dist": "lognormal"}, redraw=True),
                )
        elif kind == "expression":
            form.adder((*keys, "parameters"), "parameter", lambda _: {"dist": "lognormal"})
        with row():
            form.any_keys(keys, options, ("model", "parameters", "methods", "preset"))
        subtitle("Inspection methods")
        _methods(form, name, model)


def _forms(view: View) -> None:
    if not view.draft.data:
        return
    form = Form(view)
    with card("Zones"):
        hint(
            "A zone gives its elements one process. "
            "Inspecting one of them informs the others through what they share."
        )
        for name in view.draft.table("zones"):
            _zone(form, name)
        _new_zone(view)
    for name in view.draft.table("processes"):
        _process(form, name)
    with card("Another process"):
        blank = {name: {"model": name} for name in ("markov", *MODELS.names())}
        kinds = starters.PROCESSES | blank
        form.adder(("processes",), "process", kinds.__getitem__, kinds)
    form.show_errors()


def panel(view: View) -> None:
    draft = view.draft
    view.watch(ui.element().classes("unseen"), lambda: draft.structure, lambda: view.draw(draft.structure))
    view.live(lambda: draft.layout, lambda: _forms(view))
    view.live(
        lambda: draft.structure,
        lambda: [notice(note) for note in (draft.structure.notes if draft.structure else ())],
    )
