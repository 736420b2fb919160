"""A process as a model file writes it: a model, its parameters and its inspection methods."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field

from spanwise.dbn.companion import Companion
from spanwise.dbn.nodes import ElementNetwork
from spanwise.files.keys import KeyedError, Keys, Name, Section, parse, under
from spanwise.files.markov_section import MarkovSection, read_markov
from spanwise.files.parameter_section import Written, read_distribution
from spanwise.models.catalogue import MODELS, Family, Request
from spanwise.models.continuous import ContinuousModel
from spanwise.models.errors import InputError, listing, unknown
from spanwise.models.markov import MarkovModel

SPECIAL_MODELS = ("markov", "earliest")

Correlation = tuple[str, str, float]


class _Process(Section):
    model: Any
    parameters: dict[str, Any] = Field(default_factory=dict)
    correlations: list[Annotated[list[Any], Field(min_length=3, max_length=3)]] = Field(default_factory=list)
    methods: dict[Name, Any] = Field(default_factory=dict)
    interaction: Any = None


@dataclass(frozen=True)
class Entry:
    """Something written in a file, with the keys that lead to it."""

    value: Any
    keys: Keys
    origin: str = ""
    """Where a value comes from that the user did not write."""


@dataclass(frozen=True)
class Process:
    """A process as one zone uses it. Parameters are `Written`; methods are `Method`s once read."""

    model_name: str
    model: ContinuousModel | MarkovModel | ElementNetwork
    parameters: Mapping[str, Entry] = field(default_factory=dict)
    correlations: tuple[Entry, ...] = ()
    methods: Mapping[str, Entry] = field(default_factory=dict)
    companion: Companion | None = None
    includes: tuple[str, ...] = ()
    """The other processes that are part of this one."""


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
        raise InputError(unknown("model", model, [*SPECIAL_MODELS, *MODELS.names()]))
    else:
        name, found = model, MODELS.get(model)
    if not isinstance(found, ContinuousModel | ElementNetwork | Family):
        raise InputError(
            f"{model!r} is no model. Give a model's name, a ContinuousModel or an ElementNetwork."
        )
    return name, found


def _split(data: Mapping[str, Any], model: Any) -> tuple[_Process, dict[str, Any]]:
    """The keys that every process has, and those that are the model's own."""
    own = list(MarkovSection.model_fields if model is None else getattr(model, "options", ()))
    continuous = isinstance(model, ContinuousModel | Family)
    allowed = [*(_Process.model_fields if continuous else ("model", "methods")), *own]
    for key in data:
        if key not in allowed:
            raise KeyedError((key,), unknown("key", key, allowed))
    options = {key: value for key, value in data.items() if key in own}
    return parse(_Process, {key: value for key, value in data.items() if key not in own}), options


def _request(parameters: Mapping[str, Entry], options: Mapping[str, Any], horizon: int) -> Request:
    return Request({name: entry.value.distribution for name, entry in parameters.items()}, options, horizon)


def read_process(
    name: str, data: Any, overrides: Mapping[str, Entry], horizon: int, model: Any = None
) -> Process:
    """`overrides` take precedence over the process's own parameters. `model` stands in for the one named."""
    keys = ("processes", name)
    with under(*keys, whole=True):
        if not isinstance(data, Mapping) or "model" not in data:
            raise InputError(
                f"a process needs 'model'. Add one of: {listing([*SPECIAL_MODELS, *MODELS.names()], 30)}."
            )
        with under("model"):
            model_name, model = _lookup(data["model"]) if model is None else (data["model"], model)
        section, options = _split(data, model)
        parameters = read_parameters(section.parameters, (*keys, "parameters")) | dict(overrides)
        if model is None:
            model = read_markov(options, horizon)
        elif isinstance(model, Family):
            supplied = model.supplied(_request(parameters, options, horizon)) if model.supplied else {}
            parameters = {
                key: Entry(Written(value), keys, origin) for key, (value, origin) in supplied.items()
            } | parameters
            model = model.build(_request(parameters, options, horizon))
        correlations = []
        for number, entry in enumerate(section.correlations):
            with under("correlations", number):
                correlations.append(Entry(_correlation(entry), (*keys, "correlations", number)))
    methods = {key: Entry(value, (*keys, "methods", key)) for key, value in section.methods.items()}
    return Process(model_name, model, parameters, tuple(correlations), methods)
