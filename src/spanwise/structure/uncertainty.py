"""Uncertain resistance and loads on a girder, and what a proof load and years in service say about them.

With the limit load q and the dead load g, the girder fails in a year whose largest traffic is Q if
resistance × (q + g) < dead_load × g + traffic × Q. The three factors hold for the whole girder and for ever.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers
from spanwise.models.distributions import Distribution, constant
from spanwise.models.errors import InputError, listing
from spanwise.structure.traffic import Traffic

FACTORS = ("resistance", "dead_load", "traffic")

_POINTS, _GENERATOR = 32_771, 14_110  # of a Korobov lattice
_WIDENING = 2.2
_LOADS = 129
_GROWTH_STEP = 0.03
_LEAST_LIKELY = 1e-3


class Experience(NamedTuple):
    """`proof_load` is in MN/m and was carried in every traffic pattern."""

    proof_load: float | None = None
    years_survived: int = 0


def _lattice() -> tuple[Array, Array]:
    """Scores [factor, point], spread wider than they are distributed, and their weights."""
    steps = np.array([1, _GENERATOR, _GENERATOR**2 % _POINTS])[:, None] * np.arange(_POINTS) % _POINTS
    narrow = special.ndtri((steps + 0.5) / _POINTS)
    weights = np.exp((1 - _WIDENING**2) * (narrow**2).sum(axis=0) / 2)
    return _WIDENING * narrow, weights / weights.sum()


@dataclass(frozen=True, eq=False)
class UncertainTraffic(Traffic):
    """Integrates the factors out of the failure probability, once, into tables over the limit load."""

    traffic: Traffic
    factors: Mapping[str, Distribution]
    experience: Experience
    dead_load: float
    collapse_load: float
    _tables: dict[int, Array] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(
        cls,
        traffic: Traffic,
        factors: Mapping[str, Distribution],
        experience: Experience,
        dead_load: float,
        collapse_load: float,
    ) -> "UncertainTraffic":
        draft = cls(
            traffic.location,
            traffic.scale,
            traffic,
            factors,
            experience,
            dead_load,
            collapse_load,
            growth=traffic.growth,
        )
        loads = collapse_load * np.array([0.5, 0.9])
        low, high = -np.log(np.clip(draft.hazard(loads), 1e-30, 1))
        scale = max(float((loads[1] - loads[0]) / max(high - low, 1)), traffic.scale)
        steering = replace(draft, location=float(loads[0] - low * scale), scale=scale)
        steering._tables.update(draft._tables)
        return steering

    @property
    def mean(self) -> float:
        return self.traffic.mean

    @cached_property
    def _draws(self) -> tuple[Array, Array]:
        scores, weights = _lattice()
        values = [
            self.factors.get(name, constant(1.0)).from_normal(row)
            for name, row in zip(FACTORS, scores, strict=True)
        ]
        return np.maximum(values, 1e-9), weights

    def _bearable(self, limit_load: float) -> Array:
        resistance, dead, _ = self._draws[0]
        return np.asarray(resistance * (limit_load + self.dead_load) - dead * self.dead_load)

    @cached_property
    def _weights(self) -> Array:
        """Whatever the girder carried, it would have carried undamaged. Only that much is concluded."""
        (_, _, on_traffic), weights = self._draws
        bearable = self._bearable(self.collapse_load)
        if self.experience.proof_load:
            weights = weights * (bearable >= self.experience.proof_load)
        for age in range(self.experience.years_survived):
            weights = weights * np.exp(-self.traffic.hazard(bearable / on_traffic / (1 + self.growth * age)))
        if weights.sum() < _LEAST_LIKELY:
            raise InputError(
                f"by this model the girder, which collapses at {self.collapse_load:.3g} MN/m, "
                f"could hardly have "
                "carried that proof load or survived so long. Check the units, or widen the uncertainty."
            )
        return np.asarray(weights / weights.sum())

    @cached_property
    def _loads(self) -> Array:
        return np.linspace(0, self.collapse_load, _LOADS)

    def _table(self, step: int) -> Array:
        """ln pf over the limit loads, for traffic that has grown by so many steps."""
        if step not in self._tables:
            factor = self._draws[0][2] * np.exp(step * _GROWTH_STEP)
            failing = [
                self.traffic.failure_probability(self._bearable(load) / factor) @ self._weights
                for load in self._loads
            ]
            self._tables[step] = np.log(np.clip(failing, 1e-300, 1))
        return self._tables[step]

    def _exceeded(self, limit_load: Numbers, factor: Numbers) -> Array:
        position, logs = np.log(factor) / _GROWTH_STEP, np.zeros(())
        for step in range(int(np.min(position)), int(np.ceil(np.max(position))) + 1):
            share = np.maximum(1 - np.abs(position - step), 0)
            logs = logs + share * np.interp(limit_load, self._loads, self._table(step))
        return np.asarray(np.exp(logs))

    def hazard(self, load: Numbers) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(-np.log1p(-self._exceeded(load, 1.0)))

    def __str__(self) -> str:
        proof, years = self.experience
        known = f"; a proof load of {proof or 0:g} MN/m" * bool(proof) + f"; {years} years survived" * bool(
            years
        )
        return f"{self.traffic}; with factors on {listing(self.factors)}{known}"
