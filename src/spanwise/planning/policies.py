"""The built-in policies. Each is a function of a year and its settings."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from spanwise.assessment.asset import Costs
from spanwise.inference.factors import quotient
from spanwise.models.arrays import Array
from spanwise.planning.outlook import Outlook
from spanwise.planning.schedule import first_age
from spanwise.planning.year import Year


class Policies:
    """`methods` are in order of preference: an element is inspected with the first that it has.

    `repair_from` is the place of the best result that leads to a repair; None for any finding.
    """

    def __init__(self, outlook: Outlook, costs: Costs) -> None:
        self._outlook, self._costs, self._first = outlook, costs, first_age(outlook)

    def _shared_out(self, methods: Sequence[str]) -> dict[str, Array]:
        """By method: for each element the place of its first finding, or 0 if it is not for that element."""
        outlook, taken, found = self._outlook, np.zeros(len(self._outlook.elements), dtype=bool), {}
        for method in methods:
            first = found[method] = np.zeros(len(taken), dtype=np.intp)
            for zone, results in outlook.results.items():
                if method in results:
                    first[outlook.places[zone]] = results[method].first_finding
            first[taken] = 0
            taken |= first > 0
        return found

    def _most_critical(self, year: Year, count: int | None, methods: Sequence[str] = ()) -> Array:
        able = sum(self._shared_out(methods).values()) > 0 if methods else np.ones(len(year.elements), bool)
        if count is None or count >= np.sum(able):
            return np.asarray(able)
        scores = np.where(able, year.criticality(), -1).astype(np.float32)
        chosen = np.zeros(scores.shape, dtype=bool)
        np.put_along_axis(chosen, np.argpartition(-scores, count - 1, axis=1)[:, :count], True, axis=1)
        return chosen

    def _look_and_repair(
        self,
        year: Year,
        chosen: Array,
        methods: Sequence[str],
        repair_from: int | None,
        how: Literal["inspect", "monitor"] = "inspect",
    ) -> None:
        for method, first in self._shared_out(methods).items():
            year.repair(getattr(year, how)(method, chosen & (first > 0)) >= (repair_from or first))

    def none(self, year: Year) -> None:
        """Do nothing."""

    def periodic(
        self, year: Year, interval: int, elements: int | None, methods: Sequence[str], repair_from: int | None
    ) -> None:
        if year.age % interval == 0 and year.age >= self._first:
            self._look_and_repair(year, self._most_critical(year, elements, methods), methods, repair_from)

    def threshold(
        self,
        year: Year,
        limit: float,
        elements: int | None,
        methods: Sequence[str],
        repair_from: int | None,
        last_years: int,
    ) -> None:
        """Inspect when the coming year's risk passes the limit, except in the `last_years`."""
        if self._first <= year.age < year.horizon - last_years and (due := year.risk() > limit).any():
            chosen = self._most_critical(year, elements, methods) & due[:, None]
            self._look_and_repair(year, chosen, methods, repair_from)

    def _stakes(self, year: Year, years: int) -> Array:
        """[life, element]: the failure cost in the coming years that each element answers for."""
        outlook, criticality = self._outlook, year.criticality(years)
        involved = outlook.importance(min(year.age + years, year.horizon), outlook.risk).sum()
        shares = np.minimum(involved * quotient(criticality, criticality.sum(axis=1, keepdims=True)), 1)
        return np.asarray(self._costs.failure * year.risk(years)[:, None] * shares)

    def _worth_a_visit(self, surplus: Array) -> Array:
        return np.asarray((surplus > 0) & (surplus.clip(0).sum(axis=1, keepdims=True) > self._costs.campaign))

    def adaptive(
        self, year: Year, inspect_at: float, repair_at: float, lookahead: int, methods: Sequence[str]
    ) -> None:
        """Inspect, and then repair, each element whose stake is that many times the price of doing so."""
        costs, stakes, visited = self._costs, self._stakes(year, lookahead), np.zeros((year.lives, 1), bool)
        if year.age >= self._first:
            shared_out = self._shared_out(methods)
            # Even a free inspection is not made every year, which would only slow the simulation down.
            prices = sum(
                (first > 0) * max(costs.inspection[name], costs.repair / 1000)
                for name, first in shared_out.items()
            )
            chosen = self._worth_a_visit(
                np.where(sum(shared_out.values()) > 0, stakes / inspect_at - prices, 0)
            )
            if chosen.any():
                for method, first in shared_out.items():
                    year.inspect(method, chosen & (first > 0))
                stakes, visited = self._stakes(year, lookahead), np.asarray(chosen.any(axis=1, keepdims=True))
        surplus = stakes / repair_at - costs.repair
        year.repair(np.where(visited, surplus > 0, self._worth_a_visit(surplus)))

    def repair_later(self, year: Year, age: int, elements: int | None) -> None:
        if year.age == age:
            year.repair(self._most_critical(year, elements))

    def repair_now(self, year: Year, elements: int | None) -> None:
        self.repair_later(year, max(self._outlook.now, 1), elements)

    def monitoring(
        self, year: Year, elements: int | None, methods: Sequence[str], repair_from: int | None
    ) -> None:
        """Read the same elements every year; as an inspection, if the method has no price for monitoring."""
        if "watched" not in year.memory:
            year.memory["watched"] = self._most_critical(year, elements, methods)
        if year.age >= self._first:
            is_priced = all(method in self._costs.monitoring for method in methods)
            self._look_and_repair(
                year, year.memory["watched"], methods, repair_from, "monitor" if is_priced else "inspect"
            )
