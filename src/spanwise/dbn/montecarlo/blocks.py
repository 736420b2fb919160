"""Split a model's variables into blocks that can be simulated apart."""

import inspect
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations, product
from pathlib import Path

import numpy as np

from spanwise.dbn.shared import SharedParameter
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, Formula, Function, arguments_of
from spanwise.models.distributions import SharedValues
from spanwise.models.inputs import Inputs, Transform


@dataclass(frozen=True, eq=False)
class Block:
    """Variables that depend on the same random parameters, and so need a joint table.

    A variable may be a parameter itself, kept as a node because an amount needs it.
    """

    model: ContinuousModel
    inputs: Inputs
    variables: tuple[str, ...]
    parents: tuple[str, ...]
    parameters: tuple[str, ...]
    shared: tuple[str, ...]

    @property
    def random(self) -> tuple[str, ...]:
        return self.inputs.random(self.parameters)

    @property
    def is_lead(self) -> bool:
        """Whether line sampling applies."""
        return len(self.variables) == 1 and not self.parents and bool(self.random)

    def given(self, shared: SharedValues) -> Transform:
        return self.inputs.given(self.parameters, shared)

    def evaluate(self, values: Mapping[str, Array]) -> dict[str, Array]:
        return self.model.evaluate(values, self.variables)


def _varies(inputs: Inputs, name: str) -> bool:
    return inputs.parameters[name].is_random or bool(inputs.references([name]))


def split(model: ContinuousModel, inputs: Inputs, shared: Mapping[str, SharedParameter]) -> list[Block]:
    """The blocks, parents first."""
    import networkx as nx

    read = {name for function in model.amounts.values() for name in arguments_of(function)} - {"age"}
    kept = [name for name in inputs.parameters if name in read and _varies(inputs, name)]
    needed = model.needs({*read, *model.events.values()})
    order = [*kept, *(name for name in model.variables if name in needed)]
    takes = {name: (name,) if name in kept else arguments_of(model.variables[name]) for name in order}
    own = {name: [arg for arg in takes[name] if arg == name or arg not in order] for name in order}
    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(order)
    graph.add_edges_from((arg, name) for name in order for arg in takes[name] if arg in order)
    for first, second in combinations(order, 2):
        if set(inputs.random(own[first])) & set(inputs.random(own[second])):
            graph.add_edges_from([(first, second), (second, first)])
    condensed = nx.condensation(graph)
    members = {
        part: [name for name in order if name in condensed.nodes[part]["members"]] for part in condensed
    }
    blocks = []
    for part in nx.lexicographical_topological_sort(
        condensed, key=lambda part: order.index(members[part][0])
    ):
        names = members[part]
        parameters = inputs.closure(arg for name in names for arg in own[name])
        parents = tuple(
            arg for arg in order if arg not in names and any(arg in takes[name] for name in names)
        )
        references = inputs.references(parameters)
        used = tuple(name for name in shared if name in references)
        blocks.append(Block(model, inputs, tuple(names), parents, parameters, used))
    return blocks


def shared_points(axes: Mapping[str, Array]) -> list[dict[str, float]]:
    """Every combination of the shared parameters' values, the last varying fastest."""
    return [
        dict(zip(axes, values, strict=True)) for values in product(*(axis.tolist() for axis in axes.values()))
    ]


def source_of(function: Function) -> str:
    """The text behind a function: its whole file, since it may call its neighbours."""
    if isinstance(function, Formula):
        return function.definition + "".join(map(source_of, (function.function, *function.parts)))
    with suppress(OSError, TypeError, UnicodeError):
        return Path(inspect.getfile(function)).read_text(encoding="utf-8") + getattr(
            function, "__qualname__", ""
        )
    code = getattr(function, "__code__", None)
    return (
        repr((code.co_code, code.co_names, [c for c in code.co_consts if not inspect.iscode(c)]))
        if code
        else ""
    )


def probe_scores(dimension: int) -> Array:
    """Fixed points, near and far, at which a model's behaviour is recorded."""
    scales = np.repeat([0.7, 1.5, 3.0], 64)[:, None]
    return np.asarray(np.random.default_rng(0).standard_normal((len(scales), dimension)) * scales)
