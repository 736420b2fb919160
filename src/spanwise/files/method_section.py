"""Inspection methods as a model file writes them."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from spanwise.dbn.methods import Confusion, Curve, Densities, Detection, Measurement, Method
from spanwise.dbn.nodes import ElementNetwork
from spanwise.dbn.source import markov_network
from spanwise.files.keys import KeyedError, Name, NotNegative, Positive, Probability, Section, parse, under
from spanwise.files.markov_section import probability_table
from spanwise.models.continuous import ContinuousModel, arguments_of
from spanwise.models.errors import InputError, listing, unknown
from spanwise.models.markov import MarkovModel
from spanwise.models.units import conversion

Model = ContinuousModel | ElementNetwork


class _Confusion(Section):
    confusion: Any
    results: list[Name] | None = None
    observes: Name | None = None


class _Detection(Section):
    detects: Name | Annotated[list[Name], Field(min_length=1)]
    pod: Any = 1.0
    false_alarm: Probability = 0.0
    threshold: float | None = None
    active: Any = None
    passive: Any = None
    depth: NotNegative | None = None
    unit: str | None = None


class _Pod(Section):
    pod: Probability


class _Curve(Section):
    curve: Literal["exponential", "lognormal", "log-logistic", "step"]
    scale: Positive
    shape: Positive = 1.0
    maximum: Probability = 1.0


class _Normal(Section):
    mean: float
    sd: Positive


class _Measurement(Section):
    measures: Name
    error_sd: NotNegative = 0.0
    error_cov: NotNegative = 0.0
    yearly_sd: NotNegative = 0.0
    gain: float = 1.0
    offset: float = 0.0
    detection_limit: float | None = None
    depth: NotNegative | None = None
    unit: str | None = None


def _confusion(section: _Confusion, model: Model) -> Method:
    if not isinstance(model, ElementNetwork):
        raise InputError("a confusion matrix needs a model with named states. Use 'detects' or 'measures'.")
    candidates = model.dynamic or model.nodes
    if section.observes is None and len(candidates) > 1:
        raise InputError(
            f"'observes' is missing. Name one of the nodes: {listing(node.name for node in model.nodes)}."
        )
    with under("observes"):
        node = model[section.observes or candidates[0].name]
    results = tuple(section.results or node.states)
    if len({result.casefold() for result in results}) < len(results):
        raise KeyedError(("results",), "a result is listed twice. Give each its own name.")
    with under("confusion"):
        return Confusion(
            observes=node.name,
            results=results,
            table=probability_table(section.confusion, (len(node.states), len(results))),
        )


def _events_and_sizes(model: Model) -> tuple[list[str], list[str]]:
    if isinstance(model, ContinuousModel):
        signals = [name for name in model.measurable if name.rpartition(".")[2] == "sensor"]
        return [*model.events, *signals], [
            *model.amounts,
            *(name for name in model.measurable if name not in signals),
        ]
    events = [name for name, quantity in model.quantities.items() if quantity.is_event]
    return events, [
        name for name, quantity in model.quantities.items() if name not in events and not quantity.yearly
    ]


def _depth(model: Model, observes: str, depth: float | None) -> dict[str, Any]:
    needs = (
        isinstance(model, ContinuousModel)
        and observes in model.measurable
        and "depth" in arguments_of(model.measurable[observes])
    )
    if depth is not None and not needs:
        raise KeyedError(("depth",), f"'{observes}' does not depend on depth. Remove it.")
    return {"observes": observes, "needs_depth": needs, "depth": depth}


def _any_of(section: _Detection, names: list[str], model: Model) -> Method:
    """Detection of several states of one node is a confusion matrix with two results."""
    quantities = [model.quantities[name] for name in names] if isinstance(model, ElementNetwork) else []
    if len({quantity.node for quantity in quantities}) != 1 or section.model_fields_set - {
        "detects",
        "pod",
        "false_alarm",
    }:
        raise KeyedError(
            ("detects",), "a list is for states of one node, with 'pod' and 'false_alarm'. Name one event."
        )
    present = np.max([quantity.values for quantity in quantities], axis=0) > 0
    yes = np.where(present, parse(_Pod, {"pod": section.pod}).pod, section.false_alarm)
    return Confusion(observes=quantities[0].node, results=("no", "yes"), table=np.c_[1 - yes, yes])


def _densities(section: _Detection, common: dict[str, Any]) -> Method:
    if extra := section.model_fields_set & {"pod", "false_alarm", "threshold"}:
        raise KeyedError(
            (min(extra),), "does not go with 'active' and 'passive'. Keep one way of reading the method."
        )
    moments = {}
    for key in ("active", "passive"):
        with under(key):
            normal = parse(_Normal, getattr(section, key) or {})
            moments[key] = normal.mean, normal.sd
    return Densities(**common, active=moments["active"], passive=moments["passive"])


def _detection(section: _Detection, model: Model) -> Method:
    events, sizes = _events_and_sizes(model)
    names = [section.detects] if isinstance(section.detects, str) else section.detects
    for name in names:
        if name not in events + sizes:
            raise KeyedError(("detects",), unknown("event or size", name, events + sizes))
    if len(names) > 1:
        return _any_of(section, names, model)
    has_curve = isinstance(section.pod, Mapping)
    if has_curve != (names[0] in sizes):
        remedy = (
            "is an event, so 'pod' is one number."
            if has_curve
            else 'is a size. Give pod = { curve = "exponential", scale = ... }.'
        )
        raise KeyedError(("pod",), f"'{names[0]}' {remedy}")
    common = _depth(model, names[0], section.depth)
    if section.active is not None or section.passive is not None:
        return _densities(section, common | {"unit": section.unit or "mV"})
    pod: float | Curve
    if has_curve:
        with under("pod"):
            curve = parse(_Curve, section.pod)
        pod = Curve(curve.curve, curve.scale, curve.shape, curve.maximum)
    else:
        pod = parse(_Pod, {"pod": section.pod}).pod
    if section.unit is None and (section.threshold or 0) > 0:
        raise KeyedError(
            ("threshold",),
            "half-cell thresholds are negative, such as -350 mV. Add the minus sign, or state 'unit'.",
        )
    unit = None if section.threshold is None else section.unit or "mV"
    return Detection(
        **common, pod=pod, false_alarm=section.false_alarm, threshold=section.threshold, unit=unit
    )


def _measurement(section: _Measurement, model: Model) -> Method:
    known: dict[str, str | None] = dict.fromkeys(_events_and_sizes(model)[1])
    if isinstance(model, ContinuousModel):
        known |= {
            parameter.name: parameter.unit for parameter in model.parameters if not parameter.redrawn
        } | dict(model.units)
    if section.measures not in known:
        raise KeyedError(("measures",), unknown("thing to measure", section.measures, known))
    if not (section.error_sd or section.error_cov or section.yearly_sd):
        raise InputError(
            "no measurement is exact. Add 'error_sd' (in the unit of the reading) or 'error_cov'."
        )
    if section.yearly_sd and section.error_cov:
        raise KeyedError(("error_cov",), "does not go with 'yearly_sd'. Use 'error_sd'.")
    if section.gain == 0:
        raise KeyedError(("gain",), "is 0, so the readings would say nothing. Correct it.")
    gain, offset, unit = section.gain, section.offset, known[section.measures]
    if section.model_fields_set & {"gain", "offset"}:
        unit = section.unit
    elif section.unit and unit is not None:
        with under("unit"):
            (gain, offset), unit = conversion(unit, section.unit), section.unit
    return Measurement(
        **_depth(model, section.measures, section.depth),
        **section.model_dump(include={"error_sd", "error_cov", "yearly_sd", "detection_limit"}),
        gain=gain,
        offset=offset,
        unit=section.unit or unit,
    )


def read_method(data: Any, model: Model | MarkovModel) -> Method:
    model = markov_network(model, model.classes) if isinstance(model, MarkovModel) else model
    keys = data if isinstance(data, Mapping) else {}
    if "confusion" in keys:
        return _confusion(parse(_Confusion, data), model)
    if "detects" in keys:
        return _detection(parse(_Detection, data), model)
    if "measures" in keys:
        return _measurement(parse(_Measurement, data), model)
    known = [*_Confusion.model_fields, *_Detection.model_fields, *_Measurement.model_fields]
    for key in keys:
        if key not in known:
            raise KeyedError((key,), unknown("key", key, dict.fromkeys(known)))
    raise InputError("a method needs 'confusion', 'detects' or 'measures'. Add one.")
