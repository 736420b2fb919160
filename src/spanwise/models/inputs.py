"""The joint distribution of one element's parameters, as a function of standard normal scores."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy import special

from spanwise.models.arrays import Array
from spanwise.models.distributions import NO_SHARED, Distribution, SharedValues, normal_quadrature
from spanwise.models.errors import InputError, listing

_HERMITE_TERMS = 24


@cache
def _hermite_basis() -> Array:
    scores, weights = normal_quadrature()
    orders = np.arange(1, _HERMITE_TERMS + 1)[:, None]
    return np.asarray(special.eval_hermitenorm(orders, scores) * weights / np.sqrt(special.gamma(orders + 1)))


def _hermite_coefficients(distribution: Distribution, shared: SharedValues) -> Array:
    needed = {name: np.asarray(shared[name])[..., None] for name in distribution.references}
    coefficients = distribution.from_normal(normal_quadrature()[0], needed) @ _hermite_basis().T
    return np.asarray(coefficients / np.linalg.norm(coefficients, axis=-1, keepdims=True))


def score_correlation(
    first: Distribution, second: Distribution, pearson: float, shared: SharedValues = NO_SHARED
) -> Array:
    """The correlation of normal scores that gives two variables a Pearson correlation (Nataf model).

    By Mehler's formula the Pearson correlation is a power series in that of the scores.
    """
    terms = _hermite_coefficients(first, shared) * _hermite_coefficients(second, shared)
    orders = np.arange(1, _HERMITE_TERMS + 1)
    lowest, highest = np.max(terms @ (-1.0) ** orders), np.min(terms.sum(axis=-1))
    if not lowest - 1e-9 <= pearson <= highest + 1e-9:
        raise InputError(
            f"these distributions cannot have a correlation of {pearson:g}. "
            f"Give one between {lowest:.3f} and {highest:.3f}."
        )
    low, high = -np.ones(terms.shape[:-1]), np.ones(terms.shape[:-1])
    for _ in range(44):
        middle = (low + high) / 2
        above = (terms * middle[..., None] ** orders).sum(axis=-1) > pearson
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.asarray((low + high) / 2)


def common_name(parameter: str) -> str:
    """The shared parameter behind a stated correlation between elements."""
    return f"zone_mean_{parameter}"


@dataclass(frozen=True)
class Inputs:
    """An element's parameters.

    `correlations` are Pearson correlations within the element. `common` gives, by parameter, the share of
    its normal score's variance that all elements of the zone have in common; the common score is then the
    shared parameter `common_name(parameter)`.
    """

    parameters: Mapping[str, Distribution]
    correlations: tuple[tuple[str, str, float], ...] = ()
    common: Mapping[str, float] = field(default_factory=dict)

    def closure(self, names: Iterable[str]) -> tuple[str, ...]:
        """The parameters among `names`, with every parameter that correlations tie to them."""
        found = set(names)
        for _ in self.correlations:
            found.update(*(pair[:2] for pair in self.correlations if found & set(pair[:2])))
        return tuple(name for name in self.parameters if name in found)

    def random(self, names: Iterable[str]) -> tuple[str, ...]:
        """The parameters that need a score of their own to draw `names`."""
        return tuple(
            name
            for name in self.closure(names)
            if self.parameters[name].is_random and self.common.get(name) != 1
        )

    def references(self, names: Iterable[str]) -> set[str]:
        """The shared parameters that `names` depend on."""
        tied = self.closure(names)
        direct = {reference for name in tied for reference in self.parameters[name].references}
        return direct | {common_name(name) for name in tied if name in self.common}

    def _mixing(self, random: Sequence[str], shared: SharedValues) -> Array | None:
        """The Cholesky factor of the correlation of the element's own scores, or None without any."""
        pairs = {}
        for first, second, pearson in self.correlations:
            if first in random and second in random:
                total = score_correlation(self.parameters[first], self.parameters[second], pearson, shared)
                own = np.sqrt((1 - self.common.get(first, 0)) * (1 - self.common.get(second, 0)))
                pairs[random.index(first), random.index(second)] = total / own
        if not pairs:
            return None
        shape = np.broadcast_shapes(*(value.shape for value in pairs.values()))
        matrix = np.zeros((*shape, len(random), len(random))) + np.eye(len(random))
        for (row, column), value in pairs.items():
            matrix[..., row, column] = matrix[..., column, row] = value * (1 - 1e-12)
        try:
            return np.linalg.cholesky(matrix)
        except np.linalg.LinAlgError:
            names = listing(sorted({random[index] for pair in pairs for index in pair}))
            raise InputError(f"the correlations of {names} contradict each other. Weaken them.") from None

    def given(self, names: Iterable[str], shared: SharedValues = NO_SHARED) -> "Transform":
        """The map from independent scores to the parameters `names`, for known shared parameters."""
        tied = self.closure(names)
        random = self.random(tied)
        return Transform(self, tied, random, shared, self._mixing(random, shared))


@dataclass(frozen=True)
class Transform:
    """Call with scores whose last axis follows `random`. Shared values broadcast against the other axes."""

    inputs: Inputs
    names: tuple[str, ...]
    random: tuple[str, ...]
    shared: SharedValues
    mixing: Array | None

    def __call__(self, scores: Array) -> dict[str, Array]:
        if self.mixing is not None:
            single = self.mixing.ndim == 2
            scores = scores @ self.mixing.T if single else np.einsum("...ij,...j->...i", self.mixing, scores)
        values = {}
        for name in self.names:
            score = scores[..., self.random.index(name)] if name in self.random else np.zeros(())
            if share := self.inputs.common.get(name):
                score = np.sqrt(share) * self.shared[common_name(name)] + np.sqrt(1 - share) * score
            values[name] = self.inputs.parameters[name].from_normal(score, self.shared)
        return values
