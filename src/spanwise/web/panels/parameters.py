"""Parameters and their distributions, as rows of a form."""

from contextlib import suppress
from functools import partial
from typing import Any

from nicegui import ui

from spanwise.assessment.description import distribution_text
from spanwise.files.keys import Keys
from spanwise.files.parameter_section import Written, in_model_unit, read_distribution
from spanwise.models.catalogue import MODELS, Family, Request, Supplied
from spanwise.models.continuous import ContinuousModel, Parameter
from spanwise.models.distributions import Distribution, constant
from spanwise.models.errors import InputError
from spanwise.models.families import QUANTILES
from spanwise.web import sketches
from spanwise.web.draft import Draft
from spanwise.web.fields import Form, as_value
from spanwise.web.widgets import hint, icon_button, row, subtitle, words

_FIXED = "fixed"
_LABELS = {
    "mean": "Mean",
    "sd": "Std. deviation",
    "cov": "Variation (cov)",
    "lower": "Lower",
    "upper": "Upper",
}
_NEEDS = {"uniform": ("lower", "upper"), "beta": ("lower", "upper"), "weibull-max": ("upper",)}


def zones_of(draft: Draft, process: str) -> list[str]:
    return [zone for zone in draft.table("zones") if draft.get(("zones", zone, "process")) == process]


def model_of(draft: Draft, process_name: str) -> tuple[ContinuousModel | None, Supplied]:
    """As far as can be told while the process is still incomplete, and what its preset supplies."""
    process, given = (
        draft.table("processes", process_name),
        list(draft.table("processes", process_name, "parameters")),
    )
    given += [
        key for zone in zones_of(draft, process_name) for key in draft.table("zones", zone, "parameters")
    ]
    name = process.get("model")
    model = MODELS.get(name) if isinstance(name, str) and name in MODELS.names() else None
    if not isinstance(model, Family):
        return model if isinstance(model, ContinuousModel) else None, {}
    options, supplied = {key: process[key] for key in model.options if key in process}, dict[str, Any]()
    for names in (given, ()):
        request = Request(dict.fromkeys(names, constant(1.0)), options, 1)
        with suppress(InputError):
            supplied = dict(model.supplied(request)) if model.supplied else {}
        with suppress(InputError):
            return model.build(request), supplied
    return None, supplied


def written(distribution: Distribution) -> Any:
    """As a model file would give it, in the model's unit."""
    scaled = {"mean": True, "sd": True, "cov": False, "lower": True, "upper": True}
    numbers = {
        key: float(f"{value * (distribution.factor if scales else 1):.6g}")
        for key, scales in scaled.items()
        if isinstance(value := getattr(distribution, key), int | float)
    }
    return numbers["mean"] if distribution.kind == "constant" else {"dist": distribution.kind, **numbers}


def _as_kind(old: Any, kind: str) -> Any:
    """Keep the mean and the spread, where the new kind has them."""
    table = old if isinstance(old, dict) else {"value": old}
    mean = table.get("mean", table.get("value"))
    unit = {key: table[key] for key in ("unit",) if key in table}
    if kind == _FIXED:
        return {"value": mean, **unit} if unit and mean is not None else mean
    if kind == "categorical":
        return {"dist": kind, **unit}
    spread = {key: table[key] for key in ("sd", "cov") if key in table and kind != "exponential"}
    bounds = {key: table[key] for key in _NEEDS.get(kind, ()) if key in table and kind != "uniform"}
    return {"dist": kind, **({} if mean is None else {"mean": mean}), **spread, **bounds, **unit}


def _sketch(draft: Draft, keys: Keys, unit: str | None, zone: str | None) -> str:
    """Shared parameters are held at their medians."""
    with suppress(InputError):
        own = read_distribution(draft.get(keys)).distribution
        if not own.references:
            return sketches.density(own, {})
        shared = {
            name: read_distribution(draft.get(("zones", zone or "", "shared", name)))
            for name in own.references
        }
        unit = draft.table(*keys).get("unit", unit)
        own = in_model_unit(Written(own), unit, shared)
        medians = {
            name: float(each.distribution.from_normal(0.0))
            for name, each in shared.items()
            if not each.distribution.references
        }
        if len(medians) == len(shared):
            own.check(medians)
            return sketches.density(own, medians)
    return ""


