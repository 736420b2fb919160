"""Inspections up to the horizon, and the β that they keep provided nothing is found.

Each imagined result goes through the same assessment as a real one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from spanwise.assessment.assessor import Progress
from spanwise.assessment.girder_failure import GirderFailure
from spanwise.assessment.observations import Record
from spanwise.assessment.outcome import Outcome
from spanwise.models.arrays import Array
from spanwise.planning.outlook import Outlook
from spanwise.planning.results import nothing_found
from spanwise.planning.timing import watched_pf

Scope = Mapping[tuple[str, str], Array]
"""By zone and method: the indices of the elements to inspect."""

MAIN_INTERVAL, SIMPLE_AFTER = 6, 3
"""DIN 1076: a main inspection every six years, and a simple one three years after it."""

_SIMPLE_METHOD = "visual"
_YEARS_AT_ONCE = 4
_IMPOSSIBLE = 1e-12


class Course:
    """The structure if nothing is found in any of the `visits`, which are scopes by age."""

    def __init__(self, outlook: Outlook, visits: Mapping[int, Scope]) -> None:
        self._outlook, self.visits = outlook, dict(sorted(visits.items()))
        self._girder_pf: dict[int, float] = {}

    @cached_property
    def _outcome(self) -> Outcome:
        outlook, outcome = self._outlook, self._outlook.outcome
        if not any(self.visits.values()):
            return outcome
        known = outcome.observations
        rows, records = dict(known.rows), list(known.records)
        for age, scope in self.visits.items():
            for (zone, method), elements in scope.items():
                best, posterior = outlook.results[zone][method].names[0], outlook.posteriors[zone]
                more = nothing_found(posterior, outlook.zones[zone].methods[method], best, elements, age)
                more["element"], more["age"], more["source"] = elements, age, len(records)
                more["method"] = list(outlook.zones[zone].methods).index(method)
                rows[zone] = np.concatenate([rows.get(zone, more[:0]), more])
                records.append(Record("planned", zone, age, method, best))
        return Outcome(outcome.assessor, replace(known, records=records, rows=rows), outcome.settings)

    def pf(self, ages: range) -> Array:
        outcome, failure = self._outcome, self._outcome.assessor.failure
        if outcome is self._outlook.outcome or not isinstance(failure, GirderFailure):
            return watched_pf(outcome)[ages.start : ages.stop]
        if missing := [age for age in ages if age not in self._girder_pf]:
            zones, span = (
                {name: each.exact for name, each in outcome.updates.items()},
                range(missing[0], missing[-1] + 1),
            )
            found = failure.of_mixtures(zones, span, outcome.settings.seed, 1, lambda: None)
            self._girder_pf |= zip(span, found.value[:, 0].tolist(), strict=True)
        return np.array([self._girder_pf[age] for age in ages])

    def chance_clear(self, age: int) -> float:
        """That all visits up to an age find nothing. NaN once one of them gives a reading."""
        outlook, used = (
            self._outlook,
            [key for at, scope in self.visits.items() if at <= age for key in scope],
        )
        if any(not outlook.zones[zone].methods[method].results for zone, method in used):
            return np.nan
        zones = [self._outcome.updates[name].exact for name in outlook.zones]
        after = sum(zone.sites(zone.known_at(age)).log_evidence for zone in zones)
        return float(min(np.exp(after - sum(zone.log_evidence for zone in outlook.posteriors.values())), 1))


@dataclass(frozen=True)
class Schedule:
    """`actions` name the visits by age. `repair_due` is the age from which no inspection holds the target."""

    course: Course
    actions: Mapping[int, str]
    repair_due: int | None = None


def _clearable(outlook: Outlook, scope: Scope, age: int) -> Scope:
    """Leave out the elements that are certain to show damage, as where rust has been seen."""
    kept = {}
    for (zone, method), elements in scope.items():
        if not outlook.zones[zone].methods[method].results:  # any reading is possible
            kept[zone, method] = elements
            continue
        tree = outlook.trees[zone]
        clear = tree.observed(tree.present[elements], age, method, np.zeros(len(elements), dtype=np.intp))
        if (possible := np.exp(tree.log_evidence()[clear]) @ tree.weights > _IMPOSSIBLE).any():
            kept[zone, method] = elements[possible]
    return kept


def first_age(outlook: Outlook) -> int:
    """The first age for a new visit: not in the past, nor in a year that has its results already."""
    return max(outlook.now, outlook.last + 1)


def din_cycle(outlook: Outlook, scope: Scope) -> Schedule:
    """The last observation counts as a main inspection. A simple one has only a method called "visual"."""
    main = max(outlook.last + MAIN_INTERVAL, outlook.now)
    simple = {
        (zone, name): elements
        for (zone, _), elements in scope.items()
        for name in outlook.results[zone]
        if name.casefold() == _SIMPLE_METHOD
    }
    ages = [age for age in range(main - SIMPLE_AFTER, outlook.horizon, SIMPLE_AFTER) if age >= outlook.now]
    is_simple = {age: bool((age - main) % MAIN_INTERVAL) for age in ages}
    visits = {
        age: _clearable(outlook, simple if is_simple[age] else {**simple, **scope}, age) for age in ages
    }
    return Schedule(
        Course(outlook, visits),
        {age: "simple inspection" if is_simple[age] else "main inspection" for age in ages},
    )


def _first_above(course: Course, limit: float, first: int, horizon: int) -> int | None:
    for start in range(first, horizon + 1, _YEARS_AT_ONCE):
        if (above := course.pf(range(start, min(start + _YEARS_AT_ONCE, horizon + 1))) > limit).any():
            return start + int(above.argmax())
    return None


def holding_target(outlook: Outlook, scope: Scope, target: float, progress: Progress) -> Schedule:
    """Inspect in the last year that holds the target.

    If that is not enough, inspect everything with every method, and then do so in ever more of the years
    before.
    """
    everything = {
        (zone, method): np.arange(len(outlook.zones[zone].elements))
        for zone, methods in outlook.results.items()
        for method in methods
    }
    limit, first = float(special.ndtr(-target)), first_age(outlook)
    course, checked, due = Course(outlook, {}), outlook.now, None
    while (passed := _first_above(course, limit, checked, outlook.horizon)) is not None:
        progress("Scheduling", passed - outlook.now, outlook.horizon - outlook.now + 1)
        age = max(passed - 1, first)
        attempts = [] if age in course.visits else [{age: scope}]
        starts = dict.fromkeys(max(age + 1 - years, first) for years in (1, 2, 4, 8, outlook.horizon))
        attempts += [dict.fromkeys(range(start, age + 1), everything) for start in starts]
        held = range(age, min(age + 1, outlook.horizon) + 1)
        for attempt in attempts if everything and age < outlook.horizon else ():
            visits = {at: _clearable(outlook, each, at) for at, each in attempt.items()}
            if ((tried := Course(outlook, {**course.visits, **visits})).pf(held) <= limit).all():
                course, checked = tried, held.stop
                break
        else:
            due = max(passed - 1, outlook.now)
            break
    progress("Scheduling", 1, 1)
    return Schedule(course, dict.fromkeys(course.visits, "inspection"), due)
