"""A reinforced or prestressed section in bending (Eichinger, equations 7.1 to 7.5), in m, MPa and MNm."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count, islice
from typing import Any

import numpy as np
from scipy import special

from spanwise.models import interaction
from spanwise.models.arrays import Array, Numbers
from spanwise.models.catalogue import MODELS as CATALOGUE
from spanwise.models.catalogue import Family, Request, Supplied
from spanwise.models.continuous import (
    ContinuousModel,
    Formula,
    Function,
    Parameter,
    arguments_of,
    call,
    positive,
)
from spanwise.models.distributions import Distribution
from spanwise.models.errors import InputError, at, unknown
from spanwise.models.first_passage import first_crossing
from spanwise.models.physics.corrosion import not_negative

YEARLY_EVENT = "fails_in_year"
LUCK = "yearly_luck"

Values = Mapping[str, Array]
ByAge = Callable[[Numbers], Array]

_SCORES = np.linspace(-8, 14, 1101)
_LOG_HAZARDS = np.log(-special.log_ndtr(_SCORES))
_DEEPEST_BLOCK = 0.5  # of the effective depth; with a deeper one the steel would not yield
_STEELS = ("rebar", "tendon")


def _steel(name: str) -> tuple[Parameter, ...]:
    return (
        Parameter(f"{name}_area", "m2", f"area of the {name}s in tension", minimum=0, maximum=1),
        Parameter(f"{name}_strength", "MPa", f"stress in the {name}s at failure", minimum=0, maximum=3000),
        Parameter(
            f"{name}_depth", "m", f"from the compressed face to the {name}s' centroid", minimum=0, maximum=20
        ),
        Parameter(
            f"{name}_lost", "", "share of that area that is missing from the start", 0, minimum=0, maximum=1
        ),
    )


_SECTION = (
    Parameter("width", "m", "of the compression zone", minimum=0, maximum=50),
    positive("concrete_strength", "MPa", "compressive strength"),
    positive("resistance_uncertainty", "", "model factor on the resistance", 1),
    Parameter("dead_moment", "MNm", "from the structure's own weight"),
    positive("dead_uncertainty", "", "model factor on it", 1),
    Parameter("superimposed_moment", "MNm", "from surfacing and other permanent loads", 0),
    positive("superimposed_uncertainty", "", "model factor on it", 1),
    positive("load_uncertainty", "", "model factor on all moments", 1),
)
_TRAFFIC = (
    # Its distribution is built into the model as written, so it can take no other unit.
    Parameter("traffic_moment", "", "yearly maximum from heavy vehicles, in MNm", minimum=0, redrawn=True),
    positive("dynamic_factor", "", "factor on it", 1),
    positive("lane_moment", "MNm", "from the lighter traffic that goes with them", 0),
    positive("traffic_uncertainty", "", "model factor on both", 1),
    Parameter(
        "traffic_growth", "", "yearly rise of traffic_moment, as a share of its value at age 0", 0, minimum=0
    ),
)


def _endured(values: Values) -> Array:
    """The hazard at which the section fails. One score stands for the traffic of all years."""
    return np.asarray(-special.log_ndtr(-np.maximum(values[LUCK], -37)))


def resistance(force: Array, first_moment: Array, compression: Array) -> Array:
    """The plastic moment with a rectangular stress block, all steel yielding.

    `first_moment` is that of the steel's forces about the compressed face; `compression` is width × strength.
    """
    depth = np.maximum(first_moment, 0) / np.maximum(force, 1e-12)
    force = np.minimum(force, compression * _DEEPEST_BLOCK * depth)
    return np.asarray(force * (depth - force / (2 * compression)))


@dataclass(frozen=True)
class _Section:
    """`loss` gives the share lost of the `weakened` steels. `traffic` holds the yearly maximum at `_SCORES`.

    Methods that return a function of age do first what is the same for all ages.
    """

    steels: tuple[str, ...]
    weakened: tuple[str, ...]
    loss: Function | None
    traffic: Array
    horizon: int

    def reserve(self, values: Values) -> ByAge:
        """The moment that the section can take on top of its permanent loads."""
        forces = {
            name: not_negative(
                values[f"{name}_area"], values[f"{name}_strength"], 1 - np.clip(values[f"{name}_lost"], 0, 1)
            )
            for name in self.steels
        }
        (force, moment), (exposed_force, exposed_moment) = (
            (
                sum(forces[name] for name in names),
                sum(forces[name] * values[f"{name}_depth"] for name in names),
            )
            for names in (self.steels, self.weakened)
        )
        compression = np.maximum(values["width"] * values["concrete_strength"], 1e-9)
        permanent = sum(
            values[f"{name}_uncertainty"] * values[f"{name}_moment"] for name in ("dead", "superimposed")
        )
        factor = values["resistance_uncertainty"] / np.maximum(values["load_uncertainty"], 1e-9)

        def at_age(age: Numbers) -> Array:
            lost = call(self.loss, {**values, "age": age}) if self.loss else np.zeros(())
            plastic = resistance(force - lost * exposed_force, moment - lost * exposed_moment, compression)
            return np.asarray(factor * plastic - permanent)

        return at_age

    def _bearable(self, values: Values) -> ByAge:
        """The largest `traffic_moment` that the section can take."""
        reserve, lanes = self.reserve(values), values["traffic_uncertainty"] * values["lane_moment"]
        factor = np.maximum(values["traffic_uncertainty"] * values["dynamic_factor"], 1e-9)
        growth = np.maximum(values["traffic_growth"], 0)
        return lambda age: (reserve(age) - lanes) / (factor * (1 + growth * age))

    def year_margin(self, values: Values) -> Array:
        return np.asarray(self._bearable(values)(values["age"]) - values["traffic_moment"])

    def overload_time(self, values: Values) -> Array:
        """From this age on, one and the same year's traffic would be too much."""
        bearable = self._bearable(values)
        return first_crossing(lambda age, _: bearable(age) - values["traffic_moment"], self.horizon, True)

    def _hazard(self, bearable: Array) -> Array:
        """-ln P(a year's traffic is bearable).

        Past the table's ends it keeps a slope, for searches to follow.
        """
        low, high = self.traffic[[0, -1]]
        outside = (bearable - np.clip(bearable, low, high)) / (high - low)
        logs = np.interp(bearable, self.traffic, _LOG_HAZARDS) - 100 * outside / (1 + np.abs(outside))
        return np.asarray(np.exp(logs))

    def _lasting_margins(self, values: Values) -> Iterator[Array]:
        """For the ages 0, 1, ...: the hazard that the section endures over that of its years, in
        logarithms.
        """
        bearable, endured, spent = self._bearable(values), _endured(values), np.zeros(())
        yield np.ones(())  # there has been no traffic yet
        for age in count(1):
            spent = spent + self._hazard(bearable(age))
            yield np.log(endured / spent)

    def standing(self, values: Values) -> Array:
        """1 or 0. No earlier year was worse than this one, which settles most cases without a sum."""
        age = values["age"]
        standing = np.array(age * self._hazard(self._bearable(values)(age)) < _endured(values), dtype=float)
        if (unsure := standing == 0).any():
            rest = {name: np.broadcast_to(value, standing.shape)[unsure] for name, value in values.items()}
            standing[unsure] = self.lasting_margin(rest) > 0
        return standing

    def lasting_margin(self, values: Values) -> Array:
        ages, found = values["age"], np.ones(())
        for age, margin in enumerate(islice(self._lasting_margins(values), int(np.max(ages)) + 1)):
            if np.any(ages == age):
                found = np.where(ages == age, margin, found)
        return found

    def failure_time(self, values: Values) -> Array:
        margins = self._lasting_margins(values)
        return first_crossing(lambda age, _: next(margins), self.horizon, True)


