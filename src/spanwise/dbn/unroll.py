"""A network written out with one node per element and age, as general tools need it."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from math import prod
from typing import TYPE_CHECKING

import numpy as np

from spanwise.dbn.evidence import Evidence, Readings, ZoneEvidence
from spanwise.dbn.network import Network, ZoneNetwork
from spanwise.dbn.nodes import DerivedNode, DynamicNode, StaticNode
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError, unknown

if TYPE_CHECKING:
    import networkx as nx

OBSERVED = ("other", "observed")
"""The states of a node that stands for results. The second is the one to set as evidence."""

Key = tuple[str, int, str, int | None]
"""Zone, life (site for a shared node), node, and age if the node has one."""


@dataclass(frozen=True, eq=False)
class FlatNode:
    """`cpt()` has one axis per parent, then one for the states. It is built only when asked for."""

    key: Key
    name: str
    element: str | None
    states: Sequence[str]
    parents: tuple["FlatNode", ...]
    cpt: Callable[[], Array]
    log_scale: float | None = None
    """For results: ln of the factor by which their likelihood was divided to make it a probability."""

    @property
    def entries(self) -> int:
        return len(self.states) * prod(len(parent.states) for parent in self.parents)


def identifier(text: str, taken: set[str]) -> str:
    """A name of ASCII letters, digits and underscores that is not yet `taken`."""
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    base = re.sub(r"[^A-Za-z0-9]+", "_", plain).strip("_")
    name = base = base if base[:1].isalpha() else f"s_{base}"
    suffix = 1
    while name in taken:
        suffix += 1
        name = f"{base}_{suffix}"
    taken.add(name)
    return name


def yes_or_no(probability: Array) -> Array:
    return np.stack([1 - probability, probability], axis=-1)


class _Unroller:
    def __init__(self, zone: ZoneNetwork, until: int, taken: set[str], prefix: str) -> None:
        self.zone, self.until, self.taken, self.prefix = zone, until, taken, prefix
        self.made: dict[Key, FlatNode] = {}

    def find(self, life: int, name: str, age: int) -> FlatNode:
        zone = self.zone
        if name in zone.shared_names:
            return self.made[zone.name, int(zone.life_site[life]), name, None]
        return self.made[zone.name, life, name, None if isinstance(zone.element[name], StaticNode) else age]

    def add(
        self,
        life: int,
        name: str,
        age: int | None,
        states: Sequence[str],
        parents: Sequence[FlatNode],
        cpt: Callable[[], Array],
        log_scale: float | None = None,
    ) -> FlatNode:
        zone = self.zone
        element, start = zone.elements[zone.life_element[life]], zone.life_start[life]
        label = (
            f"{self.prefix} {element} {f'new{start}' if start else ''} {name} {'' if age is None else age}"
        )
        key = (zone.name, life, name, age)
        self.made[key] = FlatNode(
            key, identifier(label, self.taken), element, states, tuple(parents), cpt, log_scale
        )
        return self.made[key]

    def shared(self) -> Iterator[FlatNode]:
        zone = self.zone
        for axis, node in enumerate(zone.shared):
            before: tuple[FlatNode, ...] = ()
            for site, table in enumerate([node.cpt, *(link[axis] for link in zone.links)]):
                key = (zone.name, site, node.name, None)
                name = identifier(f"{zone.name} {node.name} {site + 1 if zone.along else ''}", self.taken)
                self.made[key] = FlatNode(key, name, None, node.states, before, partial(np.asarray, table))
                before = (self.made[key],)
                yield self.made[key]

    def life(self, life: int) -> Iterator[FlatNode]:
        element, start = self.zone.element, int(self.zone.life_start[life])
        for static in element.static:
            parents = [self.find(life, parent, 0) for parent in static.parents]
            yield self.add(life, static.name, None, static.states, parents, partial(np.asarray, static.cpt))
        for age in range(start, self.until + 1):
            for node in element.nodes:
                if isinstance(node, StaticNode):
                    continue
                parents = [self.find(life, parent, age) for parent in node.parents]
                cpt: Callable[[], Array]
                if isinstance(node, DynamicNode) and age > start:
                    parents += [self.find(life, name, age - 1) for name in node.lagged]
                    cpt = partial(node.step_to, age - start)
                else:
                    cpt = (
                        partial(node.cpt_at, age - start)
                        if isinstance(node, DerivedNode)
                        else node.initial.copy
                    )
                yield self.add(life, node.name, age, node.states, parents, cpt)
            for name, quantity in element.quantities.items():
                if quantity.yearly and name not in element:
                    parents = [self.find(life, quantity.node, age)]
                    yield self.add(
                        life, name, age, ("no", "yes"), parents, partial(yes_or_no, quantity.values)
                    )

    def results(self, life: int, evidence: ZoneEvidence) -> Iterator[FlatNode]:
        group = evidence.group[life]
        for findings in evidence.findings:
            for age, slot in zip(findings.ages.tolist(), findings.slot[group], strict=True):
                if slot and age <= self.until:
                    yield self._result(
                        life, f"{findings.node} result", age, [findings.node], findings.table[slot]
                    )
        for number, readings in enumerate(evidence.readings, 1):
            stage = readings.stage(self.until)
            if stage >= 0 and readings.scale[group, stage]:
                axes, table = _log_likelihood(readings, group, stage)
                yield self._result(life, f"readings{number}", None, axes, table)

    def _result(
        self, life: int, name: str, age: int | None, parents: Sequence[str], table: Array
    ) -> FlatNode:
        scale = float(table.max())
        cpt = partial(yes_or_no, np.exp(table - scale))
        return self.add(
            life, name, age, OBSERVED, [self.find(life, each, age or 0) for each in parents], cpt, scale
        )


def _log_likelihood(readings: Readings, group: int, stage: int) -> tuple[list[str], Array]:
    axes = list(dict.fromkeys([*readings.scale_axes, *readings.axes]))
    mixed = np.tensordot(readings.weight[group, stage], readings.tables[readings.table[group, stage]], 1)

    def spread(table: Array, own: Sequence[str]) -> Array:
        ordered = table.transpose([own.index(name) for name in axes if name in own])
        return np.expand_dims(ordered, [axis for axis, name in enumerate(axes) if name not in own])

    scale = np.asarray(readings.scales[readings.scale[group, stage]])
    with np.errstate(divide="ignore"):
        return axes, np.log(spread(mixed, readings.axes)) + spread(scale, readings.scale_axes)


def chosen_lives(network: Network, elements: Iterable[str] | None) -> dict[str, list[int]]:
    known = {name for zone in network.zones.values() for name in zone.elements}
    wanted = known if elements is None else {elements} if isinstance(elements, str) else set(elements)
    for name in sorted(wanted - known):
        raise InputError(unknown("element", name, sorted(known)))
    return {
        name: [life for life, element in enumerate(zone.life_element) if zone.elements[element] in wanted]
        for name, zone in network.zones.items()
    }


def unroll_zone(
    zone: ZoneNetwork,
    lives: Iterable[int],
    until: int,
    evidence: ZoneEvidence | None = None,
    taken: set[str] | None = None,
    prefix: str = "",
) -> Iterator[FlatNode]:
    unroller = _Unroller(zone, until, set() if taken is None else taken, prefix)
    yield from unroller.shared()
    for life in lives:
        if zone.life_start[life] <= until:
            yield from unroller.life(life)
            if evidence is not None:
                yield from unroller.results(life, evidence)


def unroll(
    network: Network,
    evidence: Evidence | None = None,
    elements: Iterable[str] | None = None,
    until: int | None = None,
) -> Iterator[FlatNode]:
    """The nodes, parents first. With evidence, results become nodes with the states `OBSERVED`."""
    if until is not None and not 0 <= until <= network.horizon:
        raise InputError(f"the last age to unroll must be between 0 and the horizon, {network.horizon}.")
    names = [name for zone in network.zones.values() for name in zone.elements]
    overlapping, taken = len(set(names)) < len(names), set[str]()
    for name, lives in chosen_lives(network, elements).items():
        if lives:
            last, results = (
                network.horizon if until is None else until,
                evidence.zones[name] if evidence else None,
            )
            yield from unroll_zone(
                network.zones[name], lives, last, results, taken, name if overlapping else ""
            )


def entries_per_life(zone: ZoneNetwork, until: int) -> int:
    """How many numbers the CPTs of one unrolled element hold."""
    return sum(node.entries for node in unroll_zone(zone, [0], until) if node.element is not None)


def as_graph(nodes: Iterable[FlatNode]) -> "nx.DiGraph[str]":
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph()
    for node in nodes:
        zone, _, name, age = node.key
        graph.add_node(node.name, zone=zone, element=node.element, node=name, age=age, states=node.states)
        graph.add_edges_from((parent.name, node.name) for parent in node.parents)
    return graph
