"""The unrolled network of an assessment, with its results and its block diagram as nodes."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from spanwise.assessment.asset import BlockSystem, Structure
from spanwise.assessment.outcome import Outcome
from spanwise.dbn.network import Network
from spanwise.dbn.nodes import StaticNode
from spanwise.dbn.unroll import (
    OBSERVED,
    FlatNode,
    chosen_lives,
    entries_per_life,
    identifier,
    unroll,
    yes_or_no,
)
from spanwise.inference.mixture import ZonePosterior
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError
from spanwise.structure.blocks import Block

_MOST_ENTRIES = 3e7
_NO_YES = ("no", "yes")


class _Gates:
    """Members of a block are counted one at a time, so that tables stay small."""

    def __init__(self, structure: Structure, event: str, network: Network, nodes: Sequence[FlatNode]) -> None:
        self._structure, self._event, self._network = structure, event, network
        self._by_key, self._taken = {node.key: node for node in nodes}, {node.name for node in nodes}
        self._elements: dict[tuple[str, int], FlatNode] = {}
        self.added: list[FlatNode] = []

    def _add(
        self, label: str, age: int, states: Sequence[str], parents: Sequence[FlatNode], cpt: Array
    ) -> FlatNode:
        name = identifier(f"{label} {age}", self._taken)
        self.added.append(
            FlatNode(("", 0, label, age), name, None, states, tuple(parents), partial(np.asarray, cpt))
        )
        return self.added[-1]

    def _element(self, name: str, age: int) -> FlatNode:
        parents, holds = [], np.ones(())
        for zone in self._structure.system_zones:
            if name in zone.index:
                network = self._network.zones[zone.name]
                life, quantity = (
                    int(network.life_at[age, zone.index[name]]),
                    network.element.quantities[self._event],
                )
                own = self._by_key.get((zone.name, life, self._event, age))
                lasting = isinstance(network.element[quantity.node], StaticNode)
                is_own = own is not None and self._event not in network.element
                parents.append(
                    own
                    if own and is_own
                    else self._by_key[zone.name, life, quantity.node, None if lasting else age]
                )
                holds = np.multiply.outer(holds, 1 - (np.arange(2) if is_own else quantity.values))
        if np.array_equal(holds, [1, 0]):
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
            counts = np.minimum(
                np.add.outer(np.arange(len(tally[0].states)), np.arange(2)) if tally else np.arange(2), limit
            )
            if number == len(member.members):
                return self._add(f"{label} failed", age, _NO_YES, [*tally, child], np.eye(2)[counts // limit])
            states = [f"failures_{count}" for count in range(counts.max() + 1)]
            tally = [
                self._add(
                    f"{label} count {number}", age, states, [*tally, child], np.eye(len(states))[counts]
                )
                if tally
                else child
            ]
        raise AssertionError("a block has members")


def _other_results(
    posterior: ZonePosterior, chosen: list[int], nodes: Sequence[FlatNode], until: int
) -> Iterator[FlatNode]:
    """What the elements that are left out say about the shared nodes."""
    zone, evidence = posterior.zone, posterior.evidence
    others = np.setdiff1d(np.arange(len(zone.life_start)), chosen)
    logs, taken = posterior.solver.log_evidence(posterior.known_at(until)), {node.name for node in nodes}
    for site in np.unique(zone.life_site[others]).tolist() if chosen else ():
        total = (
            logs[evidence.group[others[zone.life_site[others] == site]]]
            .sum(axis=0)
            .reshape(zone.shared_shape)
        )
        if total.max() > total.min():
            parents = tuple(
                node for node in nodes if node.element is None and node.key[:2] == (zone.name, site)
            )
            name = identifier(f"{zone.name} other results {site + 1 if zone.along else ''}", taken)
            cpt = partial(yes_or_no, np.exp(total - total.max()))
            yield FlatNode(
                (zone.name, site, "other results", None),
                name,
                None,
                OBSERVED,
                parents,
                cpt,
                float(total.max()),
            )


def exported_nodes(outcome: Outcome, elements: list[str] | None, until: int) -> list[FlatNode]:
    """With all elements, a block diagram ends in the nodes `system_failed_AGE`. A girder has none."""
    structure, network = outcome.structure, outcome.network
    lives = chosen_lives(network, elements)
    if not 0 <= until <= network.horizon:
        raise InputError(f"the last age must be between 0 and the horizon, {network.horizon}. Correct it.")
    entries = sum(entries_per_life(zone, until) * len(lives[name]) for name, zone in network.zones.items())
    if entries > _MOST_ENTRIES:
        raise InputError(
            f"the network has {entries:,} CPT entries, "
            f"and an export takes {_MOST_ENTRIES:,.0f}. "
            f"Choose a few "
            "elements, an earlier last age, or a lower resolution (--elements, --until, --resolution)."
        )
    nodes = list(unroll(network, outcome.evidence, elements, until))
    for name, update in outcome.updates.items():
        nodes += list(_other_results(update.exact, lives[name], nodes, until))
    if elements is None and isinstance(structure.system, BlockSystem):
        gates = _Gates(structure, structure.system.event, network, nodes)
        for age in range(until + 1):
            gates.failed(structure.system.block, age, "system")
        nodes += gates.added
    return nodes
