"""A failure probability that follows one weighted sum of the elements' expected harm.

It stands in for a girder wherever thousands of imagined results must be judged. It agrees with the full
model today, in its slope for each element, and as nearly as it can for a structure without damage.
"""

from collections.abc import Callable, Mapping

import numpy as np

from spanwise.inference.factors import quotient
from spanwise.models.arrays import Array
from spanwise.planning.beliefs import Beliefs

_DEGREES = np.geomspace(1, 30, 200)


class IndexRisk:
    """pf = today's pf × (1 + Σ share × (harm / today's harm - 1) / degree) ^ degree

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
        self._slopes = quotient(shares, harm)
        # Where damaged elements stand in for each other, the shares explain too little of the risk.
        explained = (self._slopes * harm).sum(axis=1)
        self._total = np.where(explained > 0, np.maximum(explained, 1 - quotient(undamaged, pf)), 0)
        self._slopes *= quotient(self._total, explained)[:, None]
        self._undamaged = np.minimum(undamaged, pf)
        floors = np.maximum(1 - self._total[:, None] / _DEGREES, 0) ** _DEGREES
        below = (floors <= quotient(undamaged, pf)[:, None] + 1e-12).sum(axis=1)
        self._degree = _DEGREES[np.maximum(below - 1, 0)]
        self.work = 20 + today.size // 6

    def pf(self, beliefs: Beliefs, age: int) -> Array:
        row = age - self._now
        change = beliefs.harm(age) @ self._slopes[row] - self._total[row]
        factor = np.clip(1 + change / self._degree[row], 0, 1e9) ** self._degree[row]
        return np.asarray(np.clip(self._pf[row] * factor, self._undamaged[row], 1))

    def roles(self) -> Array:
        return np.unique(self._slopes.astype(np.float32), axis=1, return_inverse=True)[1].ravel()

    def avoidable(self, today: Beliefs, age: int, elements: Array) -> Array:
        return np.asarray(self._pf[age - self._now] * self._shares[age - self._now, elements])
