"""Assess many assets, and rank them."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from spanwise.api.assessing import Sources, listed, tables_of
from spanwise.api.portfolio_jobs import Verdict, code_digest, jobs_of, with_horizon
from spanwise.api.portfolio_runners import locally, on_cluster
from spanwise.assessment.assessor import Assessor, Progress, no_progress
from spanwise.assessment.fleet import assets_at_once
from spanwise.assessment.summary import count_of
from spanwise.files.dossiers import Dossier, Model, dossiers_in
from spanwise.files.inventories import Layout, texts_of
from spanwise.files.inventory_dossiers import dossiers_of
from spanwise.files.ledger import Ledger, ledger_in
from spanwise.files.locations import locate
from spanwise.files.output import save
from spanwise.models.errors import InputError, SpanwiseWarning, listing
from spanwise.planning.timing import check_whole
from spanwise.report.portfolio_page import portfolio_html, portfolio_summary

MOST_WORKERS = 256

_COLUMNS = {
    "asset": object,
    **dict.fromkeys(["risk", "consequence", "pf", "beta", "std_error"], float),
    **dict.fromkeys(["basis", "pf_of"], object),
    **dict.fromkeys(["pf_in_10_years", "target_beta"], float),
    **dict.fromkeys(["age", "results", "last_age", "next_age", "next_year"], "Int64"),
    "rule": object,
    "overdue": "boolean",
    **dict.fromkeys(["warnings", "error"], object),
}
_ERRORS_SHOWN = 10


def _row(dossier: Dossier, verdict: Verdict) -> Verdict:
    doubts = [*dossier.notes, *map(dossier.with_places, verdict.get("warnings", ()))]
    row = verdict | {"asset": dossier.name, "warnings": "\n".join(doubts)}
    row["error"] = dossier.with_places(verdict.get("error", ""))
    return row if dossier.consequence is None else row | {"consequence": dossier.consequence}


def _ranked(rows: list[Verdict]) -> pd.DataFrame:
    """Consequences count only if every asset has one. Those that could not be assessed come last."""
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)  # type: ignore[arg-type]
    assessed = table["error"] == ""
    table["risk"] = table["pf"] * (
        table["consequence"] if table["consequence"][assessed].notna().all() else 1
    )
    # Like assets differ in their last digits, and those must not decide the order.
    keys = table[["risk", "pf_in_10_years"]].map(lambda value: float(f"{value:.10g}")).join(table["asset"])
    table = table.loc[keys.sort_values(list(keys.columns), ascending=[False, False, True]).index].reset_index(
        drop=True
    )
    table.insert(0, "rank", pd.Series(np.arange(assessed.sum()) + 1, dtype="Int64"))
    return table


def _doubts(table: pd.DataFrame) -> Iterator[str]:
    bad, good = table[table["error"] != ""], table[table["error"] == ""]
    if len(bad):
        lines = [
            f"  {name}: {error.splitlines()[0]}"
            for name, error in zip(bad["asset"], bad["error"], strict=True)
        ]
        rest = [f"  ... and {len(bad) - _ERRORS_SHOWN:,} more in the table."] * (len(bad) > _ERRORS_SHOWN)
        first = f"{count_of(len(bad), 'asset')} could not be assessed, and may be at any risk:"
        yield "\n".join([first, *lines[:_ERRORS_SHOWN], *rest])
    if len(doubted := good["asset"][good["warnings"] != ""]):
        yield f"the table has warnings for {count_of(len(doubted), 'asset')}: {listing(doubted, 5)}."
    if 0 < len(lacking := good["asset"][good["consequence"].isna()]) < len(good):
        yield f"there is no consequence for {listing(lacking, 5)}, so all assets are ranked by pf alone."
    if len(kinds := good[["basis", "pf_of"]].drop_duplicates()) > 1:
        meanings = listing(f"{basis} of the {what}" for basis, what in kinds.itertuples(index=False))
        yield f"pf does not mean the same for all assets ({meanings}). Compare ranks within one kind only."


class Portfolio:
    """Made by `portfolio`. `computed` counts the assets whose results were not in the cache."""

    def __init__(
        self, table: pd.DataFrame, now: int, computed: int, columns: list[str], notes: list[str]
    ) -> None:
        self.table, self.computed, self.warnings = table, computed, [*notes, *_doubts(table)]
        self._now, self._columns = now, columns
        for message in self.warnings:
            warnings.warn(message, SpanwiseWarning, stacklevel=3)

    def __repr__(self) -> str:
        return f"<Portfolio of {count_of(len(self.table), 'asset')}>"

    def summary(self) -> str:
        return portfolio_summary(self.table, self._now, self.computed, self._columns)

    def save(self, folder: "str | os.PathLike[str]") -> None:
        """Write `portfolio.csv` and `report.html`."""
        page = portfolio_html(self.table, self._now, self.summary(), self.warnings)
        save(Path(folder), {"portfolio.csv": self.table, "report.html": page})


def _gather(
    assets: Sources, template: Model | None, layout: Layout, notes: list[str]
) -> tuple[list[Dossier], list[str]]:
    sources = listed(assets)
    folders = [Path(each) for each in sources if isinstance(each, str | os.PathLike) and Path(each).is_dir()]
    if len(folders) == len(sources) == 1:
        return dossiers_in(folders[0], template), []
    if folders or not sources:
        raise InputError("a portfolio is one folder, or one or more inventory tables. Give either.")
    tables = list(tables_of(sources))
    if template is None:
        raise InputError("an inventory needs the model that its assets share. Name it with --template.")
    return dossiers_of(tables, template, layout, notes)


def _verdicts(
    dossiers: Sequence[Dossier],
    ledger: Ledger,
    now: int,
    is_quick: bool,
    where: str | int | None,
    progress: Progress,
) -> tuple[list[Verdict], int]:
    """Each asset's, and how many of them are new. Errors are not kept, since their cause may pass."""
    context = code_digest(), now
    digests = [dossier.digest(context) for dossier in dossiers]
    wanted = {
        digest: dossier for digest, dossier in zip(digests, dossiers, strict=True) if not dossier.errors
    }
    found = {digest: verdict for digest in wanted if (verdict := ledger.get(digest))}
    kept = set(found)
    if jobs := list(jobs_of([each for digest, each in wanted.items() if digest not in kept], now, is_quick)):
        progress("Assessing the assets", len(found), len(wanted))
        with closing(on_cluster(jobs, where) if isinstance(where, str) else locally(jobs, where)) as finished:
            for job, verdicts in finished:
                new = {
                    each.digest(context): verdict
                    for each, verdict in zip(job.dossiers, verdicts, strict=True)
                }
                ledger.add({digest: verdict for digest, verdict in new.items() if "error" not in verdict})
                found |= new
                progress("Assessing the assets", len(found), len(wanted))
    every = [
        {"error": "\n".join(dossier.errors)} if dossier.errors else found[digest]
        for digest, dossier in zip(digests, dossiers, strict=True)
    ]
    return every, sum(
        digest not in kept and "error" not in each for digest, each in zip(digests, every, strict=True)
    )


