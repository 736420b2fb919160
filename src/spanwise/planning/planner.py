"""A plan's parts, each worked out when first asked for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from spanwise.assessment.assessor import Progress, no_progress
from spanwise.assessment.outcome import Outcome
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel
from spanwise.models.errors import InputError, listing, unknown
from spanwise.planning import ranking, schedule
from spanwise.planning.appraisal import Appraiser
from spanwise.planning.outlook import Outlook
from spanwise.planning.schedule import Schedule, Scope
from spanwise.planning.search import NAMES, Costed, Fixed, Search, check_applies
from spanwise.planning.simulation import Simulator
from spanwise.planning.timing import (
    NextInspection,
    Rules,
    check_between,
    check_whole,
    next_inspection,
    skipped_years,
    watched_pf,
)
from spanwise.planning.year import Policy

PLANNED, DIN, UNINSPECTED = "target", "din_1076", "none"

_FEW_ELEMENTS = 20
_COVERED = 0.9
_IMPRECISE = 0.05


@dataclass(frozen=True)
class Request:
    """`policies` maps names to the user's own policies, or to None for built-in ones. None means all."""

    rules: Rules = field(default_factory=Rules)
    budget: float | None = None
    policies: Mapping[str, Policy | None] | None = None
    fixed: Fixed = field(default_factory=Fixed)
    hold_target: bool = False
    samples: int | None = None

    def __post_init__(self) -> None:
        if self.budget is not None:
            check_between("budget", self.budget, 0)
        if self.samples is not None:
            check_whole("samples", self.samples, 20, 10_000_000)
        for name, own in (self.policies or {}).items():
            if own is None and name not in NAMES:
                raise InputError(unknown("policy", name, NAMES))
        check_applies(self.fixed, NAMES if self.policies is None else list(self.policies))

    @property
    def needs_costs(self) -> bool:
        return bool(self.policies or self.hold_target or set(self.fixed.given) - {"elements", "method"})


