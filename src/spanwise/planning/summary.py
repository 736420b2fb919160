"""A plan in plain words."""

from collections.abc import Iterable, Iterator

import numpy as np

from spanwise.assessment.outcome import reliability_index
from spanwise.assessment.summary import MEANINGS, count_of, runs_of
from spanwise.models.errors import listing
from spanwise.planning.planner import DIN, PLANNED, UNINSPECTED, Planner
from spanwise.planning.schedule import first_age
from spanwise.planning.search import Costed
from spanwise.planning.simulation import PARTS
from spanwise.planning.tables import readable

_SHOWN = 6
_UNLIKELY = 0.5
_EXTREMES = {np.inf: "no failure", -np.inf: "failure is certain"}
_POLICIES = {
    "none": "do nothing",
    "periodic": "every {interval} from {first} on, inspect {elements} ({method}), "
    "and repair on '{repair_from}'",
    "threshold": "when the year's risk passes {limit:g} inspect {elements} ({method}), "
    "and repair on '{repair_from}'",
    "adaptive": (
        "inspect an element ({method}) when its share of the risk over {lookahead} years is "
        "{inspect_at:g} times "
        "the price, and repair it at {repair_at:g} times the price of that"
    ),
    "repair_now": "repair {elements} now",
    "repair_later": "repair {elements} {age}",
    "monitoring": "read {elements} every year ({method}), and repair on '{repair_from}'",
}


def money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1000 else f"{amount:,.2f}"


def _percent(share: float) -> str:
    return (
        f"{share:.0%}"
        if share >= 0.1
        else f"{np.format_float_positional(100 * share, 2, False, False, '-')}%"
    )


def _names(planner: Planner, elements: Iterable[str]) -> str:
    return listing(runs_of(sorted(set(elements), key=planner.outlook.index.__getitem__)), 8)


def _times(planner: Planner, ages: Iterable[int]) -> str:
    built = planner.structure.built
    return ("at age " if built is None else "in ") + listing(age + (built or 0) for age in ages)


def _at(planner: Planner, age: int) -> str:
    return f"{'at' if planner.structure.built is None else 'in'} {planner.structure.when(age)}"


def subject(planner: Planner) -> str:
    structure, basis = planner.structure, planner.outlook.basis
    if structure.system:
        failure = "collapse" if structure.girder else "failure of the system"
        return f"β is for {failure}; pf is {MEANINGS[basis]}."
    events = listing(f"'{event}'" for event in dict.fromkeys(planner.outlook.watched.values()))
    return f"The model has no [system], so β is for {events} of the worst element; pf is {MEANINGS[basis]}."


def _when(planner: Planner) -> Iterator[str]:
    structure, found, rules = planner.structure, planner.next_inspection, planner.request.rules
    since = "the last observation" if planner.outcome.observations.records else "construction"
    reasons = {
        "target_beta": f"the target β of {found.target:g}",
        "beta_drop": f"a drop in β of {rules.beta_drop:g} since {since}",
        "max_interval": f"at most {count_of(rules.max_interval, 'year')} since {since}",
    }
    if found.age > structure.horizon:
        yield "Next inspection: none is due before the horizon."
    else:
        late = f" It is OVERDUE since {structure.when(found.due)}." * found.overdue
        yield f"Next inspection: {'now, ' * (found.age == planner.now)}{structure.when(found.age)}.{late}"
    yield f"  The rule that governs: {reasons[found.rule]}."
    for rule, reason in reasons.items():
        if rule != found.rule:
            age = found.by_rule.get(rule)
            yield f"  By {reason}: {'not before the horizon' if age is None else structure.when(age)}."
    if (beta := reliability_index(planner.curves[UNINSPECTED][0])) < found.target:
        yield f"  β is {beta:.2f} now, which is BELOW the target."


def _holds(planner: Planner, name: str) -> str:
    beta = reliability_index(planner.curves[name])
    if (beta >= planner.target).all():
        return f"the target holds to the horizon (lowest β {beta.min():.2f})"
    return f"β is below the target {_at(planner, planner.now + int((beta < planner.target).argmax()))}"


def _schedules(planner: Planner) -> Iterator[str]:
    planned, din, structure = planner.schedules[PLANNED], planner.schedules[DIN], planner.structure
    yield (
        f"To hold β = {planner.target:g} until {structure.when(structure.horizon)}, "
        f"provided nothing is found:"
    )
    if planned.actions:
        yield f"  Inspect {_times(planner, planned.actions)}."
        if reliability_index(planner.curves[PLANNED][0]) < planner.target:
            yield "  Until the first of these, β stays below the target."
        if (clear := planned.course.chance_clear(max(planned.actions))) < _UNLIKELY:
            chance = f"{clear:.0%}" if clear >= 0.01 else "under 1%"
            yield (
                f"  The chance that nothing is found is {chance}. Expect findings, and plan again after each."
            )
    elif planned.repair_due is None:
        yield "  No inspection is needed for that."
    if planned.repair_due is not None:
        when = "now" if planned.repair_due == planner.now else f"by {structure.when(planned.repair_due)}"
        why = "No inspection can hold the target" + " after that" * bool(planned.actions)
        why = (
            why
            if planner.usable_methods
            else "No method of the model looks for damage. Unless a new measurement is favourable"
        )
        yield f"  {why}: REPAIR IS DUE {when}."
    if any(din.course.visits.values()):
        yield f"  With DIN 1076 instead ({count_of(len(din.actions), 'inspection')}), {_holds(planner, DIN)}."
    yield f"  Without any inspection, {_holds(planner, UNINSPECTED)}."


