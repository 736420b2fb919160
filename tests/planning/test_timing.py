import numpy as np
import pandas as pd
import pytest
from planning_reference import model
from scipy import special

import spanwise

RATE = 0.002


def bar(pod=1.0, **more):
    """One element that fails at a constant rate: pf = 1 - (1 - RATE) ^ years since it was seen whole."""
    process = {"model": "markov", "states": ["good", "failed"], "transition": [[1 - RATE, RATE], [0, 1]]}
    process["methods"] = {"visual": {"detects": "failed", "pod": pod}}
    zones = {"bar": {"process": "break", "elements": ["bar"]}}
    return spanwise.build({"horizon": 30, "processes": {"break": process}, "zones": zones, **more})


def beta_after(years):
    return -special.ndtri(1 - (1 - RATE) ** years)


def seen(age, result="no"):
    return {"element": "bar", "age": age, "method": "visual", "result": result}


def test_each_rule_can_govern():
    asset, known = bar(pod=0.5), seen(1)
    beta = -special.ndtri(asset.assess(known).elements.query("quantity == 'failed'").value.to_numpy())
    found = asset.plan(known).next_inspection
    assert (found.rule, found.age, found.overdue) == ("max_interval", 7, False)
    found = asset.plan(known, max_interval=40).next_inspection
    assert found.rule == "beta_drop" and beta[found.age] <= beta[1] - 1 < beta[found.age - 1]
    found = asset.plan(known, target_beta=2.5).next_inspection
    assert found.rule == "target_beta" and beta[found.age + 1] < 2.5 <= beta[found.age] == found.beta


def test_an_overdue_inspection_is_due_now_in_calendar_years():
    plan = bar(built=2000).plan(seen(2), now=2015, beta_drop=9)
    found = plan.next_inspection
    assert (found.age, found.year, found.due, found.overdue) == (15, 2015, 8, True)
    assert "OVERDUE since 2008" in plan.summary()
    din = plan.schedule.query("schedule == 'din_1076'")
    assert din.year.tolist() == [2015, 2018, 2021, 2024, 2027]
    assert din.action.tolist()[:3] == ["main inspection", "simple inspection", "main inspection"]


def test_the_schedule_inspects_in_the_last_year_that_holds_the_target():
    target = (beta_after(7) + beta_after(8)) / 2
    plan = bar().plan(target_beta=target)
    planned = plan.schedule.query("schedule == 'target'")
    assert planned.age.tolist() == [7, 14, 21, 28]
    assert planned.p_clear.tolist() == pytest.approx((1 - RATE) ** planned.age.to_numpy())
    curve = plan.curves.query("schedule == 'target'")
    assert curve.beta.tolist() == pytest.approx(beta_after(curve.age.to_numpy() % 7))


@pytest.mark.parametrize(
    ("asset", "known", "target", "due"),
    [
        (bar(), [], beta_after(1) + 0.1, 0),
        (bar(), [seen(4, "yes")], 2, 4),
        (bar(pod=0.0), [], beta_after(9.5), 9),
    ],
)
def test_repair_is_due_when_no_inspection_holds_the_target(asset, known, target, due):
    plan = asset.plan(known, target_beta=target)
    assert plan.schedule.query("schedule == 'target'")[["age", "action"]].to_numpy().tolist() == [
        [due, "repair"]
    ]
    assert "No inspection can hold the target: REPAIR IS DUE" in plan.summary()


def test_a_measurement_is_scheduled_with_its_expected_reading():
    process = {"model": "markov", "states": ["good", "thin", "gone"], "loss": [0, 0.3, 1]}
    process["transition"] = [[0.98, 0.02, 0], [0, 0.9, 0.1], [0, 0, 1]]
    process["methods"] = {"gauge": {"measures": "loss", "error_sd": 0.05, "gain": -10, "offset": 10}}
    asset = spanwise.build(
        {
            "horizon": 12,
            "processes": {"rust": process},
            "zones": {"z": {"process": "rust", "elements": ["plate"]}},
        }
    )
    plan = asset.plan(target_beta=2)
    ages = plan.schedule.query("schedule == 'target'").age.tolist()
    real = asset.assess([{"element": "plate", "age": age, "method": "gauge", "result": 10} for age in ages])
    assert len(ages) > 1
    assert plan.curves.query("schedule == 'target'").pf.tolist() == pytest.approx(
        real.elements.query("quantity == 'gone'").value.tolist()
    )
    assert plan.ranking.pf_if_found[0] > 3 * plan.ranking.pf_if_clear[0]


def test_the_command_writes_what_python_gives(cli, tmp_path):
    ran = cli(
        "plan", "fatigue", "--policy", "periodic", "--policy", "none", "--samples", 400, "--out", "plan"
    )
    assert ran.code == 0 and "The cheapest is periodic" in ran.out
    plan = spanwise.load("fatigue").plan(policy=["periodic", "none"], samples=400)
    for name in ("policies", "ranking", "schedule", "curves", "campaign", "intervals"):
        written, table = pd.read_csv(tmp_path / "plan" / f"{name}.csv"), getattr(plan, name)
        assert list(written) == list(table)
        np.testing.assert_allclose(
            written[list(table.select_dtypes("number"))], table.select_dtypes("number")
        )
    assert "Years between inspections" in (tmp_path / "plan" / "plan.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"repair": -1}, "costs.repair: should be greater than or equal to 0"),
        ({"inspection": {"look": -1}}, "costs.inspection.look: should be greater"),
        ({"inspection": {"lok": 1}}, "Did you mean 'look'"),
        ({"failure": None}, "'failure' is missing"),
        ({"inspection": None}, "'inspection' is missing"),
        ({"discount_factor": 5}, "costs.discount_factor: should be less than or equal to 1"),
    ],
)
def test_bad_costs_are_refused(change, message):
    costs = {key: value for key, value in (model()["costs"] | change).items() if value is not None}
    with pytest.raises(spanwise.InputError, match=message):
        spanwise.build(model(costs=costs))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["illustrative", "--policy", "none"], "Add a [costs] table"),
        (["fatigue", "--policy", "periodc"], "Did you mean 'periodic'"),
        (["fatigue", "--policy", "none", "--interval", 5], "'interval' is a setting of the policy periodic"),
        (["fatigue", "--interval", 0], "interval is 0"),
        (["fatigue", "--limit", 2], "limit is 2"),
        (["fatigue", "--budget", -1], "budget is -1"),
        (["fatigue", "--now", 5], "from age 20"),
        (["fatigue", "--now", 30], "nothing left to plan"),
        (["fatigue", "--method", "xray"], "unknown method 'xray'"),
        (["fatigue", "--policy", "periodic", "--repair-from", "no"], "unknown finding 'no'"),
    ],
)
def test_bad_options_are_refused(cli, tmp_path, arguments, message):
    ran = cli("plan", *arguments, "--out", "plan")
    assert ran.code == 2 and message in ran.err
    assert not (tmp_path / "plan").exists()
