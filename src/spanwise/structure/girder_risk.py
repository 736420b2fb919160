"""A girder's yearly failure probability, by importance sampling over its damage."""

from collections.abc import Iterator

import numpy as np

from spanwise.models.arrays import Array
from spanwise.structure.damage import Damage
from spanwise.structure.girder import Girder
from spanwise.structure.mechanisms import governing, likely_mechanisms
from spanwise.structure.proposal import Library, Proposal
from spanwise.structure.traffic import Traffic

WANTED_ERROR = 0.025
BATCH = 256

_FEWEST_SAMPLES = {"collapse": 768, "first_hinge": 512}  # collapse may have mechanisms yet to be found
_MOST_SAMPLES = 2**17
_POOR_FIT = 6000  # samples; needing more suggests that mechanisms are missing


class GirderRisk:
    """One criterion, for the elements `slot_element`."""

    def __init__(self, girder: Girder, traffic: Traffic, criterion: str, slot_element: Array) -> None:
        self._girder, self._traffic, self._criterion = girder, traffic, criterion
        self._library = Library(likely_mechanisms(girder, criterion), slot_element, traffic)
        self._undamaged_load = girder.undamaged_load(criterion)

    def _batches(self, proposal: Proposal, seed: int, age: int) -> Iterator[tuple[Array, Array, Array]]:
        """Losses, weights, and failure probabilities."""
        for first in range(0, _MOST_SAMPLES, BATCH):
            losses, weights = proposal.draw(seed, first, BATCH, len(self._girder.elements))
            loads = self._girder.limit_loads(self._criterion, losses)
            yield losses, weights, self._traffic.failure_probability(loads, age)

    def _summarise(self, weights: Array, added: Array, undamaged: float) -> tuple[float, float]:
        terms = weights * added
        if terms.mean() > 0.03 and weights.var() > 0:
            # The weights' known mean of 1 helps once failure is no longer rare.
            terms = terms - (weights - 1) * np.cov(terms, weights)[0, 1] / weights.var(ddof=1)
        return float(np.clip(undamaged + terms.mean(), undamaged, 1)), float(
            terms.std(ddof=1) / np.sqrt(len(terms))
        )

    def estimate(
        self, damage: Damage, seed: int, wanted_error: float = WANTED_ERROR, age: int = 0
    ) -> tuple[float, float]:
        """The probability and its standard error, sampling until their ratio is `wanted_error`."""
        library, fewest = self._library, _FEWEST_SAMPLES[self._criterion]
        undamaged = float(self._traffic.failure_probability(self._undamaged_load, age))
        if not library.mechanisms:
            return undamaged, 0.0
        for may_learn in (self._criterion == "collapse", False):
            proposal = Proposal(library, damage)
            if proposal.is_undamaged:
                return undamaged, 0.0
            weights, added, heaviest = np.zeros(0), np.zeros(0), []
            for losses, more_weights, failing in self._batches(proposal, seed, age):
                more_added = failing - undamaged
                weights, added = np.r_[weights, more_weights], np.r_[added, more_added]
                value, error = self._summarise(weights, added, undamaged)
                if len(weights) >= fewest and error <= wanted_error * value:
                    return value, error
                if may_learn:
                    heaviest.append(losses[np.argsort(more_weights * more_added)[-24:]])
                    if (
                        len(weights) >= fewest
                        and len(weights) * error**2 > _POOR_FIT * (WANTED_ERROR * value) ** 2
                    ):
                        break
            else:
                break
            learnt = dict.fromkeys([*library.mechanisms, *governing(self._girder, np.vstack(heaviest))])
            library, seed = Library(list(learnt), damage.slot_element, self._traffic), seed + 2**40
        return value, error
