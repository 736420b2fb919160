"""The states that stand for a continuous variable."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from spanwise.models.arrays import Array

PARTS = 8
"""A bin's own distribution is kept at this many equal steps of probability."""

_FEW_VALUES = 48
_SCORE_STEP = 0.16


@dataclass(frozen=True, eq=False)
class Bins:
    """State i holds the values in (edges[i - 1], edges[i]].

    `quantiles[state]` tells where in the bin the values lie, and `typical[state]` is the one value that
    stands for them where only one can.
    """

    edges: Array
    quantiles: Array
    typical: Array

    def __len__(self) -> int:
        return len(self.typical)

    @property
    def labels(self) -> tuple[str, ...]:
        if not len(self.edges):
            return (f"{self.typical[0]:.8g}",)
        return (*(f"up to {edge:.8g}" for edge in self.edges), f"over {self.edges[-1]:.8g}")

    def state(self, values: Array) -> Array:
        count = len(self.edges)
        if count > 1 and self.edges[-1] == count - 1 and np.array_equal(self.edges, np.arange(count)):
            return np.asarray(np.ceil(np.clip(values, 0, count)).astype(np.intp))
        return np.asarray(np.searchsorted(self.edges, values))

    def within(self, states: Array, uniform: Array) -> Array:
        """[state, draw]: values spread through each bin as they really are."""
        index = (uniform * PARTS).astype(np.intp)
        share = uniform * PARTS - index
        table = self.quantiles[states]
        with np.errstate(invalid="ignore"):
            rise = np.nan_to_num(np.diff(table, axis=1), nan=0, posinf=0)
        return np.asarray(table.take(index, axis=1) + rise.take(index, axis=1) * share)

    def subdivided(self) -> Array:
        """Edges that cut each finite bin into `PARTS` of equal width."""
        inner = np.linspace(self.edges[:-1], self.edges[1:], PARTS + 1, axis=1)[:, 1:]
        return np.append(self.edges[0], inner)

    def shaped(self, probabilities: Array) -> "Bins":
        """These bins with their insides taken from the probabilities of the `subdivided` ones."""
        masses = probabilities[1:-1].reshape(-1, PARTS)
        masses = np.where(masses.sum(axis=1, keepdims=True) > 0, masses, 1)
        masses = masses / masses.sum(axis=1, keepdims=True) + 1e-12
        knots, centres = np.linspace(0, 1, PARTS + 1), (np.arange(PARTS) + 0.5) / PARTS
        shares = np.array(
            [np.interp(knots.clip(1e-9, 1 - 1e-9), np.r_[0, row.cumsum()], knots) for row in masses]
        )
        mean = masses @ centres
        spread = np.minimum((masses @ centres**2 - mean**2) / centres.var(), 1)
        # For a smooth density the mean and the midpoint err by equal and opposite amounts (Sheppard).
        typical = mean - spread * (mean - 0.5) / 2
        low, width = self.edges[:-1], np.diff(self.edges)
        return replace(
            self,
            quantiles=np.vstack(
                [self.quantiles[0], low[:, None] + width[:, None] * shares, self.quantiles[-1]]
            ),
            typical=np.r_[self.typical[0], low + width * typical, self.typical[-1]],
        )


