"""Estimate a failure probability by simulation, until β is good to 0.01."""

from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.models.errors import InputError
from spanwise.reliability.design_points import DesignPoints
from spanwise.reliability.limit_state import LimitState, NotConvergedError
from spanwise.reliability.particles import Chains
from spanwise.reliability.proposals import Cloud, about_design_points, about_points

WANTED_ERROR = 0.01 / 2.58
"""The standard error of β at which it is within 0.01 in 99 runs of 100."""

_BATCH = 8192
_FEWEST_BATCHES, _MOST_BATCHES = 4, 600
_FEWEST_RUNS = 12  # where the scatter between runs is all that tells the error
_SUBSET_POINTS, _MOST_SUBSET_RUNS = 20_000, 200
_PILOT_POINTS = 2000
_REFITS, _POOR = 3, 2.5  # times the wanted error, after the fewest batches


class Estimate(NamedTuple):
    """β, and the standard error of pf."""

    beta: float
    error: float = 0.0

    @property
    def beta_error(self) -> float:
        if not self.error:
            return 0.0
        return float(np.exp(np.log(self.error) + self.beta**2 / 2) * np.sqrt(2 * np.pi))


def _estimate(side: float, log_probability: float, relative_error: float) -> Estimate:
    """From the probability of failing (`side` 1) or of not failing (-1)."""
    beta = -side * special.ndtri_exp(min(log_probability, 0.0))
    return Estimate(float(beta), float(np.exp(log_probability) * relative_error))


def _undefined(share: float, of: float) -> None:
    if share > 0.01 * of:
        raise InputError(
            "the limit state is not a number for some values that its parameters can take. Use "
            "distributions that stay in range (lognormal, beta), or limit the values in the formula."
        )


class _Batch(NamedTuple):
    points: Array
    log_weights: Array
    inside: Array
    undefined: Array


def _batches(
    limit_state: LimitState, age: float, side: float, clouds: Sequence[Cloud], rng: np.random.Generator
) -> Iterator[_Batch]:
    shares = np.array([cloud.shares.sum() for cloud in clouds])
    while True:
        counts = rng.multinomial(_BATCH, shares / shares.sum())
        points = np.vstack([cloud.draw(count, rng) for cloud, count in zip(clouds, counts, strict=True)])
        margins, logs = limit_state.with_likelihood(points, age)
        proposal = np.logaddexp.reduce([cloud.log_density(points) for cloud in clouds]) - np.log(shares.sum())
        logs = logs - np.einsum("ij,ij->i", points, points) / 2 - proposal
        yield _Batch(points, logs, margins <= 0 if side > 0 else margins > 0, np.isnan(margins))


class _Tally:
    """Sums of weights, in logarithms. With findings, the probability is a ratio of two of them."""

    def __init__(self, side: float, is_ratio: bool) -> None:
        self._side, self._is_ratio, self._count = side, is_ratio, 0
        self._sums = np.full(5, -np.inf)

    def add(self, batch: _Batch) -> None:
        logs, hits = batch.log_weights, batch.log_weights[batch.inside]
        for index, terms in enumerate((hits, 2 * hits, logs, 2 * logs, logs[batch.undefined])):
            if np.isfinite(largest := terms.max(initial=-np.inf)):
                self._sums[index] = np.logaddexp(
                    self._sums[index], largest + np.log(np.exp(terms - largest).sum())
                )
        self._count += len(logs)

    def estimate(self) -> Estimate:
        hits, squared_hits, total, squared_total, undefined = self._sums
        if np.isinf(hits):
            raise NotConvergedError(
                "the simulation did not converge: no sample failed. Try the sampler 'subset'."
            )
        _undefined(np.exp(min(undefined - hits, 0)), 1.0)
        variance = np.exp(squared_hits - 2 * hits)
        if not self._is_ratio:
            return _estimate(
                self._side, hits - np.log(self._count), np.sqrt(max(variance - 1 / self._count, 0))
            )
        variance = variance * (1 - 2 * np.exp(hits - total)) + np.exp(squared_total - 2 * total)
        return _estimate(self._side, hits - total, np.sqrt(max(variance, 0)))


def _refitted(batches: list[_Batch], is_ratio: bool, rng: np.random.Generator) -> list[Cloud]:
    points, logs, inside, _ = (np.concatenate(fields) for fields in zip(*batches, strict=True))
    # Below the power of 1, single heavy weights sway the fit less, and it comes out a little wide.
    clouds = about_points(points[inside], np.exp(0.9 * (logs[inside] - logs[inside].max())), 0.7, rng)
    return clouds + (about_points(points, np.exp(0.9 * (logs - logs.max())), 0.2, rng) if is_ratio else [])


