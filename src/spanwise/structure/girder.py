"""A continuous girder in bending (BASt B 117, 6.6). Lengths in m, forces in MN, stresses in MPa."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spanwise.models.arrays import Array
from spanwise.structure.beam import Beam

CRITERIA = ("collapse", "first_hinge")
SIGNS = np.array([1.0, -1.0])
"""Sagging and hogging, the order of every `sign` axis."""

_TOUCHING = 1e-6


@dataclass(frozen=True)
class Rebar:
    area: float
    height: float
    strength: float


@dataclass(frozen=True)
class Tendon:
    """Each piece is a line through two (x, height) points or a parabola through three.

    A tendon that lies in a `part` loses the same share of its area as that part's elements.
    """

    area: float
    strength: float
    force: float
    pieces: tuple[tuple[tuple[float, float], ...], ...]
    part: str | None = None

    def heights(self, x: Array) -> Array:
        """[piece, x], NaN where the piece is not."""
        heights = np.full((len(self.pieces), len(x)), np.nan)
        for row, piece in zip(heights, self.pieces, strict=True):
            along, height = np.array(piece).T
            inside = (x >= along[0] - _TOUCHING) & (x <= along[-1] + _TOUCHING)
            row[inside] = np.polyval(
                np.polyfit(along - along[0], height, len(piece) - 1), x[inside] - along[0]
            )
        return heights


@dataclass(frozen=True, eq=False)
class Girder:
    """Each part is cut into one element per section. Arrays over elements run part by part.

    `compression_heights` are where the compression force acts in sagging and in hogging.
    """

    beam: Beam
    dead_load: float
    compression_heights: tuple[float, float]
    parts: Mapping[str, Rebar | None]
    tendons: Mapping[str, Tendon]
    centroid: float = 0.0
    outlines: Mapping[str, tuple[tuple[float, float], ...]] = field(default_factory=dict)
    """For drawing only: a part's cross-section as (distance from the axis, height) corners."""

    @cached_property
    def elements(self) -> tuple[str, ...]:
        return tuple(f"{part}-{section + 1}" for part in self.parts for section in range(self.beam.sections))

    def _lever_arms(self, height: Array) -> Array:
        """[sign, ...]. Steel on the compression side counts for nothing."""
        return np.array(
            [
                np.maximum(sign * (at - height), 0)
                for sign, at in zip(SIGNS, self.compression_heights, strict=True)
            ]
        )

    @cached_property
    def _capacities(self) -> tuple[Array, Array]:
        """Moments of resistance (equation 6.42): [part, sign, boundary] that corrosion can take, and the
        total.
        """
        x, names = self.beam.boundaries, list(self.parts)
        exposed, safe = np.zeros((len(names), 2, len(x))), np.zeros((2, len(x)))
        for index, rebar in enumerate(self.parts.values()):
            if rebar:
                exposed[index] += rebar.area * rebar.strength * self._lever_arms(np.array([rebar.height]))
        for tendon in self.tendons.values():
            arms = np.nan_to_num(np.fmin.reduce(self._lever_arms(tendon.heights(x)), axis=1))
            target = safe if tendon.part is None else exposed[names.index(tendon.part)]
            target += tendon.area * tendon.strength * arms
        return exposed, safe + exposed.sum(axis=0)

    @property
    def exposed(self) -> Array:
        return self._capacities[0]

    @property
    def resistance(self) -> Array:
        """[sign, boundary], undamaged."""
        return self._capacities[1]

    @cached_property
    def dead_moments(self) -> Array:
        return np.asarray(self.dead_load * self.beam.span_moments.sum(axis=0))

    @cached_property
    def traffic_moments(self) -> Array:
        """[pattern, boundary], under a unit load."""
        return np.asarray(self.beam.patterns @ self.beam.span_moments)

    @cached_property
    def secondary_moments(self) -> Array:
        """The part of the prestress moment that the supports cause."""
        total = np.zeros(len(self.beam.supports))
        for tendon in self.tendons.values():

            def primary(x: Array, tendon: Tendon = tendon) -> Array:
                return np.asarray(
                    tendon.force * np.nan_to_num(np.fmin.reduce(tendon.heights(x) - self.centroid))
                )

            ends = [point[0] for piece in tendon.pieces for point in (piece[0], piece[-1])]
            total += self.beam.support_moments(primary, np.clip(ends, 0, self.beam.supports[-1]))
        return self.beam.between_supports(total)

    @cached_property
    def elastic_demand(self) -> tuple[Array, Array]:
        """[sign, boundary]: the permanent moment, and the worst one per unit of traffic."""
        permanent = SIGNS[:, None] * (self.dead_moments + self.secondary_moments)
        return permanent, (SIGNS[:, None, None] * self.traffic_moments).max(axis=1)

    @cached_property
    def free_moments(self) -> Array:
        return self.beam.free_moment(self.beam.boundaries)

    def resistances(self, losses: Array) -> Array:
        """[state, sign, boundary] for `losses[state, element]`: that of the weaker adjoining section."""
        from spanwise.structure.resistance_kernel import reduced_resistances

        shaped = np.ascontiguousarray(losses, dtype=float).reshape(-1, len(self.parts), self.beam.sections)
        return reduced_resistances(shaped, self.exposed, self.resistance)

    def limit_loads(self, criterion: str, losses: Array) -> Array:
        """The traffic in MN/m at which each state fails. Zero if it cannot carry its own weight."""
        from spanwise.structure.collapse_kernel import collapse_loads
        from spanwise.structure.resistance_kernel import first_hinge_loads

        resistances = self.resistances(losses)
        if criterion == "first_hinge":
            return first_hinge_loads(resistances, *self.elastic_demand)
        no_hinges = np.zeros((0, 2, 0))
        return _converged(
            collapse_loads(resistances, self.free_moments, self.dead_load, self.beam.support_index, no_hinges)
        )

    def undamaged_load(self, criterion: str) -> float:
        return float(self.limit_loads(criterion, np.zeros((1, len(self.elements))))[0])

    def collapse_hinges(self, losses: Array) -> Array:
        """[state, sign, boundary]: the collapse load's gain per unit of resistance, which is nonzero at
        hinges.
        """
        from spanwise.structure.collapse_kernel import collapse_loads

        resistances = self.resistances(losses)
        gains = np.zeros(resistances.shape)
        _converged(
            collapse_loads(resistances, self.free_moments, self.dead_load, self.beam.support_index, gains)
        )
        return gains


def _converged(loads: Array) -> Array:
    if np.isnan(loads).any():
        raise ArithmeticError("the search for a collapse load did not converge")
    return loads
