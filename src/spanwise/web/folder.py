"""The one folder that the app may read and write."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from spanwise.files.locations import MODEL_FILE, scenarios
from spanwise.files.output import save
from spanwise.files.text import read_bytes
from spanwise.models.errors import InputError


class ConflictError(InputError):
    """A file no longer holds what a change was based on."""


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def _holds(self, path: Path) -> bool:
        return path.resolve().is_relative_to(self.path)

    def inside(self, name: str | Path) -> Path:
        """With links followed, so that a save replaces the file and not the link to it."""
        if not self._holds(self.path / name):
            raise InputError(
                f"{name} leads outside {self.path}, where the app does not go. Copy it into the folder."
            )
        return (self.path / name).resolve()

    def child(self, name: str) -> "Folder":
        return Folder(self.inside(name))

    def assets(self) -> list[str]:
        """The subfolders that have a model, and "." if this one has."""
        models = [*self.path.glob(MODEL_FILE), *sorted(self.path.glob(f"*/{MODEL_FILE}"))]
        return [str(path.parent.relative_to(self.path)) for path in models if self._holds(path.parent)]

    def read(self, name: str) -> bytes | None:
        path = self.inside(name)
        return read_bytes(path) if path.exists() else None

    def replace(self, name: str, expected: bytes | None, content: bytes | None) -> None:
        """Write or remove a file in one step, provided that it still holds `expected`."""
        path = self.inside(name)
        if self.read(name) != expected:
            raise ConflictError(
                f"{name} was changed meanwhile, in another tab or by another program, so nothing was saved. "
                "Look at it as it is now, and try again."
            )
        if content is None:
            path.unlink(missing_ok=True)
        else:
            save(path.parent, {path.name: content})

    def create(self, title: str, files: Mapping[str, bytes]) -> str:
        """Make a subfolder named after `title`, never one that exists. Returns its name."""
        stem = re.sub(r"\W+", "-", title.casefold())[:60].strip("-") or "asset"
        names = (stem + f"-{number}" * (number > 1) for number in count(1))
        name = next(
            name for name in names if not ((self.path / name).exists() or (self.path / name).is_symlink())
        )
        # The model comes last: until it is there, the folder is no asset.
        save(self.inside(name), dict(sorted(files.items(), key=lambda file: file[0] == MODEL_FILE)))
        return name

    def copy_scenario(self, name: str) -> str:
        files = [path for path in scenarios()[name].iterdir() if path.is_file()]
        return self.create(name, {path.name: path.read_bytes() for path in files})

    @contextmanager
    def trial(self, name: str, content: bytes) -> Iterator[Path]:
        """A file that lasts only while it is looked at. Errors call it by `name`."""
        try:
            scratch = TemporaryDirectory(prefix=".trial-", dir=self.path)
        except OSError as error:
            raise InputError(
                f"cannot write to {self.path}: {error.strerror}. Work on a copy of the folder."
            ) from None
        with scratch as place:
            path = Path(place) / (re.sub(r"[^\w .()-]", "_", name)[-100:].lstrip(". ") or "table")
            save(path.parent, {path.name: content})
            try:
                yield path
            except InputError as error:
                raise InputError(str(error).replace(str(path), path.name)) from None

    def shortened(self, message: object) -> str:
        """A message with this folder's path left out, as a sentence."""
        text = str(message).replace(str(self.path / "_")[:-1], "")
        return text if re.match(r"\S*[._:]", text) else text[:1].upper() + text[1:]
