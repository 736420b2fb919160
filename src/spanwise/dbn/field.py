"""Shared parameters that vary along a line: one copy per site, linked as a Markov chain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spanwise.dbn.shared import SharedNode
from spanwise.models.arrays import Array


def _diffusion_rates(node: SharedNode) -> Array:
    """Rates of a walk between neighbouring grid points that keeps the prior and forgets at rate 1."""
    assert node.grid is not None
    scores, size = node.grid.points()[0], len(node.cpt)
    centred = node.cpt * (scores - node.cpt @ scores)
    # This flow makes the score itself an eigenfunction, so its correlation is exactly exponential.
    below, above = -np.cumsum(centred)[:-1], np.cumsum(centred[::-1])[::-1][1:]
    flow = np.where(scores[:-1] < 0, below, above) / np.diff(scores)
    rates = np.zeros((size, size))
    rates[np.arange(size - 1), np.arange(1, size)] = flow / node.cpt[:-1]
    rates[np.arange(1, size), np.arange(size - 1)] = flow / node.cpt[1:]
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def link(node: SharedNode, lengths: float) -> Array:
    """P(state at the next site | state here), `lengths` correlation lengths apart."""
    size = len(node.cpt)
    if node.grid is None or size == 1:
        kept = np.exp(-lengths)
        return np.asarray(kept * np.eye(size) + (1 - kept) * node.cpt)
    # Squaring a short step adds only positive numbers, which keeps the far tails accurate.
    rates = _diffusion_rates(node) * min(lengths, 100.0)
    doublings = max(10, int(np.log2(max(-rates.min(), 1))) + 16)
    step = np.eye(size) + rates / 2.0**doublings
    for _ in range(doublings):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    return np.asarray(step)


@dataclass(frozen=True, eq=False)
class Field:
    """Where a zone's elements lie, in metres, and over what length their shared parameters stay alike."""

    positions: Array
    correlation_length: float

    @cached_property
    def _unique(self) -> tuple[Array, Array]:
        places, site = np.unique(self.positions.round(9), return_inverse=True)
        return places, site

    @property
    def places(self) -> Array:
        """For each site, its position."""
        return self._unique[0]

    @property
    def site(self) -> Array:
        """For each element, its site. Sites are ordered along the line."""
        return self._unique[1]

    def links(self, shared: tuple[SharedNode, ...]) -> list[tuple[Array, ...]]:
        """For each pair of neighbouring sites, one transition matrix per shared node."""
        gaps = np.diff(self.places).round(6)
        by_gap = {
            gap: tuple(link(node, gap / self.correlation_length) for node in shared) for gap in set(gaps)
        }
        return [by_gap[gap] for gap in gaps]
