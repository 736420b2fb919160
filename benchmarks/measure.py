"""What every benchmark shares. A benchmark is a module `bench_*.py` whose `rows()` yields `Row`s."""

import os
import subprocess
import sys
import tempfile
import time
from typing import NamedTuple


class Row(NamedTuple):
    work: str
    ours: str
    peer: str
    result: str
    target: str
    met: bool


def best_of(work, repeats=5):
    """The shortest time of several runs, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def faster(work, ours, peer_name, peer, times):
    return Row(
        work,
        duration(ours),
        f"{peer_name}: {duration(peer)}",
        f"{peer / ours:.0f} times faster",
        f"{times} times",
        peer / ours >= times,
    )


def whole_process(*arguments, cache=None):
    """Seconds and peak MB of one `spanwise` command. Without `cache`, no table is cached."""
    # A fresh parent, because a child's peak memory starts from its parent's.
    watcher = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL);"
        "print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    with tempfile.TemporaryDirectory() as folder:
        environment = {**os.environ, "SPANWISE_CACHE": str(cache or folder)}
        command = [sys.executable, "-c", watcher, sys.executable, "-m", "spanwise", *map(str, arguments)]
        seconds, peak = subprocess.check_output(command, cwd=folder, env=environment, text=True).split()
    return float(seconds), int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
