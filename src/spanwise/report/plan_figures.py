"""The figures of a plan."""

import numpy as np

from spanwise.assessment.outcome import reliability_index
from spanwise.planning.planner import DIN, PLANNED, UNINSPECTED, Planner
from spanwise.planning.simulation import PARTS
from spanwise.planning.tables import intervals_table
from spanwise.planning.timing import watched_pf
from spanwise.report.charts import GREY, Figure, axis, band, colour, figure, line, numbers, rules, target_line

_SHOWN_ABOVE_TARGET = 4
_SHOWN_ABOVE_BEST = 5


def beta_figure(planner: Planner) -> Figure:
    structure, target = planner.structure, planner.target
    years = np.arange(structure.horizon + 1) + (structure.built or 0)
    betas = {name: reliability_index(pf) for name, pf in planner.curves.items()}
    assessed, ahead = reliability_index(watched_pf(planner.outcome)), years[planner.now :]
    traces = [line(years, assessed, "No further inspection", GREY, "dash")]
    for name, legend, tint in ((DIN, "DIN 1076", colour(1)), (PLANNED, "Planned", colour(0))):
        if visits := [age - planner.now for age in planner.schedules[name].actions]:
            traces.append(line(ahead, betas[name], legend, tint))
            dots = {
                "mode": "markers",
                "marker": {"color": tint, "size": 8},
                "showlegend": False,
                "hoverinfo": "skip",
            }
            traces.append({"x": numbers(ahead[visits], 8), "y": numbers(betas[name][visits]), **dots})
    if (due := planner.schedules[PLANNED].repair_due) is not None:
        cross = {
            "mode": "markers",
            "marker": {"symbol": "x", "size": 13, "color": colour(3)},
            "name": "Repair due",
        }
        traces.append({"x": [int(years[due])], "y": numbers(betas[PLANNED][[due - planner.now]]), **cross})
    traces.append(target_line(years, target, f"Target β = {target:g}"))
    shown = np.r_[target, assessed, betas[DIN], betas[PLANNED], betas[UNINSPECTED]].clip(
        -4, target + _SHOWN_ABOVE_TARGET
    )
    return figure(
        traces,
        axis("Age in years" if structure.built is None else "Year"),
        axis("Reliability index β", range=[float(shown.min()) - 0.1, float(shown.max()) + 0.1]),
        440,
        shapes=rules([float(ahead[0])]),
    )


def cost_figure(planner: Planner) -> Figure | None:
    """None unless the interval was searched."""
    table = intervals_table(planner) if planner.has_policies else None
    if table is None or table.empty:
        return None
    intervals, total, error = (table[name].to_numpy() for name in ("interval", "expected_cost", "std_error"))
    traces = [band(intervals, total - 1.96 * error, total + 1.96 * error, colour(0))]
    traces.append(line(intervals, total, "Total", colour(0), mode="lines+markers"))
    for index, part in enumerate(PARTS, 1):
        if table[part].any():
            traces.append(line(intervals, table[part].to_numpy(), part.capitalize(), colour(index), "dash"))
    best = planner.policies[0]
    if best.name != "periodic":
        traces.append(
            line(
                intervals[[0, -1]],
                np.full(2, best.run.cost),
                f"Best policy: {best.name}",
                "#000000",
                "dashdot",
            )
        )
    top = 1.1 * float(min(total.max(), _SHOWN_ABOVE_BEST * total.min()))
    return figure(
        traces, axis("Years between inspections"), axis("Expected discounted cost", range=[0, top]), 440
    )
