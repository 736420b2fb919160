"""The figures of an assessment."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from spanwise.assessment.asset import GirderSystem, Structure
from spanwise.assessment.outcome import Outcome, reliability_index
from spanwise.assessment.summary import describe_quantity, headline_quantity, present_age, runs_of
from spanwise.models.arrays import Array
from spanwise.models.errors import listing
from spanwise.report import charts
from spanwise.report.charts import GREY, Figure, axis, band, colour, figure, line, numbers, rules, target_line

Choices = dict[str, Figure]
"""Figures to choose from, by name."""

_MOST_HISTORIES = 40
_MOST_MAP_CELLS = 150_000


def _time(structure: Structure) -> tuple[Array, Figure]:
    years = np.arange(structure.horizon + 1) + (structure.built or 0)
    return years, axis(
        "Age in years" if structure.built is None else "Year", range=[int(years[0]), int(years[-1])]
    )


def _inspected(outcome: Outcome) -> list[Figure]:
    return rules(np.add(outcome.observations.ages, outcome.structure.built or 0))


def system_figure(outcome: Outcome) -> Figure:
    structure, traces = outcome.structure, []
    years, time = _time(structure)
    updated = bool(outcome.observations.records)
    for index, (criterion, (pf, error)) in enumerate(outcome.system.items()):
        name, tint = criterion.replace("_", " ").capitalize(), colour(index)
        curves = [(pf, f"{name}, with inspections" if updated else name, "solid")]
        if outcome.prior is not outcome:
            curves.append((outcome.prior.system[criterion].value, "without" if updated else "exact", "dash"))
        if error.any():
            traces.append(
                band(years, np.maximum(pf - 1.96 * error, pf / 100), np.minimum(pf + 1.96 * error, 1), tint)
            )
        for values, legend, dash in curves:
            hover = {
                "customdata": numbers(reliability_index(values), 3),
                "hovertemplate": "%{y:.2e}, β = %{customdata}",
            }
            traces.append(line(years, values, legend, tint, dash, **hover))
    target = float(special.ndtr(-structure.target))
    traces.append(target_line(years, target, f"Target β = {structure.target:g}"))
    shown = np.concatenate(
        [[target], *(each.system[name].value for each in (outcome, outcome.prior) for name in outcome.system)]
    )
    span = [float(np.log10(max(shown[shown > 0].min(), 1e-15))) - 0.3, float(np.log10(shown.max())) + 0.3]
    betas = np.arange(0, 9, 1 if span[1] - span[0] > 2 else 0.25)
    ticks = {"tickvals": special.ndtr(-betas).tolist(), "ticktext": [f"{beta:g}" for beta in betas]}
    right = axis(
        "Reliability index β",
        type="log",
        overlaying="y",
        side="right",
        showgrid=False,
        range=span,
        matches="y",
        **ticks,
    )
    traces.append(
        {"x": [], "y": [], "yaxis": "y2", "showlegend": False}
    )  # plotly draws no axis without a trace
    left = charts.log_axis(f"Failure probability ({structure.basis})", range=span, dtick=1)
    return figure(traces, time, left, 460, yaxis2=right, shapes=_inspected(outcome))


def _heatmap(x: Array, y: Array, values: Array, top: float, meaning: str) -> Figure:
    bar = {"title": {"text": charts.label(meaning), "side": "right"}, "thickness": 14}
    cells = {"x": numbers(x, 8), "y": numbers(y, 8), "z": numbers(values, 3), "zmin": 0, "zmax": top or 1}
    return {
        "type": "heatmap",
        "colorscale": charts.DAMAGE_SCALE,
        "colorbar": bar,
        "hovertemplate": "%{x}, %{y}: %{z}<extra></extra>",
        **cells,
    }


def girder_maps(outcome: Outcome, system: GirderSystem) -> Choices:
    structure, beam = outcome.structure, system.girder.beam
    years, time = _time(structure)
    by_part = {part: np.full((len(years), beam.sections), np.nan) for part in system.girder.parts}
    for zone in structure.system_zones:
        for name, loss in zip(zone.elements, outcome.elements[zone.name]["loss"].value.T, strict=True):
            part, _, number = name.rpartition("-")
            if part in by_part:
                column = by_part[part][:, int(number) - 1]
                column[:] = np.minimum(np.nan_to_num(column) + loss, 1)
    by_part = {part: values for part, values in by_part.items() if not np.isnan(values).all()}
    top, step = (
        max(float(np.nanmax(values)) for values in by_part.values()),
        -(-len(years) * beam.sections // _MOST_MAP_CELLS),
    )
    along = axis("Distance along the girder in m (dotted: supports)", showgrid=False)
    return {
        part: figure(
            [_heatmap(beam.boundaries, years[::step], values[::step], top, "expected share of steel lost")],
            along,
            time,
            hovermode="closest",
            shapes=rules(beam.supports),
        )
        for part, values in by_part.items()
    }


def grid_maps(outcome: Outcome) -> Choices:
    structure, choices = outcome.structure, {}
    now = present_age(outcome)
    for name, zone in structure.zones.items():
        if zone.grid is None:
            continue
        quantity = "initiated" if "initiated" in zone.quantities else headline_quantity(zone.quantities)
        values, meaning = outcome.elements[name][quantity].value, describe_quantity(outcome, name, quantity)
        ages = [now, *outcome.observations.ages[-1:], min(now + 10, structure.horizon), structure.horizon]
        for age in dict.fromkeys(age for age in ages if age):
            rows, columns = (np.arange(count) + 1 for count in zone.grid)
            cells = _heatmap(
                columns, rows, values[age].reshape(zone.grid), float(values[ages].max()), meaning
            )
            y = axis("Row", autorange="reversed", scaleanchor="x", constrain="domain", showgrid=False)
            choices[f"{name}, {structure.when(age)}"] = figure(
                [cells], axis("Column", constrain="domain", showgrid=False), y, 480, hovermode="closest"
            )
    return choices


def _histories(outcome: Outcome, zone: str) -> Iterator[tuple[int, list[str]]]:
    """One element for each set of elements with the same curves, the worst first."""
    found, names = outcome.elements[zone], outcome.structure.zones[zone].elements
    values = found[headline_quantity(list(found))].value
    alike: dict[bytes, list[int]] = {}
    for index, curve in enumerate(values.T):
        alike.setdefault(curve.astype(np.float32).tobytes(), []).append(index)
    age = present_age(outcome) or -1
    for members in sorted(alike.values(), key=lambda members: -values[age, members[0]])[:_MOST_HISTORIES]:
        yield members[0], [names[index] for index in members]


def element_figures(outcome: Outcome) -> Choices:
    (years, time), choices = _time(outcome.structure), {}
    for zone, found in outcome.elements.items():
        events = outcome.structure.zones[zone].events
        for element, names in _histories(outcome, zone):
            traces, layout = [], Figure()
            for index, (quantity, estimate) in enumerate(found.items()):
                own_axis = {} if quantity in (*events, "loss") else {"yaxis": "y2"}
                if own_axis:
                    layout["yaxis2"] = axis(
                        f"Expected {quantity}",
                        overlaying="y",
                        side="right",
                        showgrid=False,
                        rangemode="tozero",
                    )
                group = {"legendgroup": str(index), **own_axis}
                traces.append(line(years, estimate.value[:, element], quantity, colour(index), **group))
                if outcome.observations.records:
                    prior = outcome.prior.elements[zone][quantity].value[:, element]
                    traces.append(
                        line(
                            years,
                            prior,
                            f"{quantity}, without",
                            colour(index),
                            "dash",
                            showlegend=False,
                            **group,
                        )
                    )
            y = axis("Probability" + ", or share of steel lost" * ("loss" in found), rangemode="tozero")
            choices[f"{zone}: {listing(runs_of(names), 4)}"] = figure(
                traces, time, y, shapes=_inspected(outcome), **layout
            )
    return choices


def shared_figures(outcome: Outcome) -> Choices:
    (years, time), choices = _time(outcome.structure), {}
    for (zone, name), found in outcome.shared.items():
        if outcome.structure.zones[zone].shared[name].distribution.kind == "categorical":
            labels = outcome.structure.zones[zone].shared[name].distribution.labels
            traces = [
                line(years, found[state].value, state, colour(index)) for index, state in enumerate(labels)
            ]
            y = axis("Probability", range=[0, 1])
        else:
            mean, sd, prior = (
                found["mean"].value,
                found["sd"].value,
                outcome.prior.shared[zone, name]["mean"].value,
            )
            traces = [
                band(years, mean - sd, mean + sd, colour(0)),
                line(years, mean, "mean ± standard deviation", colour(0)),
                line(years, prior, "without inspections", GREY, "dash"),
            ]
            y = axis(name)
        choices[f"{zone}: {name}"] = figure(traces, time, y, 320, shapes=_inspected(outcome))
    return choices


def moment_figures(outcome: Outcome, system: GirderSystem) -> Choices:
    girder, x = system.girder, system.girder.beam.boundaries
    along, moment = (
        axis("Distance along the girder in m (dotted: supports)"),
        axis("Moment in MNm (sagging down)", autorange="reversed"),
    )
    permanent, traffic = girder.elastic_demand
    demand = (permanent + system.traffic.mean * np.maximum(traffic, 0)) * np.array([[1], [-1]])
    index, losses = (
        {name: place for place, name in enumerate(girder.elements)},
        np.zeros(len(girder.elements)),
    )
    for zone in outcome.structure.system_zones:
        for name, loss in zip(zone.elements, outcome.elements[zone.name]["loss"].value[-1], strict=True):
            if name in index:
                losses[index[name]] += loss
    signed = np.array([[1], [-1]])
    pairs = [
        (girder.resistance * signed, "Resistance, undamaged", colour(0), "solid"),
        (
            girder.resistances(np.minimum(losses, 1))[0] * signed,
            "with the expected loss at the horizon",
            colour(0),
            "dash",
        ),
        (demand, "Permanent loads and mean yearly maximum traffic", colour(1), "solid"),
    ]
    against = [
        line(x, both[sign], name, tint, dash, legendgroup=name, showlegend=not sign)
        for both, name, tint, dash in pairs
        for sign in range(2)
    ]
    actions = [
        line(x, girder.dead_moments, "Dead load", colour(0)),
        line(x, girder.secondary_moments, "Secondary moment of prestress", colour(2)),
    ]
    name = "Mean yearly maximum traffic, worst pattern"
    actions += [
        line(
            x,
            system.traffic.mean * traffic[sign] * signed[sign],
            name,
            colour(1),
            legendgroup=name,
            showlegend=not sign,
        )
        for sign in range(2)
    ]
    return {
        title: figure(traces, along, moment, 420, shapes=rules(girder.beam.supports))
        for title, traces in (("Resistance and demand", against), ("Moments by cause", actions))
    }
