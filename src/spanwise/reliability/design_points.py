"""Every design point of a limit state, over a range of ages.

A wide search at a few ages finds the ways of failing; each is then followed through the other ages.
"""

from typing import NamedTuple

import numpy as np

from spanwise.models.arrays import Array
from spanwise.reliability.limit_state import LimitState
from spanwise.reliability.search import Ends, corner, dot, search

_WIDE_SEARCHES = 5
_PROBE_SCALES = (1, 1.5, 2, 3, 4, 6, 9)
_PROBES, _PROBE_STARTS = 96, 6
_AXIS_START = 3.5
_ALIKE = 0.95  # cosine between two normals


class DesignPoints(NamedTuple):
    """At one age, nearest first. `betas` are negative if the medians fail, as is `side`.

    Without any point, `is_crossed` says whether the margin was seen to change sign at all.
    """

    points: Array
    normals: Array
    betas: Array
    side: float
    is_crossed: bool = True
    is_corner: bool = False


def _distinct(normals: Array) -> list[int]:
    similar, kept = (normals @ normals.T > _ALIKE).tolist(), list[int]()
    for row in range(len(normals)):
        if not any(similar[row][other] for other in kept):
            kept.append(row)
    return kept


def _collect(limit_state: LimitState, ends: Ends, age: float, side: float, is_crossed: bool) -> DesignPoints:
    betas, radii = dot(ends.points, ends.normals), np.sqrt(dot(ends.points, ends.points))
    # A point whose normal faces the origin is on the far side of the region.
    found = np.flatnonzero(ends.converged & (betas * side > -1e-4))
    found = found[np.argsort(radii[found])]
    found = found[_distinct(ends.normals[found])]
    points, normals, betas = ends.points[found], ends.normals[found], betas[found]
    nearest = radii[found[0]] if len(found) else np.inf
    stalled = np.flatnonzero(~ends.converged & (ends.gaps < 1) & (radii + ends.gaps < nearest - 0.005))
    for row in stalled[np.argsort((radii + 2 * ends.gaps)[stalled])][:2]:
        point = corner(limit_state, ends.points[row], age, side)
        if point is not None and 0 < (radius := float(np.linalg.norm(point))) < nearest:
            normal = side * point / radius
            return DesignPoints(
                np.vstack([point, points]),
                np.vstack([normal, normals]),
                np.r_[side * radius, betas],
                side,
                True,
                True,
            )
    return DesignPoints(points, normals, betas, side, is_crossed or bool(len(found)))


def _searched(
    limit_state: LimitState, ages: Array, starts: list[Array], crossed: list[bool], *, merge: bool
) -> list[DesignPoints]:
    sizes = [len(each) for each in starts]
    ends = search(limit_state, np.vstack(starts), np.repeat(ages, sizes), merge=merge)
    sides = np.where(limit_state(np.zeros((len(ages), limit_state.size)), ages) > 0, 1.0, -1.0)
    return [
        _collect(limit_state, Ends(*(field[last - size : last] for field in ends)), age, side, is_crossed)
        for age, side, size, last, is_crossed in zip(
            ages, sides, sizes, np.cumsum(sizes), crossed, strict=True
        )
    ]


def _wide(limit_state: LimitState, ages: Array) -> list[DesignPoints]:
    """From the origin, along each axis, and from the nearest of some scattered points on the other side."""
    size, rng = limit_state.size, np.random.default_rng(0)
    scattered = np.repeat(_PROBE_SCALES, _PROBES)[:, None] * rng.standard_normal(
        (len(_PROBE_SCALES) * _PROBES, size)
    )
    probes = np.vstack([np.zeros(size), scattered[np.argsort(dot(scattered, scattered))]])
    # Off the axes a little, or a symmetric limit state would hold the search on a saddle.
    fixed = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)]) * _AXIS_START
    fixed += 0.05 * rng.standard_normal(fixed.shape)
    starts = []
    for age in ages:
        margins = limit_state(probes, age)
        beyond = probes[margins <= 0 if margins[0] > 0 else margins > 0]
        starts.append(np.vstack([fixed, beyond[:_PROBE_STARTS]]))
    return _searched(limit_state, ages, starts, [len(each) > len(fixed) for each in starts], merge=True)


def _in_batches(limit_state: LimitState, ages: Array) -> list[DesignPoints]:
    """Merging compares all searches with each other, so it pays for a few ages at a time only."""
    return [
        found for first in range(0, len(ages), 8) for found in _wide(limit_state, ages[first : first + 8])
    ]


def design_points(limit_state: LimitState, ages: Array) -> list[DesignPoints]:
    """`ages` rise."""
    if len(ages) <= _WIDE_SEARCHES:
        return _wide(limit_state, ages)
    places = np.log1p(ages)
    marks = np.expm1(np.linspace(places[0], places[-1], _WIDE_SEARCHES))
    anchors = np.unique(np.abs(ages[:, None] - marks).argmin(axis=0))
    wide, seeds = _wide(limit_state, ages[anchors]), []
    for anchor in anchors:
        by_distance = [wide[index] for index in np.argsort(np.abs(places[anchors] - places[anchor]))]
        points = np.vstack([each.points for each in by_distance])
        distinct = points[_distinct(np.vstack([each.normals for each in by_distance]))]
        seeds.append(distinct if len(distinct) else np.zeros((1, limit_state.size)))
    nearest = np.abs(places[:, None] - places[anchors]).argmin(axis=1)
    found = _searched(limit_state, ages, [seeds[index] for index in nearest], [True] * len(ages), merge=False)
    lost = [index for index, each in enumerate(found) if not len(each.points)]
    for index, again in zip(lost, _in_batches(limit_state, ages[lost]), strict=True):
        found[index] = again
    return found
