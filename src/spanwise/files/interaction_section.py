"""Processes that are built from other processes: `earliest`, and `interaction`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from spanwise.dbn.companion import Companion
from spanwise.dbn.methods import Method
from spanwise.dbn.nodes import ElementNetwork
from spanwise.files.discrete_zone import markov_for_zone
from spanwise.files.keys import KeyedError, Name, NotNegative, Positive, Section, parse, under
from spanwise.files.method_section import read_method
from spanwise.files.parameter_section import Written
from spanwise.files.process_section import Entry, Process, read_process
from spanwise.models import interaction
from spanwise.models.catalogue import Family
from spanwise.models.continuous import ContinuousModel
from spanwise.models.distributions import Distribution, Reference, constant
from spanwise.models.errors import InputError, listing, unknown
from spanwise.models.markov import MarkovModel
from spanwise.models.physics.corrosion import completed


class _Earliest(Section):
    of: Annotated[list[Name], Field(min_length=2, max_length=4)]


class _Interaction(Section):
    process: Name
    when: Name | Annotated[list[Name], Field(min_length=1)]
    rate: Positive | None = None
    factors: dict[str, NotNegative] = Field(default_factory=dict)


def _prefixed(process: Process, rename: Callable[[str], str]) -> tuple[dict[str, Entry], tuple[Entry, ...]]:
    parameters = {rename(name): entry for name, entry in process.parameters.items()}
    return parameters, tuple(
        replace(each, value=(*map(rename, each.value[:2]), each.value[2])) for each in process.correlations
    )


def _inherited(causes: Mapping[str, Process], whole: Process) -> dict[str, Entry]:
    """The causes' methods, pointed at the names that what they observe has in the whole."""
    assert isinstance(whole.model, ContinuousModel)
    names = {*whole.model.measurable, *(parameter.name for parameter in whole.model.parameters)}
    methods: dict[str, Entry] = {}
    for cause, part in causes.items():
        for key, entry in part.methods.items():
            own = f"{cause}.{entry.value.observes}"
            method = replace(entry.value, observes=own) if own in names else entry.value
            if key in methods.keys() - whole.methods.keys() and repr(methods[key].value) != repr(method):
                raise KeyedError(
                    entry.keys, "another cause has a different method of this name. Rename one.", whole=True
                )
            methods[key] = replace(entry, value=method)
    return methods


