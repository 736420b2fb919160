"""Find where readings put the measured parameters, however precise or surprising they are."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.dbn.montecarlo.scores import normals
from spanwise.models.arrays import Array

LogLikelihood = Callable[[Array, Array], Array]
"""From indices of cases and their scores [case, sample, dimension] to [case, sample]."""

_MOST_STEPS = 80
_KEPT_SHARE = 0.3
_EXCLUDED = -1e12


class Fit(NamedTuple):
    """For each case: a normal fit to the posterior of the scores, and ln p(readings)."""

    mean: Array
    root: Array
    log_evidence: Array
    effective_size: Array


def _weights(logs: Array) -> Array:
    weights = np.exp(logs - logs.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))


def _effective_size(logs: Array) -> Array:
    return np.asarray(1 / (_weights(logs) ** 2).sum(axis=1))


def _proposal(count: int, dimension: int, scales: tuple[float, float], seed: int) -> tuple[Array, Array]:
    """Points from an even mixture of two normals, and their log density but for the usual constant."""
    points = np.vstack([scale * normals(count // 2, dimension, seed + k) for k, scale in enumerate(scales)])
    parts = [-0.5 * (points**2).sum(axis=1) / scale**2 - dimension * np.log(scale) for scale in scales]
    return points, np.asarray(special.logsumexp(parts, axis=0) - np.log(2))


def _next_power(log_ratio: Array, log_likelihood: Array, power: Array) -> Array:
    """The largest power of the likelihood that keeps a fair share of the samples useful."""
    wanted = _KEPT_SHARE * _effective_size(log_ratio + power[:, None] * log_likelihood)
    low, high = np.full(len(power), -30.0), np.zeros(len(power))
    for _ in range(8):
        middle = (low + high) / 2
        enough = _effective_size(log_ratio + (power + np.exp(middle))[:, None] * log_likelihood) > wanted
        low, high = np.where(enough, middle, low), np.where(enough, high, middle)
    return np.asarray(np.minimum(power + np.exp(high), 1.0))


def fit_posterior(log_likelihood: LogLikelihood, cases: int, dimension: int, seed: int) -> Fit:
    """Raise the likelihood's power from 0 to 1, refitting a normal proposal at each step."""
    mean, root = np.zeros((cases, dimension)), np.tile(np.eye(dimension), (cases, 1, 1))
    if dimension == 0:
        exact = log_likelihood(np.arange(cases), np.zeros((cases, 1, 0)))[:, 0]
        return Fit(mean, root, exact, np.full(cases, np.inf))

    def evaluate(chosen: Array, points: Array, log_density: Array) -> tuple[Array, Array, Array]:
        scores = mean[chosen, None] + points @ root[chosen].transpose(0, 2, 1)
        volume = np.log(np.diagonal(root[chosen], axis1=1, axis2=2)).sum(axis=1, keepdims=True)
        return scores, volume - 0.5 * (scores**2).sum(axis=2) - log_density, log_likelihood(chosen, scores)

    search = _proposal(min(256 * 2**dimension, 4096), dimension, (1.1, 2.2), seed)
    power, settled = np.zeros(cases), np.zeros(cases, dtype=int)
    for _ in range(_MOST_STEPS):
        if not len(chosen := np.flatnonzero(settled < 2)):
            break
        scores, log_ratio, logs = evaluate(chosen, *search)
        logs = np.maximum(logs, _EXCLUDED)
        power[chosen] = _next_power(log_ratio, logs, power[chosen])
        weights = _weights(log_ratio + power[chosen, None] * logs)
        mean[chosen] = np.einsum("cs,csd->cd", weights, scores)
        centred = (scores - mean[chosen, None]) * np.sqrt(weights)[..., None]
        before = root[chosen] @ root[chosen].transpose(0, 2, 1)
        # A trace of the old spread keeps the fit from collapsing onto a few samples.
        share = np.minimum(dimension * (weights**2).sum(axis=1), 0.5)[:, None, None] / 4
        root[chosen] = np.linalg.cholesky(centred.transpose(0, 2, 1) @ centred + share * before)
        settled[chosen] += power[chosen] == 1

    final = _proposal(min(1024 * 2**dimension, 16384), dimension, (1.1, 1.8), seed + 2)
    log_evidence, size = np.empty(cases), np.empty(cases)
    for chosen in np.array_split(np.arange(cases), -(-cases // 32)):
        _, log_ratio, logs = evaluate(chosen, *final)
        log_evidence[chosen] = special.logsumexp(log_ratio + logs, axis=1) - np.log(len(final[0]))
        size[chosen] = _effective_size(log_ratio + np.maximum(logs, _EXCLUDED))
    return Fit(mean, root, log_evidence, np.where(settled > 0, size, 0))
