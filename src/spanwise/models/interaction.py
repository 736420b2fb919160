"""Two processes on one element, as one model (BASt B 117, 5.3)."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, Formula, Function, arguments_of, call
from spanwise.models.errors import InputError, unknown


def _with_arguments(function: Function, rename: Callable[[str], str]) -> Formula:
    names = {name: name if name in ("age", "depth") else rename(name) for name in arguments_of(function)}
    return Formula(
        lambda **values: call(function, {old: values[new] for old, new in names.items()}),
        tuple(names.values()),
        repr(names),
        (function,),
    )


def renamed(model: ContinuousModel, rename: Callable[[str], str]) -> ContinuousModel:
    """The same model with every parameter, variable and quantity under a new name."""

    def each(functions: Mapping[str, Function]) -> dict[str, Function]:
        return {rename(name): _with_arguments(function, rename) for name, function in functions.items()}

    return ContinuousModel(
        parameters=tuple(replace(parameter, name=rename(parameter.name)) for parameter in model.parameters),
        variables=each(model.variables),
        events={rename(event): rename(variable) for event, variable in model.events.items()},
        amounts=each(model.amounts),
        measurable=each(model.measurable),
        margins=each(model.margins),
        units={rename(name): unit for name, unit in model.units.items()},
    )


def earliest(causes: Mapping[str, ContinuousModel]) -> ContinuousModel:
    """Corrosion that whichever cause comes first starts.

    Parameters become `cause.name`, but for the one cover.
    """
    parts = {
        cause: renamed(model, lambda name, cause=cause: name if name == "cover" else f"{cause}.{name}")  # type: ignore[misc]
        for cause, model in causes.items()
    }
    times = tuple(part.variables[f"{cause}.initiation_time"] for cause, part in parts.items())
    arguments = tuple(dict.fromkeys(name for time in times for name in arguments_of(time)))

    def first(**values: Array) -> Array:
        return np.asarray(np.min(np.broadcast_arrays(*(call(time, values) for time in times)), axis=0))

    own = {
        name: function
        for part in parts.values()
        for name, function in part.measurable.items()
        if not name.endswith(".sensor")
    }
    short = [name.rpartition(".")[2] for name in own]
    names = {name: brief if short.count(brief) == 1 else name for name, brief in zip(own, short, strict=True)}
    return ContinuousModel(
        parameters=tuple(
            {parameter.name: parameter for part in parts.values() for parameter in part.parameters}.values()
        ),
        variables={"initiation_time": Formula(first, arguments, "", times, is_minimum=True)},
        events={"initiated": "initiation_time"},
        measurable={names[name]: function for name, function in own.items()},
        units={names[name]: unit for part in parts.values() for name, unit in part.units.items()},
    )


def _hastened_time(undisturbed: str, trigger: str, rate: float) -> Formula:
    def time(**values: Array) -> Array:
        own, start = values[undisturbed], np.maximum(values[trigger], 0)
        return np.where(own > start, start + (own - start) / rate, own)

    return Formula(time, (undisturbed, trigger), repr(rate))


def _hastened_amount(amount: Function, trigger: str, rate: float) -> Formula:
    def value(**values: Array) -> Array:
        since = np.maximum(values["age"] - np.maximum(values[trigger], 0), 0)
        return call(amount, {**values, "age": values["age"] + (rate - 1) * since})

    return Formula(
        value, tuple(dict.fromkeys([*arguments_of(amount), "age", trigger])), repr(rate), (amount,)
    )


def _changed_time(time: Function, trigger: str, factors: Mapping[str, float]) -> Formula:
    """The share of its life that is left at the trigger runs out under the changed parameters."""

    def changed(**values: Array) -> Array:
        start, before = np.maximum(values[trigger], 0), call(time, values)
        after = call(time, values | {name: values[name] * factor for name, factor in factors.items()})
        return np.where(before > start, start + (1 - start / before) * after, before)

    return Formula(changed, (*arguments_of(time), trigger), repr(dict(factors)), (time,))


def driven(
    target: ContinuousModel,
    driver: ContinuousModel,
    trigger: str,
    rate: float | None,
    factors: Mapping[str, float],
) -> ContinuousModel:
    """`target`, sped up by `rate` or with parameters times `factors`, from the age in the driver's `trigger`.

    That acts on the target's first events, and on amounts that follow from no event. What comes after an
    event, such as propagation after initiation, keeps its own pace.
    """
    ages = set(target.events.values())
    first = [name for name in target.variables if name in ages and not (target.needs([name]) - {name}) & ages]
    free = [name for name, amount in target.amounts.items() if not target.needs(arguments_of(amount)) & ages]
    for name in factors:
        changeable = [
            each.name
            for each in target.parameters
            if all(each.name in arguments_of(target.variables[time]) for time in first)
        ]
        if free or not first:
            raise InputError("'factors' cannot change this model as it runs. Use 'rate'.")
        if name not in changeable:
            raise InputError(f"factors: {unknown('parameter', name, changeable)}")
    variables, amounts = dict(driver.variables), dict(target.amounts)
    for name, function in target.variables.items():
        if name not in first:
            variables[name] = function
        elif rate is None:
            variables[name] = _changed_time(function, trigger, factors)
        else:
            variables |= {
                f"undisturbed_{name}": function,
                name: _hastened_time(f"undisturbed_{name}", trigger, rate),
            }
    if rate is not None:
        amounts |= {name: _hastened_amount(amounts[name], trigger, rate) for name in free}
    return ContinuousModel(
        parameters=(*target.parameters, *driver.parameters),
        variables=variables,
        events={**driver.events, **target.events},
        amounts={**driver.amounts, **amounts},
        measurable=driver.measurable,  # the target's own would be wrong after the trigger
        margins=driver.margins,
        units={**driver.units, **target.units},
    )
