"""Quantile functions by mean and standard deviation, taking a standard normal score.

Each works from the nearer tail, so it stays accurate far out on both sides.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers

_FARTHEST = 15  # scores; the inverse incomplete beta function does not converge much beyond
_STEPS = 32
_MANY = 500


def normal(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    return np.asarray(mean + sd * score)


def lognormal(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    log_variance = np.log1p((sd / (mean - lower)) ** 2)
    return np.asarray(lower + (mean - lower) * np.exp(np.sqrt(log_variance) * score - log_variance / 2))


def _beta_logit(score: Array, first: Numbers, second: Numbers) -> Array:
    low, tail = score < 0, special.ndtr(-np.abs(score))
    distance = special.betaincinv(np.where(low, first, second), np.where(low, second, first), tail)
    return np.asarray(np.where(low, 1, -1) * special.logit(distance.clip(1e-300, 1 - 1e-16)))


def _gamma_log(score: Array, shape: Numbers) -> Array:
    shapes, scores = np.broadcast_arrays(shape, score)
    low, tail, standard = scores < 0, special.ndtr(-np.abs(scores)), np.empty(scores.shape)
    standard[low] = special.gammaincinv(shapes[low], tail[low])
    standard[~low] = special.gammainccinv(shapes[~low], tail[~low])
    return np.asarray(np.log(np.maximum(standard, 1e-300)))


@lru_cache(maxsize=256)
def _cubics(function: Callable[..., Array], shapes: tuple[float, ...]) -> Array:
    """[power, step]: the cubic through four neighbouring points, for each step of the score."""
    values = function(np.arange(-_FARTHEST * _STEPS - 1, _FARTHEST * _STEPS + 3) / _STEPS, *shapes)
    return np.linalg.solve(np.vander([-1, 0, 1, 2]), np.lib.stride_tricks.sliding_window_view(values, 4).T)


def _inverted(function: Callable[..., Array], score: Array, *shapes: Array) -> Array:
    """Inverting an incomplete beta or gamma function is slow, so many scores share a table (good to 1e-7)."""
    score = np.clip(score, -_FARTHEST, _FARTHEST)
    if score.size < _MANY or any(np.ndim(shape) for shape in shapes):
        return function(score, *shapes)
    place = (score + _FARTHEST) * _STEPS
    step = place.astype(np.intp)
    share, total = place - step, np.zeros(())
    for coefficients in _cubics(function, tuple(map(float, shapes))):
        total = total * share + coefficients.take(step, mode="clip")
    return total


def beta(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    width = upper - lower
    share = (mean - lower) / width
    size = share * (1 - share) / (sd / width) ** 2 - 1
    return np.asarray(
        lower + width / (1 + np.exp(-_inverted(_beta_logit, score, share * size, (1 - share) * size)))
    )


def gamma(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    return np.asarray(
        lower + np.exp(_inverted(_gamma_log, score, ((mean - lower) / sd) ** 2)) * sd**2 / (mean - lower)
    )


def exponential(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    return np.asarray((mean - sd) - sd * special.log_ndtr(-score))


def uniform(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    return np.asarray(mean + np.sqrt(3) * sd * special.erf(score / np.sqrt(2)))


def gumbel_parameters(mean: Numbers, sd: Numbers) -> tuple[Numbers, Numbers]:
    """Location and scale of a Gumbel distribution of maxima."""
    scale = sd * np.sqrt(6) / np.pi
    return mean - np.euler_gamma * scale, scale


def gumbel(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    location, scale = gumbel_parameters(mean, sd)
    return np.asarray(location - scale * np.log(-special.log_ndtr(np.minimum(score, 37))))


def _weibull_inverse_shape(cov: Array) -> Array:
    """Solve for 1/k by Newton's method in logs, where the equation is nearly linear."""
    target, inverse = np.log(np.log1p(cov**2)), np.minimum(cov, 1 + np.log1p(cov))
    for _ in range(12):
        spread = special.gammaln(1 + 2 * inverse) - 2 * special.gammaln(1 + inverse)
        slope = 2 * inverse * (special.digamma(1 + 2 * inverse) - special.digamma(1 + inverse)) / spread
        inverse = inverse * np.exp((target - np.log(spread)) / slope)
    return np.asarray(inverse)


def weibull(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    inverse = _weibull_inverse_shape(sd / (mean - lower))
    scale = (mean - lower) / special.gamma(1 + inverse)
    return np.asarray(lower + scale * (-special.log_ndtr(-score)) ** inverse)


def weibull_max(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    return -weibull(-score, -mean, sd, -upper, np.inf)


QUANTILES: dict[str, Callable[[Array, Array, Array, Numbers, Numbers], Array]] = {
    "normal": normal,
    "lognormal": lognormal,
    "beta": beta,
    "gamma": gamma,
    "exponential": exponential,
    "uniform": uniform,
    "gumbel": gumbel,
    "weibull": weibull,
    "weibull-max": weibull_max,
}
