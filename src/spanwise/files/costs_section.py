"""Costs as a model file writes them."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from spanwise.assessment.asset import Costs, Zone
from spanwise.files.keys import KeyedError, Name, Section, parse
from spanwise.models.errors import unknown

_Money = Annotated[float, Field(ge=0, le=1e18)]


class _Costs(Section):
    inspection: dict[Name, _Money] = Field(default_factory=dict)
    monitoring: dict[Name, _Money] = Field(default_factory=dict)
    campaign: _Money = 0.0
    repair: _Money
    failure: _Money
    discount_factor: Annotated[float, Field(gt=0, le=1)]


def read_costs(data: Any, zones: Mapping[str, Zone]) -> Costs:
    section = parse(_Costs, data)
    methods = list(dict.fromkeys(name for zone in zones.values() for name in zone.methods))
    for key in ("inspection", "monitoring"):
        for name in getattr(section, key):
            if name not in methods:
                raise KeyedError((key, name), unknown("method", name, methods))
    if methods and not section.inspection and not section.monitoring:
        raise KeyedError(
            (), f"'inspection' is missing. Give the cost per element, as in inspection.{methods[0]} = 100."
        )
    return Costs(**section.model_dump())
