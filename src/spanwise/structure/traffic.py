"""The yearly maximum of the traffic load, in MN/m."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers
from spanwise.models.errors import InputError
from spanwise.models.families import gumbel_parameters, weibull_max


@dataclass(frozen=True)
class Traffic(ABC):
    """`location` and `scale` are those of a Gumbel distribution that is close enough to steer a sampler.

    The load rises each year by `growth`, a share of its value at age 0.
    """

    location: float
    scale: float
    growth: float = field(default=0.0, kw_only=True)

    @property
    def mean(self) -> float:
        """At age 0."""
        return self.location + np.euler_gamma * self.scale

    @abstractmethod
    def hazard(self, load: Numbers) -> Array:
        """-ln P(a year's traffic stays below `load`), before any growth."""

    def _exceeded(self, limit_load: Numbers, factor: Numbers) -> Array:
        return np.asarray(-np.expm1(-self.hazard(limit_load / factor)))

    def failure_probability(self, limit_load: Numbers, age: Numbers = 0) -> Array:
        """Within one year (equation 6.36). A girder that cannot carry its own weight fails for certain."""
        return np.where(limit_load > 0, self._exceeded(limit_load, 1 + self.growth * age), 1.0)

    def _rising(self) -> str:
        return f", rising by {self.growth:.2%} a year" * bool(self.growth)


@dataclass(frozen=True)
class WeibullMax(Traffic):
    """The Weibull distribution of maxima, which cannot exceed `upper`."""

    upper: float
    width: float
    shape: float

    @classmethod
    def from_moments(cls, mean: float, sd: float, upper: float) -> "WeibullMax":
        hazards = np.array([1.0, np.e])
        gaps = upper - weibull_max(special.ndtri_exp(-hazards), np.array(mean), np.array(sd), 0.0, upper)
        location, scale = gumbel_parameters(mean, sd)
        return cls(float(location), float(scale), upper, float(gaps[0]), float(1 / np.log(gaps[1] / gaps[0])))

    def hazard(self, load: Numbers) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray((np.maximum(self.upper - load, 0) / self.width) ** self.shape)

    def __str__(self) -> str:
        return f"Weibull, mean {self.mean:.4g} MN/m, at most {self.upper:.4g}{self._rising()}"


@dataclass(frozen=True)
class Gumbel(Traffic):
    @classmethod
    def from_moments(cls, mean: float, sd: float) -> "Gumbel":
        location, scale = gumbel_parameters(mean, sd)
        return cls(float(location), float(scale))

    @classmethod
    def calibrated(cls, cov: float, beta: float, limit_load: float) -> "Gumbel":
        """The traffic that exceeds `limit_load` with the yearly reliability index `beta` (B 117, 6.6.5)."""
        unit = cls.from_moments(1.0, cov)
        exceeded = unit.location - unit.scale * np.log(-special.log_ndtr(beta))
        if exceeded <= 0:
            raise InputError(
                "no positive traffic has this 'cov' and 'calibrate_beta'. Raise 'calibrate_beta'."
            )
        return cls.from_moments(limit_load / exceeded, cov * limit_load / exceeded)

    def hazard(self, load: Numbers) -> Array:
        with np.errstate(over="ignore"):
            return np.asarray(np.exp((self.location - load) / self.scale))

    def __str__(self) -> str:
        shape = f"location {self.location:.4g}, scale {self.scale:.4g}"
        return f"Gumbel, mean {self.mean:.4g} MN/m ({shape}){self._rising()}"
