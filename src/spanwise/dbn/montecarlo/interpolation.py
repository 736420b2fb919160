"""Probability tables between the evenly spaced points at which they were simulated."""

import numpy as np

from spanwise.models.arrays import Array


def lagrange_weights(knots: Array, points: Array, order: int) -> Array:
    """[point, knot]: the polynomial through the `order` nearest knots."""
    order = min(order, len(knots))
    first = (np.searchsorted(knots, points) - order // 2).clip(0, len(knots) - order)
    weights = np.zeros((len(points), len(knots)))
    for own in range(order):
        product = np.ones(len(points))
        for other in set(range(order)) - {own}:
            product *= (points - knots[first + other]) / (knots[first + own] - knots[first + other])
        weights[np.arange(len(points)), first + own] = product
    return weights


def interpolate(table: Array, axis: int, knots: Array, points: Array) -> Array:
    """Interpolate along `axis` a table whose last axis sums to 1.

    Log probabilities are very smooth in a shared parameter's score. Where they are not (beside a zero, or
    the end of a parameter's range) successive orders disagree, and the lower one is kept.
    """
    if len(knots) == len(points) and np.allclose(knots, points, rtol=0, atol=1e-12):
        return table
    rows = np.moveaxis(table, axis, 0)
    flat = rows.reshape(len(knots), -1)
    logs = np.log(np.maximum(flat, 1e-300))
    linear, cubic, quintic = (lagrange_weights(knots, points, order) for order in (2, 4, 6))
    first, third, fifth = linear @ logs, cubic @ logs, quintic @ logs
    best = np.where(np.abs(fifth - third) < 0.02, fifth, np.where(np.abs(third - first) < 0.5, third, first))
    values = np.exp(best)
    if not flat.all():
        values = np.where(linear @ (flat == 0) > 0, np.maximum(linear @ flat, 0), values)
    values = np.moveaxis(values.reshape(len(points), *rows.shape[1:]), 0, axis)
    totals = values.sum(axis=-1, keepdims=True)
    return np.asarray(values / np.where(totals > 0, totals, 1))
