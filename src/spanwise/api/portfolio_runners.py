"""Where a portfolio's jobs run. Each runner yields a job's verdicts as soon as it has them."""

import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError

from spanwise.api.portfolio_jobs import Job, Verdict, run_job
from spanwise.models.errors import InputError

Finished = Generator[tuple[Job, list[Verdict]], None, None]

_PATIENCE = 15  # seconds, for a scheduler to answer and to have a worker
_KILLED = {"error": "its process died, perhaps for lack of memory. Assess it alone with `spanwise run`."}


def _singly(job: Job) -> list[Job]:
    return [job._replace(dossiers=[dossier]) for dossier in job.dossiers]


def _numbered(number: int, job: Job) -> tuple[int, list[Verdict]]:
    return number, run_job(job)


def _in_processes(jobs: Sequence[Job], workers: int) -> Finished:
    """When a process dies, the jobs are halved until the asset that killed it stands alone."""
    from joblib import Parallel, delayed

    left = dict(enumerate(jobs))
    pool = Parallel(workers, "loky", return_as="generator_unordered", batch_size=1, max_nbytes=None)
    results = pool(delayed(_numbered)(*each) for each in list(left.items()))
    try:
        for number, verdicts in results:
            yield left.pop(number), verdicts
    except BrokenExecutor:
        rest = list(left.values()) if len(jobs) > 1 else _singly(jobs[0])
        if len(jobs) == len(rest) == 1:
            yield rest[0], [_KILLED]
            return
        for half in filter(None, (rest[: len(rest) // 2], rest[len(rest) // 2 :])):
            yield from _in_processes(half, workers)
    finally:
        with warnings.catch_warnings(action="ignore"):  # that an interrupted run leaves jobs undone
            results.close()


def locally(jobs: Sequence[Job], workers: int | None) -> Finished:
    from joblib import cpu_count

    if (count := min(workers or cpu_count(), len(jobs))) > 1:
        yield from _in_processes(jobs, count)
    else:
        yield from ((job, run_job(job)) for job in jobs)


def on_cluster(jobs: Sequence[Job], address: str) -> Finished:
    """The scheduler gives a lost worker's jobs to the others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("a scheduler needs Dask. Install it with: pip install 'spanwise[dask]'") from None
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at '{address}' ({error}). Check the address, "
            f"which looks like tcp://127.0.0.1:8786."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE)
            sent = {client.submit(run_job, job, pure=False): job for job in jobs}
            arriving = as_completed(sent, loop=client.loop)
            for future in arriving:
                job = sent.pop(future)
                try:
                    yield job, future.result()
                except KilledWorker:
                    if len(job.dossiers) == 1:
                        yield job, [_KILLED]
                        continue
                    for single in _singly(job):
                        sent[again := client.submit(run_job, single, pure=False)] = single
                        arriving.add(again)
        except (OSError, CancelledError) as error:
            raise InputError(
                f"the Dask cluster at '{address}' has no workers, or was lost ({error}). "
                f"Start it and run again: finished assets are kept."
            ) from None
