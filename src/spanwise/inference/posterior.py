"""What an engine is given, and the two forms in which it can answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spanwise.dbn import Array, InputError
from spanwise.dbn.evidence import Evidence
from spanwise.dbn.network import Network
from spanwise.dbn.sampling import Histories, row_of
from spanwise.inference.factors import exp_scaled
from spanwise.inference.mixture import ZonePosterior


@dataclass(frozen=True)
class Options:
    """With `smooth`, all results count at every age; otherwise those up to and including it."""

    samples: int = 10_000
    seed: int = 0
    smooth: bool = False


class Estimate(NamedTuple):
    value: Array
    std_error: Array


def pooled(repeats: Sequence[Array]) -> Estimate:
    """The mean of independent repeats. A single one is exact."""
    if len(repeats) == 1:
        return Estimate(repeats[0], np.zeros(repeats[0].shape))
    return Estimate(np.mean(repeats, axis=0), np.std(repeats, axis=0, ddof=1) / np.sqrt(len(repeats)))


@dataclass(frozen=True, eq=False)
class Mixtures:
    """The posterior of each zone as a mixture over its shared nodes: once if exact, else in independent
    repeats.
    """

    repeats: Sequence[Mapping[str, ZonePosterior]]
    effective_size: Array | None = None

    @property
    def log_evidence(self) -> float:
        total = 0.0
        for zone in self.repeats[0]:
            scaled, peak = exp_scaled(np.array([repeat[zone].log_evidence for repeat in self.repeats]), (0,))
            total += float(peak + np.log(max(scaled.sum(), 1) / len(scaled)))
        return total

    def expectation(self, zone: str, node: str, values: Array, elements: list[int] | None = None) -> Estimate:
        """[age, element, k]: the posterior mean of `values[state, k]`, by default for every element."""
        return pooled([repeat[zone].expectation(node, values, elements) for repeat in self.repeats])

    def shared(self, zone: str, values: Array) -> Estimate:
        """[age, k]: the posterior mean of `values[joint state of the shared nodes, k]`, averaged over
        sites.
        """
        return pooled([repeat[zone].shared().mean(axis=1) @ values for repeat in self.repeats])


@dataclass(frozen=True, eq=False)
class Samples:
    """Weighted histories. `log_weights[age, draw]` counts at that age; a single row counts at every age.

    The mean of the last row's weights should estimate the probability of the evidence.
    """

    histories: Mapping[str, Histories]
    log_weights: Array

    @cached_property
    def _scaled(self) -> tuple[Array, Array]:
        ages = next(iter(self.histories.values())).zone.horizon + 1
        logs = np.atleast_2d(np.asarray(self.log_weights, dtype=float))
        if len(logs) not in (1, ages) or not (logs < np.inf).all():
            raise InputError(
                f"the engine's log weights must be numbers, in 1 or {ages} rows. Correct the engine."
            )
        scaled, peak = exp_scaled(np.broadcast_to(logs, (ages, logs.shape[1])), (1,))
        if np.isneginf(peak).any():
            raise InputError(
                f"none of the {logs.shape[1]:,} samples agrees with the results up to age "
                f"{np.isneginf(peak).argmax()}. "
                "Use the exact or the smc engine, or many more samples."
            )
        return scaled, peak

    @cached_property
    def weights(self) -> Array:
        return np.asarray(self._scaled[0] / self._scaled[0].sum(axis=1, keepdims=True))

    @cached_property
    def effective_size(self) -> Array:
        return np.asarray(1 / (self.weights**2).sum(axis=1))

    @property
    def log_evidence(self) -> float:
        return float(self._scaled[1][-1] + np.log(self._scaled[0][-1].mean()))

    def average(self, age: int, values: Array) -> Estimate:
        """The weighted mean of `values[..., draw]`."""
        weights = self.weights[age]
        mean = values @ weights
        return Estimate(mean, np.sqrt((values - mean[..., None]) ** 2 @ weights**2))

    def expectation(self, zone: str, node: str, values: Array, elements: list[int] | None = None) -> Estimate:
        histories, states, means, errors = self.histories[zone], len(values), [], []
        for age, weights in enumerate(self.weights):
            squares, state = (
                weights**2,
                histories.at(node, age, None if elements is None else histories.zone.life_at[age, elements]),
            )
            share = np.array([np.bincount(row, weights, states) for row in state])
            spread = np.array([np.bincount(row, squares, states) for row in state])
            means.append(share @ values)
            errors.append(np.sqrt(np.einsum("es,esk->ek", spread, (values - means[-1][:, None]) ** 2)))
        return Estimate(np.array(means), np.array(errors))

    def shared(self, zone: str, values: Array) -> Estimate:
        histories = self.histories[zone]
        joint = row_of(
            histories.zone.shared_shape, [histories.states[name] for name in histories.zone.shared_names]
        )
        drawn = values[joint].mean(axis=0).T
        means, errors = zip(*(self.average(age, drawn) for age in range(len(self.weights))), strict=True)
        return Estimate(np.array(means), np.array(errors))


Posterior = Mixtures | Samples
Engine = Callable[[Network, Evidence, Options], Posterior]
