import gc
import types

import numpy as np
import planning_reference as reference
import pytest
from planning_reference import model

import spanwise
from spanwise.planning.simulation import PARTS
from spanwise.planning.truth import Start, Truth


def costs_of(data, policy, observations=None, **options):
    return spanwise.build(data).plan(observations, policy, **{"samples": 20_000} | options).policies.iloc[0]


def assert_agrees(row, expected):
    for part, value in zip(PARTS, expected, strict=True):
        assert row[part] == pytest.approx(value, abs=4 * row[f"{part}_std_error"] + 1e-9)
    assert row.expected_cost == pytest.approx(expected.sum(), abs=4 * row.std_error + 1e-9)
    assert row.std_error < 0.01 * row.expected_cost


@pytest.mark.parametrize("yearly", [False, True])
@pytest.mark.parametrize("interval", [1, 2, 3])
def test_periodic_costs_match_enumeration(yearly, interval):
    row = costs_of(model(yearly), "periodic", interval=interval, method="look")
    assert_agrees(row, reference.life_cycle(lambda age, _: age % interval == 0, yearly))


@pytest.mark.parametrize("yearly", [False, True])
def test_doing_nothing_matches_enumeration(yearly):
    assert_agrees(
        costs_of(model(yearly), "none", samples=60_000), reference.life_cycle(lambda *_: False, yearly)
    )


def test_threshold_costs_match_enumeration():
    expected = reference.life_cycle(lambda _, risk: risk > 0.06)
    assert 0 < expected[0] < reference.life_cycle(lambda *_: True)[0]
    assert_agrees(costs_of(model(), "threshold", limit=0.06, method="look"), expected)


def test_own_policy_meets_the_same_luck_as_a_built_in_one():
    def every_other_year(year):
        if year.age % 2 == 0:
            year.repair(year.inspect("look", ["A", "B", "C"]) > 0)

    plan = spanwise.build(model()).plan(
        policy=[every_other_year, "periodic"], interval=2, method="look", samples=500
    )
    table = plan.policies.set_index("policy")
    assert table.expected_cost["every_other_year"] == table.expected_cost["periodic"]
    assert "your own policy" in plan.summary()


def test_a_policy_knows_nothing_that_it_has_not_observed():
    def prying(year):
        assert np.ptp(year.risk()) < 1e-15
        assert np.ptp(year.criticality(), axis=0).max() < 1e-15
        held = [value for value in vars(year).values() if not isinstance(value, types.MethodType)]
        assert not any(isinstance(each, Truth | Start) for each in [*held, *gc.get_referents(*held)])
        ages.append(year.age)

    ages = []
    costs_of(model(), prying, samples=50)
    assert ages == [1, 2, 3, 4]


def test_costs_start_from_the_posterior_of_a_standing_structure():
    joint = reference.step(reference.observe(reference.step(reference.new()), 1, True))
    joint = reference.repair(reference.observe(joint, 0, False), [2])
    standing = joint * (1 - reference.FAILED)
    expected = reference.life_cycle(lambda age, _: age == 3, False, 2, joint, standing / standing.sum())
    rows = [
        {"element": "B", "age": 1, "method": "look", "result": "yes"},
        {"element": "A", "age": 2, "method": "look", "result": "no"},
        {"element": "C", "age": 2, "method": "repair", "result": ""},
    ]
    assert_agrees(costs_of(model(), "periodic", rows, interval=3, method="look"), expected / 0.9**2)


def test_monitoring_has_its_own_price_and_no_campaign():
    costs = model()["costs"] | {"monitoring": {"look": 0.25}}
    row = costs_of(model(costs=costs), "monitoring", elements=3)
    _, inspections, repairs, failure = reference.life_cycle(lambda *_: True)
    assert row.inspections == pytest.approx(inspections / 4, rel=0.01)
    assert (row.repairs, row.failure) == pytest.approx((repairs, failure), rel=0.03)
    assert 0 < row.campaigns < row.repairs * 2 / 15  # only a repair brings a crew


def test_the_search_finds_the_enumerated_best_interval_and_reports_fresh_numbers():
    plan = spanwise.build(model()).plan(policy="periodic", elements=3, samples=16_000)
    exact = {k: reference.life_cycle(lambda age, _, k=k: age % k == 0).sum() for k in range(1, 6)}
    best, row = min(exact, key=exact.get), plan.policies.iloc[0]
    assert f"interval = {best};" in row.settings and "method = look" in row.settings
    assert plan.intervals.expected_cost.tolist() == pytest.approx(list(exact.values()), rel=0.08)
    assert row.expected_cost != plan.intervals.expected_cost.min()


def test_holding_the_target_costs_more():
    data = model(costs=model()["costs"] | {"failure": 30.0}, target_beta=1.1)
    free, held = (costs_of(data, "periodic", hold_target=hold, samples=4000) for hold in (False, True))
    assert held.holds_target and not free.holds_target
    assert held.expected_cost > free.expected_cost
    hopeless = spanwise.build(data).plan(policy="periodic", hold_target=True, target_beta=6, samples=100)
    assert "NONE of them holds" in hopeless.summary()


def test_certain_failure_is_called_that():
    data = model(horizon=3)
    data["processes"]["wear"]["transition"] = {name: np.eye(3)[[1, 2, 2]] for name in ("sound", "poor")}
    plan = spanwise.build(data).plan(policy="none", samples=20)
    assert plan.policies.expected_cost[0] == pytest.approx(0.9 * 600)
    assert "failure is certain" in plan.summary()


def test_all_policies_are_compared_by_default():
    table = spanwise.build(model()).plan(samples=400).policies
    assert len(table) == 7 and table.expected_cost.is_monotonic_increasing
    assert table[list(PARTS)].sum(axis=1).tolist() == pytest.approx(table.expected_cost.tolist())


@pytest.mark.parametrize(
    ("options", "expected"), [({}, 108.3), ({"interval": 10}, 25.85), ({"interval": 8}, 28.52)]
)
def test_fatigue_agrees_with_simulation_of_the_continuous_model(options, expected):
    plan = spanwise.load("fatigue").plan([], "periodic" if options else "none", **options)
    assert plan.policies.expected_cost[0] == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda year: year.inspect("lok"), "Did you mean 'look'"),
        (lambda year: year.repair("D"), "unknown element 'D'"),
        (lambda year: year.repair(np.ones(2, dtype=bool)), "booleans of the shape"),
        (lambda year: year.repair(year.inspect("look")), "booleans of the shape"),
        (lambda year: year.monitor("look"), "Add monitoring.look"),
        (lambda year: year.risk(0), "years is 0"),
    ],
)
def test_a_policy_that_asks_the_impossible_is_told_why(policy, message):
    with pytest.raises(spanwise.InputError, match=message):
        costs_of(model(), policy, samples=20)
