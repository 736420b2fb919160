"""What all commands share: the application, its options, and how errors end."""

import atexit
import gc
import io
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from spanwise import __version__
from spanwise.models.errors import InputError, SpanwiseWarning

DEFAULT_OUT = Path("spanwise-results")

Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A model file, a folder with model.toml, or a shipped scenario's name.",
        show_default=False,
    ),
]
Inspections = Annotated[
    list[Path] | None,
    typer.Option(
        "--inspections",
        "-i",
        metavar="FILE",
        help="Inspection results, besides the folder's own. Repeatable.",
    ),
]
Out = Annotated[Path, typer.Option("--out", "-o", metavar="DIR", help="Where to write the results.")]
Seed = Annotated[int, typer.Option(help="The same seed gives the same numbers.")]
Resolution = Annotated[float, typer.Option(help="How finely continuous models are discretised, 0.25 to 4.")]

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"spanwise {__version__}")
        raise typer.Exit


@app.callback()
def _spanwise(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Failure probabilities of ageing structures, updated with inspection results.

    Start with: spanwise run isar
    """


def say(text: str, *, error: bool = False) -> None:
    """Print, with any control characters in users' text made harmless."""
    shown = "".join(each if each.isprintable() or each == "\n" else repr(each)[1:-1] for each in text)
    print(shown, file=sys.stderr if error else sys.stdout, flush=True)


def warn(messages: list[str]) -> None:
    for message in messages:
        say(f"\nWarning: {message}", error=True)


def main() -> None:
    # Searching the numerical libraries' objects for cycles, while importing and at exit, costs half a second.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy console has no β
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SpanwiseWarning)  # commands print them after their results
            app()
    except InputError as error:
        say(f"Error: {error}", error=True)
        sys.exit(2)
    except MemoryError:
        say(
            "Error: out of memory. Lower --resolution or --samples, or assess fewer elements at once.",
            error=True,
        )
        sys.exit(1)
