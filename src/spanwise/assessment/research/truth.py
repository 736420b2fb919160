"""True histories and their inspection results, drawn from the models themselves and not from their tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from spanwise.assessment.asset import Structure, Zone
from spanwise.dbn.companion import Companion
from spanwise.dbn.methods import ROW, Confusion, Detection, Measurement, Method
from spanwise.dbn.montecarlo.measured import true_value
from spanwise.dbn.network import Network, ZoneNetwork
from spanwise.dbn.nodes import ElementNetwork
from spanwise.dbn.sampling import draw
from spanwise.dbn.source import STATE
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel
from spanwise.models.errors import InputError, unknown

DEPTHS = (10.0, 20.0, 30.0)
"""In mm, for methods that need a depth and have none of their own."""


def continuous_values(zone: Zone, shared: Mapping[str, Array], scores: Array) -> dict[str, Array]:
    """Parameters and variables, from the shared parameters' values and each element's own scores."""
    assert isinstance(zone.model, ContinuousModel)
    return zone.model.evaluate(zone.inputs.given(zone.inputs.parameters, shared)(scores))


def own_dimension(zone: Zone) -> int:
    return len(zone.inputs.random(zone.inputs.parameters))


def observed_value(model: ContinuousModel, method: Method, values: Mapping[str, Array], row: Array) -> Array:
    if method.observes in model.events or method.observes in model.amounts:
        return model.quantity(method.observes, values, float(row["age"]))
    return true_value(model, method, values, row)


@dataclass(frozen=True, eq=False)
class ZoneTruth:
    """`shared` and `values` run over the elements. `states[node]` is [age, element]."""

    zone: Zone
    shared: Mapping[str, Array]
    values: Mapping[str, Array]
    network: ElementNetwork | None
    states: Mapping[str, Array]

    def _per_element(self, values: Array) -> Array:
        return np.broadcast_to(values, len(self.zone.elements))

    def quantity(self, name: str, age: int) -> Array:
        if self.network and name in self.network.quantities:
            quantity = self.network.quantities[name]
            return np.asarray(quantity.values[self.states[quantity.node][age]])
        assert isinstance(self.zone.model, ContinuousModel)
        return self._per_element(self.zone.model.quantity(name, self.values, float(age)))

    def seen_by(self, method: Method, age: int, depth: float) -> Array:
        if isinstance(method, Confusion):
            return np.asarray(self.states[method.observes][age])
        if method.observes in self.zone.quantities:
            return self.quantity(method.observes, age)
        assert isinstance(self.zone.model, ContinuousModel)
        row = np.zeros((), ROW)
        row["age"], row["top"], row["bottom"] = age, depth, depth
        return self._per_element(true_value(self.zone.model, method, self.values, row))


def _shared_scores(zone: Zone, is_continuous: bool, rng: np.random.Generator) -> Array:
    """One standard normal score per element: the same for all, or a Markov chain along the girder."""
    if zone.along is None:
        return np.full(len(zone.elements), rng.standard_normal())
    scores = [rng.standard_normal()]
    for kept in np.exp(-np.diff(zone.along.places) / zone.along.correlation_length):
        fresh = rng.standard_normal()
        scores.append(
            kept * scores[-1] + np.sqrt(1 - kept**2) * fresh
            if is_continuous
            else scores[-1]
            if rng.random() < kept
            else fresh
        )
    return np.asarray(np.array(scores)[zone.along.site])


def _companion_states(
    companion: Companion, values: Mapping[str, Array], count: int, rng: np.random.Generator
) -> Array:
    initial, steps = companion.given_entry()
    year = np.ceil(np.minimum(values[companion.variable], companion.horizon + 1)).astype(np.intp)
    group = np.abs(values[f"{companion.name}.class"][..., None] - np.array(companion.class_values)).argmin(
        axis=-1
    )
    states = [draw(initial, [year, group], rng.random(count))]
    for step in steps:
        states.append(draw(step, [year, group, states[-1]], rng.random(count)))
    return np.array(states)


def _continuous_truth(zone: Zone, rng: np.random.Generator) -> ZoneTruth:
    scores = {
        name: _shared_scores(zone, parameter.is_continuous, rng) for name, parameter in zone.shared.items()
    }
    shared = {name: parameter.value(scores[name]) for name, parameter in zone.shared.items()}
    values = continuous_values(zone, shared, rng.standard_normal((len(zone.elements), own_dimension(zone))))
    for name, parameter in zone.shared.items():
        if parameter.distribution.kind == "categorical":
            order = np.argsort(parameter.distribution.values, kind="stable")
            place = np.searchsorted(np.array(parameter.distribution.values)[order], shared[name])
            shared[name] = np.array(parameter.distribution.labels)[order[place]]
        elif parameter.reported:
            shared[name] = parameter.reported(scores[name])
    if zone.companion is None:
        return ZoneTruth(zone, shared, values, None, {})
    states = {STATE: _companion_states(zone.companion, values, len(zone.elements), rng)}
    return ZoneTruth(zone, shared, values, zone.companion.chain, states)


def _discrete_truth(zone: Zone, element: ElementNetwork, horizon: int, rng: np.random.Generator) -> ZoneTruth:
    nodes = tuple(parameter.node(None) for parameter in zone.shared.values())
    network = ZoneNetwork(zone.name, zone.elements, element, horizon, nodes, along=zone.along)
    histories = Network({zone.name: network}, horizon).sample(1, rng)[zone.name]
    states = {
        node.name: np.array([histories.at(node.name, age)[:, 0] for age in range(horizon + 1)])
        for node in element.nodes
    }
    return ZoneTruth(
        zone,
        {node.name: np.array(node.states)[histories.at(node.name, 0)[:, 0]] for node in nodes},
        {},
        element,
        states,
    )


def draw_truth(structure: Structure, rng: np.random.Generator) -> list[ZoneTruth]:
    return [
        _discrete_truth(zone, zone.model, structure.horizon, rng)
        if isinstance(zone.model, ElementNetwork)
        else _continuous_truth(zone, rng)
        for zone in structure.zones.values()
    ]


def _written(method: Method, value: float) -> str:
    if method.results:
        return method.results[int(value)]
    limit = method.detection_limit if isinstance(method, Measurement) else None
    return f"<{limit:g}" if limit is not None and value < limit else f"{value:.6g}"


def inspect(
    truths: Sequence[ZoneTruth], ages: Sequence[int], methods: Sequence[str] | None, rng: np.random.Generator
) -> list[tuple[str, int, str, str, str, str]]:
    """Element, age, method, result, depth and zone, for every element at each age."""
    known = [name for truth in truths for name in truth.zone.methods]
    for name in methods or ():
        if name not in known:
            raise InputError(unknown("method", name, known))
    rows = []
    for age in ages:
        for truth in truths:
            for name, method in truth.zone.methods.items():
                if methods is not None and name not in methods:
                    continue
                open_depth = method.needs_depth and method.depth is None
                for depth in (
                    DEPTHS[: 1 if isinstance(method, Detection) else None]
                    if open_depth
                    else [method.depth or 0.0]
                ):
                    drawn = method.draw(truth.seen_by(method, age, depth), rng).tolist()
                    rows += [
                        (
                            element,
                            age,
                            name,
                            _written(method, value),
                            f"{depth:g}" * open_depth,
                            truth.zone.name,
                        )
                        for element, value in zip(truth.zone.elements, drawn, strict=True)
                    ]
    return rows
