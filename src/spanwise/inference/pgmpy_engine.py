"""Variable elimination by pgmpy on the unrolled network: slow, general, and independent of ours."""

import logging
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from spanwise.dbn import Array, InputError
from spanwise.dbn.evidence import Evidence, ZoneEvidence
from spanwise.dbn.network import Network
from spanwise.dbn.nodes import StaticNode
from spanwise.dbn.unroll import FlatNode, entries_per_life, unroll_zone
from spanwise.inference.factors import log, quotient
from spanwise.inference.mixture import ZonePosterior
from spanwise.inference.posterior import Mixtures, Options

_MOST_ENTRIES = 1e8
_MOST_NODES = 20_000


def import_pgmpy() -> None:
    """It takes seconds, and announces deprecations that are no concern of our users."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import pgmpy.inference  # noqa: F401
    logging.getLogger("pgmpy").setLevel(logging.ERROR)


def as_pgmpy(nodes: Iterable[FlatNode], flat_shared: bool = False) -> Any:
    """A pgmpy network whose states are numbered. `flat_shared` gives the shared nodes an even prior."""
    import_pgmpy()
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    model = DiscreteBayesianNetwork()
    for node in nodes:
        size, parents = len(node.states), [parent.name for parent in node.parents]
        table = np.full(size, 1 / size) if flat_shared and node.element is None else node.cpt()
        model.add_node(node.name)
        model.add_edges_from([(parent, node.name) for parent in parents])
        cards = [len(parent.states) for parent in node.parents]
        model.cpds.append(
            TabularCPD(node.name, size, table.reshape(-1, size).T, parents or None, cards or None)
        )
    return model


def _needed(nodes: list[FlatNode], targets: Iterable[FlatNode]) -> list[FlatNode]:
    wanted = {node.name for node in targets}
    for node in reversed(nodes):
        if node.name in wanted:
            wanted.update(parent.name for parent in node.parents)
    return [node for node in nodes if node.name in wanted]


class _Queries:
    """An `ElementSolver` that asks pgmpy about one element and its shared nodes at a time."""

    def __init__(self, evidence: ZoneEvidence) -> None:
        self._zone = replace(evidence.zone, along=None)
        self._evidence = evidence
        self._lives = np.unique(evidence.group, return_index=True)[1].tolist()
        self._given = lru_cache(maxsize=4096)(self._query_node)

    def _unrolled(self, life: int, known: int) -> tuple[list[FlatNode], list[FlatNode], list[FlatNode]]:
        """All nodes of one life, the shared ones, and the results up to an age."""
        results = [
            node
            for node in unroll_zone(self._zone, [life], known, self._evidence)
            if node.log_scale is not None
        ]
        nodes = list(unroll_zone(self._zone, [life], self._zone.horizon))
        return nodes + results, [node for node in nodes if node.element is None], results

    def _joint(self, nodes: list[FlatNode], asked: list[FlatNode], results: list[FlatNode]) -> Array:
        """[shared, last node's state] given the results, under an even prior of the shared nodes."""
        model = as_pgmpy(_needed(nodes, [*asked, *results]), flat_shared=True)
        from pgmpy.inference import VariableElimination

        names = [node.name for node in asked]
        with np.errstate(invalid="ignore"):
            factor = VariableElimination(model).query(
                names, {node.name: 1 for node in results}, elimination_order="MinWeight", show_progress=False
            )
        values = factor.values.transpose([factor.variables.index(name) for name in names])
        return np.asarray(np.nan_to_num(values).reshape(-1, len(asked[-1].states)))

    def _query_result(self, life: int, known: int, count: int) -> Array:
        """ln p(result number `count` | shared, the results before it)."""
        nodes, shared, results = self._unrolled(life, known)
        joint = self._joint(nodes, [*shared, results[count]], results[:count])
        return log(quotient(joint[:, 1], joint.sum(axis=1))) + (results[count].log_scale or 0.0)

    def _last_result(self, life: int, known: int) -> int:
        group = self._evidence.group[life]
        ages = [each.ages[each.slot[group] > 0] for each in self._evidence.findings]
        ages += [each.ages for each in self._evidence.readings]
        return max((int(age) for some in ages for age in some if age <= known), default=0)

    def log_evidence(self, known: int) -> Array:
        logs = np.zeros((len(self._lives), len(self._zone.prior)))
        for group, life in enumerate(self._lives):
            for count in range(len(self._unrolled(life, known)[2])):
                logs[group] += self._query_result(life, known, count)
        return logs

    def _query_node(self, life: int, name: str, known: int, age: int | None) -> Array:
        nodes, shared, results = self._unrolled(life, known)
        asked = next(node for node in nodes if node.key[2:] == (name, age) and node.element is not None)
        joint = self._joint(nodes, [*shared, asked], results)
        return quotient(joint, joint.sum(axis=1, keepdims=True))

    def conditional(self, node: str, values: Array | None, known: int, ages: range) -> Array:
        is_static, start = isinstance(self._zone.element[node], StaticNode), self._zone.life_start
        given = np.array(
            [
                [
                    self._given(
                        life,
                        node,
                        self._last_result(life, known),
                        None if is_static else max(age, start[life]),
                    )
                    for life in self._lives
                ]
                for age in ages
            ]
        )
        return given if values is None else given @ values

    def expectation(
        self, node: str, values: Array, known: int, ages: range, groups: Array, weights: Array
    ) -> Array:
        return np.asarray(
            (self.conditional(node, values, known, ages)[:, groups] * weights[..., None]).sum(axis=2)
        )


def _refuse_if_large(network: Network) -> None:
    zones = network.zones.values()
    entries = sum(entries_per_life(zone, zone.horizon) * len(zone.life_start) for zone in zones)
    nodes = sum(
        len(zone.life_start)
        * (
            len(zone.element.static)
            + (len(zone.element.nodes) - len(zone.element.static)) * (zone.horizon + 1)
        )
        for zone in zones
    )
    if entries > _MOST_ENTRIES or nodes > _MOST_NODES:
        raise InputError(
            f"the unrolled network has {nodes:,} nodes and {entries:,} CPT entries "
            f"({entries * 8 / 1e9:.1f} GB). "
            f"The pgmpy engine takes up to {_MOST_NODES:,} nodes and {_MOST_ENTRIES:,.0f} entries. "
            "Use the exact engine, which gives the same answer."
        )


def pgmpy(network: Network, evidence: Evidence, options: Options) -> Mixtures:
    _refuse_if_large(network)
    return Mixtures(
        [{name: ZonePosterior(zone, _Queries(zone), options.smooth) for name, zone in evidence.zones.items()}]
    )
