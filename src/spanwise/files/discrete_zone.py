"""Join a Markov model or a hand-built network with a zone's shared parameters."""

from collections.abc import Mapping

from spanwise.dbn.nodes import ElementNetwork
from spanwise.dbn.source import markov_network
from spanwise.files.keys import KeyedError
from spanwise.files.parameter_section import Written
from spanwise.models.errors import InputError, unknown
from spanwise.models.markov import MarkovModel


def _labels(name: str, shared: Mapping[str, Written]) -> tuple[str, ...]:
    if name not in shared or shared[name].distribution.kind != "categorical":
        raise InputError(
            f"the process depends on '{name}'. "
            f'Add shared.{name} = {{ dist = "categorical", p = {{ ... }} }} to the zone.'
        )
    return shared[name].distribution.labels


def markov_for_zone(model: MarkovModel, shared: Mapping[str, Written]) -> ElementNetwork:
    labels = _labels(model.given, shared) if model.given else ()
    for label in labels:
        if label not in model.classes:
            raise InputError(
                f"shared.{model.given}: the process has no table for the "
                f"{unknown('class', label, model.classes)}"
            )
    return markov_network(model, labels)


def network_for_zone(
    model: MarkovModel | ElementNetwork, shared: Mapping[str, Written], horizon: int
) -> ElementNetwork:
    network = markov_for_zone(model, shared) if isinstance(model, MarkovModel) else model
    sizes = {
        parent: len(_labels(parent, shared))
        for node in network.nodes
        for parent in node.parents
        if parent not in network
    }
    for name in shared:
        if name not in sizes:
            raise KeyedError(
                ("shared", name), "the process does not depend on it. Name it in 'given', or remove it."
            )
    network.check(sizes, horizon)
    return network
