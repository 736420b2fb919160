"""What an inspection that has not yet happened can show: a few results, from the best to the worst."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from spanwise.dbn.collate import observed_node, state_log_likelihood
from spanwise.dbn.methods import ROW, Confusion, Densities, Measurement, Method
from spanwise.inference.mixture import ZonePosterior
from spanwise.models.arrays import Array

_CLASSES = 8
_POINTS = 400
_ELEMENTS = 16


@dataclass(frozen=True, eq=False)
class Results:
    """`table[result, state]` is the chance of a result given the state of `node`.

    Those from `first_finding` on count as having found something.
    """

    node: str
    names: tuple[str, ...]
    table: Array
    first_finding: int = 1


def rows_of(values: Array) -> Array:
    rows = np.zeros(len(values), ROW)
    rows["value"], rows["count"] = values, 1
    return rows


def _chances(posterior: ZonePosterior, node: str, elements: Array) -> Array:
    """[age, element, state]"""
    return posterior.expectation(node, np.eye(len(posterior.zone.element[node].states)), elements.tolist())


def _of_readings(posterior: ZonePosterior, method: Measurement | Densities) -> Results:
    """A reading is cut into classes, half of them for the likely states and half for all states alike."""
    quantity = posterior.zone.element.quantities[method.observes]
    truths, shares = quantity.values, np.full(len(quantity.values), 1 / len(quantity.values))
    if isinstance(method, Densities):
        mean, sd = (np.where(truths > 0, *pair) for pair in zip(method.active, method.passive, strict=True))
    else:
        mean, sd = method.offset + method.gain * truths, method.spread(truths)
        some = np.arange(0, len(posterior.zone.elements), len(posterior.zone.elements) // _ELEMENTS + 1)
        shares = shares + _chances(posterior, quantity.node, some).mean(axis=(0, 1))
    readings = (mean[:, None] + sd[:, None] * special.ndtri((np.arange(_POINTS) + 0.5) / _POINTS)).ravel()
    order = np.argsort(readings)
    reached = np.repeat(shares, _POINTS)[order].cumsum()
    edges = np.interp(np.arange(1, _CLASSES) / _CLASSES * reached[-1], reached, readings[order])
    table = np.diff(special.ndtr((edges[:, None] - mean) / sd), axis=0, prepend=0, append=1)
    names = (
        f"below {edges[0]:.3g}",
        *(f"{low:.3g} to {high:.3g}" for low, high in pairwise(edges)),
        f"above {edges[-1]:.3g}",
    )
    return Results(quantity.node, names, table, _CLASSES // 2)


def nothing_found(posterior: ZonePosterior, method: Method, best: str, elements: Array, age: int) -> Array:
    """Rows with the `best` result. A measurement always shows something, so it shows the expected median."""
    if isinstance(method, Measurement):
        quantity = posterior.zone.element.quantities[method.observes]
        order = np.argsort(quantity.values)
        reached = _chances(posterior, quantity.node, elements)[age][:, order].cumsum(axis=1)
        return rows_of(method.offset + method.gain * quantity.values[order][(reached >= 0.5).argmax(axis=1)])
    value = method.passive[0] if isinstance(method, Densities) else method.results.index(best)
    return rows_of(np.full(len(elements), value))


def results_of(posterior: ZonePosterior, method: Method, harm: str) -> Results | None:
    """None for a method that reads parameters, which are no nodes. `harm` is the quantity that matters."""
    element = posterior.zone.element
    if (node := observed_node(element, method)) is None:
        return None
    if isinstance(method, Measurement | Densities):
        found, severity = _of_readings(posterior, method), element.quantities[method.observes].values
    else:
        table = np.exp(state_log_likelihood(element, method, rows_of(np.arange(len(method.results)))))
        found = Results(node, method.results, table / table.sum(axis=0))
        is_own_node = not isinstance(method, Confusion) and element.quantities[harm].node != node
        severity = element.quantities[method.observes].values if is_own_node else np.arange(table.shape[1])
    if (harmful := element.quantities[harm]).node == node:
        # States may be listed from the worst to the best. Their order still tells the harmless ones apart.
        rising = np.cov(harmful.values, severity)[0, 1] >= 0 if len(severity) > 1 else True
        severity = harmful.values + 1e-6 * severity * (1 if rising else -1)
    meaning = found.table @ severity / np.maximum(found.table.sum(axis=1), 1e-300)
    order = np.argsort(np.where(found.table.any(axis=1), meaning.round(12), np.inf), kind="stable")
    names = tuple(found.names[index] for index in order)
    return Results(node, names, found.table[order], found.first_finding)
