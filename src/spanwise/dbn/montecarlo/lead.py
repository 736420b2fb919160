"""The table of a variable that depends on parameters alone, by line sampling."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special

from spanwise.dbn import cache
from spanwise.dbn.montecarlo.bins import Bins
from spanwise.dbn.montecarlo.blocks import Block, shared_points
from spanwise.dbn.montecarlo.lines import Evaluate, Lines
from spanwise.dbn.montecarlo.problem import Problem
from spanwise.dbn.montecarlo.scores import lead_direction, power_of_two
from spanwise.models.arrays import Array
from spanwise.models.continuous import Formula, Function, call
from spanwise.models.distributions import SharedValues
from spanwise.models.threads import in_parallel

_WANTED_ERROR = 0.004
_RAREST_THAT_MATTERS = 1e-8
_LINES_FOR_ALL_POINTS = 180_000
_MOST_LINES = 2**13
_CAUSE_SHARPNESS = 2.0


def relevant_range(bins: Bins) -> tuple[float, float]:
    return (bins.edges[min(4, len(bins.edges) - 1)], bins.edges[-1]) if len(bins.edges) else (0, 0)


def _causes(block: Block) -> tuple[Function, ...]:
    """The earliest of several causes has a tail in the direction of each, and needs lines along each."""
    function = block.model.variables.get(block.variables[0])
    return function.parts if isinstance(function, Formula) and function.is_minimum else ()


def _evaluator(block: Block, shared: SharedValues, cause: int) -> Evaluate:
    transform, causes = block.given(shared), _causes(block)
    if not causes:
        return lambda scores: (block.evaluate(transform(scores))[block.variables[0]], 0.0)

    def weighted(scores: Array) -> tuple[Array, Array]:
        """The causes' weights add up to 1 everywhere, and favour the one that comes first."""
        values = transform(scores)
        times = np.array(np.broadcast_arrays(*(call(time, values) for time in causes)))
        return times.min(axis=0), special.log_softmax(
            -_CAUSE_SHARPNESS * np.log(times.clip(1e-3, 1e5)), axis=0
        )[cause]

    return weighted


def _directions(problem: Problem, block: Block, bins: Bins) -> Array:
    transform = block.given(problem.medians)

    def towards(cause: Function | None) -> Array:
        def value(scores: Array) -> Array:
            return (
                call(cause, transform(scores))
                if cause
                else block.evaluate(transform(scores))[block.variables[0]]
            )

        return lead_direction(value, len(block.random), relevant_range(bins), problem.seed)

    return np.array([towards(cause) for cause in _causes(block) or [None]])


def _probabilities(block: Block, shared: SharedValues, lines: Sequence[Lines], edges: Array) -> Array:
    parts = [each.masses(_evaluator(block, shared, cause), edges) for cause, each in enumerate(lines)]
    total = np.sum([masses * np.exp(scale) for masses, scale in parts], axis=0)
    return np.asarray(total / total.sum())


def _tail_error(repeats: Array) -> float:
    """The largest relative standard error of one repeat, over the probabilities below each edge."""
    below = repeats.cumsum(axis=1)
    matters = below.mean(axis=0) > _RAREST_THAT_MATTERS
    return float((below.std(axis=0, ddof=1)[matters] / below.mean(axis=0)[matters]).max())


def plan_lines(problem: Problem, block: Block, bins: Bins, points: int, resolution: float) -> cache.Arrays:
    """The directions and number of lines, their error, and the bins' insides, at the median shared values."""

    def compute() -> cache.Arrays:
        directions = _directions(problem, block, bins)

        def simulate(count: int, seed: int, edges: Array) -> Array:
            return _probabilities(
                block,
                problem.medians,
                [Lines(each, count, problem.seed + seed) for each in directions],
                edges,
            )

        def error_of(count: int) -> float:
            return _tail_error(
                np.array(in_parallel(lambda seed: simulate(count, seed, bins.edges), range(1, 5)))
            )

        most = power_of_two(min(_LINES_FOR_ALL_POINTS / points, _MOST_LINES) * resolution, 128, 2**15)
        # With many shared values a line is dear, so the search for enough of them takes smaller steps.
        first, step = (256, 2) if points > 32 else (512, 4)
        count = min(power_of_two(first * resolution, 128, 2**14), most)
        while (error := error_of(count)) > _WANTED_ERROR / resolution and count < most:
            count = min(count * step, most)
        inside = simulate(min(count, 1024), 0, bins.subdivided()) if len(bins.edges) > 1 else np.zeros(0)
        return {
            "directions": directions,
            "count": np.array(count),
            "error": np.array(error),
            "inside": inside,
        }

    return cache.fetch(problem.key(block.variables, "plan", bins.edges, points, resolution), compute)


def lead_table(
    problem: Problem, block: Block, bins: Bins, plan: cache.Arrays, axes: Mapping[str, Array]
) -> Array:
    """[shared..., state] for the given values of each shared parameter."""
    lines = [Lines(direction, int(plan["count"]), problem.seed) for direction in plan["directions"]]

    def compute() -> cache.Arrays:
        rows = in_parallel(
            lambda shared: _probabilities(block, shared, lines, bins.edges), shared_points(axes)
        )
        return {"table": np.reshape(rows, (*map(len, axes.values()), len(bins)))}

    key = problem.key(
        block.variables, "lines", bins.edges, plan["directions"], plan["count"], list(axes.items())
    )
    return cache.fetch(key, compute)["table"]
