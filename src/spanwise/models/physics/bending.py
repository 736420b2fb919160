"""A reinforced or prestressed section in bending (Eichinger, equations 7.1 to 7.5), in m, MPa and MNm."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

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

YEARLY_EVENT = "fails_in_year"
LUCK = "yearly_luck"

_SCORES = np.linspace(-8, 14, 8801)
_STEELS = ("rebar", "tendon")


def _steel(name: str) -> tuple[Parameter, ...]:
    return (
        positive(f"{name}_area", "m2", f"area of the {name}s in tension"),
        positive(f"{name}_strength", "MPa", f"stress in the {name}s at failure"),
        positive(f"{name}_depth", "m", f"from the compressed face to the {name}s' centroid"),
        Parameter(
            f"{name}_lost", "", "share of that area that is missing from the start", 0, minimum=0, maximum=1
        ),
    )


_SECTION = (
    positive("width", "m", "of the compression zone"),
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


def resistance(forces: list[Array], depths: list[Array], width: Array, concrete_strength: Array) -> Array:
    """The plastic moment with a rectangular stress block, all steel yielding."""
    total = np.maximum(sum(forces), 1e-12)
    depth = sum(force * each for force, each in zip(forces, depths, strict=True)) / total
    per_depth = np.maximum(width * concrete_strength, 1e-9)
    # The block cannot reach below the steel; more steel than that adds nothing.
    force = np.minimum(total, per_depth * np.maximum(depth, 0))
    return np.asarray(force * (depth - force / (2 * per_depth)))


@dataclass(frozen=True)
class _Section:
    """`loss` gives the share lost of the `weakened` steels.

    `traffic` holds the yearly maximum at `_SCORES`.
    """

    steels: tuple[str, ...]
    weakened: tuple[str, ...]
    loss: Function | None
    traffic: Array
    horizon: int

    def reserve(self, values: Mapping[str, Array], age: Numbers) -> Array:
        """The moment that the section can take on top of its permanent loads."""
        left = 1 - call(self.loss, {**values, "age": age}) if self.loss else 1.0
        forces = [
            np.maximum(values[f"{name}_area"], 0)
            * np.maximum(values[f"{name}_strength"], 0)
            * (1 - np.clip(values[f"{name}_lost"], 0, 1))
            * (left if name in self.weakened else 1.0)
            for name in self.steels
        ]
        depths = [values[f"{name}_depth"] for name in self.steels]
        moment = resistance(forces, depths, values["width"], values["concrete_strength"])
        permanent = sum(
            values[f"{name}_uncertainty"] * values[f"{name}_moment"] for name in ("dead", "superimposed")
        )
        factor = values["resistance_uncertainty"] / np.maximum(values["load_uncertainty"], 1e-9)
        return np.asarray(factor * moment - permanent)

    def _factor(self, values: Mapping[str, Array], age: Numbers) -> Array:
        growth = 1 + np.maximum(values["traffic_growth"], 0) * age
        return np.asarray(np.maximum(values["traffic_uncertainty"] * values["dynamic_factor"], 1e-9) * growth)

    def _for_vehicles(self, values: Mapping[str, Array], age: Numbers) -> Array:
        return np.asarray(self.reserve(values, age) - values["traffic_uncertainty"] * values["lane_moment"])

    def year_margin(self, values: Mapping[str, Array]) -> Array:
        age = values["age"]
        return np.asarray(
            self._for_vehicles(values, age) - self._factor(values, age) * values["traffic_moment"]
        )

    def _log_hazard(self, values: Mapping[str, Array], age: float) -> Array:
        """ln(-ln P(the section gets through the year that ends at `age`)), kept sloping beyond the table."""
        bearable = self._for_vehicles(values, age) / self._factor(values, age)
        outside = (bearable - np.clip(bearable, self.traffic[0], self.traffic[-1])) / np.ptp(self.traffic)
        return np.asarray(np.interp(bearable, self.traffic, _LOG_HAZARDS) - 100 * np.arcsinh(outside))

    def _spent(self, values: Mapping[str, Array], years: int) -> list[Array]:
        """The logarithm of the hazard summed up to each age from 1 on."""
        spent = [self._log_hazard(values, 1.0)]
        for age in range(2, years + 1):
            spent.append(np.logaddexp(spent[-1], self._log_hazard(values, float(age))))
        return spent

    def lasting_margin(self, values: Mapping[str, Array]) -> Array:
        """One score, `LUCK`, stands for the traffic of all years. At age 0 there has been none."""
        ages, margin = values["age"], np.ones(())
        endured = np.log(-special.log_ndtr(-np.maximum(values[LUCK], -37)))
        for age, spent in enumerate(self._spent(values, int(np.max(ages))), 1):
            if np.any(ages == age):
                margin = np.where(ages == age, endured - spent, margin)
        return margin

    def _first_age(self, margins: list[Array], first: int) -> Array:
        """Rises with the margin past the horizon and below zero, as in `first_passage`."""
        return first_crossing(
            lambda age, _: margins[max(int(age) - first, 0)] if age >= first else np.ones(()),
            self.horizon,
            True,
        )

    def failure_time(self, values: Mapping[str, Array]) -> Array:
        endured = np.log(-special.log_ndtr(-np.maximum(values[LUCK], -37)))
        return self._first_age([endured - spent for spent in self._spent(values, self.horizon)], 1)

    def overload_time(self, values: Mapping[str, Array]) -> Array:
        """From this age on, one and the same year's traffic would be too much."""
        return first_crossing(
            lambda age, _: self.year_margin({**values, "age": np.asarray(age)}), self.horizon, True
        )


_LOG_HAZARDS = np.log(-special.log_ndtr(_SCORES))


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

    def formula(function: Callable[[Mapping[str, Array]], Array], *arguments: str) -> Formula:
        return Formula(lambda **values: function(values), arguments, definition, (loss,) if loss else ())

    parameters = (*own, *_TRAFFIC, Parameter(LUCK, None))
    parts = {
        "variables": {
            "overload_time": formula(section.overload_time, *static, *traffic),
            "failure_time": formula(section.failure_time, *static, *traffic[1:], LUCK),
        },
        "events": {YEARLY_EVENT: "overload_time", "failed": "failure_time"},
        "amounts": {
            "reserve": formula(lambda values: section.reserve(values, values["age"]), *static, "age")
        },
        "margins": {
            YEARLY_EVENT: formula(section.year_margin, *static, *traffic, "age"),
            "failed": formula(section.lasting_margin, *static, *traffic[1:], LUCK, "age"),
        },
        "units": {"reserve": "MNm"},
    }
    model = (
        damage.extended(parameters, **parts) if damage else ContinuousModel(parameters=parameters, **parts)
    )
    return replace(model, optional=tuple(each.name for name in _STEELS for each in _steel(name)))


def _supplied(request: Request) -> Supplied:
    found = _deterioration(request)
    if "preset" in request.options and found and "preset" not in getattr(found, "options", ()):
        raise InputError("this 'deterioration' has no presets. Remove 'preset'.")
    theirs = found.supplied(request) if isinstance(found, Family) and found.supplied else {}
    return {**theirs, LUCK: (Distribution("normal", 0.0, 1.0), "stands for the traffic of all years")}


MODELS = {"bending": Family(build, ("deterioration", "weakens", "preset"), _supplied)}
