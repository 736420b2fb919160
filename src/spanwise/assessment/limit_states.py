"""The limit states of a structure's continuous zones, and the inspection results that bear on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from spanwise.assessment.asset import Structure, Zone
from spanwise.assessment.observations import Observations
from spanwise.dbn.methods import ROW, Measurement, Method
from spanwise.models.arrays import Array
from spanwise.models.continuous import ContinuousModel, arguments_of, call
from spanwise.models.errors import InputError, listing, unknown
from spanwise.models.physics.bending import YEARLY_EVENT
from spanwise.reliability.limit_state import Findings, LimitState, event_margin, margin_needs
from spanwise.reliability.variables import Variables

_DEPTH_POINTS, _DEPTH_WEIGHTS = np.polynomial.legendre.leggauss(4)


def _truth(model: ContinuousModel, name: str, values: Mapping[str, Array], row: Array) -> Array:
    age = float(row["age"])
    if name in model.events:
        return np.asarray(event_margin(model, name, values, age) <= 0, dtype=float)
    function = {**model.amounts, **model.measurable}.get(name)
    if function is None:
        return values[name]
    if "depth" not in arguments_of(function):
        return call(function, {**values, "age": age})
    depths = row["top"] + (row["bottom"] - row["top"]) * (_DEPTH_POINTS + 1) / 2
    readings = (call(function, {**values, "age": age, "depth": depth}) for depth in depths)
    return np.asarray(sum(each * weight / 2 for each, weight in zip(readings, _DEPTH_WEIGHTS, strict=True)))


def _averaged(methods: list[Method], rows: Array) -> Iterator[Array]:
    """A year's readings that share an error count as their mean; any other row stands alone."""
    series: dict[tuple[object, ...], list[int]] = {}
    for index, row in enumerate(rows):
        method = methods[row["method"]]
        shares_error = isinstance(method, Measurement) and method.yearly_sd > 0 and not row["below"]
        key = (
            tuple(str(row[name]) for name in ("method", "age", "top", "bottom")) if shares_error else (index,)
        )
        series.setdefault(key, []).append(index)
    for members in series.values():
        row = rows[members[0]].copy()
        row["value"], row["count"] = rows["value"][members].mean(), rows["count"][members].sum()
        yield row


def _findings(model: ContinuousModel, methods: list[Method], rows: Array) -> Findings:
    readings, needs = [(methods[row["method"]], row) for row in _averaged(methods, rows)], set[str]()
    for name in {method.observes for method, _ in readings}:
        needs.update(margin_needs(model, name) if name in model.events else model.behind(name))

    def log_likelihood(values: Mapping[str, Array]) -> Array:
        return np.asarray(
            sum(
                method.log_likelihood(_truth(model, method.observes, values, row), row)
                for method, row in readings
            )
        )

    return Findings(log_likelihood, frozenset(needs))


@dataclass(frozen=True, eq=False)
class Subject:
    """One event of one zone. `rows` are the results of the element that is looked at."""

    zone: Zone
    event: str
    horizon: int
    rows: Array = field(default_factory=lambda: np.zeros(0, ROW))

    def __str__(self) -> str:
        return f"zone '{self.zone.name}', event '{self.event}'"

    @cached_property
    def _variables(self) -> Variables:
        """Of any one element: what the zone's elements share is as uncertain as what they do not."""
        zone, model = self.zone, _continuous(self.zone)
        assert model is not None
        shared = {name: each.distribution for name, each in zone.shared.items()}
        return Variables(
            model, zone.inputs, shared, {name: each.scores for name, each in zone.shared.items()}
        )

    @cached_property
    def prior(self) -> LimitState:
        return LimitState(self._variables, self.event, self.horizon)

    @cached_property
    def basis(self) -> str:
        return "yearly" if self.event == YEARLY_EVENT else "cumulative" if self.prior.ages else "static"

    def at(self, age: int) -> LimitState:
        """Given the results up to and including that age."""
        if not len(rows := self.rows[self.rows["age"] <= age]):
            return self.prior
        findings = _findings(self._variables.model, list(self.zone.methods.values()), rows)
        return LimitState(self._variables, self.event, self.horizon, findings)


def _continuous(zone: Zone) -> ContinuousModel | None:
    return zone.model.whole or zone.model if isinstance(zone.model, ContinuousModel) else None


def _events(zone: Zone) -> list[str]:
    """A Markov chain's trigger has whole years for ages, and `run` reports it."""
    model = _continuous(zone)
    return [name for name in model.events if not name.endswith(".triggered")] if model else []


def subjects(
    structure: Structure, zone: str | None, event: str | None, element: str | None = None
) -> list[Subject]:
    if zone is not None and zone not in structure.zones:
        raise InputError(unknown("zone", zone, structure.zones))
    zones = [each for each in structure.zones.values() if zone in (None, each.name)]
    if element is not None and not any(element in each.index for each in zones):
        raise InputError(unknown("element", element, [name for each in zones for name in each.elements]))
    found = [
        Subject(each, name, structure.horizon)
        for each in zones
        if element is None or element in each.index
        for name in _events(each)
    ]
    if not found:
        raise InputError(
            f"no continuous model with an event is in {listing(repr(each.name) for each in zones)}. "
            "Markov models and systems are for `spanwise run`; an expression needs a 'limit_state'."
        )
    if event is not None and event not in (events := dict.fromkeys(each.event for each in found)):
        raise InputError(unknown("event", event, events))
    return [each for each in found if event in (None, each.event)]


def usable_rows(zone: Zone, observations: Observations, element: str | None) -> tuple[Array, list[str]]:
    """The results of the zone's one element, or of the one named, and notes on those that are left out."""
    rows, repairs, place = (
        observations.of(zone.name),
        observations.repairs.get(zone.name, ()),
        f"zone '{zone.name}'",
    )
    if not len(rows) and not repairs:
        return rows, []
    if element is None and len(zone.elements) > 1:
        return rows[:0], [
            f"{place}: β is before any inspection or repair. "
            f"Name one element to update it with its own results, "
            "or use `spanwise run` for all of them."
        ]
    index = 0 if element is None else zone.index[element]
    if any(repaired == index for repaired, _ in repairs) or zone.companion:
        return rows[:0], [
            f"{place}: β is before any inspection or repair. "
            f"Only `spanwise run` follows repairs and Markov processes."
        ]
    own, notes = rows[rows["element"] == index], []
    if len(own) < len(rows) and zone.shared:
        notes.append(
            f"{place}: other elements' results say something about this one, but are left out. "
            f"`spanwise run` uses them."
        )
    return own, notes