class Planner:
    def __init__(self, outcome: Outcome, request: Request, progress: Progress = no_progress) -> None:
        structure = self.structure = outcome.structure
        self.outcome, self.request, self._progress = outcome, request, progress
        self.now, self.target = request.rules.present(outcome), request.rules.target(structure)
        if request.needs_costs and structure.costs is None:
            raise InputError(
                "policies are compared by their costs, but the model has none. Add a [costs] table with "
                "inspection.METHOD, repair, failure and discount_factor."
            )
        if (method := request.fixed.method) is not None and method not in self.usable_methods:
            raise InputError(
                f"a plan needs a method that observes damage: "
                f"{unknown('method', method, self.usable_methods)}"
            )

    @cached_property
    def next_inspection(self) -> NextInspection:
        return next_inspection(self.outcome, self.request.rules)

    @cached_property
    def outlook(self) -> Outlook:
        if self.now >= self.structure.horizon:
            raise InputError(
                f"the horizon, {self.structure.when(self.structure.horizon)}, has been reached, so there is "
                "nothing left to plan. Raise 'horizon' in the model."
            )
        return Outlook(self.outcome, self.now)

    @property
    def usable_methods(self) -> list[str]:
        return list(dict.fromkeys(name for methods in self.outlook.results.values() for name in methods))

    @cached_property
    def appraiser(self) -> Appraiser:
        """For the next inspection, judged by failure when the one after it is due at the latest."""
        horizon, pf = self.structure.horizon, watched_pf(self.outcome)
        age = min(max(self.next_inspection.age, schedule.first_age(self.outlook)), horizon - 1)
        judged = min(age + self.request.rules.max_interval, horizon)
        return Appraiser(self.outlook, age, judged if pf[judged] > 0 else horizon)

    @cached_property
    def ranking(self) -> pd.DataFrame:
        self._progress("Ranking the elements", 0, 1)
        table = ranking.ranking(self.appraiser)
        self._progress("Ranking the elements", 1, 1)
        return table

    @cached_property
    def campaign(self) -> pd.DataFrame:
        method = self.request.fixed.method
        options = self.ranking if method is None else self.ranking[self.ranking.method == method]
        return ranking.campaign(self.appraiser, options, self.request.budget, self._progress)

    def _governing(self) -> Array:
        """[element]: those that a scheduled inspection covers."""
        outlook, count = self.outlook, self.request.fixed.elements
        importance = outlook.importance(self.appraiser.judged) + outlook.importance(outlook.horizon)
        order = np.argsort(-importance, kind="stable")
        if count is None:
            enough = np.searchsorted(importance[order].cumsum(), _COVERED * importance.sum()) + 1
            count = max(int(enough), _FEW_ELEMENTS)
        return np.isin(np.arange(len(order)), order[:count])

    @cached_property
    def scope(self) -> Scope:
        """The governing elements, with the method that tells most in each zone."""
        told, governing, scope = (
            self.ranking.groupby(["zone", "method"]).information.sum(),
            self._governing(),
            {},
        )
        for zone, results in self.outlook.results.items():
            methods = [name for name in results if self.request.fixed.method in (None, name)]
            if methods and (own := governing[self.outlook.places[zone]]).any():
                scope[zone, methods[int(np.argmax([told[zone, name] for name in methods]))]] = np.flatnonzero(
                    own
                )
        return scope

    @cached_property
    def schedules(self) -> dict[str, Schedule]:
        return {
            PLANNED: schedule.holding_target(self.outlook, self.scope, self.target, self._progress),
            DIN: schedule.din_cycle(self.outlook, self.scope),
            UNINSPECTED: Schedule(schedule.Course(self.outlook, {}), {}),
        }

    @cached_property
    def curves(self) -> dict[str, Array]:
        """By schedule: pf [years from now]."""
        ages = range(self.now, self.structure.horizon + 1)
        return {name: each.course.pf(ages) for name, each in self.schedules.items()}

    @property
    def has_policies(self) -> bool:
        return self.structure.costs is not None and self.request.policies != {}

    @cached_property
    def policies(self) -> list[Costed]:
        """The cheapest first, but those that hold the target before the rest if that was asked for."""
        request, costs = self.request, self.structure.costs
        if costs is None:
            raise InputError("the model has no costs to compare policies by. Add a [costs] table.")
        target = self.target if request.hold_target else None
        search = Search(Simulator(self.outlook, costs), request.fixed, target, request.samples)
        wanted = dict.fromkeys(search.possible()) if request.policies is None else request.policies
        found = []
        for done, (name, own) in enumerate(wanted.items()):
            self._progress("Comparing the policies", done, len(wanted))
            found.append(search.best(name) if own is None else Costed(name, {}, search.fresh(own)))
        self._progress("Comparing the policies", len(wanted), len(wanted))
        return sorted(found, key=lambda each: search.badness(each.run))

    def _left_out(self) -> Iterator[str]:
        outlook, costs = self.outlook, self.structure.costs
        for name, zone in outlook.zones.items():
            unranked = [method for method in zone.methods if method not in outlook.trees[name].results]
            if isinstance(model := zone.model, ContinuousModel) and model.whole:
                beyond = [each for each in unranked if model.is_beyond_network(zone.methods[each].observes)]
                unranked = [each for each in unranked if each not in beyond]
                yield (
                    f"zone '{name}': the plan follows the deterioration only, not the section's strength"
                    f"{f', and does not rank {listing(beyond)}' * bool(beyond)}. For that, "
                    f"use `spanwise reliability`."
                )
            if unranked:
                yield (
                    f"zone '{name}': {listing(unranked)} could not be ranked. "
                    "A method that reads parameters needs a process without a Markov chain, "
                    "and its 'depth' if it has one."
                )
        if repeats := sorted(set(self.ranking.method[self.ranking.information.isna()]) - {""}):
            yield (
                f"repeating {listing(repeats)} on an element that has such readings already is not appraised."
            )
        if costs and (unpriced := sorted(set(self.ranking.method) - {"", *costs.inspection})):
            yield f"[costs] has no inspection price for {listing(unpriced)}, so no campaign uses that."
        if len(self.campaign) == ranking.LONGEST_CAMPAIGN:
            yield f"the campaign was cut off at {ranking.LONGEST_CAMPAIGN} inspections."

    def policy_doubts(self) -> Iterator[str]:
        if rough := [each.name for each in self.policies if each.run.std_error > _IMPRECISE * each.run.cost]:
            yield (
                f"the cost of {listing(rough)} has a standard error above {_IMPRECISE:.0%}. Use more samples."
            )
        if unsettled := [each.name for each in self.policies if not each.settled]:
            yield (
                f"the search for {listing(unsettled)} was stopped at its limit of work. "
                "The cost is right for the settings shown, but better settings may exist."
            )
        if self.outlook.basis == "mixed":
            yield (
                "some elements fail with a yearly probability and others for good. "
                "Any of the latter that may "
                "have failed already count as failing in the first year, "
                "which overstates the cost of failure."
            )
        assessed = watched_pf(self.outcome)[self.now : -1].sum()
        for each in self.policies:
            if each.name == "none" and self.structure.girder and assessed > 0:
                ratio = each.run.plain_pf.sum() / assessed
                if not 0.8 < ratio < 1.25:
                    yield (
                        f"the simulated lives give {ratio:.2g} times the assessed risk of collapse, which "
                        "comes from rare damage. All failure costs may be off as much. Use more samples."
                    )

    @cached_property
    def warnings(self) -> list[str]:
        doubts = self.policy_doubts() if self.has_policies else ()
        return [
            *self.outcome.warnings,
            *self._left_out(),
            *skipped_years(self.outcome, self.request.rules),
            *doubts,
        ]
