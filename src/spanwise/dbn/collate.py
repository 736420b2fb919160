"""Turn a zone's rows of results into evidence, with one computation for each distinct history."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from spanwise.dbn.evidence import Findings, Readings, ZoneEvidence
from spanwise.dbn.methods import ROW, Confusion, Measurement, Method
from spanwise.dbn.network import ZoneNetwork
from spanwise.dbn.nodes import ElementNetwork, Quantity
from spanwise.models.arrays import Array

Weigher = Callable[[Array, Array], tuple[Readings, ...]]
"""Takes rows whose `element` is a group, and each group's starting age."""

_CONTENT = ("age", "method", "below", "top", "bottom", "value", "count")
_POINTS_PER_LEVEL = 9


def observed_node(element: ElementNetwork, method: Method) -> str | None:
    """The node that a method observes, or None if it reads parameters that were integrated out."""
    if isinstance(method, Confusion):
        return method.observes
    quantity = element.quantities.get(method.observes)
    return quantity.node if quantity else None


def _level_bounds(quantity: Quantity) -> tuple[Array, Array]:
    """The interval that each level stands for. The end levels (nothing lost, all lost) are exact."""
    middles = (quantity.values[1:] + quantity.values[:-1]) / 2
    first, last = quantity.values[:1], quantity.values[-1:]
    return np.r_[first, middles[:-1], last][: len(quantity.values)], np.r_[first, middles[1:], last][
        : len(quantity.values)
    ]


def state_log_likelihood(element: ElementNetwork, method: Method, rows: Array) -> Array:
    """[row, state]: ln p(result | state of the observed node)."""
    if isinstance(method, Confusion):
        return method.log_likelihood(np.arange(len(method.table)), rows[:, None])
    quantity = element.quantities[method.observes]
    if not quantity.rounded:
        return method.log_likelihood(quantity.values, rows[:, None])
    low, high = _level_bounds(quantity)
    shares = (np.arange(_POINTS_PER_LEVEL)[:, None] + 0.5) / _POINTS_PER_LEVEL
    within = method.log_likelihood(low + (high - low) * shares, rows[:, None, None])
    return np.asarray(special.logsumexp(within, axis=1) - np.log(_POINTS_PER_LEVEL))


def _run_starts(rows: Array, fields: Sequence[str]) -> Array:
    changes: Array = np.arange(len(rows)) == 0
    for name in fields:
        changes[1:] |= rows[name][1:] != rows[name][:-1]
    return changes


def by_life(zone: ZoneNetwork, rows: Array, methods: Sequence[Method]) -> Array:
    """Rows whose `element` is a life, sorted, with a year's repeated measurements merged into their mean.

    A result in the year of a repair describes the element before the repair.
    """
    rows = rows.copy()
    if zone.repairs:
        rows["element"] = zone.life_at[np.maximum(rows["age"] - 1, 0), rows["element"]]
    rows = rows[np.lexsort([rows[name] for name in reversed(("element", *_CONTENT))])]
    averages = np.array(
        [isinstance(method, Measurement) and method.averages for method in methods], dtype=bool
    )
    if not averages.any() or not len(rows):
        return rows
    separate = ~averages[rows["method"]] | rows["below"]
    first = np.flatnonzero(_run_starts(rows, ("element", *_CONTENT[:5])) | separate)
    merged = rows[first]
    merged["count"] = np.add.reduceat(rows["count"], first)
    merged["value"] = np.add.reduceat(rows["value"] * rows["count"], first) / merged["count"]
    return merged


def group_lives(zone: ZoneNetwork, rows: Array) -> tuple[Array, Array]:
    """Each life's group, and the rows of one life per group with `element` set to that group."""
    content = rows.copy()
    content["element"] = content["source"] = 0
    packed = content.tobytes()
    bounds = (np.searchsorted(rows["element"], np.arange(len(zone.life_start) + 1)) * ROW.itemsize).tolist()
    known: dict[tuple[int, bytes], int] = {}
    group = np.array(
        [
            known.setdefault((start, packed[low:high]), len(known))
            for start, low, high in zip(zone.life_start.tolist(), bounds, bounds[1:], strict=False)
        ]
    )
    stands_for_group = np.zeros(len(group), dtype=bool)
    stands_for_group[np.unique(group, return_index=True)[1]] = True
    kept = rows[stands_for_group[rows["element"]]]
    kept["element"] = group[kept["element"]]
    return group, kept


def _findings(zone: ZoneNetwork, node: str, rows: Array, methods: Sequence[Method], groups: int) -> Findings:
    each = np.empty((len(rows), len(zone.element[node].states)))
    for index in np.unique(rows["method"]):
        chosen = rows["method"] == index
        each[chosen] = state_log_likelihood(zone.element, methods[index], rows[chosen])
    first = np.flatnonzero(_run_starts(rows, ("element", "age")))
    ages, column = np.unique(rows["age"][first], return_inverse=True)
    slot = np.zeros((groups, len(ages)), dtype=np.int32)
    slot[rows["element"][first], column] = np.arange(1, len(first) + 1)
    return Findings(node, ages, slot, np.vstack([np.zeros(each.shape[1]), np.add.reduceat(each, first)]))


def collate(
    zone: ZoneNetwork, rows: Array, methods: Sequence[Method], weigh: Weigher | None = None
) -> ZoneEvidence:
    group, rows = group_lives(zone, by_life(zone, rows, methods))
    nodes = [observed_node(zone.element, method) for method in methods]
    findings, readings = [], tuple[Readings, ...]()
    for node in dict.fromkeys(nodes):
        chosen = rows[np.array([observed == node for observed in nodes])[rows["method"]]]
        if len(chosen) and node is not None:
            findings.append(_findings(zone, node, chosen, methods, group.max() + 1))
        elif len(chosen):
            assert weigh is not None
            readings = weigh(chosen, ZoneEvidence(zone, group).start)
    return ZoneEvidence(zone, group, tuple(findings), readings)
