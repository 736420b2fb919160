"""The age at which a limit state is first crossed, as a smooth function of an element's parameters.

Past the horizon, and below zero, the value keeps rising with the margin, so that searches can feel their way.
"""

from collections.abc import Callable, Mapping
from itertools import product

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.models.distributions import Distribution

Margin = Callable[[float, Mapping[str, Array]], Array]
"""From the age and the yearly parameters to the limit state, which fails at zero or below."""

MOST_YEARLY = 3

_STEPS = 128
_REACH = 12.0
_ACROSS = {1: 1, 2: 9, 3: 7}  # quadrature points in each direction but the main one


def _earliest(margins: Callable[[int], Array], ages: range, horizon: int) -> Array:
    before = lowest = margins(ages[0])
    time = np.where(before <= 0, np.maximum(before, -1e12), np.inf)
    decline = np.zeros(())
    for age in ages[1:]:
        now = margins(age)
        decline = before - now
        crossing = age - 1 + np.clip(np.nan_to_num(before / (before - now), nan=1), 1e-9, 1)
        time = np.where((now <= 0) & (lowest > 0), crossing, time)
        # A formula need not be defined once the element has failed.
        before, lowest = now, np.where(lowest <= 0, lowest, np.minimum(lowest, now))
    later = np.where((decline > 0) & (before == lowest), np.maximum(lowest / decline, 1e-9), 1 + lowest)
    return np.where(lowest <= 0, time, horizon + later)


def first_crossing(margin: Margin, horizon: int, ages: bool) -> Array:
    """With no yearly parameters.

    The limit state is checked at every whole age, or once if it never `ages`.
    """
    return _earliest(lambda age: margin(float(age), {}), range(horizon + 1 if ages else 1), horizon)


class YearlyDraws:
    """Integrates parameters that are drawn anew each year: along `direction` by finding where the limit state
    changes sign, and across it by Gauss-Hermite quadrature."""

    def __init__(self, distributions: Mapping[str, Distribution], direction: Array) -> None:
        nodes, weights = special.roots_hermitenorm(_ACROSS[len(distributions)])
        across = np.linalg.svd(direction[None])[2][1:]
        self._positions = np.linspace(0, _REACH, _STEPS + 1)
        self._lines = []
        for chosen in product(range(len(nodes)), repeat=len(across)):
            origin = nodes[list(chosen)] @ across
            sides = [origin + side * self._positions[:, None] * direction for side in (1, -1)]
            tables = [
                {name: each.from_normal(scores[:, k]) for k, (name, each) in enumerate(distributions.items())}
                for scores in sides
            ]
            self._lines.append((float(np.prod(weights[list(chosen)] / weights.sum())), tables))

    def _beyond(self, margin: Margin, age: float, table: Mapping[str, Array], at_centre: Array) -> Array:
        """The probability, on one side of the centre, that the limit state has the other sign."""

        def at(index: Array | int) -> Array:
            return margin(age, {name: values.take(index) for name, values in table.items()})

        safe, far = at_centre > 0, at(_STEPS)
        changes = np.where(safe, far <= 0, far > 0)
        if not changes.any():
            return np.zeros(())
        index, near = np.zeros(changes.shape, dtype=np.intp), at_centre
        for bit in reversed(range(_STEPS.bit_length() - 1)):
            value = at(index + (1 << bit))
            same = (value > 0) == safe
            index, near, far = index + (same << bit), np.where(same, value, near), np.where(same, far, value)
        position = (index + np.clip(np.nan_to_num(near / (near - far), nan=0.5), 0, 1)) * _REACH / _STEPS
        return np.where(changes, special.ndtr(-position), 0.0)

    def _hazard(self, margin: Margin, age: float) -> Array:
        """-ln P(the element gets through the year that ends at `age`)."""
        failing = np.zeros(())
        for weight, sides in self._lines:
            at_centre = margin(age, {name: values[0] for name, values in sides[0].items()})
            other_sign = sum(self._beyond(margin, age, table, at_centre) for table in sides)
            failing = failing + weight * np.where(
                np.isnan(at_centre), np.nan, np.where(at_centre > 0, other_sign, 1 - other_sign)
            )
        return np.asarray(-np.log1p(-np.clip(failing, 1e-40, 1 - 1e-16)))

    def failure_time(self, margin: Margin, luck: Array, horizon: int, ages: bool) -> Array:
        """One standard normal score, `luck`, stands for all the yearly draws."""
        endured, spent = -special.log_ndtr(-luck), np.zeros(())
        time, hazard = np.full(np.shape(luck), np.inf), np.zeros(())
        for age in range(1, horizon + 1 if ages else 2):
            hazard = self._hazard(margin, float(age))
            within = age - 1 + np.maximum((endured - spent) / hazard, 1e-9)
            time = np.where(np.isinf(time) & ~(within > age), within, time)
            spent = spent + hazard
        return np.where(np.isinf(time), (horizon if ages else 1) + (endured - spent) / hazard, time)
