"""A Markov chain seen through ratings with gaps, by Baum and Welch's algorithm."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.fitting.fixed_point import maximise
from spanwise.models.arrays import Array

UNSEEN = 1e-6
"""The yearly probability left to each move that the data never show, so that none is impossible."""

_ENTRIES_AT_ONCE = 4e6
_MOST_NEWTON_STEPS = 60


class Sequences(NamedTuple):
    """[year, sequence], each from its own first year, the longest first. A year without a rating is -1.

    `period` is that of the step to the next year. `weight` counts the assets with this sequence.
    """

    rating: Array
    period: Array
    weight: Array

    @staticmethod
    def of(rating: Array, period: Array) -> "Sequences":
        length = len(rating) - (rating[::-1] >= 0).argmax(axis=0)
        period = np.where(np.arange(len(rating))[:, None] < length - 1, period, 0)
        both, weight = np.unique(np.vstack([-length, rating, period]), axis=1, return_counts=True)
        return Sequences(both[1 : len(rating) + 1], both[len(rating) + 1 :], weight)

    def chunks(self, width: int) -> Iterator["Sequences"]:
        step = max(1, int(_ENTRIES_AT_ONCE / (width * len(self.rating))))
        for first in range(0, len(self.weight), step):
            yield Sequences(*(each[..., first : first + step] for each in self))


class Chain(NamedTuple):
    """start[class, state], transition[period, class, state, next] and confusion[state, rating].

    `start` is joint, and belongs to the first year of a sequence.
    """

    start: Array
    transition: Array
    confusion: Array

    def likelihood(self, rating: Array) -> Array:
        """[sequence, state]"""
        return np.asarray(np.vstack([self.confusion.T, np.ones(len(self.confusion))])[rating])


def advance(belief: Array, transition: Array, period: Array) -> Array:
    """belief[class, sequence, state], one year on."""
    moved = belief @ transition[0]
    for k in range(1, len(transition)):
        chosen = np.flatnonzero(period == k)
        moved[:, chosen] = belief.take(chosen, axis=1) @ transition[k]
    return np.asarray(moved)


def _expected_counts(chain: Chain, sequences: Sequences) -> tuple[Chain, float]:
    """How often each entry of the chain is expected to have been used, and the log-likelihood."""
    rating, period, weight = sequences
    running = (np.maximum.accumulate(rating[::-1] >= 0)[::-1]).sum(axis=1)
    beliefs: list[Array] = []
    gains, total, ones = [], 0.0, np.ones(len(chain.confusion))
    for year, count in enumerate(running[running > 0]):
        prior = (
            advance(beliefs[-1][:, :count], chain.transition, period[year - 1, :count])
            if year
            else chain.start[:, None]
        )
        likelihood = chain.likelihood(rating[year, :count])
        joint = prior * likelihood
        scale = joint.sum(axis=0) @ ones
        total += np.log(scale) @ weight[:count]
        beliefs.append(joint / scale[:, None])
        gains.append(likelihood / scale[:, None])
    moves, reports = np.zeros_like(chain.transition), np.zeros_like(chain.confusion)
    later, backwards = np.zeros((len(chain.start), 0, len(ones))), chain.transition.swapaxes(2, 3).copy()
    for year in reversed(range(len(beliefs))):
        belief, count, going_on = beliefs[year], running[year], later.shape[1]
        future, steps = np.empty_like(belief), period[year, :going_on]
        future[:, going_on:] = weight[going_on:count, None]
        future[:, :going_on] = advance(later, backwards, steps)
        for k in range(len(moves)):
            chosen = np.flatnonzero(steps == k)
            moves[k] += belief.take(chosen, axis=1).swapaxes(1, 2) @ later.take(chosen, axis=1)
        posterior, later = belief * future, future * gains[year]
        reports += posterior.sum(axis=0).T @ (rating[year, :count, None] == np.arange(len(ones)))
    return Chain(posterior.sum(axis=1), moves * chain.transition, reports), float(total)


def _in_proportion(moves: Array) -> Array:
    """The likeliest matrices for counted moves, if classes differ only by a factor on the odds of worsening.

    Free matrices would have the classes stand for how long an asset has been in its state.
    """
    if moves.shape[1] == 1:
        return moves
    worse = np.triu(np.ones(moves.shape[2:], dtype=bool), 1)
    down, every = (moves * worse).sum(axis=3), moves.sum(axis=3)
    odds = special.logit((down.sum(axis=1) / every.sum(axis=1)).clip(1e-30, 1 - 1e-12))[:, None]
    factor = np.zeros((moves.shape[1], 1))
    for _ in range(_MOST_NEWTON_STEPS):
        largest = 0.0
        for unknown, axes in ((factor, (0, 2)), (odds, (1,))):
            chance = special.expit(odds + factor)
            slope = (every * chance * (1 - chance)).sum(axis=axes) + 1e-12
            step = ((down - every * chance).sum(axis=axes) / slope).clip(-1, 1)
            unknown += step.reshape(unknown.shape)
            largest = max(largest, np.abs(step).max())
        if largest < 1e-9:
            break
    chance, pooled = special.expit(odds + factor)[..., None], moves.sum(axis=1, keepdims=True)
    parts = (pooled * worse, chance), (pooled * ~worse, 1 - chance)
    return np.asarray(sum(share * part / (part.sum(axis=3, keepdims=True) + 1e-300) for part, share in parts))


def fit_chain(sequences: Sequences, first: Chain, pseudo_counts: Array | float = 0.0) -> tuple[Chain, float]:
    """The likeliest chain near `first`, whose zeros stay zero, and its log-likelihood given the first
    ratings.

    `pseudo_counts` of moves hold the rows that have little data.
    """
    free = Chain(*(table > 0 for table in first))
    kept, ratings = (
        1 - UNSEEN * len(first.confusion),
        float((sequences.rating >= 0).sum(axis=0) @ sequences.weight),
    )
    ends, axes = np.cumsum([mask.sum() for mask in free])[:-1], (None, -1, -1)

    # Square roots keep every point valid, and a probability on its way to zero from ruling the search.
    def packed(chain: Chain) -> Array:
        entries = [table[mask] for table, mask in zip(chain, free, strict=True)]
        return np.asarray(np.sqrt(np.concatenate(entries)))

    def normalised(tables: Chain) -> Chain:
        tables = tables._replace(transition=_in_proportion(tables.transition))
        return Chain(
            *(each / each.sum(axis=axis, keepdims=True) for each, axis in zip(tables, axes, strict=True))
        )

    def unpacked(point: Array) -> Chain:
        tables = Chain(*map(np.zeros_like, first))
        for table, mask, roots in zip(tables, free, np.split(point, ends), strict=True):
            table[mask] = roots**2 + 1e-100
        return normalised(
            tables._replace(transition=tables.transition / tables.transition.sum(axis=3, keepdims=True))
        )

    def counted(pure: Chain) -> tuple[Chain, Chain, float]:
        chain = pure._replace(transition=kept * pure.transition + UNSEEN)
        parts = [_expected_counts(chain, chunk) for chunk in sequences.chunks(chain.start.size)]
        counts = Chain(*(np.sum(each, axis=0) for each in zip(*(part[0] for part in parts), strict=True)))
        return chain, counts, sum(part[1] for part in parts)

    def improve(point: Array) -> tuple[Array, float]:
        chain, counts, likelihood = counted(pure := unpacked(point))
        moves = counts.transition * (1 - UNSEEN / chain.transition) + pseudo_counts * free.transition
        stays = 1e-9 * np.eye(len(chain.confusion))  # for a state that nothing was seen to leave
        better = normalised(Chain(counts.start, moves + stays, counts.confusion + stays))
        prior = special.xlogy(pseudo_counts * free.transition, pure.transition).sum()
        return packed(better), (likelihood + prior) / ratings

    hidden = len(first.start) > 1 or free.confusion.sum() > len(first.confusion)
    point, _ = maximise(improve, packed(first), "the transition matrix", 1e-7 if hidden else 1e-10)
    chain, _, likelihood = counted(unpacked(point))
    first_ratings = (chain.start.sum(axis=0) @ chain.confusion)[sequences.rating[0]]
    return chain, likelihood - float(np.log(first_ratings) @ sequences.weight)
