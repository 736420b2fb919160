"""Quantile functions by mean and standard deviation, taking a standard normal score.

Each works from the nearer tail, so it stays accurate far out on both sides.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers


def normal(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    return np.asarray(mean + sd * score)


def lognormal(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    log_variance = np.log1p((sd / (mean - lower)) ** 2)
    return np.asarray(lower + (mean - lower) * np.exp(np.sqrt(log_variance) * score - log_variance / 2))


def beta(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    width = upper - lower
    share = (mean - lower) / width
    size = share * (1 - share) / (sd / width) ** 2 - 1
    first, second, low = share * size, (1 - share) * size, score < 0
    # The inverse incomplete beta function fails to converge in still farther tails.
    tail = special.ndtr(-np.minimum(np.abs(score), 15))
    distance = special.betaincinv(np.where(low, first, second), np.where(low, second, first), tail)
    return np.where(low, lower + width * distance, upper - width * distance)


def gamma(score: Array, mean: Array, sd: Array, lower: Numbers, upper: Numbers) -> Array:
    shape, scores = np.broadcast_arrays(((mean - lower) / sd) ** 2, score)
    low, tail, standard = scores < 0, special.ndtr(-np.abs(scores)), np.empty(scores.shape)
    standard[low] = special.gammaincinv(shape[low], tail[low])
    standard[~low] = special.gammainccinv(shape[~low], tail[~low])
    return np.asarray(lower + standard * sd**2 / (mean - lower))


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
