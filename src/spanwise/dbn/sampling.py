"""Histories drawn from a network, parents first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spanwise.dbn.network import Network, ZoneNetwork
from spanwise.dbn.nodes import DerivedNode, DynamicNode, Node, StaticNode
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError

_FEW_STATES = 8
_MOST_BYTES = 4e9


@dataclass(frozen=True, eq=False)
class Histories:
    """State indices of one zone in several draws.

    `states[name]` has the axes [site, draw] for a shared node, [life, draw] for a static node, and
    [years since the life began, life, draw] for a dynamic node.
    """

    zone: ZoneNetwork
    states: Mapping[str, Array]

    def at(self, name: str, age: int, lives: Array | None = None) -> Array:
        """[life, draw]: the state of a node at an age, by default for each element's life in service."""
        zone = self.zone
        chosen = zone.life_at[age] if lives is None else lives
        if name in zone.shared_names:
            return np.asarray(self.states[name][zone.life_site[chosen]])
        node = zone.element[name]
        years = np.maximum(age - zone.life_start[chosen], 0)
        if isinstance(node, DerivedNode):
            cell = row_of(node.index.shape[1:], [self.at(parent, age, chosen) for parent in node.parents])
            return np.asarray(node.index.ravel().take(years[:, None] * node.index[0].size + cell))
        everyone = lives is None and not zone.repairs
        if isinstance(node, StaticNode):
            return self.states[name] if everyone else self.states[name][chosen]
        return np.asarray(self.states[name][age] if everyone else self.states[name][years, chosen])


def row_of(shape: Sequence[int], states: Sequence[Array]) -> Array:
    """The row of a flattened table that the parents' states select."""
    row = np.zeros((), dtype=np.intp)
    for size, state in zip(shape, states, strict=True):
        row = row * size + state
    return row


class _Sampler:
    """Inverts the distribution function in any row of one table."""

    def __init__(self, table: Array) -> None:
        self.shape, self.size = table.shape[:-1], table.shape[-1]
        cumulative = table.reshape(-1, self.size).cumsum(axis=1)
        self.cumulative = cumulative / cumulative[:, -1:]  # trailing impossible states stay impossible
        self.dtype = np.min_scalar_type(self.size - 1)

    def draw(self, parents: Sequence[Array], uniform: Array) -> Array:
        row = row_of(self.shape, parents)
        if self.size <= _FEW_STATES:
            state = np.zeros(uniform.shape, self.dtype)
            for column in self.cumulative.T[:-1]:
                state += (uniform >= column.take(row, mode="clip")).view(np.uint8)
            return state
        flat, first = self.cumulative.ravel(), row * self.size
        found = np.zeros(uniform.shape, np.intp)
        for bit in reversed(range((self.size - 1).bit_length())):
            candidate = np.minimum(found + (1 << bit), self.size - 1)
            found = np.where(flat.take(first + candidate - 1) <= uniform, candidate, found)
        return found.astype(self.dtype)


def draw(table: Array, parents: Sequence[Array], uniform: Array) -> Array:
    """Draw states from a table whose leading axes are indexed by `parents`."""
    return _Sampler(table).draw(parents, uniform)


def _sample_zone(zone: ZoneNetwork, count: int, rng: np.random.Generator) -> Histories:
    states: dict[str, Array] = {}
    for axis, shared in enumerate(zone.shared):
        sites = [draw(shared.cpt, [], rng.random(count))]
        for link in zone.links:
            sites.append(draw(link[axis], [sites[-1]], rng.random(count)))
        states[shared.name] = np.array(sites)
    shape = (len(zone.life_start), count)
    now = {name: sites[zone.life_site] if zone.along else sites for name, sites in states.items()}
    for static in zone.element.static:
        parents = [now[parent] for parent in static.parents]
        now[static.name] = states[static.name] = draw(static.cpt, parents, rng.random(shape))
    for node in zone.element.dynamic:
        states[node.name] = np.empty((zone.horizon + 1, *shape), np.min_scalar_type(len(node.states) - 1))
    for age in range(zone.horizon + 1):
        for node in zone.element.dynamic:
            parents = [now[parent] for parent in node.parents]
            parents += [states[name][age - 1] for name in node.lagged if age]
            table = node.step_to(age) if age else node.initial
            now[node.name] = states[node.name][age] = draw(table, parents, rng.random(shape))
    return Histories(zone, states)


def _bytes_per_life(node: Node, horizon: int) -> int:
    return np.min_scalar_type(len(node.states)).itemsize * (
        horizon + 1 if isinstance(node, DynamicNode) else 1
    )


def sample_network(network: Network, count: int, rng: np.random.Generator) -> dict[str, Histories]:
    working = 48  # bytes of scratch arrays per life and draw
    per_draw = 16 * (network.horizon + 1) + sum(
        len(zone.life_start)
        * (working + sum(_bytes_per_life(node, zone.horizon) for node in zone.element.nodes))
        for zone in network.zones.values()
    )
    if count * per_draw > _MOST_BYTES:
        raise InputError(
            f"{count:,} samples of this network need {count * per_draw / 1e9:.1f} GB. "
            f"Use at most {int(_MOST_BYTES / per_draw):,} samples, or the exact engine."
        )
    return {name: _sample_zone(zone, count, rng) for name, zone in network.zones.items()}
