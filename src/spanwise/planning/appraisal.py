"""What one more inspection would tell about the system, and what that is worth."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.inference.factors import quotient
from spanwise.models.arrays import Array
from spanwise.planning.beliefs import Beliefs
from spanwise.planning.outlook import Outlook, between, knots

_ALL_SUBSETS = 6  # elements
_ALL_AGES = 300  # years × numbers in a future
_SOME_AGES = 4
_ROOT = 4  # this root of pf is nearly straight over the years, and is defined for zero
_ENTRIES_AT_ONCE = 2e6
_ROUNDING = 1e-12


class Appraisal(NamedTuple):
    """Arrays over futures, then results. `after` has one future for each future and result."""

    chances: Array
    pf: Array
    information: Array
    value: Array
    after: Beliefs
    repairs: Array


class Appraiser:
    """Judges inspections at `age` by failure at `judged`, and with costs by the repairs that follow them.

    Failure after `judged` is left to later inspections. Counting it would have the governing elements
    repaired whatever is found, and so make it seem worthless to look at them.
    """

    def __init__(self, outlook: Outlook, age: int, judged: int) -> None:
        self.outlook, self.age, self.judged, self._costs = outlook, age, judged, outlook.structure.costs
        self.pf = float(outlook.concern.pf(outlook.today(), judged)[0])
        entropy = float(special.entr(self.pf) - special.xlog1py(1 - self.pf, -self.pf))
        self._per_entropy = 1 / entropy if 1e-200 < self.pf < 1 - 1e-9 else 0.0
        self._ages = np.arange(age, judged + 1)
        is_small = len(self._ages) * outlook.risk.work <= _ALL_AGES
        self._knots = self._ages if is_small else knots(age, judged, _SOME_AGES)
        self._between = between(self._ages, self._knots)

    def information(self, chances: Array, pf: Array) -> Array:
        """[future]: the mutual information of result and failure, as a share of today's uncertainty."""
        mean = (chances * pf).sum(axis=1, keepdims=True).clip(1e-300, 1 - 1e-16)
        with np.errstate(divide="ignore"):
            holding = special.xlog1py(1 - pf, (mean - pf) / (1 - mean))
        gained = (chances * (special.rel_entr(pf, mean) + holding)).sum(axis=1) * self._per_entropy
        return np.where(gained > _ROUNDING, gained, 0.0)

    def cost(self, beliefs: Beliefs, repairs: Array) -> Array:
        """[future]: of `repairs[future, element]` and of failure until `judged`, if the structure stands."""
        assert self._costs is not None
        after = beliefs.take(np.arange(len(beliefs)))
        after.renew(repairs, self.age)
        pf = np.array([self.outlook.risk.pf(after, age) for age in self._knots.tolist()])
        if len(self._knots) < len(self._ages):
            pf = (self._between @ pf ** (1 / _ROOT)) ** _ROOT
        if self.outlook.cumulative:
            failing = quotient(np.diff(np.maximum.accumulate(pf), axis=0), 1 - pf[0])
        else:
            failing = pf[:-1] * np.cumprod(np.r_[np.ones((1, len(after))), 1 - pf[:-2]], axis=0)
        discount = self._costs.discount_factor ** (self._ages[:-1] - self.outlook.now)
        return np.asarray(
            self._costs.failure * discount @ failing + self._costs.repair * discount[0] * repairs.sum(axis=1)
        )

    def _repair_options(self, beliefs: Beliefs) -> Array:
        """[option, future, element]: every set of a few elements, or else the most promising 0, 1, 2, ..."""
        assert self._costs is not None
        outlook, size = self.outlook, beliefs.size
        if size <= _ALL_SUBSETS:
            subsets = np.array(list(product([False, True], repeat=size)))
            return np.repeat(subsets[:, None], len(beliefs), axis=1)
        discount = self._costs.discount_factor ** (self._ages - self.age) * (self._ages < self.judged)
        weights = (-np.diff(discount, prepend=0) if outlook.cumulative else discount).clip(0) @ self._between
        gains = self._costs.failure * sum(
            weight * outlook.slopes[age - outlook.now] * beliefs.harm(age)
            for weight, age in zip(weights, self._knots.tolist(), strict=True)
        )
        most = min(int(np.count_nonzero(gains > self._costs.repair / 2, axis=1).max()) + 2, size)
        counts = np.unique(np.r_[0:3, np.geomspace(1, most, 6).round()])
        places = np.argsort(np.argsort(-gains, axis=1, kind="stable"), axis=1)
        return np.asarray(places < counts[:, None, None])

    def _costs_of(self, beliefs: Beliefs, options: Array) -> Array:
        """[option, future]"""
        step = max(1, int(_ENTRIES_AT_ONCE / options[0].size))
        found = [
            self.cost(beliefs.take(np.tile(np.arange(len(beliefs)), len(some))), np.concatenate(some))
            for some in np.array_split(options, -(-len(options) // step))
        ]
        return np.concatenate(found).reshape(options.shape[:2])

    def best_repairs(self, beliefs: Beliefs) -> Array:
        """[future, element]"""
        if self._costs is None:
            return np.zeros((len(beliefs), 0), dtype=bool)
        options = self._repair_options(beliefs)
        return np.asarray(options[self._costs_of(beliefs, options).argmin(axis=0), np.arange(len(beliefs))])

    def standing(self, beliefs: Beliefs) -> Array:
        """[future]: the chance that the structure is still there to be repaired."""
        return np.asarray(1 - self.outlook.cumulative * self.outlook.risk.pf(beliefs, self.age))

    def appraise(
        self, beliefs: Beliefs, repairs: Array, zone: str, elements: Array, method: str
    ) -> Appraisal:
        """Inspect one element in each future, whose best repairs so far are `repairs`.

        The value is what changing those repairs saves, so a result that changes nothing is worth nothing.
        """
        chances = beliefs.zones[zone].chances(elements, self.age, method)
        futures, results = np.indices(chances.shape).reshape(2, -1)
        after, everyone = beliefs.take(futures), np.arange(chances.size)
        after.zones[zone].observe(everyone, elements[futures], self.age, method, results)
        pf = self.outlook.concern.pf(after, self.judged).reshape(chances.shape)
        value, repairs = np.full(len(chances), np.nan), repairs[futures]
        if self._costs is not None:
            options = np.concatenate([repairs[None], self._repair_options(after)])
            costs = self._costs_of(after, options)
            saved = costs[0] - costs.min(axis=0)
            saved[saved <= 1e3 * _ROUNDING * costs[0]] = 0
            repairs = options[np.where(saved > 0, costs.argmin(axis=0), 0), everyone]
            value = (chances * (saved * self.standing(after)).reshape(chances.shape)).sum(axis=1)
            value = quotient(value, self.standing(self.outlook.today()))
        return Appraisal(chances, pf, self.information(chances, pf), value, after, repairs)
