"""Zones of like elements, and the network of a whole structure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from spanwise.dbn.field import Field
from spanwise.dbn.nodes import ElementNetwork
from spanwise.dbn.shared import SharedNode
from spanwise.models.arrays import Array

if TYPE_CHECKING:
    import networkx as nx

    from spanwise.dbn.sampling import Histories


@dataclass(frozen=True, eq=False)
class ZoneNetwork:
    """Elements that repeat one network, and are independent once the shared nodes are known.

    A repair, given as (element index, age), starts a new *life* of that element. Engines treat lives as
    elements with their own starting age: first one per element, then one per repair.
    """

    name: str
    elements: tuple[str, ...] = field(repr=False)
    element: ElementNetwork
    horizon: int
    shared: tuple[SharedNode, ...] = ()
    repairs: tuple[tuple[int, int], ...] = ()
    along: Field | None = None

    @cached_property
    def shared_names(self) -> tuple[str, ...]:
        return tuple(node.name for node in self.shared)

    @cached_property
    def shared_shape(self) -> tuple[int, ...]:
        return tuple(len(node.states) for node in self.shared)

    @cached_property
    def prior(self) -> Array:
        """The probability of each joint state of the shared nodes, the last node varying fastest."""
        prior: Array = np.ones(1)
        for node in self.shared:
            prior = np.outer(prior, node.cpt).ravel()
        return prior

    @cached_property
    def lasting_sizes(self) -> dict[str, int]:
        """The number of states of each shared and each static node."""
        static = {node.name: len(node.states) for node in self.element.static}
        return dict(zip(self.shared_names, self.shared_shape, strict=True)) | static

    @cached_property
    def life_element(self) -> Array:
        return np.array(
            [*range(len(self.elements)), *(element for element, _ in self.repairs)], dtype=np.intp
        )

    @cached_property
    def life_start(self) -> Array:
        return np.array([0] * len(self.elements) + [age for _, age in self.repairs], dtype=np.intp)

    @cached_property
    def life_site(self) -> Array:
        """Which copy of the shared nodes each life depends on."""
        return self.along.site[self.life_element] if self.along else np.zeros_like(self.life_element)

    @cached_property
    def links(self) -> list[tuple[Array, ...]]:
        return self.along.links(self.shared) if self.along else []

    @cached_property
    def life_at(self) -> Array:
        """[age, element]: the life in service. A repaired element is new in the year of its repair."""
        lives = np.broadcast_to(np.arange(len(self.elements)), (self.horizon + 1, len(self.elements)))
        if self.repairs:
            lives = lives.copy()
            for life in np.argsort(self.life_start, kind="stable")[len(self.elements) :]:
                lives[self.life_start[life] :, self.life_element[life]] = life
        return lives


@dataclass(frozen=True, eq=False)
class Network:
    """The dynamic Bayesian network of a structure. Zones are independent of each other."""

    zones: Mapping[str, ZoneNetwork]
    horizon: int

    def graph(self, elements: Iterable[str] | None = None, until: int | None = None) -> "nx.DiGraph[str]":
        """The network unrolled over ages 0 to `until`, for all elements or the chosen ones.

        Each graph node has the attributes `zone`, `element`, `node`, `age` and `states`.
        """
        from spanwise.dbn.unroll import as_graph, unroll

        return as_graph(unroll(self, elements=elements, until=until))

    def sample(self, count: int, rng: np.random.Generator) -> "dict[str, Histories]":
        """Draw `count` histories of every zone from the prior."""
        from spanwise.dbn.sampling import sample_network

        return sample_network(self, count, rng)
