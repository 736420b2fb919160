"""What an engineer wants to know, in a few sentences."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from spanwise.assessment.asset import Structure
from spanwise.assessment.outcome import Outcome, reliability_index
from spanwise.models.arrays import Array
from spanwise.models.errors import listing

MEANINGS = {
    "yearly": "yearly: of failing within that year",
    "cumulative": "cumulative: of having failed by that age",
    "mixed": "mixed: yearly for some elements, cumulative for others",
}
_WORST_SHOWN = 4


def count_of(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def present_age(outcome: Outcome) -> int:
    """This year if the year of construction is known, otherwise the age at the last observation."""
    built = outcome.structure.built
    age = max(outcome.observations.ages, default=0) if built is None else date.today().year - built
    return int(np.clip(age, 0, outcome.structure.horizon))


def _key_ages(outcome: Outcome) -> list[tuple[str, int]]:
    structure, now = outcome.structure, present_age(outcome)
    if structure.built is None:
        label = "last observation" if outcome.observations.records else "new"
    else:
        label = "now" if structure.built + now == date.today().year else "new"
    return [*([(label, now)] if now < structure.horizon else []), ("horizon", structure.horizon)]


def crossing(structure: Structure, pf: Array, now: int) -> str:
    below = reliability_index(pf) < structure.target
    if not below.any():
        return "stays above the target to the horizon"
    if below[now]:
        since = int(np.flatnonzero(np.r_[True, ~below[:now]])[-1])
        return f"is BELOW the target {'from the start' if since == 0 else 'since ' + structure.when(since)}"
    if below[now:].any():
        return (
            f"falls below the target {'in' if structure.built else 'at'} "
            f"{structure.when(now + int(below[now:].argmax()))}"
        )
    return (
        f"was below the target from {structure.when(int(below.argmax()))}, "
        f"but now stays above it to the horizon"
    )


def _value(pf: float) -> str:
    return f"β = {reliability_index(pf):.2f} (pf {pf:.2g})" if pf > 0 else "pf 0"


def _system_lines(outcome: Outcome) -> Iterator[str]:
    structure, now = outcome.structure, present_age(outcome)
    source = " (the default; set target_beta in the model)" if structure.target_beta is None else ""
    yield f"Target β = {structure.target:g}{source}. pf is {MEANINGS[structure.basis]}."
    if structure.basis != "yearly" and any(outcome.observations.repairs.values()):
        yield "A repair makes an element new, so a failure before it no longer counts."
    for criterion, (pf, _) in outcome.system.items():
        prior = outcome.prior.system[criterion].value if outcome.observations.records else None
        yield ""
        judged = criterion != "first_hinge"
        yield (
            f"{criterion.capitalize()}: β {crossing(structure, pf, now)}."
            if judged
            else "First hinge, when one section yields (the target is for collapse):"
        )
        for label, age in _key_ages(outcome):
            without = "" if prior is None else f"; without the inspections {_value(prior[age])}"
            yield f"  {label.capitalize()}, {structure.when(age)}: {_value(pf[age])}{without}"
        if prior is not None and judged:
            yield f"  Without the inspections β {crossing(structure, prior, now).replace('BELOW', 'below')}."


def headline_quantity(quantities: Sequence[str]) -> str:
    """The quantity that best tells how bad an element is."""
    return next((name for name in ("failed", "loss", "initiated") if name in quantities), quantities[-1])


def runs_of(names: list[str]) -> list[str]:
    """Write deck-1, deck-2, deck-3 as deck-1..3."""
    runs: list[tuple[str, int, int] | str] = []
    for name in names:
        stem, _, number = name.rpartition("-")
        last = runs[-1] if runs else None
        if not (stem and number.isascii() and number.isdigit() and number == str(int(number))):
            runs.append(name)
        elif isinstance(last, tuple) and last[0] == stem and last[2] + 1 == int(number):
            runs[-1] = (stem, last[1], int(number))
        else:
            runs.append((stem, int(number), int(number)))
    return [
        run if isinstance(run, str) else f"{run[0]}-{run[1]}" + f"..{run[2]}" * (run[2] > run[1])
        for run in runs
    ]


def describe_quantity(outcome: Outcome, zone: str, quantity: str) -> str:
    values = outcome.network.zones[zone].element.quantities[quantity]
    if quantity == "loss":
        return "expected share of steel lost"
    if values.yearly:
        return f"yearly probability of '{quantity}'"
    return f"probability of '{quantity}' by then" if values.is_event else f"expected {quantity}"


def _worst_lines(outcome: Outcome) -> Iterator[str]:
    structure, (_, age) = outcome.structure, _key_ages(outcome)[0]
    age = age or structure.horizon
    ranked: dict[str, dict[float, list[str]]] = {}
    for name, found in outcome.elements.items():
        quantity = headline_quantity(list(found))
        by_value = ranked.setdefault(describe_quantity(outcome, name, quantity), {})
        for element, value in zip(
            structure.zones[name].elements, found[quantity].value[age].tolist(), strict=True
        ):
            by_value.setdefault(float(f"{value:.3g}"), []).append(element)
    for meaning, by_value in ranked.items():
        yield ""
        yield f"Worst elements, {structure.when(age)}, by {meaning}:"
        for value in sorted(by_value, reverse=True)[:_WORST_SHOWN]:
            yield f"  {value:<9.3g} {listing(runs_of(by_value[value]), 5)}"


def summary(outcome: Outcome) -> str:
    structure, observations, sizes = outcome.structure, outcome.observations, outcome.posterior.effective_size
    repairs = sum(map(len, observations.repairs.values()))
    used = count_of(observations.results, "inspection result") + f", {count_of(repairs, 'repair')}" * bool(
        repairs
    )
    how = f"{outcome.settings.engine} inference" + ", smoothed" * outcome.settings.smooth
    lines = [f"{structure.name}: {count_of(len(structure.elements), 'element')}, {used}, {how}."]
    if sizes is not None:
        lines.append(f"Effective sample size: at least {sizes.min():,.0f} of {outcome.settings.samples:,}.")
    if structure.built is not None and structure.built + structure.horizon < date.today().year:
        lines.append(
            f"The horizon, {structure.when(structure.horizon)}, has passed. Raise it to assess the present."
        )
    lines += (
        _system_lines(outcome)
        if outcome.system
        else ["The model has no [system], so there are element results only."]
    )
    lines += _worst_lines(outcome)
    if partial := [
        repr(name) for name, zone in structure.zones.items() if getattr(zone.model, "whole", None)
    ]:
        lines.append(f"For the yearly load-bearing β of zone {listing(partial)}, use `spanwise reliability`.")
    return "\n".join(lines)
