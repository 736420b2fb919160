"""One zone's network and evidence, for given results."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from spanwise.assessment import grids as gridding
from spanwise.assessment import plausibility
from spanwise.assessment.asset import Zone
from spanwise.assessment.grids import Grids
from spanwise.assessment.observations import Observations
from spanwise.assessment.plausibility import Doubt
from spanwise.dbn.collate import collate
from spanwise.dbn.evidence import ZoneEvidence
from spanwise.dbn.montecarlo.discretisation import Discretisation
from spanwise.dbn.montecarlo.problem import Problem
from spanwise.dbn.montecarlo.readings import Weigher
from spanwise.dbn.network import ZoneNetwork
from spanwise.dbn.nodes import ElementNetwork
from spanwise.dbn.shared import Grid
from spanwise.dbn.source import Ready, Source
from spanwise.inference.exact import solve_zone
from spanwise.inference.mixture import ZonePosterior
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError, at

_MOST_REGRIDS = 10

Repairs = tuple[tuple[int, int], ...]


@dataclass(frozen=True, eq=False)
class ZoneUpdate:
    """`exact` is there whatever the engine: the grids and the checks of the results rest on it."""

    exact: ZonePosterior
    warnings: list[str]


class ZoneBuilder:
    """Keeps what is costly to make, so that a further inspection is quick."""

    def __init__(self, zone: Zone, horizon: int, resolution: float, deepest_count: int) -> None:
        self.zone, self._horizon, self._methods = zone, horizon, list(zone.methods.values())
        self._source: Source
        with at(f"zone '{zone.name}'"):
            if isinstance(zone.model, ElementNetwork):
                self._source = Ready(zone.model)
            else:
                self._source = Discretisation(
                    Problem(zone.model, zone.inputs, zone.shared, horizon), resolution
                )
            self.grids, notes = gridding.first_grids(zone, self._source, resolution, deepest_count)
        self._notes = [*self._source.notes, *notes]
        self._element = lru_cache(maxsize=2)(self._make_element)

    def _make_element(self, grids: tuple[Grid | None, ...]) -> ElementNetwork:
        with at(f"zone '{self.zone.name}'"):
            element = self._source.network(dict(zip(self.zone.shared, grids, strict=True)))
        if (companion := self.zone.companion) and isinstance(self._source, Discretisation):
            return companion.attach(element, self._source.bins[companion.variable].edges)
        return element

    def network(self, grids: Grids | None = None, repairs: Repairs = ()) -> ZoneNetwork:
        zone, grids = self.zone, self.grids if grids is None else grids
        shared = tuple(parameter.node(grids[name]) for name, parameter in zone.shared.items())
        return ZoneNetwork(
            zone.name,
            zone.elements,
            self._element(tuple(grids.values())),
            self._horizon,
            shared,
            repairs,
            zone.along,
        )

    def evidence(self, network: ZoneNetwork, rows: Array) -> tuple[ZoneEvidence, list[Doubt]]:
        if not isinstance(self._source, Discretisation):
            return collate(network, rows, self._methods), []
        weigher = Weigher(self._source, {node.name: node.grid for node in network.shared}, self._methods)
        with at(f"zone '{self.zone.name}'"):
            evidence = collate(network, rows, self._methods, weigher)
        return evidence, [
            (f"these readings {why}: {{rows}}.", sources) for why, sources in sorted(weigher.doubts.items())
        ]

    def _refuse(self, posterior: ZonePosterior, rows: Array, observations: Observations) -> InputError:
        def is_possible(some: Array) -> bool:
            return solve_zone(self.evidence(posterior.zone, some)[0]).log_evidence > -np.inf

        sources = plausibility.conflict(posterior, rows, is_possible)
        subject = "this result cannot be true" if len(sources) == 1 else "these results cannot all be true"
        return InputError(
            f"impossible evidence in zone '{self.zone.name}': under the model, {subject}: "
            f"{observations.name_rows(sources)}. Correct a row, record a repair if there was one, "
            f"or allow for "
            "inspection error in the method ('pod', 'false_alarm', 'confusion')."
        )

    def _is_beyond(self, rows: Array) -> Array:
        model = self.zone.model
        beyond = [
            not isinstance(model, ElementNetwork) and model.is_beyond_network(each.observes)
            for each in self._methods
        ]
        return np.asarray(np.array(beyond, dtype=bool)[rows["method"]])

    def update(self, observations: Observations, smooth: bool) -> ZoneUpdate:
        rows, repairs = observations.of(self.zone.name), observations.repairs.get(self.zone.name, ())
        beyond = self._is_beyond(rows)
        left_out, rows, grids = set(rows["source"][beyond].tolist()), rows[~beyond], self.grids
        for attempt in range(_MOST_REGRIDS + 1):
            evidence, doubts = self.evidence(self.network(grids, repairs), rows)
            posterior = solve_zone(evidence, smooth)
            if not posterior.log_evidence > -np.inf:
                raise self._refuse(posterior, rows, observations)
            better = gridding.following(self.zone, grids, posterior) if len(rows) else grids
            if better == grids or attempt == _MOST_REGRIDS:
                break
            grids = better
        if len(rows):
            if not gridding.is_resolved(grids, posterior):
                doubts.append(
                    (
                        "the results pin the shared parameters down more finely than their grid can "
                        "follow, so the result is approximate.",
                        set(),
                    )
                )
            doubts += plausibility.unlikely_results(posterior, rows)
            doubts += plausibility.strained_shared(posterior)
            doubts += plausibility.unresolved_measurements(posterior, rows, self._methods)
            if not isinstance(self.zone.model, ElementNetwork):
                doubts += plausibility.unusual_readings(self.zone.model, rows, self._methods)
        if left_out:
            doubts.append(("these results count in `spanwise reliability` only: {rows}.", left_out))
        texts = [
            *self._notes,
            *(text.replace("{rows}", observations.name_rows(sources)) for text, sources in doubts),
        ]
        return ZoneUpdate(posterior, [f"zone '{self.zone.name}': {text}" for text in texts])
