"""Integrate the normal density along line segments, bin by bin."""

import math

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.jit import compiled

_LONGEST_PIECE = 0.25
_SHORT_PIECE = 0.08
_GAUSS = 0.5 / math.sqrt(3)


@compiled
def _mass(
    start: float, length: float, begin: float, end: float, level: float, slope: float, bend: float
) -> float:
    """The integral from share `begin` to share `end` of a segment, whose log weight is a parabola."""
    stride = abs(end - begin) * length
    if stride < _SHORT_PIECE:  # most are: one exponential, and the next term of its series
        share = (begin + end) / 2
        score = start + share * length
        rise, curve = (slope + 2 * share * bend) / length - score, 2 * bend / length**2 - 1
        density = math.exp(level + share * (slope + share * bend) - 0.5 * score * score)
        return density * stride * (1 + (rise * rise + curve) * stride * stride / 24)
    pieces = 1 + int(abs(end - begin) * length / _LONGEST_PIECE)
    width, total = (end - begin) / pieces, 0.0
    for piece in range(pieces):
        for node in (0.5 - _GAUSS, 0.5 + _GAUSS):
            share = begin + (piece + node) * width
            score = start + share * length
            total += math.exp(level + share * (slope + share * bend) - 0.5 * score * score)
    return total * abs(width) * length / 2


@compiled
def add_segments(
    start: Array, length: Array, values: Array, log_weights: Array, edges: Array, masses: Array
) -> None:
    """Add each segment's probability to the bins (edge, next edge] that it passes through.

    `values` and `log_weights` are given at the start, middle and end of each segment.
    """
    for segment in range(len(start)):
        first, middle, last = values[0, segment], values[1, segment], values[2, segment]
        level, centre, end = log_weights[0, segment], log_weights[1, segment], log_weights[2, segment]
        slope, bend = 4 * centre - 3 * level - end, 2 * (level + end) - 4 * centre
        if not abs(bend) < 4:  # a step in the weight, in a segment too short to matter
            level, slope, bend = centre, 0.0, 0.0
        here, size = start[segment], length[segment]
        rising = last >= first
        low, high = min(first, last), max(first, last)
        if not (math.isfinite(high - low) and low < middle < high):
            masses[np.searchsorted(edges, middle)] += _mass(here, size, 0.0, 1.0, level, slope, bend)
            continue
        curve = (middle - low) / (high - low)
        curve = 2 - 4 * curve if 0.3 < curve < 0.7 else 0.0
        bin_index, done = np.searchsorted(edges, low), 0.0
        while done < 1:
            upto = 1.0
            if bin_index < len(edges) and edges[bin_index] < high:
                rise = (edges[bin_index] - low) / (high - low)
                upto = min(2 * rise / (1 - curve + math.sqrt((1 - curve) ** 2 + 4 * curve * rise)), 1.0)
            begin, finish = (done, upto) if rising else (1 - upto, 1 - done)
            masses[bin_index] += _mass(here, size, begin, finish, level, slope, bend)
            bin_index, done = bin_index + 1, upto
