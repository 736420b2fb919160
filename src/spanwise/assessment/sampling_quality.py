"""Say so when sampling makes a result worthless."""

from collections.abc import Iterator

import numpy as np

from spanwise.inference.posterior import Estimate, Posterior, Samples
from spanwise.models.arrays import Array

_FEW_SAMPLES = 100
_LARGE_ERROR = 0.1
_PROMISED_ERROR = 0.03
_FEWEST_HITS = 10


def _ages(chosen: Array) -> str:
    ages = np.flatnonzero(chosen)
    if len(ages) == 1:
        return f"age {ages[0]}"
    return (
        f"ages {ages[0]} to {ages[-1]}"
        if ages[-1] - ages[0] < len(ages)
        else f"{len(ages)} ages from {ages[0]} to {ages[-1]}"
    )


def degeneracy(posterior: Posterior, engine: str) -> Iterator[str]:
    sizes = posterior.effective_size
    if sizes is not None and sizes.min() < _FEW_SAMPLES:
        yield (
            f"{engine} has degenerated: its effective sample size falls to {sizes.min():.1f}. "
            f"At {_ages(sizes < _FEW_SAMPLES)} "
            "neither its values nor its standard errors can be trusted. Use the exact engine."
        )


def imprecision(criterion: str, estimate: Estimate, posterior: Posterior) -> Iterator[str]:
    value, error = estimate
    sampled = posterior.effective_size is not None
    limit = _LARGE_ERROR if sampled else _PROMISED_ERROR
    if (noisy := error > limit * value).any():
        remedy = "Use more samples, or the exact engine." if sampled else "Compare a run with another seed."
        yield (
            f"the probability of {criterion} has a standard error of up to "
            f"{(error[noisy] / value[noisy]).max():.0%} "
            f"at {_ages(noisy)}. {remedy}"
        )
    if isinstance(posterior, Samples) and (blind := value * posterior.effective_size < _FEWEST_HITS).any():
        yield (
            f"at {_ages(blind)} the probability of {criterion} is so small that damage which no sample "
            f"shows could "
            "decide it. It may be too low, and its standard error too. Use the exact engine."
        )
