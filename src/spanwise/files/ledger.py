"""The results of a portfolio's assets so far, so that a run resumes and skips what has not changed."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from spanwise.models.errors import InputError

LEDGER_FILE = "portfolio-cache.sqlite"


class Ledger:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        connection.execute("CREATE TABLE IF NOT EXISTS results (digest TEXT PRIMARY KEY, result TEXT)")

    def get(self, digest: str) -> Any:
        found = self._connection.execute("SELECT result FROM results WHERE digest = ?", [digest]).fetchone()
        return found and json.loads(found[0])

    def add(self, results: Mapping[str, Any]) -> None:
        with self._connection:
            rows = [(digest, json.dumps(result)) for digest, result in results.items()]
            self._connection.executemany("INSERT OR REPLACE INTO results VALUES (?, ?)", rows)


@contextmanager
def ledger_in(folder: Path | None) -> Iterator[Ledger]:
    """Without a folder, nothing is kept."""
    path = folder / LEDGER_FILE if folder else ":memory:"
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Choose another folder.") from None
    try:
        with closing(sqlite3.connect(path, timeout=60)) as connection:
            yield Ledger(connection)
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be used ({error}). Delete it, or choose another folder.") from None
