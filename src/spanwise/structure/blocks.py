"""Nested series, parallel and k-out-of-n blocks.

Elements are independent given some variables (a zone's shared state; whether an element that appears twice
has failed). Each variable is summed out as soon as everything that depends on it has been combined. Only
positive numbers are ever added, so tiny probabilities keep all their digits.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import NamedTuple

import numpy as np

from spanwise.models.arrays import Array


@dataclass(frozen=True)
class Block:
    """Holds while at least `at_least` of its members do."""

    at_least: int
    members: tuple["Block | str", ...]

    def leaves(self) -> Iterator[str]:
        for member in self.members:
            yield from member.leaves() if isinstance(member, Block) else [member]

    @cached_property
    def uses(self) -> Counter[str]:
        return Counter(self.leaves())

    @cached_property
    def deepest_count(self) -> int:
        """The most members whose state has to be counted to decide one block."""
        own = min(self.at_least, len(self.members) - self.at_least + 1)
        return max([own, *(member.deepest_count for member in self.members if isinstance(member, Block))])


class Cause(NamedTuple):
    """One process that can fail an element. `table()` is [(holds, fails), age, state of `variable`]."""

    variable: str
    table: Callable[[], Array]


Variable = tuple[str, str]


class _Partial(NamedTuple):
    """`values[count or outcome, age, variables...]`, and how many uses of each variable went into it."""

    variables: tuple[Variable, ...]
    values: Array
    used: Counter[Variable]

    def over(self, variables: Sequence[Variable]) -> Array:
        if len(variables) == len(self.variables):
            return self.values
        return np.asarray(
            self.values[:, :, *(slice(None) if each in self.variables else None for each in variables)]
        )


class Evaluation:
    """`weights[variable]` is [age, state]. At most one variable may lack weights; it is left open."""

    def __init__(
        self, block: Block, causes: Mapping[str, Sequence[Cause]], weights: Mapping[str, Array]
    ) -> None:
        self._block, self._causes, self._weights = block, causes, weights
        self._total = Counter(("shared", cause.variable) for name in block.uses for cause in causes[name])
        self._total.update({("element", name): count for name, count in block.uses.items() if count > 1})
        self.widest = 0
        """The most numbers held for one age."""

    def failure(self) -> Array:
        """[age], or [age, state of the open variable]."""
        return np.asarray(self._evaluate(self._block).values[1])

    def _element(self, name: str) -> _Partial:
        parts = [
            _Partial((("shared", cause.variable),), cause.table(), Counter([("shared", cause.variable)]))
            for cause in self._causes[name]
        ]
        return (
            parts[0] if len(parts) == 1 else self._combine(len(parts), len(parts), iter(parts), close=False)
        )

    def _evaluate(self, member: Block | str) -> _Partial:
        if isinstance(member, Block):
            # Members of one zone go together, so that the zone can be summed out early.
            ordered = sorted(member.members, key=self._zones_of) if len(self._weights) > 1 else member.members
            return self._combine(member.at_least, len(ordered), map(self._evaluate, ordered))
        if ("element", member) in self._total:
            return _Partial((("element", member),), np.eye(2)[:, None], Counter([("element", member)]))
        return self._closed(self._element(member))

    def _zones_of(self, member: Block | str) -> list[str]:
        names = member.uses if isinstance(member, Block) else [member]
        return sorted({cause.variable for name in names for cause in self._causes[name]})

    def _combine(self, at_least: int, size: int, members: Iterator[_Partial], close: bool = True) -> _Partial:
        counted = int(size - at_least + 1 <= at_least)  # 1 to count failures, 0 to count survivors
        limit = size - at_least + 1 if counted else at_least
        tally = _Partial((), np.eye(limit + 1)[0][:, None], Counter())
        for member in members:
            variables = tuple(sorted({*tally.variables, *member.variables}))
            before, outcome = tally.over(variables), member.over(variables)
            after = np.empty(np.broadcast_shapes(before.shape, outcome.shape[1:]))
            np.multiply(before[:-1], outcome[1 - counted], out=after[:-1])
            after[-1] = before[-1]
            after[1:] += before[:-1] * outcome[counted]
            self.widest = max(self.widest, len(after) * prod(after.shape[2:]))
            tally.used.update(member.used)
            tally = _Partial(variables, after, tally.used)
            tally = self._closed(tally) if close else tally
        values = tally.values if limit == 1 else np.stack([tally.values[:-1].sum(axis=0), tally.values[-1]])
        return tally._replace(values=values if counted else values[::-1])

    def _closed(self, partial: _Partial) -> _Partial:
        """Sum out the variables that nothing else depends on.

        Elements sort first, and bring their zones in.
        """
        for variable in partial.variables:
            kind, name = variable
            if partial.used[variable] < self._total[variable] or (
                kind == "shared" and name not in self._weights
            ):
                continue
            if kind == "shared":
                weight = _Partial((variable,), self._weights[name][None], Counter())
            else:
                element = self._element(name)
                weight = _Partial(
                    (variable, *element.variables), element.values.swapaxes(0, 1)[None], element.used
                )
            variables = tuple(sorted({*partial.variables, *weight.variables}))
            product = partial.over(variables) * weight.over(variables)
            self.widest = max(self.widest, len(product) * prod(product.shape[2:]))
            rest = tuple(each for each in variables if each != variable)
            return self._closed(
                _Partial(rest, product.sum(axis=2 + variables.index(variable)), partial.used + weight.used)
            )
        return partial
