"""A continuous model as an element network."""

from collections.abc import Mapping
from functools import cached_property
from math import prod

import numpy as np
from scipy import special

from spanwise.dbn import cache
from spanwise.dbn.montecarlo import bins as binning
from spanwise.dbn.montecarlo.bins import Bins
from spanwise.dbn.montecarlo.blocks import Block, split
from spanwise.dbn.montecarlo.interpolation import interpolate
from spanwise.dbn.montecarlo.joint import chain_rule, joint_table, sample_count
from spanwise.dbn.montecarlo.lead import lead_table, plan_lines
from spanwise.dbn.montecarlo.problem import Problem
from spanwise.dbn.montecarlo.scores import normals, widened
from spanwise.dbn.nodes import DerivedNode, ElementNetwork, Node, Quantity, StaticNode
from spanwise.dbn.shared import Grid
from spanwise.models.arrays import Array
from spanwise.models.continuous import arguments_of
from spanwise.models.errors import InputError, listing

Grids = Mapping[str, Grid | None]

_COMFORTABLE_ENTRIES = 4e7
_MOST_ENTRIES = 1.5e8
_COARSEST = 0.25
_NOMINAL_POINTS = 13
_WORRYING_ERROR = 0.03


class Discretisation:
    """Chooses the states of a model's variables once, and makes tables for any grid of shared values."""

    def __init__(self, problem: Problem, resolution: float) -> None:
        self.problem, self.resolution = problem, resolution
        self.blocks = split(problem.model, problem.inputs, problem.shared)
        self.notes: list[str] = []
        self.bins = self._fitting_bins()
        self._plans = {}
        for block in self.blocks:
            name = block.variables[0]
            if block.is_lead:
                plan = plan_lines(problem, block, self.bins[name], self._nominal_points(block), resolution)
                self._plans[block] = plan
                if name in problem.model.events.values():
                    self.bins[name] = self.bins[name].shaped(plan["inside"])
                if plan["error"] > _WORRYING_ERROR:
                    self.notes.append(
                        f"the smallest probabilities of '{name}' have a sampling error of "
                        f"{plan['error']:.0%}. "
                        "Raise the resolution if they matter."
                    )
            elif len(block.random) > 3:
                self.notes.append(
                    f"{listing(block.variables)} had to be tabulated by counting samples, so probabilities "
                    "below about 1e-5 are rough. Compare with a higher resolution if they matter."
                )

    def _nominal_points(self, block: Block) -> int:
        parameters = [self.problem.shared[name] for name in block.shared]
        return prod(_NOMINAL_POINTS if each.is_continuous else len(each.points(None)) for each in parameters)

    def _amount_parents(self, amount: str) -> tuple[str, ...]:
        nodes = {name for block in self.blocks for name in block.variables}
        return tuple(name for name in arguments_of(self.problem.model.amounts[amount]) if name in nodes)

    def _fitting_bins(self) -> dict[str, Bins]:
        """The bins at the resolution asked for, or at the finest one whose tables fit."""
        problem, resolution = self.problem, self.resolution
        while True:
            bins = {
                name: self._bins_of(name, resolution) for block in self.blocks for name in block.variables
            }
            sizes = {
                block.variables: self._nominal_points(block)
                * prod(len(bins[name]) for name in (*block.parents, *block.variables))
                for block in self.blocks
            }
            for amount in problem.model.amounts:
                sizes[amount,] = (problem.horizon + 1) * prod(
                    len(bins[name]) for name in self._amount_parents(amount)
                )
            names, entries = max(sizes.items(), key=lambda item: item[1])
            if entries <= _COMFORTABLE_ENTRIES * max(1, min(self.resolution, 3)) or resolution <= _COARSEST:
                break
            resolution = max(resolution * 0.8, _COARSEST)
        _check_size(names, entries)
        if resolution < self.resolution:
            self.notes.append(
                f"the table of {listing(names)} is large, so the resolution was lowered to {resolution:.2g}. "
                "Check the effect with `spanwise compare --continuous`."
            )
        return bins

    def _bins_of(self, name: str, resolution: float) -> Bins:
        problem = self.problem
        if name in problem.model.events.values():
            feeds = any(name in block.parents for block in self.blocks)
            feeds |= any(name in self._amount_parents(amount) for amount in problem.model.amounts)
            return binning.age_bins(problem.horizon, max(1, round(2 * resolution)) if feeds else None)

        def compute() -> cache.Arrays:
            scores, _, weights = widened(2**16, problem.dimension([name]), problem.seed)
            return vars(binning.quantile_bins(problem.draw([name], scores)[name], weights, resolution))

        return Bins(**cache.fetch(problem.key([name], "bins", resolution), compute))

    def _levels(self, amount: str) -> Array:
        problem = self.problem
        if amount == "loss":
            return binning.loss_levels(self.resolution)

        def compute() -> cache.Arrays:
            names = arguments_of(problem.model.amounts[amount])
            scores, ages, weights = widened(2**16, problem.dimension(names), problem.seed, extra=1)
            ages = np.floor(ages[:, 0] * (problem.horizon + 1))
            values = problem.model.quantity(amount, problem.draw(names, scores), ages)
            return {
                "levels": binning.amount_levels(np.broadcast_to(values, len(ages)), weights, self.resolution)
            }

        return cache.fetch(problem.key([amount], "levels", self.resolution), compute)["levels"]

    def _amount_node(self, amount: str) -> tuple[DerivedNode, Quantity]:
        problem, parents, levels = self.problem, self._amount_parents(amount), self._levels(amount)
        constants = [
            name for name in arguments_of(problem.model.amounts[amount]) if name not in (*parents, "age")
        ]
        values = {name: problem.inputs.parameters[name].from_normal(0.0) for name in constants}
        values |= dict(zip(parents, np.ix_(*(self.bins[name].typical for name in parents)), strict=True))
        shape = tuple(len(self.bins[name]) for name in parents)
        index = [
            np.broadcast_to(
                binning.nearest_level(levels, problem.model.quantity(amount, values, float(age))), shape
            )
            for age in range(problem.horizon + 1)
        ]
        node = DerivedNode(amount, tuple(f"{level:.6g}" for level in levels), np.array(index), parents)
        return node, Quantity(amount, levels, rounded=True)

    @cached_property
    def _outputs(self) -> list[tuple[DerivedNode, Quantity]]:
        outputs = []
        ages = np.arange(self.problem.horizon + 1)[:, None]
        for event, variable in self.problem.model.events.items():
            happened = (np.r_[self.bins[variable].edges, np.inf] <= ages).astype(np.uint8)
            outputs.append(
                (DerivedNode(event, ("no", "yes"), happened, (variable,)), Quantity(event, np.arange(2)))
            )
        return outputs + [self._amount_node(amount) for amount in self.problem.model.amounts]

    def axes(self, block: Block, grids: Grids, *, lattice: bool = False) -> dict[str, Array]:
        return {name: self.problem.shared[name].points(grids[name], lattice=lattice) for name in block.shared}

    def on_grids(self, table: Array, block: Block, grids: Grids) -> Array:
        """Move a table from the lattices to the grids' own points."""
        for axis, name in enumerate(block.shared):
            if grid := grids[name]:
                table = interpolate(table, axis, grid.lattice, grid.points()[0])
        return table

    def samples_per_row(self, block: Block) -> int:
        return sample_count(block, self.bins, self._nominal_points(block), self.resolution)

    def table(self, block: Block, grids: Grids) -> Array:
        """[shared..., parents..., variables...]"""
        axes = self.axes(block, grids)
        states = prod(len(self.bins[name]) for name in (*block.parents, *block.variables))
        _check_size(block.variables, prod(map(len, axes.values())) * states)
        if not block.is_lead:
            return joint_table(self.problem, block, self.bins, axes, self.samples_per_row(block))
        lattice = self.axes(block, grids, lattice=True)
        table = lead_table(self.problem, block, self.bins[block.variables[0]], self._plans[block], lattice)
        return self.on_grids(table, block, grids)

    def network(self, grids: Grids) -> ElementNetwork:
        nodes: list[Node] = []
        for block in self.blocks:
            for place, cpt in enumerate(chain_rule(self.table(block, grids), len(block.variables))):
                name, parents = (
                    block.variables[place],
                    (*block.shared, *block.parents, *block.variables[:place]),
                )
                nodes.append(StaticNode(name, self.bins[name].labels, cpt, parents))
        nodes += [node for node, _ in self._outputs]
        return ElementNetwork(nodes, {node.name: quantity for node, quantity in self._outputs})

    def sensitivity(self, shared: str) -> float:
        """How far one standard deviation of a shared parameter moves an element, in the element's own."""
        names = [name for block in self.blocks if shared in block.shared for name in block.variables]
        if not names:
            return 0.0

        def compute() -> cache.Arrays:
            used = self.problem.sources(names)[1]
            scores = normals(4096, self.problem.dimension(names), self.problem.seed)
            scores[:, : len(used)] = 0
            for step in (1.0, 0.125, 1 / 64):
                samples = []
                for sign in (-0.5, 0.5):
                    scores[:, used.index(shared)] = sign * step
                    samples.append(self.problem.draw(names, scores))
                shift = max(_score_shift(samples[0][name], samples[1][name]) for name in names)
                if shift < 2:
                    break
            return {"shift": np.array(shift / step)}

        return float(cache.fetch(self.problem.key(names, "sensitivity", shared), compute)["shift"])


def _score_shift(first: Array, second: Array) -> float:
    cuts = np.quantile(np.r_[first, second], [0.03, 0.2, 0.45, 0.8, 0.97], method="lower")[:, None]
    below = [
        special.ndtri(((sample <= cuts).sum(axis=1) + 0.5) / (len(sample) + 1)) for sample in (first, second)
    ]
    return float(np.abs(below[0] - below[1]).max())


def _check_size(names: tuple[str, ...], entries: int) -> None:
    if entries > _MOST_ENTRIES:
        raise InputError(
            f"the table of {listing(names)} would have {entries:,} entries, more than {_MOST_ENTRIES:,.0f}. "
            "Lower the resolution, shorten the horizon, "
            "or let it depend on fewer shared or random parameters."
        )
