"""`spanwise serve`"""

from pathlib import Path
from typing import Annotated

import typer

from spanwise.cli.app import app, say


@app.command()
def serve(
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FOLDER]",
            help="A folder with model.toml, or one to keep assets in. Default: the current folder.",
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=0, max=65535, metavar="N", help="Default: 8080, or a free one if that is taken."),
    ] = None,
) -> None:
    """Start the web app, for this computer only."""
    from spanwise.web.server import run_server

    run_server(folder, port, say)
