"""A parameter's distribution, whose numbers may name a zone's shared parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from types import MappingProxyType

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers
from spanwise.models.errors import InputError, unknown
from spanwise.models.families import QUANTILES

SharedValues = Mapping[str, Numbers]
NO_SHARED: SharedValues = MappingProxyType({})
SUM_TOLERANCE = 1e-6

_TAKES_LOWER = {"lognormal", "beta", "gamma", "exponential", "uniform", "weibull"}
_TAKES_UPPER = {"beta", "uniform", "weibull-max"}


@dataclass(frozen=True)
class Reference:
    """A shared parameter standing in for a number, with the conversion from its unit."""

    name: str
    factor: float = 1.0
    offset: float = 0.0


Value = float | Reference


def _resolve(value: Value, shared: SharedValues) -> Array:
    if isinstance(value, Reference):
        return np.asarray(shared[value.name] * value.factor + value.offset, dtype=float)
    return np.asarray(value, dtype=float)


@cache
def normal_quadrature() -> tuple[Array, Array]:
    """Scores and weights that integrate against the standard normal density."""
    scores, weights = special.roots_hermitenorm(64)
    return scores, weights / weights.sum()


def normalised(probabilities: Array) -> Array:
    """Check that the last axis holds probabilities, and remove the rounding in their sum."""
    if not np.all((probabilities >= 0) & (probabilities <= 1 + SUM_TOLERANCE)):
        raise InputError("probabilities must lie between 0 and 1. Write 5 % as 0.05.")
    totals = probabilities.sum(axis=-1, keepdims=True)
    if (wrong := np.argwhere(np.abs(totals - 1) > SUM_TOLERANCE)).size:
        row = ", ".join(str(index + 1) for index in wrong[0][:-1])
        subject = f"row {row} sums" if row else "the probabilities sum"
        raise InputError(f"{subject} to {totals[tuple(wrong[0])]:.7g}, not 1. Adjust the values to sum to 1.")
    return np.asarray(probabilities / totals)


@dataclass(frozen=True)
class Distribution:
    """A constant (`kind="constant"`, held in `mean`), a categorical, or one of `QUANTILES`.

    `factor` and `offset` convert a drawn value to the unit that the model computes in.
    """

    kind: str
    mean: Value | None = None
    sd: Value | None = None
    cov: Value | None = None
    lower: Value | None = None
    upper: Value | None = None
    labels: tuple[str, ...] = ()
    probabilities: tuple[float, ...] = ()
    values: tuple[float, ...] = ()
    factor: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        if self.kind in ("constant", "categorical"):
            return
        if self.kind not in QUANTILES:
            raise InputError(unknown("distribution", self.kind, [*QUANTILES, "categorical"]))
        self._check_keys()
        if not self.references:
            self.check()

    def _check_keys(self) -> None:
        for key, takers in (("lower", _TAKES_LOWER), ("upper", _TAKES_UPPER)):
            if getattr(self, key) is not None and self.kind not in takers:
                raise InputError(f"a {self.kind} distribution takes no '{key}'. Remove it, or use beta.")
        spreads = (self.sd is not None) + (self.cov is not None)
        if spreads == 2:
            raise InputError("both 'sd' and 'cov' are given. Keep one.")
        if self.kind == "uniform" and (self.lower is not None or self.upper is not None):
            if self.lower is None or self.upper is None or spreads or self.mean is not None:
                raise InputError("give a uniform either 'lower' and 'upper', or 'mean' and 'sd' or 'cov'.")
        elif self.mean is None:
            raise InputError(f"a {self.kind} distribution needs 'mean'. Add it.")
        elif self.kind == "exponential":
            if spreads and self.lower is not None:
                raise InputError("give an exponential 'lower' or a spread, not both: each fixes the other.")
        elif not spreads:
            raise InputError(f"a {self.kind} distribution needs 'sd' or 'cov'. Add one.")
        if self.kind == "weibull-max" and self.upper is None:
            raise InputError("a weibull-max distribution needs 'upper', the value it cannot exceed. Add it.")

    @property
    def references(self) -> tuple[str, ...]:
        """The shared parameters that this distribution depends on."""
        fields = (self.mean, self.sd, self.cov, self.lower, self.upper)
        return tuple(dict.fromkeys(value.name for value in fields if isinstance(value, Reference)))

    @property
    def is_random(self) -> bool:
        """Whether it varies once the shared parameters are known."""
        return self.kind != "constant" and self.sd != 0 and self.cov != 0

    def _shape(self, shared: SharedValues) -> tuple[Array, Array, Array, Array]:
        lower = _resolve(0.0 if self.lower is None else self.lower, shared)
        upper = _resolve(1.0 if self.upper is None else self.upper, shared)
        if self.mean is None:
            return (lower + upper) / 2, (upper - lower) / np.sqrt(12), lower, upper
        mean = _resolve(self.mean, shared)
        if self.sd is not None:
            return mean, _resolve(self.sd, shared), lower, upper
        if self.cov is not None:
            return mean, _resolve(self.cov, shared) * np.abs(mean), lower, upper
        return mean, mean - lower, lower, upper

    def _conditions(self, shared: SharedValues) -> Iterator[tuple[Array, str]]:
        if self.kind in ("constant", "categorical"):
            return
        mean, sd, lower, upper = self._shape(shared)
        if self.kind == "beta" or self.mean is None:
            yield upper > lower, "'upper' must be above 'lower'. Swap or correct them."
        if self.kind in ("lognormal", "beta", "gamma", "weibull") or self.sd is self.cov is None:
            yield mean > lower, "'mean' must be above 'lower', which is 0 unless given. Raise the mean."
        if self.kind in ("beta", "weibull-max"):
            yield mean < upper, "'mean' must be below 'upper', which is 1 unless given. Set the bounds."
        spread = "sd" if self.cov is None else "cov"
        yield sd >= 0, f"'{spread}' is negative. Give a positive value, or a plain number for a constant."
        if self.cov not in (None, 0):
            yield mean != 0, "'cov' says nothing when the mean is 0. Give 'sd' instead."
        if self.kind == "beta":
            fits = sd**2 < (mean - lower) * (upper - mean)
            yield fits, f"'{spread}' is too large for these bounds. Reduce it, or widen the bounds."

    def check(self, shared: SharedValues = NO_SHARED) -> None:
        """Raise unless the numbers describe a distribution."""
        for holds, problem in self._conditions(shared):
            if not np.all(holds):
                raise InputError(problem)

    def is_valid(self, shared: SharedValues) -> Array:
        """For which values of the shared parameters the numbers describe a distribution."""
        valid = np.asarray(True)
        for holds, _ in self._conditions(shared):
            valid = valid & holds
        return valid

    def from_normal(self, score: Numbers, shared: SharedValues = NO_SHARED) -> Array:
        """The value whose probability of not being exceeded is that of a standard normal `score`."""
        scores = np.asarray(score, dtype=float)
        if self.kind == "categorical":
            order = np.argsort(self.values, kind="stable")
            below = np.cumsum(np.asarray(self.probabilities)[order])[:-1]
            drawn = np.asarray(self.values)[order][np.searchsorted(special.ndtri(below.clip(0, 1)), scores)]
        elif not self.is_random:
            drawn = self._shape(shared)[0] + np.zeros(scores.shape)
        else:
            mean, sd, lower, upper = self._shape(shared)
            with np.errstate(all="ignore"):
                drawn = QUANTILES[self.kind](scores, mean, sd, lower, upper)
            if np.any(sd == 0):
                drawn = np.where(sd == 0, mean, drawn)
        return np.asarray(
            drawn if (self.factor, self.offset) == (1, 0) else drawn * self.factor + self.offset
        )

    def moments(self, shared: SharedValues = NO_SHARED) -> tuple[Array, Array]:
        """Mean and standard deviation in the model's unit."""
        if self.kind == "categorical":
            mean = np.asarray(np.dot(self.probabilities, self.values))
            sd = np.sqrt(np.dot(self.probabilities, (np.asarray(self.values) - mean) ** 2))
        else:
            mean, sd, _, _ = self._shape(shared)
        return mean * self.factor + self.offset, sd * self.factor * self.is_random


def constant(value: Value) -> Distribution:
    return Distribution("constant", mean=value)
