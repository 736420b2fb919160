"""Estimate a failure probability by simulation, until β is good to 0.01."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.models.errors import InputError
from spanwise.reliability.design_points import DesignPoints
from spanwise.reliability.limit_state import LimitState, NotConvergedError
from spanwise.reliability.particles import Chains

WANTED_ERROR = 0.01 / 2.58
"""The standard error of β at which it is within 0.01 in 99 runs of 100."""

_BATCH = 8192
_FEWEST_BATCHES, _MOST_BATCHES = 4, 600
_FEWEST_RUNS = 12  # where the scatter between runs is all that tells the error
_SUBSET_POINTS, _MOST_SUBSET_RUNS = 20_000, 200
_PILOT_POINTS, _CENTRES = 4000, 48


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


class _Cloud(NamedTuple):
    """Normal densities about several centres, all with the covariance factor × factorᵀ."""

    centres: Array
    shares: Array
    factor: Array

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        chosen = rng.choice(len(self.centres), count, p=self.shares / self.shares.sum())
        return np.asarray(
            self.centres[chosen] + rng.standard_normal((count, len(self.factor))) @ self.factor.T
        )

    def log_density(self, points: Array) -> Array:
        """Without the constant that every normal density has."""
        whitening = np.linalg.inv(self.factor)
        white, centres = whitening @ points.T, self.centres @ whitening.T
        terms = centres @ white + (np.log(self.shares) - (centres**2).sum(axis=1) / 2)[:, None]
        largest = terms.max(axis=0)
        mixed = largest + np.log(np.exp(terms - largest).sum(axis=0))
        return np.asarray(mixed - (white**2).sum(axis=0) / 2 - np.log(np.diag(self.factor)).sum())


def _about_design_points(found: DesignPoints, share: float) -> list[_Cloud]:
    """The wider clouds guard against a curved limit state and against a way of failing that was missed."""
    size, tails = found.points.shape[1], special.log_ndtr(-np.abs(found.betas))
    likely = np.exp(tails - tails.max()) ** 0.7 + 0.02
    likely *= share / likely.sum()
    everywhere = np.sqrt(1 + found.betas[0] ** 2 / size)
    return [
        _Cloud(found.points, 0.7 * likely, np.eye(size)),
        _Cloud(found.points, 0.2 * likely, (1 + 1.2 / np.sqrt(size)) * np.eye(size)),
        _Cloud(np.zeros((1, size)), np.array([0.1 * share]), everywhere * np.eye(size)),
    ]


def _about_population(points: Array, share: float, rng: np.random.Generator) -> list[_Cloud]:
    size = points.shape[1]
    fitted = np.linalg.cholesky(np.atleast_2d(np.cov(points.T)) + 1e-9 * np.eye(size))
    centres, even = points[rng.choice(len(points), _CENTRES)], np.full(_CENTRES, share / _CENTRES)
    mean = points.mean(axis=0, keepdims=True)
    return [
        _Cloud(mean, np.array([0.45 * share]), 1.1 * fitted),
        _Cloud(mean + 0.7 * (centres - mean), 0.35 * even, 0.9 * fitted),
        _Cloud(mean + 0.7 * (centres - mean), 0.2 * even, np.eye(size)),
    ]


def _undefined(share: float, of: float) -> None:
    if share > 0.01 * of:
        raise InputError(
            "the limit state is not a number for some values that its parameters can take. Use "
            "distributions that stay in range (lognormal, beta), or limit the values in the formula."
        )


def _weighted(
    limit_state: LimitState, age: float, side: float, clouds: Sequence[_Cloud], rng: np.random.Generator
) -> Estimate:
    """With findings, the probability is a ratio of two sums over the same points."""
    shares = np.array([cloud.shares.sum() for cloud in clouds])
    sums, scales, estimate = np.zeros(5), None, Estimate(np.nan)
    for batch in range(1, _MOST_BATCHES + 1):
        counts = rng.multinomial(_BATCH, shares / shares.sum())
        points = np.vstack([cloud.draw(count, rng) for cloud, count in zip(clouds, counts, strict=True)])
        margins, logs = limit_state.with_likelihood(points, age)
        proposal = np.logaddexp.reduce([cloud.log_density(points) for cloud in clouds]) - np.log(shares.sum())
        logs = logs - np.einsum("ij,ij->i", points, points) / 2 - proposal
        inside = margins <= 0 if side > 0 else margins > 0
        if scales is None and np.isfinite(logs[inside]).any():
            scales = logs[inside].max(), logs.max()
        if scales is None:
            continue
        hits, weights = np.exp(logs[inside] - scales[0]), np.exp(logs - scales[1])
        undefined = np.exp(np.minimum(logs[np.isnan(margins)] - scales[0], 300)).sum()
        sums += hits.sum(), hits @ hits, weights.sum(), weights @ weights, undefined
        log_probability, variance = np.log(sums[0]) + scales[0], sums[1] / sums[0] ** 2
        if limit_state.findings:
            log_probability -= np.log(sums[2]) + scales[1]
            variance = variance * (1 - 2 * np.exp(log_probability)) + sums[3] / sums[2] ** 2
        else:
            log_probability, variance = (
                log_probability - np.log(batch * _BATCH),
                variance - 1 / (batch * _BATCH),
            )
        estimate = _estimate(side, log_probability, np.sqrt(max(variance, 0)))
        if batch >= _FEWEST_BATCHES and estimate.beta_error <= WANTED_ERROR:
            break
    if scales is None:
        raise NotConvergedError(
            "the simulation did not converge: no sample failed. Try the sampler 'subset'."
        )
    _undefined(sums[4], sums[0])
    return estimate


def importance(
    limit_state: LimitState, age: float, found: DesignPoints, rng: np.random.Generator
) -> Estimate:
    """About the design points. Where there are none, or findings move them, a subset run shows the way."""
    clouds = _about_design_points(found, 0.15 if limit_state.findings else 1) if len(found.points) else []
    if clouds and not limit_state.findings:
        return _weighted(limit_state, age, found.side, clouds, rng)
    chains = Chains(limit_state, age, rng)
    everyone = chains.posterior(_PILOT_POINTS)
    side = 1.0 if np.mean(everyone.margins <= 0) < 0.5 else -1.0
    _, rare = chains.descend(everyone, side)
    if not len(rare):
        return Estimate(side * np.inf)
    clouds += [*_about_population(rare, 0.6, rng), *_about_population(everyone.points, 0.25, rng)]
    return _weighted(limit_state, age, side, clouds, rng)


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
