"""The failure probability of a girder under a posterior."""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache, partial

import numpy as np

from spanwise.assessment.asset import GirderSystem, Structure
from spanwise.inference.mixture import ZonePosterior
from spanwise.inference.posterior import Estimate, Samples
from spanwise.inference.sites import SitePosterior
from spanwise.models.arrays import Array, Numbers
from spanwise.models.threads import in_parallel
from spanwise.structure.damage import Damage, ZoneDamage
from spanwise.structure.girder import CRITERIA
from spanwise.structure.girder_risk import BATCH, WANTED_ERROR, GirderRisk

_SITE_DRAWS = 16 * BATCH


class GirderFailure:
    """Estimates have the axes [age, criterion]. `tick` is called once per age."""

    def __init__(self, structure: Structure, system: GirderSystem) -> None:
        self._system = system
        index = {name: place for place, name in enumerate(system.girder.elements)}
        self._own = {
            zone.name: np.flatnonzero([name in index for name in zone.elements])
            for zone in structure.system_zones
        }
        self._elements = {
            zone.name: np.array([index[name] for name in zone.elements if name in index])
            for zone in structure.system_zones
        }

    @cached_property
    def _risks(self) -> list[GirderRisk]:
        slots = np.concatenate(list(self._elements.values()))
        return [
            GirderRisk(self._system.girder, self._system.traffic, criterion, slots) for criterion in CRITERIA
        ]

    def _zone_damage(
        self, name: str, posterior: ZonePosterior, age: int, draws: Callable[[SitePosterior, str, int], Array]
    ) -> ZoneDamage:
        zone, sites = posterior.zone, posterior.sites(posterior.known_at(age))
        loss, lives = zone.element.quantities["loss"], zone.life_at[age, self._own[name]]

        def draw_sites(first: int, count: int) -> Array:
            return draws(sites, name, first // _SITE_DRAWS)[first % _SITE_DRAWS :][:count]

        table = posterior.conditional(loss.node, None, range(age, age + 1))[0]
        group, site = posterior.evidence.group[lives], zone.life_site[lives]
        return ZoneDamage(
            self._elements[name],
            group,
            site,
            loss.values,
            table,
            sites.weights,
            draw_sites if zone.along else None,
        )

    def of_mixtures(
        self,
        zones: Mapping[str, ZonePosterior],
        ages: range,
        seed: int,
        repeats: int,
        tick: Callable[[], None],
    ) -> Estimate:
        risks, names = self._risks, list(self._own)

        @lru_cache(maxsize=8)
        def draws(sites: SitePosterior, zone: str, block: int) -> Array:
            return sites.draw(_SITE_DRAWS, np.random.default_rng([seed, names.index(zone), block, 1]))

        def at_age(age: int) -> list[tuple[float, float]]:
            damage = Damage([self._zone_damage(name, zones[name], age, draws) for name in names])
            found = [risk.estimate(damage, seed, WANTED_ERROR * np.sqrt(repeats), age) for risk in risks]
            tick()
            return found

        return Estimate(
            *np.reshape(in_parallel(at_age, ages), (len(ages), len(CRITERIA), 2)).transpose(2, 0, 1)
        )

    def of_states(self, losses: Mapping[str, Array], age: Numbers) -> Array:
        """[criterion, draw], from each zone's losses [element, draw].

        Losses from several processes add up.
        """
        girder, traffic = self._system.girder, self._system.traffic
        total = np.zeros((len(girder.elements), next(iter(losses.values())).shape[1]))
        for name, elements in self._elements.items():
            total[elements] += losses[name][self._own[name]]
        states = np.ascontiguousarray(np.minimum(total, 1).T)
        return np.array(
            [
                traffic.failure_probability(girder.limit_loads(criterion, states), age)
                for criterion in CRITERIA
            ]
        )

    def of_samples(self, samples: Samples, ages: range, tick: Callable[[], None]) -> Estimate:
        """Equation 7.1 of BASt B 117."""

        def losses(states: Mapping[str, Array], draws: slice) -> dict[str, Array]:
            return {name: quantities[name].values.take(state[:, draws]) for name, state in states.items()}

        def at_age(age: int) -> Estimate:
            states = partial(
                losses,
                {name: samples.histories[name].at(loss.node, age) for name, loss in quantities.items()},
            )
            count = samples.weights.shape[1]
            failing = np.hstack(
                [self.of_states(states(slice(first, first + BATCH)), age) for first in range(0, count, BATCH)]
            )
            tick()
            return samples.average(age, failing)

        quantities = {name: samples.histories[name].zone.element.quantities["loss"] for name in self._own}
        return Estimate(*np.reshape(in_parallel(at_age, ages), (len(ages), 2, len(CRITERIA))).swapaxes(0, 1))