def _deterioration(request: Request) -> Family | ContinuousModel | None:
    name = request.options.get("deterioration")
    if name is None:
        return None
    with at("deterioration"):
        if not isinstance(name, str) or name == "bending":
            raise InputError('name a model that takes steel away, such as "fick-chloride" or "wire-break".')
        found = CATALOGUE.get(name)
        if not isinstance(found, Family | ContinuousModel) or name == "expression":
            raise InputError(
                f"'{name}' cannot be part of a section. Use a corrosion model or \"wire-break\"."
            )
    return found


def _damage(request: Request) -> ContinuousModel | None:
    found = _deterioration(request)
    if found is None:
        return None
    model = found.build(request) if isinstance(found, Family) else found
    if "loss" not in model.amounts:
        raise InputError(
            "deterioration: this model takes no steel away. Add time_to_visible and time_visible_to_loss, or "
            "corrosion_current and bar_diameter."
        )
    names = {"failed": "damaged", "failure_time": "damage_time"}
    return interaction.renamed(model, lambda name: names.get(name, name))


def _traffic_table(request: Request) -> Array:
    written = request.parameters.get("traffic_moment")
    if written is None or written.references or not written.is_random or written.kind == "categorical":
        raise InputError(
            "a section needs 'traffic_moment', the yearly maximum, "
            "as a continuous distribution given by numbers. "
            "Put what is unknown about it in 'traffic_uncertainty'."
        )
    return written.from_normal(_SCORES)


