"""`spanwise traffic`"""

from pathlib import Path
from typing import Annotated

import typer

from spanwise.cli.app import DEFAULT_OUT, Out, app, say, warn


@app.command()
def traffic(
    site: Annotated[
        Path,
        typer.Argument(
            metavar="SITE",
            help="A TOML file with the spans and the vehicles; `spanwise example liesing` has one.",
        ),
    ],
    records: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Weigh-in-motion records: load_1, load_2, ..., spacing_1, ..."),
    ] = None,
    out: Out = DEFAULT_OUT,
) -> None:
    """Work out the yearly maximum of a site's traffic, to paste into a model."""
    from spanwise.api.traffic import site_traffic

    result = site_traffic(site, records)
    result.save(out)
    say(f"{result.summary()}\n\n# Saved as {out / 'traffic.toml'}")
    warn(result.warnings)
