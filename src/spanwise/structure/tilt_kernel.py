"""Draw losses from a mixture of the true distribution and distributions tilted towards each mechanism.

A mechanism's component has the density p(losses) × (exp(Σ tilt × loss) - 1), up to a constant. The "- 1"
spends no samples on the undamaged girder, whose failure probability is known.
"""

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.jit import compiled


@compiled
def uniform(stream: int, sample: int, purpose: int) -> float:
    """A counter-based number (SplitMix64), so that every age sees the same ones and the curve is smooth."""
    mixed = np.uint64(stream) + ((np.uint64(sample) << np.uint64(32)) + np.uint64(purpose)) * np.uint64(
        0x9E3779B97F4A7C15
    )
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11))) / 2.0**53


@compiled
def _scan(probabilities: Array, growth: Array, offset: float, target: float) -> int:
    """Invert, from the top down, the weights probability × (growth + offset)."""
    chosen = 0
    for level in range(len(probabilities) - 1, -1, -1):
        weight = probabilities[level] * (growth[level] + offset)
        if weight > 0:
            chosen, target = level, target - weight
            if target < 0:
                break
    return chosen


@compiled
def _draw_plain(
    stream: int,
    sample: int,
    tail: Array,
    padded: np.uint64,
    row: Array,
    level: Array,
    damaged: Array,
    numbers: Array,
    places: Array,
) -> None:
    """Draw every slot's level.

    The damaged slots are bisected in lockstep, which avoids waiting on branches.
    """
    found, one = np.uint64(0), np.uint64(1)
    for slot in range(len(row)):
        level[slot], numbers[slot] = 0, uniform(stream, sample, slot)
    for slot in range(len(row)):
        damaged[found] = slot
        found += np.uint64(numbers[slot] < tail[row[slot] * padded + one])
    for entry in range(np.int64(found)):
        numbers[entry], places[entry] = numbers[damaged[entry]], row[damaged[entry]] * padded
    half = padded >> one
    while half:
        for entry in range(np.int64(found)):
            places[entry] += half * np.uint64(numbers[entry] < tail[places[entry] + half])
        half >>= one
    for entry in range(np.int64(found)):
        level[damaged[entry]] = places[entry] & (padded - one)


@compiled
def draw_losses(
    stream: int,
    first: int,
    shared: Array,
    plain_share: float,
    table: Array,
    tail: Array,
    ready: Array,
    levels: Array,
    slot_row: Array,
    slot_site: Array,
    slot_zone: Array,
    slot_element: Array,
    growth: Array,
    excess: Array,
    starts: Array,
    slots: Array,
    tilts: Array,
    factors: Array,
    names: Array,
    losses: Array,
) -> Array:
    """Fill `losses[sample, element]` given `shared[sample, site]`, and return true over sampled density.

    growth[zone, tilt, level] is exp(tilt × loss) - 1, and excess[row, tilt] its mean. Mechanism m has the
    terms starts[m] to starts[m + 1], each a slot with a tilt, and the share factors[m] × its mean growth.
    """
    width, mechanisms, count = table.shape[1], len(factors), len(slot_row)
    ratios, share, rest = np.empty(len(shared)), np.empty(mechanisms), np.empty(len(slots) + 1)
    row, level = np.empty(count, np.uint64), np.empty(count, np.uint64)
    damaged, numbers, places = (
        np.empty(count + 1, np.uint64),
        np.empty(count + 1),
        np.empty(count + 1, np.uint64),
    )
    padded = np.uint64(len(tail) // len(table))
    for index in range(len(shared)):
        sample = first + index
        for slot in range(count):
            own = row[slot] = np.uint64(slot_row[slot] + shared[index, slot_site[slot]])
            if not ready[own]:
                ready[own], above = True, 0.0
                for step in range(np.int64(padded) - 1, -1, -1):
                    above += table[own, step] if step < width else 0.0
                    tail[own * padded + np.uint64(step)] = above
        _draw_plain(stream, sample, tail, padded, row, level, damaged, numbers, places)

        total = 0.0
        for mechanism in range(mechanisms):
            mean = 0.0
            for term in range(starts[mechanism], starts[mechanism + 1]):
                part = excess[row[slots[term]], tilts[term]]
                mean = mean * (1 + part) + part
            share[mechanism] = factors[mechanism] * mean
            total += share[mechanism]

        if total > 0 and uniform(stream, sample, count) >= plain_share:
            # A race of exponential clocks: the winner seldom changes when the shares change a little.
            chosen, earliest = 0, np.inf
            for mechanism in range(mechanisms):
                number = uniform(stream, sample, 3 * count + names[mechanism])
                if number < earliest * share[mechanism]:
                    clock = -np.log1p(-number) / share[mechanism]
                    if clock < earliest:
                        chosen, earliest = mechanism, clock
            begin, end = starts[chosen], starts[chosen + 1]
            rest[end] = 0.0
            for term in range(end - 1, begin - 1, -1):
                part = excess[row[slots[term]], tilts[term]]
                rest[term] = rest[term + 1] * (1 + part) + part
            # exp(a + b) - 1 = (exp(a) - 1) exp(b) + (exp(b) - 1): one term is the first to be tilted.
            lead, target = end - 1, uniform(stream, sample, count + 1) * rest[begin]
            while lead > begin and rest[lead] <= target:
                lead -= 1
            for term in range(lead, end):
                slot, offset = slots[term], 0.0 if term == lead else 1.0
                mass = excess[row[slot], tilts[term]] + offset
                number = uniform(stream, sample, slot)
                level[slot] = _scan(
                    table[row[slot]], growth[slot_zone[slot], tilts[term]], offset, number * mass
                )

        density = 0.0
        for mechanism in range(mechanisms):
            grown = 0.0
            for term in range(starts[mechanism], starts[mechanism + 1]):
                slot = slots[term]
                part = growth[slot_zone[slot], tilts[term], level[slot]]
                grown = grown * (1 + part) + part
            density += factors[mechanism] * min(grown, 1e200)
        ratios[index] = 1 / (plain_share + (1 - plain_share) * density / total) if total > 0 else 1.0
        own_losses = losses[index]
        for slot in range(count):
            own_losses[slot_element[slot]] += levels[slot_zone[slot], level[slot]]
        for element in range(len(own_losses)):
            own_losses[element] = min(own_losses[element], 1.0)
    return ratios
