"""`spanwise reliability`"""

from typing import Annotated

import typer

from spanwise.cli.app import DEFAULT_OUT, Inspections, Model, Out, Seed, app, say, warn
from spanwise.cli.limit_state_options import Event, Target, Zone, number_list
from spanwise.cli.progress import showing_progress
from spanwise.models.errors import InputError


@app.command()
def reliability(
    model: Model,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="form, sorm or simulation. Default: form; with inspection results, simulation.",
        ),
    ] = None,
    ages: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Like 50,100 or 10..100:10. Default: up to the horizon."),
    ] = None,
    target: Target = None,
    zone: Zone = None,
    event: Event = None,
    inspections: Inspections = None,
    element: Annotated[
        str | None, typer.Option(metavar="NAME", help="The element whose inspection results count.")
    ] = None,
    sampler: Annotated[
        str, typer.Option(metavar="NAME", help="For simulation: importance, latin-hypercube or subset.")
    ] = "importance",
    seed: Seed = 0,
    out: Out = DEFAULT_OUT,
) -> None:
    """β over time, sensitivities and service life, by FORM, SORM or simulation."""
    asked = None if ages is None else number_list(ages, "--ages")
    if asked and not all(age.is_integer() for age in asked):
        raise InputError("--ages: ages are whole years. Round them.")
    from spanwise.cli.inputs import opened

    asset, tables, notes = opened(model, inspections)
    with showing_progress() as progress:
        result = asset.reliability(
            method,
            None if asked is None else map(int, asked),
            target=target,
            zone=zone,
            event=event,
            observations=tables,
            element=element,
            sampler=sampler,
            seed=seed,
            progress=progress,
        )
        result.save(out)
    say(f"\n{result.summary()}\n\nTables and plots: {out / 'reliability.html'}")
    warn([*notes, *result.warnings])
