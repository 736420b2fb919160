"""The options that name an inventory's columns."""

from typing import Annotated

import typer

IdColumn = Annotated[str | None, typer.Option("--id", metavar="COL", help="The column that names the asset.")]
YearColumn = Annotated[
    str | None, typer.Option("--year", metavar="COL", help="The column of the inspection's year or date.")
]
RatingColumn = Annotated[
    str | None, typer.Option("--rating", metavar="COL", help="The column of the rating.")
]
BuiltColumn = Annotated[
    str | None, typer.Option("--built", metavar="COL", help="The column of the year built.")
]
Missing = Annotated[
    list[str] | None, typer.Option(metavar="VALUE", help="A value that stands for no rating. Repeatable.")
]
