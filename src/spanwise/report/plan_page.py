"""The report of a plan."""

from collections.abc import Iterator

import pandas as pd

from spanwise.planning.planner import Planner
from spanwise.planning.summary import subject, summary
from spanwise.planning.tables import policies_table, schedule_table
from spanwise.report.document import chart, document, folded, paragraph, section, table, verbatim
from spanwise.report.plan_figures import beta_figure, cost_figure

_RANKS_SHOWN = 25


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return "" if pd.isna(value) else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _table(frame: pd.DataFrame) -> str:
    frame = frame.dropna(axis=1, how="all")
    rows = ([_cell(value) for value in row] for row in frame.itertuples(index=False))
    return table([str(name).replace("_", " ") for name in frame.columns], rows)


def _sections(planner: Planner, model_text: str) -> Iterator[str]:
    yield from (paragraph(f"Warning: {message}", "warning") for message in planner.warnings)
    yield verbatim(summary(planner))
    note = f"{subject(planner)} Dots are inspections, each assumed to find nothing. The dotted line is today."
    yield section(
        "When",
        paragraph(note),
        chart({"": beta_figure(planner)}),
        folded("The schedules", _table(schedule_table(planner))),
    )
    note = (
        "Importance is the share of the failure probability that would go if the element were undamaged. "
        "Information is the share of the uncertainty about failure that the result removes; "
        "zone information is "
        "what it would remove through the zone's shared parameters alone. ranking.csv has every element."
    )
    campaign = [] if planner.campaign.empty else [folded("The campaign", _table(planner.campaign))]
    yield section(
        "Where, and with what", paragraph(note), _table(planner.ranking.head(_RANKS_SHOWN)), *campaign
    )
    if planner.has_policies:
        policies = policies_table(planner)
        parts = [_table(policies.loc[:, ~policies.columns.str.endswith("_std_error")])]
        if costs := cost_figure(planner):
            note = (
                "Periodic inspection, from the search's smaller sample. "
                "The band is the 95 % interval of the sampling error."
            )
            parts += [paragraph(note), chart({"": costs})]
        yield section("What it is worth", *parts)
    yield section("Inputs", folded("The model as written", verbatim(model_text)))


def plan_html(planner: Planner, model_text: str) -> str:
    return document(f"{planner.structure.name}: inspection plan", _sections(planner, model_text))
