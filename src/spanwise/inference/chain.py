"""Forward-backward over an element's dynamic nodes, for all histories and all parent states at once."""

from collections.abc import Callable
from math import prod

import numpy as np

from spanwise.dbn import Array, InputError
from spanwise.dbn.evidence import ZoneEvidence
from spanwise.inference.factors import AGE, GROUP, VALUE, Factor, contract, exp_scaled, log

Thinning = Callable[[Array], Array]
"""Replaces distributions, along the last axis, by unbiased estimates of them."""

_MOST_ENTRIES = 3e8


def _earlier(name: str) -> str:
    return f"{name}@earlier"


class Chain:
    """The dynamic nodes as one chain. `parents` are the shared and static nodes that it depends on."""

    def __init__(self, evidence: ZoneEvidence, smooth: bool, thin: Thinning | None = None) -> None:
        zone, self._evidence = evidence.zone, evidence
        self._nodes = zone.element.dynamic
        self._names = tuple(node.name for node in self._nodes)
        self._shape = tuple(len(node.states) for node in self._nodes)
        sizes = zone.lasting_sizes
        self.parents = tuple(name for name in sizes if any(name in node.parents for node in self._nodes))
        self._parent_shape = tuple(sizes[name] for name in self.parents)
        self._check_size()
        initial, steps = self._tables()
        self._beliefs, self._log_evidence = self._forward(initial, steps, thin)
        if smooth:
            self._backward(steps)

    def _check_size(self) -> None:
        ages, states = self._evidence.zone.horizon + 1, prod(self._shape)
        steps = max(len(node.steps) for node in self._nodes)
        entries = prod(self._parent_shape) * states * max(ages * len(self._evidence.count), steps * states)
        if entries > _MOST_ENTRIES:
            raise InputError(
                f"zone '{self._evidence.zone.name}': "
                f"exact inference would need {entries * 8 / 1e9:.0f} GB for "
                f"{states:,} joint states of the dynamic nodes. Use fewer states, or likelihood-weighting."
            )

    def _tables(self) -> tuple[Array, Array]:
        """initial[parents, state] and steps[age, parents, state, next], each group of axes flattened."""
        horizon, earlier = self._evidence.zone.horizon, tuple(map(_earlier, self._names))
        firsts, moves = [], []
        for node in self._nodes:
            firsts.append(Factor((*node.parents, node.name), node.initial))
            axes = (*node.parents, *map(_earlier, node.lagged), node.name)
            moves.append(
                Factor((AGE, *axes), node.steps[:horizon])
                if len(node.steps) > 1
                else Factor(axes, node.steps[0])
            )
        cases, states = prod(self._parent_shape), prod(self._shape)
        first_axes, move_axes = (*self.parents, *self._names), (AGE, *self.parents, *earlier, *self._names)
        steps = contract(moves, move_axes).over(move_axes)
        steps = np.broadcast_to(steps, (len(steps), *self._parent_shape, *self._shape, *self._shape))
        return contract(firsts, first_axes).over(first_axes).reshape(cases, states), steps.reshape(
            -1, cases, states, states
        )

    def _spread(self, node: str, values: Array) -> Array:
        """Values by one node's state (the last axis) as values by joint state."""
        if len(self._names) == 1:
            return values
        return np.asarray(values[..., np.indices(self._shape)[self._names.index(node)].ravel()])

    def _likelihoods(self) -> tuple[Array, Array]:
        """ln p(results | state) as [year of life, group, state], and which years have any."""
        evidence = self._evidence
        logs = np.zeros((evidence.zone.horizon + 1, len(evidence.count), prod(self._shape)))
        observed = np.zeros(len(logs), dtype=bool)
        for findings in evidence.findings:
            if findings.node in self._names:
                group, column = np.nonzero(findings.slot)
                year = findings.ages[column] - evidence.start[group]
                logs[year, group] += self._spread(findings.node, findings.table)[findings.slot[group, column]]
                observed[year] = True
        return logs, observed

    def _forward(self, initial: Array, steps: Array, thin: Thinning | None) -> tuple[Array, Array]:
        logs, observed = self._likelihoods()
        years, groups, states = logs.shape
        likelihood, peak = exp_scaled(logs[observed], (2,))
        beliefs, totals = (
            np.empty((years, len(initial), groups, states)),
            np.ones((years, len(initial), groups)),
        )
        beliefs[0], ones, seen = initial[:, None], np.ones(states), 0
        for year, belief in enumerate(beliefs):
            if year:
                np.matmul(beliefs[year - 1], steps[min(year, len(steps)) - 1], out=belief)
            if observed[year]:
                belief *= likelihood[seen]
                seen += 1
            if thin:
                belief[:] = thin(belief)
            if thin or observed[year]:
                totals[year] = belief @ ones
                belief /= np.maximum(totals[year], 5e-324)[..., None]
        increments = log(totals)
        increments[observed] += peak[:, None]
        return beliefs, increments.cumsum(axis=0)

    def _backward(self, steps: Array) -> None:
        """Turn the filtered beliefs into smoothed ones."""
        beliefs, backwards = self._beliefs, np.ascontiguousarray(steps.swapaxes(2, 3))
        predicted = beliefs[:-1] @ steps
        predicted[predicted == 0] = np.inf
        for year in reversed(range(len(beliefs) - 1)):
            beliefs[year] *= (beliefs[year + 1] / predicted[year]) @ backwards[min(year, len(steps) - 1)]

    def log_evidence(self, age: int, groups: Array) -> Factor:
        """ln p(results on dynamic nodes up to an age | parents)."""
        years = age - self._evidence.start[groups]
        logs = np.where(years[:, None] >= 0, self._log_evidence[np.maximum(years, 0), :, groups], 0)
        return Factor((GROUP, *self.parents), logs.reshape(len(groups), *self._parent_shape))

    def expectation(self, node: str, values: Array, ages: range, groups: Array) -> Factor:
        """E[values[state] | parents, results] by age and group."""
        if self._evidence.zone.repairs:
            years = np.maximum(np.array(ages)[:, None] - self._evidence.start[groups], 0)
            beliefs = self._beliefs[years, :, groups].swapaxes(1, 2)
        else:
            beliefs = self._beliefs[ages.start : ages.stop].take(groups, axis=2)
        expected = beliefs.reshape(-1, beliefs.shape[-1]) @ self._spread(node, values.T).T
        return Factor(
            (AGE, *self.parents, GROUP, VALUE),
            expected.reshape(len(ages), *self._parent_shape, len(groups), -1),
        )
