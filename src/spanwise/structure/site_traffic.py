"""The yearly maximum of a traffic effect at one site (Eichinger 2003, 6.3)."""

from dataclasses import dataclass, replace
from math import hypot
from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers
from spanwise.models.errors import InputError
from spanwise.models.families import gumbel_parameters

DAYS = 365
FEWEST_VEHICLES = 200

_DYNAMIC_COV = 0.1
_RARE = 10.0 ** -np.arange(1, 7)
_RESAMPLES = 200


class Extreme(NamedTuple):
    """A Gumbel distribution, or with an `upper` bound a Weibull distribution of maxima."""

    mean: float
    sd: float
    upper: float | None = None

    def times(self, factor: float, plus: float = 0.0) -> "Extreme":
        upper = None if self.upper is None else self.upper * factor + plus
        return Extreme(self.mean * factor + plus, self.sd * factor, upper)


def dynamic_increment(weight: Numbers) -> Numbers:
    """ε of equations 6.11 and 6.12, for a gross weight in kN."""
    return 41.5 / weight


@dataclass(frozen=True)
class Stream:
    """Vehicles of one kind in one lane. Their effect is normal. `occupation` is (L + l) / V, in seconds."""

    per_day: float
    mean: float
    sd: float
    occupation: float

    def with_dynamics(self, weight: float) -> "Stream":
        increment = float(dynamic_increment(weight))
        sd = hypot(self.sd * (1 + increment), self.mean * increment * _DYNAMIC_COV)
        return replace(self, mean=self.mean * (1 + increment), sd=sd)


@dataclass(frozen=True)
class Meetings:
    """Lorries, special vehicles, and the two side by side (equations 6.7 to 6.10)."""

    streams: tuple[Stream, ...]
    busy_hours: float

    @property
    def per_year(self) -> float:
        if len(self.streams) < 2:
            return 0.0
        (first, second), seconds = self.streams, self.busy_hours * 3600
        return first.per_day * second.per_day / seconds * (first.occupation + second.occupation) * DAYS

    def hazard(self, effects: Array) -> Array:
        """-ln F_max"""
        alone = [(max(each.per_day * DAYS - self.per_year, 0), each.mean, each.sd) for each in self.streams]
        together = (
            self.per_year,
            sum(each.mean for each in self.streams),
            hypot(*(each.sd for each in self.streams)),
        )
        return np.asarray(
            sum(count * special.ndtr((mean - effects) / sd) for count, mean, sd in (*alone, together))
        )

    def _grid(self) -> Array:
        return np.linspace(0, sum(each.mean + 10 * each.sd for each in self.streams), 40_001)

    def moments(self) -> Extreme:
        effects = self._grid()
        exceeded = -np.expm1(-self.hazard(effects))
        mean = float(np.trapezoid(exceeded, effects))
        return Extreme(mean, float(np.sqrt(np.trapezoid(2 * effects * exceeded, effects) - mean**2)))

    def gumbel(self) -> Extreme:
        """With the same mean, and the same sd unless rare meetings need a wider one to cover the tail."""
        exact, effects = self.moments(), self._grid()
        rare = np.interp(-np.log(_RARE), -np.log(np.maximum(self.hazard(effects), 1e-300)), effects)
        location, scale = gumbel_parameters(0.0, 1.0)
        return exact._replace(
            sd=max(exact.sd, float(((rare - exact.mean) / (location - scale * np.log(_RARE))).max()))
        )


def _l_moments(maxima: Array) -> tuple[float, float, float]:
    ordered, count = np.sort(maxima), len(maxima)
    below = np.arange(count) / (count - 1)
    first, second = (ordered * below).mean(), (ordered * below * (np.arange(count) - 1) / (count - 2)).mean()
    return ordered.mean(), 2 * first - ordered.mean(), 6 * second - 6 * first + ordered.mean()


def _extrapolated(maxima: Array, blocks_per_year: float, bounded: bool) -> Extreme | None:
    """Fit by L-moments (Hosking, Wallis and Wood, 1985). None if the maxima show no bound."""
    mean, spread, third = _l_moments(maxima)
    if not bounded or spread <= 0:
        scale = spread / np.log(2)
        return Extreme(float(mean + scale * np.log(blocks_per_year)), float(scale * np.pi / np.sqrt(6)))
    term = 2 / (3 + third / spread) - np.log(2) / np.log(3)
    if (shape := 7.859 * term + 2.9554 * term**2) < 0.01:
        return None
    gap = spread / (1 - 2**-shape)
    yearly_gap = gap * blocks_per_year**-shape
    cov = np.sqrt(special.gamma(1 + 2 * shape) / special.gamma(1 + shape) ** 2 - 1)
    return Extreme(float(mean + gap - yearly_gap), float(yearly_gap * cov), float(mean + gap))


@dataclass(frozen=True, eq=False)
class Records:
    """The `effects` of single vehicles, weighed over so many `days`."""

    effects: Array
    days: float
    bounded: bool

    @property
    def maxima(self) -> Array:
        """Of blocks of vehicles. They are dealt out at random, as the table may be sorted by weight."""
        blocks = int(np.clip(np.sqrt(len(self.effects)) / 2, 10, 200))
        shuffled = np.random.default_rng(0).permutation(np.sort(self.effects))
        return np.array([block.max() for block in np.array_split(shuffled, blocks)])

    def yearly(self, volume: float = 1.0) -> Extreme:
        """With `volume` times as many vehicles."""
        maxima = self.maxima
        found = _extrapolated(maxima, len(maxima) * volume * DAYS / self.days, self.bounded)
        if found is None or (found.upper is not None and found.upper <= maxima.max()):
            raise InputError("these records support no upper bound for a Weibull fit. Use the Gumbel fit.")
        if not found.sd > 1e-6 * found.mean:
            raise InputError(
                "the heaviest vehicles are all alike, so there is nothing to extrapolate. Use measured loads."
            )
        return found

    def error_of_mean(self) -> float:
        """By resampling the maxima. Where a resample shows no bound, its Gumbel fit counts."""
        maxima, rng = self.maxima, np.random.default_rng(0)
        means, blocks = [], len(maxima) * DAYS / self.days
        for sample in rng.choice(maxima, (_RESAMPLES, len(maxima))):
            found = _extrapolated(sample, blocks, self.bounded) or _extrapolated(sample, blocks, False)
            assert found is not None
            means.append(found.mean)
        return float(np.std(means, ddof=1))
