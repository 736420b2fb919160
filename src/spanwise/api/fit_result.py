"""The result of a fit."""

import os
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from spanwise.files.fitted_models import FIRST_LINE
from spanwise.files.locations import MODEL_FILE
from spanwise.files.output import save
from spanwise.models.errors import InputError, SpanwiseWarning
from spanwise.report.charts import Figure
from spanwise.report.document import chart, document, folded, paragraph, section, table, verbatim

_ROWS_SHOWN = 300


class Findings(NamedTuple):
    title: str
    lines: list[str]
    parameters: Mapping[str, float]
    tables: dict[str, pd.DataFrame]
    figures: Mapping[str, Figure]
    model_text: str
    warnings: list[str]


def _shown(frame: pd.DataFrame) -> str:
    rows = frame.head(_ROWS_SHOWN).fillna("").itertuples(index=False)
    return table(
        [name.replace("_", " ") for name in frame.columns],
        ([f"{x:.4g}" if isinstance(x, float) else x for x in row] for row in rows),
    )


def model_path(path: "str | os.PathLike[str]") -> Path:
    return Path(path) if Path(path).suffix.casefold() == ".toml" else Path(path) / MODEL_FILE


class Fit:
    """Made by `fit`."""

    def __init__(self, findings: Findings, sources: Sequence[Path]) -> None:
        self._findings, self._sources = findings, sources
        for message in self.warnings:
            warnings.warn(message, SpanwiseWarning, stacklevel=3)

    def __repr__(self) -> str:
        return f"<Fit: {self._findings.title}>"

    @property
    def parameters(self) -> dict[str, float]:
        """The fitted numbers by name."""
        return {name: float(value) for name, value in self._findings.parameters.items()}

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._findings.tables

    @property
    def model(self) -> dict[str, Any]:
        """What the model file holds; `build` takes it."""
        return tomllib.loads(self._findings.model_text)

    @property
    def warnings(self) -> list[str]:
        """Every reason to doubt the fit, and everything that was left out."""
        return list(dict.fromkeys(self._findings.warnings))

    def summary(self) -> str:
        return "\n".join(self._findings.lines)

    def _page(self) -> str:
        findings = self._findings
        parts = [
            verbatim(self.summary()),
            *(paragraph(text, "warning") for text in self.warnings),
            section("Data and fit", chart(findings.figures)),
            *(section(name.capitalize(), _shown(frame)) for name, frame in findings.tables.items()),
            folded("The model file", verbatim(findings.model_text)),
        ]
        return document(findings.title, parts)

    def save(self, path: "str | os.PathLike[str]") -> None:
        """Write NAME.toml, and beside it NAME-fit.html and NAME-TABLE.csv. For a folder, NAME is `model`."""
        model = model_path(path)
        files: dict[str, str | pd.DataFrame] = {
            model.name: self._findings.model_text,
            f"{model.stem}-fit.html": self._page(),
            **{f"{model.stem}-{name}.csv": frame for name, frame in self.tables.items()},
        }
        for source in self._sources:
            if source.resolve() in [(model.parent / name).resolve() for name in files]:
                raise InputError(f"{source} holds the data, and would be overwritten. Choose another name.")
        if model.is_file() and os.access(model, os.R_OK):
            with model.open("rb") as file:
                if not FIRST_LINE.encode().startswith(file.read(len(FIRST_LINE))):
                    raise InputError(
                        f"{model} was not written by a fit, and was left alone. Choose another name."
                    )
        save(model.parent, files)
