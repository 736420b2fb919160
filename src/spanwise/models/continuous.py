"""The contract of a continuous deterioration model."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from spanwise.models.arrays import Array, Numbers
from spanwise.models.errors import InputError, unknown

Function = Callable[..., Any]


@dataclass(frozen=True)
class Parameter:
    """One input of a model. `minimum` and `maximum` bound the values that make physical sense.

    A `unit` of None means that the model takes whatever the user writes, unconverted.
    """

    name: str
    unit: str | None = ""
    meaning: str = ""
    default: float | None = None
    minimum: float = float("-inf")
    maximum: float = float("inf")
    usual: tuple[float, float] = field(default=(float("-inf"), float("inf")), kw_only=True, repr=False)
    """A typical value outside this range is possible, but more likely a slip of the unit."""
    redrawn: bool = field(default=False, kw_only=True, repr=False)
    """Whether the model draws it anew each year, so that an element has no one value to measure."""


def positive(
    name: str,
    unit: str | None,
    meaning: str,
    default: float | None = None,
    usual: tuple[float, float] = (0, float("inf")),
) -> Parameter:
    """A parameter that makes no sense below zero."""
    return Parameter(name, unit, meaning, default, minimum=0.0, usual=usual)


@dataclass(frozen=True)
class Formula:
    """A function whose argument names are only known at run time. It is called with keywords.

    `definition` tells it from others made by the same code, so that cached tables are not mixed up.
    `parts` are the functions it calls; `is_minimum` says that it is the smallest of them.
    """

    function: Function
    arguments: tuple[str, ...]
    definition: str = ""
    parts: tuple[Function, ...] = ()
    is_minimum: bool = False

    def __call__(self, **values: Numbers) -> Any:
        return self.function(**values)


@lru_cache(maxsize=1024)
def arguments_of(function: Function) -> tuple[str, ...]:
    if isinstance(function, Formula):
        return function.arguments
    return tuple(inspect.signature(function).parameters)


def call(function: Function, values: Mapping[str, Numbers]) -> Array:
    """Call a function with the values that its arguments name. Infinity is a fair result, so be quiet."""
    with np.errstate(all="ignore"):
        return np.asarray(function(**{name: values[name] for name in arguments_of(function)}), dtype=float)


@dataclass(frozen=True, kw_only=True)
class ContinuousModel:
    """Deterioration as array functions, each of which names its inputs by its arguments.

    variables: what fixes an element's history, from parameters and earlier variables. These become the
        time-invariant nodes; parameters are integrated out.
    events: for each event, the variable that holds the age at which it happens (infinity for never).
    amounts: sizes that change with `age`, from variables and parameters. `loss`, the share of steel lost,
        weakens a girder.
    measurable: what an instrument can read besides parameters and amounts, from parameters, `age` and
        `depth`.
    margins: for an event, a smooth function of parameters, variables and `age` that is negative once the
        event has happened. The default is the event's age less `age`.
    units: those of amounts and measurables, where they have one.
    optional: parameters that would extend the model if given, for suggestions in messages.
    whole: the same model with further events that are too much for a network's tables. Only the reliability
        analysis sees those.
    """

    parameters: tuple[Parameter, ...]
    variables: Mapping[str, Function]
    events: Mapping[str, str] = field(default_factory=dict)
    amounts: Mapping[str, Function] = field(default_factory=dict)
    measurable: Mapping[str, Function] = field(default_factory=dict)
    margins: Mapping[str, Function] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    optional: tuple[str, ...] = ()
    whole: "ContinuousModel | None" = field(default=None, repr=False)

    def __post_init__(self) -> None:
        inputs = [parameter.name for parameter in self.parameters]
        names = [*inputs, *self.variables, *self.events, *self.amounts, "age", "depth"]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise InputError(f"the name '{min(repeated)}' is used twice or is reserved. Rename it.")
        known = list(inputs)
        for name, function in self.variables.items():
            _check_arguments(name, function, known)
            known.append(name)
        for name, function in (*self.amounts.items(), *self.margins.items()):
            _check_arguments(name, function, [*known, "age"])
        for name, function in self.measurable.items():
            _check_arguments(name, function, [*inputs, "age", "depth"])
        for event, variable in self.events.items():
            if variable not in self.variables:
                raise InputError(f"event '{event}': {unknown('variable', variable, self.variables)}")
        if not self.events and not self.amounts:
            raise InputError("a model needs at least one event or amount. Add one.")

    def extended(self, parameters: Iterable[Parameter], **more: Mapping[str, Any]) -> "ContinuousModel":
        """With further parameters, and further entries in the fields named."""
        merged: dict[str, Any] = {name: {**getattr(self, name), **entries} for name, entries in more.items()}
        return replace(self, parameters=(*self.parameters, *parameters), **merged)

    def needs(self, names: Iterable[str]) -> set[str]:
        """Every parameter and variable behind `names`, themselves included."""
        found = set(names)
        for name in reversed(list(self.variables)):
            if name in found:
                found.update(arguments_of(self.variables[name]))
        return found

    def behind(self, name: str) -> set[str]:
        """Every parameter and variable behind an event, an amount, something measurable or a parameter."""
        function = {**self.amounts, **self.measurable}.get(name)
        names = arguments_of(function) if function else [self.events.get(name, name)]
        return self.needs(names) - {"age", "depth"}

    def is_beyond_network(self, name: str) -> bool:
        """Whether `name` rests on something that only the `whole` model's events depend on."""
        followed = set[str]().union(*map(self.behind, (*self.events, *self.amounts)))
        return self.whole is not None and not self.behind(name) <= followed

    def evaluate(self, values: Mapping[str, Numbers], names: Iterable[str] | None = None) -> dict[str, Array]:
        """Add the variables `names` (default: all) to `values`, in order."""
        wanted = set(self.variables if names is None else names)
        known = {name: np.asarray(value) for name, value in values.items()}
        for name, function in self.variables.items():
            if name in wanted:
                known[name] = _defined(name, call(function, known))
        return known

    def quantity(self, name: str, values: Mapping[str, Numbers], age: Numbers) -> Array:
        """An event (as 0 or 1) or an amount at an age, from parameters and variables."""
        if name in self.events:
            return np.asarray(values[self.events[name]] <= age, dtype=float)
        return _defined(name, call(self.amounts[name], {**values, "age": age}))


def _check_arguments(name: str, function: Function, known: list[str]) -> None:
    for argument in arguments_of(function):
        if argument not in known:
            raise InputError(f"the function for '{name}' has an {unknown('argument', argument, known)}")


def _defined(name: str, values: Array) -> Array:
    if np.isnan(values).any():
        raise InputError(
            f"'{name}' is not a number for some values that its parameters can take. Use distributions that "
            "stay in range (lognormal, beta), or limit the values in the formula."
        )
    return values
