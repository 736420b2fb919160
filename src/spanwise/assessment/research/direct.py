"""The discretised model against weighted simulation of the continuous one, with no bins and no grids."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from spanwise.assessment.assessor import RESOLUTIONS, Progress
from spanwise.assessment.asset import BlockSystem, Zone
from spanwise.assessment.girder_failure import GirderFailure
from spanwise.assessment.outcome import Outcome
from spanwise.assessment.research.truth import continuous_values, observed_value, own_dimension
from spanwise.dbn.collate import by_life, group_lives
from spanwise.dbn.montecarlo.scores import normals, power_of_two
from spanwise.dbn.sampling import draw
from spanwise.inference.mixture import ZonePosterior
from spanwise.inference.posterior import pooled
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel
from spanwise.models.errors import InputError

COLUMNS = ("zone", "element", "quantity", "age", "value", "refined", "simulated", "simulated_std_error")

_REPEATS = 8
_SHARED_DRAWS = 64
_SHARED_WIDENING = 1.5
_SYSTEM_DRAWS = 4096
_MOST_HISTORIES = 24
_AGES_SHOWN = 10


class _Simulated:
    """One zone: draws of the shared parameters, and for each the same draws of an element's own."""

    def __init__(self, zone: Zone, posterior: ZonePosterior, rows: Array, samples: int, seed: int) -> None:
        assert isinstance(zone.model, ContinuousModel)
        self._model, self._methods, self._network = zone.model, list(zone.methods.values()), posterior.zone
        self._group, self._rows = group_lives(posterior.zone, by_life(posterior.zone, rows, self._methods))
        self._start = posterior.evidence.start
        outer = _SHARED_DRAWS if zone.shared else 1
        scores = _SHARED_WIDENING * normals(outer, len(zone.shared), seed)
        self._log_prior = 0.5 * (_SHARED_WIDENING**-2 - 1) * (scores**2).sum(axis=1)
        shared = {
            name: parameter.value(scores[:, [k]]) for k, (name, parameter) in enumerate(zone.shared.items())
        }
        self._shape = (outer, power_of_two(samples / outer, 256, 2**20))
        self._values = continuous_values(
            zone, shared, normals(self._shape[1], own_dimension(zone), seed + 1)[None]
        )
        self._logs, self._known = np.zeros((len(self._start), *self._shape)), -1
        self._weights: tuple[Array, Array] | None = None

    def advance(self, known: int) -> tuple[Array, Array]:
        """Count the results up to an age. Returns weights [shared] and [group, shared, draw]."""
        new = self._rows[(self._rows["age"] > self._known) & (self._rows["age"] <= known)]
        for row in new:
            method = self._methods[row["method"]]
            row["age"] -= self._start[row["element"]]
            self._logs[row["element"]] += method.log_likelihood(
                observed_value(self._model, method, self._values, row), row
            )
        self._known = known
        if self._weights is None or len(new):
            totals = special.logsumexp(self._logs, axis=2, keepdims=True)
            logs = self._log_prior + (totals[..., 0] * np.bincount(self._group)[:, None]).sum(axis=0)
            if np.isneginf(logs.max()):
                raise InputError(
                    f"zone '{self._network.name}': no simulated element agrees with the results. "
                    f"Use more samples."
                )
            self._weights = special.softmax(logs), np.exp(self._logs - np.where(totals > -np.inf, totals, 0))
        return self._weights

    def _quantity(self, name: str, age: int, group: int) -> Array:
        return np.broadcast_to(
            self._model.quantity(name, self._values, float(age - self._start[group])), self._shape
        )

    def mean(self, name: str, age: int, element: int) -> float:
        (shared, own), group = self.advance(self._known), self._group[self._network.life_at[age, element]]
        return float(shared @ (own[group] * self._quantity(name, age, group)).sum(axis=1))

    def states(self, name: str, age: int, rng: np.random.Generator) -> Array:
        """[element, draw] from the posterior."""
        (shared, own), groups = self.advance(self._known), self._group[self._network.life_at[age]]
        chosen, states = draw(shared, [], rng.random(_SYSTEM_DRAWS)), np.empty((len(groups), _SYSTEM_DRAWS))
        for group in np.unique(groups):
            table = np.where(own[group].any(axis=1, keepdims=True), own[group], 1)
            picked = draw(table, [chosen], rng.random((np.sum(groups == group), _SYSTEM_DRAWS)))
            states[groups == group] = self._quantity(name, age, group)[chosen, picked]
        return states