def importance(
    limit_state: LimitState, age: float, found: DesignPoints, rng: np.random.Generator
) -> Estimate:
    """About the design points. Where findings move them, a subset run shows the way.

    A density that proves poor is fitted to its own weighted samples, and the count starts again.
    """
    is_ratio, side = limit_state.findings is not None, found.side
    guards = clouds = about_design_points(found, 0.12)
    if is_ratio:
        chains = Chains(limit_state, age, rng)
        everyone = chains.posterior(_PILOT_POINTS)
        side = 1.0 if np.mean(everyone.margins <= 0) < 0.5 else -1.0
        if not len(rare := chains.descend(everyone, side)[1]):
            return Estimate(side * np.inf)
        guards = guards + about_points(rare, np.ones(len(rare)), 0.1, rng)
        clouds = guards + about_points(everyone.points, np.ones(_PILOT_POINTS), 0.07, rng)
    for refits_left in range(_REFITS, -1, -1):
        tally, first = _Tally(side, is_ratio), []
        for number, batch in enumerate(
            islice(_batches(limit_state, age, side, clouds, rng), _MOST_BATCHES), 1
        ):
            tally.add(batch)
            first += [batch] * (number <= _FEWEST_BATCHES)
            if number >= _FEWEST_BATCHES and (estimate := tally.estimate()).beta_error <= WANTED_ERROR:
                return estimate
            if refits_left and number == _FEWEST_BATCHES and estimate.beta_error > _POOR * WANTED_ERROR:
                break
        else:
            break
        clouds = guards + _refitted(first, is_ratio, rng)
    return estimate


def _repeated(runs: Iterator[float], side: float, most: int) -> Estimate:
    """Average independent runs, each of which gives the logarithm of a probability."""
    logs, estimate = [], Estimate(side * np.inf)
    for _, log_probability in zip(range(most), runs, strict=False):
        logs.append(log_probability)
        if len(logs) >= _FEWEST_RUNS and np.isfinite(largest := max(logs)):
            values = np.exp(np.array(logs) - largest)
            error = values.std(ddof=1) / np.sqrt(len(logs)) / values.mean()
            estimate = _estimate(side, largest + np.log(values.mean()), error)
            # Stopping on a scatter that is small by chance would overstate the precision.
            if estimate.beta_error * (1 + 3 / len(logs)) <= WANTED_ERROR:
                break
    return estimate


def latin_hypercube(
    limit_state: LimitState, age: float, found: DesignPoints, rng: np.random.Generator
) -> Estimate:
    def runs() -> Iterator[float]:
        strata = np.tile(np.arange(_BATCH), (limit_state.size, 1))
        while True:
            shares = (rng.permuted(strata, axis=1) + rng.random(strata.shape)) / _BATCH
            margins = limit_state(special.ndtri(shares.clip(1e-300, 1 - 1e-16)).T, age)
            share = np.mean(margins <= 0 if found.side > 0 else margins > 0)
            _undefined(float(np.isnan(margins).mean()), max(float(share), 1 / _BATCH))
            yield float(np.log(share)) if share else -np.inf

    estimate = _repeated(runs(), found.side, 2 * _MOST_BATCHES)
    if np.isinf(estimate.beta):
        raise NotConvergedError(
            f"Latin hypercube sampling did not converge: all of {2 * _MOST_BATCHES * _BATCH:,} samples ended "
            "alike. Use the sampler 'importance' or 'subset'."
        )
    return estimate


def subset(limit_state: LimitState, age: float, found: DesignPoints, rng: np.random.Generator) -> Estimate:
    def runs() -> Iterator[float]:
        while True:
            chains = Chains(limit_state, age, rng)
            start = chains.at(rng.standard_normal((_SUBSET_POINTS, limit_state.size)))
            log_probability, _ = chains.descend(start, found.side)
            _undefined(float(np.isnan(start.margins).mean()), float(np.exp(log_probability)))
            if np.isinf(log_probability):
                raise NotConvergedError(
                    "subset simulation did not converge: it never reached the limit state. "
                    "Use the sampler 'importance', and check that the event can happen."
                )
            yield log_probability

    return _repeated(runs(), found.side, _MOST_SUBSET_RUNS)


SAMPLERS: dict[str, Callable[[LimitState, float, DesignPoints, np.random.Generator], Estimate]] = {
    "importance": importance,
    "latin-hypercube": latin_hypercube,
    "subset": subset,
}
