"""Results: the structure coloured by a quantity, the system's β, and an element's history."""

from datetime import date

from nicegui import ui

from spanwise.assessment.outcome import Outcome
from spanwise.assessment.summary import describe_quantity, headline_quantity, present_age, runs_of
from spanwise.models.arrays import Array
from spanwise.models.errors import listing
from spanwise.planning.timing import watched
from spanwise.web import curves, drawing
from spanwise.web.view import View
from spanwise.web.widgets import card, chart, hint, notice, row, subtitle, table, words

_WORST_LISTED = 5


def _quantities(outcome: Outcome) -> dict[str, dict[str, str]]:
    """By title, the zones that have the quantity and their name for it.

    Processes are kept apart only where an element has the quantity from two of them.
    """
    found: dict[str, dict[str, str]] = {}
    zones = outcome.structure.zones
    for name, quantities in outcome.elements.items():
        for quantity in quantities:
            overlaps = any(
                other != name
                and quantity in outcome.elements[other]
                and not zones[other].index.keys().isdisjoint(zones[name].index)
                for other in zones
            )
            title = words(describe_quantity(outcome, name, quantity)) + f" ({zones[name].process})" * overlaps
            found.setdefault(title, {})[name] = quantity
    return found


def _histories(outcome: Outcome, quantities: dict[str, str]) -> dict[str, Array]:
    return {
        element: history
        for zone, quantity in quantities.items()
        for element, history in zip(
            outcome.structure.zones[zone].elements, outcome.elements[zone][quantity].value.T, strict=True
        )
    }


def _colouring(view: View, outcome: Outcome) -> None:
    quantities, structure = _quantities(outcome), outcome.structure
    zone = next(iter(structure.system_zones or structure.zones.values())).name
    headline = headline_quantity(list(outcome.elements[zone]))
    usual = next(title for title, each in quantities.items() if each.get(zone) == headline)
    if view.age is None:
        view.age = present_age(outcome) or structure.horizon

    def histories() -> dict[str, Array]:
        return _histories(outcome.prior if prior.value else outcome, quantities[choice.value])

    def paint() -> None:
        view.memory.update(quantity=choice.value, prior=prior.value)
        title = choice.value + ", without the inspections" * bool(prior.value)
        title += " (OUT OF DATE)" * (view.project.current is None)
        view.draw(structure, lambda: drawing.by_value(view.viewer.names, histories(), title, structure.built))

    def worst() -> None:
        age, alike = min(view.age or 0, structure.horizon), dict[float, list[str]]()
        for element, history in histories().items():
            alike.setdefault(float(f"{history[age]:.3g}"), []).append(element)
        values = sorted(alike, reverse=True)[:_WORST_LISTED]
        rows = [(f"{value:.3g}", listing(runs_of(alike[value]), 4)) for value in values]
        listed = (
            table([f"Highest, {structure.when(age)}", "Elements"], rows)
            .classes("cursor-pointer")
            .props("wrap-cells")
        )
        listed.on(
            "rowClick", lambda event: view.select(alike[values[event.args[1]["id"]]]), [[], ["id"], None]
        )

    with row():
        remembered = view.memory.get("quantity")
        choice = ui.select(
            list(quantities), label="Colour by", value=remembered if remembered in quantities else usual
        ).classes("wide")
        prior = ui.checkbox("Without the inspections", value=view.memory.get("prior", False))
    view.watch(choice, lambda: (choice.value, prior.value, view.project.current is None), paint)
    view.live(lambda: view.selection[:1], lambda: _element(view, outcome))
    view.live(lambda: (choice.value, prior.value, view.age), worst)


def _element(view: View, outcome: Outcome) -> None:
    if not view.selection:
        hint("Click an element to see its history.")
        return
    element = view.selection[0]
    zones = [name for name, zone in outcome.structure.zones.items() if element in zone.index]
    for zone in zones:
        subtitle(f"History of {element}, zone {zone}")
        chart(curves.history_figure(outcome, zone, element))
    if not zones:
        hint(f"{element} is in no zone, so it does not deteriorate.")
    elif outcome.observations.records:
        hint("Dashed: without the inspections. Dotted: years in which this element was inspected.")


def _verdict(outcome: Outcome, age: int, criterion: str | None = None) -> None:
    sentence, below = curves.meaning(outcome, age, criterion)
    notice(sentence, "error" if below else "meaning").classes("verdict")


def _system(view: View) -> None:
    found = view.project.assessment
    if found is None:
        return
    outcome = found.outcome
    structure = outcome.structure
    for message in outcome.warnings if found.complete else outcome.input_warnings():
        notice(view.project.folder.shortened(message))
    if structure.built is not None and structure.built + structure.horizon < date.today().year:
        notice(
            f"The horizon, {structure.when(structure.horizon)}, has passed. Raise it to assess the present."
        )
    age = present_age(outcome) or structure.horizon
    if structure.system is None:
        if watched(structure):
            _verdict(outcome, age)
        hint("The model has no system, so there are element results only.")
        return
    with card("The structure as a whole"):
        if not found.complete:
            hint("Its failure probability is not computed yet. The element results are ready.")
            return
        for criterion in outcome.system:
            _verdict(outcome, age, criterion)
        chart(curves.system_figure(outcome))
        default = " The target is the default; set your own under Structure." * (
            structure.target_beta is None
        )
        sampled = " Shaded: sampling error (95 %)." * any(error.any() for _, error in outcome.system.values())
        prior = " Dashed: prior, without the inspections, whose years are dotted." * bool(
            outcome.observations.records
        )
        hint(f"Higher is safer.{prior}{sampled}{default}")


def panel(view: View) -> None:
    project = view.project

    def elements() -> None:
        if project.assessment is None:
            view.draw(project.structure)
        else:
            with card("Elements"):
                _colouring(view, project.assessment.outcome)

    def mark() -> None:
        stale = project.assessment is not None and project.current is None
        body.classes(add="stale" * stale, remove="stale" * (not stale))
        marker.text = "Out of date: the model or the inspections have changed since these results." * stale
        if project.assessment is None:
            marker.text = "There are no results yet."

    marker = notice("")
    with ui.element().classes("stack") as body:
        view.live(lambda: project.assessment, lambda: _system(view))
        view.live(lambda: project.assessment and project.assessment.result, elements)
    view.watch(marker, lambda: (project.assessment, project.current), mark)
