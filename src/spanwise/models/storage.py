"""Atomic writing: a reader sees the old file or the new one, never a part."""

import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

Content = bytes | str | Iterable[str]


def write_files(contents: Mapping[Path, Content]) -> None:
    """Write every file beside its target first, so that a failure leaves all the targets as they were."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise IsADirectoryError(21, "Is a folder", str(path))
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex}.tmp")
            with staged[path].open("wb") as file:
                for piece in [content] if isinstance(content, bytes | str) else content:
                    file.write(piece if isinstance(piece, bytes) else piece.encode())
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):  # there is no old file, or the file system has no permissions
                shutil.copymode(path, staged[path])
        for path, temporary in staged.items():
            temporary.replace(path)
    finally:
        for temporary in staged.values():
            temporary.unlink(missing_ok=True)
