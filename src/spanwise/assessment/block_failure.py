"""The failure probability of a block system under a posterior."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from spanwise.assessment.asset import BlockSystem, Structure
from spanwise.dbn.network import ZoneNetwork
from spanwise.inference.mixture import ZonePosterior
from spanwise.inference.posterior import Estimate, Samples
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError
from spanwise.structure.blocks import Cause, Evaluation

_ENTRIES_AT_ONCE = 4e6
_MOST_PER_AGE = 2e7
_SHARED_DRAWS = 4000
_DRAW = "draw"

Table = Callable[[str, int], Array]
"""From a zone and an element's index to [(holds, fails), age, state of a variable]."""


class BlockFailure:
    def __init__(self, structure: Structure, system: BlockSystem) -> None:
        self._system, self._horizon = system, structure.horizon
        self._zones = [zone.name for zone in structure.system_zones]
        self._places = {
            name: [(zone.name, zone.index[name]) for zone in structure.system_zones if name in zone.index]
            for name in system.block.uses
        }

    def _outcomes(self, zone: ZoneNetwork) -> tuple[str, Array]:
        quantity = zone.element.quantities[self._system.event]
        return quantity.node, np.stack([1 - quantity.values, quantity.values], axis=1)

    def _evaluation(self, table: Table, weights: Mapping[str, Array]) -> Evaluation:
        causes = {
            name: [Cause(zone if weights else _DRAW, partial(table, zone, index)) for zone, index in places]
            for name, places in self._places.items()
        }
        return Evaluation(self._system.block, causes, weights)

    def _widest(self, states: Mapping[str, int]) -> int:
        """The most numbers held for one age, from a run over no ages at all."""
        weights = (
            {zone: np.zeros((0, count)) for zone, count in states.items()} if _DRAW not in states else {}
        )
        trial = self._evaluation(lambda zone, _: np.zeros((2, 0, states.get(zone) or states[_DRAW])), weights)
        try:
            trial.failure()
        except (ValueError, IndexError, MemoryError):  # more axes than an array can have
            return 2**62
        return trial.widest

    def _refuse_if_wide(self, draws: int) -> None:
        if self._widest({_DRAW: 1}) * draws > 10 * _MOST_PER_AGE:
            raise InputError(
                "too many elements appear more than once in the block diagram, "
                "or too many are counted in one "
                "block, to sum over. Regroup the blocks so that fewer elements repeat."
            )

    def _tables(self, zones: Mapping[str, ZonePosterior], ages: range) -> Table:
        given = {
            name: zones[name].conditional(*self._outcomes(zones[name].zone), ages) for name in self._zones
        }

        def table(name: str, element: int) -> Array:
            zone = zones[name]
            groups = zone.evidence.group[zone.zone.life_at[ages.start : ages.stop, element]]
            return given[name][np.arange(len(ages)), groups].transpose(2, 0, 1)

        return table

    def of_mixtures(self, zones: Mapping[str, ZonePosterior], seed: int) -> Estimate:
        """Exact, unless the shared states are too many to sum over jointly; they are then sampled."""
        widest = self._widest({name: len(zones[name].zone.prior) for name in self._zones})
        if widest > _MOST_PER_AGE or any(zones[name].zone.along for name in self._zones):
            return self._by_drawing_shared(zones, seed)
        held = sum(len(zones[name].evidence.count) * len(zones[name].zone.prior) for name in self._zones)
        step, parts = max(1, int(_ENTRIES_AT_ONCE / max(widest, held))), []
        shared = {name: zones[name].shared()[:, 0] for name in self._zones}
        for first in range(0, self._horizon + 1, step):
            ages = range(first, min(first + step, self._horizon + 1))
            weights = {name: shared[name][first : ages.stop] for name in self._zones}
            parts.append(self._evaluation(self._tables(zones, ages), weights).failure())
        return Estimate(np.concatenate(parts).clip(0, 1), np.zeros(self._horizon + 1))

    def _by_drawing_shared(self, zones: Mapping[str, ZonePosterior], seed: int) -> Estimate:
        self._refuse_if_wide(_SHARED_DRAWS)
        drawn: dict[str, tuple[int, Array]] = {}
        failures = []
        for age in range(self._horizon + 1):
            for number, name in enumerate(self._zones):
                known = zones[name].known_at(age)
                if name not in drawn or drawn[name][0] != known:
                    drawn[name] = (
                        known,
                        zones[name].sites(known).draw(_SHARED_DRAWS, np.random.default_rng([seed, number])),
                    )
            by_state = self._tables(zones, range(age, age + 1))

            def table(name: str, element: int, by_state: Table = by_state) -> Array:
                return by_state(name, element)[:, :, drawn[name][1][:, zones[name].zone.life_site[element]]]

            failures.append(self._evaluation(table, {}).failure()[0])
        return Estimate(np.mean(failures, axis=1), np.std(failures, axis=1, ddof=1) / np.sqrt(_SHARED_DRAWS))

    def of_states(self, failing: Mapping[str, Array]) -> Array:
        """[draw], from each zone's probabilities [element, draw] that its elements fail."""

        def table(zone: str, element: int) -> Array:
            both = np.empty((2, 1, failing[zone].shape[1]))
            both[1] = failing[zone][element]
            np.subtract(1, both[1], out=both[0])
            return both

        return np.asarray(self._evaluation(table, {}).failure()[0])

    def of_samples(self, samples: Samples) -> Estimate:
        self._refuse_if_wide(samples.weights.shape[1])
        estimates = []
        for age in range(self._horizon + 1):
            failing = {}
            for name in self._zones:
                quantity = samples.histories[name].zone.element.quantities[self._system.event]
                failing[name] = quantity.values.take(samples.histories[name].at(quantity.node, age))
            estimates.append(samples.average(age, self.of_states(failing)))
        return Estimate(*map(np.array, zip(*estimates, strict=True)))
