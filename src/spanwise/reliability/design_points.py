"""Every design point of a limit state, over a range of ages.

A wide search at a few ages finds the ways of failing; each is then followed through the other ages.
"""

from typing import NamedTuple

import numpy as np

from spanwise.models.arrays import Array
from spanwise.reliability.limit_state import LimitState
from spanwise.reliability.search import FARTHEST, Ends, corner, dot, margins_and_slopes, search

_WIDE_SEARCHES = 5
_PROBE_SCALES = (1, 1.5, 2, 3, 4, 6, 9)
_PROBES, _PROBE_STARTS = 96, 6
_AXIS_START = 3.5
_NEARER = 0.02
_AXIS_PROBES = (2.5, 4, 5, 6, 8, 11)
_STRAY_REACH = 1.5
_ALIKE, _ACCOUNTED_FOR = 0.95, 0.6  # cosines between two directions


class DesignPoints(NamedTuple):
    """At one age, nearest first. `betas` are negative if the medians fail, as is `side`.

    `strays` are points on the other side that are about as near, but that no design point accounts for, as
    behind a jump.
    """

    points: Array
    normals: Array
    betas: Array
    side: float
    strays: Array
    is_corner: bool = False

    @property
    def is_crossed(self) -> bool:
        """Whether the margin was seen to change sign at all."""
        return bool(len(self.points) or len(self.strays))

    @property
    def places(self) -> Array:
        return np.vstack([self.points, self.strays])


def _distinct(normals: Array) -> list[int]:
    similar, kept = (normals @ normals.T > _ALIKE).tolist(), list[int]()
    for row in range(len(normals)):
        if not any(similar[row][other] for other in kept):
            kept.append(row)
    return kept


def _strays(beyond: Array, radii: Array, towards: Array, distances: Array) -> Array:
    """A design point, in the direction `towards` and so far away, accounts for what is near or behind it."""
    rows = np.flatnonzero(radii < distances.min(initial=radii.min()) + _STRAY_REACH)
    rows = rows[np.argsort(radii[rows])]
    limits = np.minimum(_ACCOUNTED_FOR * radii[rows, None], distances - 0.3)
    rows = rows[(beyond[rows] @ towards.T < limits).all(axis=1)]
    return np.asarray(beyond[rows][_distinct(beyond[rows] / np.maximum(radii[rows, None], 1e-12))])


def _collect(limit_state: LimitState, ends: Ends, age: float, side: float) -> DesignPoints:
    betas, radii = dot(ends.points, ends.normals), np.sqrt(dot(ends.points, ends.points))
    # A point whose normal faces the origin is on the far side of the region.
    found = np.flatnonzero(ends.converged & (betas * side > -1e-4))
    found = found[np.argsort(radii[found])]
    found = found[_distinct(ends.normals[found])]
    points, normals, betas = ends.points[found], ends.normals[found], betas[found]
    nearest, is_corner = radii[found[0]] if len(found) else np.inf, False
    beyond = np.sqrt(dot(ends.beyond, ends.beyond))
    stalled = np.flatnonzero(~ends.converged & (ends.gaps < 1) & (radii + ends.gaps < nearest - 0.005))
    for row in stalled[np.argsort((radii + 2 * ends.gaps)[stalled])][:2]:
        point = corner(limit_state, ends.points[row], age, side)
        if point is not None and 0 < (radius := np.linalg.norm(point)) < min(nearest, beyond.min() + _NEARER):
            points, normals = np.vstack([point, points]), np.vstack([side * point / radius, normals])
            betas, nearest, is_corner = np.r_[side * radius, betas], radius, True
            break
    if nearest > beyond.min() + _NEARER:  # the search has failed, since the limit state passes nearer
        strays = np.vstack([_strays(ends.beyond, beyond, normals[:0], betas[:0]), points])
        return DesignPoints(points[:0], normals[:0], betas[:0], side, strays)
    return DesignPoints(
        points, normals, betas, side, _strays(ends.beyond, beyond, side * normals, np.abs(betas)), is_corner
    )


