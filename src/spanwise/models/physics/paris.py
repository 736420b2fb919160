"""Fatigue crack growth by Paris' law, da/dN = C (Y ΔS √(π a))^m (BASt B 117, equation 5.8)."""

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, Parameter, positive

_SMALLEST = 1e-12


def growth_rate(
    ln_c: Array, exponent: Array, stress_range: Array, geometry_factor: Array, cycles_per_year: Array
) -> Array:
    """The growth of a crack of 1 mm, in mm a year."""
    intensity = np.maximum(geometry_factor, 0) * np.maximum(stress_range, 0) * np.sqrt(np.pi)
    return np.asarray(np.exp(ln_c) * intensity**exponent * np.maximum(cycles_per_year, 0))


def _progress(crack: Array, exponent: Array) -> Array:
    """The integral of a^(-m/2), which grows evenly with time. It is ln a for m = 2."""
    return np.asarray(special.boxcox(np.maximum(crack, _SMALLEST), 1 - exponent / 2))


def failure_time(initial_crack: Array, critical_crack: Array, exponent: Array, growth_rate: Array) -> Array:
    remaining = _progress(critical_crack, exponent) - _progress(initial_crack, exponent)
    return np.where(remaining > 0, remaining / growth_rate, 0.0)


def crack(
    age: Array, initial_crack: Array, critical_crack: Array, exponent: Array, growth_rate: Array
) -> Array:
    """Depth in mm. A failed crack stays at the critical depth."""
    reached = _progress(initial_crack, exponent) + growth_rate * age
    grown = special.inv_boxcox(reached, 1 - exponent / 2)
    return np.where(reached < _progress(critical_crack, exponent), grown, critical_crack)


def margin(
    age: Array, initial_crack: Array, critical_crack: Array, exponent: Array, growth_rate: Array
) -> Array:
    return np.asarray(
        _progress(critical_crack, exponent) - _progress(initial_crack, exponent) - growth_rate * age
    )


MODELS = {
    "paris": ContinuousModel(
        parameters=(
            positive("initial_crack", "mm", "crack depth when new"),
            positive("critical_crack", "mm", "crack depth at which the element fails"),
            Parameter("ln_c", "", "natural logarithm of C, for mm and MPa"),
            positive("exponent", "", "m"),
            positive("stress_range", "MPa", "equivalent stress range", usual=(1, 2000)),
            positive("geometry_factor", "", "Y", 1),
            positive("cycles_per_year", "", "stress cycles a year"),
        ),
        variables={"growth_rate": growth_rate, "failure_time": failure_time},
        events={"failed": "failure_time"},
        amounts={"crack": crack},
        margins={"failed": margin},
        units={"crack": "mm"},
    )
}