def portfolio(
    assets: Sources,
    template: "str | os.PathLike[str] | None" = None,
    *,
    id: str | None = None,
    year: str | None = None,
    rating: str | None = None,
    built: str | None = None,
    missing: object = (),
    now: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: "str | os.PathLike[str] | None" = None,
    progress: Progress | None = None,
) -> Portfolio:
    """Assess a folder of assets, or an inventory (files, DataFrames or dicts) with a template model.

    With a folder for `cache`, an interrupted run resumes and unchanged assets are not recomputed.
    """
    now = date.today().year if now is None else now
    check_whole("now", now, 1000, 3000)
    check_whole("workers", 1 if workers is None else workers, 1, MOST_WORKERS)
    if scheduler is not None and (
        workers is not None or not isinstance(scheduler, str) or not scheduler.strip()
    ):
        raise InputError("give either the number of local workers, or a scheduler's address as text.")
    model = None if template is None else Model.read(locate(os.fspath(template)).model)
    notes, is_quick = list[str](), False
    dossiers, columns = _gather(assets, model, Layout(id, year, rating, built, texts_of(missing)), notes)
    if model:
        structure = model.structure()
        dossiers = [with_horizon(each, structure, now) if each.is_template else each for each in dossiers]
        is_quick = assets_at_once(Assessor(structure)) > 1
    with ledger_in(None if cache is None else Path(cache)) as ledger:
        verdicts, computed = _verdicts(
            dossiers, ledger, int(now), is_quick, scheduler or workers, progress or no_progress
        )
    return Portfolio(_ranked(list(map(_row, dossiers, verdicts))), int(now), computed, columns, notes)
