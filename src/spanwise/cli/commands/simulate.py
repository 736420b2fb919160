"""`spanwise simulate`"""

from typing import Annotated

import typer

from spanwise.cli.app import DEFAULT_OUT, Model, Out, Seed, app, say
from spanwise.cli.lists import whole_numbers, words


@app.command()
def simulate(
    model: Model,
    ages: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="When to inspect. Default: every six years.")
    ] = None,
    methods: Annotated[list[str] | None, typer.Option(metavar="LIST", help="Default: all.")] = None,
    seed: Seed = 0,
    out: Out = DEFAULT_OUT,
) -> None:
    """Draw a true history, and the results of inspecting it."""
    from spanwise.api import load
    from spanwise.files.output import save

    truth, shared, observations = load(model).simulate(
        whole_numbers("--ages", ages), words(methods), seed=seed
    )
    save(out, {"truth.csv": truth, "truth_shared.csv": shared, "simulated.csv": observations})
    say(f"Wrote truth.csv, truth_shared.csv and {len(observations):,} results in simulated.csv to {out}.")
