"""The pages of a reliability analysis and of a design."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from spanwise.assessment.dimensioning import Dimensioning
from spanwise.assessment.service_life import MEANINGS, Course
from spanwise.models.arrays import Array
from spanwise.reliability.curve import Point
from spanwise.reliability.targets import Target
from spanwise.report.charts import GREY, Figure, axis, colour, figure, label, line, log_axis, numbers
from spanwise.report.document import chart, document, folded, paragraph, section, table, verbatim

_NOTED_SHARE = 0.005
_SHARES = {
    "importance": "Importance α²",
    "sensitivity": "Sensitivity (scatter)",
    "dominance": "Dominance (mean)",
}
_EXPLAINED = (
    "From FORM's design point, before any inspection. Importance is a variable's share of the uncertainty. "
    "Sensitivity and dominance (BASt B 149) share out the change in β when each standard deviation, or each "
    "mean, changes by 1 %. An elasticity is that change as a percentage of β."
)


def _trace(x: Array, y: Array, name: str, tint: str) -> Figure:
    return line(x, y, name, tint, mode="lines+markers" if len(x) < 30 else "lines")


def _betas(x: Array, points: Sequence[Point], target: Target | None, title: str) -> dict[str, Figure]:
    betas, views = np.array([point.beta for point in points]), {}
    for name, shown, scale in (("β", np.asarray, axis), ("pf", lambda beta: special.ndtr(-beta), log_axis)):
        traces = [_trace(x, shown(betas), name, colour(0))]
        if target:
            traces.append(line(x, shown(np.full(len(x), target.beta)), f"Target {target}", GREY, "dash"))
        views[name] = figure(traces, axis(title), scale(name))
    return views


def _share_figures(course: Course) -> dict[str, Figure]:
    rows = course.sensitivities
    last = rows[rows["age"] == rows["age"].max()].sort_values("importance")
    names = [label(name) for name in last["parameter"]]

    def bars(columns: dict[str, str], along: Figure) -> Figure:
        traces = [
            {
                "type": "bar",
                "orientation": "h",
                "y": names,
                "x": numbers(last[column].to_numpy()),
                "name": title,
            }
            | {"marker": {"color": colour(index)}}
            for index, (column, title) in enumerate(columns.items())
        ]
        return figure(traces, along, axis("", type="category"), 150 + 42 * len(names), hovermode="y unified")

    when = f" at age {last['age'].iloc[0]}" * course.subject.prior.ages
    elasticities = {"elasticity_mean": "To the mean", "elasticity_sd": "To the standard deviation"}
    views = {
        f"Shares{when}": bars(_SHARES, axis("Share", tickformat=".0%")),
        f"Elasticities{when}": bars(elasticities, axis("Elasticity of β")),
    }
    if course.subject.prior.ages and rows["age"].nunique() > 1:
        for column, title in _SHARES.items():
            wide = rows.pivot_table(column, "age", "parameter")
            noted = [
                name
                for name in wide.max().sort_values(ascending=False).index
                if wide[name].max() > _NOTED_SHARE
            ]
            traces = [
                _trace(wide.index.to_numpy(), wide[name].to_numpy(), name, colour(index))
                for index, name in enumerate(noted)
            ]
            views[f"{title} over time"] = figure(traces, axis("Age in years"), axis(title, tickformat=".0%"))
    return views


def _course_parts(course: Course) -> Iterator[str]:
    yield paragraph(f"For one element; {MEANINGS[course.subject.basis]}.")
    if (course.subject.prior.ages or len(course.subject.rows)) and len(course.points) > 1:
        ages = np.array([point.age for point in course.points])
        yield chart(_betas(ages, course.points, course.target, "Age in years"))
    if len(rows := course.sensitivities):
        yield paragraph(_EXPLAINED)
        yield chart(_share_figures(course))
        last = rows[rows["age"] == rows["age"].max()].sort_values("importance", ascending=False)
        header = [
            "Parameter",
            "Design point",
            "α",
            "α²",
            "Elasticity, mean",
            "Elasticity, sd",
            "Sensitivity",
            "Dominance",
        ]
        cells = (
            [name, f"{value:.4g}", *(f"{each:.3f}" for each in rest)]
            for name, value, *rest in last.iloc[:, 3:].to_numpy()
        )
        yield table(header, cells)


def _page(title: str, summary: str, warnings: Sequence[str], sections: Sequence[str], model_text: str) -> str:
    doubts = [paragraph(f"Warning: {message}", "warning") for message in warnings]
    return document(
        title, [*doubts, verbatim(summary), *sections, folded("The model as written", verbatim(model_text))]
    )


def reliability_html(
    title: str, courses: Sequence[Course], summary: str, warnings: Sequence[str], model_text: str
) -> str:
    sections = [
        section(f"{each.subject.zone.name}: {each.subject.event}", *_course_parts(each)) for each in courses
    ]
    return _page(title, summary, warnings, sections, model_text)


def design_html(
    title: str, designs: Sequence[Dimensioning], summary: str, warnings: Sequence[str], model_text: str
) -> str:
    sections = []
    for design in designs:
        if len(design.found) > 1:
            values, points = zip(*design.found, strict=True)
            along = f"{design.dial.name}, {design.dial.key}" + f" in {design.dial.unit}" * bool(
                design.dial.unit
            )
            views = _betas(np.array(values), points, design.target, along)
            sections.append(section(f"{design.subject.zone.name}: {design.subject.event}", chart(views)))
    return _page(title, summary, warnings, sections, model_text)
