"""Active and passive steel in a survey of half-cell potentials (BASt B 149, 5.9). All in mV against CSE."""

from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.fitting.fixed_point import maximise
from spanwise.models.arrays import Array

# ASTM C876: corrosion is unlikely above the first, and likely below the second.
PASSIVE_ABOVE, ACTIVE_BELOW = -200.0, -350.0
FEWEST_READINGS = 20

_LEAST_SD = 5.0  # or one density would collapse on a repeated reading
_LEAST_GAP = 75.0
_LEAST_SEPARATION = 2.0  # Ashman's D: below it, two densities make one hump
_FEWEST_ACTIVE = 3
_FIRST_SHARES = (0.003, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9)


class Density(NamedTuple):
    share: float
    mean: float
    sd: float


class Split(NamedTuple):
    active: Density
    passive: Density

    def threshold(self, pod: float) -> float:
        """Readings at or below it find this share of the active steel."""
        return float(self.active.mean + self.active.sd * special.ndtri(pod))

    def false_alarm(self, threshold: float) -> float:
        return float(special.ndtr((threshold - self.passive.mean) / self.passive.sd))

    def is_credible(self, readings: int) -> bool:
        """Moisture and cover also make a survey uneven, but not by this much, nor this negative."""
        gap = self.passive.mean - self.active.mean
        separation = gap * np.sqrt(2 / (self.active.sd**2 + self.passive.sd**2))
        return bool(
            self.active.mean < PASSIVE_ABOVE
            and gap >= _LEAST_GAP
            and separation >= _LEAST_SEPARATION
            and min(self.active.share, self.passive.share) * readings >= _FEWEST_ACTIVE - 0.5
        )


def _moments(values: Array, weights: Array) -> Array:
    """The logs of the shares, the means in volts, and the logs of the sds, from weights[density, value]."""
    totals = np.maximum(weights.sum(axis=1), 1e-300)
    means = weights @ values / totals
    sds = np.sqrt(np.sum(weights * (values - means[:, None]) ** 2, axis=1) / totals)
    return np.array([np.log(totals / totals.sum()), means / 1000, np.log(np.maximum(sds, _LEAST_SD))])


def split(readings: Array) -> Split | None:
    """The likeliest credible pair of normal densities. None if one explains the survey as well, by BIC."""
    values, counts = np.unique(readings.round(1), return_counts=True)

    def improve(point: Array) -> tuple[Array, float]:
        shares, means, log_sds = point[:, :, None]
        logs = special.log_softmax(shares) - log_sds - ((values - 1000 * means) / np.exp(log_sds)) ** 2 / 2
        total = np.logaddexp.reduce(logs)
        return _moments(values, np.exp(logs - total) * counts), float(total @ counts) / len(readings)

    to_beat = improve(_moments(values, counts[None]))[1] + 1.5 * np.log(len(readings)) / len(readings)
    best = None
    for cut in np.unique(np.quantile(readings.round(1), _FIRST_SHARES)):
        if cut < values[-1]:
            start = _moments(values, np.array([values <= cut, values > cut]) * counts)
            (shares, means, log_sds), likelihood = maximise(improve, start, "the two densities")
            pair = (Density(np.exp(shares[k]), 1000 * means[k], np.exp(log_sds[k])) for k in means.argsort())
            if (found := Split(*pair)).is_credible(len(readings)) and likelihood > to_beat:
                best, to_beat = found, likelihood
    return best
