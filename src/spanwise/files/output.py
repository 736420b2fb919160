"""Write result tables."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from spanwise.models.errors import InputError
from spanwise.models.storage import Content, write_files

_ROWS_AT_ONCE = 100_000
_FORMULA = re.compile(r"\s*[=+@-]|[\t\r]")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]*\.?[0-9]+(?:[eE][+-]?[0-9]+)?")


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return str(value)
    if _FORMULA.match(value) and not _PLAIN_NUMBER.fullmatch(value):
        value = "'" + value  # a spreadsheet would run it
    return '"' + value.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', value) else value


def csv_text(table: pd.DataFrame) -> Iterator[str]:
    """Numbers keep every digit. Each distinct value is formatted once, which makes this fast."""
    yield ",".join(map(_cell, table.columns)) + "\n"
    for start in range(0, len(table), _ROWS_AT_ONCE):
        columns = []
        for _, column in table.iloc[start : start + _ROWS_AT_ONCE].items():
            codes, distinct = pd.factorize(column)
            texts = map(repr if column.dtype.kind == "f" else _cell, distinct.tolist())
            columns.append(np.array([*texts, ""], dtype=object)[codes].tolist())
        yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def save(folder: Path, files: Mapping[str, Content | pd.DataFrame]) -> None:
    """All of the files or none."""
    try:
        write_files(
            {
                folder / name: csv_text(content) if isinstance(content, pd.DataFrame) else content
                for name, content in files.items()
            }
        )
    except OSError as error:
        raise InputError(
            f"cannot write to {folder}: {error.strerror} ({error.filename}). "
            f"Close the file if it is open, or choose another folder."
        ) from None
