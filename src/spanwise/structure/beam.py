"""Elastic bending moments of a continuous beam of constant stiffness. Sagging is positive."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from spanwise.models.arrays import Array

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Beam:
    """Each span is cut into equal sections, none longer than `section_length`."""

    spans: tuple[float, ...]
    section_length: float

    @cached_property
    def supports(self) -> Array:
        return np.cumsum([0.0, *self.spans])

    @cached_property
    def support_index(self) -> Array:
        """Which boundary each support is."""
        return np.cumsum([0, *np.ceil(np.array(self.spans) / self.section_length - 1e-9)], dtype=np.int64)

    @cached_property
    def boundaries(self) -> Array:
        """Where sections meet, in metres."""
        return np.interp(np.arange(self.support_index[-1] + 1), self.support_index, self.supports)

    @property
    def sections(self) -> int:
        return int(self.support_index[-1])

    @cached_property
    def patterns(self) -> Array:
        """[pattern, span]: alternate spans, then both spans at each support and alternate ones beyond."""
        span = np.arange(len(self.spans))
        alternate = [span % 2 == parity for parity in range(min(2, len(span)))]
        at_supports = [np.where(span < right, right - 1 - span, span - right) % 2 == 0 for right in span[1:]]
        return np.array(alternate + at_supports, dtype=float)

    def free_moment(self, x: Array) -> Array:
        """Under a unit load on simply supported spans."""
        span = (np.searchsorted(self.supports, x, side="right") - 1).clip(0, len(self.spans) - 1)
        return np.asarray((x - self.supports[span]) * (self.supports[span + 1] - x) / 2)

    def support_moments(self, free: Callable[[Array], Array], breaks: Iterable[float] = ()) -> Array:
        """The moments that restore continuity, given those of the beam cut at its supports.

        `free` is a polynomial of degree 4 at most between the supports and `breaks`.
        """
        cuts, lengths = np.unique(np.r_[self.supports, list(breaks)]), np.array(self.spans)
        rotation = np.zeros(len(self.supports))
        for start, end in pairwise(cuts):
            x = start + (end - start) * (_GAUSS_POINTS + 1) / 2
            span = min(int(np.searchsorted(self.supports, x[1])) - 1, len(lengths) - 1)
            share = (x - self.supports[span]) / lengths[span]
            rotation[span : span + 2] += (
                np.array([1 - share, share]) @ (free(x) * _GAUSS_WEIGHTS) * (end - start) / 2
            )
        flexibility = np.diag((lengths[:-1] + lengths[1:]) / 3)
        inner = np.arange(len(lengths) - 2)
        flexibility[inner, inner + 1] = flexibility[inner + 1, inner] = lengths[1:-1] / 6
        return np.pad(-np.linalg.solve(flexibility, rotation[1:-1]), 1)

    def between_supports(self, moments: Array) -> Array:
        return np.interp(self.boundaries, self.supports, moments)

    @cached_property
    def span_moments(self) -> Array:
        """[span, boundary]: under a unit load on that span alone."""
        moments = []
        for start, end in pairwise(self.supports):

            def free(x: Array, start: float = start, end: float = end) -> Array:
                return np.where((x >= start) & (x <= end), self.free_moment(x), 0)

            moments.append(free(self.boundaries) + self.between_supports(self.support_moments(free)))
        return np.array(moments)
