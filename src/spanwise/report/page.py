"""The report of an assessment."""

from collections.abc import Iterator
from dataclasses import asdict

from spanwise import __version__
from spanwise.assessment.asset import GirderSystem
from spanwise.assessment.description import describe
from spanwise.assessment.outcome import Outcome
from spanwise.assessment.summary import MEANINGS, summary
from spanwise.report import figures
from spanwise.report.document import chart, document, folded, paragraph, section, table, verbatim

_ROWS_SHOWN = 2000


def _inputs(outcome: Outcome, model_text: str) -> Iterator[str]:
    records = outcome.observations.records
    settings = {"Spanwise version": __version__, **asdict(outcome.settings)}
    settings["ln p(observations)"] = f"{outcome.posterior.log_evidence:.6g}"
    yield table(list(settings), [list(settings.values())])
    yield folded("The model in plain words", verbatim(describe(outcome.structure, outcome.observations)))
    yield folded("The model as written", verbatim(model_text))
    if records:
        shown = f", the first {_ROWS_SHOWN:,} of {len(records):,} rows" * (len(records) > _ROWS_SHOWN)
        rows = [(*record[1:6], record.place) for record in records[:_ROWS_SHOWN]]
        yield folded(
            f"Observations{shown}", table(["Element", "Age", "Method", "Result", "Depth", "From"], rows)
        )


def _sections(outcome: Outcome, model_text: str) -> Iterator[str]:
    structure, system = outcome.structure, outcome.structure.system
    updated = (
        " Dashed curves are without the inspections; dotted lines mark the years with observations."
        * bool(outcome.observations.records)
    )
    yield from (paragraph(f"Warning: {message}", "warning") for message in outcome.warnings)
    yield verbatim(summary(outcome))
    if system:
        counted = "all observations" if outcome.settings.smooth else "the observations up to that year"
        sampled = (
            " The shaded band is the 95 % interval of the sampling error; "
            "it does not cover errors in the model."
        )
        note = f"The probability is {MEANINGS[structure.basis]}, given {counted}.{updated}"
        note += (
            sampled
            if any(error.any() for _, error in outcome.system.values())
            else " It has no sampling error."
        )
        yield section("Failure probability", paragraph(note), chart({"": figures.system_figure(outcome)}))
    if isinstance(system, GirderSystem):
        yield section("Damage along the girder", chart(figures.girder_maps(outcome, system)))
    if maps := figures.grid_maps(outcome):
        yield section("Maps", chart(maps))
    note = (
        f"Elements with the same curves are shown together, the worst first. "
        f"elements.csv has them all.{updated}"
    )
    yield section("Elements", paragraph(note), chart(figures.element_figures(outcome)))
    if shared := figures.shared_figures(outcome):
        note = "What a zone's elements have in common. Through it, inspecting one element informs the others."
        yield section("Shared parameters", paragraph(note), chart(shared))
    if isinstance(system, GirderSystem):
        yield section(
            "Moments and resistances",
            *(chart({"": each}) for each in figures.moment_figures(outcome, system).values()),
        )
    yield section("Inputs", *_inputs(outcome, model_text))


def report_html(outcome: Outcome, model_text: str) -> str:
    return document(outcome.structure.name, _sections(outcome, model_text))
