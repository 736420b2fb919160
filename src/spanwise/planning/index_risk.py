"""A failure probability that follows from the elements' expected harm by one short formula.

It stands in for a girder wherever thousands of imagined results must be judged. It agrees with the full
model today, in its slope for each element, and as nearly as it can for a structure without damage.
"""

from collections.abc import Callable, Mapping

import numpy as np

from spanwise.inference.factors import quotient
from spanwise.models.arrays import Array
from spanwise.planning.beliefs import Beliefs

_DEGREES = np.geomspace(1, 30, 60)


def _factor(changes: Array, degree: float) -> Array:
    """Relative changes [row, element] add up at degree 1, and multiply as the degree grows."""
    total = 1 + ((1 + changes) ** (1 / degree) - 1).sum(axis=1)
    return np.asarray(total.clip(0, 1e9) ** degree)


class IndexRisk:
    """Each element alone changes today's pf by share × (harm / today's harm - 1); `_factor` joins these.

    The tables have a row for each age from `now` on. `shares[age, element]` is the part of pf that each
    element's damage causes. The degree is about how many damaged elements a failure takes.
    """

    def __init__(
        self,
        today: Beliefs,
        now: int,
        pf: Array,
        undamaged: Array,
        shares: Array,
        of_truth: Callable[[Mapping[str, Array], int], Array],
    ) -> None:
        self._now, self._pf, self._shares, self.of_truth = now, pf, shares, of_truth
        harm = np.array([today.harm(now + years)[0] for years in range(len(pf))])
        shares = np.where(harm > 0, shares, 0)
        # Where damaged elements stand in for each other, the shares explain too little of the risk.
        floor, explained = quotient(undamaged, pf), shares.sum(axis=1)
        self._scaled = np.minimum(shares * np.maximum(quotient(1 - floor, explained), 1)[:, None], 1)
        self._slopes, self._undamaged = quotient(self._scaled, harm), np.minimum(undamaged, pf)
        reached = sum(_factor(-self._scaled, degree) <= floor + 1e-12 for degree in _DEGREES)
        self._degree = _DEGREES[np.maximum(reached - 1, 0)]
        self.work = 20 + today.size // 6

    def pf(self, beliefs: Beliefs, age: int) -> Array:
        row = age - self._now
        felt = np.flatnonzero(self._scaled[row])
        changes = beliefs.harm(age)[:, felt] * self._slopes[row, felt] - self._scaled[row, felt]
        return np.asarray(
            np.clip(self._pf[row] * _factor(changes, self._degree[row]), self._undamaged[row], 1)
        )

    def roles(self) -> Array:
        return np.unique(self._slopes.astype(np.float32), axis=1, return_inverse=True)[1].ravel()

    def avoidable(self, today: Beliefs, age: int, elements: Array) -> Array:
        return np.asarray(self._pf[age - self._now] * self._shares[age - self._now, elements])
