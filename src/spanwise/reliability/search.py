"""Sequential quadratic programming for the nearest point of a limit state, from many starts at once."""

from typing import NamedTuple

import numpy as np

from spanwise.models.arrays import Array
from spanwise.reliability.limit_state import LimitState

FARTHEST = 200.0

_DIFFERENCE = 1e-6
_OFF_SURFACE, _OFF_NORMAL = 1e-5, 5e-4
_ROUGH = 30  # times the tolerances; what a search may settle for once it stalls on a tabulated function
_MOST_STEPS = 100
_SHORTEST_STEP = 1e-4
_TWINS = 0.15
_SATURATED = 7.0


class Ends(NamedTuple):
    """Where searches ended. `normals` are unit vectors towards failure; `gaps` estimate how far the
    limit state still is; `beyond` holds the nearest point that each saw on the other side of it, or
    infinity."""

    points: Array
    normals: Array
    gaps: Array
    converged: Array
    beyond: Array


def margins_and_slopes(limit_state: LimitState, points: Array, ages: Array) -> tuple[Array, Array]:
    count, size = points.shape
    shifted = points[:, None] + _DIFFERENCE * np.eye(size + 1, size, -1)
    margins = limit_state(shifted.reshape(-1, size), np.repeat(ages, size + 1)).reshape(count, size + 1)
    with np.errstate(all="ignore"):
        return margins[:, 0].copy(), (margins[:, 1:] - margins[:, :1]) / _DIFFERENCE


