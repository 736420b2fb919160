"""`spanwise plan`"""

from typing import Annotated

import typer

from spanwise.cli.app import DEFAULT_OUT, Inspections, Model, Out, Resolution, Seed, app, say, warn
from spanwise.cli.progress import showing_progress

_POLICY = (
    "none, periodic, threshold, adaptive, repair_now, repair_later or monitoring. Repeatable. "
    "By default all are compared if the model has [costs]."
)


@app.command()
def plan(
    model: Model,
    inspections: Inspections = None,
    now: Annotated[
        int | None, typer.Option(help="The year or age to plan from. By default this year.")
    ] = None,
    target_beta: Annotated[float | None, typer.Option(help="In place of the model's target.")] = None,
    beta_drop: Annotated[float, typer.Option(help="Inspect when β has dropped this much.")] = 1.0,
    max_interval: Annotated[int, typer.Option(help="Inspect after this many years at the latest.")] = 6,
    budget: Annotated[
        float | None,
        typer.Option(help="For the next campaign: money, or without [costs] a number of inspections."),
    ] = None,
    policy: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_POLICY)] = None,
    interval: Annotated[int | None, typer.Option(help="Years between periodic inspections.")] = None,
    limit: Annotated[float | None, typer.Option(help="The yearly risk at which threshold inspects.")] = None,
    elements: Annotated[
        int | None, typer.Option(help="How many elements a visit covers, the most critical first.")
    ] = None,
    method: Annotated[str | None, typer.Option(metavar="NAME", help="Plan with this method.")] = None,
    repair_from: Annotated[
        str | None, typer.Option(metavar="RESULT", help="Repair on this result or a worse one.")
    ] = None,
    hold_target: Annotated[
        bool, typer.Option("--hold-target", help="Search only for policies that hold the target β.")
    ] = False,
    samples: Annotated[int | None, typer.Option(help="Simulated lives for each policy's cost.")] = None,
    seed: Seed = 0,
    resolution: Resolution = 1.0,
    out: Out = DEFAULT_OUT,
) -> None:
    """Plan inspections: when, where, with what, and what they are worth."""
    with showing_progress() as progress:
        progress("Reading the model", 0, 1)
        from spanwise.cli.inputs import opened

        asset, tables, notes = opened(model, inspections)
        progress("Reading the model", 1, 1)
        result = asset.plan(
            tables,
            policy or None,
            now=now,
            target_beta=target_beta,
            beta_drop=beta_drop,
            max_interval=max_interval,
            budget=budget,
            interval=interval,
            limit=limit,
            elements=elements,
            method=method,
            repair_from=repair_from,
            hold_target=hold_target,
            samples=samples,
            seed=seed,
            resolution=resolution,
            progress=progress,
        )
        summary = result.summary()
        progress("Writing the results", 0, 1)
        result.save(out)
    say(f"\n{summary}\n\nTables and report: {out / 'plan.html'}")
    warn([*notes, *result.warnings])
