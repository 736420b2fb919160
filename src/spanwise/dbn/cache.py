"""Tables kept on disk under a digest of everything that went into them."""

import hashlib
import io
import os
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import platformdirs
import scipy

from spanwise.models.arrays import Array
from spanwise.models.storage import write_files

Arrays = dict[str, Array]

_DISK_BYTES = 1e9
_MEMORY_BYTES = 1e8
_DIGEST_BYTES = 32
_recent: OrderedDict[Path, Arrays] = OrderedDict()
_lock = threading.Lock()


def folder() -> Path:
    return Path(os.environ.get("SPANWISE_CACHE") or platformdirs.user_cache_path("spanwise")) / "tables"


@cache
def _code_digest() -> bytes:
    """Any change to the code that makes tables makes the old ones stale."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(f"{np.__version__} {scipy.__version__}".encode())
    for path in sorted(path for layer in ("dbn", "models") for path in (package / layer).rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.digest()


def digest_of(*parts: object) -> str:
    """A key for arrays, nested sequences, and anything whose repr tells its whole content."""
    digest = hashlib.sha256(_code_digest())

    def feed(part: object) -> None:
        if isinstance(part, np.ndarray):
            digest.update(f"{part.dtype}{part.shape}".encode() + part.tobytes())
        elif isinstance(part, list | tuple):
            digest.update(b"[%d" % len(part))
            for item in part:
                feed(item)
        else:
            digest.update(repr(part).encode() + b"\0")

    feed(parts)
    return digest.hexdigest()


def _seal(path: Path, payload: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + payload).digest()


def _read(path: Path) -> Arrays | None:
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    if stored[:_DIGEST_BYTES] != _seal(path, stored[_DIGEST_BYTES:]):
        return None
    with suppress(OSError):
        path.touch()
    with np.load(io.BytesIO(stored[_DIGEST_BYTES:]), allow_pickle=False) as archive:
        return dict(archive)


def _write(path: Path, arrays: Arrays) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    # A cache that cannot be written costs time, not correctness.
    with suppress(OSError):
        write_files({path: _seal(path, buffer.getvalue()) + buffer.getvalue()})
        stored = [(entry.stat(), entry) for entry in path.parent.glob("*.table")]
        excess = sum(status.st_size for status, _ in stored) - _DISK_BYTES
        for status, entry in sorted(stored, key=lambda pair: pair[0].st_mtime):
            if excess <= 0:
                break
            entry.unlink()
            excess -= status.st_size


def fetch(key: str, compute: Callable[[], Arrays]) -> Arrays:
    """The arrays stored under `key`, computed and stored if they are missing or damaged."""
    path = folder() / f"{key}.table"
    arrays = _recent.get(path) or _read(path)
    if arrays is None:
        arrays = {name: np.asarray(array) for name, array in compute().items()}
        _write(path, arrays)
    with _lock:
        _recent[path] = arrays
        _recent.move_to_end(path)
        while sum(array.nbytes for kept in _recent.values() for array in kept.values()) > _MEMORY_BYTES:
            _recent.popitem(last=False)
    return arrays
