"""Ways in which a girder can fail, each with a limit load that is linear in the elements' losses.

They only steer the sampling. Every sample's limit load is computed in full, so a mechanism missing here
costs precision, not correctness.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from spanwise.models.arrays import Array
from spanwise.structure.girder import SIGNS, Girder

Hinge = tuple[int, int, int, float]
"""Sign, boundary, the adjoining section that yields, and the load gained per unit of resistance."""

_MOST_VARIED_HINGES = 3


@dataclass(frozen=True)
class Mechanism:
    """limit load = `load` - Σ drops × losses of `elements`."""

    load: float
    elements: tuple[int, ...]
    drops: tuple[float, ...]


def _mechanism(girder: Girder, hinges: Iterable[Hinge], permanent: Array) -> Mechanism:
    load, drops = 0.0, dict[int, float]()
    for sign, boundary, section, gain in hinges:
        load += gain * (girder.resistance[sign, boundary] - permanent[sign, boundary])
        for part, moment in enumerate(girder.exposed[:, sign, boundary].tolist()):
            if moment > 0:
                element = part * girder.beam.sections + section
                drops[element] = drops.get(element, 0.0) + gain * moment
    elements = sorted(drops)
    return Mechanism(
        round(float(load), 10), tuple(elements), tuple(round(drops[element], 10) for element in elements)
    )


def _free_dead_moments(girder: Girder) -> Array:
    return np.asarray(SIGNS[:, None] * girder.dead_load * girder.free_moments)


def _single_hinges(girder: Girder) -> Iterator[Mechanism]:
    permanent, traffic = girder.elastic_demand
    # Where traffic does next to nothing, the permanent moment alone can still be too much.
    traffic = np.maximum(traffic, 0.03 * traffic.max())
    for sign, boundary, side in product(range(2), range(1, girder.beam.sections), range(2)):
        yield _mechanism(girder, [(sign, boundary, boundary - side, 1 / traffic[sign, boundary])], permanent)


def _span_mechanisms(girder: Girder) -> Iterator[Mechanism]:
    """One hinge in a span and one at each of its inner supports."""
    supports, permanent = girder.beam.support_index.tolist(), _free_dead_moments(girder)
    for left, right in pairwise(supports):
        for boundary in range(left + 1, right):
            gain, share = 1 / girder.free_moments[boundary], (boundary - left) / (right - left)
            places = [(0, boundary, gain), (1, left, gain * (1 - share)), (1, right, gain * share)]
            inner = [place for place in places if 0 < place[1] < girder.beam.sections]
            for sides in product(range(2), repeat=len(inner)):
                yield _mechanism(
                    girder,
                    [(s, b, b - side, g) for (s, b, g), side in zip(inner, sides, strict=True)],
                    permanent,
                )


def governing(girder: Girder, losses: Array) -> Iterator[Mechanism]:
    """The collapse mechanisms of some damaged states, with either section at each hinge that is undamaged."""
    permanent, by_part = _free_dead_moments(girder), losses.reshape(len(losses), len(girder.parts), -1)
    for gains, loss in zip(girder.collapse_hinges(losses), by_part, strict=True):
        options, varied = [], 0
        for sign, boundary in np.argwhere(gains > 1e-3 * gains.max()).tolist():
            lost = girder.exposed[:, sign, boundary] @ loss[:, boundary - 1 : boundary + 1]
            tied = lost[0] == lost[1] and varied < _MOST_VARIED_HINGES
            varied += tied
            sections = [boundary - 1, boundary] if tied else [boundary - 1 + int(lost.argmax())]
            options.append([(sign, boundary, section, float(gains[sign, boundary])) for section in sections])
        if options:
            yield from (_mechanism(girder, hinges, permanent) for hinges in product(*options))


def _after_losing_a_section(girder: Girder) -> Iterator[Mechanism]:
    """These include the mechanisms with a hogging hinge away from a support."""
    sections = girder.beam.sections
    for chunk in np.array_split(np.arange(sections), -(-sections // 128)):
        losses = np.zeros((len(chunk), len(girder.parts), sections))
        losses[np.arange(len(chunk)), :, chunk] = 1
        yield from governing(girder, losses.reshape(len(chunk), -1))


def likely_mechanisms(girder: Girder, criterion: str) -> list[Mechanism]:
    """Of those that involve the same elements, only the weakest is kept."""
    found = (
        [*_single_hinges(girder)]
        if criterion == "first_hinge"
        else [*_span_mechanisms(girder), *_after_losing_a_section(girder)]
    )
    kept: dict[tuple[object, ...], Mechanism] = {}
    for mechanism in sorted(found, key=lambda each: each.load - sum(each.drops) / 2):
        if mechanism.elements:
            kept.setdefault((mechanism.elements, int(np.argmax(mechanism.drops))), mechanism)
    return list(kept.values())
