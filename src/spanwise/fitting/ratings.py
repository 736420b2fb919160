"""A Markov process from condition ratings, and how well it forecasts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spanwise.fitting.chains import Chain, Sequences, advance, fit_chain
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError

_SHRINKAGE = 20.0  # moves of the plain matrix that each row of a richer model starts with
_NEW_UNTIL = 2  # years


class Ratings(NamedTuple):
    """One entry per asset and year, sorted by both. State 0 is the best. An unknown age is -1."""

    asset: Array
    year: Array
    state: Array
    age: Array

    def where(self, chosen: Array) -> "Ratings":
        return Ratings(*(each[chosen] for each in self))

    @property
    def follows(self) -> Array:
        """Whether an entry has an earlier one of its asset."""
        return np.asarray(np.diff(self.asset, prepend=-1) == 0)

    @property
    def improved(self) -> Array:
        return np.asarray(self.follows & (np.diff(self.state, prepend=0) < 0))

    def with_every_age(self) -> "Ratings":
        """An asset of unknown age is taken to be of the median age."""
        known = self.age[self.age >= 0]
        return self._replace(age=np.where(self.age < 0, int(np.median(known)) if len(known) else 0, self.age))


@dataclass(frozen=True)
class Form:
    """`periods` are the ages from which a matrix of its own holds."""

    periods: tuple[int, ...] = (0,)
    classes: int = 1
    inspector_error: bool = False
    without_repairs: bool = False

    @property
    def is_plain(self) -> bool:
        return len(self.periods) == 1 and not self.is_hidden

    @property
    def is_hidden(self) -> bool:
        return self.classes > 1 or self.inspector_error

    def period(self, age: Array) -> Array:
        return np.asarray(np.searchsorted(self.periods, age, side="right") - 1, dtype=np.int16)


class Process(NamedTuple):
    """`initial[state]` holds at age 0, `shares[class]` for an asset that was never rated."""

    form: Form
    chain: Chain
    initial: Array
    log_likelihood: float

    @property
    def shares(self) -> Array:
        return np.asarray(self.chain.start.sum(axis=1))

    def by_age(self, last: int) -> Array:
        """[age, class, state], jointly."""
        beliefs = [np.outer(self.shares, self.initial)]
        for period in self.form.period(np.arange(last)):
            beliefs.append(np.einsum("ks,kst->kt", beliefs[-1], self.chain.transition[period]))
        return np.array(beliefs)


def _laid_out(ratings: Ratings, starts: Array, more_years: int = 0) -> tuple[Array, Array]:
    """States and ages as [year, sequence]; a sequence begins at each entry of `starts`."""
    sequence = np.cumsum(starts) - 1
    year = ratings.year - ratings.year[starts][sequence]
    state = np.full((year.max() + 1 + more_years, sequence[-1] + 1), -1, dtype=np.int16)
    age = np.zeros_like(state)
    state[year, sequence], age[year, sequence] = ratings.state, ratings.age
    for k in range(1, len(age)):
        age[k] = np.where(state[k] < 0, age[k - 1] + 1, age[k])
    return state, age


def _sequences(ratings: Ratings, form: Form) -> Sequences:
    goes_on = ratings.follows & ~(ratings.improved & form.without_repairs)
    if form.is_hidden:
        state, age = _laid_out(ratings, ~goes_on)
        return Sequences.of(state, form.period(age))
    # With nothing hidden, each pair of ratings stands alone, and few pairs differ.
    ends = np.flatnonzero(goes_on)
    if not len(ends):
        raise InputError("every change of rating is an improvement. Check the order of the states.")
    start_age = np.minimum(ratings.age[ends - 1], form.periods[-1])
    pairs = [
        ratings.year[ends] - ratings.year[ends - 1],
        ratings.state[ends - 1],
        ratings.state[ends],
        start_age,
    ]
    sizes = [int(each.max()) + 1 for each in pairs]
    codes, weight = np.unique(np.ravel_multi_index(pairs, sizes), return_counts=True)
    gap, before, after, age = np.unravel_index(codes[::-1], sizes)
    state = np.full((gap[0] + 1, len(gap)), -1)
    state[0], state[gap, np.arange(len(gap))] = before, after
    return Sequences(state, form.period(age + np.arange(len(state))[:, None]), weight[::-1])


def _initial(ratings: Ratings, states: int) -> Array:
    """As new assets were first rated; without any, the best state."""
    new = ratings.state[(ratings.age >= 0) & (ratings.age <= _NEW_UNTIL) & ~ratings.follows]
    counts = np.bincount(new, minlength=states) + np.eye(states)[0] + 1e-3
    return np.asarray(counts / counts.sum())


def _rows_to_one(table: Array) -> Array:
    return np.asarray(table / table.sum(axis=-1, keepdims=True))


def from_new(ratings: Ratings) -> Ratings:
    """For one rating per asset: each was in the best state when built."""
    aged = ratings.where(ratings.age > 0)
    zeros = np.zeros_like(aged.age)
    start = Ratings(aged.asset, aged.year - aged.age, zeros, zeros)
    return Ratings(*(np.c_[first, then].ravel() for first, then in zip(start, aged, strict=True)))


def fit_process(ratings: Ratings, states: int, form: Form, one_step: bool = False) -> Iterator[Process]:
    """The plain process, then the one of this form if that is richer. `one_step` allows no other move."""
    same, initial, ratings = np.eye(states), _initial(ratings, states), ratings.with_every_age()
    steps = np.arange(states) - np.arange(states)[:, None]
    allowed = (steps >= 0 if form.without_repairs or one_step else True) & (
        steps <= (1 if one_step else states)
    )
    guess = _rows_to_one(allowed * (same + 0.1 * (steps == 1) + 0.01 / states))
    plain = Form(without_repairs=form.without_repairs)
    chain, likelihood = fit_chain(
        _sequences(ratings, plain), Chain(np.full((1, states), 1 / states), guess[None, None], same)
    )
    yield Process(plain, chain, initial, likelihood)
    if form.is_plain:
        return
    pooled = _rows_to_one(chain.transition[0, 0] * allowed)
    speeds = 2.0 ** np.linspace(-1, 1, form.classes) if form.classes > 1 else np.ones(1)
    matrices = _rows_to_one((0.98 * pooled + 0.02 * guess) * np.where(steps, speeds[:, None, None], 1))
    first = Chain(
        np.full((form.classes, states), 1 / (form.classes * states)),
        np.repeat(matrices[None], len(form.periods), axis=0),
        _rows_to_one(same + 0.02 * (np.abs(steps) == 1) * form.inspector_error),
    )
    chain, likelihood = fit_chain(_sequences(ratings, form), first, _SHRINKAGE * pooled)
    worsening = np.einsum("pkst,st,s->k", chain.transition, steps.clip(0), chain.start.sum(axis=0))
    order = worsening.argsort()
    yield Process(
        form, Chain(chain.start[order], chain.transition[:, order], chain.confusion), initial, likelihood
    )


class Forecast(NamedTuple):
    """`probabilities[asset, rating]`, and the rating that each of these assets was given."""

    year: int
    probabilities: Array
    seen: Array

    @property
    def log_loss(self) -> float:
        return float(-np.log(self.probabilities[np.arange(len(self.seen)), self.seen]).mean())


def forecasts(process: Process, ratings: Ratings, origin: int) -> Iterator[Forecast]:
    """For each later year, of the assets rated both then and in `origin`.

    The forecast uses the ratings up to `origin`, and starts each asset at age 0 as an assessment does.
    """
    chain, form = process.chain, process.form
    ratings = ratings.where(np.isin(ratings.asset, ratings.asset[ratings.year == origin]))
    past = ratings.where(ratings.year <= origin).with_every_age()
    starts = ~past.follows
    state, age = _laid_out(past, starts)
    years = origin - past.year[starts]
    prior = process.by_age(int(age[0].max()))[age[0]] if ratings.age.max() >= 0 else chain.start[None]
    belief = prior.swapaxes(0, 1) * chain.likelihood(state[0])
    for year in range(1, len(state)):
        moved = advance(belief, chain.transition, form.period(age[year - 1])) * chain.likelihood(state[year])
        belief = np.where((year <= years)[:, None], moved / moved.sum(axis=(0, 2))[:, None], belief)
    belief /= belief.sum(axis=(0, 2))[:, None]
    for year in range(origin + 1, ratings.year.max() + 1):
        period = form.period(past.age[past.year == origin] + year - 1 - origin)
        belief, then = advance(belief, chain.transition, period), ratings.where(ratings.year == year)
        if len(then.asset):
            forecast = belief.sum(axis=0)[np.searchsorted(past.asset[starts], then.asset)] @ chain.confusion
            yield Forecast(year, forecast, then.state)
