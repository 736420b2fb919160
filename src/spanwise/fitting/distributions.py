"""The family of distributions that suits a set of readings."""

from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

from spanwise.models.arrays import Array

FAMILIES = ("lognormal", "normal", "gamma", "weibull")


def by_moments(family: str, mean: float, sd: float) -> Any:
    """The scipy distribution that a model file means by this family, mean and sd."""
    cov = sd / mean
    if family == "normal":
        return stats.norm(mean, sd)
    if family == "lognormal":
        return stats.lognorm(np.sqrt(np.log1p(cov**2)), scale=mean / np.sqrt(1 + cov**2))
    if family == "gamma":
        return stats.gamma(cov**-2, scale=mean * cov**2)
    inverse = optimize.brentq(
        lambda k: special.gammaln(1 + 2 * k) - 2 * special.gammaln(1 + k) - np.log1p(cov**2), 0, 50
    )
    return stats.weibull_min(1 / inverse, scale=mean / special.gamma(1 + inverse))


class Candidate(NamedTuple):
    """`distance` is Kolmogorov's: the largest gap between its distribution function and the readings'."""

    dist: str
    mean: float
    sd: float
    log_likelihood: float
    distance: float
    quantile_05: float
    quantile_95: float


def candidates(readings: Array, families: tuple[str, ...] = FAMILIES) -> list[Candidate]:
    """Each family with the readings' own mean and standard deviation, the likeliest first."""
    mean, sd, found = float(readings.mean()), float(readings.std(ddof=1)), []
    for family in families:
        law = by_moments(family, mean, sd)
        likelihood = -np.inf if family != "normal" and readings.min() <= 0 else law.logpdf(readings).sum()
        distance = stats.ks_1samp(readings, law.cdf, method="asymp").statistic
        found.append(Candidate(family, mean, sd, *map(float, (likelihood, distance, *law.ppf([0.05, 0.95])))))
    return sorted(found, key=lambda candidate: -candidate.log_likelihood)


def fits_badly(distance: float, count: int, sd_in_mm: float) -> bool:
    """Beyond Lilliefors' 1 % point, and by more than rounding to whole millimetres explains."""
    return bool(distance > 1.03 / np.sqrt(count) + 0.2 / sd_in_mm)
