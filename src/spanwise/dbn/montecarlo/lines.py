"""Line sampling: the distribution of one variable, with one direction integrated by quadrature.

Parallel lines run through quasi-random points, in the direction in which the variable changes most. Along
each, the normal density is integrated between the points where the variable crosses the bin edges. Every
line reaches far into both tails, so rare bins are neither empty nor noisy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spanwise.dbn.montecarlo.scores import normals
from spanwise.models.arrays import Array

Evaluate = Callable[[Array], tuple[Array, Array | float]]
"""From scores to the variable and a log weight."""

_HALF = np.array([0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 7, 9, 12, 17, 25])
_KNOTS = np.r_[-_HALF[::-1], _HALF]
_WIDENING = 1.12
_STRAIGHT = 0.03  # the midpoint's distance from the chord, as a share of the rise
_SMOOTH_WEIGHT = 0.1
_HALVINGS = 11
_FAR = 14.0
_NEGLIGIBLE = 25.0  # in logs, against the heaviest point


@dataclass(frozen=True, eq=False)
class Lines:
    direction: Array
    count: int
    seed: int

    @cached_property
    def origins(self) -> tuple[Array, Array]:
        """Where each line crosses the plane through the origin, and its log weight."""
        dimension = len(self.direction)
        across = normals(self.count if dimension > 1 else 1, dimension - 1, self.seed)
        basis = np.linalg.svd(self.direction[None])[2][1:]
        return _WIDENING * across @ basis, -0.5 * (_WIDENING**2 - 1) * (across**2).sum(axis=1)

    def probabilities(self, evaluate: Evaluate, edges: Array) -> Array:
        """The probability of each bin, from below the first edge to above the last. All zero if no weight."""
        masses = self.masses(evaluate, edges)[0]
        return np.asarray(masses / max(masses.sum(), 1e-300))

    def masses(self, evaluate: Evaluate, edges: Array) -> tuple[Array, float]:
        """The weight in each bin, and the log of a factor that has been divided out of it."""
        from spanwise.dbn.montecarlo.line_kernel import add_segments

        origins, line_weight = self.origins
        straighten = _straightener(edges)
        edges = straighten(edges)

        def sample(line: Array, position: Array) -> Array:
            value, log_weight = evaluate((origins.T[:, line] + self.direction[:, None] * position).T)
            return np.stack(np.broadcast_arrays(straighten(value), log_weight + line_weight[line]))

        line = np.repeat(np.arange(len(origins)), len(_KNOTS))
        # Staggered knots keep the lines from all stepping over the same thin feature.
        position = np.tile(_KNOTS, len(origins)) + (line * 0.618034) % 1 - 0.5
        at_knots = sample(line, position)
        begins = np.flatnonzero(line[1:] == line[:-1])
        line, start, length = line[begins], position[begins], position[begins + 1] - position[begins]
        left, right = at_knots[:, begins], at_knots[:, begins + 1]
        heaviest = np.max(at_knots[1] - position**2 / 2)
        parts = []
        for halving in range(_HALVINGS + 1):
            triple = np.stack([left, sample(line, start + length / 2), right], axis=1)
            heaviest = max(heaviest, np.max(triple[1, 1] - (start + length / 2) ** 2 / 2))
            rough = _is_rough(triple, start, length, edges, heaviest, halving)
            again = rough & (halving < _HALVINGS)
            if halving == _HALVINGS:  # what is still rough is a jump, and has nothing in the bins it skips
                triple[0] = np.where(rough, triple[0, 1], triple[0])
            parts.append((start[~again], length[~again], triple.compress(~again, axis=2)))
            if not again.any():
                break
            triple, line, start, length = triple[:, :, again], line[again], start[again], length[again] / 2
            left, right = np.hstack([triple[:, 0], triple[:, 1]]), np.hstack([triple[:, 1], triple[:, 2]])
            line, start, length = np.tile(line, 2), np.r_[start, start + length], np.tile(length, 2)
        masses = np.zeros(len(edges) + 1)
        if not np.isfinite(heaviest):
            return masses, 0.0
        for start, length, triple in parts:
            add_segments(start, length, triple[0], triple[1] - heaviest, edges, masses)
        return masses, float(heaviest)


def _straightener(edges: Array) -> Callable[[Array], Array]:
    """A rising map under which products of random factors are nearly linear in their scores."""
    if not len(edges) or edges[0] < 0 or edges[-1] == 0:
        return np.asarray
    knee = edges[edges > 0][0] * 1e-3
    return lambda values: np.arcsinh(np.clip(values, -1e150 * knee, 1e150 * knee) / knee)


def _is_rough(
    triple: Array, start: Array, length: Array, edges: Array, heaviest: float, halving: int
) -> Array:
    values, log_weights = triple
    nearest = np.maximum(np.maximum(start, -start - length), 0)
    with np.errstate(invalid="ignore"):
        lowest, highest = (
            np.searchsorted(edges, values.min(axis=0)),
            np.searchsorted(edges, values.max(axis=0)),
        )
        # The density is steeper farther out, so a crossing has to be placed better there.
        allowed = 2 * _STRAIGHT / np.maximum(length * np.minimum(nearest, 6) / 1.5, 1)
        straight = np.abs(values[0] + values[2] - 2 * values[1]) < allowed * np.abs(values[2] - values[0])
        straight &= (highest < len(edges)) | (halving > 0)  # a kink at the horizon can pass for straight
        rough = (lowest < highest) & ~straight & ((nearest < _FAR) | (halving < 2))
        bend = np.abs(log_weights[0] + log_weights[2] - 2 * log_weights[1]) / 2
        peak = log_weights.max(axis=0) + np.where(np.isfinite(bend), bend, 0) - nearest**2 / 2
        uneven = ~(bend < _SMOOTH_WEIGHT) & (peak > heaviest - _NEGLIGIBLE) & (halving < 7)
    return np.asarray(rough | uneven)
