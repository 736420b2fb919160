"""`spanwise example`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from spanwise.cli.app import app, say
from spanwise.models.errors import InputError, unknown


def _headline(model: Path) -> str:
    return model.read_text(encoding="utf-8").partition("\n")[0].lstrip("# ").rstrip(".")


@app.command()
def example(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="The scenario to copy. Without it, list them.")
    ] = None,
    folder: Annotated[
        Path | None, typer.Argument(metavar="[FOLDER]", help="Where to put the copy. Default: its name.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option("--out", "-o", metavar="DIR", help="The same as FOLDER.")
    ] = None,
) -> None:
    """List the shipped scenarios, or copy one to edit."""
    from spanwise.files.locations import MODEL_FILE, scenarios

    shipped = scenarios()
    if name is None:
        for key, path in shipped.items():
            say(f"{key:<{max(map(len, shipped))}}  {_headline(path / MODEL_FILE)}")
        say("\nAssess one with `spanwise run NAME`, or copy it with `spanwise example NAME`.")
        return
    if name not in shipped:
        raise InputError(unknown("scenario", name, shipped))
    from spanwise.files.output import save

    target = folder or out or Path(name)
    files = {path.name: path.read_bytes() for path in sorted(shipped[name].iterdir()) if path.is_file()}
    for existing in files:
        if (target / existing).exists():
            raise InputError(f"{target / existing} exists already, and was left alone. Name another folder.")
    save(target, files)
    command = "reliability" if "spanwise reliability" in _headline(shipped[name] / MODEL_FILE) else "run"
    say(
        f"Copied {', '.join(files)} to {target}. Edit them, then: "
        f"spanwise {command} {shlex.quote(str(target))}"
    )
