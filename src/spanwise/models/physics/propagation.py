"""What follows the start of corrosion: by durations (BASt B 117) or by corrosion current (Westerschelde)."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, positive
from spanwise.models.errors import InputError

SHORTEST = 1e-9
"""Years. A time that a distribution takes to zero or below counts as this long."""

DURATIONS = (
    positive("time_to_visible", "year", "from initiation until corrosion shows on the surface"),
    positive("time_visible_to_loss", "year", "from visible corrosion until the steel is gone"),
)
CURRENT = (
    positive("corrosion_current", "uA/cm2", "corrosion current density", usual=(0.01, 300)),
    positive("penetration_factor", "", "µm of penetration a year for each µA/cm²", 11.6),
)
CRITICAL = positive("critical_penetration", "mm", "penetration at which the element counts as failed")
VISIBLE = positive("visible_penetration", "mm", "penetration at which corrosion shows")
BAR = (
    positive("bar_diameter", "mm", "diameter of the bar or wire", usual=(2, 100)),
    positive("pitting_factor", "", "diameter lost per unit of penetration; 2 if uniform", 2),
)
BY_CURRENT = (*CURRENT, CRITICAL, VISIBLE, *BAR)


def visible_time(initiation_time: Array, time_to_visible: Array) -> Array:
    """Age at which corrosion shows, in years (B 117, equation 6.24)."""
    return np.asarray(initiation_time + np.maximum(time_to_visible, SHORTEST))


def propagation_time(time_to_visible: Array, time_visible_to_loss: Array) -> Array:
    """Years from initiation to the loss of the whole section (B 117, equation 6.23)."""
    return np.asarray(np.maximum(time_to_visible, SHORTEST) + np.maximum(time_visible_to_loss, SHORTEST))


def section_loss(age: Array, initiation_time: Array, propagation_time: Array) -> Array:
    """Share of the steel area lost (B 117, equation 6.21)."""
    return np.asarray(np.clip((age - initiation_time) / propagation_time, 0, 1))


def penetration_rate(corrosion_current: Array, penetration_factor: Array) -> Array:
    """In mm a year (Westerschelde, appendix A, equation 8)."""
    return np.asarray(np.maximum(corrosion_current, 0) * np.maximum(penetration_factor, 0) / 1000)


def _time_to(penetration: Array, rate: Array) -> Array:
    return np.asarray(np.maximum(penetration, SHORTEST) / rate)


def failure_time(initiation_time: Array, penetration_rate: Array, critical_penetration: Array) -> Array:
    """Age at which the critical penetration is reached (equation 4)."""
    return np.asarray(initiation_time + _time_to(critical_penetration, penetration_rate))


def showing_time(initiation_time: Array, penetration_rate: Array, visible_penetration: Array) -> Array:
    return np.asarray(initiation_time + _time_to(visible_penetration, penetration_rate))


def thinning_rate(penetration_rate: Array, bar_diameter: Array, pitting_factor: Array) -> Array:
    """Share of the diameter lost a year (equation 5)."""
    return np.asarray(np.maximum(pitting_factor, 0) * penetration_rate / np.maximum(bar_diameter, 1e-6))


def bar_loss(age: Array, initiation_time: Array, thinning_rate: Array) -> Array:
    """Share of a round bar's area lost."""
    thinned = np.minimum(np.maximum(age - initiation_time, 0) * thinning_rate, 1)
    return np.asarray(1 - (1 - thinned) ** 2)


def _by_durations(model: ContinuousModel) -> ContinuousModel:
    return model.extended(
        DURATIONS,
        variables={"visible_time": visible_time, "propagation_time": propagation_time},
        events={"visible": "visible_time"},
        amounts={"loss": section_loss},
    )


def _by_current(model: ContinuousModel, given: Collection[str]) -> ContinuousModel:
    if not {CRITICAL.name, VISIBLE.name, BAR[0].name} & set(given):
        raise InputError(
            "a corrosion current needs a consequence. Add critical_penetration, "
            "visible_penetration or bar_diameter."
        )
    model = model.extended(CURRENT, variables={"penetration_rate": penetration_rate})
    if VISIBLE.name in given:
        model = model.extended(
            [VISIBLE], variables={"visible_time": showing_time}, events={"visible": "visible_time"}
        )
    if CRITICAL.name in given:
        model = model.extended(
            [CRITICAL], variables={"failure_time": failure_time}, events={"failed": "failure_time"}
        )
    if any(parameter.name in given for parameter in BAR):
        model = model.extended(BAR, variables={"thinning_rate": thinning_rate}, amounts={"loss": bar_loss})
    return model


def with_propagation(initiation: ContinuousModel, given: Collection[str]) -> ContinuousModel:
    """Go on from an `initiation_time`, in the way that the `given` parameters ask for."""
    durations, current = (any(each.name in given for each in group) for group in (DURATIONS, BY_CURRENT))
    if durations and current:
        raise InputError("propagation is given both by durations and by corrosion current. Keep one.")
    model = (
        _by_durations(initiation) if durations else _by_current(initiation, given) if current else initiation
    )
    return replace(model, optional=tuple(parameter.name for parameter in (*DURATIONS, *BY_CURRENT)))