def build(request: Request) -> ContinuousModel:
    steels = tuple(name for name in _STEELS if any(key.startswith(f"{name}_") for key in request.parameters))
    if not steels:
        raise InputError(
            "a section needs steel. Add rebar_area, rebar_strength and rebar_depth, or the same for tendon."
        )
    weakens = request.options.get("weakens", "all")
    if weakens not in ("all", *steels):
        raise InputError(f"weakens: {unknown('steel', weakens, ['all', *steels])}")
    damage = _damage(request)
    if damage is None and request.options.keys() & {"weakens", "preset"}:
        raise InputError("'weakens' and 'preset' are for a 'deterioration'. Add one, or remove them.")
    loss = damage.amounts["loss"] if damage else None
    section = _Section(
        steels, steels if weakens == "all" else (weakens,), loss, _traffic_table(request), request.horizon
    )
    own = (*(each for name in steels for each in _steel(name)), *_SECTION)
    losing = [name for name in arguments_of(loss) if name != "age"] if loss else []
    static, traffic = [*(each.name for each in own), *losing], [each.name for each in _TRAFFIC]
    definition = repr((steels, weakens, request.parameters["traffic_moment"]))

    def formula(function: Callable[[Values], Array], *arguments: str) -> Formula:
        return Formula(lambda **values: function(values), arguments, definition, (loss,) if loss else ())

    def measured(function: Callable[[Values], Array], *arguments: str) -> Formula:
        """An instrument reads parameters, so the deterioration's variables are worked out on the way."""
        variables = damage.variables if damage else {}
        needs = damage.needs(arguments) if damage else set(arguments)
        return formula(
            lambda values: function(damage.evaluate(values, needs) if damage else values),
            *sorted(needs - variables.keys()),
        )

    parameters, lasting = (*own, *_TRAFFIC, Parameter(LUCK, None)), (*static, *traffic[1:], LUCK)
    readings: dict[str, Any] = {
        "measurable": {
            "reserve": measured(lambda values: section.reserve(values)(values["age"]), *static, "age"),
            "standing": measured(section.standing, *lasting, "age"),
        },
        "units": {"reserve": "MNm"},
    }
    failing: dict[str, Any] = {
        "variables": {"failure_time": formula(section.failure_time, *lasting)},
        "events": {"failed": "failure_time"},
        "margins": {"failed": formula(section.lasting_margin, *lasting, "age")},
    }
    # One table of deterioration and failure would be too large, and too coarse for a pf of 1e-7.
    network = (
        damage.extended(parameters, **readings)
        if damage
        else ContinuousModel(parameters=parameters, **readings, **failing)
    )
    whole = network.extended(
        (),
        variables={"overload_time": formula(section.overload_time, *static, *traffic)},
        events={YEARLY_EVENT: "overload_time"},
        margins={YEARLY_EVENT: formula(section.year_margin, *static, *traffic, "age")},
    ).extended((), **failing)
    optional = (*network.optional, *(each.name for name in _STEELS for each in _steel(name)))
    return replace(network, optional=optional, whole=whole)


def _supplied(request: Request) -> Supplied:
    found = _deterioration(request)
    if "preset" in request.options and found and "preset" not in getattr(found, "options", ()):
        raise InputError("this 'deterioration' has no presets. Remove 'preset'.")
    theirs = found.supplied(request) if isinstance(found, Family) and found.supplied else {}
    return {**theirs, LUCK: (Distribution("normal", 0.0, 1.0), "stands for the traffic of all years")}


MODELS = {"bending": Family(build, ("deterioration", "weakens", "preset"), _supplied)}
