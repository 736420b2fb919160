"""β over age, sensitivities and service life for the events of a structure."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from math import inf, isfinite

import numpy as np
import pandas as pd
from scipy import special

from spanwise.assessment.asset import Structure
from spanwise.assessment.limit_states import Subject
from spanwise.models.errors import InputError, at, listing
from spanwise.reliability.curve import CURVED, Point, Settings, curve, is_too_curved
from spanwise.reliability.design import service_life
from spanwise.reliability.sensitivity import sensitivity, shares
from spanwise.reliability.targets import Target

MEANINGS = {
    "cumulative": "pf is cumulative: that it has happened by that age",
    "yearly": "pf is yearly: that the section fails in that year",
    "static": "it does not change with age, and pf is for the period that the loads refer to",
}
METHOD_NAMES = {"form": "FORM", "sorm": "SORM", "simulation": "simulation"}
SENSITIVITY_COLUMNS = (
    *("zone", "event", "age", "parameter", "design_point", "alpha", "importance"),
    *("elasticity_mean", "elasticity_sd", "sensitivity", "dominance"),
)

_AGES_SHOWN = 5
_NOT_MEASURABLE = ("luck", "model_error", "uncertainty")


def checked_ages(ages: int | Iterable[int], horizon: int) -> list[int]:
    listed = list(ages) if isinstance(ages, Iterable) else [ages]
    for age in listed:
        if not isinstance(age, int | float | np.number) or not 0 <= age <= horizon or age != int(age):
            raise InputError(
                f"the age {age} is not a whole number from 0 to the horizon, {horizon}. "
                "Correct it, or raise 'horizon' in the model."
            )
    if not listed:
        raise InputError("no age is given. Give at least one.")
    return sorted({int(age) for age in listed})


def default_ages(subject: Subject) -> list[int]:
    """Every year; but updating takes longer, so then about twenty, and those on both sides of each result."""
    if not len(subject.rows):
        return list(range(subject.horizon + 1))
    step = next(step for step in (1, 2, 5, 10, 25) if subject.horizon <= 25 * step)
    inspected = subject.rows["age"].tolist()
    return sorted(
        {
            *range(0, subject.horizon, step),
            subject.horizon,
            *inspected,
            *(max(age - 1, 0) for age in inspected),
        }
    )


def doubts_about(subject: Subject, points: Sequence[Point]) -> Iterator[str]:
    if is_too_curved(points[-1]):
        points = [*points[:-1], points[-1]._replace(doubts=points[-1].doubts | {CURVED})]
    for doubt in sorted({doubt for point in points for doubt in point.doubts}):
        ages = sorted({point.age for point in points if doubt in point.doubts})
        yield (
            f"{subject}, at age {listing(ages, 5)}: {doubt}" if subject.prior.ages else f"{subject}: {doubt}"
        )


def mismatch(subject: Subject, target: Target) -> Iterator[str]:
    """A named target that is not meant for this event."""
    if target.is_depassivation and subject.event != "initiated":
        yield f"{subject}: the target {target} is meant for the start of corrosion, not for this event."
    if target.period and (subject.event == "initiated" or (subject.basis == "yearly" and target.period > 1)):
        yield f"{subject}: the target {target} is meant for collapse within its period, not for this event."


def point_columns(point: Point) -> dict[str, object]:
    return {
        "method": point.method,
        "pf": float(special.ndtr(-point.beta)),
        "beta": point.beta,
        "std_error": point.estimate.error,
    }


@dataclass(frozen=True, eq=False)
class Course:
    """How one event's reliability develops."""

    subject: Subject
    settings: Settings
    target: Target | None
    points: list[Point]

    @classmethod
    def of(
        cls,
        subject: Subject,
        ages: Sequence[int],
        settings: Settings,
        target: Target | None,
        tick: Callable[[], None],
    ) -> "Course":
        with at(str(subject)):
            points = []
            for _, group in groupby(ages, lambda age: np.count_nonzero(subject.rows["age"] <= age)):
                alike = list(group)
                points += curve(subject.at(alike[0]), alike, settings, tick)
            if len(subject.rows) == 0 and not any(isfinite(point.beta) for point in points):
                _require_an_answer(subject, settings)
        return cls(subject, settings, target, points)

    @cached_property
    def life(self) -> float:
        """The service life, counted from the last inspection result on. NaN without a target."""
        if self.target is None:
            return float("nan")
        subject, start = self.subject, int(self.subject.rows["age"].max(initial=0))

        def beta_at(age: int) -> float:
            return curve(subject.at(age), [age], self.settings)[0].beta

        with at(str(subject)):
            betas = {point.age: point.beta for point in self.points if point.age >= start}
            betas |= {} if start in betas else {start: beta_at(start)}
            return service_life(betas, beta_at, self.target.beta, subject.horizon)

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        """By FORM, before any inspection, at the ages that have a design point."""
        tables = []
        usable = [point for point in self.points if len(point.found.points)]
        for limit_state, group in groupby(usable, lambda point: point.limit_state):
            points, names = list(group), limit_state.variables.names
            nearest = [(each.found.points[0], each.found.normals[0], each.found.betas[0]) for each in points]
            places, normals, betas = map(np.array, zip(*nearest, strict=True))
            found = sensitivity(limit_state.variables, places, normals)
            scale = np.where(np.abs(betas) > 1e-6, betas, np.nan)[:, None]
            columns = (
                *(np.repeat([point.age for point in points], len(names)), np.tile(names, len(points))),
                *(found.values, found.alpha, found.alpha**2, found.by_mean / scale, found.by_sd / scale),
                *(shares(found.by_sd), shares(found.by_mean)),
            )
            labels = {"zone": self.subject.zone.name, "event": self.subject.event}
            tables.append(
                pd.DataFrame(labels | dict(zip(SENSITIVITY_COLUMNS[2:], map(np.ravel, columns), strict=True)))
            )
        return (
            pd.concat(tables, ignore_index=True)
            if tables
            else pd.DataFrame(columns=list(SENSITIVITY_COLUMNS))
        )

    @cached_property
    def worth_measuring(self) -> "pd.Series[float]":
        """α² at the last age, largest first, of what an instrument or a test could pin down."""
        table = self.sensitivities
        last: pd.Series[float] = table[table["age"] == table["age"].max()].set_index("parameter")[
            "importance"
        ]
        model = self.subject.prior.variables.model
        redrawn = {parameter.name for parameter in model.parameters if parameter.redrawn}
        fixed = [name for name in last.index if name not in redrawn and not name.endswith(_NOT_MEASURABLE)]
        return last.loc[fixed].sort_values(ascending=False)

    @property
    def warnings(self) -> list[str]:
        return [
            *doubts_about(self.subject, self.points),
            *(mismatch(self.subject, self.target) if self.target else ()),
        ]


