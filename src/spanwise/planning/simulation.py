"""The expected life-cycle cost of a policy, by simulating lives from the present posterior."""

from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from spanwise.assessment.asset import Costs
from spanwise.inference.factors import quotient
from spanwise.models.arrays import Array
from spanwise.models.errors import InputError, unknown
from spanwise.planning.outlook import Outlook
from spanwise.planning.truth import Start, Stock, Truth
from spanwise.planning.year import Policy, Year

PARTS = ("campaigns", "inspections", "repairs", "failure")
SEARCH, FRESH = range(2)
"""Two streams of random numbers."""

_WORK = 1.2e7  # numbers × years in a usual run
_LIVES = (500, 40_000)
_ENTRIES_AT_ONCE = 2.5e5
_LIVES_AT_ONCE = 5000
_KEPT_BYTES = 2e8
_EFFORT_PER_NUMBER = 10
_RARE = 0.01


class Run(NamedTuple):
    """`costs[part, life]` are discounted to today. `pf[years from now]` has the structure's basis.

    `plain_pf` is the same as an assessment gives it, with no regard to earlier failure.
    """

    costs: Array
    pf: Array
    plain_pf: Array

    @property
    def cost(self) -> float:
        return float(self.costs.sum(axis=0).mean())

    @property
    def std_error(self) -> float:
        return std_error(self.costs.sum(axis=0))


