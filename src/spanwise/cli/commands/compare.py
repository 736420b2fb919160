"""`spanwise compare`"""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from spanwise.cli.app import DEFAULT_OUT, Inspections, Model, Out, Resolution, Seed, app, say, warn
from spanwise.cli.lists import whole_numbers, words
from spanwise.cli.progress import showing_progress
from spanwise.models.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def _largest_differences(table: "pd.DataFrame") -> "pd.DataFrame":
    """Against simulation only where that is itself precise."""
    precise = (table.simulated_std_error > 0) & (table.simulated_std_error < 0.02 * table.simulated)
    differences = table[["zone", "element", "quantity"]].assign(
        from_refined=(table.value / table.refined.where(table.refined > 1e-7) - 1).abs(),
        from_simulated=(table.value / table.simulated.where(precise) - 1).abs(),
    )
    return differences.groupby(["zone", "element", "quantity"], sort=False, as_index=False).max()


@app.command()
def compare(
    model: Model,
    inspections: Inspections = None,
    engines: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="Default: likelihood-weighting,smc.")
    ] = None,
    samples: Annotated[
        list[str] | None, typer.Option(metavar="LIST", help="Default: 1000,10000; 4000000 with --continuous.")
    ] = None,
    counts: Annotated[
        list[str] | None,
        typer.Option(
            "--observations",
            metavar="LIST",
            help="How many results to use. Default: five steps from none to all.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(help="Repeats of each run.")] = 3,
    continuous: Annotated[
        bool,
        typer.Option("--continuous", help="Find the discretisation error instead, by direct simulation."),
    ] = False,
    seed: Seed = 0,
    resolution: Resolution = 1.0,
    out: Out = DEFAULT_OUT,
) -> None:
    """Compare engines with the exact answer, or that with the continuous model."""
    from spanwise.cli.inputs import opened
    from spanwise.files.output import save
    from spanwise.report.comparison import continuous_html, engines_html, medians

    asset, tables, notes = opened(model, inspections)
    sizes = whole_numbers("--samples", samples)
    if continuous and (engines or counts or len(sizes or ()) > 1):
        raise InputError(
            "--continuous takes one number of samples, and no --engines or --observations. Remove them."
        )
    with showing_progress() as progress:
        options: dict[str, Any] = {
            "engines": words(engines),
            "samples": sizes[0] if continuous and sizes else sizes,
            "counts": whole_numbers("--observations", counts),
            "seeds": None if continuous else seeds,
        }
        given = {key: value for key, value in options.items() if value is not None}
        comparison = asset.compare_continuous if continuous else asset.compare_engines
        table = comparison(tables, seed=seed, resolution=resolution, progress=progress, **given)
    name, page = ("discretisation", continuous_html) if continuous else ("comparison", engines_html)
    save(out, {f"{name}.csv": table, f"{name}.html": page(asset.name, table)})
    shown = (
        _largest_differences(table)
        if continuous
        else medians(table).sort_values(["engine", "samples"], kind="stable")
    )
    say("\nLargest relative differences over the ages:" if continuous else "\nMedians over the seeds:")
    say(shown.to_string(index=False, na_rep="-", float_format=("{:.2%}" if continuous else "{:.3g}").format))
    say(f"\nTable and plots: {out / name}.html")
    warn([*notes, *([] if continuous else [note for note in table.note.unique() if note])])
