"""Spread independent array work over the cores."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_MOST_THREADS = 8  # each holds its own work arrays


def in_parallel(work: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """Like `map`. Results do not depend on the number of threads."""
    jobs = list(items)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    threads = min(cores, len(jobs), _MOST_THREADS)
    if threads < 2:
        return [work(job) for job in jobs]
    # BLAS threads would spin against ours.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(threads) as pool:
        try:
            return list(pool.map(work, jobs))
        finally:
            pool.shutdown(cancel_futures=True)