def std_error(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if np.ptp(values) > 1e-12 * values.max() else 0.0


class _Lives:
    """Some lives under one policy. `standing` is the chance of each that the system has not failed."""

    def __init__(self, outlook: Outlook, costs: Costs, starts: dict[str, Start]) -> None:
        self._outlook, self._costs, count = outlook, costs, len(next(iter(starts.values())).born)
        self._truths = {name: Truth(start) for name, start in starts.items()}
        self._beliefs, self._age = outlook.today(count, outlook.policy_trees), outlook.now
        self._spent, self._worked = np.zeros((len(PARTS), count)), np.zeros(count, dtype=bool)

    def _look(self, kind: str, method: str, chosen: Array) -> Array:
        outlook, prices = self._outlook, getattr(self._costs, kind)
        zones = [name for name, methods in outlook.results.items() if method in methods]
        if not zones:
            usable = dict.fromkeys(name for methods in outlook.results.values() for name in methods)
            raise InputError(
                f"a policy needs a method that observes damage: {unknown('method', method, usable)}"
            )
        if method not in prices:
            raise InputError(f"the method '{method}' has no price. Add {kind}.{method} to [costs].")
        found = np.full(chosen.shape, -1)
        for zone in zones:
            futures, elements = np.nonzero(chosen[:, outlook.places[zone]])
            if len(futures):
                results = self._truths[zone].look(futures, elements, outlook.results[zone][method])
                self._beliefs.zones[zone].observe(futures, elements, self._age, method, results)
                places = futures, outlook.places[zone][elements]
                found[places] = np.maximum(found[places], results)
                self._spent[1] += prices[method] * np.bincount(futures, minlength=len(found))
                self._worked[futures] |= kind == "inspection"
        return found

    def _renew(self, chosen: Array) -> None:
        if chosen.any():
            for zone, truth in self._truths.items():
                truth.renew(*np.nonzero(chosen[:, self._outlook.places[zone]]))
            self._beliefs.renew(chosen, self._age)
            self._spent[2] += self._costs.repair * chosen.sum(axis=1)
            self._worked |= chosen.any(axis=1)

    def _true_pf(self) -> Array:
        harms = {name: truth.harm() for name, truth in self._truths.items()}
        return self._outlook.risk.of_truth(harms, next(iter(self._truths.values())).age)

    def _advance(self) -> None:
        for truth in self._truths.values():
            truth.advance()

    def run(self, policy: Policy, controlled: bool) -> tuple[Array, Array]:
        """The costs [part, life], and by year the mean chance of first failure, of standing, and the plain
        pf.

        Where `controlled`, luck is taken out of the failures: what the truth adds to the year's pf is
        replaced by its exact expectation given the observations. The two have the same mean.
        """
        outlook, costs, risk, memory = self._outlook, self._costs, self._outlook.risk, dict[Any, Any]()
        total, years = np.zeros(self._spent.shape), []
        failed = self._true_pf() * outlook.cumulative
        standing, expected_standing = 1 - failed, 1.0
        for age in range(outlook.now, outlook.horizon):
            self._age, self._spent[:], self._worked[:] = age, 0, False
            if age:
                policy(Year(outlook, self._beliefs, age, memory, self._look, self._renew))
            self._spent[0] = costs.campaign * self._worked
            before = self._true_pf() if self._worked.any() or not outlook.cumulative else failed
            self._advance()
            failed = self._true_pf() if outlook.cumulative else before
            failing = standing * failed
            if controlled and outlook.cumulative:
                failing += risk.pf(self._beliefs, age + 1) - risk.pf(self._beliefs, age) - (failed - before)
            elif controlled:
                expected = risk.pf(self._beliefs, age)
                failing += expected_standing * (expected - failed)
                expected_standing = expected_standing * (1 - expected)
            self._spent *= standing
            self._spent[3] = costs.failure * failing
            total += costs.discount_factor ** (age - outlook.now) * self._spent
            years.append((failing.mean(), standing.mean(), failed.mean()))
            standing = standing * (1 - failed)
        return total, np.array(years).T


class Simulator:
    """`usual_lives` is as many as take a few seconds."""

    def __init__(self, outlook: Outlook, costs: Costs) -> None:
        self.outlook, self.costs = outlook, costs
        years, today = outlook.horizon - outlook.now, outlook.today()
        states = min(max(tree.cells.chain_states for tree in outlook.trees.values()), 4)
        self.usual_lives = int(np.clip(_WORK / (outlook.risk.work * years * states), *_LIVES))
        self._at_once = int(
            np.clip(_ENTRIES_AT_ONCE / max(outlook.risk.work, today.size), 10, _LIVES_AT_ONCE)
        )
        # A yearly pf is smooth in the truth already, so beliefs repay their cost only if it is small.
        is_rare = outlook.risk.pf(today, outlook.horizon)[0] < _RARE
        self._controlled = outlook.is_exact and bool(outlook.cumulative or is_rare)
        self._standing = 1 - outlook.cumulative * float(outlook.risk.pf(today, outlook.now)[0])
        if self._standing < _RARE:
            raise InputError(
                f"by the model the system has failed already (pf {1 - self._standing:.3g} at "
                f"{outlook.structure.when(outlook.now)}), so no policy can be costed. Record the repairs, "
                "or check the [system]."
            )
        self._effort, self._effort_per_life = 0, _EFFORT_PER_NUMBER * outlook.risk.work * years
        self._stocks = {name: Stock(tree, outlook.quantity(name)) for name, tree in outlook.trees.items()}
        self._starts = lru_cache(maxsize=12)(self._make_starts)

    @property
    def effort(self) -> int:
        return self._effort + sum(tree.effort for tree in self.outlook.policy_trees.values())

    def _make_starts(self, stream: int, batch: int, count: int) -> dict[str, Start]:
        seed = self.outlook.outcome.settings.seed
        return {
            name: Start(stock, count, (seed, stream, batch, number))
            for number, (name, stock) in enumerate(self._stocks.items())
        }

    def run(self, policy: Policy, lives: int, stream: int, wanted_error: float = 0.0) -> Run:
        """Up to `lives`, or fewer once the standard error is at most `wanted_error` times the cost."""
        found, batches = defaultdict(list), -(-lives // self._at_once)
        for batch in range(batches):
            for tree in self.outlook.policy_trees.values():
                if tree.held_bytes > _KEPT_BYTES:
                    tree.forget()
            starts = self._starts(stream, batch, lives // batches + (batch < lives % batches))
            costs, years = _Lives(self.outlook, self.costs, starts).run(policy, self._controlled)
            found["costs"].append(costs / self._standing)
            found["years"].append(years)
            self._effort += self._effort_per_life * costs.shape[1]
            failing, standing, plain = np.mean(found["years"], axis=0)
            pf = (
                np.r_[0, failing.cumsum()] / self._standing
                if self.outlook.cumulative
                else quotient(failing, standing)
            )
            run = Run(np.hstack(found["costs"]), pf.clip(0, 1), plain)
            # A few lives may have missed the rare costly ones altogether.
            if 4 * (batch + 1) >= batches and run.std_error < wanted_error * run.cost:
                break
        return run
