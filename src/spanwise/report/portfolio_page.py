"""A portfolio's summary and page."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spanwise.assessment.summary import MEANINGS, count_of
from spanwise.models.errors import listing
from spanwise.report.charts import Figure, axis, colour, figure, label, log_axis, numbers
from spanwise.report.document import chart, document, folded, paragraph, section, table, verbatim

_IN_SUMMARY = 10
_ON_PAGE = 1000
_MOST_POINTS = 5000
_RULES = {"target_beta": "target β", "beta_drop": "drop in β", "max_interval": "longest interval"}


def _next(row: Any) -> str:
    when = f"age {row.next_age}" if pd.isna(row.next_year) else str(row.next_year)
    return f"{when}{', overdue' * bool(row.overdue)} ({_RULES[row.rule]})"


def _listed(good: pd.DataFrame, count: int) -> list[list[str]]:
    """The header, then the highest ranks."""
    weighted = bool(good["consequence"].notna().all())
    rows: Any = good.head(count).itertuples(index=False)
    return [
        ["Rank", "Asset", *["Risk"] * weighted, "pf", "β", "Next inspection"],
        *(
            [
                str(row.rank),
                row.asset,
                *[f"{row.risk:.3g}"] * weighted,
                f"{row.pf:.3g}",
                f"{row.beta:.2f}",
                _next(row),
            ]
            for row in rows
        ),
    ]


def portfolio_summary(ranked: pd.DataFrame, now: int, computed: int, columns: Sequence[str]) -> str:
    good = ranked[ranked["error"] == ""]
    lines = [
        f"{count_of(len(ranked), 'asset')} in {now}: {computed:,} computed, "
        f"{len(good) - computed:,} unchanged, "
        f"{len(ranked) - len(good):,} not assessed.",
        *[f"Columns read: {listing(columns, 30)}."] * bool(columns),
    ]
    if not len(good):
        return "\n".join(lines)
    rows = _listed(good, _IN_SUMMARY)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    weighted = " times the consequence of failure" * bool(good["consequence"].notna().all())
    lines += [
        f"Below their target β: {(good['beta'] < good['target_beta']).sum():,}. "
        f"Overdue for inspection: {good['overdue'].sum():,}. Never inspected: "
        f"{(good['results'] == 0).sum():,}.",
        f"Ranked by pf{weighted}. pf is {'; or '.join(MEANINGS[basis] for basis in good['basis'].unique())}.",
        "",
        *(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
            for row in rows
        ),
    ]
    return "\n".join(lines)


def _figures(good: pd.DataFrame) -> Iterator[tuple[str, Figure]]:
    shown = good.iloc[np.unique(np.linspace(0, len(good) - 1, _MOST_POINTS).astype(int))]
    traces = []
    for name, tint, below in (("Below its target β", colour(1), True), ("At or above it", colour(0), False)):
        some = shown[(shown["beta"] < shown["target_beta"]) == below]
        x, y = some["rank"].tolist(), numbers(some["risk"].to_numpy())
        names = list(map(label, some["asset"]))
        traces.append(
            {"x": x, "y": y, "text": names, "name": name, "mode": "markers", "marker": {"color": tint}}
        )
    risk = log_axis("Risk" if good["consequence"].notna().all() else "pf")
    yield "Risk by rank", figure(traces, axis("Rank"), risk, hovermode="closest", showlegend=True)
    if len(dated := good[good["next_year"].notna()]):
        bars = []
        for name, tint, overdue in (("Overdue", colour(1), True), ("Due", colour(0), False)):
            counts = dated["next_year"][dated["overdue"] == overdue].value_counts()
            bars.append(
                {
                    "type": "bar",
                    "x": counts.index.tolist(),
                    "y": counts.tolist(),
                    "name": name,
                    "marker": {"color": tint},
                }
            )
        yield "Inspections by year", figure(bars, axis("Year", dtick=1), axis("Assets"), barmode="stack")


def portfolio_html(ranked: pd.DataFrame, now: int, summary: str, warnings: Sequence[str]) -> str:
    good, bad = ranked[ranked["error"] == ""], ranked[ranked["error"] != ""]
    parts = [
        verbatim(summary.partition("\n\n")[0]),
        *(paragraph(text.split("\n")[0], "warning") for text in warnings),
    ]
    if len(bad):
        parts.append(
            section(
                "Not assessed",
                table(["Asset", "Error"], bad[["asset", "error"]].head(_ON_PAGE).to_numpy().tolist()),
            )
        )
    if len(good):
        header, *rows = _listed(good, _ON_PAGE)
        doubts = (
            good[good["warnings"] != ""][["rank", "asset", "warnings"]].head(_ON_PAGE).to_numpy().tolist()
        )
        parts += [
            *(section(name, chart({"": each})) for name, each in _figures(good)),
            section(
                "Ranking",
                *[paragraph(f"The first {_ON_PAGE:,}; portfolio.csv has all.")] * (len(good) > _ON_PAGE),
                *[folded("Warnings by asset", table(["Rank", "Asset", "Warning"], doubts))] * bool(doubts),
                table(header, rows),
            ),
        ]
    return document(f"Portfolio in {now}", parts)
