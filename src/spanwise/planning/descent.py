"""A search over a few settings with discrete values, one setting at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

Point = tuple[int, ...]
"""For each axis, a place among its values."""

Badness = Callable[[Point], tuple[float, float]]


class Axis(NamedTuple):
    """`start` is the place of the first value to try. All values of a `jagged` axis are tried.

    With `restart` the search runs a second time from the axis's first value, where it may find another
    valley.
    """

    values: Sequence[Any]
    start: int = 0
    jagged: bool = False
    restart: bool = False


def _downhill(line: Sequence[Point], start: int, badness: Badness) -> Point:
    """Go on past one step that is worse, and across level ground, where the setting does nothing yet."""
    best = start
    for direction in (1, -1):
        place, misses = start + direction, 0
        while 0 <= place < len(line) and misses < 2:
            before, here = badness(line[best]), badness(line[place])
            best, misses = (place, 0) if here < before else (best, misses + (here != before))
            place += direction * (2 if here == before else 1)
        if best != start:
            break
    return line[best]


def _from(best: Point, axes: Sequence[Axis], badness: Badness) -> Point:
    before = None
    while best != before:
        before = best
        for column, axis in enumerate(axes):
            line = [(*best[:column], place, *best[column + 1 :]) for place in range(len(axis.values))]
            if len(line) > 1:
                best = (
                    min([best, *line], key=badness) if axis.jagged else _downhill(line, best[column], badness)
                )
    return best


def descend(axes: Mapping[str, Axis], badness: Badness) -> Point:
    """A point that no step along one axis improves."""
    starts = dict.fromkeys(
        tuple(0 if again and axis.restart else axis.start for axis in axes.values())
        for again in (False, True)
    )
    ends = [_from(start, list(axes.values()), badness) for start in starts]
    return ends[0] if len(ends) == 1 else min(ends, key=badness)
