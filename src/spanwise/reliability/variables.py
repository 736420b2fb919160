"""One element's random variables, as a function of independent standard normal scores."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import product
from math import prod

import numpy as np

from spanwise.models.arrays import Array, Numbers
from spanwise.models.continuous import ContinuousModel, call
from spanwise.models.distributions import NO_SHARED, Distribution, SharedValues
from spanwise.models.errors import InputError, listing
from spanwise.models.inputs import Inputs, Transform

_MOST_CASES = 256
_SLOW_QUANTILES = ("beta", "gamma")
_STEP, _REACH = 1 / 16, 15.0


@lru_cache(maxsize=256)
def _cubics(distribution: Distribution) -> Array:
    """[coefficient, interval] of the cubic through four neighbouring quantiles, and the interval's end."""
    values = Distribution.from_normal(distribution, np.arange(-_REACH - _STEP, _REACH + 2.5 * _STEP, _STEP))
    before, start, end, after = values[:-3], values[1:-2], values[2:-1], values[3:]
    square, cube = (before + end) / 2 - start, (after - before) / 6 + (start - end) / 2
    return np.array([start, end - start - square - cube, square, cube, end])


class _Tabulated(Distribution):
    """Looks quantiles up, which is a hundred times faster than inverting an incomplete beta function."""

    def from_normal(self, score: Numbers, shared: SharedValues = NO_SHARED) -> Array:
        position = (np.clip(score, -_REACH, _REACH) + _REACH) / _STEP
        index = position.astype(np.intp)
        within = position - index
        start, linear, square, cube, end = _cubics(self).take(index, axis=1)
        values = np.asarray(
            np.clip(start + within * (linear + within * (square + within * cube)), start, end)
        )
        if self.kind == "gamma" and (far := np.abs(score) > _REACH).any():
            values[far] = super().from_normal(np.asarray(score)[far])
        return values


def _quick(distribution: Distribution) -> Distribution:
    is_slow = distribution.kind in _SLOW_QUANTILES and distribution.is_random and not distribution.references
    return _Tabulated(**vars(distribution)) if is_slow else distribution


@dataclass(frozen=True, eq=False)
class Variables:
    """Scores come first for the zone's `shared` parameters, then for the element's own.

    `bounds` limits a shared parameter's score to where the parameters that refer to it are valid.
    """

    model: ContinuousModel
    inputs: Inputs
    shared: Mapping[str, Distribution] = field(default_factory=dict)
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def behind(self, names: set[str]) -> "Variables":
        """Only what is needed to work out `names`."""
        kept = self.inputs.closure(self.model.needs(names))
        inputs = Inputs(
            {name: self.inputs.parameters[name] for name in kept},
            tuple(pair for pair in self.inputs.correlations if pair[0] in kept),
        )
        references = inputs.references(kept)
        shared = {name: each for name, each in self.shared.items() if name in references}
        return replace(self, inputs=inputs, shared=shared)

    @cached_property
    def distributions(self) -> dict[str, Distribution]:
        return {**self.shared, **self.inputs.parameters}

    @cached_property
    def names(self) -> tuple[str, ...]:
        """Those that have a score."""
        return tuple(name for name, each in self.distributions.items() if each.is_random)

    def changed(self, changes: Mapping[str, Distribution]) -> "Variables":
        shared, own = (
            {name: changes.get(name, each) for name, each in group.items()}
            for group in (self.shared, self.inputs.parameters)
        )
        return replace(self, inputs=replace(self.inputs, parameters=own), shared=shared)

    def cases(self) -> Iterator[tuple[float, "Variables"]]:
        """Each combination of categorical variables, which no gradient can follow, and its probability."""
        tied = {name for pair in self.inputs.correlations for name in pair[:2]}
        options = {
            name: [
                (probability, Distribution("constant", value * each.factor + each.offset))
                for value, probability in zip(each.values, each.probabilities, strict=True)
                if probability > 0
            ]
            for name, each in self.distributions.items()
            if each.kind == "categorical" and name not in tied
        }
        if prod(map(len, options.values())) > _MOST_CASES:
            raise InputError(
                f"{listing(options)} have more than {_MOST_CASES} combinations. Make some of them continuous."
            )
        for chosen in product(*options.values()):
            fixed = {name: option[1] for name, option in zip(options, chosen, strict=True)}
            yield prod(option[0] for option in chosen), self.changed(fixed)

    @cached_property
    def _quick_inputs(self) -> Inputs:
        parameters = {name: _quick(each) for name, each in self.inputs.parameters.items()}
        return replace(self.inputs, parameters=parameters)

    @cached_property
    def _unshared(self) -> Transform:
        return self._quick_inputs.given(self.inputs.parameters)

    def transform(self, scores: Array, *, exact: bool = False) -> Transform:
        """From the element's own scores to its parameters, given the shared ones in `scores[point, name]`."""
        if not self.shared and not exact:
            return self._unshared
        shared = {
            name: each.from_normal(
                np.clip(scores[:, self.names.index(name)], *self.bounds.get(name, (-np.inf, np.inf)))
                if each.is_random
                else 0.0
            )
            for name, each in self.shared.items()
        }
        return (self.inputs if exact else self._quick_inputs).given(self.inputs.parameters, shared)

    def parameters(self, scores: Array, *, exact: bool = False) -> dict[str, Array]:
        transform = self.transform(scores, exact=exact)
        own = transform(scores[:, len(self.names) - len(transform.random) :])
        return {name: np.asarray(value) for name, value in {**transform.shared, **own}.items()}

    def values(self, scores: Array, wanted: set[str]) -> dict[str, Array]:
        """The parameters, and the model's variables among `wanted`. These may be NaN."""
        values = self.parameters(scores)
        for name, function in self.model.variables.items():
            if name in wanted:
                values[name] = call(function, values)
        return values
