"""A block system's failure probability in many imagined futures, exactly."""

from collections.abc import Mapping
from functools import partial

import numpy as np
from scipy import sparse

from spanwise.assessment.asset import Zone
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError
from spanwise.planning.beliefs import Beliefs
from spanwise.structure.blocks import Block, Cause, Evaluation

_ENTRIES_AT_ONCE = 2e6
_MOST_PER_FUTURE = 2e7


def _both(failing: Array) -> Array:
    return np.stack([1 - failing, failing])


class BlockRisk:
    def __init__(
        self, block: Block, zones: Mapping[str, Zone], elements: tuple[str, ...], today: Beliefs
    ) -> None:
        self._block, self._elements = block, elements
        self._places = {
            name: [(zone.name, zone.index[name]) for zone in zones.values() if name in zone.index]
            for name in block.uses
        }
        self._is_series = block.at_least == len(block.members) and set(block.members) == set(elements)
        nothing = {name: np.zeros((0, len(zone.tree.weights))) for name, zone in today.zones.items()}
        self._widest = 1
        if not self._is_series:
            trial = self._evaluation(
                nothing, {name: np.zeros((0, len(zones[name].elements)), int) for name in zones}, nothing
            )
            trial.failure()
            self._widest = max(trial.widest, 1)
        if self._widest > _MOST_PER_FUTURE:
            raise InputError(
                "the block diagram ties too many zones or repeated elements together to plan with. "
                "Regroup it so that each zone's elements are in one block, or lower the resolution."
            )
        self.work = len(elements) * max(1, self._widest // 3)
        """About how many numbers one future takes."""

    def _evaluation(
        self, tables: Mapping[str, Array], rows: Mapping[str, Array], weights: Mapping[str, Array]
    ) -> Evaluation:
        """An element fails with the probability `tables[zone][rows[zone][future, element], case]`."""

        def table(zone: str, element: int) -> Array:
            return _both(tables[zone][rows[zone][:, element]])

        causes = {
            name: [Cause(zone, partial(table, zone, index)) for zone, index in places]
            for name, places in self._places.items()
        }
        return Evaluation(self._block, causes, weights)

    def _failure(
        self, tables: Mapping[str, Array], rows: Mapping[str, Array], weights: Mapping[str, Array]
    ) -> Array:
        futures = len(next(iter(rows.values())))
        if self._is_series:
            logs = np.zeros(futures)
            for zone, own in rows.items():
                counts = sparse.csr_array(
                    (np.ones(own.size), own.ravel(), np.arange(futures + 1) * own.shape[1]),
                    shape=(futures, len(tables[zone])),
                )
                with np.errstate(divide="ignore"):
                    failing = -np.expm1(counts @ np.log1p(-tables[zone]))
                    logs += np.log1p(-np.minimum((failing * weights[zone]).sum(axis=1), 1))
            return np.asarray(-np.expm1(logs))
        step = max(1, int(_ENTRIES_AT_ONCE / self._widest))
        parts = [
            self._evaluation(
                tables,
                *({zone: each[zone][first : first + step] for zone in rows} for each in (rows, weights)),
            ).failure()
            for first in range(0, futures, step)
        ]
        return np.asarray(np.concatenate(parts).clip(0, 1))

    def pf(self, beliefs: Beliefs, age: int) -> Array:
        zones = beliefs.zones.items()
        return self._failure(
            {name: zone.tree.forecast(age) for name, zone in zones},
            {name: zone.histories for name, zone in zones},
            {name: zone.weights for name, zone in zones},
        )

    def of_truth(self, harms: Mapping[str, Array], age: int) -> Array:
        return self._failure(
            {zone: harm.reshape(-1, 1) for zone, harm in harms.items()},
            {zone: np.arange(harm.size).reshape(harm.shape) for zone, harm in harms.items()},
            {zone: np.ones((len(harm), 1)) for zone, harm in harms.items()},
        )

    def roles(self) -> Array:
        """[element]: a number that those have in common that can change places in the diagram."""
        role: dict[str, object] = {}
        blocks = [self._block]
        for number, block in enumerate(blocks):
            blocks += [member for member in block.members if isinstance(member, Block)]
            role |= {
                name: number if self._block.uses[name] == 1 else name
                for name in block.members
                if isinstance(name, str)
            }
        numbers: dict[object, int] = {}
        return np.array([numbers.setdefault(role.get(name), len(numbers)) for name in self._elements])

    def avoidable(self, today: Beliefs, age: int, elements: Array) -> Array:
        """By how much pf would be lower if each of `elements` could not fail."""
        futures = today.take(np.zeros(len(elements) + 1, dtype=np.intp))
        tables = {}
        for name, zone in futures.zones.items():
            tables[name] = np.pad(zone.tree.forecast(age), ((0, 1), (0, 0)))
            zone.histories[1:][elements[:, None] == today.places[name]] = len(tables[name]) - 1
        zones = futures.zones.items()
        pf = self._failure(
            tables,
            {name: zone.histories for name, zone in zones},
            {name: zone.weights for name, zone in zones},
        )
        return np.asarray(np.maximum(pf[0] - pf[1:], 0))
