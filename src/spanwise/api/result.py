"""The result of an assessment."""

import json
import os
import warnings
from collections.abc import Iterable
from dataclasses import asdict
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from spanwise import __version__
from spanwise.assessment import tables
from spanwise.assessment.outcome import Outcome
from spanwise.assessment.summary import summary
from spanwise.dbn.network import Network
from spanwise.files.model_file import FORMAT
from spanwise.files.output import save
from spanwise.models.errors import InputError, SpanwiseWarning, unknown
from spanwise.report.page import report_html


class Result:
    """Made by `Asset.assess`. Each table is worked out when first used."""

    def __init__(self, outcome: Outcome, model_text: str, warned: set[str] | None = None) -> None:
        self._outcome, self._model_text = outcome, model_text
        self._warned = set() if warned is None else warned
        self._warn(outcome.input_warnings())

    def __repr__(self) -> str:
        return (
            f"<Result for {self._outcome.structure.name!r}: "
            f"{self._outcome.observations.results} inspection results>"
        )

    def _warn(self, messages: Iterable[str]) -> None:
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warnings.warn(message, SpanwiseWarning, stacklevel=4)

    @cached_property
    def system(self) -> pd.DataFrame:
        """Columns: age, criterion, pf, beta, std_error, basis."""
        self._warn(self._outcome.system_warnings())
        return tables.system_table(self._outcome)

    @cached_property
    def elements(self) -> pd.DataFrame:
        """Columns: zone, element, age, quantity, value, std_error."""
        return tables.elements_table(self._outcome)

    @cached_property
    def shared(self) -> pd.DataFrame:
        """Columns: zone, parameter, age, quantity, value, std_error."""
        return tables.shared_table(self._outcome)

    @cached_property
    def prior(self) -> "Result":
        """The result without any observation, by exact inference."""
        return Result(self._outcome.prior, self._model_text, self._warned)

    @property
    def network(self) -> Network:
        """The network that was solved; its grids follow the observations."""
        return self._outcome.network

    @property
    def log_evidence(self) -> float:
        """ln p(observations)."""
        return self._outcome.posterior.log_evidence

    @property
    def effective_sample_size(self) -> "pd.Series[float] | None":
        """By age. None for an exact engine."""
        sizes = self._outcome.posterior.effective_size
        return None if sizes is None else pd.Series(sizes, name="effective_sample_size").rename_axis("age")

    @property
    def warnings(self) -> list[str]:
        """Every reason to doubt the numbers."""
        return list(self._outcome.warnings)

    def posterior(self, zone: str, node: str, element: str) -> pd.DataFrame:
        """The probability of each state (columns) of one element's node, by age (rows)."""
        zones = self._outcome.structure.zones
        if zone not in zones:
            raise InputError(unknown("zone", zone, zones))
        if element not in zones[zone].index:
            raise InputError(unknown("element", element, zones[zone].elements))
        states = self.network.zones[zone].element[node].states
        found = self._outcome.posterior.expectation(
            zone, node, np.eye(len(states)), [zones[zone].index[element]]
        )
        return pd.DataFrame(found.value[:, 0], columns=list(states)).rename_axis("age")

    def summary(self) -> str:
        """What an engineer wants to know, in a few lines."""
        self._warn(self._outcome.system_warnings())
        return summary(self._outcome)

    def save(self, folder: "str | os.PathLike[str]") -> None:
        """Write the tables, `run.json` and `report.html`. If that fails, earlier files stay as they were."""
        sizes = self._outcome.posterior.effective_size
        record = {
            "format": FORMAT,
            "spanwise": __version__,
            "name": self._outcome.structure.name,
            **asdict(self._outcome.settings),
            "log_evidence": self.log_evidence,
            "effective_sample_size": None if sizes is None else sizes.tolist(),
            "warnings": self.warnings,
        }
        files = {
            "system.csv": self.system,
            "system_prior.csv": self.prior.system,
            "elements.csv": self.elements,
            "shared.csv": self.shared,
        }
        texts = {
            "run.json": json.dumps(record, indent=1, default=np.generic.item) + "\n",
            "report.html": report_html(self._outcome, self._model_text),
        }
        save(Path(folder), {**files, **texts})
