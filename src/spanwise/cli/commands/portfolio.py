"""`spanwise portfolio`"""

from pathlib import Path
from typing import Annotated

import typer

from spanwise.cli.app import Out, app, say, warn
from spanwise.cli.inventory_options import BuiltColumn, IdColumn, Missing, RatingColumn, YearColumn
from spanwise.cli.progress import showing_progress
from spanwise.models.errors import InputError


@app.command()
def portfolio(
    assets: Annotated[
        list[Path],
        typer.Argument(
            metavar="FOLDER|TABLE...", help="A folder of assets, or an inventory.", show_default=False
        ),
    ],
    template: Annotated[
        str | None, typer.Option(metavar="MODEL", help="The model of every asset in the inventory.")
    ] = None,
    id: IdColumn = None,
    year: YearColumn = None,
    rating: RatingColumn = None,
    built: BuiltColumn = None,
    missing: Missing = None,
    now: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The year to rank for. Default: this one.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Local processes. Default: one per core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
    ] = None,
    out: Out = Path("spanwise-portfolio"),
) -> None:
    """Rank many assets by risk. Run it again to resume, or to update what has changed."""
    with showing_progress() as progress:
        progress("Reading the assets", 0, 1)
        from spanwise.api import portfolio

        result = portfolio(
            assets,
            template,
            id=id,
            year=year,
            rating=rating,
            built=built,
            missing=missing,
            now=now,
            workers=workers,
            scheduler=scheduler,
            cache=out,
            progress=progress,
        )
        progress("Reading the assets", 1, 1)
        result.save(out)
    say(f"\n{result.summary()}\n\nTable and report: {out / 'report.html'}")
    warn(result.warnings)
    if result.table["rank"].isna().all():
        raise InputError("no asset could be assessed. Correct the errors above.")
