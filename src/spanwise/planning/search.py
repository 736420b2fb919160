"""Find each policy's best settings on common random numbers, and cost the winner on fresh ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any

import numpy as np

from spanwise.assessment.outcome import reliability_index
from spanwise.models.errors import InputError, listing, unknown
from spanwise.planning.descent import Axis, Point, descend
from spanwise.planning.outlook import knots
from spanwise.planning.policies import Policies
from spanwise.planning.simulation import FRESH, SEARCH, Run, Simulator
from spanwise.planning.timing import check_between, check_whole
from spanwise.planning.year import Policy

NAMES = ("none", "periodic", "threshold", "adaptive", "repair_now", "repair_later", "monitoring")
_INSPECTING = ("periodic", "threshold", "adaptive", "monitoring")

_WANTED_ERROR = 0.01
_MOST_EFFORT = 4e9  # for one policy; about a minute
_SEARCH_SHARE = 8
_FEWEST_LIVES = 250


@dataclass(frozen=True)
class Fixed:
    """Settings that the user has chosen; the search leaves them alone."""

    interval: int | None = None
    limit: float | None = None
    elements: int | None = None
    method: str | None = None
    repair_from: str | None = None

    def __post_init__(self) -> None:
        for name in ("interval", "elements"):
            if getattr(self, name) is not None:
                check_whole(name, getattr(self, name), 1)
        if self.limit is not None:
            check_between("limit", self.limit, 0, 1)

    @property
    def given(self) -> list[str]:
        return [each.name for each in fields(self) if getattr(self, each.name) is not None]


@dataclass(frozen=True)
class Costed:
    """`scan` has, for a periodic policy, the search's runs by interval with the other settings at their
    best.
    """

    name: str
    settings: Mapping[str, Any]
    run: Run
    scan: Mapping[int, Run] = field(default_factory=dict)
    settled: bool = True

    @property
    def lowest_beta(self) -> float:
        return float(reliability_index(self.run.pf.max()))


def _ladder(low: float, high: float, steps: int) -> list[int]:
    return sorted({round(value) for value in np.geomspace(low, max(high, low), steps).tolist()})


def _around(values: Sequence[Any], start: float) -> Axis:
    return Axis(values, int(np.abs(np.log(np.divide(values, start))).argmin()))


class Search:
    """With a `target`, settings that hold that β in every year come before all that do not."""

    def __init__(self, simulator: Simulator, fixed: Fixed, target: float | None, samples: int | None) -> None:
        self._simulator, self._fixed, self._target, self._samples = simulator, fixed, target, samples
        self._outlook, self._policies = simulator.outlook, Policies(simulator.outlook, simulator.costs)

    @property
    def _later(self) -> range:
        return range(max(self._outlook.now, 1) + 1, self._outlook.horizon)

    def possible(self) -> list[str]:
        """The built-in policies that the model has the methods, the prices and the years for."""
        names = [name for name in NAMES if name not in _INSPECTING or self._method_choices(name)]
        return [name for name in names if name != "repair_later" or self._later]

    def _method_choices(self, name: str) -> list[tuple[str, ...]]:
        """Each priced method, followed by others for the zones that lack it."""
        costs, zones = self._simulator.costs, self._outlook.results.values()
        prices = costs.monitoring if name == "monitoring" and costs.monitoring else costs.inspection
        usable = list(dict.fromkeys(method for methods in zones for method in methods))
        if (chosen := self._fixed.method) is not None:
            if chosen not in prices and chosen not in costs.inspection:
                raise InputError(f"the method '{chosen}' has no price. Add inspection.{chosen} to [costs].")
            return [(chosen,)]
        priced, choices = sorted((each for each in usable if each in prices), key=prices.__getitem__), []
        for first in priced:
            others = [
                next((each for each in priced if each in own), first) for own in zones if first not in own
            ]
            choices.append(tuple(dict.fromkeys([first, *others])))
        return choices

    def _repair_from(self, methods: Sequence[tuple[str, ...]]) -> Axis:
        used = [
            own[name]
            for own in self._outlook.results.values()
            for name in own
            if any(name in each for each in methods)
        ]
        if (chosen := self._fixed.repair_from) is None:
            most = max(len(each.names) for each in used)
            return Axis([None, *range(2, most)] if most > 2 else [None])
        if len({each.names for each in used}) > 1:
            raise InputError(
                "repair_from names a result, but the methods' results differ. Name the method too."
            )
        if chosen not in used[0].names[1:]:
            raise InputError(f"repair_from: {unknown('finding', chosen, used[0].names[1:])}")
        return Axis([used[0].names.index(chosen)])

    def _axes(self, name: str) -> dict[str, Axis]:
        outlook, fixed, costs = self._outlook, self._fixed, self._simulator.costs
        size, years = len(outlook.elements), outlook.horizon - outlook.now
        counts = _ladder(1, size, 16)
        elements = (
            Axis([min(fixed.elements, size)])
            if fixed.elements
            else _around(counts, min(size, 20))._replace(restart=name == "threshold")
        )
        if name in ("none", "repair_now"):
            return {"elements": Axis(elements.values)} if name == "repair_now" else {}
        if name == "repair_later":
            if not self._later:
                raise InputError(
                    "no later year is left before the horizon for 'repair_later'. Raise 'horizon'."
                )
            ages = knots(self._later[0], self._later[-1], 12)
            return {"age": Axis(ages.tolist(), len(ages) // 2), "elements": Axis(elements.values)}
        if not (choices := self._method_choices(name)):
            raise InputError(
                f"the policy '{name}' needs a method that observes damage and has a price. "
                "Add one to the process, and inspection.METHOD to [costs]."
            )
        if name == "adaptive":
            return {
                "repair_at": _around(np.geomspace(2**-6, 2**4, 31).tolist(), 1),
                "inspect_at": _around(np.geomspace(2**-3, 2**9, 37).tolist(), 8),
                "lookahead": Axis([2, 3, 4, 6, 9, 14, 20], 3),
                "methods": Axis(choices, jagged=True),
            }
        axes = {
            "elements": elements,
            "methods": Axis(choices, jagged=True),
            "repair_from": self._repair_from(choices),
        }
        if name == "monitoring":
            return axes | {"elements": Axis(elements.values)}
        if name == "periodic":
            intervals = sorted({*range(1, min(years, 12) + 1), *_ladder(min(years, 12), years, 7)})
            own = {
                "interval": Axis([fixed.interval])
                if fixed.interval
                else _around(intervals, years / 3)._replace(jagged=True)
            }
        else:
            limits = [float(f"{limit:.2g}") for limit in 10 ** (np.arange(-100, -2) / 10)]
            price = costs.campaign + costs.repair / 4 + 1e-9
            own = {
                "limit": Axis([fixed.limit])
                if fixed.limit
                else _around(limits, price / max(costs.failure, 1e-9)),
                "last_years": Axis([0] if fixed.limit else [0, 2, 4, 6, 9, 14]),
            }
        if fixed.interval if name == "periodic" else fixed.limit:  # the user names one policy, not a family
            axes = {
                key: Axis(axis.values[-1:] if key == "elements" else axis.values[:1])
                for key, axis in axes.items()
            }
        return own | axes

    def badness(self, run: Run) -> tuple[float, float]:
        short = 0.0 if self._target is None else max(self._target - float(reliability_index(run.pf.max())), 0)
        return round(short, 3), run.cost

    def fresh(self, policy: Policy) -> Run:
        if self._samples:
            return self._simulator.run(policy, self._samples, FRESH)
        return self._simulator.run(policy, 2 * self._simulator.usual_lives, FRESH, _WANTED_ERROR)

    def best(self, name: str) -> Costed:
        axes, runs, untried = self._axes(name), dict[Point, Run](), set[Point]()
        lives = max((self._samples or self._simulator.usual_lives) // _SEARCH_SHARE, _FEWEST_LIVES)
        most_effort = self._simulator.effort + _MOST_EFFORT

        def settings(point: Point) -> dict[str, Any]:
            return {key: axis.values[place] for (key, axis), place in zip(axes.items(), point, strict=True)}

        def policy(point: Point) -> Policy:
            return partial(getattr(self._policies, name), **settings(point))

        def badness(point: Point) -> tuple[float, float]:
            if point not in runs:
                if self._simulator.effort > most_effort:
                    untried.add(point)
                    return np.inf, np.inf
                runs[point] = self._simulator.run(policy(point), lives, SEARCH)
            return self.badness(runs[point])

        best = descend(axes, badness)
        scanned = axes["interval"].values if "interval" in axes else []
        points = {interval: (place, *best[1:]) for place, interval in enumerate(scanned)}
        scan = {interval: runs[point] for interval, point in points.items() if point in runs}
        return Costed(name, settings(best), self.fresh(policy(best)), scan, not untried)


def check_applies(fixed: Fixed, names: Sequence[str]) -> None:
    """A setting that no chosen policy has would be ignored without a word."""
    owners = {
        "interval": ("periodic",),
        "limit": ("threshold",),
        "repair_from": ("periodic", "threshold", "monitoring"),
    }
    for key in fixed.given:
        if key in owners and not set(owners[key]) & set(names):
            raise InputError(
                f"'{key}' is a setting of the policy {listing(owners[key])}. Choose that, or remove it."
            )
