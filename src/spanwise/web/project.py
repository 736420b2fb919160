"""One asset's files and what has been computed from them. All browser tabs share it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from spanwise.api import Asset, Result, load
from spanwise.assessment.asset import Structure
from spanwise.assessment.observations import Observations
from spanwise.assessment.outcome import Outcome
from spanwise.files.locations import MODEL_FILE, tables_in
from spanwise.files.text import read_text
from spanwise.models.errors import InputError
from spanwise.web.folder import Folder
from spanwise.web.worker import CancelledError, Job, Worker

_CHANGES_KEPT = 100


class Files(NamedTuple):
    """`tables` are those of inspections, by name."""

    model: bytes | None
    tables: dict[str, bytes | None]


class Change(NamedTuple):
    title: str
    name: str
    before: bytes | None
    after: bytes | None


@dataclass(frozen=True, eq=False)
class Assessment:
    """Element results come first. Once `complete`, the system's are there too."""

    files: Files
    result: Result
    complete: bool = False

    @property
    def outcome(self) -> Outcome:
        return self.result._outcome


class Project:
    def __init__(self, folder: Folder, worker: Worker) -> None:
        self.folder, self.worker = folder, worker
        self.files: Files | None = None
        self.model_text = ""
        self.asset: Asset | None = None
        self.observations: Observations | None = None
        self.assessment: Assessment | None = None
        self.job: Job | None = None
        self.changes: list[Change] = []
        self._unreadable = ""
        self._studies: dict[tuple[object, ...], Job] = {}

    @property
    def structure(self) -> Structure | None:
        return self.asset._structure if self.asset else None

    @property
    def valid_asset(self) -> Asset:
        if self.asset is None:
            raise InputError("the model has an error. Correct that first.")
        return self.asset

    @property
    def problem(self) -> str:
        """Why the files give no results."""
        return self.folder.shortened(self._unreadable or (self.job.error if self.job else ""))

    @property
    def current(self) -> Assessment | None:
        """The assessment, unless the files have changed since."""
        found = self.assessment
        return found if found and found.files == self.files else None

    def _on_disk(self) -> Files:
        tables = {path.name: self.folder.read(path.name) for path in tables_in(self.folder.path)}
        return Files(self.folder.read(MODEL_FILE), tables)

    def refresh(self) -> None:
        """Take up whatever has changed on disk, and start to assess it."""
        try:
            files = self._on_disk()
        except InputError as error:
            self.files, self.asset, self.observations, self._unreadable = None, None, None, str(error)
            return
        if files == self.files:
            return
        self.worker.cancel()
        self._studies = {}
        earlier, self.files, self.observations, self.job, self._unreadable = self.files, files, None, None, ""
        try:
            if earlier is None or files.model != earlier.model or self.asset is None:
                self.asset, self.model_text = None, ""
                self.model_text = read_text(self.folder.inside(MODEL_FILE))
                self.asset = load(self.folder.path)
            self.observations = self.asset._read(self.tables())
        except InputError as error:
            self._unreadable = str(error)
        self.assess()

    def tables(self) -> list[Path]:
        """The files of observations that the command line would read."""
        return [self.folder.inside(path) for path in self.asset._stored] if self.asset else []

    def ensure_unchanged(self, files: Files) -> None:
        """Jobs read from disk. What one found is dropped if the files changed beneath it."""
        if self._on_disk() != files:
            raise CancelledError

    def assess(self) -> None:
        asset, files, progress = self.asset, self.files, self.worker.progress
        if asset is None or files is None or self.observations is None or (self.job and self.job.active):
            return

        def work() -> None:
            if (found := self.current) is None:
                found = Assessment(files, asset.assess(self.tables(), progress=progress))
                self.ensure_unchanged(files)
                _ = found.outcome.elements, found.outcome.prior.elements
                self.assessment = found
            _ = found.outcome.warnings, found.outcome.prior.system
            self.assessment = replace(found, complete=True)

        self.job = self.worker.submit("Assessing", work)

    def study(self, key: tuple[object, ...], work: Callable[[], object]) -> Job:
        """Further work on an assessment, done once for all tabs. The key begins with a title."""
        if key not in self._studies:
            self._studies[key] = self.worker.submit(str(key[0]), work)
        return self._studies[key]

    def forget(self, job: Job) -> None:
        self._studies = {key: each for key, each in self._studies.items() if each is not job}

    def save(self, change: Change) -> None:
        try:
            self.folder.replace(change.name, change.before, change.after)
            self.changes = [*self.changes, change][-_CHANGES_KEPT:]
        finally:
            self.refresh()

    def undo(self, change: Change) -> None:
        """A change is forgotten even if it cannot be undone, since it never can be after that."""
        self.changes = [each for each in self.changes if each is not change]
        try:
            self.folder.replace(change.name, change.after, change.before)
        finally:
            self.refresh()
