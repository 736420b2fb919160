"""Subset simulation: a population of points that Markov chains carry into a rare region, level by level."""

from typing import NamedTuple

import numpy as np

from spanwise.models.arrays import Array
from spanwise.reliability.limit_state import LimitState, NotConvergedError

_CHAIN = 10  # each level keeps one point in so many
_MOST_LEVELS = 60
_MOST_FIRST_DRAWS = 2_000_000
_FEWEST_SURVIVORS = 30
_ACCEPTED = 0.4
_NEGLIGIBLE = np.log(1e-15)


class Population(NamedTuple):
    points: Array
    margins: Array
    log_likelihoods: Array

    def take(self, rows: Array) -> "Population":
        return Population(*(field[rows] for field in self))


def _joined(parts: list[Population]) -> Population:
    return Population(*(np.concatenate(fields) for fields in zip(*parts, strict=True)))


class Chains:
    """Conditional sampling with an adaptive spread (Papaioannou and others, 2015)."""

    def __init__(self, limit_state: LimitState, age: float, rng: np.random.Generator) -> None:
        self._limit_state, self._age, self._rng, self._scale = limit_state, age, rng, 0.6

    def at(self, points: Array) -> Population:
        return Population(points, *self._limit_state.with_likelihood(points, self._age))

    def _walk(
        self, now: Population, power: float, side: float = 1.0, level: float = np.inf
    ) -> list[Population]:
        """Steps that keep the prior times the likelihood to a `power`, where side × margin <= `level`."""
        visited, spread = [], np.maximum(now.points.std(axis=0), 1e-3)
        for _ in range(_CHAIN):
            step = np.minimum(self._scale * spread, 1)
            new = self.at(
                np.sqrt(1 - step**2) * now.points + step * self._rng.standard_normal(now.points.shape)
            )
            luck = -self._rng.standard_exponential(len(new.points))
            moves = (side * new.margins <= level) & (
                power * (new.log_likelihoods - now.log_likelihoods) > luck
            )
            now = Population(
                *(np.where(moves, after.T, before.T).T for after, before in zip(new, now, strict=True))
            )
            self._scale = min(self._scale * np.exp(moves.mean() - _ACCEPTED), 3)
            visited.append(now)
        return visited

    def _possible(self, count: int) -> Population:
        """Draws from the prior that the findings do not rule out."""
        parts = []
        for _ in range(_MOST_FIRST_DRAWS // count):
            drawn = self.at(self._rng.standard_normal((count, self._limit_state.size)))
            parts.append(drawn.take(np.isfinite(drawn.log_likelihoods)))
            if sum(len(part.points) for part in parts) >= _FEWEST_SURVIVORS:
                return _joined(parts)
        raise NotConvergedError(
            "the inspection results are impossible under this model, or too unlikely to simulate. "
            "Use `spanwise run`, which also names results that conflict."
        )

    def posterior(self, count: int) -> Population:
        """Points that follow the findings, whose likelihood is let in by degrees."""
        now, power = self._possible(count), 0.0
        while power < 1:
            rise, logs = 1 - power, now.log_likelihoods - now.log_likelihoods.max()
            while (weights := np.exp(rise * logs)).sum() ** 2 < 0.4 * len(logs) * (weights**2).sum():
                rise *= 0.7
            power = 1.0 if rise == 1 - power else power + rise
            now = self._walk(now.take(self._rng.choice(len(logs), count, p=weights / weights.sum())), power)[
                -1
            ]
        return now

    def descend(self, now: Population, side: float) -> tuple[float, Array]:
        """ln P(side × margin <= 0), and points from there; none if the region is empty or beyond reach."""
        count, log_probability = len(now.points), 0.0
        usual = np.nanquantile(side * now.margins, 0.5, method="lower")
        for _ in range(_MOST_LEVELS):
            margins = np.nan_to_num(side * now.margins, nan=np.inf)
            level = np.partition(margins, count // _CHAIN - 1)[count // _CHAIN - 1]
            if level <= 0:
                return log_probability + np.log(np.mean(margins <= 0)), now.points[margins <= 0]
            if level < 1e-9 * min(usual, 1):
                break
            if np.mean(margins <= level) > 0.5:  # a plateau
                level = np.nextafter(level, 0)
            inside = np.flatnonzero(margins <= level)
            if not len(inside) and log_probability < _NEGLIGIBLE:  # the chains have stuck to an edge
                break
            if not len(inside):
                raise NotConvergedError(
                    "the simulation did not converge: the limit state stops falling before it reaches zero. "
                    "Check that the event can happen, and that no formula is flat or jumps."
                )
            log_probability += np.log(len(inside) / count)
            seeds = np.resize(self._rng.permutation(inside), count // _CHAIN)
            now = _joined(self._walk(now.take(seeds), 1.0, side, level))
        return -np.inf, now.points[:0]
