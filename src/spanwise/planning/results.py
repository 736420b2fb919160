"""What an inspection that has not yet happened can show: a few results, from the best to the worst."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from spanwise.dbn.collate import observed_node, state_log_likelihood
from spanwise.dbn.methods import ROW, Densities, Measurement, Method
from spanwise.dbn.nodes import ElementNetwork
from spanwise.models.arrays import Array

_CLASSES = 8
_POINTS = 400


@dataclass(frozen=True, eq=False)
class Results:
    """`table[result, state]` is the chance of a result given the state of `node`.

    `values` are the results as a row of observations holds them. Those from `first_finding` on count as
    having found something.
    """

    node: str
    names: tuple[str, ...]
    values: Array
    table: Array
    first_finding: int = 1


def rows_of(values: Array) -> Array:
    rows = np.zeros(len(values), ROW)
    rows["value"], rows["count"] = values, 1
    return rows


def _classes(method: Measurement | Densities, truths: Array) -> tuple[Array, Array]:
    """Edges that cut a reading into classes, and [class, state] the chance of each."""
    if isinstance(method, Densities):
        mean, sd = (np.where(truths > 0, *pair) for pair in zip(method.active, method.passive, strict=True))
    else:
        mean, sd = method.offset + method.gain * truths, method.spread(truths)
    # States are dense where they are likely or matter, so classes that share them out evenly suit both.
    spread = special.ndtri((np.arange(_POINTS) + 0.5) / _POINTS)
    edges = np.quantile(mean[:, None] + sd[:, None] * spread, np.arange(1, _CLASSES) / _CLASSES)
    below = special.ndtr((edges[:, None] - mean) / sd)
    return edges, np.diff(below, axis=0, prepend=0, append=1)


def _of_readings(node: str, method: Measurement | Densities, truths: Array) -> Results:
    edges, table = _classes(method, truths)
    names = (
        f"below {edges[0]:.3g}",
        *(f"{low:.3g} to {high:.3g}" for low, high in pairwise(edges)),
        f"above {edges[-1]:.3g}",
    )
    values = np.r_[edges[0], (edges[1:] + edges[:-1]) / 2, edges[-1]]
    return Results(node, names, values, table, _CLASSES // 2)


def results_of(element: ElementNetwork, method: Method, harm: str) -> Results | None:
    """None for a method that reads parameters, which are no nodes. `harm` is the quantity that matters."""
    node = observed_node(element, method)
    if node is None:
        return None
    if isinstance(method, Measurement | Densities):
        severity = element.quantities[method.observes].values
        found = _of_readings(node, method, severity)
    else:
        values = np.arange(len(method.results))
        table = np.exp(state_log_likelihood(element, method, rows_of(values)))
        found = Results(node, method.results, values, table / table.sum(axis=0))
        severity = np.arange(table.shape[1])
    if (harmful := element.quantities[harm]).node == node:
        # States may be listed from the worst to the best. Their order still tells the harmless ones apart.
        rising = np.cov(harmful.values, severity)[0, 1] >= 0 if len(severity) > 1 else True
        severity = harmful.values + 1e-6 * severity * (1 if rising else -1)
    meaning = found.table @ severity / np.maximum(found.table.sum(axis=1), 1e-300)
    order = np.argsort(np.where(found.table.any(axis=1), meaning.round(12), np.inf), kind="stable")
    names = tuple(found.names[index] for index in order)
    return Results(node, names, found.values[order], found.table[order], found.first_finding)
