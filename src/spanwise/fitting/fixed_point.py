"""Expectation-maximisation, accelerated by squared extrapolation (Varadhan and Roland 2008)."""

from collections.abc import Callable

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.errors import InputError

_MOST_CYCLES = 5000


def maximise(
    improve: Callable[[Array], tuple[Array, float]], start: Array, what: str, tolerance: float = 1e-8
) -> tuple[Array, float]:
    """`improve` gives a better point, and the objective at the one it was given. Any point must be valid."""
    point, before, longest = start, -np.inf, 2.0
    for _ in range(_MOST_CYCLES):
        first, value = improve(point)
        if value - before < tolerance:
            return first, value
        (second, plain), before = improve(first), value
        step, bend = first - point, second - 2 * first + point
        length = np.clip(np.linalg.norm(step) / (np.linalg.norm(bend) + 1e-300), 1, longest)
        with np.errstate(all="ignore"):  # a leap too far is found out, and dropped
            leap, reached = improve(point + 2 * length * step + length**2 * bend)
        if reached >= plain and np.isfinite(leap).all():
            point, longest = leap, max(longest, 2 * length)
        else:
            point, longest = second, max(2.0, longest / 4)
    raise InputError(f"the search for {what} did not converge. Fit a simpler model, or add data.")