def dot(first: Array, second: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", first, second))


def _step(point: Array, margin: Array, slope: Array, inverse: Array) -> tuple[Array, Array]:
    """The step and the Lagrange multiplier. With a unit `inverse` Hessian it is Rackwitz and Fiessler's."""
    to_origin, across = (np.einsum("nij,nj->ni", inverse, vector) for vector in (point, slope))
    multiplier = (margin - dot(slope, to_origin)) / dot(slope, across)
    return -(to_origin + multiplier[:, None] * across), multiplier


def _updated(inverse: Array, moved: Array, change: Array) -> Array:
    """BFGS. Where the curvature is not clearly positive, start afresh."""
    curvature = dot(moved, change)
    usable = (curvature > 0.02 * dot(moved, moved)) & (curvature > 1e-3 * dot(change, change))
    left = np.eye(moved.shape[1]) - moved[:, :, None] * (change / curvature[:, None])[:, None]
    new = left @ inverse @ left.transpose(0, 2, 1) + moved[:, :, None] * (moved / curvature[:, None])[:, None]
    return np.where(usable[:, None, None], new, np.eye(moved.shape[1]))


def _errors(point: Array, margin: Array, slope: Array) -> tuple[Array, Array, Array]:
    """The normal, the distance from the limit state, and the larger error as a multiple of its tolerance."""
    steepness = np.sqrt(dot(slope, slope))
    normal, gap = -slope / steepness[:, None], np.abs(margin) / steepness
    aside = point - dot(point, normal)[:, None] * normal
    return normal, gap, np.maximum(gap / _OFF_SURFACE, np.sqrt(dot(aside, aside)) / _OFF_NORMAL)


def _followers(points: Array, ages: Array, errors: Array, rows: Array) -> Array:
    """Which of `rows` have come close to a search of the same age that is further on."""
    squares = dot(points, points)
    distances = squares[rows, None] + squares - 2 * points[rows] @ points.T
    close = (distances < _TWINS**2 * (1 + squares)) & (ages[rows, None] == ages)
    return np.asarray((close & (errors < errors[rows, None])).any(axis=1))


def _beyond(points: Array, margins: Array, sides: Array) -> Array:
    # Far out, a bounded variable rounds to its bound, and a margin of zero there means nothing.
    touches = (margins == 0) & (sides > 0) & (np.abs(points).max(axis=1) < _SATURATED)
    return np.where(((margins * sides < 0) | touches)[:, None], points, np.inf)


def search(limit_state: LimitState, starts: Array, ages: Array, sides: Array, *, merge: bool = False) -> Ends:
    """One search per row; `sides` are the margin's signs at the origin.

    With `merge`, those that run into another are given up, with an infinite gap.
    """
    points, count = starts.copy(), len(starts)
    margins, slopes = margins_and_slopes(limit_state, points, ages)
    inverses, lengths = np.tile(np.eye(starts.shape[1]), (count, 1, 1)), np.ones(count)
    merged, beyond = np.zeros(count, dtype=bool), _beyond(points, margins, sides)
    with np.errstate(all="ignore"):
        errors = _errors(points, margins, slopes)[2]
        for _ in range(_MOST_STEPS):
            going = (errors > 1) & np.isfinite(errors) & (lengths > _SHORTEST_STEP) & ~merged
            rows = np.flatnonzero(going & (dot(points, points) < FARTHEST**2))
            if merge:
                merged[rows] = _followers(points, ages, np.where(merged, np.inf, errors), rows)
                rows = rows[~merged[rows]]
            if not len(rows):
                break
            point, margin, slope = points[rows], margins[rows], slopes[rows]
            step, multiplier = _step(point, margin, slope, inverses[rows])
            radius = np.sqrt(dot(point, point))
            share = lengths[rows] * np.minimum(1, np.maximum(radius, 3) / np.sqrt(dot(step, step)))
            step = np.nan_to_num(share[:, None] * step)
            trial = point + step
            new_margin, new_slope = margins_and_slopes(limit_state, trial, ages[rows])
            seen = _beyond(trial, new_margin, sides[rows])
            nearer = dot(seen, seen) < dot(beyond[rows], beyond[rows])
            beyond[rows[nearer]] = seen[nearer]
            new_errors = _errors(trial, new_margin, new_slope)[2]
            penalty = 1.5 * np.maximum(np.abs(multiplier), radius / np.sqrt(dot(slope, slope)))
            gain = (radius**2 - dot(trial, trial)) / 2 + penalty * (np.abs(margin) - np.abs(new_margin))
            # Near the solution a good step can raise the merit function (the Maratos effect).
            better = np.isfinite(new_errors) & (
                (gain > 0) | ((new_errors < errors[rows] / 2) & (gain > -0.02))
            )
            taken = rows[better]
            change = step + multiplier[:, None] * (new_slope - slope)
            inverses[taken] = _updated(inverses[taken], step[better], change[better])
            points[taken], margins[taken], slopes[taken] = (
                trial[better],
                new_margin[better],
                new_slope[better],
            )
            errors[taken] = new_errors[better]
            lengths[rows] = np.where(better, np.minimum(3 * lengths[rows], 1), 0.35 * lengths[rows])
        normals, gaps, errors = _errors(points, margins, slopes)
    return Ends(
        points, normals, np.where(merged | np.isnan(gaps), np.inf, gaps), (errors <= _ROUGH) & ~merged, beyond
    )


def corner(limit_state: LimitState, start: Array, age: float, side: float) -> Array | None:
    """The nearest point where the limit state has a kink there, as when two conditions must both hold.

    Each step respects the tangent planes of several points nearby. `side` is the margin's sign at the origin.
    """
    from scipy.optimize import nnls

    size, point, reach = len(start), start, 0.1
    around = np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    for _ in range(_MOST_STEPS):
        nearby = point + reach * around
        margins, slopes = margins_and_slopes(limit_state, nearby, np.full(len(nearby), age))
        steepness = np.linalg.norm(slopes, axis=1)
        usable = np.isfinite(steepness) & (steepness > 0)
        if not usable.any():
            return None
        normals = -side * slopes[usable] / steepness[usable, None]
        centre = 0.6 * point  # a shorter way to the origin keeps the steps from oscillating
        needed = side * margins[usable] / steepness[usable] + dot(normals, nearby[usable] - centre)
        # Lawson and Hanson's least distance programme: the shortest move with normals @ move >= needed.
        system, wanted = np.vstack([normals.T, needed]), np.eye(size + 1)[-1]
        residual = system @ nnls(system, wanted, maxiter=100 * len(needed))[0] - wanted
        if abs(residual[-1]) < 1e-6:
            return None
        moved = centre - residual[:-1] / residual[-1] - point
        length = float(np.linalg.norm(moved))
        if max(length, reach) < 1e-3:
            return point
        point, reach = point + moved * min(1, 1 / max(length, 1e-12)), max(min(2 * length, 0.1), reach / 3)
    return None
