"""A Markov chain that drives a continuous model, through the age at which it first reaches some states.

That age is a static node of the continuous model. Given it, the chain is still a Markov chain, so it joins
the element's network as a dynamic node and inference stays exact.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from spanwise.dbn.nodes import DynamicNode, ElementNetwork, StaticNode
from spanwise.dbn.source import STATE
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, Formula, Parameter


def _rows(weights: Array) -> Array:
    """A row that cannot occur still has to be a distribution."""
    totals = weights.sum(axis=-1, keepdims=True)
    return np.asarray(
        np.divide(weights, totals, out=np.full(weights.shape, 1 / weights.shape[-1]), where=totals > 0)
    )


@dataclass(frozen=True, eq=False)
class Companion:
    """`chain` is a Markov network, and `triggers` marks its states that set the other process off."""

    name: str
    chain: ElementNetwork
    triggers: Array
    horizon: int
    class_values: tuple[float, ...]

    @property
    def variable(self) -> str:
        return f"{self.name}.trigger_time"

    @cached_property
    def _node(self) -> DynamicNode:
        return self.chain.dynamic[0]

    @cached_property
    def _tables(self) -> tuple[Array, Array]:
        """initial[class, state] and steps[age, class, state, next]"""
        size = len(self._node.states)
        steps = np.array([self._node.step_to(age + 1).reshape(-1, size, size) for age in range(self.horizon)])
        return self._node.initial.reshape(-1, size), steps

    @cached_property
    def entry_probabilities(self) -> Array:
        """[class, year]: of first reaching the states at each age; the last column is after the horizon."""
        belief, entries = self._tables[0], []
        for step in [*self._tables[1], None]:
            entries.append(belief @ self.triggers)
            belief = belief * ~self.triggers
            belief = belief if step is None else np.einsum("cs,csn->cn", belief, step)
        return np.array([*entries, belief.sum(axis=1)]).T

    def model(self) -> ContinuousModel:
        """The trigger time as a function of a standard normal score and, if there are several, the class."""
        reached = self.entry_probabilities.cumsum(axis=1)[:, :-1]
        score, group = f"{self.name}.luck", f"{self.name}.class"

        def trigger_time(**values: Array) -> Array:
            share = special.ndtr(values[score])
            times = [np.where(share > row[-1], np.inf, _inverse(row, share)) for row in reached]
            return np.asarray(
                sum(
                    np.where(values[group] == value, time, 0)
                    for value, time in zip(self.class_values, times, strict=True)
                )
            )

        return ContinuousModel(
            parameters=(Parameter(score, None), Parameter(group, None)),
            variables={self.variable: Formula(trigger_time, (score, group), repr(reached.tolist()))},
            events={f"{self.name}.triggered": self.variable},
        )

    def given_entry(self) -> tuple[Array, Array]:
        """initial[year, class, state] and steps[age, year, class, state, next], given the year of entry."""
        (initial, steps), horizon = self._tables, self.horizon
        years = np.arange(horizon + 2)[:, None, None]
        # ahead[year, class, state]: the chance, from this state at this age, that entry comes in that year
        ahead = np.ones((horizon + 2, *initial.shape))
        conditioned = np.empty((horizon, horizon + 2, *steps.shape[1:]))
        for age in range(horizon, -1, -1):
            ahead = ahead * np.where(years == age, self.triggers, np.where(years > age, ~self.triggers, True))
            if age:
                conditioned[age - 1] = _rows(steps[age - 1] * ahead[:, :, None, :])
                ahead = np.einsum("csn,ycn->ycs", steps[age - 1], ahead)
                ahead /= np.maximum(ahead.max(axis=2, keepdims=True), 1e-300)
        return _rows(initial * ahead), conditioned

    def attach(self, element: ElementNetwork, edges: Array) -> ElementNetwork:
        """Add the chain to a network whose trigger time has these bin edges."""
        year = np.r_[np.ceil(edges), self.horizon + 1].astype(np.intp)
        exact = self.entry_probabilities[:, year] * np.r_[1, np.diff(edges), 1]
        initial, steps = self.given_entry()
        classes = slice(None) if self._node.parents else 0
        nodes = [
            replace(node, cpt=exact[classes])
            if node.name == self.variable and isinstance(node, StaticNode)
            else node
            for node in element.nodes
        ]
        chain = DynamicNode(
            STATE,
            self._node.states,
            initial[year][:, classes],
            steps[:, year][:, :, classes],
            (self.variable, *self._node.parents),
        )
        return ElementNetwork([*nodes, chain], {**self.chain.quantities, **element.quantities})


def _inverse(reached: Array, share: Array) -> Array:
    """Within its year, the entry is equally likely at any moment."""
    year = np.searchsorted(reached, share).clip(0, len(reached) - 1)
    before = np.r_[0, reached][year]
    return np.where(year > 0, year - 1 + (share - before) / (reached[year] - before), 0.0)
