"""The yearly maximum of the traffic load, in MN/m."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers
from spanwise.models.errors import InputError
from spanwise.models.families import gumbel_parameters


@dataclass(frozen=True)
class Gumbel:
    location: float
    scale: float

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

    @property
    def mean(self) -> float:
        return self.location + np.euler_gamma * self.scale

    def failure_probability(self, limit_load: Numbers) -> Array:
        """Within one year (equation 6.36). A girder that cannot carry its own weight fails for certain."""
        with np.errstate(over="ignore"):
            exceeded = -np.expm1(-np.exp((self.location - limit_load) / self.scale))
        return np.where(limit_load > 0, exceeded, 1.0)
