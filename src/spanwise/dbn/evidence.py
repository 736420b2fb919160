"""Inspection results as likelihoods on a network."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spanwise.dbn.network import ZoneNetwork
from spanwise.dbn.sampling import Histories
from spanwise.models.arrays import Array


@dataclass(frozen=True, eq=False)
class Findings:
    """Results on one node: `table[slot[group, i]]` is ln p(results at `ages[i]` | state). Row 0 is zero."""

    node: str
    ages: Array
    slot: Array
    table: Array


@dataclass(frozen=True, eq=False)
class Readings:
    """Measurements of parameters that were integrated out, as a likelihood on the nodes that remain.

    From `ages[i]` on, a group's readings so far have the likelihood

        exp(scales[scale[group, i]]) × Σₖ weight[group, i, k] × tables[table[group, i, k]]

    where `tables` spans the nodes `axes`, and `scales` the shared nodes `scale_axes`. Entry 0 of both means
    no reading. Two tables are mixed so that thousands of readings can share a few.
    """

    ages: Array
    axes: tuple[str, ...]
    tables: Array
    table: Array
    weight: Array
    scale_axes: tuple[str, ...]
    scales: Array
    scale: Array

    def stage(self, age: int) -> int:
        """The index into `ages` that holds at an age, or -1 before the first reading."""
        return int(np.searchsorted(self.ages, age, side="right")) - 1


@dataclass(frozen=True, eq=False)
class ZoneEvidence:
    """A zone's results. Lives with the same start and the same history form one group."""

    zone: ZoneNetwork
    group: Array
    findings: tuple[Findings, ...] = ()
    readings: tuple[Readings, ...] = ()

    @cached_property
    def count(self) -> Array:
        return np.bincount(self.group)

    @cached_property
    def start(self) -> Array:
        """The age at which each group's lives began."""
        start = np.zeros(len(self.count), dtype=np.intp)
        start[self.group] = self.zone.life_start
        return start

    @cached_property
    def epochs(self) -> list[int]:
        """Age 0 and each age with a result. What is known stays the same from one to the next."""
        ages = [each.ages for each in self.findings] + [each.ages for each in self.readings]
        return sorted({0, *(age for some in ages for age in some.tolist())})

    def log_likelihood(self, histories: Histories) -> Array:
        """[age, draw]: ln p(results up to and including that age | history)."""
        draws = next(iter(histories.states.values())).shape[-1]
        total = np.zeros((self.zone.horizon + 1, draws))
        for findings in self.findings:
            for age, slots in zip(findings.ages, findings.slot[self.group].T, strict=True):
                lives = np.flatnonzero(slots)
                state = histories.at(findings.node, age, lives)
                total[age] += findings.table[slots[lives, None], state].sum(axis=0)
        total = total.cumsum(axis=0)
        for readings in self.readings:
            for stage, (age, end) in enumerate(zip(readings.ages, [*readings.ages[1:], None], strict=True)):
                lives = np.flatnonzero(readings.scale[self.group, stage])
                groups = self.group[lives]
                cell, shared = (
                    tuple(histories.at(name, age, lives) for name in axes)
                    for axes in (readings.axes, readings.scale_axes)
                )
                mixed = sum(
                    readings.weight[groups, stage, k, None]
                    * readings.tables[(readings.table[groups, stage, k, None], *cell)]
                    for k in range(2)
                )
                with np.errstate(divide="ignore"):
                    terms = np.log(mixed) + readings.scales[(readings.scale[groups, stage, None], *shared)]
                total[age:end] += terms.sum(axis=0)
        return total


@dataclass(frozen=True, eq=False)
class Evidence:
    zones: Mapping[str, ZoneEvidence]

    def log_likelihood(self, histories: Mapping[str, Histories]) -> Array:
        """[age, draw]: ln p(all results up to and including that age | history)."""
        return np.asarray(sum(zone.log_likelihood(histories[name]) for name, zone in self.zones.items()))
