"""Parameters and shared parameters as a model file writes them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from math import isfinite
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from spanwise.files.keys import KeyedError, Name, Positive, Section, parse, under
from spanwise.models.distributions import Distribution, Reference, Value, constant, normalised
from spanwise.models.errors import InputError, unknown
from spanwise.models.materials import preset, updated
from spanwise.models.units import conversion


class _Continuous(Section):
    dist: str
    mean: float | Name | None = None
    sd: float | Name | None = None
    cov: float | Name | None = None
    lower: float | Name | None = None
    upper: float | Name | None = None
    unit: str | None = None


class _Categorical(Section):
    dist: str
    p: dict[Name, float]
    values: dict[str, float] | None = None
    unit: str | None = None


class _Constant(Section):
    value: float | Name
    unit: str | None = None


class _Preset(Section):
    preset: Name
    nominal: Positive | None = None
    quality: Name | None = None
    unit: str | None = None


class _Tests(Section):
    tests: Annotated[list[float], Field(min_length=1)]
    prior_weight: Annotated[float, Field(gt=0, le=1000)] = 3.0


@dataclass(frozen=True)
class Written:
    """A distribution in the unit it was written in, if one was."""

    distribution: Distribution
    unit: str | None = None


def _value(number: float | str | None) -> Value | None:
    return Reference(number) if isinstance(number, str) else number


def _categorical(section: _Categorical) -> Distribution:
    with under("p"):
        probabilities = normalised(np.array(list(section.p.values())))
    if section.values is not None and section.values.keys() != section.p.keys():
        raise KeyedError(("values",), "must have the same names as 'p'. Add or remove some.")
    try:
        values = tuple(section.values[label] if section.values else float(label) for label in section.p)
    except ValueError:
        values = ()
    values = values if all(map(isfinite, values)) else ()
    return Distribution(
        "categorical", labels=tuple(section.p), probabilities=tuple(probabilities.tolist()), values=values
    )


def _tested(data: Mapping[str, Any]) -> Written:
    own = {key: value for key, value in data.items() if key in _Tests.model_fields}
    section = parse(_Tests, own)
    prior = read_distribution({key: value for key, value in data.items() if key not in own})
    with under("tests"):
        return replace(prior, distribution=updated(prior.distribution, section.tests, section.prior_weight))


def read_distribution(data: Any) -> Written:
    if not isinstance(data, Mapping):
        data = {"value": data}
    if data.keys() & _Tests.model_fields.keys():
        return _tested(data)
    if "preset" in data:
        named = parse(_Preset, data)
        distribution, unit = preset(named.preset, named.nominal, named.quality)
        if unit and named.unit:
            raise KeyedError(("unit",), f"this preset is in {unit}. Remove the unit.")
        return Written(distribution, unit or named.unit)
    if "dist" not in data:
        if "value" not in data:
            raise InputError(
                "'dist' is missing. Add it, as in { dist = \"lognormal\", mean = 40, cov = 0.2 }."
            )
        fixed = parse(_Constant, data)
        return Written(
            constant(Reference(fixed.value) if isinstance(fixed.value, str) else fixed.value), fixed.unit
        )
    if data["dist"] == "categorical":
        listed = parse(_Categorical, data)
        return Written(_categorical(listed), listed.unit)
    given = parse(_Continuous, data)
    if given.dist == "constant":
        raise InputError("a constant needs no 'dist'. Write the plain number.")
    mean, sd, cov, lower, upper = map(_value, (given.mean, given.sd, given.cov, given.lower, given.upper))
    return Written(Distribution(given.dist, mean, sd, cov, lower, upper), given.unit)


def in_model_unit(written: Written, unit: str | None, shared: Mapping[str, Written]) -> Distribution:
    """Check what a parameter refers to, and convert it to `unit`."""
    distribution, own_unit = written.distribution, written.unit or unit
    if distribution.kind == "categorical" and not distribution.values:
        raise InputError("a parameter needs numbers. Add values = { name = number, ... }.")
    changes: dict[str, Any] = {}
    for field in ("mean", "sd", "cov", "lower", "upper"):
        if isinstance(reference := getattr(distribution, field), Reference):
            if reference.name not in shared:
                raise InputError(
                    f"{unknown('shared parameter', reference.name, shared)} Text in place of a number "
                    f"names one "
                    "of the zone's 'shared' parameters."
                )
            source = shared[reference.name]
            if source.distribution.kind == "categorical" and not source.distribution.values:
                raise InputError(f"the shared parameter '{reference.name}' has no numbers. Give it 'values'.")
            if source.unit and own_unit is not None and field != "cov":
                factor, offset = conversion(source.unit, own_unit)
                changes[field] = Reference(reference.name, factor, 0.0 if field == "sd" else offset)
    if written.unit and unit is not None:
        with under("unit"):
            changes["factor"], changes["offset"] = conversion(written.unit, unit)
    return replace(distribution, **changes)
