"""`spanwise export`"""

from typing import Annotated

import typer

from spanwise.cli.app import DEFAULT_OUT, Inspections, Model, Out, Resolution, app, say, warn
from spanwise.cli.lists import words


@app.command()
def export(
    model: Model,
    inspections: Inspections = None,
    elements: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="Such as E11,E12 or deck-1..3. Default: all.")
    ] = None,
    until: Annotated[
        int | None, typer.Option(metavar="AGE", help="The last age. Default: the horizon.")
    ] = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", metavar="LIST", help="xmlbif, bif, xdsl. Default: all.")
    ] = None,
    resolution: Resolution = 1.0,
    out: Out = DEFAULT_OUT,
) -> None:
    """Write the unrolled network for other tools, and draw its graph."""
    from spanwise.cli.inputs import opened
    from spanwise.files.network_formats import FORMATS

    asset, tables, notes = opened(model, inspections)
    files = asset.export(
        out,
        tables,
        elements=words(elements),
        until=until,
        formats=words(formats) or FORMATS,
        resolution=resolution,
    )
    say(f"Wrote {', '.join(path.name for path in files)} to {out}.")
    say("To get the posterior, set the nodes in evidence.csv to their states.")
    if any(path.suffix == ".xdsl" for path in files):
        say("The XDSL file is for GeNIe. In pyAgrum use the others: its XDSL reader reverses the parents.")
    warn(notes)
