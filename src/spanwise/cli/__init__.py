"""The command line. Commands import the engine only when they run, so that help is instant."""

from spanwise.cli import check, example, run
from spanwise.cli.app import app, main

app.command()(run.run)
app.command()(check.check)
app.command()(example.example)

__all__ = ["main"]
