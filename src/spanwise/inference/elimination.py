"""Exact inference on one element, for every state of the shared nodes.

Variable elimination runs over the static nodes. The dynamic ones enter through their chain.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from math import prod

import numpy as np

from spanwise.dbn import Array
from spanwise.dbn.evidence import Findings, Readings, ZoneEvidence
from spanwise.dbn.nodes import DerivedNode, DynamicNode
from spanwise.inference.chain import Chain, Thinning
from spanwise.inference.factors import (
    AGE,
    GROUP,
    VALUE,
    Factor,
    contract,
    eliminate,
    exp_scaled,
    log,
    quotient,
)

_ENTRIES_AT_ONCE = 2e6
_KEPT_ENTRIES = 2e7
_TABLE = "@table"


class Elimination:
    """An `ElementSolver`. `known` is always the age up to which results count."""

    def __init__(self, evidence: ZoneEvidence, smooth: bool, thin: Thinning | None = None) -> None:
        self.evidence, self.zone = evidence, evidence.zone
        self._element, self._shared = self.zone.element, self.zone.shared_names
        self._sizes = self.zone.lasting_sizes
        self._chain = Chain(evidence, smooth, thin) if self._element.dynamic else None
        self._everyone = np.arange(len(evidence.count))
        per_epoch = len(self._everyone) * len(self.zone.prior)
        self._log_evidence = lru_cache(maxsize=max(1, int(_KEPT_ENTRIES / per_epoch)))(
            self._compute_log_evidence
        )
        self._prepared = lru_cache(maxsize=2 if per_epoch < 2e5 else 0)(self._prepare)

    def _scope(self, name: str) -> tuple[str, ...]:
        """The time-invariant nodes on which a node's state depends."""
        node = self._element[name]
        if isinstance(node, DynamicNode):
            return self._chain.parents if self._chain else ()
        return tuple(node.parents) if isinstance(node, DerivedNode) else (name,)

    def _lookup(self, name: str, years: Array | int) -> Array:
        """[year..., cell of the scope]: the state of a derived or static node."""
        node = self._element[name]
        if isinstance(node, DerivedNode):
            return np.asarray(node.index.reshape(len(node.index), -1)[np.maximum(years, 0)])
        return np.broadcast_to(np.arange(len(node.states)), (*np.shape(years), len(node.states)))

    def _chunks(self, groups: Array, scope: Sequence[str], known: int) -> Iterator[Array]:
        """Positions in `groups`: lives of one starting age, few enough to fit, like readings together."""
        if len(self._element.dynamic) == len(self._element.nodes):
            yield np.arange(len(groups))
            return
        scopes = [scope, *(self._scope(findings.node) for findings in self.evidence.findings)]
        scopes += [
            [axis for axis in readings.axes if axis not in self._shared]
            for readings in self.evidence.readings
        ]
        widest = max(len(self.zone.prior), *(prod(self._sizes[axis] for axis in each) for each in scopes))
        start = self.evidence.start[groups]
        tables = [readings.table[groups, readings.stage(known), 0] for readings in self.evidence.readings]
        order = np.lexsort([*tables, start])
        step = max(1, min(int(_ENTRIES_AT_ONCE / widest), 256))
        for same_start in np.split(order, np.flatnonzero(np.diff(start[order])) + 1):
            if tables:  # each table in a chunk is applied to all its groups, so keep them few
                yield from _runs(same_start, tables[-1][same_start] // 3, step)
            else:
                yield from _runs(same_start, np.zeros(len(same_start)), step)

    def _finding_logs(self, findings: Findings, known: int, groups: Array) -> Array | None:
        total = None
        for age, slots in zip(findings.ages, findings.slot[groups].T, strict=True):
            if age <= known and slots.any():
                cells = self._lookup(findings.node, age - self.evidence.start[groups[0]])
                logs = findings.table[slots].take(cells, axis=1)
                total = logs if total is None else total + logs
        return total

    def _reading_factors(self, readings: Readings, stage: int, groups: Array, tag: str) -> list[Factor]:
        used, column = np.unique(readings.table[groups, stage], return_inverse=True)
        mixture = np.zeros((len(groups), len(used)))
        np.add.at(
            mixture, (np.arange(len(groups))[:, None], column.reshape(-1, 2)), readings.weight[groups, stage]
        )
        return [Factor((GROUP, tag), mixture), Factor((tag, *readings.axes), readings.tables[used])]

    def _factors(self, known: int, groups: Array, scope: Sequence[str]) -> tuple[list[Factor], Array]:
        """The likelihoods and the CPTs that matter, and [group, shared...] the log of the scale taken out."""
        factors, axes = [], (GROUP, *self._shared)
        scale = np.zeros((len(groups), *self.zone.shared_shape))
        logs = [self._chain.log_evidence(known, groups)] if self._chain else []
        for findings in self.evidence.findings:
            if not isinstance(self._element[findings.node], DynamicNode):
                own = self._scope(findings.node)
                if (total := self._finding_logs(findings, known, groups)) is not None:
                    logs.append(
                        Factor((GROUP, *own), total.reshape(-1, *(self._sizes[axis] for axis in own)))
                    )
        for part in logs:
            if static := tuple(index for index, axis in enumerate(part.axes) if axis not in axes):
                values, peak = exp_scaled(part.values, static)
                factors.append(Factor(part.axes, values))
                part = Factor(tuple(axis for axis in part.axes if axis in axes), peak)
            scale += part.over(axes)
        for number, readings in enumerate(self.evidence.readings):
            if (stage := readings.stage(known)) >= 0:
                factors += self._reading_factors(readings, stage, groups, f"{_TABLE}{number}")
                scale += Factor(
                    (GROUP, *readings.scale_axes), readings.scales[readings.scale[groups, stage]]
                ).over(axes)
        relevant = {*scope, *(axis for factor in factors for axis in factor.axes)}
        for node in reversed(self._element.static):
            if node.name in relevant:
                relevant.update(node.parents)
                factors.append(Factor((*node.parents, node.name), node.cpt))
        return factors, scale

    def _compute_log_evidence(self, known: int) -> Array:
        axes = (GROUP, *self._shared)
        logs = np.empty((len(self._everyone), len(self.zone.prior)))
        for groups in self._chunks(self._everyone, (), known):
            factors, scale = self._factors(known, groups, ())
            if factors:
                scale += log(contract(factors, axes).over(axes))
            logs[groups] = scale.reshape(len(groups), -1)
        return logs

    def log_evidence(self, known: int) -> Array:
        return self._log_evidence(known)

    def _posterior_factors(
        self, known: int, groups: Array, scope: Sequence[str], weights: Array | float
    ) -> list[Factor]:
        """Factors whose product is p(static nodes | shared, results) × weights[group, shared]."""
        shape = (len(groups), *self.zone.shared_shape)
        if not self._element.static:
            return [
                Factor(
                    (GROUP, *self._shared),
                    (np.ones((len(groups), len(self.zone.prior))) * weights).reshape(shape),
                )
            ]
        factors, scale = self._factors(known, groups, scope)
        with np.errstate(invalid="ignore"):
            total = np.exp(self.log_evidence(known)[groups] - scale.reshape(len(groups), -1))
        total[~(total > 1e-300)] = 0
        return [*factors, Factor((GROUP, *self._shared), quotient(np.asarray(weights), total).reshape(shape))]

    def beliefs(self, node: str, known: int, groups: Array, weights: Array) -> Iterator[Array]:
        """[group, state] for a static node, some groups at a time."""
        for chunk in self._chunks(groups, (node,), known):
            factors = self._posterior_factors(known, groups[chunk], (node,), weights)
            yield contract(factors, (GROUP, node)).over((GROUP, node))

    def expectation(
        self, node: str, values: Array, known: int, ages: range, groups: Array, weights: Array
    ) -> Array:
        scope = self._scope(node)
        expected = np.empty((len(ages), len(groups), values.shape[1]))
        tables: dict[int, Array] = {}
        for chunk in self._chunks(groups, scope, known):
            factors = self._posterior_factors(
                known, groups[chunk], scope, weights if len(weights) == 1 else weights[chunk]
            )
            belief = contract(factors, (GROUP, *scope))
            if self._chain and isinstance(self._element[node], DynamicNode):
                given, axes = self._chain.expectation(node, values, ages, groups[chunk]), (AGE, GROUP, VALUE)
                expected[:, chunk] = _weighted_sum(belief, given, axes)
                continue
            flat, start = (
                belief.over((GROUP, *scope)).reshape(len(chunk), -1),
                int(self.evidence.start[groups[chunk[0]]]),
            )
            cells = self._lookup(node, np.array(ages) - start)
            if cells.size * values.shape[1] > _KEPT_ENTRIES:
                expected[:, chunk] = [flat @ values[row] for row in cells]
                continue
            if start not in tables:
                tables = {start: values[cells.T].reshape(flat.shape[1], -1)}
            expected[:, chunk] = (flat @ tables[start]).reshape(len(chunk), len(ages), -1).swapaxes(0, 1)
        return expected

    def _prepare(self, node: str, known: int) -> list[tuple[Array, list[Factor]]]:
        """What `conditional` needs at every age between two inspections."""
        scope = self._scope(node)
        return [
            (
                groups,
                eliminate(self._posterior_factors(known, groups, scope, 1.0), (GROUP, *self._shared, *scope)),
            )
            for groups in self._chunks(self._everyone, scope, known)
        ]

    def conditional(self, node: str, values: Array | None, known: int, ages: range) -> Array:
        states = len(self._element[node].states)
        axes = (AGE, GROUP, *self._shared, VALUE)
        shape = (
            len(ages),
            len(self._everyone),
            *self.zone.shared_shape,
            states if values is None else values.shape[1],
        )
        expected = np.empty(shape)
        if self._chain and isinstance(self._element[node], DynamicNode):
            values = np.eye(states) if values is None else values
            if not self._element.static:
                expected[:] = self._chain.expectation(node, values, ages, self._everyone).over(axes)
            else:
                for groups, factors in self._prepared(node, known):
                    given = self._chain.expectation(node, values, ages, groups)
                    expected[:, groups] = contract([*factors, given], axes).over(axes)
        else:
            for groups, factors in self._prepared(node, known):
                for row, cells in enumerate(
                    self._lookup(node, np.array(ages) - self.evidence.start[groups[0]])
                ):
                    gathered = _gather(factors, self._scope(node), self._sizes, cells, values, states)
                    expected[row, groups] = contract(gathered, axes).over(axes[1:])
        return expected.reshape(*shape[:2], -1, shape[-1])


def _runs(items: Array, label: Array, longest: int) -> Iterator[Array]:
    for run in np.split(items, np.flatnonzero(np.diff(label)) + 1):
        yield from np.array_split(run, -(-len(run) // longest))


def _weighted_sum(belief: Factor, given: Factor, axes: Sequence[str]) -> Array:
    """Sum `given` over the axes it shares with `belief`, group by group, without reordering it in memory."""
    labels = {axis: index for index, axis in enumerate(given.axes)}
    return np.asarray(
        np.einsum(
            belief.values,
            [labels[a] for a in belief.axes],
            given.values,
            list(labels.values()),
            [labels[a] for a in axes],
        )
    )


def _gather(
    factors: list[Factor],
    scope: Sequence[str],
    sizes: dict[str, int],
    cells: Array,
    values: Array | None,
    states: int,
) -> list[Factor]:
    """Replace the scope's axes by the derived node's own, as early as the factors allow."""
    shape = [sizes[axis] for axis in scope]
    if values is not None:
        return [*factors, Factor((*scope, VALUE), values[cells].reshape(*shape, -1))]
    from scipy import sparse

    last = set(scope[-1:])
    near = [factor for factor in factors if last & set(factor.axes)]
    far = [factor for factor in factors if not last & set(factor.axes)]
    joint = contract(near, {axis for factor in near for axis in factor.axes})
    outer = [axis for axis in joint.axes if axis not in scope]
    kept = [axis for axis in scope if any(axis in factor.axes for factor in far)]
    column, positions = np.zeros(len(cells), dtype=np.intp), np.indices(shape).reshape(len(shape), len(cells))
    for axis in kept:
        column = column * sizes[axis] + positions[scope.index(axis)]
    columns = prod(sizes[axis] for axis in kept) * states
    scatter = sparse.csr_array(
        (np.ones(len(cells)), column * states + cells, np.arange(len(cells) + 1)), shape=(len(cells), columns)
    )
    ordered = joint.over([*outer, *scope])
    flat = np.broadcast_to(ordered, (*ordered.shape[: len(outer)], *shape)).reshape(-1, len(cells))
    gathered = (flat @ scatter).reshape(*ordered.shape[: len(outer)], *(sizes[axis] for axis in kept), states)
    return [*far, Factor((*outer, *kept, VALUE), gathered)]
