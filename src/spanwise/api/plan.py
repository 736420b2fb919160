"""An inspection plan."""

import os
import warnings
from functools import cached_property
from pathlib import Path

import pandas as pd

from spanwise.assessment.assessor import Progress, no_progress
from spanwise.assessment.outcome import Outcome
from spanwise.files.output import save
from spanwise.models.errors import SpanwiseWarning
from spanwise.planning import tables
from spanwise.planning.planner import Planner, Request
from spanwise.planning.summary import summary
from spanwise.planning.timing import NextInspection
from spanwise.report.plan_page import plan_html


def _warn(messages: list[str]) -> None:
    for message in messages:
        warnings.warn(message, SpanwiseWarning, stacklevel=4)


class Plan:
    """Made by `Asset.plan`. Each part is worked out when first used."""

    def __init__(
        self,
        outcome: Outcome,
        request: Request | None = None,
        model_text: str = "",
        progress: Progress = no_progress,
    ) -> None:
        self._planner, self._model_text = Planner(outcome, request or Request(), progress), model_text
        _warn(list(outcome.input_warnings()))

    def __repr__(self) -> str:
        structure = self._planner.structure
        return f"<Plan for {structure.name!r} from {structure.when(self._planner.now)}>"

    @property
    def next_inspection(self) -> NextInspection:
        """Fields: age, year, rule, due, overdue, beta, target, last, by_rule."""
        return self._planner.next_inspection

    @cached_property
    def schedule(self) -> pd.DataFrame:
        """Columns: schedule, age, year, action, zone, method, elements, beta, p_clear, basis."""
        return tables.schedule_table(self._planner)

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Columns: schedule, age, year, pf, beta, basis."""
        return tables.curves_table(self._planner)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """Each element and method alone, the best first."""
        return self._planner.ranking.copy()

    @cached_property
    def campaign(self) -> pd.DataFrame:
        """Inspections in the order chosen, each with what it adds to those before."""
        return self._planner.campaign.copy()

    @cached_property
    def policies(self) -> pd.DataFrame:
        """Expected costs, the best policy first. Needs `[costs]`."""
        _warn(list(self._planner.policy_doubts()))
        return tables.policies_table(self._planner)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The cost of periodic inspection by interval, if that was searched. Needs `[costs]`."""
        return tables.intervals_table(self._planner)

    @property
    def warnings(self) -> list[str]:
        """Every reason to doubt the numbers."""
        return list(self._planner.warnings)

    def summary(self) -> str:
        """When, where, with what and at what cost, in plain words."""
        return summary(self._planner)

    def save(self, folder: "str | os.PathLike[str]") -> None:
        """Write the tables and `plan.html`. If that fails, earlier files stay as they were."""
        names = [
            "schedule",
            "curves",
            "ranking",
            "campaign",
            *["policies", "intervals"] * self._planner.has_policies,
        ]
        files = {f"{name}.csv": getattr(self, name) for name in names}
        save(Path(folder), {**files, "plan.html": plan_html(self._planner, self._model_text)})