@dataclass(frozen=True)
class Processes:
    """All of a file's processes, as seen from one zone with its `shared` parameters."""

    written: Mapping[str, Any]
    horizon: int
    shared: Mapping[str, Written]

    def _part(self, name: str, overrides: Mapping[str, Entry], within: tuple[str, ...]) -> Process:
        if name not in self.written:
            raise InputError(unknown("process", name, self.written))
        if name in within:
            raise InputError(f"'{name}' would be part of itself. Name another process.")
        own = {
            key.removeprefix(f"{name}."): entry
            for key, entry in overrides.items()
            if key.startswith(f"{name}.")
        }
        return self.read(name, own, within)

    def _earliest(self, name: str, overrides: Mapping[str, Entry], within: tuple[str, ...]) -> Process:
        data, parts = self.written[name], dict[str, Process]()
        with under("processes", name, whole=True):
            for cause in parse(_Earliest, {key: data[key] for key in data.keys() & {"of"}}).of:
                with under("of"):
                    parts[cause] = part = self._part(cause, overrides, (*within, *parts))
                    if (
                        not isinstance(part.model, ContinuousModel)
                        or list(part.model.variables) != ["initiation_time"]
                        or "sensor" not in part.model.measurable
                    ):
                        raise InputError(
                            f"'{cause}' must be a chloride or carbonation process without propagation. "
                            f"Give propagation here."
                        )
        models = {
            cause: part.model for cause, part in parts.items() if isinstance(part.model, ContinuousModel)
        }
        family = Family(lambda request: completed(interaction.earliest(models), request), ("of",))
        whole, parameters, correlations = (
            read_process(name, data, overrides, self.horizon, family),
            dict[str, Entry](),
            list[Entry](),
        )
        for cause, part in parts.items():
            own, pairs = _prefixed(part, lambda key, cause=cause: key if key == "cover" else f"{cause}.{key}")  # type: ignore[misc]
            if (
                "cover" in own.keys() & parameters.keys() - whole.parameters.keys()
                and own["cover"].value != parameters["cover"].value
            ):
                raise KeyedError(
                    ("processes", name),
                    "its causes differ in cover, but an element has one. Give 'cover' here.",
                    whole=True,
                )
            parameters, correlations = parameters | own, [*correlations, *pairs]
        return replace(
            whole,
            parameters=parameters | dict(whole.parameters),
            correlations=(*correlations, *whole.correlations),
            methods={**_inherited(parts, whole), **whole.methods},
            includes=tuple(parts),
        )

    def _with_chain(
        self,
        target: Process,
        model: ContinuousModel,
        driver: Process,
        markov: MarkovModel,
        section: _Interaction,
    ) -> Process:
        name, states = section.process, [section.when] if isinstance(section.when, str) else section.when
        for state in states:
            if state not in markov.states:
                raise KeyedError(("when",), unknown("state", state, markov.states))
        chain = markov_for_zone(markov, self.shared)
        taken = {*model.events, *model.amounts}
        names = {key: f"{name}.{key}" if key in taken else key for key in chain.quantities}
        chain = ElementNetwork(
            chain.nodes, {names[key]: quantity for key, quantity in chain.quantities.items()}
        )
        classes = self.shared[markov.given].distribution if markov.given else None
        values = (classes.values or tuple(range(len(classes.labels)))) if classes else (0,)
        if len(set(values)) < len(values):
            raise InputError(f"two classes of '{markov.given}' have the same value. Make them differ.")
        companion = Companion(name, chain, np.isin(markov.states, states), self.horizon, values)
        hidden = {
            f"{name}.luck": Distribution("normal", 0.0, 1.0),
            f"{name}.class": constant(Reference(markov.given) if markov.given else 0.0),
        }
        parameters = {
            key: Entry(Written(value), ("processes", name), f"stands for the chain of '{name}'")
            for key, value in hidden.items()
        }
        combined = interaction.driven(
            model, companion.model(), companion.variable, section.rate, section.factors
        )
        return _joined(replace(target, model=combined, companion=companion), parameters, (), driver, names)

    def _with_driver(
        self,
        target: Process,
        model: ContinuousModel,
        driver: Process,
        source: ContinuousModel,
        section: _Interaction,
    ) -> Process:
        if not isinstance(section.when, str) or section.when not in source.events:
            raise KeyedError(("when",), unknown("event", section.when, source.events))
        plain = {*source.events, *source.amounts, *source.measurable} - {
            *model.events,
            *model.amounts,
            *model.variables,
            *target.parameters,
        }

        def rename(key: str) -> str:
            return key if key in plain else f"{section.process}.{key}"

        combined = interaction.driven(
            model,
            interaction.renamed(source, rename),
            rename(source.events[section.when]),
            section.rate,
            section.factors,
        )
        names = {entry.value.observes: rename(entry.value.observes) for entry in driver.methods.values()}
        return _joined(replace(target, model=combined), *_prefixed(driver, rename), driver, names)

    def _interacting(
        self, target: Process, section: _Interaction, overrides: Mapping[str, Entry], within: tuple[str, ...]
    ) -> Process:
        if (section.rate is None) == (not section.factors):
            raise InputError("give either 'rate' or 'factors'.")
        with under("process"):
            driver = self._part(section.process, overrides, within)
        target = replace(target, includes=(*target.includes, section.process, *driver.includes))
        model = target.model
        assert isinstance(model, ContinuousModel)
        if isinstance(driver.model, MarkovModel):
            return self._with_chain(target, model, driver, driver.model, section)
        if isinstance(driver.model, ContinuousModel) and driver.companion is None:
            return self._with_driver(target, model, driver, driver.model, section)
        raise KeyedError(
            ("process",),
            "must be a Markov or a continuous process that no Markov process drives. Name another.",
        )

    def read(self, name: str, overrides: Mapping[str, Entry], within: tuple[str, ...] = ()) -> Process:
        """The process with everything that is part of it, and its methods read."""
        data, within = self.written[name], (*within, name)
        link = data.get("interaction") if isinstance(data, Mapping) else None
        with under("processes", name, "interaction", whole=True):
            section = None if link is None else parse(_Interaction, link)
        own = {
            key: entry
            for key, entry in overrides.items()
            if not (section and key.startswith(f"{section.process}."))
        }
        is_earliest = isinstance(data, Mapping) and data.get("model") == "earliest"
        process = (
            self._earliest(name, own, within) if is_earliest else read_process(name, data, own, self.horizon)
        )
        methods = {}
        for key, entry in process.methods.items():
            with under(*entry.keys, whole=True):
                methods[key] = (
                    entry
                    if isinstance(entry.value, Method)
                    else replace(entry, value=read_method(entry.value, process.model))
                )
                if section and methods[key].value.observes in getattr(process.model, "measurable", ()):
                    raise InputError(
                        "what this method reads is not modelled once another process interacts. "
                        "Remove one of the two."
                    )
        process = replace(process, methods=methods)
        with under("processes", name, "interaction", whole=True):
            return self._interacting(process, section, overrides, within) if section else process


def _joined(
    target: Process,
    parameters: Mapping[str, Entry],
    correlations: tuple[Entry, ...],
    driver: Process,
    names: Mapping[str, str],
) -> Process:
    if clash := target.methods.keys() & driver.methods.keys():
        raise InputError(f"both processes have a method called {listing(sorted(clash))}. Rename one.")
    methods = {
        key: replace(
            entry, value=replace(entry.value, observes=names.get(entry.value.observes, entry.value.observes))
        )
        for key, entry in driver.methods.items()
    }
    return replace(
        target,
        parameters={**target.parameters, **parameters},
        correlations=(*target.correlations, *correlations),
        methods={**target.methods, **methods},
    )
