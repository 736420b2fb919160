"""The joint table of a block's variables given their parents, by weighted counting."""

from collections.abc import Callable, Mapping
from math import prod

import numpy as np

from spanwise.dbn import cache
from spanwise.dbn.montecarlo.bins import Bins
from spanwise.dbn.montecarlo.blocks import Block, shared_points
from spanwise.dbn.montecarlo.lead import relevant_range
from spanwise.dbn.montecarlo.problem import Problem
from spanwise.dbn.montecarlo.scores import lead_direction, power_of_two, widened
from spanwise.dbn.sampling import row_of
from spanwise.models.arrays import Array
from spanwise.models.threads import in_parallel

Weight = Callable[[Mapping[str, Array], Array], Array]
"""From the parameters and the samples' prior weights to new weights."""

_SAMPLES_FOR_ALL_ROWS = 3e7
_AT_ONCE = 2**18


def sample_count(block: Block, bins: Mapping[str, Bins], points: int, resolution: float) -> int:
    """Samples for each row: many where rows are few."""
    rows = points * prod(len(bins[parent]) for parent in block.parents)
    if not block.random:
        return power_of_two(_SAMPLES_FOR_ALL_ROWS * resolution / rows / 4, 32, 2048) if block.parents else 4
    return power_of_two(_SAMPLES_FOR_ALL_ROWS * resolution / rows, 4096, 2**20)


def count_block(
    problem: Problem,
    block: Block,
    bins: Mapping[str, Bins],
    axes: Mapping[str, Array],
    count: int,
    weigh: Weight | None = None,
) -> Array:
    """[shared..., parents..., variables...]: probabilities, under the prior or under the weights of
    `weigh`.
    """
    parent_shape, own_shape = (
        [len(bins[name]) for name in names] for names in (block.parents, block.variables)
    )
    rows, cells, lead = prod(parent_shape), prod(own_shape), None
    if len(block.random) > 3:
        transform, first = block.given(problem.medians), block.variables[0]
        typical = {name: bins[name].typical[len(bins[name]) // 2] for name in block.parents}
        lead = lead_direction(
            lambda u: block.evaluate(transform(u) | typical)[first],
            len(block.random),
            relevant_range(bins[first]),
            problem.seed,
        )
    scores, places, weights = widened(count, len(block.random), problem.seed, lead, len(block.parents))
    points = shared_points(axes)
    table = np.empty((len(points), rows, cells))
    step = max(1, _AT_ONCE // count)

    def fill(job: tuple[int, range]) -> None:
        point, starts = job
        parameters = block.given(points[point])(scores)
        weighted = weigh(parameters, weights) if weigh else weights
        # Variables that no parent touches are the same in every row.
        free = [name for name in block.variables if not block.model.needs([name]) & set(block.parents)]
        settled = {
            name: bins[name].state(value)
            for name, value in block.model.evaluate(parameters, free).items()
            if name in free
        }
        for start in starts:
            chunk = np.arange(start, min(start + step, rows))
            states = np.unravel_index(chunk, parent_shape) if parent_shape else ()
            parents = {
                name: bins[name].within(states[k], places[:, k]) for k, name in enumerate(block.parents)
            }
            values = block.evaluate(parameters | parents)
            found = [
                settled[name] if name in free else bins[name].state(values[name]) for name in block.variables
            ]
            cell = np.broadcast_to(
                row_of([len(chunk), *own_shape], [(chunk - start)[:, None], *found]), (len(chunk), count)
            )
            counted = np.bincount(cell.ravel(), np.tile(weighted, len(chunk)), len(chunk) * cells)
            table[point, chunk] = counted.reshape(len(chunk), cells)

    shares = min(4, -(-rows // step)) if len(points) < 4 else 1
    in_parallel(
        fill,
        [
            (point, range(share * step, rows, shares * step))
            for point in range(len(points))
            for share in range(shares)
        ],
    )
    return table.reshape(*map(len, axes.values()), *parent_shape, *own_shape)


def block_key(
    problem: Problem, block: Block, bins: Mapping[str, Bins], axes: Mapping[str, Array], *more: object
) -> str:
    states = [(bins[name].edges, bins[name].quantiles) for name in (*block.parents, *block.variables)]
    return problem.key(block.variables, states, list(axes.items()), more)


def joint_table(
    problem: Problem, block: Block, bins: Mapping[str, Bins], axes: Mapping[str, Array], count: int
) -> Array:
    key = block_key(problem, block, bins, axes, "joint", count)
    return cache.fetch(key, lambda: {"table": count_block(problem, block, bins, axes, count)})["table"]


def chain_rule(joint: Array, variables: int) -> list[Array]:
    """Split a joint table into one CPT per variable, each given those before it."""
    tables = []
    for _ in range(variables):
        totals = joint.sum(axis=-1, keepdims=True)
        # A row that cannot occur still has to be a distribution.
        tables.append(
            np.divide(joint, totals, out=np.full(joint.shape, 1 / joint.shape[-1]), where=totals > 0)
        )
        joint = totals[..., 0]
    return tables[::-1]