def _where(planner: Planner) -> Iterator[str]:
    structure, appraiser, outlook = planner.structure, planner.appraiser, planner.outlook
    yield (f"Where to inspect {_at(planner, appraiser.age)}, judged by {structure.when(appraiser.judged)}:")
    lines: dict[str, list[str]] = {}
    for row in planner.ranking.to_dict("records"):
        text = f"causes {_percent(row['importance'])} of the risk"
        if np.isfinite(row["information"]):
            text += f"; {row['method']} removes {_percent(row['information'])} of the uncertainty"
            text += f" and is worth {money(row['value'])}" if structure.costs else ""
        if text not in lines and len(lines) == _SHOWN:
            break
        lines.setdefault(text, []).append(row["element"])
    for text, elements in lines.items():
        yield f"  {_names(planner, elements)}: {'each ' * (len(set(elements)) > 1)}{text}."
    if (repairs := np.flatnonzero(appraiser.best_repairs(outlook.today()))).size:
        names = _names(planner, (outlook.elements[index] for index in repairs))
        yield f"  Even without an inspection, it pays to repair {names} then."


def _campaign(planner: Planner) -> Iterator[str]:
    table, costs, budget = planner.campaign, planner.structure.costs, planner.request.budget
    if table.empty:
        reason = (
            "is worth its price by itself" if costs and budget is None else "within the budget tells anything"
        )
        yield f"Campaign: no inspection {_at(planner, planner.appraiser.age)} {reason}."
        return
    how = ", each chosen for what it adds to the others" * (len(table) > 1)
    yield f"Campaign of {count_of(len(table), 'inspection')}{how}:"
    for method, rows in table.groupby("method", sort=False):
        yield f"  {method}: {_names(planner, rows.element)}"
    text = f"  It removes {_percent(table.information.sum())} of the uncertainty"
    if costs:
        price = table.cost.sum() + costs.campaign
        loses = table.value.sum() < price * costs.discount_factor ** (planner.appraiser.age - planner.now)
        text += (
            f", costs {money(price)} and is worth "
            f"{money(table.value.sum())}{', which does not pay' * bool(loses)}"
        )
    yield text + "."


def in_words(planner: Planner, costed: Costed) -> str:
    if (planner.request.policies or {}).get(costed.name):
        return "your own policy"
    settings, size = readable(planner, costed.settings), len(planner.outlook.elements)
    if count := settings.get("elements"):
        settings["elements"] = "every element" if count == size else f"the most critical {count} of {size}"
    if interval := settings.get("interval"):
        first = -(-first_age(planner.outlook) // interval) * interval
        if first >= planner.structure.horizon:
            return "no inspection falls before the horizon"
        settings |= {
            "interval": "year" if interval == 1 else f"{interval} years",
            "first": planner.structure.when(first),
        }
    if "age" in settings:
        settings["age"] = _at(planner, settings["age"])
    quiet = f", but not in the last {settings['last_years']} years" if settings.get("last_years") else ""
    return _POLICIES[costed.name].format(**settings) + quiet


def _policies(planner: Planner) -> Iterator[str]:
    structure, found = planner.structure, planner.policies
    yield f"Expected cost to the horizon, discounted to {structure.when(planner.now)}, ± standard error:"
    for each in found:
        run = each.run
        parts = [
            f"{name} {money(cost)}" for name, cost in zip(PARTS, run.costs.mean(axis=1), strict=True) if cost
        ]
        beta = _EXTREMES.get(each.lowest_beta, f"lowest β {each.lowest_beta:.2f}")
        yield f"  {each.name}: {money(run.cost)} ± {money(run.std_error)}; {in_words(planner, each)}."
        yield (
            f"      {', '.join([*parts, beta])}{' (below the target)' * (each.lowest_beta < planner.target)}"
        )
    if planner.request.hold_target and found[0].lowest_beta < planner.target:
        yield f"  NONE of them holds β = {planner.target:g}; {found[0].name} comes nearest."
    elif len(found) > 1:
        best, second = (each.run for each in found[:2])
        is_close = abs(second.cost - best.cost) < 2 * np.hypot(best.std_error, second.std_error)
        among = " that holds the target" * planner.request.hold_target
        yield (
            f"  The cheapest{among} is "
            f"{found[0].name}{f', but {found[1].name} is as cheap within the error' * bool(is_close)}."
        )
    if not structure.system:
        yield "  With no [system], the first element to reach its event counts as the failure."


def summary(planner: Planner) -> str:
    structure = planner.structure
    is_default = structure.target_beta is None and planner.request.rules.target_beta is None
    heading = [
        f"{structure.name}: plan from {structure.when(planner.now)}, "
        f"with {count_of(planner.outcome.observations.results, 'inspection result')}.",
        f"Target β = {planner.target:g}{' (the default; set target_beta in the model)' * is_default}. "
        f"{subject(planner)}",
    ]
    parts = [heading, _when(planner), _schedules(planner), _where(planner)]
    parts += [_campaign(planner)] if any(planner.ranking.method) else []
    parts += [_policies(planner)] if planner.has_policies else []
    if structure.costs is None:
        parts.append(["Add [costs] to the model to see what inspections and repairs are worth."])
    return "\n\n".join("\n".join(lines) for lines in parts)
