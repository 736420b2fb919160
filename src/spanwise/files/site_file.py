"""A site's traffic as a TOML file writes it.

Loads are in kN, lengths in m, speeds in km/h, moments in MNm.
"""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from spanwise.assessment.site import Growth, Site
from spanwise.files.axle_table import Vehicles
from spanwise.files.girder_section import Point
from spanwise.files.keys import KeyedError, NotNegative, Positive, Section, parse, under
from spanwise.models.errors import InputError
from spanwise.structure.influence import InfluenceLine
from spanwise.structure.site_traffic import Meetings, Records, Stream, dynamic_increment

# The articulated lorry of Eichinger's table 6.3, with usual spacings, which that table does not give.
_LORRY = {"axles": [62.8, 99.7, *[209.0 / 3] * 3], "spacings": [3.6, 5.6, 1.3, 1.3], "cov": 0.103}
_STATED_FRACTILE = 1.645  # a special vehicle's declared weight is its 95 % fractile (6.3.2.2)


class _Site(Section):
    spans: Annotated[list[Positive], Field(min_length=1, max_length=20)] | None = None
    at: Positive | None = None
    influence_line: Annotated[list[Point], Field(min_length=3, max_length=2000)] | None = None
    dynamic: bool = True
    uniform_load: NotNegative = 0.0
    busy_hours: Annotated[float, Field(gt=0, le=24)] = 15.0
    lorries: dict[str, Any] | None = None
    special: dict[str, Any] | None = None
    records: dict[str, Any] | None = None
    growth: dict[str, Any] | None = None


class _Stream(Section):
    per_day: Positive
    speed: Positive
    axles: Annotated[list[Positive], Field(min_length=1, max_length=60)]
    spacings: list[Positive]
    cov: Annotated[float, Field(ge=0.005, le=0.5)] = 0.1
    length: Positive = 15.0
    share: Positive = 1.0


class _Records(Section):
    days: Positive
    fit: Literal["gumbel", "weibull"] = "gumbel"
    share: Positive = 1.0


class _Growth(Section):
    years: Positive
    volume: NotNegative = 0.0
    weight: NotNegative = 0.0


def _line(section: _Site) -> InfluenceLine:
    if section.influence_line and not (section.spans or section.at):
        x, ordinates = np.array(section.influence_line).T
        if not (np.diff(x) > 0).all() or ordinates.max() <= 0:
            raise KeyedError(
                ("influence_line",), "x must rise, and ordinates that do harm must be positive. Correct it."
            )
        return InfluenceLine(x, ordinates)
    if section.influence_line or not section.spans:
        raise InputError("give either 'spans' with 'at', or 'influence_line'.")
    if section.at is None and len(section.spans) > 1:
        raise InputError("'at' is missing. Add the section's distance from the first support, in m.")
    if section.at and section.at >= sum(section.spans) - 1e-6:
        raise KeyedError(
            ("at",), f"is not within the bridge, which is {sum(section.spans):g} m long. Correct it."
        )
    return InfluenceLine.of_beam(tuple(section.spans), section.at or section.spans[0] / 2)


def _stream(data: dict[str, Any], is_special: bool, line: InfluenceLine, dynamic: bool) -> Stream:
    usual = {} if is_special or data.keys() & {"axles", "spacings"} else _LORRY
    section = parse(_Stream, usual | data)
    if len(section.spacings) != len(section.axles) - 1:
        raise KeyedError(
            ("spacings",), f"{len(section.axles)} axles need {len(section.axles) - 1} spacings. Correct it."
        )
    loads = np.array([section.axles]) / (1 + is_special * _STATED_FRACTILE * section.cov)
    mean = section.share * float(line.largest_effects(loads, np.array([section.spacings]))[0]) / 1000
    stream = Stream(
        section.per_day, mean, section.cov * mean, (line.length + section.length) / (section.speed / 3.6)
    )
    return stream.with_dynamics(loads.sum()) if dynamic else stream


def _source(section: _Site, line: InfluenceLine, vehicles: Vehicles | None) -> Meetings | Records:
    if vehicles is not None:
        if section.records is None:
            raise InputError("weigh-in-motion records need a [records] table with 'days'. Add it.")
        with under("records"):
            written = parse(_Records, section.records)
        factors = 1 + section.dynamic * dynamic_increment(vehicles.loads.sum(axis=1))
        effects = written.share * factors * line.largest_effects(vehicles.loads, vehicles.spacings) / 1000
        return Records(effects, written.days, written.fit == "weibull")
    streams = []
    for name, data in (("lorries", section.lorries), ("special", section.special)):
        if data is not None:
            with under(name):
                streams.append(_stream(data, name == "special", line, section.dynamic))
    if not streams:
        raise InputError("there is no traffic. Add [lorries] or [special], or give weigh-in-motion records.")
    return Meetings(tuple(streams), section.busy_hours)


def read_site(data: Any, vehicles: Vehicles | None) -> Site:
    section = parse(_Site, data)
    line, notes = _line(section), list(vehicles.notes) if vehicles else []
    if vehicles and (section.lorries or section.special):
        notes.append("the records take the place of [lorries] and [special], which were not used.")
    if not vehicles and section.records and (section.lorries or section.special):
        notes.append("[records] was not used, as no table of records was given.")
    with under("growth"):
        growth = Growth() if section.growth is None else Growth(**parse(_Growth, section.growth).model_dump())
    return Site(line, _source(section, line, vehicles), section.uniform_load / 1000, growth, tuple(notes))
