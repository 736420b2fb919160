"""A zone's posterior: a mixture, over its shared nodes, of independent elements."""

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from spanwise.dbn import Array
from spanwise.dbn.evidence import ZoneEvidence
from spanwise.inference.factors import exp_scaled, log
from spanwise.inference.sites import SitePosterior


class ElementSolver(Protocol):
    """Inference on one element for each group of histories and each joint state of the shared nodes.

    `known` is the age up to which results count, and `values[state, k]` are numbers to average.
    """

    def log_evidence(self, known: int) -> Array:
        """[group, shared]: ln p(results | shared)."""

    def conditional(self, node: str, values: Array | None, known: int, ages: range) -> Array:
        """[age, group, shared, k]: E[values | shared, results], or the states' probabilities for None."""

    def expectation(
        self, node: str, values: Array, known: int, ages: range, groups: Array, weights: Array
    ) -> Array:
        """[age, i, k]: `conditional` of `groups[i]`, averaged by `weights[i]` (or `weights[0]` if alone)."""


class ZonePosterior:
    def __init__(self, evidence: ZoneEvidence, solver: ElementSolver, smooth: bool) -> None:
        self.evidence, self.zone, self.solver, self.smooth = evidence, evidence.zone, solver, smooth
        self._sites: dict[int, SitePosterior] = {}

    def known_at(self, age: int) -> int:
        """The age of the last result that counts at an age."""
        epochs = self.evidence.epochs
        return epochs[-1] if self.smooth else max(epoch for epoch in epochs if epoch <= age)

    def spans(self, ages: range | None = None) -> Iterator[tuple[int, range]]:
        """Stretches of ages over which the same results count, each with its `known_at`."""
        first, stop = (ages.start, ages.stop) if ages else (0, self.zone.horizon + 1)
        starts = (
            [first] if self.smooth else [first, *(age for age in self.evidence.epochs if first < age < stop)]
        )
        for start, end in zip(starts, [*starts[1:], stop], strict=True):
            yield (self.known_at(start) if start == first else start), range(start, end)

    @cached_property
    def _cohorts(self) -> tuple[Array, Array, Array, Array]:
        """Lives with the same history at the same site: each cohort's site, group and size; each life's
        cohort.
        """
        groups = len(self.evidence.count)
        if not self.zone.along:
            return (
                np.zeros(groups, dtype=np.intp),
                np.arange(groups),
                self.evidence.count,
                self.evidence.group,
            )
        codes, cohort, count = np.unique(
            self.zone.life_site * groups + self.evidence.group, return_inverse=True, return_counts=True
        )
        return codes // groups, codes % groups, count, cohort

    def sites(self, known: int) -> SitePosterior:
        """The posterior of the shared nodes."""
        if known not in self._sites:
            site, group, count, _ = self._cohorts
            logs = self.solver.log_evidence(known)
            if self.zone.along:
                logs = np.add.reduceat(
                    logs[group] * count[:, None], np.flatnonzero(np.diff(site, prepend=-1))
                )
            else:
                logs = (logs * count[:, None]).sum(axis=0, keepdims=True)
            self._sites[known] = SitePosterior(self.zone, logs)
        return self._sites[known]

    @property
    def log_evidence(self) -> float:
        return self.sites(self.evidence.epochs[-1]).log_evidence

    def shared(self) -> Array:
        """[age, site, shared]: posterior probabilities."""
        spans = list(self.spans())
        return np.repeat(
            [self.sites(known).weights for known, _ in spans], [len(ages) for _, ages in spans], axis=0
        )

    def expectation(self, node: str, values: Array, elements: list[int] | None = None) -> Array:
        """[age, element, k]: the posterior mean of `values[state, k]`."""
        site, group, _, cohort = self._cohorts
        lives = self.zone.life_at if self.zone.repairs else self.zone.life_at[:1]
        cohort = cohort[lives if elements is None else lives[:, elements]]
        if elements is not None:
            used, cohort = np.unique(cohort, return_inverse=True)
            site, group = site[used], group[used]
        parts = []
        for known, ages in self.spans():
            weights = self.sites(known).weights
            parts.append(
                self.solver.expectation(
                    node, values, known, ages, group, weights[site] if self.zone.along else weights
                )
            )
        expected = np.concatenate(parts)
        if not self.zone.repairs:
            return np.asarray(expected.take(cohort[0], axis=1))
        return np.asarray(expected[np.arange(len(expected))[:, None], cohort])

    def conditional(self, node: str, values: Array | None, ages: range) -> Array:
        """[age, group, shared, k]: the posterior mean of `values[state, k]` given the shared nodes."""
        parts = [self.solver.conditional(node, values, known, span) for known, span in self.spans(ages)]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def surprise(self) -> Iterator[tuple[int, Array]]:
        """For each age with results, by group: ln p(the group's new results | everything earlier)."""
        site, group, _, _ = self._cohorts
        before, weights = (
            np.zeros((1, 1)),
            np.broadcast_to(self.zone.prior, (site.max() + 1, len(self.zone.prior))),
        )
        for known in self.evidence.epochs:
            now = self.solver.log_evidence(known)
            with np.errstate(invalid="ignore"):
                gain = np.where(before > -np.inf, now - before, -np.inf)
            scaled, peak = exp_scaled(gain[group] + log(weights)[site], (1,))
            by_group = np.full(len(now), np.inf)
            np.minimum.at(by_group, group, log(scaled.sum(axis=1)) + peak)
            yield known, by_group
            before, weights = now, self.sites(known).weights
