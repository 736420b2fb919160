"""`fit("ratings", ...)`"""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import pandas as pd

from spanwise.api.fit_result import Findings
from spanwise.files.fitted_models import class_names, markov_model
from spanwise.files.inventories import Layout, plain_rating, read_ratings, texts_of
from spanwise.files.model_file import LONGEST_HORIZON
from spanwise.files.tables import Table
from spanwise.fitting.ratings import Form, Process, Ratings, fit_process, forecasts, from_new
from spanwise.models.errors import InputError, listing, unknown
from spanwise.report.fit_figures import rating_figures

MOST_CLASSES, MOST_PERIODS = 6, 12

_FEW_MOVES = 30


def _form(age_breaks: object, classes: int, inspector_error: bool, without_repairs: bool) -> Form:
    breaks = texts_of(age_breaks)
    if len(breaks) >= MOST_PERIODS or not all(
        text.isdecimal() and 0 < int(text) < LONGEST_HORIZON for text in breaks
    ):
        raise InputError(f"age_breaks is {age_breaks!r}. Give up to {MOST_PERIODS - 1} ages, such as 10,30.")
    if classes not in range(1, MOST_CLASSES + 1):
        raise InputError(f"classes is {classes!r}. Give a whole number from 1 to {MOST_CLASSES}.")
    if inspector_error and without_repairs:
        raise InputError("an improvement could be either a repair or an inspector's error. Drop one option.")
    return Form((0, *sorted(set(map(int, breaks)))), int(classes), inspector_error, without_repairs)


def _poor(states: tuple[str, ...], poor: object) -> int:
    """On FHWA's scale from 9 down, 4 or less is poor. On any other, the worst rating."""
    if poor is not None:
        if (name := plain_rating(str(poor))) not in states:
            raise InputError(unknown("rating", poor, states))
        return states.index(name)
    is_fhwa = states[0] in ("9", "8") and all(state.isdecimal() and int(state) < 10 for state in states)
    return next((k for k, state in enumerate(states) if is_fhwa and int(state) <= 4), len(states) - 1)


def _matrices(process: Process, states: tuple[str, ...]) -> pd.DataFrame:
    form = process.form
    names = class_names(form.classes) if form.classes > 1 else [""]
    index = pd.MultiIndex.from_product(
        [form.periods, names, states, states], names=["from_age", "class", "from", "to"]
    )
    return pd.DataFrame({"probability": process.chain.transition.ravel()}, index).reset_index()


def _lines(process: Process, states: tuple[str, ...], poor: int) -> Iterator[str]:
    form, chain = process.form, process.chain
    yield f"States, best first: {listing(states, 50)}. 'Failure' in the model means {states[poor]} or worse."
    yield "Yearly probability of getting worse, from each state:"
    for period, age in enumerate(form.periods):
        for k, matrix in enumerate(chain.transition[period]):
            who = [f"from age {age}"] * (len(form.periods) > 1)
            who += [f"{class_names(form.classes)[k]} ({process.shares[k]:.0%})"] * (form.classes > 1)
            worse = np.triu(matrix, 1).sum(axis=1)[:-1]
            rates = "  ".join(f"{state}: {each:.3f}" for state, each in zip(states, worse, strict=False))
            yield f"  {rates}   {', '.join(who)}".rstrip()
    if form.inspector_error:
        yield (
            f"Inspectors are a grade off in "
            f"{1 - chain.start.sum(axis=0) @ chain.confusion.diagonal():.1%} of ratings."
        )


def _doubts(used: Ratings, states: tuple[str, ...], form: Form, is_snapshot: bool) -> Iterator[str]:
    if is_snapshot:
        yield (
            "each asset has one rating, so the rates come from how ratings fall with age, "
            "from the best state. "
            "Repaired and demolished assets make them too slow. Add the files of other years if you can."
        )
        return
    left = np.bincount(used.state[np.flatnonzero(used.follows) - 1], minlength=len(states))
    if few := [f"{state} ({count})" for state, count in zip(states, left, strict=True) if count < _FEW_MOVES]:
        yield (
            f"few ratings have a later one to learn from, so these states' rows are uncertain: "
            f"{listing(few)}."
        )
    if len(form.periods) > 1 and (count := int(np.sum(used.age < 0))):
        yield f"{count:,} ratings have no year built before them, and were given the median age."


