"""A plan as the tables that users see."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from spanwise.assessment.outcome import reliability_index
from spanwise.assessment.summary import runs_of
from spanwise.planning.planner import Planner
from spanwise.planning.search import Costed
from spanwise.planning.simulation import PARTS, std_error

_SCHEDULE = ("schedule", "age", "action", "zone", "method", "elements", "beta", "p_clear")


def _with_years(planner: Planner, table: pd.DataFrame) -> pd.DataFrame:
    built = planner.structure.built
    table.insert(2, "year", np.nan if built is None else table.age + built)
    return table.assign(basis=planner.outlook.basis)


def _schedule_rows(planner: Planner) -> Iterator[tuple[object, ...]]:
    for name, schedule in planner.schedules.items():
        beta = dict(enumerate(reliability_index(planner.curves[name]).tolist(), planner.now))
        for age, action in schedule.actions.items():
            scope, clear = schedule.course.visits[age], schedule.course.chance_clear(age)
            for (zone, method), indices in scope.items():
                names = runs_of([planner.structure.zones[zone].elements[index] for index in indices])
                yield name, age, action, zone, method, ", ".join(names), beta[age], clear
            if not scope:
                yield name, age, action, "", "", "", beta[age], clear
        if schedule.repair_due is not None:
            yield name, schedule.repair_due, "repair", "", "", "", beta[schedule.repair_due], np.nan


def schedule_table(planner: Planner) -> pd.DataFrame:
    return _with_years(planner, pd.DataFrame(_schedule_rows(planner), columns=_SCHEDULE))


def curves_table(planner: Planner) -> pd.DataFrame:
    parts = [
        pd.DataFrame(
            {
                "schedule": name,
                "age": planner.now + np.arange(len(pf)),
                "pf": pf,
                "beta": reliability_index(pf),
            }
        )
        for name, pf in planner.curves.items()
    ]
    return _with_years(planner, pd.concat(parts, ignore_index=True))


def readable(planner: Planner, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings with names in place of numbers."""
    shown, methods = dict(settings), settings.get("methods", ())
    if shown.pop("methods", None):
        shown["method"] = ", ".join(methods)
    if "repair_from" in shown:
        used = [own[name] for own in planner.outlook.results.values() for name in methods if name in own]
        places = [(each.names, shown["repair_from"] or each.first_finding) for each in used]
        shown["repair_from"] = ", ".join(
            dict.fromkeys(names[place] for names, place in places if place < len(names))
        )
    return {key: float(f"{value:.3g}") if key.endswith("_at") else value for key, value in shown.items()}


def _policy_row(planner: Planner, costed: Costed) -> dict[str, object]:
    run, settings = costed.run, readable(planner, costed.settings)
    return {
        "policy": costed.name,
        "expected_cost": run.cost,
        "std_error": run.std_error,
        **{part: costs.mean() for part, costs in zip(PARTS, run.costs, strict=True)},
        **{f"{part}_std_error": std_error(costs) for part, costs in zip(PARTS, run.costs, strict=True)},
        "lowest_beta": costed.lowest_beta,
        "holds_target": costed.lowest_beta >= planner.target,
        "settings": "; ".join(f"{key} = {value}" for key, value in settings.items()),
        "samples": run.costs.shape[1],
    }


def policies_table(planner: Planner) -> pd.DataFrame:
    return pd.DataFrame([_policy_row(planner, costed) for costed in planner.policies])


def intervals_table(planner: Planner) -> pd.DataFrame:
    rows = [
        (interval, run.cost, run.std_error, *run.costs.mean(axis=1))
        for costed in planner.policies
        for interval, run in costed.scan.items()
    ]
    return pd.DataFrame(rows, columns=["interval", "expected_cost", "std_error", *PARTS])
