"""Shared parameters (hyperparameters), and the grids that stand for continuous ones."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.distributions import Distribution

FARTHEST_SCORE = 30.0


@dataclass(frozen=True)
class Focus:
    """A stretch of scores in which a grid is finer."""

    centre: float
    half_width: float
    step: float


@dataclass(frozen=True)
class Grid:
    """Quadrature points for a standard normal score.

    The points are evenly spaced in a smoothly stretched coordinate. The trapezoid rule then converges
    exponentially, for the prior and for any posterior that is wider than the local step.
    """

    spacing: float
    low: float
    high: float
    foci: tuple[Focus, ...] = ()
    subdivision: int = 1
    gentle: bool = False
    """Whether tables change so smoothly that the `thinned` points will do as the lattice."""

    @property
    def lattice(self) -> Array:
        """The evenly spaced scores at which tables are simulated. Other points are interpolated."""
        return self.thinned if self.gentle else self._multiples(self.spacing)

    @property
    def thinned(self) -> Array:
        scores = self._multiples(self.spacing)
        return np.linspace(scores[0], scores[-1], (2 * len(scores) + 3) // 3)

    def _multiples(self, step: float) -> Array:
        first, last = np.ceil(self.low / self.spacing - 1e-9), np.floor(self.high / self.spacing + 1e-9)
        per_spacing = round(self.spacing / step)
        return np.asarray(np.arange(first * per_spacing, last * per_spacing + 1) * step)

    def _stretched(self, scores: Array) -> Array:
        total = scores / self.spacing
        for focus in self.foci:
            total = total + focus.half_width / focus.step * np.arcsinh(
                (scores - focus.centre) / focus.half_width
            )
        return total

    def step_at(self, scores: Array) -> Array:
        density = np.full(np.shape(scores), self.subdivision / self.spacing)
        for focus in self.foci:
            density = density + 1 / (focus.step * np.hypot(1, (scores - focus.centre) / focus.half_width))
        return np.asarray(1 / density)

    def points(self) -> tuple[Array, Array]:
        """Scores and their prior probabilities."""
        scores = self._multiples(self.spacing / self.subdivision)
        if self.foci:
            first, last = self._stretched(scores[[0, -1]])
            targets = np.arange(np.ceil(first), np.floor(last) + 1)
            low, high = np.full(len(targets), scores[0]), np.full(len(targets), scores[-1])
            for _ in range(56):
                scores = (low + high) / 2
                above = self._stretched(scores) > targets
                low, high = np.where(above, low, scores), np.where(above, scores, high)
        weights = np.exp(-(scores**2) / 2) * self.step_at(scores)
        return scores, weights / weights.sum()

    def focused(self, focus: Focus) -> "Grid":
        return replace(self, foci=(*self.foci, focus))


@dataclass(frozen=True, eq=False)
class SharedNode:
    """A shared parameter as a node. A continuous one has `values`, and the `grid` they came from."""

    name: str
    states: tuple[str, ...]
    cpt: Array = field(repr=False)
    values: Array | None = field(default=None, repr=False)
    grid: Grid | None = field(default=None, repr=False)
    parents: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class SharedParameter:
    """A zone's shared parameter.

    `scores` bounds the values for which the parameters that refer to it are valid distributions.
    `reported` turns a score into the value shown, where that differs from the value referred to.
    """

    name: str
    distribution: Distribution
    scores: tuple[float, float] = (-FARTHEST_SCORE, FARTHEST_SCORE)
    reported: Callable[[Array], Array] | None = None
    is_label: bool = False
    """Whether its values only number its classes."""

    @property
    def is_continuous(self) -> bool:
        return self.distribution.is_random and self.distribution.kind != "categorical"

    def value(self, score: Array | float) -> Array:
        return self.distribution.from_normal(np.clip(score, *self.scores))

    def points(self, grid: Grid | None, *, lattice: bool = False) -> Array:
        """The value that each state of the node hands to the model."""
        if grid is not None:
            return self.value(grid.lattice if lattice else grid.points()[0])
        if self.distribution.kind == "categorical":
            return np.asarray(self.distribution.values, dtype=float)
        return np.atleast_1d(self.value(0.0))

    def node(self, grid: Grid | None) -> SharedNode:
        if self.distribution.kind == "categorical":
            values = self.points(None) if self.distribution.values and not self.is_label else None
            return SharedNode(
                self.name, self.distribution.labels, np.array(self.distribution.probabilities), values
            )
        scores, probabilities = grid.points() if grid else (np.zeros(1), np.ones(1))
        values = (self.reported or self.value)(scores)
        return SharedNode(self.name, tuple(f"{value:.8g}" for value in values), probabilities, values, grid)
