"""Arrays with named axes, and sums over their products."""

from collections.abc import Collection, Iterable, Sequence
from itertools import combinations
from math import prod
from typing import NamedTuple

import numpy as np

from spanwise.dbn import Array

GROUP, AGE, VALUE = "@group", "@age", "@value"


class Factor(NamedTuple):
    axes: tuple[str, ...]
    values: Array

    def over(self, axes: Sequence[str]) -> Array:
        """The values with their axes in this order, and length 1 for those it lacks."""
        if tuple(axes) == self.axes:
            return self.values
        ordered = self.values.transpose([self.axes.index(axis) for axis in axes if axis in self.axes])
        return np.asarray(ordered[tuple(slice(None) if axis in self.axes else None for axis in axes)])

    def keeping(self, axes: Collection[str]) -> "Factor":
        """Sum over the other axes."""
        others = tuple(index for index, axis in enumerate(self.axes) if axis not in axes)
        if not others:
            return self
        return Factor(
            tuple(axis for axis in self.axes if axis in axes), np.asarray(self.values.sum(axis=others))
        )


def _multiply(first: Factor, second: Factor, keep: Collection[str], sizes: dict[str, int]) -> Factor:
    """As a batch of matrix products, which is far faster than a general einsum."""
    both = [axis for axis in first.axes if axis in second.axes]
    batch, summed = [axis for axis in both if axis in keep], [axis for axis in both if axis not in keep]
    rows, columns = ([axis for axis in factor.axes if axis not in both] for factor in (first, second))
    if not summed:
        axes = (*first.axes, *columns)
        return Factor(axes, first.over(axes) * second.over(axes))

    def stacked(factor: Factor, *groups: list[str]) -> Array:
        ordered = factor.over([axis for group in groups for axis in group])
        return ordered.reshape([prod(sizes[axis] for axis in group) for group in groups])

    left, right = stacked(first, batch, rows, summed), stacked(second, batch, summed, columns)
    if batch:
        left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
    axes = (*batch, *rows, *columns)
    return Factor(axes, (left @ right).reshape([sizes[axis] for axis in axes]))


def contract(factors: Iterable[Factor], keep: Collection[str]) -> Factor:
    """Multiply the factors and sum over every axis not in `keep`, cheapest pair first."""
    pool = list(factors)
    sizes = {
        axis: size for factor in pool for axis, size in zip(factor.axes, factor.values.shape, strict=True)
    }

    def needed(*leaving: int) -> set[str]:
        return {
            *keep,
            *(axis for index, factor in enumerate(pool) if index not in leaving for axis in factor.axes),
        }

    def cost(pair: tuple[int, int]) -> float:
        first, second = (pool[index] for index in pair)
        axes = {*first.axes, *second.axes}
        result = prod(sizes[axis] for axis in axes & needed(*pair))
        apart = len(axes) == len(first.axes) + len(second.axes)
        # Arithmetic inside a matrix product is about 30 times cheaper than writing a number out.
        return (result + prod(sizes[axis] for axis in axes) / 30) * (1e6 if apart else 1)

    pool = [factor.keeping(needed(index)) for index, factor in enumerate(pool)]
    while len(pool) > 1:
        pair = min(combinations(range(len(pool)), 2), key=cost) if len(pool) > 2 else (0, 1)
        product = _multiply(pool[pair[0]], pool[pair[1]], needed(*pair), sizes)
        pool = [*(factor for index, factor in enumerate(pool) if index not in pair), product]
    return pool[0] if pool else Factor((), np.ones(()))


def eliminate(factors: Iterable[Factor], keep: Collection[str]) -> list[Factor]:
    """Sum out the axes not in `keep`, but leave apart the factors that this does not join."""
    pool = list(factors)
    while others := sorted({axis for factor in pool for axis in factor.axes} - set(keep)):
        joined = {others[0]}
        for _ in pool:
            joined |= {
                axis
                for factor in pool
                if joined & set(factor.axes)
                for axis in factor.axes
                if axis not in keep
            }
        product = contract([factor for factor in pool if joined & set(factor.axes)], keep)
        pool = [*(factor for factor in pool if not joined & set(factor.axes)), product]
    return pool


def exp_scaled(logs: Array, axes: tuple[int, ...]) -> tuple[Array, Array]:
    """exp(logs) divided by its largest value over `axes`, and the log of that value."""
    peak = logs.max(axis=axes, keepdims=True)
    return np.exp(logs - np.where(peak > -np.inf, peak, 0)), peak.squeeze(axis=axes)


def log(values: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values))


def quotient(top: Array, bottom: Array) -> Array:
    """Zero where the bottom is: that case cannot occur, and has no weight."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.inf))
