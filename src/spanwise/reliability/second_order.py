"""SORM: correct a design point's index for the curvature of the limit state there."""

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.reliability.limit_state import LimitState

_DIFFERENCE = 0.1  # wide enough to pass over the kinks of a tabulated function
_SMALLEST_FACTOR = 0.15


def curvatures(limit_state: LimitState, point: Array, normal: Array, age: float) -> Array:
    """The principal curvatures, positive where the limit state bends towards failure's side."""
    tangents = np.linalg.svd(normal[None])[2][1:]
    first, second = np.triu_indices(len(tangents))
    sums, differences = tangents[first] + tangents[second], tangents[first] - tangents[second]
    moves = _DIFFERENCE * np.vstack([sums, -sums, differences, -differences, normal, -normal])
    margins = limit_state(point + moves, age)
    hessian = np.zeros((len(tangents), len(tangents)))
    with np.errstate(all="ignore"):
        steepness = (margins[-1] - margins[-2]) / (2 * _DIFFERENCE)
        mixed = np.array([1, 1, -1, -1]) @ margins[:-2].reshape(4, -1) / (2 * _DIFFERENCE) ** 2
        hessian[second, first] = mixed / steepness
    return np.linalg.eigvalsh(hessian) if np.isfinite(hessian).all() else np.full(len(tangents), np.nan)


def hohenbichler(beta: float, principal: Array) -> float:
    """Hohenbichler and Rackwitz's index, for the less likely side. NaN where the formula breaks down."""
    side, distance = (1.0 if beta >= 0 else -1.0), abs(beta)
    log_tail = special.log_ndtr(-distance)
    hazard = np.exp(-(distance**2) / 2 - log_tail) / np.sqrt(2 * np.pi)
    factors = 1 + hazard * side * principal
    if not np.all(factors > _SMALLEST_FACTOR):
        return float("nan")
    return float(-side * special.ndtri_exp(log_tail - np.log(factors).sum() / 2))
