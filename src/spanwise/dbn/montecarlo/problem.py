"""A continuous model with its parameters, as far as making tables goes."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spanwise.dbn import cache
from spanwise.dbn.montecarlo.blocks import probe_scores, source_of
from spanwise.dbn.shared import SharedParameter
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, arguments_of, call
from spanwise.models.inputs import Inputs


@dataclass(frozen=True, eq=False)
class Problem:
    model: ContinuousModel
    inputs: Inputs
    shared: Mapping[str, SharedParameter]
    horizon: int
    seed: int = 0

    @cached_property
    def medians(self) -> dict[str, float]:
        return {
            name: float(parameter.value(0.0))
            for name, parameter in self.shared.items()
            if parameter.distribution.kind != "categorical" or parameter.distribution.values
        }

    def sources(self, names: Iterable[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The parameters and the shared parameters behind some variables."""
        parameters = self.inputs.closure(self.model.needs(names))
        references = self.inputs.references(parameters)
        return parameters, tuple(name for name in self.shared if name in references)

    def dimension(self, names: Iterable[str]) -> int:
        parameters, shared = self.sources(names)
        return len(shared) + len(self.inputs.random(parameters))

    def draw(self, names: Iterable[str], scores: Array) -> dict[str, Array]:
        """The variables `names` and all behind them, from scores for the shared and then the own
        parameters.
        """
        wanted = list(names)
        parameters, shared = self.sources(wanted)
        values = {name: self.shared[name].value(scores[:, column]) for column, name in enumerate(shared)}
        drawn = self.inputs.given(parameters, values)(scores[:, len(shared) :])
        found = self.model.evaluate(drawn, self.model.needs(wanted))
        return {name: np.broadcast_to(value, len(scores)) for name, value in found.items()}

    def key(self, names: Iterable[str], *more: object) -> str:
        """A cache key for work on some variables, amounts or measurables.

        It covers the inputs, the functions' source, and their values at fixed points. The last catches
        what source cannot show, such as a changed global or closure.
        """
        wanted = sorted(names)
        functions = {**self.model.variables, **self.model.amounts, **self.model.measurable}
        late = [name for name in wanted if name in functions and name not in self.model.variables]
        roots = {*wanted, *(argument for name in late for argument in arguments_of(functions[name]))}
        parameters, shared = self.sources(roots)
        scores = probe_scores(self.dimension(roots))
        values = self.draw(roots, scores)
        ages = np.linspace(0, self.horizon, len(scores))
        values |= {name: call(functions[name], {**values, "age": ages, "depth": 10.0}) for name in late}
        return cache.digest_of(
            [
                (name, source_of(functions[name]) if name in functions else "", values[name])
                for name in sorted(values)
            ],
            [(name, self.inputs.parameters[name], self.inputs.common.get(name)) for name in parameters],
            [(self.shared[name].distribution, self.shared[name].scores) for name in shared],
            [pair for pair in self.inputs.correlations if pair[0] in parameters],
            (wanted, self.horizon, self.seed, more),
        )
