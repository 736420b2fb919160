"""One element's network as a list of cells, so that thousands of imagined histories are matrix products.

A *cell* is one joint state of the static nodes; within it the dynamic nodes form one chain. If there are too
many cells, a stratified sample stands for them that favours the rare ones.
"""

from functools import lru_cache
from math import prod

import numpy as np

from spanwise.dbn.nodes import DerivedNode, DynamicNode, Quantity, StaticNode
from spanwise.inference.factors import quotient
from spanwise.inference.mixture import ZonePosterior
from spanwise.models.arrays import Array

_FEWEST_CELLS = 1000
_NEGLIGIBLE = 1e-24


def thinned(priority: Array, most: int) -> tuple[Array, Array]:
    """At most `most` indices, evenly spread by priority, and the chance that each had of being taken."""
    possible = np.flatnonzero(priority > 0)
    if len(possible) <= most:
        return possible, np.ones(len(possible))
    falling = np.sort(priority[possible])[::-1]
    scales = (most - np.arange(most)) / falling[::-1].cumsum()[::-1][:most]
    chance = np.minimum(priority[possible] * scales[np.argmax(falling[:most] * scales <= 1 + 1e-12)], 1)
    taken = np.diff(np.floor(np.r_[0, chance.cumsum()] + 0.5)) > 0
    return possible[taken], chance[taken]


class Cells:
    """`weights[shared, cell]` is the prior of a cell given each of the joint shared states `shared`."""

    def __init__(self, posterior: ZonePosterior, shared: Array, mix: Array, most: int) -> None:
        """`mix` says how much each shared state matters."""
        zone = self._zone = posterior.zone
        self._posterior, self._element, self.shared = posterior, zone.element, shared
        sizes = [len(node.states) for node in self._element.dynamic]
        self.chain_states = prod(sizes)
        names = [node.name for node in self._element.dynamic]
        self._joint = dict(zip(names, np.indices(sizes).reshape(len(sizes), self.chain_states), strict=True))
        states = np.indices(zone.shared_shape).reshape(len(zone.shared), len(zone.prior))
        self._shared_state = dict(zip(zone.shared_names, states[:, shared], strict=True))
        self._state: dict[str, Array] = {}
        self.weights, self._boost = np.ones((len(shared), 1)), np.ones(1)
        for node in self._shared_parents():
            self._add(node, mix, len(zone.prior))
        for node in self._element.static:
            self._add(node, mix, max(most // self.chain_states**2, _FEWEST_CELLS))
        self.weights = quotient(self.weights, self.weights.sum(axis=1, keepdims=True))
        self._distinct_steps = max((len(node.steps) for node in self._element.dynamic), default=1)
        self._step = lru_cache(maxsize=zone.horizon)(self._make_step)

    def __len__(self) -> int:
        return int(self.weights.shape[1])

    def _shared_parents(self) -> list[StaticNode]:
        """Copies of the shared nodes that changing nodes depend on, so that the cell alone fixes those."""
        changing = [node for node in self._element.nodes if not isinstance(node, StaticNode)]
        return [
            StaticNode(node.name, node.states, np.eye(len(node.states)), [node.name])
            for node in self._zone.shared
            if any(node.name in other.parents for other in changing)
        ]

    def over(self, axes: tuple[str, ...]) -> tuple[Array, ...]:
        """An index into a table over shared and static nodes that gives [shared, cell]."""
        return tuple(
            self._shared_state[name][:, None] if name in self._shared_state else self._state[name][None]
            for name in axes
        )

    def _favoured(self, node: StaticNode, prior: Array) -> Array:
        """[state]: the most by which the results so far raise its probability for any element."""
        evidence = self._posterior.evidence
        if node.name not in self._element or not (evidence.findings or evidence.readings):
            return np.ones(len(prior))
        known, groups = evidence.epochs[-1], np.arange(len(evidence.count))
        weights = self._posterior.sites(known).weights.mean(axis=0, keepdims=True)
        beliefs = self._posterior.solver.expectation(
            node.name, np.eye(len(prior)), known, range(known, known + 1), groups, weights
        )
        return quotient(beliefs[0].max(axis=0), prior)

    def _add(self, node: StaticNode, mix: Array, most: int) -> None:
        parents = self.over(tuple(node.parents))
        if self._shared_state.keys() & set(node.parents):
            joint = np.zeros((len(self), len(node.states)))
            for row, weights in enumerate(self.weights * mix[:, None]):
                joint += weights[:, None] * node.cpt[tuple(each[row % len(each)] for each in parents)]
        else:
            joint = (mix @ self.weights)[:, None] * node.cpt[tuple(each[0] for each in parents)]
        boost = np.maximum(self._boost[:, None], self._favoured(node, joint.sum(axis=0)))
        priority = (joint * boost).ravel()
        kept, chance = thinned(np.sqrt(np.where(priority > _NEGLIGIBLE, priority, 0)), most)
        old, state = np.divmod(kept, len(node.states))
        self._state = {name: states[old] for name, states in self._state.items()}
        self.weights = self.weights[:, old] * node.cpt[(*self.over(tuple(node.parents)), state)] / chance
        self._state[node.name], self._boost = state, boost.ravel()[kept]

    def states(self, name: str, years: int) -> Array:
        """[cell, chain state]: a node's state, `years` into a life."""
        node = self._element[name]
        if isinstance(node, DynamicNode):
            states = self._joint[name][None]
        elif isinstance(node, DerivedNode):
            states = node.index[years][tuple(self._state[parent][:, None] for parent in node.parents)]
        else:
            states = self._state[name][:, None]
        return np.broadcast_to(states, (len(self), self.chain_states))

    def by_years(self, quantity: Quantity) -> Array:
        """[years into a life, cell, chain state]"""
        return np.array(
            [quantity.values[self.states(quantity.node, years)] for years in range(self._zone.horizon + 1)]
        )

    def _parents(self, node: DynamicNode) -> list[Array]:
        """Each as [cell, chain state], or broadcasting to that."""
        return [
            self._joint[name][None] if name in self._joint else self._state[name][:, None]
            for name in node.parents
        ]

    def initial(self) -> Array:
        """[cell, chain state]"""
        table = np.ones((len(self), self.chain_states))
        for node in self._element.dynamic:
            table *= node.initial[(*self._parents(node), self._joint[node.name])]
        return table

    def _make_step(self, years: int) -> Array:
        table = np.ones((len(self), self.chain_states, self.chain_states))
        for node in self._element.dynamic:
            earlier = (self._joint[name][:, None] for name in node.lagged)
            parents = (states[:, None] for states in self._parents(node))
            table *= node.step_to(years)[(*parents, *earlier, self._joint[node.name])]
        return table

    def step_to(self, years: int) -> Array:
        """[cell, chain state, next]"""
        return self._step(min(years, self._distinct_steps))

    def advance(self, beliefs: Array, years: int) -> Array:
        """Move [history, cell, chain state] on by a year, to `years` into the life."""
        if self.chain_states == 1:
            return beliefs
        return np.asarray((beliefs.swapaxes(0, 1) @ self.step_to(years)).swapaxes(0, 1))
