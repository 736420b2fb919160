"""Corrosion that starts when a chloride or carbonation front, growing as a power of age, reaches the steel.

A model here is one function, from its own parameters to the front's `Growth`.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from spanwise.models.arrays import Array, Numbers
from spanwise.models.continuous import ContinuousModel, Formula, Function, Parameter, arguments_of
from spanwise.models.physics.corrosion import chloride_margin, critical_argument, front_arrival, front_depth


class Growth(NamedTuple):
    """depth(t) = at_reference × (t / reference_age) ** power, in mm. For chloride that is 2 √(D t)."""

    at_reference: Array
    power: Array
    reference_age: Array


def _with_growth(function: Function, growth: Callable[..., Growth], names: Sequence[str]) -> Formula:
    """`function` with its first argument worked out from the parameters.

    Arguments not in `names` keep their default.
    """
    own = [name for name in arguments_of(function)[1:] if name in (*names, "age", "depth")]

    def evaluate(**values: Numbers) -> Array:
        front = growth(**{name: values[name] for name in arguments_of(growth)})
        return np.asarray(function(front, **{name: values[name] for name in own}))

    return Formula(
        evaluate,
        tuple(dict.fromkeys([*own, *arguments_of(growth)])),
        f"{growth.__name__} {function.__name__}",
    )


def _carbonation_time(front: Growth, cover: Array, extra_depth: Numbers = 0.0) -> Array:
    return front_arrival(cover + extra_depth, *front)


def _carbonation_depth(front: Growth, age: Array) -> Array:
    return front_depth(age, *front)


def _carbonation_margin(front: Growth, age: Array, cover: Array, extra_depth: Numbers = 0.0) -> Array:
    depth = front_depth(age, *front)
    return np.where(depth > 0, cover + extra_depth - depth, np.maximum(cover + extra_depth, 1e-9))


def carbonation_model(growth: Callable[..., Growth], *parameters: Parameter) -> ContinuousModel:
    names = [parameter.name for parameter in parameters]
    return ContinuousModel(
        parameters=parameters,
        variables={"initiation_time": _with_growth(_carbonation_time, growth, names)},
        events={"initiated": "initiation_time"},
        measurable={"carbonation_depth": _with_growth(_carbonation_depth, growth, names)},
        margins={"initiated": _with_growth(_carbonation_margin, growth, names)},
        units={"carbonation_depth": "mm"},
    )


def _chloride_time(
    front: Growth,
    cover: Array,
    surface_chloride: Array,
    critical_chloride: Array,
    convection_depth: Numbers = 0.0,
    initial_chloride: Numbers = 0.0,
) -> Array:
    argument = critical_argument(critical_chloride - initial_chloride, surface_chloride - initial_chloride)
    time = front_arrival(
        cover - convection_depth, argument * front.at_reference, front.power, front.reference_age
    )
    return np.where(np.greater(initial_chloride, 0) & (initial_chloride >= critical_chloride), 0.0, time)


def _chloride(
    front: Growth,
    age: Array,
    depth: Array,
    surface_chloride: Array,
    convection_depth: Numbers = 0.0,
    initial_chloride: Numbers = 0.0,
) -> Array:
    """Within the convection zone the content is that of the substitute surface."""
    share = special.erfc(
        np.maximum(depth - convection_depth, 0) / np.maximum(front_depth(age, *front), 1e-300)
    )
    return np.asarray(initial_chloride + (np.maximum(surface_chloride, 0) - initial_chloride) * share)


def _chloride_margin(
    front: Growth,
    age: Array,
    cover: Array,
    surface_chloride: Array,
    critical_chloride: Array,
    convection_depth: Numbers = 0.0,
    initial_chloride: Numbers = 0.0,
) -> Array:
    room = critical_chloride - initial_chloride
    margin = chloride_margin(
        cover - convection_depth, front_depth(age, *front), room, surface_chloride - initial_chloride
    )
    return np.where(np.greater(initial_chloride, 0), np.minimum(margin, room), margin)


def chloride_model(growth: Callable[..., Growth], *parameters: Parameter) -> ContinuousModel:
    names = [parameter.name for parameter in parameters]
    return ContinuousModel(
        parameters=parameters,
        variables={"initiation_time": _with_growth(_chloride_time, growth, names)},
        events={"initiated": "initiation_time"},
        measurable={"chloride": _with_growth(_chloride, growth, names)},
        margins={"initiated": _with_growth(_chloride_margin, growth, names)},
        units={"chloride": "%"},
    )
