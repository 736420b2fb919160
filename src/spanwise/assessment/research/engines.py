"""Engines against the exact answer, over sample sizes, numbers of results and seeds."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from spanwise.assessment.assessor import Assessor, Progress, Settings
from spanwise.assessment.observations import Observations
from spanwise.assessment.outcome import Outcome
from spanwise.inference.engines import ENGINES
from spanwise.models.errors import InputError

COLUMNS = (
    "engine",
    "samples",
    "observations",
    "seed",
    "system_error",
    "element_error",
    "effective_sample_size",
    "seconds",
    "note",
)

_STEPS = 5
_NEGLIGIBLE = 1e-12


def first_results(observations: Observations, count: int) -> Observations:
    """The earliest `count` results. Repairs stay."""
    ages = np.concatenate([np.zeros(0), *(rows["age"] for rows in observations.rows.values())])
    kept = np.argsort(np.argsort(ages, kind="stable")) < count
    ends = np.cumsum([len(rows) for rows in observations.rows.values()])
    return replace(
        observations,
        rows={
            name: rows[kept[end - len(rows) : end]]
            for (name, rows), end in zip(observations.rows.items(), ends, strict=True)
        },
    )


def _errors(found: Outcome, exact: Outcome) -> tuple[float, float]:
    """Root mean squares: the system's relative error over ages, and the elements' absolute one."""
    relative = [
        found.system[name].value[pf > _NEGLIGIBLE] / pf[pf > _NEGLIGIBLE] - 1
        for name, (pf, _) in exact.system.items()
    ]
    absolute = [
        (found.elements[zone.name][name].value - exact.elements[zone.name][name].value).ravel()
        for zone in exact.structure.zones.values()
        for name in zone.events or zone.quantities
    ]
    system, elements = (np.concatenate([np.zeros(0), *parts]) for parts in (relative, absolute))
    return float(np.sqrt(np.mean(system**2))) if len(system) else np.nan, float(np.sqrt(np.mean(elements**2)))


def _trial(exact: Outcome, settings: Settings) -> tuple[tuple[float, float, float, float, str], bool]:
    """The measured columns, and whether the engine samples."""
    start = time.perf_counter()
    try:
        found = Outcome(exact.assessor, exact.observations, settings, updates=exact.updates)
        _ = found.system, found.elements
    except InputError as error:
        return (np.nan, np.nan, np.nan, time.perf_counter() - start, str(error)), True
    seconds, sizes = time.perf_counter() - start, found.posterior.effective_size
    return (
        *_errors(found, exact),
        np.nan if sizes is None else float(sizes.min()),
        seconds,
        "",
    ), sizes is not None


def compare_engines(
    assessor: Assessor,
    observations: Observations,
    engines: Sequence[str],
    samples: Sequence[int],
    counts: Sequence[int] | None,
    seeds: int,
    base: Settings,
    progress: Progress,
) -> pd.DataFrame:
    total = observations.results
    counts = (
        np.unique(np.rint(np.r_[0, total / 2.0 ** np.arange(_STEPS - 1)]).astype(int)).tolist()
        if counts is None
        else counts
    )
    if not counts or not all(0 <= count <= total for count in counts):
        raise InputError(
            f"there are {total} results, so each number of observations must be between 0 and {total}."
        )
    if seeds < 1 or not samples:
        raise InputError("a comparison needs at least one seed and one sample size.")
    names = list(dict.fromkeys(["exact", *engines]))
    for name, size in product(names, samples):
        ENGINES.get(name)
        replace(base, samples=size)

    def rows() -> Iterator[tuple[object, ...]]:
        for done, count in enumerate(counts):
            exact = Outcome(assessor, first_results(observations, count), base)
            for step, name in enumerate(names):
                progress("Comparing engines", done * len(names) + step, len(counts) * len(names))
                for size, seed in product(samples, range(base.seed, base.seed + seeds)):
                    measured, is_sampler = _trial(exact, replace(base, engine=name, samples=size, seed=seed))
                    yield name, size * is_sampler, count, seed, *measured
                    if not is_sampler:
                        break

    return pd.DataFrame(list(rows()), columns=list(COLUMNS))
