"""`spanwise fit`"""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from spanwise.cli.app import app, say, warn
from spanwise.cli.inventory_options import BuiltColumn, IdColumn, Missing, RatingColumn, YearColumn

fit = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit a model to measurements or ratings.")
app.add_typer(fit, name="fit")

_DEFAULT_OUT = Path("spanwise-fit")

Files = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="CSV, TSV, xlsx, xls or ods.", show_default=False)
]
Out = Annotated[
    Path,
    typer.Option(
        "--out", "-o", metavar="MODEL.toml", help="The model file, or a folder. Plot and tables go beside it."
    ),
]
Column = Annotated[
    str | None, typer.Option(metavar="COL", help="The column of readings, if its name is unusual.")
]
Unit = Annotated[
    str | None, typer.Option("--unit", metavar="UNIT", help="Of readings whose header states none.")
]
Age = Annotated[float | None, typer.Option(metavar="YEARS", help="At the test, if the file does not say.")]
Built = Annotated[int | None, typer.Option(metavar="YEAR", help="Turns the file's years or dates into ages.")]


def _fit(kind: str, files: list[Path], out: Path, **options: Any) -> None:
    from spanwise.api import fit
    from spanwise.api.fit_result import model_path

    fitted, model = fit(kind, files, **options), model_path(out)
    fitted.save(model)
    say(f"{fitted.summary()}\n\nPlot and tables: {model.with_name(f'{model.stem}-fit.html')}")
    say(f"Assess the model with: spanwise run {shlex.quote(str(model))}")
    warn(fitted.warnings)


@fit.command()
def profiles(
    files: Files,
    age: Age = None,
    built: Built = None,
    column: Column = None,
    convection_depth: Annotated[
        float, typer.Option(metavar="MM", help="Leave out layers whose middle is above this depth.")
    ] = 0.0,
    initial_chloride: Annotated[float, typer.Option(metavar="PERCENT", help="What the mix held.")] = 0.0,
    keep_outliers: Annotated[
        bool, typer.Option("--keep-outliers", help="Pool flagged profiles too.")
    ] = False,
    out: Out = _DEFAULT_OUT,
) -> None:
    """Surface chloride, diffusion coefficient and ageing exponent from chloride profiles."""
    _fit("profiles", **locals())


@fit.command()
def potentials(
    files: Files,
    column: Column = None,
    unit: Unit = None,
    pod: Annotated[float, typer.Option(help="The share of active steel that the threshold detects.")] = 0.8,
    out: Out = _DEFAULT_OUT,
) -> None:
    """Active and passive densities, and a threshold, from a half-cell survey."""
    _fit("potentials", **locals())


@fit.command()
def cover(
    files: Files,
    column: Column = None,
    unit: Unit = None,
    dist: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="normal, lognormal, gamma or weibull. Default: the likeliest."),
    ] = None,
    out: Out = _DEFAULT_OUT,
) -> None:
    """The distribution of concrete cover."""
    _fit("cover", **locals())


@fit.command()
def carbonation(
    files: Files,
    age: Age = None,
    built: Built = None,
    column: Column = None,
    unit: Unit = None,
    out: Out = _DEFAULT_OUT,
) -> None:
    """The rate of carbonation from its depths."""
    _fit("carbonation", **locals())


@fit.command()
def ratings(
    files: Files,
    id: IdColumn = None,
    year: YearColumn = None,
    rating: RatingColumn = None,
    built: BuiltColumn = None,
    until: Annotated[
        int | None, typer.Option(metavar="YEAR", help="Fit up to this year, and score forecasts on the rest.")
    ] = None,
    missing: Missing = None,
    states: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The ratings, best first. Default: as they worsen.")
    ] = None,
    poor: Annotated[
        str | None, typer.Option(metavar="RATING", help="The model's limit state: this rating or worse.")
    ] = None,
    age_breaks: Annotated[
        str | None, typer.Option(metavar="AGES", help="Start a new matrix at these ages, such as 10,30.")
    ] = None,
    classes: Annotated[int, typer.Option(help="Hidden quality classes, each with its own matrix.")] = 1,
    inspector_error: Annotated[
        bool, typer.Option("--inspector-error", help="Let a rating be one grade off.")
    ] = False,
    without_repairs: Annotated[
        bool, typer.Option("--without-repairs", help="Leave improvements out, to forecast neglect.")
    ] = False,
    out: Out = _DEFAULT_OUT,
) -> None:
    """A Markov process from condition ratings. National Bridge Inventory files need no options."""
    _fit("ratings", **locals())
