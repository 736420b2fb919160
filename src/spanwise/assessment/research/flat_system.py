"""A block diagram as nodes of the unrolled network. Members are counted one at a time, so tables stay small."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from spanwise.assessment.asset import BlockSystem, Structure
from spanwise.dbn.network import Network
from spanwise.dbn.nodes import StaticNode
from spanwise.dbn.unroll import FlatNode, identifier
from spanwise.models.arrays import Array
from spanwise.structure.blocks import Block

_NO_YES = ("no", "yes")


class _Gates:
    def __init__(self, structure: Structure, event: str, network: Network, nodes: Sequence[FlatNode]) -> None:
        self._structure, self._event, self._network = structure, event, network
        self._by_key, self._taken = {node.key: node for node in nodes}, {node.name for node in nodes}
        self._elements: dict[tuple[str, int], FlatNode] = {}
        self.added: list[FlatNode] = []

    def _add(self, label: str, age: int, states: Sequence[str], parents: Sequence[FlatNode], cpt: Array) -> FlatNode:
        name = identifier(f"{label} {age}", self._taken)
        self.added.append(FlatNode(("", 0, label, age), name, None, states, tuple(parents), partial(np.asarray, cpt)))
        return self.added[-1]

    def _element(self, name: str, age: int) -> FlatNode:
        parents, holds = [], np.ones(())
        for zone in self._structure.system_zones:
            if name in zone.index:
                network = self._network.zones[zone.name]
                life, quantity = int(network.life_at[age, zone.index[name]]), network.element.quantities[self._event]
                own = self._by_key.get((zone.name, life, self._event, age))
                lasting = isinstance(network.element[quantity.node], StaticNode)
                is_own = own is not None and self._event not in network.element
                parents.append(own if own and is_own else self._by_key[zone.name, life, quantity.node, None if lasting else age])
                holds = np.multiply.outer(holds, 1 - (np.arange(2) if is_own else quantity.values))
        if holds.tolist() == [1, 0]:
            return parents[0]
        return self._add(f"{name} down", age, _NO_YES, parents, np.stack([holds, 1 - holds], axis=-1))

    def failed(self, member: Block | str, age: int, label: str) -> FlatNode:
        """A node whose second state is the member's failure."""
        if isinstance(member, str):
            if (member, age) not in self._elements:
                self._elements[member, age] = self._element(member, age)
            return self._elements[member, age]
        limit = len(member.members) - member.at_least + 1
        tally: list[FlatNode] = []
        for number, each in enumerate(member.members, 1):
            child = self.failed(each, age, f"{label} {number}")
            counts = np.minimum(np.add.outer(np.arange(len(tally[0].states)), np.arange(2)) if tally else np.arange(2), limit)
            if number == len(member.members):
                return self._add(f"{label} failed", age, _NO_YES, [*tally, child], np.eye(2)[counts // limit])
            states = [f"failures_{count}" for count in range(counts.max() + 1)]
            tally = [self._add(f"{label} count {number}", age, states, [*tally, child], np.eye(len(states))[counts]) if tally else child]
        raise AssertionError("a block has members")


def system_nodes(structure: Structure, network: Network, nodes: Sequence[FlatNode], until: int) -> Iterator[FlatNode]:
    """`system_failed_AGE` and the nodes that lead to it. There are none for a girder."""
    if isinstance(structure.system, BlockSystem):
        gates = _Gates(structure, structure.system.event, network, nodes)
        for age in range(until + 1):
            gates.failed(structure.system.block, age, "system")
        yield from gates.added
