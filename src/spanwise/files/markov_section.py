"""A `markov` process as a model file writes it."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from spanwise.files.keys import KeyedError, Name, Probability, Section, parse, under
from spanwise.models.arrays import Array
from spanwise.models.distributions import normalised
from spanwise.models.errors import InputError, listing
from spanwise.models.markov import MarkovModel

_MOST_ENTRIES = 5e7


class MarkovSection(Section):
    states: Annotated[list[Name], Field(min_length=1, max_length=1000)]
    transition: Any
    initial: Any = None
    given: Name | None = None
    failure: list[Probability] | None = None
    loss: list[Probability] | None = None


class _Period(Section):
    from_age: Annotated[int, Field(ge=0)]
    matrix: Any


def probability_table(data: Any, shape: tuple[int, ...]) -> Array:
    """A list, or a list of rows, of probabilities that sum to 1."""
    wanted = (
        f"{shape[0]} rows of {shape[1]} numbers each" if len(shape) == 2 else f"a list of {shape[0]} numbers"
    )
    rows = data if len(shape) == 2 else [data]
    if not isinstance(data, list) or len(data) != shape[0]:
        raise InputError(f"needs {wanted}. Give one per state.")
    for number, row in enumerate(rows, 1):
        if (
            not isinstance(row, list)
            or len(row) != shape[-1]
            or any(type(value) not in (int, float) for value in row)
        ):
            raise InputError(f"needs {wanted}. Correct {f'row {number}' if len(shape) == 2 else 'it'}.")
    return normalised(np.array(data, dtype=float))


def _transitions(data: Any, states: int, horizon: int) -> Array:
    """[age, state, next]"""
    if not (isinstance(data, list) and data and isinstance(data[0], Mapping)):
        return probability_table(data, (states, states))[None]
    if horizon * states**2 > _MOST_ENTRIES:
        raise InputError(
            f"{states} states over {horizon} years are too many for periods. Use fewer, or one matrix."
        )
    steps, previous = np.empty((horizon, states, states)), -1
    for number, entry in enumerate(data):
        with under(number):
            period = parse(_Period, entry)
            if period.from_age <= previous or (number == 0 and period.from_age):
                raise KeyedError(("from_age",), "the periods must start at age 0 and rise. Reorder them.")
            with under("matrix"):
                steps[period.from_age :], previous = (
                    probability_table(period.matrix, (states, states)),
                    period.from_age,
                )
    return steps


def _by_class(data: Any, classes: tuple[str, ...], read: Callable[[Any], Array]) -> list[Array]:
    if not isinstance(data, Mapping):
        return [read(data)] * max(len(classes), 1)
    if not classes:
        raise InputError("has one table per class, but 'given' is missing. Name the shared parameter there.")
    if set(data) != set(classes):
        raise InputError(f"must have the classes {listing(classes)}. Add or rename some.")
    tables = []
    for name in classes:
        with under(name):
            tables.append(read(data[name]))
    return tables


def read_markov(data: Mapping[str, Any], horizon: int) -> MarkovModel:
    section = parse(MarkovSection, data)
    states, count = tuple(section.states), len(section.states)
    if len({name.casefold() for name in states}) < count:
        raise KeyedError(("states",), "a state is listed twice. Give each its own name.")
    for key, quantity in (("failure", "failed"), ("loss", "loss")):
        if (values := getattr(section, key)) is None:
            continue
        if len(values) != count:
            raise KeyedError((key,), f"needs {count} numbers. Give one per state.")
        if quantity in states:
            raise KeyedError(
                (key,), f"a state is called '{quantity}' too. Rename the state, or remove '{key}'."
            )
    by_class = [table for table in (section.transition, section.initial) if isinstance(table, Mapping)]
    classes = tuple(by_class[0]) if section.given and by_class else ()
    if section.given and not classes:
        raise KeyedError(
            ("given",), "no table depends on it. Write transition.CLASS = [...] for each class, or remove it."
        )
    with under("transition"):
        steps = _by_class(section.transition, classes, lambda table: _transitions(table, count, horizon))
    with under("initial"):
        new = [1.0] + [0.0] * (count - 1)
        initial = _by_class(
            new if section.initial is None else section.initial,
            classes,
            lambda row: probability_table(row, (count,)),
        )
    failure, loss = (
        None if values is None else np.array(values) for values in (section.failure, section.loss)
    )
    return MarkovModel(
        states,
        np.array(initial),
        np.stack(np.broadcast_arrays(*steps), axis=1),
        section.given,
        classes,
        failure,
        loss,
    )