def _repairs(used: Ratings, form: Form) -> Iterator[str]:
    if count := int(used.improved.sum()):
        yield (
            f"{count:,} improvements were left out, so the model forecasts assets that are never repaired."
            if form.without_repairs
            else f"{count:,} improvements are included, "
            f"so the model forecasts assets that are repaired as in "
            f"the past. For those left alone, use --without-repairs."
        )


def _scores(processes: list[Process], every: Ratings, origin: int) -> tuple[pd.DataFrame, list[str]]:
    plain, own = (list(forecasts(process, every, origin)) for process in (processes[0], processes[-1]))
    rows = [
        (origin, one.year, len(one.seen), one.log_loss, base.log_loss)
        for one, base in zip(own, plain, strict=True)
    ]
    lines = [
        f"Out of sample, forecasting {year} from {origin} for {assets:,} assets: log loss {loss:.3f}"
        + f", against {base:.3f} for one plain matrix" * (len(processes) > 1)
        + "."
        for _, year, assets, loss, base in rows[-1:]
    ]
    return pd.DataFrame(rows, columns=["origin", "year", "assets", "log_loss", "log_loss_plain"]), lines


def ratings(
    tables: Sequence[Table],
    *,
    id: str | None = None,
    year: str | None = None,
    rating: str | None = None,
    built: str | None = None,
    until: int | None = None,
    missing: object = (),
    states: object = (),
    poor: object = None,
    age_breaks: object = (),
    classes: int = 1,
    inspector_error: bool = False,
    without_repairs: bool = False,
) -> Findings:
    form, notes = _form(age_breaks, classes, inspector_error, without_repairs), list[str]()
    every, names = read_ratings(
        tables, Layout(id, year, rating, built, texts_of(missing)), texts_of(states), notes
    )
    first_poor, used = _poor(names, poor), every.where(every.year <= (np.inf if until is None else until))
    is_snapshot = not used.follows.any()
    if is_snapshot and (form.is_hidden or not np.any(used.age > 0)):
        raise InputError(
            f"{tables[0].name}: no asset has ratings in two years{f' up to {until}' * (until is not None)}. "
            f"Check --id, --year and --until. With one rating each, only a model without classes or "
            f"inspector error can be fitted, from the years built (--built)."
        )
    if len(form.periods) > 1 and used.age.max() < 0:
        raise InputError("age dependence needs the year each asset was built. Name its column with --built.")
    processes = list(fit_process(from_new(used) if is_snapshot else used, len(names), form, is_snapshot))
    process, origin = processes[-1], int(used.year.max())
    lines = [
        f"{len(used.year):,} ratings of {np.sum(~used.follows):,} assets, {used.year.min()} to {origin}.",
        *_lines(process, names, first_poor),
        *_repairs(used, form),
    ]
    parameters = {"ratings": len(used.year), "log_likelihood": process.log_likelihood}
    found = {"transition": _matrices(process, names)}
    if origin < every.year.max():
        found["scores"], told = _scores(processes, every, origin)
        lines += told
        if told:
            parameters["log_loss"] = found["scores"]["log_loss"].iloc[-1]
    else:
        lines.append("To score forecasts out of sample, hold the later years back with --until.")
        origin = int(used.year.min())
    oldest = np.max(every.age + date.today().year - every.year, where=every.age >= 0, initial=0)
    return Findings(
        "Condition ratings",
        lines,
        parameters,
        found,
        rating_figures(process, every, names, origin, list(forecasts(process, every, origin))),
        markov_model(process, names, first_poor, int(np.clip(oldest // 50 * 50 + 100, 150, LONGEST_HORIZON))),
        [*notes, *_doubts(used, names, form, is_snapshot)],
    )
