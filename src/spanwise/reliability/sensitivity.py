"""What each variable contributes at a design point (BASt B 149, appendix)."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.distributions import Distribution, Reference, Value
from spanwise.reliability.variables import Variables

_CHANGE = 1e-5


class Sensitivity(NamedTuple):
    """Arrays over [point, variable]. `alpha` is positive for a resistance and negative for a load.

    `by_mean` is mean × ∂β/∂mean with the sd held, and `by_sd` is sd × ∂β/∂sd with the mean held.
    """

    values: Array
    alpha: Array
    by_mean: Array
    by_sd: Array


def by_moments(distribution: Distribution) -> Distribution:
    """The same distribution by its mean and sd in the model's unit, where it is given by numbers."""
    if distribution.references:
        return distribution
    mean, sd = map(float, distribution.moments())
    lower, upper = distribution.lower, distribution.upper
    if distribution.kind in ("uniform", "exponential"):
        lower = upper = None
    elif distribution.kind in ("lognormal", "beta", "gamma", "weibull"):
        lower, upper = lower or 0.0, 1.0 if distribution.kind == "beta" and upper is None else upper
    low, high = (
        bound * distribution.factor + distribution.offset if isinstance(bound, float | int) else None
        for bound in (lower, upper)
    )
    return Distribution(distribution.kind, mean, sd, lower=low, upper=high)


def _scaled(distribution: Distribution, key: str) -> Distribution:
    value: Value | None = getattr(distribution, key)
    if isinstance(value, Reference):
        value = Reference(value.name, value.factor * (1 + _CHANGE), value.offset * (1 + _CHANGE))
    elif value is not None:
        value *= 1 + _CHANGE
    return replace(distribution, **{key: value})  # type: ignore[arg-type]


def _values(variables: Variables, scores: Array) -> Array:
    drawn = variables.parameters(scores, exact=True)
    return np.stack([np.broadcast_to(drawn[name], len(scores)) for name in variables.names], axis=1)


def _alpha(variables: Variables, points: Array, normals: Array) -> Array:
    """With correlations, Der Kiureghian's importance vector, which the variables' order cannot sway."""
    mixing = variables.transform(points).mixing
    if mixing is None:
        return -normals
    own, alpha = slice(-mixing.shape[-1], None), -normals
    alpha[:, own] = (alpha[:, None, own] @ np.linalg.pinv(mixing, rcond=1e-4))[:, 0]
    return np.asarray(alpha / np.linalg.norm(alpha, axis=1, keepdims=True))


def sensitivity(variables: Variables, points: Array, normals: Array) -> Sensitivity:
    """A changed distribution moves the design point's score; its part along the normal is the change in β."""
    count, size = points.shape
    values = _values(variables, points)
    nudged = _values(variables, (points[:, None] + _CHANGE * np.eye(size)).reshape(-1, size))
    jacobian = (nudged.reshape(count, size, size) - values[:, None]).transpose(0, 2, 1) / _CHANGE
    spreads = np.maximum(np.linalg.norm(jacobian, axis=2), 1e-300)
    by_value = (normals[:, None] @ np.linalg.pinv(jacobian / spreads[..., None], rcond=1e-4))[:, 0] / spreads

    def change(name: str, key: str) -> Array:
        other = variables.changed({name: _scaled(by_moments(variables.distributions[name]), key)})
        return np.asarray(-(by_value * (_values(other, points) - values)).sum(axis=1) / _CHANGE)

    by_mean, by_sd = np.zeros((2, count, size))
    for column, name in enumerate(variables.names):
        if variables.distributions[name].kind != "categorical":
            has_cov = by_moments(variables.distributions[name]).cov is not None
            by_sd[:, column] = change(name, "cov" if has_cov else "sd")
            by_mean[:, column] = change(name, "mean") - has_cov * by_sd[:, column]
    return Sensitivity(values, _alpha(variables, points, normals), by_mean, by_sd)


def shares(changes: Array) -> Array:
    """Equations A-2 and A-7. The changes of ±1 % that the report makes are taken to first order."""
    return np.asarray(np.abs(changes) / np.maximum(np.abs(changes).sum(axis=-1, keepdims=True), 1e-300))
