"""What `Asset.reliability` and `Asset.design` return."""

import os
import warnings
from collections.abc import Iterable, Sequence
from functools import cached_property
from pathlib import Path

import pandas as pd

from spanwise.assessment.asset import Structure
from spanwise.assessment.dimensioning import Dimensioning
from spanwise.assessment.service_life import Course, point_columns, summary
from spanwise.files.output import save
from spanwise.models.errors import SpanwiseWarning
from spanwise.report.reliability_page import design_html, reliability_html


def warned(messages: Iterable[str]) -> list[str]:
    distinct = list(dict.fromkeys(messages))
    for message in distinct:
        warnings.warn(message, SpanwiseWarning, stacklevel=4)
    return distinct


class ReliabilityResult:
    """Made by `Asset.reliability`. `warnings` holds every reason to doubt the numbers."""

    def __init__(
        self, structure: Structure, courses: Sequence[Course], notes: Sequence[str], model_text: str
    ) -> None:
        self._structure, self._courses, self._model_text = structure, courses, model_text
        self.warnings = warned([*notes, *(message for course in courses for message in course.warnings)])

    def __repr__(self) -> str:
        return self.summary()

    @cached_property
    def reliability(self) -> pd.DataFrame:
        """Columns: zone, event, age, method, pf, beta, std_error, basis."""
        return pd.DataFrame(
            {"zone": course.subject.zone.name, "event": course.subject.event, "age": point.age}
            | point_columns(point)
            | {"basis": course.subject.basis}
            for course in self._courses
            for point in course.points
        )

    @cached_property
    def sensitivity(self) -> pd.DataFrame:
        """Columns: zone, event, age, parameter, design_point, alpha, importance, elasticity_mean,
        elasticity_sd, sensitivity, dominance."""
        tables = [course.sensitivities for course in self._courses]
        return pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)

    @cached_property
    def service_life(self) -> pd.DataFrame:
        """Columns: zone, event, target_beta, service_life (infinite if beyond the horizon),
        worth_measuring.
        """
        return pd.DataFrame(
            {
                "zone": course.subject.zone.name,
                "event": course.subject.event,
                "target_beta": course.target.beta if course.target else float("nan"),
                "service_life": course.life,
                "worth_measuring": next(iter(course.worth_measuring.index), None),
            }
            for course in self._courses
        )

    def summary(self) -> str:
        return summary(self._structure, self._courses)

    def save(self, folder: "str | os.PathLike[str]") -> None:
        """Write the three tables and `reliability.html`."""
        page = reliability_html(
            self._structure.name, self._courses, self.summary(), self.warnings, self._model_text
        )
        tables = {
            "reliability.csv": self.reliability,
            "sensitivity.csv": self.sensitivity,
            "service_life.csv": self.service_life,
        }
        save(Path(folder), {**tables, "reliability.html": page})


class DesignResult:
    """Made by `Asset.design`. `warnings` holds every reason to doubt the numbers."""

    def __init__(
        self, structure: Structure, designs: Sequence[Dimensioning], notes: Sequence[str], model_text: str
    ) -> None:
        self._structure, self._designs, self._model_text = structure, designs, model_text
        self.warnings = warned([*notes, *(message for each in designs for message in each.warnings)])

    def __repr__(self) -> str:
        return self.summary()

    @cached_property
    def design(self) -> pd.DataFrame:
        """Columns: zone, event, age, parameter, value, target_beta, method, pf, beta, std_error, basis."""
        return pd.DataFrame(
            {
                "zone": each.subject.zone.name,
                "event": each.subject.event,
                "age": point.age,
                "parameter": each.dial.name + f".{each.dial.key}" * (each.dial.key != "mean"),
                "value": value,
                "target_beta": each.target.beta if each.target else float("nan"),
                **point_columns(point),
                "basis": each.subject.basis,
            }
            for each in self._designs
            for value, point in each.found
        )

    def summary(self) -> str:
        return "\n\n".join([f"{self._structure.name}: design", *(each.summary() for each in self._designs)])

    def save(self, folder: "str | os.PathLike[str]") -> None:
        """Write `design.csv` and `design.html`."""
        page = design_html(
            self._structure.name, self._designs, self.summary(), self.warnings, self._model_text
        )
        save(Path(folder), {"design.csv": self.design, "design.html": page})
