"""The table of a variable that depends on parameters alone, by line sampling."""

from collections.abc import Mapping

import numpy as np

from spanwise.dbn import cache
from spanwise.dbn.montecarlo.bins import Bins
from spanwise.dbn.montecarlo.blocks import Block, shared_points
from spanwise.dbn.montecarlo.lines import Evaluate, Lines
from spanwise.dbn.montecarlo.problem import Problem
from spanwise.dbn.montecarlo.scores import lead_direction, power_of_two
from spanwise.models.arrays import Array
from spanwise.models.distributions import SharedValues
from spanwise.models.threads import in_parallel

_WANTED_ERROR = 0.004
_RAREST_THAT_MATTERS = 1e-8
_LINES_FOR_ALL_POINTS = 400_000


def relevant_range(bins: Bins) -> tuple[float, float]:
    return (bins.edges[min(4, len(bins.edges) - 1)], bins.edges[-1]) if len(bins.edges) else (0, 0)


def _evaluator(block: Block, shared: SharedValues) -> Evaluate:
    transform = block.given(shared)
    return lambda scores: (block.evaluate(transform(scores))[block.variables[0]], 0.0)


def _tail_error(repeats: Array) -> float:
    """The largest relative standard error of one repeat, over the probabilities below each edge."""
    below = repeats.cumsum(axis=1)
    matters = below.mean(axis=0) > _RAREST_THAT_MATTERS
    return float((below.std(axis=0, ddof=1)[matters] / below.mean(axis=0)[matters]).max())


def plan_lines(problem: Problem, block: Block, bins: Bins, points: int, resolution: float) -> cache.Arrays:
    """The direction and number of lines, their error, and the bins' insides, all at the median shared values."""

    def compute() -> cache.Arrays:
        evaluate = _evaluator(block, problem.medians)
        direction = lead_direction(
            lambda u: evaluate(u)[0], len(block.random), relevant_range(bins), problem.seed
        )
        most = power_of_two(_LINES_FOR_ALL_POINTS * resolution / points / np.sqrt(2), 128, 2**15)
        count = min(power_of_two(1024 * resolution, 128, 2**14), most)
        while True:
            trials = [Lines(direction, count, problem.seed + repeat) for repeat in range(1, 5)]
            error = _tail_error(
                np.array(in_parallel(lambda lines: lines.probabilities(evaluate, bins.edges), trials))
            )
            if error <= _WANTED_ERROR / resolution or count >= most:
                break
            count = min(count * 4, most)
        lines = Lines(direction, min(count, 1024), problem.seed)
        inside = lines.probabilities(evaluate, bins.subdivided()) if len(bins.edges) > 1 else np.zeros(0)
        return {"direction": direction, "count": np.array(count), "error": np.array(error), "inside": inside}

    return cache.fetch(problem.key(block.variables, "plan", bins.edges, points, resolution), compute)


def lead_table(
    problem: Problem, block: Block, bins: Bins, plan: cache.Arrays, axes: Mapping[str, Array]
) -> Array:
    """[shared..., state] for the given values of each shared parameter."""
    lines = Lines(plan["direction"], int(plan["count"]), problem.seed)

    def compute() -> cache.Arrays:
        rows = in_parallel(
            lambda shared: lines.probabilities(_evaluator(block, shared), bins.edges), shared_points(axes)
        )
        return {"table": np.reshape(rows, (*map(len, axes.values()), len(bins)))}

    key = problem.key(block.variables, "lines", bins.edges, lines.direction, lines.count, list(axes.items()))
    return cache.fetch(key, compute)["table"]
