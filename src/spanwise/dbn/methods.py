"""Inspection methods: how likely a result is, given the true value of what the method observes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import special

from spanwise.models.arrays import Array

ROW = np.dtype(
    [
        ("element", np.int32),
        ("age", np.int32),
        ("method", np.int32),
        ("value", np.float64),  # the reading, or the index of a named result
        ("below", np.bool_),  # the reading is only known to be below `value`
        ("count", np.int32),  # how many readings `value` is the mean of
        ("top", np.float64),  # depth interval in mm
        ("bottom", np.float64),
        ("source", np.int32),  # the row of the user's table
    ]
)
"""One result for one element of a zone."""

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def _log_normal_density(value: Array, mean: Array | float, sd: Array | float) -> Array:
    return np.asarray(-0.5 * ((value - mean) / sd) ** 2 - np.log(sd) - _LOG_ROOT_TWO_PI)


@dataclass(frozen=True, eq=False, kw_only=True)
class Method(ABC):
    """`observes` names a node, a quantity, a parameter or something measurable.

    `results` are the named results; a method without any gives numbers, in `unit`. `depth` is the default
    for methods that need one.
    """

    observes: str
    results: tuple[str, ...] = ()
    unit: str | None = None
    needs_depth: bool = False
    depth: float | None = None

    @abstractmethod
    def log_likelihood(self, truth: Array, rows: Array) -> Array:
        """ln p(result | truth). `rows` (of dtype ROW) broadcasts against `truth`."""

    @abstractmethod
    def draw(self, truth: Array, rng: np.random.Generator) -> Array:
        """Simulated values, one for each truth."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Confusion(Method):
    """`table[state, result]`. The truth is the index of a node's state."""

    table: Array = field(repr=False)

    def log_likelihood(self, truth: Array, rows: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.table)[truth.astype(np.intp), rows["value"].astype(np.intp)])

    def draw(self, truth: Array, rng: np.random.Generator) -> Array:
        cumulative = self.table.cumsum(axis=1)[truth.astype(np.intp)]
        return np.asarray((rng.random((*truth.shape, 1)) * cumulative[..., -1:] >= cumulative).sum(axis=-1))


@dataclass(frozen=True)
class Curve:
    """Probability of detection against size. `scale` is a size; `maximum` is what large defects reach."""

    kind: Literal["exponential", "lognormal", "log-logistic", "step"]
    scale: float
    shape: float = 1.0
    maximum: float = 1.0

    def found_and_missed(self, size: Array) -> tuple[Array, Array]:
        ratio = np.maximum(size, 0) / self.scale
        with np.errstate(divide="ignore", over="ignore"):
            if self.kind == "exponential":
                found, missed = -np.expm1(-(ratio**self.shape)), np.exp(-(ratio**self.shape))
            elif self.kind == "lognormal":
                found, missed = (
                    special.ndtr(np.log(ratio) / self.shape),
                    special.ndtr(-np.log(ratio) / self.shape),
                )
            elif self.kind == "log-logistic":
                found, missed = (
                    special.expit(np.log(ratio) * self.shape),
                    special.expit(-np.log(ratio) * self.shape),
                )
            else:
                found, missed = 1.0 * (ratio >= 1), 1.0 * (ratio < 1)
        return self.maximum * found, (1 - self.maximum) + self.maximum * missed


@dataclass(frozen=True, eq=False, kw_only=True)
class Detection(Method):
    """A yes or no. With a `threshold`, a reading at or below it counts as yes."""

    results: tuple[str, ...] = ("no", "yes")
    pod: float | Curve = 1.0
    false_alarm: float = 0.0
    threshold: float | None = None

    def yes_and_no(self, truth: Array) -> tuple[Array, Array]:
        if isinstance(self.pod, Curve):
            found, missed = self.pod.found_and_missed(truth)
            return found + missed * self.false_alarm, missed * (1 - self.false_alarm)
        present = truth > 0
        return np.where(present, self.pod, self.false_alarm), np.where(
            present, 1 - self.pod, 1 - self.false_alarm
        )

    def log_likelihood(self, truth: Array, rows: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.where(rows["value"] == 1, *self.yes_and_no(truth))))

    def draw(self, truth: Array, rng: np.random.Generator) -> Array:
        return np.asarray(rng.random(truth.shape) < self.yes_and_no(truth)[0], dtype=float)


@dataclass(frozen=True, eq=False, kw_only=True)
class Densities(Method):
    """A reading that is normal with one (mean, sd) once an event has happened, and another before."""

    active: tuple[float, float]
    passive: tuple[float, float]

    def _moments(self, truth: Array) -> tuple[Array, Array]:
        mean, sd = (np.where(truth > 0, *pair) for pair in zip(self.active, self.passive, strict=True))
        return mean, sd

    def _monotone(self, value: Array) -> Array:
        """Hold the likelihood ratio where it turns: beyond, the wider density would win the wrong tail."""
        (active, active_sd), (passive, passive_sd) = self.active, self.passive
        if active_sd == passive_sd:
            return value
        turn = (active * passive_sd**2 - passive * active_sd**2) / (passive_sd**2 - active_sd**2)
        return np.asarray(np.maximum(value, turn) if turn < min(active, passive) else np.minimum(value, turn))

    def log_likelihood(self, truth: Array, rows: Array) -> Array:
        return _log_normal_density(self._monotone(rows["value"]), *self._moments(truth))

    def draw(self, truth: Array, rng: np.random.Generator) -> Array:
        return np.asarray(rng.normal(*self._moments(truth)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Measurement(Method):
    """reading = offset + gain × truth + error.

    The error is normal, with the variance error_sd² + (error_cov × gain × truth)² for each reading, and
    `yearly_sd`² more that all of an element's readings in one year have in common.
    """

    error_sd: float = 0.0
    error_cov: float = 0.0
    yearly_sd: float = 0.0
    gain: float = 1.0
    offset: float = 0.0
    detection_limit: float | None = None

    @property
    def averages(self) -> bool:
        """Whether the mean of a year's readings says all that they say."""
        return self.error_cov == 0

    def spread(self, truth: Array, count: Array | int = 1) -> Array:
        own = self.error_sd**2 + (self.error_cov * self.gain * truth) ** 2
        return np.asarray(np.sqrt(np.maximum(own / count + self.yearly_sd**2, 1e-300)))

    def log_likelihood(self, truth: Array, rows: Array) -> Array:
        mean, sd = self.offset + self.gain * truth, self.spread(truth, rows["count"])
        with np.errstate(over="ignore"):
            density = _log_normal_density(rows["value"], mean, sd)
            if not np.any(rows["below"]):
                return density
            return np.where(rows["below"], special.log_ndtr((rows["value"] - mean) / sd), density)

    def draw(self, truth: Array, rng: np.random.Generator) -> Array:
        return np.asarray(rng.normal(self.offset + self.gain * truth, self.spread(truth)))
