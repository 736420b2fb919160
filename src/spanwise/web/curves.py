"""The app's charts, and the sentence that says what a result means."""

from collections.abc import Iterable
from dataclasses import replace
from math import floor, log10

import numpy as np

from spanwise.assessment.asset import Structure
from spanwise.assessment.outcome import Outcome, reliability_index
from spanwise.assessment.summary import crossing
from spanwise.models.arrays import Array
from spanwise.planning.timing import NextInspection, Rules, watched, watched_pf
from spanwise.report.charts import Figure, axis, band, colour, figure, line, numbers, rules, target_line

_BETAS_SHOWN = (-3, 10)
_COMPACT: Figure = {
    "margin": {"l": 50, "r": 15, "t": 25, "b": 35},
    "font": {"family": "Roboto, sans-serif", "size": 12},
}


def _years(structure: Structure) -> tuple[Array, Figure]:
    years = np.arange(structure.horizon + 1) + (structure.built or 0)
    return years, axis("Age in years" if structure.built is None else "Year", range=years[[0, -1]].tolist())


def odds(pf: float) -> str:
    if pf < 1e-12:
        return "less than 1 in a trillion"
    if pf > 0.99:
        return "above 99 %"
    if pf > 0.1:
        return f"about {pf:.0%}".replace("%", " %")
    return f"about 1 in {round(1 / pf, 1 - floor(log10(1 / pf))):,.0f}"


def meaning(outcome: Outcome, age: int, criterion: str | None = None) -> tuple[str, bool]:
    """One sentence, and whether β is below the target. By default it is about what a plan watches."""
    structure = outcome.structure
    pf, target = (
        outcome.system[criterion].value if criterion else watched_pf(outcome),
        Rules().target(structure),
    )
    if structure.system:
        events = {"collapse": "collapse", "first_hinge": "a first plastic hinge"}
        event, basis = events.get(criterion or structure.system.criteria[0], "failure"), structure.basis
    else:
        worst = {zone: outcome.elements[zone][name].value[age] for zone, name in watched(structure).items()}
        zone = structure.zones[max(worst, key=lambda each: worst[each].max())]
        name = watched(structure)[zone.name]
        event = f"'{name}' at the worst element, {zone.elements[worst[zone.name].argmax()]},"
        basis = "yearly" if zone.is_yearly(name) else "cumulative"
    when = {"yearly": "during", "cumulative": "by", "mixed": "during (for some elements: by)"}[basis]
    beta = reliability_index(pf[age])
    index = f" (β\u00a0=\u00a0{beta:.2f})" if np.isfinite(beta) else ""
    chance = f"The chance of {event} {when} {structure.when(age)} is {odds(float(pf[age]))}{index}"
    if criterion == "first_hinge":
        return f"{chance}. That is when one section yields; the target is for collapse.", False
    course = crossing(replace(structure, target_beta=target), pf, age).replace(
        "the target", f"the target of {target:g}", 1
    )
    return f"{chance}; β {course}.", bool(beta < target)


def advice(structure: Structure, due: NextInspection) -> str:
    reason = {
        "target_beta": f"the last year in which β holds the target of {due.target:g}",
        "beta_drop": f"when β has dropped by {Rules.beta_drop:g} since the last inspection",
        "max_interval": f"{Rules.max_interval} years after {'the last' if due.last else 'construction'}",
    }[due.rule]
    if due.age > structure.horizon:
        return "No inspection is due before the horizon."
    if due.beta < due.target:
        return (
            f"Inspect or repair without delay: β is {due.beta:.2f} in {structure.when(due.age)}, "
            f"below the target of {due.target:g}."
        )
    if due.overdue:
        return f"Inspect now: it was due in {structure.when(due.due)}, {reason}."
    return f"Inspect next in {structure.when(due.age)}, {reason}."


def beta_figure(outcome: Outcome, curves: Iterable[tuple[str, Array, str, str]]) -> Figure:
    """`curves` are (name, pf, colour, dash). One without a name stays out of the legend."""
    structure, target = outcome.structure, Rules().target(outcome.structure)
    years, time = _years(structure)
    traces, betas = [], [np.array([target])]
    for name, pf, tint, dash in curves:
        betas.append(reliability_index(pf))
        hover = {"customdata": numbers(pf, 2), "hovertemplate": "β = %{y:.2f}, pf %{customdata:.1e}"}
        traces.append(line(years, betas[-1], name or "prior", tint, dash, showlegend=bool(name), **hover))
    traces.append(target_line(years, target, f"Target {target:g}"))
    shown = (every := np.concatenate(betas))[np.isfinite(every)].clip(*_BETAS_SHOWN)
    span = [float(shown.min()) - 0.2, float(shown.max()) + 0.2]
    y = axis(f"β ({structure.basis})" if structure.system else "β of the worst element", range=span)
    inspected = rules(np.add(outcome.observations.ages, structure.built or 0))
    return figure(traces, time, y, 250, shapes=inspected, **_COMPACT)


def system_figure(outcome: Outcome) -> Figure:
    curves, bands, years = [], [], _years(outcome.structure)[0]
    for index, (criterion, (pf, error)) in enumerate(outcome.system.items()):
        curves.append((criterion.replace("_", " ").capitalize(), pf, colour(index), "solid"))
        if outcome.observations.records:
            curves.append(("", outcome.prior.system[criterion].value, colour(index), "dash"))
        if error.any():
            low, high = (reliability_index(np.clip(pf + z * error, pf / 100, 1)) for z in (1.96, -1.96))
            bands.append(band(years, low, high, colour(index)))
    drawn = beta_figure(outcome, curves)
    return drawn | {"data": bands + drawn["data"]}


def history_figure(outcome: Outcome, zone: str, element: str) -> Figure:
    """Sizes such as a crack's depth have an axis of their own."""
    structure = outcome.structure
    (years, time), index, events = (
        _years(structure),
        structure.zones[zone].index[element],
        structure.zones[zone].events,
    )
    traces, layout = [], Figure()
    for number, (quantity, estimate) in enumerate(outcome.elements[zone].items()):
        more: Figure = {"legendgroup": str(number)}
        if quantity not in (*events, "loss"):
            more["yaxis"] = "y2"
            layout["yaxis2"] = axis(
                f"Expected {quantity}", overlaying="y", side="right", showgrid=False, rangemode="tozero"
            )
        traces.append(line(years, estimate.value[:, index], quantity, colour(number), **more))
        if outcome.observations.records:
            prior = outcome.prior.elements[zone][quantity].value[:, index]
            traces.append(
                line(years, prior, f"{quantity}, prior", colour(number), "dash", showlegend=False, **more)
            )
    rows = outcome.observations.of(zone)
    inspected = np.unique(rows["age"][rows["element"] == index]) + (structure.built or 0)
    y = axis("Probability" + ", share lost" * ("loss" in outcome.elements[zone]), rangemode="tozero")
    return figure(traces, time, y, 230, shapes=rules(inspected), **layout, **_COMPACT)
