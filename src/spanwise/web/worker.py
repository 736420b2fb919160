"""Long work, one job after another in the background, with progress and cancel."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from queue import SimpleQueue
from threading import Thread
from typing import Any

from spanwise.models.errors import InputError


class CancelledError(Exception):
    """Raised inside a job, to end it."""


@dataclass(eq=False)
class Job:
    title: str
    work: Callable[[], object]
    value: Any = None
    stage: str = "Waiting"
    share: float = 0.0
    cancelled: bool = False
    finished: bool = False
    error: str = ""

    @property
    def active(self) -> bool:
        return not (self.finished or self.cancelled)


class Worker:
    """One thread, since an asset's tables are not made to be built from two."""

    def __init__(self) -> None:
        self._jobs: list[Job] = []
        self._queue: SimpleQueue[Job] = SimpleQueue()
        self._running: Job | None = None
        Thread(target=self._serve, daemon=True).start()

    @property
    def active(self) -> list[Job]:
        return [job for job in self._jobs if job.active]

    def submit(self, title: str, work: Callable[[], object]) -> Job:
        job = Job(title, work)
        self._jobs = [*self.active, job]
        self._queue.put(job)
        return job

    def cancel(self) -> None:
        for job in self.active:
            job.cancelled = True

    def progress(self, stage: str, done: int = 0, total: int = 1) -> None:
        """For whichever job is running: a result keeps this callback, and a later job may finish it."""
        if job := self._running:
            if job.cancelled:
                raise CancelledError
            job.stage, job.share = stage, done / max(total, 1)

    def _serve(self) -> None:
        while True:
            job = self._running = self._queue.get()
            try:
                self.progress("Starting")
                job.value = job.work()
            except CancelledError:
                job.cancelled = True
            except InputError as error:
                job.error = str(error)
            except Exception as error:  # the thread must outlive it, and the user must hear of it
                logging.getLogger(__name__).exception("%s failed", job.title)
                job.error = f"{job.title} failed: {type(error).__name__}: {error}"
            job.finished, self._running = True, None
