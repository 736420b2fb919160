"""Corrosion after initiation, by durations (BASt B 117, equations 6.21 to 6.24)."""

from dataclasses import replace

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.catalogue import Family, Request
from spanwise.models.continuous import ContinuousModel, positive

SHORTEST = 1e-9
"""Years. A time that a distribution takes to zero or below counts as this long."""

DURATIONS = (
    positive("time_to_visible", "year", "from initiation until corrosion shows on the surface"),
    positive("time_visible_to_loss", "year", "from visible corrosion until the steel is gone"),
)


def visible_time(initiation_time: Array, time_to_visible: Array) -> Array:
    """Age at which corrosion shows, in years (equation 6.24)."""
    return np.asarray(initiation_time + np.maximum(time_to_visible, SHORTEST))


def propagation_time(time_to_visible: Array, time_visible_to_loss: Array) -> Array:
    """Years from initiation to the loss of the whole section (equation 6.23)."""
    return np.asarray(np.maximum(time_to_visible, SHORTEST) + np.maximum(time_visible_to_loss, SHORTEST))


def section_loss(age: Array, initiation_time: Array, propagation_time: Array) -> Array:
    """Share of the steel area lost (equation 6.21)."""
    return np.asarray(np.clip((age - initiation_time) / propagation_time, 0, 1))


def by_durations(initiation: ContinuousModel) -> ContinuousModel:
    """Add visible corrosion and section loss to a model that has an `initiation_time`."""
    return replace(
        initiation,
        parameters=(*initiation.parameters, *DURATIONS),
        variables={
            **initiation.variables,
            "visible_time": visible_time,
            "propagation_time": propagation_time,
        },
        events={**initiation.events, "visible": "visible_time"},
        amounts={**initiation.amounts, "loss": section_loss},
    )


def with_propagation(initiation: ContinuousModel) -> Family:
    """A model of initiation that goes on to propagation when the file gives parameters for it."""

    def build(request: Request) -> ContinuousModel:
        if any(parameter.name in request.parameters for parameter in DURATIONS):
            return by_durations(initiation)
        return replace(initiation, optional=tuple(parameter.name for parameter in DURATIONS))

    return Family(build)
