"""Influence lines for the bending moment, and what a vehicle that crosses them does. In m, kN and kNm."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spanwise.models.arrays import Array
from spanwise.structure.beam import Beam

_POINTS_PER_SPAN = 60
_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class InfluenceLine:
    """The moment under a unit load at `x`, straight in between. What adds to the effect is positive."""

    x: Array
    ordinates: Array

    @classmethod
    def of_beam(cls, spans: tuple[float, ...], at: float) -> "InfluenceLine":
        """For sagging or hogging, whichever one load can make larger."""
        beam = Beam(spans, max(spans))
        supports = beam.supports
        x = np.unique(np.r_[at, np.linspace(supports[:-1], supports[1:], _POINTS_PER_SPAN + 1).ravel()])
        ordinates = np.zeros(len(x))
        for index, place in enumerate(x):
            span = min(int(np.searchsorted(supports, place, side="right")), len(spans))
            left, right = supports[span - 1], supports[span]

            def free(along: Array, left: float = left, right: float = right, place: float = place) -> Array:
                lever = np.minimum((along - left) * (right - place), (place - left) * (right - along))
                return np.asarray(np.maximum(lever, 0) / (right - left))

            ordinates[index] = free(np.array(at)) + np.interp(
                at, supports, beam.support_moments(free, [place])
            )
        return cls(x, ordinates if ordinates.max() >= -ordinates.min() else -ordinates)

    @cached_property
    def area(self) -> float:
        """The moment under a unit uniform load on every stretch where it does harm."""
        return float(np.trapezoid(np.maximum(self.ordinates, 0), self.x))

    @cached_property
    def length(self) -> float:
        """The stretch in which a load matters: where it has a fifth of its largest effect, out to the
        zeros.
        """
        harmful = (self.ordinates[1:] + self.ordinates[:-1]) > 1e-9
        stretch = np.cumsum(~harmful | (self.ordinates[:-1] <= 1e-9))
        strong = np.isin(stretch, stretch[self.ordinates[:-1] > 0.2 * self.ordinates.max()])
        return float(np.diff(self.x)[harmful & strong].sum())

    def largest_effects(self, loads: Array, spacings: Array) -> Array:
        """For each vehicle, from its axle loads [vehicle, axle] and the gaps between them, driving either
        way.

        The effect is piecewise linear, so it is largest when some axle is on a corner that points upwards.
        """
        offsets = np.pad(np.cumsum(spacings, axis=1), ((0, 0), (1, 0)))
        slopes = np.r_[0, np.diff(self.ordinates) / np.diff(self.x), 0]
        corners = self.x[(np.diff(slopes) < -1e-9) | np.isin(self.x, self.x[[0, -1]])]
        largest, count = np.zeros(len(loads)), max(_AT_ONCE // (len(corners) * loads.shape[1]), 1)
        for first in range(0, len(loads), count):
            rows = slice(first, first + count)
            for axle in range(loads.shape[1]):
                for direction in (1, -1):
                    places = corners[:, None, None] + direction * (offsets[rows] - offsets[rows, axle, None])
                    effects = (np.interp(places, self.x, self.ordinates, 0, 0) * loads[rows]).sum(axis=2)
                    largest[rows] = np.maximum(largest[rows], effects.max(axis=0))
        return largest
