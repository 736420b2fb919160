"""The work on a few assets of a portfolio. It runs unchanged in this process, in another, or on a cluster."""

import hashlib
import threading
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from spanwise.assessment.assessor import Assessor, Settings
from spanwise.assessment.asset import Structure
from spanwise.assessment.fleet import assets_at_once, failure_curves
from spanwise.assessment.observations import Observations
from spanwise.assessment.outcome import Outcome, reliability_index
from spanwise.files.dossiers import Dossier, Model
from spanwise.files.model_file import LONGEST_HORIZON
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError
from spanwise.planning.timing import Rules, due_by_rules, watched, watched_pf

YEARS_AHEAD = 10

Verdict = dict[str, Any]
"""An asset's row of the table, or only its `error`."""

_HORIZON_STEP = 50
_MOST_IN_A_JOB = 250
_SLOW_IN_A_JOB = 4


@cache
def code_digest() -> str:
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.parent.rglob("*.py")):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


class Job(NamedTuple):
    """Assets of one model, as they stand in the calendar year `now`."""

    dossiers: Sequence[Dossier]
    now: int
    code: str


@lru_cache(maxsize=4)
def _kept(model: Model, thread: int) -> Assessor:
    return Assessor(model.structure())


def _assessor(model: Model) -> Assessor:
    """A cluster's worker may run several jobs at once, and they must not share one."""
    return _kept(model, threading.get_ident())


def with_horizon(dossier: Dossier, structure: Structure, now: int) -> Dossier:
    """The template's horizon, raised in large steps so that assets of like age still share a model."""
    built = dossier.built or structure.built
    needed = min(now - built + YEARS_AHEAD, LONGEST_HORIZON) if built else 0
    if needed <= structure.horizon:
        return dossier
    changes = (*dossier.model.changes, (("horizon",), -(-needed // _HORIZON_STEP) * _HORIZON_STEP))
    return replace(dossier, model=dossier.model._replace(changes=changes))


def jobs_of(dossiers: Sequence[Dossier], now: int, is_quick: bool) -> Iterator[Job]:
    """How the work is cut up depends on the assets alone, never on the workers."""
    size = _MOST_IN_A_JOB if is_quick else _SLOW_IN_A_JOB
    for _, same in groupby(sorted(dossiers, key=lambda each: each.model), lambda each: each.model):
        alike = [dossier.to_send() for dossier in same]
        for first in range(0, len(alike), size):
            yield Job(alike[first : first + size], now, code_digest())


def _failed(error: Exception) -> Verdict:
    return {"error": str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"}


class _Case(NamedTuple):
    structure: Structure
    observations: Observations
    last: int
    age: int


def _case(dossier: Dossier, structure: Structure, now: int) -> _Case:
    structure = replace(structure, built=dossier.built or structure.built)
    observations = dossier.observations(structure)
    last = max(observations.ages, default=0)
    age = last if structure.built is None else now - structure.built
    if age < last:
        raise InputError(
            f"its record reaches {structure.when(last)}, after {now}. Correct it, or raise --now."
        )
    if age > structure.horizon:
        raise InputError(f"the horizon, {structure.when(structure.horizon)}, has passed. Raise it.")
    return _Case(structure, observations, last, age)


def _verdict(case: _Case, pf: Array, std_error: float, doubts: Sequence[str]) -> Verdict:
    structure, observations, last, age = case
    due, events = due_by_rules(structure, pf, last, age, Rules()), watched(structure)
    if not events:
        raise InputError("the model has no event to rank by. Give it a [system].")
    if structure.built is None:
        doubts = [*doubts, f"the year it was built is unknown, so it is ranked as it was at age {age}."]
    what = (
        "system" if structure.system else f"worst element's '{' or '.join(dict.fromkeys(events.values()))}'"
    )
    is_yearly = all(structure.zones[zone].is_yearly(event) for zone, event in events.items())
    return {
        "consequence": structure.costs.failure if structure.costs else None,
        "pf": float(pf[age]),
        "beta": float(reliability_index(pf[age])),
        "std_error": std_error,
        "basis": structure.basis if structure.system else "yearly" if is_yearly else "cumulative",
        "pf_of": what,
        "pf_in_10_years": float(pf[age + YEARS_AHEAD]) if age + YEARS_AHEAD < len(pf) else np.nan,
        "target_beta": due.target,
        "age": age,
        "results": observations.results,
        "last_age": last if observations.records else None,
        "next_age": due.age,
        "next_year": due.year,
        "rule": due.rule,
        "overdue": bool(due.overdue),
        "warnings": list(doubts),
    }


def _alone(assessor: Assessor, case: _Case) -> Verdict:
    outcome = Outcome(assessor, case.observations, Settings())
    errors = [float(estimate.std_error[case.age]) for estimate in outcome.system.values()]
    return _verdict(case, watched_pf(outcome), errors[0] if errors else 0.0, outcome.warnings)


def _curves(assessor: Assessor, cases: dict[int, _Case]) -> dict[int, Array | None]:
    size, numbers = assets_at_once(assessor) if len(cases) > 1 else 0, list(cases)
    curves: dict[int, Array | None] = {}
    for first in range(0, len(numbers), size) if size > 1 else ():
        some = numbers[first : first + size]
        found = failure_curves(assessor, [cases[k].observations for k in some], watched(assessor.structure))
        curves.update(zip(some, found, strict=True))
    return curves


def run_job(job: Job) -> list[Verdict]:
    """Whatever goes wrong with one asset becomes its verdict."""
    verdicts, cases = dict[int, Verdict](), dict[int, _Case]()
    try:
        if job.code != code_digest():
            raise InputError("a worker has another version of Spanwise. Install the same one on all of them.")
        assessor = _assessor(job.dossiers[0].model)
        for k, dossier in enumerate(job.dossiers):
            try:
                cases[k] = _case(dossier, assessor.structure, job.now)
            except Exception as error:
                verdicts[k] = _failed(error)
        curves = _curves(assessor, cases)
    except Exception as error:
        return [_failed(error)] * len(job.dossiers)
    for k, case in cases.items():
        try:
            curve, notes = curves.get(k), (*case.structure.notes, *case.observations.notes)
            verdicts[k] = _alone(assessor, case) if curve is None else _verdict(case, curve, 0.0, notes)
        except Exception as error:
            verdicts[k] = _failed(error)
    return [verdicts[k] for k in range(len(job.dossiers))]
