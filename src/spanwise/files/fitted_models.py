"""Model files that hold what was fitted, and mark what was not."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import tomlkit
from tomlkit.items import Item, Table

from spanwise.files.model_file import FORMAT
from spanwise.fitting.ratings import Process
from spanwise.models.arrays import Array

FIRST_LINE = "# Written by spanwise fit."
_ASSUMED = "ASSUMED: replace it with your own"


class Remarked(NamedTuple):
    value: Any
    remark: str


def _assumed(dist: str, mean: float, cov: float, unit: str) -> Remarked:
    return Remarked({"dist": dist, "mean": mean, "cov": cov}, f"{unit}; {_ASSUMED}")


# Those of the Isar bridge (BASt B 117, chapter 9).
ASSUMED = {
    "cover": _assumed("lognormal", 40, 0.2, "mm"),
    "diffusion": _assumed("lognormal", 20, 0.5, "mm2/year"),
    "surface_chloride": _assumed("lognormal", 1.5, 0.4, "% of binder"),
    "critical_chloride": _assumed("lognormal", 0.8, 0.125, "% of binder"),
}


def assumed(value: Any) -> Remarked:
    return Remarked(value, _ASSUMED)


def _item(value: Any) -> Any:
    if isinstance(value, Item):
        return value
    if isinstance(value, Remarked):
        return _item(value.value).comment(value.remark)
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _item(each) for key, each in value.items()})
        return table
    if isinstance(value, np.ndarray):
        return _probabilities(value)
    return tomlkit.item(float(f"{value:.5g}") if isinstance(value, float) else value)


def _probabilities(table: Array) -> Any:
    """Short numbers whose rows still sum to 1."""
    if table.ndim > 1:
        rows = tomlkit.array()
        rows.extend(map(_probabilities, table))
        return rows.multiline(True)
    row = np.array([round(float(f"{value:.6g}"), 12) for value in table])
    row[row.argmax()] = round(row.max() + 1 - row.sum(), 12)
    return tomlkit.item(row.tolist())


def _section(entries: Mapping[str, Any]) -> Table:
    table = tomlkit.table()
    for key, value in entries.items():
        table[key] = _item(value)
    return table


def _text(top: Mapping[str, Any], name: str, process: Table, zone: Mapping[str, Any], **more: Table) -> str:
    document = tomlkit.document()
    for key, value in {"format": FORMAT, **top}.items():
        document[key] = _item(value)
    document["processes"], document["zones"] = (
        {name: process},
        {"structure": _section({"process": name, **zone})},
    )
    document.update(more)
    return f"{FIRST_LINE}\n{tomlkit.dumps(document)}"


def corrosion_model(
    title: str,
    model: str,
    parameters: Mapping[str, Any],
    methods: Mapping[str, Any],
    built: int | None = None,
) -> str:
    """One element, whose limit state is the start of corrosion."""
    top = {"name": title, **({} if built is None else {"built": built}), "horizon": 100}
    top["target_beta"] = assumed(1.5)
    process = _section({"model": model, "parameters": _section(parameters), "methods": _section(methods)})
    system = _section({"kind": "blocks", "series": ["element"], "event": "initiated"})
    return _text(top, "corrosion", process, {"elements": ["element"]}, system=system)


def class_names(count: int) -> list[str]:
    few = {2: ["slow", "fast"], 3: ["slow", "medium", "fast"]}
    return few.get(count) or [f"class_{k + 1}" for k in range(count)]


def _transition(matrices: Array, periods: Sequence[int]) -> Any:
    if len(periods) == 1:
        return matrices[0]
    tables = tomlkit.aot()
    for age, matrix in zip(periods, matrices, strict=True):
        tables.append(_section({"from_age": age, "matrix": matrix}))
    return tables


def markov_model(process: Process, states: Sequence[str], poor: int, horizon: int) -> str:
    """One element, which counts as failed from the state `poor` on."""
    chain, form = process.chain, process.form
    entries: dict[str, Any] = {"model": "markov", "states": Remarked(list(states), "best first")}
    if "failed" not in states:
        failure = [int(k >= poor) for k in range(len(states))]
        entries["failure"] = Remarked(failure, "marks the poor ratings; it is no probability of collapse")
    entries["initial"], zone = process.initial, dict[str, Any](elements=["element"])
    if form.classes > 1:
        names = class_names(form.classes)
        matrices = {name: _transition(chain.transition[:, k], form.periods) for k, name in enumerate(names)}
        entries |= {"given": "quality", "transition": _section(matrices)}
        shares = dict(zip(names, _probabilities(process.shares), strict=True))
        zone["shared"] = _section({"quality": {"dist": "categorical", "p": shares}})
    else:
        entries["transition"] = _transition(chain.transition[:, 0], form.periods)
    entries["methods"] = _section({"rating": _section({"confusion": chain.confusion})})
    top = {"name": f"Ratings, where failure means {states[poor]} or worse", "horizon": horizon}
    top["target_beta"] = assumed(1.5)
    system = _section({"kind": "blocks", "series": ["element"]})
    return _text(top, "condition", _section(entries), zone, system=system)
