"""A process as a model file writes it: a model, its parameters and its inspection methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field

from spanwise.dbn.nodes import ElementNetwork
from spanwise.files.keys import KeyedError, Keys, Name, Section, parse, under
from spanwise.files.markov_section import MarkovSection, read_markov
from spanwise.files.parameter_section import Written, read_distribution
from spanwise.models.catalogue import MODELS, Family, Request
from spanwise.models.continuous import ContinuousModel
from spanwise.models.errors import InputError, unknown
from spanwise.models.markov import MarkovModel

Correlation = tuple[str, str, float]


class _Process(Section):
    model: Any
    parameters: dict[str, Any] = Field(default_factory=dict)
    correlations: list[Annotated[list[Any], Field(min_length=3, max_length=3)]] = Field(default_factory=list)
    methods: dict[Name, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class Entry:
    """Something written in a file, with the keys that lead to it."""

    value: Any
    keys: Keys


@dataclass(frozen=True)
class Process:
    """A process as one zone uses it. Parameters are `Written`; methods are not read yet."""

    model_name: str
    model: ContinuousModel | MarkovModel | ElementNetwork
    parameters: Mapping[str, Entry] = field(default_factory=dict)
    correlations: tuple[Entry, ...] = ()
    methods: Mapping[str, Entry] = field(default_factory=dict)


def read_parameters(table: Mapping[str, Any], keys: Keys) -> dict[str, Entry]:
    entries = {}
    for name, data in table.items():
        with under(*keys, name, whole=True):
            entries[name] = Entry(read_distribution(data), (*keys, name))
    return entries


def _correlation(entry: list[Any]) -> Correlation:
    first, second, value = entry
    if (
        not (isinstance(first, str) and isinstance(second, str) and type(value) in (int, float))
        or first == second
    ):
        raise InputError('write a correlation as ["one_parameter", "another", 0.5].')
    if not -1 <= value <= 1:
        raise InputError(f"a correlation of {value} is impossible. Give one between -1 and 1.")
    return first, second, float(value)


def _lookup(model: Any) -> tuple[str, Any]:
    if not isinstance(model, str):
        name, found = "custom", model
    elif model == "markov":
        return model, None
    elif model not in MODELS.names():
        raise InputError(unknown("model", model, ["markov", *MODELS.names()]))
    else:
        name, found = model, MODELS.get(model)
    if not isinstance(found, ContinuousModel | ElementNetwork | Family):
        raise InputError(
            f"{model!r} is no model. Give a model's name, a ContinuousModel or an ElementNetwork."
        )
    return name, found


def read_process(
    name: str, processes: Mapping[str, Any], overrides: Mapping[str, Entry], horizon: int
) -> Process:
    """`overrides` are parameters that take precedence over the process's own."""
    keys, data = ("processes", name), processes[name]
    with under(*keys, whole=True):
        if not isinstance(data, Mapping) or "model" not in data:
            parse(
                _Process,
                {key: value for key, value in data.items() if key not in MarkovSection.model_fields}
                if isinstance(data, Mapping)
                else data,
            )
        with under("model"):
            model_name, model = _lookup(data["model"])
        own_keys = (
            list(MarkovSection.model_fields)
            if model is None
            else list(model.options)
            if isinstance(model, Family)
            else []
        )
        common = (
            list(_Process.model_fields)
            if isinstance(model, ContinuousModel | Family)
            else ["model", "methods"]
        )
        for key in data:
            if key not in common + own_keys:
                raise KeyedError((key,), unknown("key", key, common + own_keys))
        options = {key: value for key, value in data.items() if key in own_keys}
        section = parse(_Process, {key: value for key, value in data.items() if key not in own_keys})
        parameters = read_parameters(section.parameters, (*keys, "parameters")) | dict(overrides)
        if model is None:
            model = read_markov(options, horizon)
        elif isinstance(model, Family):
            request = Request(tuple(parameters), options, horizon)
            supplied = model.supplied(request) if model.supplied else {}
            parameters = {key: Entry(Written(value), keys) for key, value in supplied.items()} | parameters
            model = model.build(Request(tuple(parameters), options, horizon))
        correlations = []
        for number, entry in enumerate(section.correlations):
            with under("correlations", number):
                correlations.append(Entry(_correlation(entry), (*keys, "correlations", number)))
    methods = {key: Entry(value, (*keys, "methods", key)) for key, value in section.methods.items()}
    return Process(model_name, model, parameters, tuple(correlations), methods)
