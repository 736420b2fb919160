"""`spanwise run`"""

from typing import Annotated

import typer

from spanwise.cli.app import DEFAULT_OUT, Inspections, Model, Out, Resolution, Seed, app, say, warn
from spanwise.cli.progress import showing_progress


@app.command()
def run(
    model: Model,
    inspections: Inspections = None,
    engine: Annotated[
        str, typer.Option(metavar="NAME", help="exact, likelihood-weighting, smc, pgmpy, or a plug-in.")
    ] = "exact",
    samples: Annotated[int, typer.Option(help="For the engines that sample.")] = 10_000,
    seed: Seed = 0,
    smooth: Annotated[
        bool, typer.Option("--smooth", help="Use all results at every age, later ones too.")
    ] = False,
    resolution: Resolution = 1.0,
    out: Out = DEFAULT_OUT,
) -> None:
    """Assess a structure with its inspection results."""
    with showing_progress() as progress:
        progress("Reading the model", 0, 1)
        from spanwise.cli.inputs import opened

        asset, tables, notes = opened(model, inspections)
        progress("Reading the model", 1, 1)
        result = asset.assess(
            tables,
            engine,
            samples=samples,
            seed=seed,
            smooth=smooth,
            resolution=resolution,
            progress=progress,
        )
        summary = result.summary()
        progress("Writing the results", 0, 1)
        result.save(out)
    say(f"\n{summary}\n\nTables and report: {out / 'report.html'}")
    warn([*notes, *result.warnings])
