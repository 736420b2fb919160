"""The value of a parameter that meets a target, or β over a range of its values."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from math import isfinite

from spanwise.assessment.limit_states import Subject
from spanwise.assessment.service_life import MEANINGS, METHOD_NAMES, doubts_about, mismatch
from spanwise.models.errors import InputError, at
from spanwise.reliability.curve import Point, Settings, curve
from spanwise.reliability.design import Dial, solve
from spanwise.reliability.sampling import WANTED_ERROR
from spanwise.reliability.targets import Target

_TOLERANCE = 1e-4
_ROWS_SHOWN = 30


@dataclass(frozen=True, eq=False)
class Dimensioning:
    """`found` pairs values with their results: the solution, or those of a sweep."""

    subject: Subject
    dial: Dial
    settings: Settings
    target: Target | None
    found: list[tuple[float, Point]]
    as_written: Point | None = None
    """Only beside a solution."""

    @property
    def warnings(self) -> list[str]:
        doubts = doubts_about(self.subject, [point for _, point in self.found])
        return [*doubts, *(mismatch(self.subject, self.target) if self.target else ())]

    def summary(self) -> str:
        dial, (value, point) = self.dial, self.found[0]
        unit, name = f" {dial.unit}".rstrip(), dial.name + f" {dial.key}" * (dial.key != "mean")
        when = f" at age {point.age}" * self.subject.prior.ages
        lines = [
            f"Zone '{self.subject.zone.name}', {self.subject.event}{when}, "
            f"by {METHOD_NAMES[self.settings.method]}"
        ]
        if self.as_written:
            lines += [
                f"  {name} = {value:.4g}{unit} meets the target {self.target}.",
                f"  As written, {dial.value:.4g}{unit} gives β = {self.as_written.beta:.2f}.",
            ]
        else:
            for value, point in self.found[:: -(-len(self.found) // _ROWS_SHOWN)]:
                verdict = "   below the target" if self.target and point.beta < self.target.beta else ""
                lines.append(f"  {name} = {value:>7.4g}{unit}   β = {point.beta:5.2f}{verdict}")
        held = f"The {dial.key} is varied with the {dial.held} as written; " * bool(dial.held)
        return "\n".join([*lines, f"  {held}{MEANINGS[self.subject.basis]}."])


def dimension(
    subject: Subject,
    parameter: str,
    age: int,
    settings: Settings,
    target: Target | None,
    like_age: int | None,
    sweep: Sequence[float] | None,
) -> Dimensioning:
    with at(f"zone '{subject.zone.name}'"):
        dial = Dial.named(subject.prior, parameter)

    @cache
    def point_at(value: float) -> Point:
        with at(f"with {parameter} = {value:g}"):
            return curve(dial.set_to(value), [age], settings)[0]

    with at(str(subject)):
        if like_age is not None:
            target = Target(
                curve(subject.prior, [like_age], settings)[0].beta, f"as written, at age {like_age}"
            )
            if not isfinite(target.beta):
                raise InputError(f"β at age {like_age} is infinite. Compare with a later age.")
        if sweep is not None:
            return Dimensioning(
                subject, dial, settings, target, [(value, point_at(value)) for value in sweep]
            )
        assert target is not None
        wanted, tolerance = target.beta, WANTED_ERROR if settings.method == "simulation" else _TOLERANCE
        value = solve(lambda value: point_at(value).beta - wanted, dial.value, tolerance)
    return Dimensioning(subject, dial, settings, target, [(value, point_at(value))], point_at(dial.value))
