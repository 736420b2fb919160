"""The posterior of a zone's shared nodes: one set of them, or a chain of sets along a girder."""

from functools import cached_property, reduce

import numpy as np

from spanwise.dbn import Array
from spanwise.dbn.network import ZoneNetwork
from spanwise.dbn.sampling import draw
from spanwise.inference.factors import exp_scaled, log, quotient


def _step(belief: Array, link: tuple[Array, ...], shape: tuple[int, ...]) -> Array:
    """Apply one transition matrix per shared node."""
    belief = belief.reshape(shape)
    for matrix in link:
        belief = np.tensordot(belief, matrix, (0, 0))
    return belief.ravel()


class SitePosterior:
    """From `log_likelihood[site, shared]`. If the results are impossible, `log_evidence` is -inf."""

    def __init__(self, zone: ZoneNetwork, log_likelihood: Array) -> None:
        self._zone, self._filtered, self._predicted = zone, np.empty(log_likelihood.shape), []
        self.log_evidence = 0.0
        belief = zone.prior
        for site, logs in enumerate(log_likelihood):
            if site:
                belief = _step(belief, zone.links[site - 1], zone.shared_shape)
                self._predicted.append(belief)
            belief, peak = exp_scaled(log(belief) + logs, (0,))
            total = max(belief.sum(), 1.0)
            self._filtered[site] = belief = belief / total
            self.log_evidence += float(peak + np.log(total))

    @cached_property
    def weights(self) -> Array:
        """[site, shared]: posterior probabilities."""
        zone, weights = self._zone, self._filtered.copy()
        for site in reversed(range(len(weights) - 1)):
            backwards = tuple(matrix.T for matrix in zone.links[site])
            weights[site] *= _step(
                quotient(weights[site + 1], self._predicted[site]), backwards, zone.shared_shape
            )
        return weights

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """[draw, site]: joint draws of the shared nodes' state."""
        states = np.empty((count, len(self._filtered)), dtype=np.intp)
        states[:, -1] = draw(self._filtered[-1], [], rng.random(count))
        for site in reversed(range(len(self._filtered) - 1)):
            later, row = np.unique(states[:, site + 1], return_inverse=True)
            per_node = np.unravel_index(later, self._zone.shared_shape)
            columns = [
                matrix.T[state] for matrix, state in zip(self._zone.links[site], per_node, strict=True)
            ]
            reach = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(later), -1), columns)
            states[:, site] = draw(reach * self._filtered[site], [row], rng.random(count))
        return states
