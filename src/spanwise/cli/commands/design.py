"""`spanwise design`"""

from typing import Annotated

import typer

from spanwise.cli.app import DEFAULT_OUT, Model, Out, Seed, app, say, warn
from spanwise.cli.limit_state_options import Event, Target, Zone, number_list


@app.command()
def design(
    model: Model,
    parameter: Annotated[
        str, typer.Option(metavar="NAME", help="What to vary: a parameter's mean, or NAME.sd or NAME.cov.")
    ] = "cover",
    target: Target = None,
    age: Annotated[
        int | None, typer.Option(help="When the target must be met. Default: the horizon.")
    ] = None,
    like_age: Annotated[
        int | None, typer.Option(help="Take as the target the β that the model has at this age.")
    ] = None,
    sweep: Annotated[
        str | None, typer.Option(metavar="LIST", help="Give β for these values, like 35,45 or 30..60:5.")
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="form, sorm or simulation.")] = "form",
    zone: Zone = None,
    event: Event = None,
    seed: Seed = 0,
    out: Out = DEFAULT_OUT,
) -> None:
    """Find the cover, or another parameter, that meets a target β."""
    values = None if sweep is None else number_list(sweep, "--sweep")
    from spanwise.api import load

    result = load(model).design(
        parameter,
        target,
        age,
        like_age=like_age,
        sweep=values,
        method=method,
        zone=zone,
        event=event,
        seed=seed,
    )
    result.save(out)
    say(f"{result.summary()}\n\nTable and report: {out / 'design.html'}")
    warn(result.warnings)
