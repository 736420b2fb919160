"""Which elements a girder's collapse comes from."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from spanwise.assessment.asset import GirderSystem
from spanwise.dbn.nodes import Quantity
from spanwise.inference.mixture import ZonePosterior
from spanwise.inference.sites import SitePosterior
from spanwise.models.arrays import Array
from spanwise.models.threads import in_parallel
from spanwise.structure.damage import Damage, ZoneDamage
from spanwise.structure.girder_risk import BATCH
from spanwise.structure.mechanisms import likely_mechanisms
from spanwise.structure.proposal import Library, Proposal

CRITERION = "collapse"

_SAMPLES = 32 * BATCH
_TRIAL_LOSSES = np.array([0.1, 0.3, 0.6, 1.0])


def _draw_sites(sites: SitePosterior, seed: list[int], first: int, count: int) -> Array:
    return sites.draw(count, np.random.default_rng([*seed, first]))


class GirderShares:
    def __init__(self, system: GirderSystem, zones: Mapping[str, ZonePosterior]) -> None:
        self._girder, self._traffic, self._zones = system.girder, system.traffic, zones
        index = {name: place for place, name in enumerate(system.girder.elements)}
        self._own = {
            name: np.flatnonzero([each in index for each in zone.zone.elements])
            for name, zone in zones.items()
        }
        self._places = {
            name: np.array([index[zone.zone.elements[own]] for own in self._own[name]])
            for name, zone in zones.items()
        }
        slots = np.concatenate(list(self._places.values()))
        self._library = Library(likely_mechanisms(self._girder, CRITERION), slots, self._traffic)

    def _pf(self, losses: Array, age: int) -> Array:
        return self._traffic.failure_probability(self._girder.limit_loads(CRITERION, losses), age)

    def undamaged(self, age: int) -> float:
        return float(self._pf(np.zeros((1, len(self._girder.elements))), age)[0])

    def of_truth(self, losses: Mapping[str, Array], age: int) -> Array:
        """[future], from each zone's losses [future, element]."""
        total = np.zeros((len(next(iter(losses.values()))), len(self._girder.elements)))
        for name, places in self._places.items():
            total[:, places] += losses[name][:, self._own[name]]
        parts = np.array_split(np.minimum(total, 1), -(-total.size // 100_000))
        return np.concatenate(in_parallel(partial(self._pf, age=age), parts))

    def harm(self, zone: str) -> Quantity:
        """How bad each level of loss is, from 0 to 1, judged by the zone's most critical element."""
        network, size = self._zones[zone].zone, len(self._girder.elements)
        loss, age = network.element.quantities["loss"], network.horizon
        # Full loss alone would not do, as many elements may tie at certain collapse.
        severity = [
            self._pf(_TRIAL_LOSSES[:, None] * (np.arange(size) == place), age).sum()
            for place in self._places[zone]
        ]
        critical = self._places[zone][np.argmax(severity)]
        added = self._pf(loss.values[:, None] * (np.arange(size) == critical), age) - self.undamaged(age)
        felt = added.max() > 1e-6 * self.undamaged(age)
        return Quantity(loss.node, np.maximum(added, 0) / added.max() if felt else loss.values)

    def _proposal(self, age: int, seed: int) -> Proposal | None:
        """Draws the damage that matters at an age, if there is any."""
        if not self._library.mechanisms:
            return None
        damage = Damage([self._damage(name, age, [seed, number]) for number, name in enumerate(self._zones)])
        proposal = Proposal(self._library, damage)
        return None if proposal.is_undamaged else proposal

    def _damage(self, name: str, age: int, seed: list[int]) -> ZoneDamage:
        posterior = self._zones[name]
        zone, sites = posterior.zone, posterior.sites(posterior.known_at(age))
        loss, lives = zone.element.quantities["loss"], zone.life_at[age, self._own[name]]
        return ZoneDamage(
            self._places[name],
            posterior.evidence.group[lives],
            zone.life_site[lives],
            loss.values,
            posterior.conditional(loss.node, None, range(age, age + 1))[0],
            sites.weights,
            partial(_draw_sites, sites, seed) if zone.along else None,
        )

    def shares(self, age: int, seed: int) -> Array:
        """[element of the girder]: the part of pf that would go if that element alone were undamaged."""
        girder, size = self._girder, len(self._girder.elements)
        proposal, undamaged = self._proposal(age, seed), self.undamaged(age)
        if proposal is None:
            return np.zeros(size)

        def batch(first: int) -> Array:
            losses, weights = proposal.draw(seed, first, BATCH, size)
            pf = self._pf(losses, age)
            # Steel away from the hinges cannot raise the collapse load, unless that is zero.
            hinges = girder.collapse_hinges(losses).any(axis=1) | (pf >= 1)[:, None]
            near = np.tile(hinges[:, 1:] | hinges[:, :-1], len(girder.parts))
            samples, elements = np.nonzero(near & (losses > 0))
            avoided = np.zeros(size)
            for some in np.array_split(np.arange(len(samples)), len(samples) // BATCH + 1):
                mended = losses[samples[some]]
                mended[np.arange(len(some)), elements[some]] = 0
                gain = weights[samples[some]] * (pf[samples[some]] - self._pf(mended, age))
                avoided += np.bincount(elements[some], np.maximum(gain, 0), size)
            return np.append(avoided, weights @ (pf - undamaged) + BATCH * undamaged)

        sums = np.sum(in_parallel(batch, range(0, _SAMPLES, BATCH)), axis=0)
        return np.asarray(sums[:-1] / sums[-1])
