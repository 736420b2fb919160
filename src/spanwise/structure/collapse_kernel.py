"""The plastic collapse load of a continuous beam, over all traffic patterns, in time linear in its length.

By the static theorem a load is carried if support moments exist that keep every moment within the
resistances. That is a linear programme, but its variables form a chain: sweeping from one end, each span
turns the range of moments possible at one support into the range possible at the next. Every pattern is
an alternating one from the left joined to an alternating one from the right, so four sweeps test them all.

Each bound on a support moment is a positive combination of the original limits, linear in the load. When
two bounds contradict each other, their sum is a mechanism, and the load is lowered to that mechanism's.
The combinations are kept on a tape, from which the hinges can be read back.

An inequality is (sign × restraint moment) ≤ base + slope × load. The first 4 × boundaries of them are the
original limits, numbered by (span loaded or not, sign, boundary).
"""

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.jit import compiled

_TOLERANCE = 1e-12
_MOST_MECHANISMS = 500
_CONSISTENT = -1


@compiled
def _record(
    entry: int,
    base: Array,
    slope: Array,
    terms: Array,
    shares: Array,
    first: int,
    first_share: float,
    second: int,
    second_share: float,
    third: int,
    third_share: float,
) -> None:
    base[entry] = first_share * base[first] + second_share * base[second] + third_share * base[third]
    slope[entry] = first_share * slope[first] + second_share * slope[second] + third_share * slope[third]
    terms[entry, 0], terms[entry, 1], terms[entry, 2] = first, second, third
    shares[entry, 0], shares[entry, 1], shares[entry, 2] = first_share, second_share, third_share


@compiled
def _contradiction(
    load: float,
    slack: float,
    supports: Array,
    stretch: Array,
    base: Array,
    slope: Array,
    terms: Array,
    shares: Array,
    bounds: Array,
) -> int:
    """The entry of an inequality 0 ≤ base + slope × load that fails at this load, or `_CONSISTENT`."""
    spans, points = len(supports) - 1, supports[-1] + 1
    free, verdict = 4 * points, len(base) - 1
    for sweep in range(4 if spans > 1 else 1):
        parity, step = sweep % 2, 1 if sweep < 2 else -1
        support = 0 if step > 0 else spans
        bounds[sweep, support, 0], bounds[sweep, support, 1] = supports[support], points + supports[support]
        for _ in range(spans if step > 0 else spans - 1):
            span, start = min(support, support + step), supports[support]
            count, family = supports[span + 1] - supports[span], 2 * points * (span % 2 == parity)
            for sign in range(2):
                same, opposite = family + sign * points + start, family + (1 - sign) * points + start
                same_before, opposite_before = bounds[sweep, support, sign], bounds[sweep, support, 1 - sign]
                bound = same + step * count
                # Newton's method from above: lower the bound until a straight line fits through the span.
                for _ in range(2 * count + 2):
                    moment = base[bound] + slope[bound] * load
                    above, upper = base[same_before] + slope[same_before] * load, 0
                    below, lower = base[opposite_before] + slope[opposite_before] * load, 0
                    for k in range(1, count):
                        ratio = stretch[span, k]
                        here, there = np.uint64(same + step * k), np.uint64(opposite + step * k)
                        room = (base[here] + slope[here] * load) * ratio - moment * (ratio - 1)
                        if room < above:
                            above, upper = room, k
                        room = (base[there] + slope[there] * load) * ratio + moment * (ratio - 1)
                        if room < below:
                            below, lower = room, k
                    if above + below >= -slack * count:
                        break
                    first = same + step * upper if upper else same_before
                    second = opposite + step * lower if lower else opposite_before
                    up, down = stretch[span, upper], stretch[span, lower]
                    if upper <= lower:
                        _record(
                            verdict, base, slope, terms, shares, first, up, second, down, bound, down - up
                        )
                        return verdict
                    _record(
                        free,
                        base,
                        slope,
                        terms,
                        shares,
                        first,
                        up / (up - down),
                        second,
                        down / (up - down),
                        first,
                        0.0,
                    )
                    bound = free
                bounds[sweep, support + step, sign] = bound
                free += 1
            support += step
            # The two bounds must agree, and so must the two halves of the pattern that joins here.
            for sign in range(2):
                other = sweep if sign == 0 else -1
                for partner in (other, 1 - parity if step < 0 and support % 2 == parity else -1):
                    if partner >= 0:
                        first, second = bounds[sweep, support, sign], bounds[partner, support, 1 - sign]
                        if base[first] + base[second] + (slope[first] + slope[second]) * load < -slack:
                            _record(verdict, base, slope, terms, shares, first, 1.0, second, 1.0, first, 0.0)
                            return verdict
    return _CONSISTENT