def _require_an_answer(subject: Subject, settings: Settings) -> None:
    """A pf of 0 or 1 is believed only if the limit state can be reached at some other age."""
    others = sorted({1, (subject.horizon + 1) // 2, subject.horizon})
    if not any(isfinite(point.beta) for point in curve(subject.prior, others, settings)):
        raise InputError(
            "the search did not converge: no values were found at which the limit state changes sign. "
            "Check the formula, its units and the bounds of the distributions."
        )


def _life_line(course: Course, target: Target, structure: Structure) -> str:
    life, start = course.life, int(course.subject.rows["age"].max(initial=0))
    if not course.subject.prior.ages:
        return (
            f"It {'meets' if course.points[-1].beta >= target.beta else 'does NOT meet'} the target {target}."
        )
    if life == inf:
        return f"Service life: more than the horizon of {structure.horizon} years, for the target {target}."
    if life <= start:
        return f"Service life: over. β is below the target {target} from {structure.when(start)} on."
    year = "" if structure.built is None else f", until {structure.built + int(life)}"
    return f"Service life: {life:.1f} years{year}, for the target {target}."


def _lines(course: Course, structure: Structure) -> Iterator[str]:
    subject = course.subject
    points = [point for point in course.points if point.age or isfinite(point.beta)] or course.points
    results = f", given {len(subject.rows)} inspection result{'s' * (len(subject.rows) > 1)}" * bool(
        len(subject.rows)
    )
    yield f"Zone '{subject.zone.name}', {subject.event}{results} ({MEANINGS[subject.basis]})"
    ages = np.array([point.age for point in points])
    marks = ages if len(ages) <= 2 * _AGES_SHOWN else np.linspace(ages[0] - 1, ages[-1], _AGES_SHOWN + 1)
    chosen = np.unique(np.abs(ages[:, None] - marks).argmin(axis=0))
    varies = subject.prior.ages or len(subject.rows)
    for point in [points[index] for index in chosen] if varies else points[-1:]:
        error = f" ± {point.estimate.error:.1e}" * bool(point.estimate.error)
        yield (
            f"  {f'age {point.age:>3}  ' * bool(varies)}β = {point.beta:5.2f}   pf = "
            f"{special.ndtr(-point.beta):.3g}{error}"
        )
    if course.target:
        yield f"  {_life_line(course, course.target, structure)}"
    if len(ranked := course.worth_measuring):
        rest = listing(f"{name} ({share:.0%})" for name, share in ranked[1:3].items() if share >= 0.05)
        yield (
            f"  Most worth measuring{', before those results' * bool(results)}: {ranked.index[0]}, with "
            f"{ranked.iloc[0]:.0%} of the uncertainty (α²){f'; then {rest}' * bool(rest)}."
        )


def summary(structure: Structure, courses: Sequence[Course]) -> str:
    method = courses[0].settings.method
    blocks = [f"{structure.name}: reliability of one element, by {METHOD_NAMES[method]}"]
    blocks += ["\n".join(_lines(course, structure)) for course in courses]
    if not any(course.target for course in courses):
        blocks.append(
            "For a service life, give a target: a β, an exposure class (XC4) or a reliability class (RC2)."
        )
    if method == "form":
        blocks.append("FORM is an approximation. Confirm a close call by simulation.")
    return "\n\n".join(blocks)
