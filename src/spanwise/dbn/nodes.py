"""The nodes of one element's network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.distributions import normalised
from spanwise.models.errors import InputError, at, listing, unknown


def _store(node: object, **values: object) -> None:
    for name, value in values.items():
        object.__setattr__(node, name, value)


def _table(name: str, values: object) -> Array:
    with at(f"node '{name}'"):
        try:
            table = np.atleast_1d(np.asarray(values, dtype=float))
        except (TypeError, ValueError):
            raise InputError("the table is not a rectangular array of numbers. Check its rows.") from None
        return normalised(table)


@dataclass(frozen=True, eq=False)
class StaticNode:
    """A node that keeps its state for life. `cpt` has one axis per parent, then one for its own states."""

    name: str
    states: Sequence[str]
    cpt: Array = field(repr=False)
    parents: Sequence[str] = ()

    def __post_init__(self) -> None:
        _store(self, states=tuple(self.states), parents=tuple(self.parents), cpt=_table(self.name, self.cpt))


@dataclass(frozen=True, eq=False)
class DynamicNode:
    """A node with a state at every age.

    `parents` are shared parameters, static nodes, or dynamic nodes at the same age. `previous` are dynamic
    nodes one year earlier, by default the node itself. `initial` has the axes (parents..., state), and
    `transition` (parents..., previous..., state), with one more in front if it changes with age: entry t
    then leads from age t to t + 1.
    """

    name: str
    states: Sequence[str]
    initial: Array = field(repr=False)
    transition: Array = field(repr=False)
    parents: Sequence[str] = ()
    previous: Sequence[str] | None = None

    def __post_init__(self) -> None:
        _store(self, states=tuple(self.states), parents=tuple(self.parents))
        _store(self, initial=_table(self.name, self.initial), transition=_table(self.name, self.transition))

    @property
    def lagged(self) -> tuple[str, ...]:
        return (self.name,) if self.previous is None else tuple(self.previous)

    @property
    def steps(self) -> Array:
        """`transition` with an age axis, which has one entry if the node is stationary."""
        stationary = self.transition.ndim == len(self.parents) + len(self.lagged) + 1
        return self.transition[None] if stationary else self.transition

    def step_to(self, age: int) -> Array:
        return np.asarray(self.steps[min(age, len(self.steps)) - 1])


@dataclass(frozen=True, eq=False)
class DerivedNode:
    """A node whose state at each age follows from static nodes: `index[age, parents...]`."""

    name: str
    states: Sequence[str]
    index: Array = field(repr=False)
    parents: Sequence[str]

    def cpt_at(self, age: int) -> Array:
        return np.asarray(np.eye(len(self.states))[self.index[age]])


Node = StaticNode | DynamicNode | DerivedNode


@dataclass(frozen=True, eq=False)
class Quantity:
    """What is reported: the expectation of one value per state of a node.

    `yearly` marks a probability of failing within one year, as opposed to by that age. `rounded` marks
    values that stand for the interval around them.
    """

    node: str
    values: Array
    yearly: bool = False
    rounded: bool = False

    def __post_init__(self) -> None:
        _store(self, values=np.asarray(self.values, dtype=float))

    @property
    def is_event(self) -> bool:
        return not self.rounded and bool(np.all((self.values == 0) | (self.values == 1)))


@dataclass(frozen=True, eq=False)
class ElementNetwork:
    """The network that every element of a zone repeats. A parent that is no node is a shared parameter."""

    nodes: Sequence[Node]
    quantities: Mapping[str, Quantity]

    def __post_init__(self) -> None:
        _store(self, nodes=_parents_first(self.nodes))
        if not self.quantities:
            raise InputError("the network reports nothing. Add a quantity.")
        for name, quantity in self.quantities.items():
            with at(f"quantity '{name}'"):
                states = self[quantity.node].states
                if quantity.values.shape != (len(states),) or not np.isfinite(quantity.values).all():
                    raise InputError(f"give one number for each state: {listing(states)}.")

    @cached_property
    def _by_name(self) -> dict[str, Node]:
        return {node.name: node for node in self.nodes}

    def __getitem__(self, name: str) -> Node:
        if name not in self._by_name:
            raise InputError(unknown("node", name, self._by_name))
        return self._by_name[name]

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    @cached_property
    def static(self) -> tuple[StaticNode, ...]:
        return tuple(node for node in self.nodes if isinstance(node, StaticNode))

    @cached_property
    def dynamic(self) -> tuple[DynamicNode, ...]:
        return tuple(node for node in self.nodes if isinstance(node, DynamicNode))

    def check(self, shared: Mapping[str, int], horizon: int) -> None:
        """Raise unless every table fits its parents. `shared` gives the shared parameters' state counts."""
        if clash := shared.keys() & self._by_name.keys():
            raise InputError(f"'{min(clash)}' names both a node and a shared parameter. Rename one.")
        sizes = {**shared, **{node.name: len(node.states) for node in self.nodes}}
        fixed = [*shared, *(node.name for node in self.static)]
        changing = [node.name for node in self.dynamic]
        for node in self.nodes:
            with at(f"node '{node.name}'"):
                _check_among(node.parents, fixed + changing if isinstance(node, DynamicNode) else fixed)
                parents, own = [sizes[parent] for parent in node.parents], len(node.states)
                if isinstance(node, StaticNode):
                    _check_shape("cpt", node.cpt, (*parents, own))
                elif isinstance(node, DynamicNode):
                    _check_among(node.lagged, changing)
                    _check_shape("initial", node.initial, (*parents, own))
                    step = (*parents, *(sizes[name] for name in node.lagged), own)
                    by_age = len(node.steps) > 1 and node.transition.ndim > len(step)
                    _check_shape("transition", node.steps[:horizon], (horizon if by_age else 1, *step))
                else:
                    _check_shape("index", node.index, (horizon + 1, *parents))


def _check_among(parents: Sequence[str], allowed: list[str]) -> None:
    for parent in parents:
        if parent not in allowed:
            raise InputError(unknown("parent", parent, allowed))
    if len(set(parents)) < len(parents):
        raise InputError("a parent is listed twice. Remove one.")


def _check_shape(name: str, table: Array, expected: tuple[int, ...]) -> None:
    if table.shape != expected:
        raise InputError(f"'{name}' has the shape {table.shape}. Its parents and states need {expected}.")


def _parents_first(nodes: Sequence[Node]) -> tuple[Node, ...]:
    by_name = {node.name: node for node in nodes}
    if len(by_name) < len(nodes):
        raise InputError("two nodes have the same name. Rename one.")
    position = {name: index for index, name in enumerate(by_name)}
    edges = [(parent, node.name) for node in nodes for parent in node.parents if parent in by_name]
    if all(position[parent] < position[child] for parent, child in edges):
        return tuple(nodes)
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(by_name)
    graph.add_edges_from(edges)
    if not nx.is_directed_acyclic_graph(graph):
        cycle = listing(edge[0] for edge in nx.find_cycle(graph))
        raise InputError(f"the nodes {cycle} are each other's parents. Move one link to 'previous'.")
    return tuple(by_name[name] for name in nx.topological_sort(graph))