def age_bins(horizon: int, per_year: int | None) -> Bins:
    """Bins for the age at which something happens: from the start, within the horizon, or later.

    Every whole year is an edge, so events are exact at every age. With `per_year`, years are cut further,
    and early ones, where the density is steepest, twice as finely.
    """
    edges = np.arange(horizon + 1.0)
    if per_year:
        early = min(8, horizon)
        edges = np.r_[
            np.arange(2 * per_year * early) / (2 * per_year),
            np.arange(early * per_year, horizon * per_year + 1) / per_year,
        ]
    inner = np.linspace(edges[:-1], edges[1:], PARTS + 1, axis=1)
    quantiles = np.vstack([np.zeros(PARTS + 1), inner, np.full(PARTS + 1, np.inf)])
    return Bins(edges, quantiles, quantiles[:, PARTS // 2])


def weighted_quantiles(values: Array, weights: Array, scores: Array) -> Array:
    order = np.argsort(values)
    ordered, weights = values[order], weights[order] / weights.sum()
    tails = special.ndtr(-np.abs(scores))
    from_below = np.searchsorted(weights.cumsum(), tails)
    from_above = len(values) - 1 - np.searchsorted(weights[::-1].cumsum(), tails)
    return np.asarray(ordered[np.where(scores < 0, from_below, from_above).clip(0, len(values) - 1)])


def quantile_bins(values: Array, weights: Array, resolution: float) -> Bins:
    """Bins at even steps of the normal score, from a weighted sample; one per value if there are few."""
    distinct = np.unique(values)
    if len(distinct) <= _FEW_VALUES:
        edges = np.where(np.isfinite(distinct[1:]), (distinct[:-1] + distinct[1:]) / 2, 1e300)
        return Bins(edges, np.repeat(distinct[:, None], PARTS + 1, axis=1), distinct)
    core = np.linspace(-4.8, 4.8, 2 * round(4.8 * resolution / _SCORE_STEP) + 1)
    tail = np.linspace(4.8, 8, max(2, round(6 * min(resolution, 1))) + 1)[1:]
    scores = np.r_[-tail[::-1], core, tail]
    line = weighted_quantiles(values, weights, scores)
    scores, line = scores[np.isfinite(line)], line[np.isfinite(line)]
    if not len(line):
        scores, line = np.array([-8.0]), distinct[np.isfinite(distinct)][-1:]
    last_of_each = np.r_[line[1:] != line[:-1], True]
    edges, bounds = line[last_of_each], np.r_[-9.0, scores[last_of_each], 9.0]
    low, high = bounds[:-1, None], bounds[1:, None]
    side, shares = np.where(low + high > 0, -1.0, 1.0), np.linspace(0, 1, PARTS + 1)
    inside = side * special.ndtri(
        special.ndtr(side * low) * (1 - shares) + special.ndtr(side * high) * shares
    )
    middle = (low + high) / 2 * (1 - np.minimum(high - low, 1) ** 2 / 24)
    places = np.hstack([inside, middle])
    found = (
        np.exp(np.interp(places, scores, np.log(line))) if line[0] > 0 else np.interp(places, scores, line)
    )
    found = found.clip(np.r_[line[0], edges][:, None], np.r_[edges, line[-1]][:, None])
    if np.isposinf(distinct[-1]):
        found[-1] = np.inf
    return Bins(edges, found[:, :-1], found[:, -1])


def loss_levels(resolution: float) -> Array:
    """Shares of steel lost: even steps, finer next to zero so that early loss is not rounded away."""
    steps = max(10, round(100 * resolution))
    return np.asarray(np.r_[0, 0.1, 0.25, 0.5, 0.75, 1, 1.5, np.arange(2, steps + 1)] / steps)


def amount_levels(values: Array, weights: Array, resolution: float) -> Array:
    """Levels for a size that changes with age: dense where it mostly is, and never far apart."""
    finite = np.isfinite(values)
    scores = np.linspace(-5.5, 5.5, round(110 * resolution) + 1)
    levels = weighted_quantiles(values[finite], weights[finite], scores)
    low, high = weighted_quantiles(values[finite], weights[finite], np.array([-3.5, 3.5]))
    even = np.linspace(low, high, round(120 * resolution))
    small = np.geomspace(high / 300, high / 5, round(30 * resolution)) if low >= 0 < high else np.zeros(0)
    return np.asarray(np.unique([float(f"{level:.6g}") for level in np.r_[levels, even, small]]))


def nearest_level(levels: Array, values: Array) -> Array:
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, values).astype(np.min_scalar_type(len(levels) - 1))