def _exact_states(posterior: ZonePosterior, name: str, age: int, rng: np.random.Generator) -> Array:
    """The same for a zone that is discrete to begin with."""
    quantity, lives = posterior.zone.element.quantities[name], posterior.zone.life_at[age]
    shared = (
        posterior.sites(posterior.known_at(age)).draw(_SYSTEM_DRAWS, rng).T[posterior.zone.life_site[lives]]
    )
    table = posterior.conditional(quantity.node, None, range(age, age + 1))[0] + 1e-300
    return np.asarray(
        quantity.values[
            draw(table, [posterior.evidence.group[lives, None], shared], rng.random(shared.shape))
        ]
    )


def _continuous_zones(outcome: Outcome) -> list[Zone]:
    zones = [zone for zone in outcome.structure.zones.values() if isinstance(zone.model, ContinuousModel)]
    if not zones:
        raise InputError("every process is discrete already, so there is no discretisation error to find.")
    for zone in zones:
        if zone.along or zone.companion:
            raise InputError(
                f"zone '{zone.name}' has a correlation length or a driving Markov process, "
                f"which direct simulation "
                "does not cover. Compare runs at two resolutions instead."
            )
        if (histories := len(outcome.evidence.zones[zone.name].count)) > _MOST_HISTORIES:
            raise InputError(
                f"zone '{zone.name}' has {histories} different histories, "
                f"and direct simulation takes {_MOST_HISTORIES}. Use fewer results."
            )
    return zones


def _one_repeat(
    outcome: Outcome, shown: Sequence[tuple[str, int, str]], ages: Sequence[int], samples: int, seed: int
) -> Iterator[list[float]]:
    """By age: the `shown` element quantities, then the system's criteria."""
    structure, failure, rng = outcome.structure, outcome.assessor.failure, np.random.default_rng(seed)
    exact = {name: update.exact for name, update in outcome.updates.items()}
    zones = {
        zone.name: _Simulated(
            zone,
            exact[zone.name],
            outcome.observations.of(zone.name),
            samples,
            1000 * (seed + 1) + 2 * number,
        )
        for number, zone in enumerate(_continuous_zones(outcome))
    }
    felt = structure.system.event if isinstance(structure.system, BlockSystem) else "loss"
    for age in ages:
        for zone in zones.values():
            zone.advance(age)
        found = [zones[name].mean(quantity, age, element) for name, element, quantity in shown]
        states = {
            zone.name: zones[zone.name].states(felt, age, rng)
            if zone.name in zones
            else _exact_states(exact[zone.name], felt, age, rng)
            for zone in structure.system_zones
        }
        if failure:
            failing = (
                failure.of_states(states, age)
                if isinstance(failure, GirderFailure)
                else failure.of_states(states)[None]
            )
            found += failing.mean(axis=1).tolist()
        yield found


def compare_with_continuous(outcome: Outcome, samples: int, progress: Progress) -> pd.DataFrame:
    """One element stands for each history. `refined` is the value at twice the resolution."""
    structure, settings = outcome.structure, outcome.settings
    ages = np.unique(np.linspace(0, structure.horizon, _AGES_SHOWN + 1).round().astype(int))[1:].tolist()
    shown = [
        (zone.name, element, quantity)
        for zone in _continuous_zones(outcome)
        for element in np.unique(
            outcome.network.zones[zone.name].life_element[
                np.unique(outcome.evidence.zones[zone.name].group, return_index=True)[1]
            ]
        ).tolist()
        for quantity in zone.quantities
    ]
    repeats = []
    for repeat in range(_REPEATS):
        progress("Simulating the continuous model", repeat, _REPEATS)
        repeats.append(
            np.array(
                list(
                    _one_repeat(outcome, shown, ages, samples // _REPEATS, settings.seed * _REPEATS + repeat)
                )
            )
        )
    simulated, error = pooled(repeats)
    finer = Outcome(
        outcome.assessor,
        outcome.observations,
        replace(settings, resolution=min(2 * settings.resolution, RESOLUTIONS[1])),
        progress,
    )
    labels = [(zone, structure.zones[zone].elements[element], quantity) for zone, element, quantity in shown]
    labels += [("", "system", criterion) for criterion in outcome.system]
    value, refined = (
        [
            *(each.elements[zone][quantity].value[:, element] for zone, element, quantity in shown),
            *(pf for pf, _ in each.system.values()),
        ]
        for each in (outcome, finer)
    )
    rows = [
        (*label, age, value[k][age], refined[k][age], simulated[row, k], error[row, k])
        for k, label in enumerate(labels)
        for row, age in enumerate(ages)
    ]
    return pd.DataFrame(rows, columns=list(COLUMNS))
