"""Many assets of one discrete model, solved as the elements of one network.

Each asset keeps its own shared parameters, so its numbers are those of assessing it alone.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from math import prod
from typing import NamedTuple

import numpy as np

from spanwise.assessment.assessor import Assessor
from spanwise.assessment.block_failure import BlockFailure
from spanwise.assessment.observations import Observations
from spanwise.dbn.collate import collate
from spanwise.dbn.methods import Confusion, Detection
from spanwise.dbn.nodes import ElementNetwork
from spanwise.inference.exact import solve_zone
from spanwise.inference.factors import exp_scaled, log
from spanwise.models.arrays import Array

_ENTRIES_AT_ONCE = 5e6
_MOST_SHARED_STATES = 100
_UNLIKELY = 2e-4  # above the chance at which an assessment warns


class _Solved(NamedTuple):
    """`weights[asset, shared]` and `failing[shared, element, age, asset]`, given all its results."""

    weights: Array
    failing: Array
    doubtful: Array


def assets_at_once(assessor: Assessor) -> int:
    """0 if the model's assets must be assessed one by one."""
    structure = assessor.structure
    for zone in structure.zones.values():
        named_results = all(isinstance(method, Confusion | Detection) for method in zone.methods.values())
        if not isinstance(zone.model, ElementNetwork) or zone.along or not named_results:
            return 0
    if structure.system and not isinstance(assessor.failure, BlockFailure):
        return 0
    zones = assessor.network().zones.values()
    if prod(len(zone.prior) for zone in zones) > _MOST_SHARED_STATES:
        return 0
    entries = sum(
        len(zone.elements) * len(zone.prior) * prod(len(node.states) for node in zone.element.nodes)
        for zone in zones
    )
    return int(_ENTRIES_AT_ONCE / (entries * (structure.horizon + 1)))


def _solve(assessor: Assessor, name: str, records: Sequence[Observations], event: str | None) -> _Solved:
    one, assets = assessor.builder(name).network(), len(records)
    size, parts = len(one.elements), [each.of(name) for each in records]
    rows = np.concatenate(parts)
    rows["element"] += np.repeat(np.arange(assets, dtype=np.int32) * size, list(map(len, parts)))
    repairs = [
        (k * size + index, age) for k, each in enumerate(records) for index, age in each.repairs.get(name, ())
    ]
    network = replace(one, elements=one.elements * assets, repairs=tuple(repairs))
    evidence = collate(network, rows, list(assessor.structure.zones[name].methods.values()))
    solver, owner = solve_zone(evidence).solver, network.life_element // size
    weights, doubtful = np.tile(one.prior, (assets, 1)), np.zeros(assets, dtype=bool)
    before = np.zeros((len(owner), len(one.prior)))
    for known in evidence.epochs:
        now = solver.log_evidence(known)[evidence.group]
        with np.errstate(invalid="ignore"):
            gain = np.where(before > -np.inf, now - before, -np.inf)
        doubtful[owner[np.sum(np.exp(gain) * weights[owner], axis=1) < _UNLIKELY]] = True
        logs = np.tile(log(one.prior), (assets, 1))
        np.add.at(logs, owner, now)
        weights, before = exp_scaled(logs, (1,))[0], now
        doubtful |= ~weights.any(axis=1)
        weights /= np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)
    if event is None:
        return _Solved(weights, np.zeros(0), doubtful)
    quantity, ages = network.element.quantities[event], range(network.horizon + 1)
    given = solver.conditional(quantity.node, quantity.values[:, None], evidence.epochs[-1], ages)[..., 0]
    failing = given[np.array(ages)[:, None], evidence.group[network.life_at]].reshape(
        len(ages), assets, size, -1
    )
    return _Solved(weights, failing.transpose(3, 2, 0, 1).clip(0, 1), doubtful)


def failure_curves(
    assessor: Assessor, records: Sequence[Observations], events: Mapping[str, str]
) -> list[Array | None]:
    """For each asset, pf by age: the system's, or else that of the worst element's event, by zone.

    A curve holds from the asset's last observation on. It is None where the results are unlikely or
    impossible, which only an assessment of its own can explain.
    """
    solved = {name: _solve(assessor, name, records, events.get(name)) for name in assessor.structure.zones}
    curves = np.zeros((assessor.structure.horizon + 1, len(records)))
    if isinstance(assessor.failure, BlockFailure):
        for states in product(*(range(len(solved[name].failing)) for name in events)):
            chosen = dict(zip(events, states, strict=True))
            failing = {name: solved[name].failing[k].reshape(-1, curves.size) for name, k in chosen.items()}
            weight = prod(solved[name].weights[:, k] for name, k in chosen.items())
            curves += weight * assessor.failure.of_states(failing).reshape(curves.shape)
    else:
        for name in events:
            by_element = np.einsum("ah,heta->eta", solved[name].weights, solved[name].failing)
            curves = np.maximum(curves, by_element.max(axis=0))
    doubtful = np.any([each.doubtful for each in solved.values()], axis=0)
    return [None if doubt else curve for doubt, curve in zip(doubtful, curves.T.clip(0, 1), strict=True)]