@compiled
def _read_hinges(base_count: int, slope: Array, terms: Array, shares: Array, gains: Array) -> None:
    weight = np.zeros(len(slope))
    weight[-1] = -1 / slope[-1]
    for entry in range(len(slope) - 1, base_count - 1, -1):
        if weight[entry]:
            for term in range(3):
                weight[terms[entry, term]] += weight[entry] * shares[entry, term]
    points = base_count // 4
    for sign in range(2):
        for point in range(1, points - 1):
            gains[sign, point] = weight[sign * points + point] + weight[(2 + sign) * points + point]


@compiled
def collapse_loads(
    resistances: Array, free_moment: Array, dead_load: float, supports: Array, gains: Array
) -> Array:
    """The load for each state, NaN if the search failed. Fills `gains` unless it is empty."""
    spans, points = len(supports) - 1, len(free_moment)
    entries = 4 * points + 8 * spans + 1
    base, slope, verdict = np.zeros(entries), np.zeros(entries), entries - 1
    terms, shares = np.zeros((entries, 3), np.int64), np.zeros((entries, 3))
    bounds, stretch = np.zeros((4, spans + 1, 2), np.int64), np.zeros((spans, points))
    for span in range(spans):
        count = supports[span + 1] - supports[span]
        for k in range(count):
            stretch[span, k] = count / (count - k)
    for point in range(points):
        slope[2 * points + point], slope[3 * points + point] = -free_moment[point], free_moment[point]
    loads = np.empty(len(resistances))
    for state in range(len(resistances)):
        largest = 0.0
        for point in range(1, points - 1):
            dead = dead_load * free_moment[point]
            base[point] = base[2 * points + point] = resistances[state, 0, point] - dead
            base[points + point] = base[3 * points + point] = resistances[state, 1, point] + dead
            largest = max(largest, base[point] + base[points + point] + dead)
        # Start from the weakest mechanism with hinges at both supports of one span. It usually governs.
        load = np.inf
        for span in range(spans):
            left, right = supports[span], supports[span + 1]
            for point in range(left + 1, right):
                share = (point - left) / (right - left)
                reserve = base[point] + (1 - share) * base[points + left] + share * base[points + right]
                if reserve < load * free_moment[point]:
                    load = reserve / free_moment[point]
                    _record(
                        verdict,
                        base,
                        slope,
                        terms,
                        shares,
                        2 * points + point,
                        1.0,
                        points + left,
                        1 - share,
                        points + right,
                        share,
                    )
        for attempt in range(_MOST_MECHANISMS + 1):
            if len(gains) and slope[verdict] < 0:
                _read_hinges(4 * points, slope, terms, shares, gains[state])
            if (
                load <= 0
                or _contradiction(
                    load, _TOLERANCE * largest, supports, stretch, base, slope, terms, shares, bounds
                )
                < 0
            ):
                break
            # Rounding can make a mechanism seem to fail at its own load, so always step down a little.
            load = (
                min(-base[verdict] / slope[verdict], load * (1 - _TOLERANCE)) if slope[verdict] < 0 else 0.0
            )
            if attempt == _MOST_MECHANISMS:
                load = np.nan
        loads[state] = 0.0 if load < 0 else load
    return loads
