"""When the next inspection is due (BASt B 149, chapter 6)."""

from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral, Real
from typing import NamedTuple

import numpy as np

from spanwise.assessment.asset import Structure
from spanwise.assessment.outcome import Outcome, reliability_index
from spanwise.assessment.summary import headline_quantity, present_age
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError

ELEMENT_TARGET = 1.5
"""For a model with no system: what EN 1990 asks of an irreversible serviceability limit state."""

_HIGHEST_BETA = 6.0  # a new element starts near infinity, from where any first year is a drop of 1


def check_whole(name: str, value: object, least: int, most: float = np.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"{least} or more" if most == np.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} is {value!r}. Give a whole number, {span}.")


def check_between(name: str, value: object, low: float, high: float = np.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        raise InputError(
            f"{name} is {value!r}. Give a number above {low:g}{f' and below {high:g}' * (high < np.inf)}."
        )


@dataclass(frozen=True)
class Rules:
    """`now` is a calendar year or an age; the default is that of `present_age`."""

    beta_drop: float = 1.0
    max_interval: int = 6
    target_beta: float | None = None
    now: int | None = None

    def __post_init__(self) -> None:
        check_between("beta_drop", self.beta_drop, 0)
        check_whole("max_interval", self.max_interval, 1)
        if self.target_beta is not None:
            check_between("target_beta", self.target_beta, -5, 15)
        if self.now is not None:
            check_whole("now", self.now, 0)

    def target(self, structure: Structure) -> float:
        if self.target_beta is not None:
            return float(self.target_beta)
        return structure.target if structure.system or structure.target_beta is not None else ELEMENT_TARGET

    def present(self, outcome: Outcome) -> int:
        structure, last = outcome.structure, max(outcome.observations.ages, default=0)
        if self.now is None:
            return max(present_age(outcome), last)
        age = int(self.now) - (structure.built if structure.built and self.now >= structure.built else 0)
        if not last <= age <= structure.horizon:
            raise InputError(
                f"now is {self.now}. Give a time from {structure.when(last)}, when the record ends, "
                f"to the horizon, {structure.when(structure.horizon)}."
            )
        return age


class NextInspection(NamedTuple):
    """`age` is when to inspect, never in the past; `due` is when the governing `rule` asked for it.

    `rule` is "target_beta", "beta_drop" or "max_interval", and `by_rule` has the age for each of them that
    applies before the horizon. `last` is the age at the last observation. `beta` is that at `age`, or at the
    horizon if `age` lies beyond it. `year` is None unless the model has `built`.
    """

    age: int
    year: int | None
    rule: str
    due: int
    overdue: bool
    beta: float
    target: float
    last: int
    by_rule: dict[str, int]


def watched(structure: Structure) -> dict[str, str]:
    """By zone that matters: the quantity that does harm."""
    if structure.system:
        quantity = getattr(structure.system, "event", "loss")
        return {zone.name: quantity for zone in structure.system_zones}
    return {name: headline_quantity(zone.events) for name, zone in structure.zones.items() if zone.events}


def watched_pf(outcome: Outcome) -> Array:
    """[age]: the system's failure probability (collapse, for a girder), or else the worst element's."""
    structure = outcome.structure
    if structure.system:
        return outcome.system[structure.system.criteria[0]].value
    worst = [outcome.elements[zone][event].value.max(axis=1) for zone, event in watched(structure).items()]
    return np.asarray(np.max([np.zeros(structure.horizon + 1), *worst], axis=0))


def next_inspection(outcome: Outcome, rules: Rules | None = None) -> NextInspection:
    rules, last = rules or Rules(), max(outcome.observations.ages, default=0)
    return due_by_rules(outcome.structure, watched_pf(outcome), last, rules.present(outcome), rules)


def due_by_rules(structure: Structure, pf: Array, last: int, now: int, rules: Rules) -> NextInspection:
    """The earliest of: the last year that holds the target, a drop in β, and the longest interval."""
    target, beta = rules.target(structure), reliability_index(pf)
    by_rule = {}
    if (below := beta[last:] < target).any():
        by_rule["target_beta"] = last + max(int(below.argmax()) - 1, 0)
    start = min(beta[last], max(_HIGHEST_BETA, target + rules.beta_drop))
    if (dropped := beta[last + 1 :] <= start - rules.beta_drop).any():
        by_rule["beta_drop"] = last + 1 + int(dropped.argmax())
    by_rule["max_interval"] = last + int(rules.max_interval)
    rule = min(by_rule, key=by_rule.__getitem__)
    age = max(by_rule[rule], now)
    year = None if structure.built is None else structure.built + age
    at_age = float(beta[min(age, structure.horizon)])
    return NextInspection(age, year, rule, by_rule[rule], by_rule[rule] < now, at_age, target, last, by_rule)


def skipped_years(outcome: Outcome, rules: Rules) -> Iterator[str]:
    """A plan starts after the last observation, which must not hide a danger before then."""
    structure, today, start = outcome.structure, present_age(outcome), rules.present(outcome)
    if rules.now is None and start > today:
        lowest, target = (
            float(reliability_index(watched_pf(outcome)[today:start].max())),
            rules.target(structure),
        )
        danger = f" Until then β is as low as {lowest:.2f}, BELOW the target of {target:g}." * (
            lowest < target
        )
        yield (
            f"the plan starts in {structure.when(start)}, with the last observation, "
            f"and not this year.{danger}"
        )