def _switch_spread(draft: Draft, keys: Keys) -> None:
    table = dict(draft.table(*keys))
    old, new = ("sd", "cov") if "sd" in table else ("cov", "sd")
    spread, mean = table.pop(old), table.get("mean")
    if isinstance(spread, int | float) and isinstance(mean, int | float) and mean:
        draft.set(
            keys, table | {new: float(f"{spread * abs(mean) ** (1 if new == 'sd' else -1):.6g}")}, redraw=True
        )


def _numbers(form: Form, keys: Keys, kind: str, unit: str | None) -> None:
    table = form.draft.table(*keys)
    if kind == _FIXED:
        form.field((*keys, "value") if table else keys, "Value", unit)
    elif kind == "categorical":
        form.field((*keys, "p"), "Probabilities, as { a = 0.9, b = 0.1 }", read=as_value).classes("wide")
        form.field((*keys, "values"), "Values, if any", read=as_value)
    else:
        spread = "sd" if "sd" in table else "cov"
        wanted = {"mean", *table, *_NEEDS.get(kind, ()), *[spread] * (kind != "exponential")}
        for key in (key for key in _LABELS if key in wanted):
            field = form.field((*keys, key), _LABELS[key], None if key == "cov" else unit)
            if key == spread and key in table and isinstance(table.get("mean"), int | float):
                with field.add_slot("append"):
                    icon_button(
                        "swap_horiz",
                        "Switch between cov and standard deviation",
                        partial(_switch_spread, form.draft, keys),
                    )


def parameter_row(
    form: Form,
    keys: Keys,
    parameter: Parameter,
    zone: str | None,
    supplied: tuple[Distribution, str] | None = None,
) -> None:
    """`zone` is the one whose shared parameters the sketch uses."""
    draft, value = form.draft, form.draft.get(keys)
    unit = str(draft.table(*keys).get("unit", parameter.unit) or "").replace("m2", "m²").replace("m3", "m³")
    kind = str(draft.table(*keys).get("dist", _FIXED))
    convertible = kind not in (_FIXED, "categorical") and parameter.unit not in (None, "", "%")
    with ui.element().classes("entry stack") as entry:
        entry.props["data-parameter"] = parameter.name
        with row():
            subtitle(words(parameter.name))
            hint(parameter.meaning + f" [{unit}]" * bool(unit and not convertible))
            if value is not None:
                form.remover(keys, f"Remove {parameter.name}")
        if value is None and (supplied or parameter.default is not None):
            distribution, origin = supplied or (constant(parameter.default or 0.0), "the default")
            with row():
                ui.label(f"{distribution_text(distribution)} ({origin})").classes("wide")
                ui.button(
                    "Change", on_click=lambda: draft.set(keys, written(distribution), redraw=True)
                ).props("flat dense")
                ui.html(sketches.density(distribution, {}), sanitize=False).classes("sketch")
            return
        with row():
            kinds = ui.select(
                list(dict.fromkeys([_FIXED, *QUANTILES, "categorical", kind])),
                label="Distribution",
                value=kind,
            )
            kinds.on_value_change(
                lambda: draft.set(keys, _as_kind(draft.get(keys), kinds.value), redraw=True)
            )
            _numbers(form, keys, kind, None if convertible or len(unit) > 4 else unit)
            if convertible:
                form.field((*keys, "unit"), "Unit", read=str).style("flex-basis: 70px").props[
                    "placeholder"
                ] = parameter.unit
            sketch = ui.html(sanitize=False).classes("sketch")
        if isinstance(value, dict):
            form.errors(*keys)
    form.view.watch(
        sketch,
        lambda: (draft.structure, draft.error),
        lambda: sketch.set_content(_sketch(draft, keys, parameter.unit, zone)),
    )
