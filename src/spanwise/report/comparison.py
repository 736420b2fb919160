"""Pages that compare engines, and a discretised model with the continuous one."""

import numpy as np
import pandas as pd

from spanwise.report.charts import Figure, axis, colour, figure, line, log_axis, numbers
from spanwise.report.document import chart, document, paragraph, section, table

_MEASURES = {
    "system_error": (
        "Error of the system's failure probability",
        "Relative error, root mean square over ages",
    ),
    "element_error": ("Error of the elements' probabilities", "Absolute error, root mean square"),
    "effective_sample_size": ("Effective sample size", "Smallest over the ages"),
    "seconds": ("Time", "Seconds, with the tables already made"),
}
_DASHES = ("solid", "dash", "dot", "dashdot")


def medians(comparison: pd.DataFrame) -> pd.DataFrame:
    """Over the seeds."""
    return comparison.groupby(["engine", "samples", "observations"], sort=False, as_index=False)[
        list(_MEASURES)
    ].median()


def _against_observations(typical: pd.DataFrame, measure: str) -> Figure:
    engines, sizes, traces = (
        list(typical.engine.unique()),
        sorted(set(typical.samples) - {0}, reverse=True),
        [],
    )
    for engine, size in typical[["engine", "samples"]].drop_duplicates().itertuples(index=False):
        rows = typical[(typical.engine == engine) & (typical.samples == size) & (typical[measure] > 1e-12)]
        if len(rows):
            dash = _DASHES[sizes.index(size) % len(_DASHES)] if size else "solid"
            name = f"{engine}, {size:,}" if size else engine
            trace = line(
                rows.observations.to_numpy(),
                rows[measure].to_numpy(),
                name,
                colour(engines.index(engine)),
                dash,
            )
            traces.append(trace | {"mode": "lines+markers"})
    return figure(traces, axis("Number of results"), log_axis(_MEASURES[measure][1]))


def engines_html(name: str, comparison: pd.DataFrame) -> str:
    typical = medians(comparison)
    parts = [paragraph("Each point is the median over the seeds. Errors are against the exact engine.")]
    parts += [paragraph(f"Not run: {note}", "warning") for note in comparison.note.unique() if note]
    parts += [
        section(title, chart({"": _against_observations(typical, measure)}))
        for measure, (title, _) in _MEASURES.items()
        if typical[measure].notna().any()
    ]
    rows = [
        [f"{cell:.3g}" if isinstance(cell, float) else cell for cell in row]
        for row in typical.itertuples(index=False)
    ]
    return document(
        f"{name}: engines compared", [*parts, section("Medians", table(list(typical.columns), rows))]
    )


def continuous_html(name: str, comparison: pd.DataFrame) -> str:
    choices = {}
    for key, rows in comparison.groupby(["zone", "element", "quantity"], sort=False):
        ages = rows.age.to_numpy()
        bars = {"array": numbers(1.96 * rows.simulated_std_error.to_numpy()), "color": colour(1)}
        traces = [
            line(ages, rows.value.to_numpy(), "Discretised", colour(0)),
            line(ages, rows.refined.to_numpy(), "At twice the resolution", colour(2), "dash"),
            line(ages, rows.simulated.to_numpy(), "Direct simulation, 95 %", colour(1))
            | {"mode": "markers", "error_y": bars},
        ]
        choices[", ".join(str(part) for part in np.array(key) if part)] = figure(
            traces, axis("Age in years"), log_axis("Value")
        )
    note = (
        "Direct simulation cannot see what is rarer than its samples; "
        "the refined curve is the better check there."
    )
    return document(f"{name}: discretisation error", [paragraph(note), chart(choices)])