def _searched(
    limit_state: LimitState, ages: Array, starts: list[Array], *, merge: bool
) -> list[DesignPoints]:
    sizes = [len(each) for each in starts]
    sides = np.where(limit_state(np.zeros((len(ages), limit_state.size)), ages) > 0, 1.0, -1.0)
    ends = search(
        limit_state, np.vstack(starts), np.repeat(ages, sizes), np.repeat(sides, sizes), merge=merge
    )
    return [
        _collect(limit_state, Ends(*(field[last - size : last] for field in ends)), age, side)
        for age, side, size, last in zip(ages, sides, sizes, np.cumsum(sizes), strict=True)
    ]


def _across(limit_state: LimitState, scattered: Array, axes: Array, age: float) -> Array:
    """Near points on the other side, in different directions.

    Besides the `scattered` ones, a step across the limit state is tried from far along each axis. That finds
    failures which need one rare thing to happen first, such as a wire break.
    """
    far = np.vstack([radius * axes for radius in _AXIS_PROBES])
    margins, slopes = margins_and_slopes(limit_state, far, np.full(len(far), age))
    with np.errstate(all="ignore"):
        stepped = far - 1.05 * slopes * (margins / dot(slopes, slopes))[:, None]
    probes = np.vstack(
        [np.zeros(axes.shape[1]), scattered, far, stepped[dot(stepped, stepped) < FARTHEST**2]]
    )
    margins = limit_state(probes, age)
    probes = probes[margins <= 0 if margins[0] > 0 else margins > 0]
    radii = np.sqrt(dot(probes, probes))
    nearest = np.argsort(radii)[: 8 * _PROBE_STARTS]
    return np.asarray(probes[nearest][_distinct(probes[nearest] / radii[nearest, None])[:_PROBE_STARTS]])


def _wide(limit_state: LimitState, ages: Array) -> list[DesignPoints]:
    """From the origin, along each axis, and from points on the other side."""
    size, rng = limit_state.size, np.random.default_rng(0)
    scales = np.repeat(_PROBE_SCALES, _PROBES)[:, None]
    scattered, axes = (
        scales * rng.standard_normal((len(scales), size)),
        np.vstack([np.eye(size), -np.eye(size)]),
    )
    # Off the axes a little, or a symmetric limit state would hold the search on a saddle.
    fixed = np.vstack([np.zeros(size), _AXIS_START * axes]) + 0.05 * rng.standard_normal((2 * size + 1, size))
    starts = [np.vstack([fixed, _across(limit_state, scattered, axes, age)]) for age in ages]
    return _searched(limit_state, ages, starts, merge=True)


def _in_batches(limit_state: LimitState, ages: Array) -> list[DesignPoints]:
    """Merging compares all searches with each other, so it pays for a few ages at a time only."""
    return [
        found for first in range(0, len(ages), 8) for found in _wide(limit_state, ages[first : first + 8])
    ]


def design_points(limit_state: LimitState, ages: Array, *, thorough: bool) -> list[DesignPoints]:
    """`ages` rise. A `thorough` search is wide at every age."""
    if thorough or len(ages) <= _WIDE_SEARCHES:
        return _in_batches(limit_state, ages)
    places = np.log1p(ages)
    marks = np.expm1(np.linspace(places[0], places[-1], _WIDE_SEARCHES))
    anchors = np.unique(np.abs(ages[:, None] - marks).argmin(axis=0))
    wide, seeds = _wide(limit_state, ages[anchors]), []
    if any(
        np.any(dot(each.strays, each.strays) < (abs(each.betas[:1]).sum() + _STRAY_REACH / 3) ** 2)
        for each in wide
    ):
        return _in_batches(limit_state, ages)  # what has no design point cannot be followed
    for anchor in anchors:
        by_distance = [wide[index] for index in np.argsort(np.abs(places[anchors] - places[anchor]))]
        points = np.vstack([each.points for each in by_distance])
        distinct = points[_distinct(np.vstack([each.normals for each in by_distance]))]
        seeds.append(distinct if len(distinct) else np.zeros((1, limit_state.size)))
    nearest = np.abs(places[:, None] - places[anchors]).argmin(axis=1)
    found = _searched(limit_state, ages, [seeds[index] for index in nearest], merge=False)
    lost = [index for index, each in enumerate(found) if not len(each.points)]
    for index, again in zip(lost, _in_batches(limit_state, ages[lost]), strict=True):
        found[index] = again
    return found
