"""Where a zone's element network comes from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from spanwise.dbn.nodes import DynamicNode, ElementNetwork, Quantity
from spanwise.dbn.shared import Grid
from spanwise.models.markov import MarkovModel

STATE = "state"
"""The name of a Markov model's one node."""


class Source(Protocol):
    notes: list[str]
    """Reasons to doubt the tables."""

    def network(self, grids: Mapping[str, Grid | None]) -> ElementNetwork: ...

    def sensitivity(self, shared: str) -> float: ...


@dataclass
class Ready:
    """A network that is discrete already."""

    element: ElementNetwork
    notes: list[str] = field(default_factory=list)

    def network(self, grids: Mapping[str, Grid | None]) -> ElementNetwork:
        return self.element

    def sensitivity(self, shared: str) -> float:
        return 0.0


def markov_network(model: MarkovModel, classes: Sequence[str] = ()) -> ElementNetwork:
    """`classes` are the states of the shared parameter that the model is given, in the zone's order."""
    chosen = [model.classes.index(name) for name in classes] if model.given else 0
    parents = (model.given,) if model.given else ()
    node = DynamicNode(STATE, model.states, model.initial[chosen], model.transition[:, chosen], parents)
    quantities = {
        name: Quantity(STATE, row) for name, row in zip(model.states, np.eye(len(model.states)), strict=True)
    }
    if model.failure is not None:
        quantities["failed"] = Quantity(STATE, model.failure, yearly=True)
    if model.loss is not None:
        quantities["loss"] = Quantity(STATE, model.loss)
    return ElementNetwork([node], quantities)
