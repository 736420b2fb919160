"""What is known about a girder's losses at one age."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spanwise.models.arrays import Array


@dataclass(frozen=True, eq=False)
class ZoneDamage:
    """Given the shared state at its site, the loss of `elements[i]` follows `table[group[i], shared]`.

    A zone with several sites also has `draw_sites(first, count)`, giving those draws of [draw, site].
    """

    elements: Array
    group: Array
    site: Array
    levels: Array
    table: Array
    weights: Array
    draw_sites: Callable[[int, int], Array] | None = None


class Damage:
    """Several zones in flat arrays.

    A *slot* is one element in one zone; a *row* is one group and shared state.
    """

    def __init__(self, zones: Sequence[ZoneDamage]) -> None:
        self.zones = zones
        width = max(len(zone.levels) for zone in zones)
        sizes = [zone.table.shape[0] * zone.table.shape[1] for zone in zones]
        self.levels, self.table = np.zeros((len(zones), width)), np.zeros((sum(sizes), width))
        self.row_ranges = [slice(end - size, end) for end, size in zip(np.cumsum(sizes), sizes, strict=True)]
        rows, sites, cohorts, marginals, first_site = [], [], [], list[Array](), 0
        for index, (zone, own) in enumerate(zip(zones, self.row_ranges, strict=True)):
            groups, shared, count = zone.table.shape
            order = np.argsort(zone.levels, kind="stable")
            self.levels[index, :count] = zone.levels[order]
            flat = zone.table.reshape(-1, count)
            self.table[own, :count] = flat if np.array_equal(order, np.arange(count)) else flat[:, order]
            rows.append(own.start + zone.group * shared)
            sites.append(first_site + zone.site)
            first_site += len(zone.weights)
            codes, cohort = np.unique(zone.site * groups + zone.group, return_inverse=True)
            cohorts.append(cohort + sum(map(len, marginals)))
            table = self.table[own].reshape(groups, shared, width)
            marginals.append(
                np.array([zone.weights[code // groups] @ table[code % groups] for code in codes])
            )
        self.tails, self.has_tail = (
            np.empty(len(self.table) << max(width - 1, 1).bit_length()),
            np.zeros(len(self.table), bool),
        )
        """Each row's probabilities of reaching a level, padded to a power of two.

        The sampler fills them on use.
        """
        self.marginals = marginals
        """By zone: [cohort, level], with the shared state summed out."""
        self.slot_cohort = np.concatenate(cohorts)
        self.slot_row, self.slot_site = (
            np.concatenate(rows).astype(np.int64),
            np.concatenate(sites).astype(np.int64),
        )
        self.slot_element = np.concatenate([zone.elements for zone in zones]).astype(np.int64)
        self.slot_zone = np.repeat(np.arange(len(zones)), [len(zone.elements) for zone in zones]).astype(
            np.int64
        )

    @cached_property
    def shared_orders(self) -> list[Array]:
        """By zone: its shared states, from the mildest to the worst."""
        return [np.argsort(zone.table[0] @ zone.levels, kind="stable") for zone in self.zones]
