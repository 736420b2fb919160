"""An assessment's numbers, as arrays. Each is worked out when first asked for."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import count

import numpy as np
from scipy import special

from spanwise.assessment.assessor import Assessor, Progress, Settings, no_progress
from spanwise.assessment.block_failure import BlockFailure
from spanwise.assessment.girder_failure import GirderFailure
from spanwise.assessment.observations import Observations
from spanwise.assessment.sampling_quality import degeneracy, imprecision
from spanwise.assessment.smoothing import never_falling
from spanwise.assessment.zone_update import ZoneUpdate
from spanwise.dbn.evidence import Evidence
from spanwise.dbn.network import Network
from spanwise.inference.engines import ENGINES
from spanwise.inference.posterior import Estimate, Mixtures, Posterior, Samples, pooled
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError


def reliability_index(probability: Array | float) -> Array:
    return np.asarray(0.0 - special.ndtri(probability))


class Outcome:
    def __init__(
        self,
        assessor: Assessor,
        observations: Observations,
        settings: Settings,
        progress: Progress = no_progress,
        updates: dict[str, ZoneUpdate] | None = None,
    ) -> None:
        """With the `updates` of an earlier outcome, only the engine runs."""
        self.assessor, self.structure, self.observations = assessor, assessor.structure, observations
        self.settings, self._progress = settings, progress
        engine = ENGINES.get(settings.engine)
        self.updates = updates or assessor.update(observations, settings, progress)
        self.network = Network(
            {name: update.exact.zone for name, update in self.updates.items()}, self.structure.horizon
        )
        self.evidence = Evidence({name: update.exact.evidence for name, update in self.updates.items()})
        self.posterior: Posterior = Mixtures([{name: update.exact for name, update in self.updates.items()}])
        if settings.engine != "exact" or updates:
            self.posterior = engine(self.network, self.evidence, settings.options)
        if not isinstance(self.posterior, Mixtures | Samples):
            raise InputError(
                f"the engine '{settings.engine}' returned {type(self.posterior).__name__}. "
                f"Make it return Samples."
            )
        self._later: Outcome | None = None

    @cached_property
    def prior(self) -> "Outcome":
        """The same structure without any observation, by exact inference."""
        if not self.observations.records and self.settings.engine == "exact":
            return self
        prior = Outcome(self.assessor, Observations(), replace(self.settings, engine="exact"))
        prior._progress = self._progress
        prior._later = self if self.settings.engine == "exact" and not self.settings.smooth else None
        return prior

    @cached_property
    def elements(self) -> dict[str, dict[str, Estimate]]:
        """By zone and quantity: [age, element]."""
        return {name: self._zone_elements(name) for name in self.network.zones}

    def _zone_elements(self, zone: str) -> dict[str, Estimate]:
        quantities, found = self.network.zones[zone].element.quantities, {}
        for node in dict.fromkeys(quantity.node for quantity in quantities.values()):
            names = [name for name, quantity in quantities.items() if quantity.node == node]
            values = np.stack([quantities[name].values for name in names], axis=1)
            mean, error = self.posterior.expectation(zone, node, values)
            for column, name in enumerate(names):
                bounds = values[:, column].min(), values[:, column].max()  # rounding can overshoot by 1e-16
                found[name] = Estimate(mean[..., column].clip(*bounds), error[..., column])
        return {name: found[name] for name in quantities}

    @cached_property
    def shared(self) -> dict[tuple[str, str], dict[str, Estimate]]:
        """By zone and shared parameter, then quantity: [age]."""
        found = {}
        for name, zone in self.network.zones.items():
            states = np.indices(zone.shared_shape).reshape(len(zone.shared), len(zone.prior))
            for node, state in zip(zone.shared, states, strict=True):
                quantities = {}
                if self.structure.zones[name].shared[node.name].distribution.kind == "categorical":
                    value, error = self.posterior.shared(name, np.eye(len(node.states))[state])
                    quantities = {
                        label: Estimate(value[:, k], error[:, k]) for k, label in enumerate(node.states)
                    }
                if node.values is not None:
                    quantities |= self._moments(name, node.values[state], float(node.cpt @ node.values))
                found[name, node.name] = quantities
        return found

    def _moments(self, zone: str, values: Array, centre: float) -> dict[str, Estimate]:
        mean, mean_error = (each[:, 0] for each in self.posterior.shared(zone, values[:, None] - centre))
        distinct, own = np.unique(mean, return_inverse=True)
        squares, errors = (
            each[np.arange(len(own)), own]
            for each in self.posterior.shared(zone, (values[:, None] - centre - distinct) ** 2)
        )
        sd = np.sqrt(squares)
        return {
            "mean": Estimate(mean + centre, mean_error),
            "sd": Estimate(sd, errors / np.where(sd > 0, 2 * sd, np.inf)),
        }

    @cached_property
    def system(self) -> dict[str, Estimate]:
        """By criterion: [age]."""
        failure, posterior, system = self.assessor.failure, self.posterior, self.structure.system
        if isinstance(failure, BlockFailure):
            if isinstance(posterior, Samples):
                return {"failure": failure.of_samples(posterior)}
            return {
                "failure": _pooled(
                    [
                        failure.of_mixtures(zones, self.settings.seed + k)
                        for k, zones in enumerate(posterior.repeats)
                    ]
                )
            }
        if failure is None or system is None:
            return {}
        value, error = self._girder(failure)
        return {name: Estimate(value[:, k], error[:, k]) for k, name in enumerate(system.criteria)}

    def _ticker(self, total: int) -> Callable[[], None]:
        stage, done = (
            "Failure probability" + " without inspections" * (not self.observations.records),
            count(1),
        )
        self._progress(stage, 0, total)
        return lambda: self._progress(stage, next(done), total)

    def _girder(self, failure: GirderFailure) -> Estimate:
        posterior, ages = self.posterior, range(self.structure.horizon + 1)
        if isinstance(posterior, Samples):
            return failure.of_samples(posterior, ages, self._ticker(len(ages)))
        if self._later:  # until the first observation the two are the same
            ages = ages[self._later.observations.ages[0] :]
        repeats, tick = len(posterior.repeats), self._ticker(len(ages) * len(posterior.repeats))
        value, error = _pooled(
            [
                failure.of_mixtures(zones, ages, self.settings.seed * repeats + k, repeats, tick)
                for k, zones in enumerate(posterior.repeats)
            ]
        )
        if self._later:
            early = np.array(list(self._later.system.values()))[:, :, : ages.start].transpose(1, 2, 0)
            value, error = np.vstack([early[0], value]), np.vstack([early[1], error])
        return Estimate(never_falling(value, error, self.structure, posterior.repeats[0]), error)

    def input_warnings(self) -> Iterator[str]:
        yield from self.structure.notes
        yield from self.observations.notes
        for update in self.updates.values():
            yield from update.warnings
        yield from degeneracy(self.posterior, self.settings.engine)

    def system_warnings(self) -> Iterator[str]:
        for criterion, estimate in self.system.items():
            yield from imprecision(criterion, estimate, self.posterior)

    @cached_property
    def warnings(self) -> list[str]:
        return [*self.input_warnings(), *self.system_warnings()]


def _pooled(estimates: list[Estimate]) -> Estimate:
    return estimates[0] if len(estimates) == 1 else pooled([estimate.value for estimate in estimates])
