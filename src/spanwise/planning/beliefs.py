"""What would be known about a structure in each of many imagined futures."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse, special

from spanwise.models.arrays import Array
from spanwise.planning.tree import Tree


class ZoneBeliefs:
    """`histories[future, element]` point into the tree."""

    def __init__(self, tree: Tree, histories: Array, log_weights: Array) -> None:
        self.tree, self.histories, self._log_weights = tree, histories, log_weights
        self._unweighed: list[tuple[Array, Array, Array]] = []
        self._weights: Array | None = None

    def _logs(self) -> Array:
        """Results are weighed only when someone asks, which a fixed plan never does."""
        if self._unweighed:
            futures, before, after = map(np.concatenate, zip(*self._unweighed, strict=True))
            logs, signs = self.tree.log_evidence(), np.repeat([1.0, -1.0], len(futures))
            change = sparse.csr_array(
                (signs, (np.tile(futures, 2), np.r_[after, before])), shape=(len(self.histories), len(logs))
            )
            self._log_weights, self._unweighed = self._log_weights + change @ logs, []
        return self._log_weights

    @property
    def weights(self) -> Array:
        """[future, case]"""
        if self._weights is None:
            self._weights = special.softmax(self._logs(), axis=1)
        return self._weights

    def take(self, futures: Array) -> "ZoneBeliefs":
        return ZoneBeliefs(self.tree, self.histories[futures], self._logs()[futures])

    def observe(self, futures: Array, elements: Array, age: int, method: str, results: Array) -> None:
        before = self.histories[futures, elements]
        after = self.histories[futures, elements] = self.tree.observed(before, age, method, results)
        if len(self.tree.weights) > 1:
            self._unweighed.append((futures, before, after))
            self._weights = None

    def renew(self, futures: Array, elements: Array, age: int) -> None:
        self.histories[futures, elements] = self.tree.renewed(elements, age)

    def chances(self, elements: Array, age: int, method: str) -> Array:
        """[future, result] of inspecting one element in each future."""
        count = len(self.tree.results[method].names)
        before = self.histories[np.arange(len(elements)), elements]
        after = self.tree.observed(
            np.repeat(before, count), age, method, np.tile(np.arange(count), len(before))
        )
        logs = self.tree.log_evidence()
        given = special.softmax(logs[after].reshape(len(before), count, -1), axis=1)
        return np.asarray(np.einsum("frc,fc->fr", given, self.weights))

    def harm(self, age: int) -> Array:
        """[future, element]: the expected harm."""
        forecast = self.tree.forecast(age)
        if forecast.shape[1] == 1:
            return np.asarray(forecast[:, 0].take(self.histories))
        used = np.zeros(len(forecast), dtype=bool)
        used[self.histories] = True
        if used.sum() > 20 * self.histories.shape[1]:
            return np.stack([(forecast[own] * self.weights).sum(axis=1) for own in self.histories.T], axis=1)
        return np.take_along_axis(
            self.weights @ forecast[used].T, (used.cumsum() - 1)[self.histories], axis=1
        )


class Beliefs:
    """`places[zone]` are the positions of a zone's elements among the `size` elements of the structure."""

    def __init__(self, zones: Mapping[str, ZoneBeliefs], places: Mapping[str, Array], size: int) -> None:
        self.zones, self.places, self.size = zones, places, size

    def __len__(self) -> int:
        return len(next(iter(self.zones.values())).histories)

    def take(self, futures: Array) -> "Beliefs":
        return Beliefs(
            {name: zone.take(futures) for name, zone in self.zones.items()}, self.places, self.size
        )

    def renew(self, chosen: Array, age: int) -> None:
        """`chosen[future, element]` become new in all their zones."""
        for name, zone in self.zones.items():
            futures, elements = np.nonzero(chosen[:, self.places[name]])
            zone.renew(futures, elements, age)

    def harm(self, age: int) -> Array:
        """[future, element], summed over each element's zones."""
        if len(self.zones) == 1:
            return next(iter(self.zones.values())).harm(age)
        total = np.zeros((len(self), self.size))
        for name, zone in self.zones.items():
            total[:, self.places[name]] += zone.harm(age)
        return total

    @classmethod
    def today(cls, trees: Mapping[str, Tree], places: Mapping[str, Array], futures: int = 1) -> "Beliefs":
        zones = {
            name: ZoneBeliefs(
                tree, np.tile(tree.present, (futures, 1)), np.tile(np.log(tree.weights), (futures, 1))
            )
            for name, tree in trees.items()
        }
        return cls(zones, places, 1 + max(int(own.max()) for own in places.values()))
