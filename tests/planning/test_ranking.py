import numpy as np
import planning_reference as reference
import pytest
from hypothesis import given
from hypothesis import strategies as st
from planning_reference import ELEMENTS, model

import spanwise
from spanwise.planning.cells import thinned

AT_AGE_ONE = {"target_beta": 9, "policy": []}  # out of reach, so the first possible year is due
CHLORIDE = {
    "model": "fick-chloride",
    "parameters": {
        "cover": {"dist": "lognormal", "mean": 40, "cov": 0.2},
        "diffusion": {"dist": "lognormal", "mean": "mean_diffusion", "cov": 0.4},
        "surface_chloride": 1.5,
        "critical_chloride": 0.8,
        "model_error": 1,
    },
    "methods": {
        "half_cell": {"detects": "initiated", "pod": 0.9, "false_alarm": 0.2},
        "potential": {
            "detects": "initiated",
            "active": {"mean": -350, "sd": 80},
            "passive": {"mean": -200, "sd": 70},
        },
        "cover": {"measures": "cover", "error_sd": 3},
    },
}
SHARED = {"mean_diffusion": {"dist": "lognormal", "mean": 20, "cov": 0.3}}


def girder(**zone):
    """Three spans of two parts, which lose their steel by a Markov chain."""
    steps = {
        name: [[1 - rate, rate, 0], [0, 0.95, 0.05], [0, 0, 1]]
        for name, rate in (("sound", 0.005), ("poor", 0.02))
    }
    process = {
        "model": "markov",
        "states": ["good", "rusty", "gone"],
        "loss": [0, 0.1, 0.4],
        "given": "quality",
    }
    process |= {"transition": steps, "methods": {"visual": {"detects": ["rusty", "gone"], "pod": 0.9}}}
    shared = {"quality": {"dist": "categorical", "p": {"sound": 0.7, "poor": 0.3}}}
    return {
        "horizon": 16,
        "processes": {"rust": process},
        "zones": {"all": {"process": "rust", "elements": ["top", "bottom"], "shared": shared, **zone}},
        "system": {
            "kind": "girder",
            "spans": [12, 24, 12],
            "section_length": 4,
            "dead_load": 0.05,
            "compression_height": {"sagging": 1.1, "hogging": 0.1},
            "traffic": {"dist": "gumbel", "cov": 0.3, "calibrate_beta": 4.2},
            "parts": {
                "top": {"rebar": {"area": 0.015, "height": 1.1, "yield": 500}},
                "bottom": {"rebar": {"area": 0.01, "height": 0.1, "yield": 500}},
            },
        },
        "costs": {"inspection": {"visual": 1}, "repair": 1000, "failure": 1e6, "discount_factor": 0.97},
    }


def assessed(asset, element, age, method, result, judged):
    """A girder's pf, sampled to a tenth of the usual error so that noise does not decide the test."""
    outcome = asset.assess({"element": element, "age": age, "method": method, "result": result})._outcome
    zones, ages = outcome.posterior.repeats[0], range(judged, judged + 1)
    return asset._assessor.failure.of_mixtures(zones, ages, 0, 0.01, lambda: None).value[0, 0]


def importance_by_plain_sampling(asset, age, elements):
    states = asset.network().sample(100_000, np.random.default_rng(0))["all"].at("state", age)
    losses, failure = np.array([0, 0.1, 0.4])[states], asset._assessor.failure
    pf = [
        failure.of_states({"all": losses * (np.arange(len(losses)) != mended)[:, None]}, age)[0].mean()
        for mended in [-1, *map(asset.elements.index, elements)]
    ]
    return (1 - np.array(pf[1:]) / pf[0]).tolist()


def failure_cost_by_plain_sampling(asset, ages):
    histories, standing, costs = asset.network().sample(40_000, np.random.default_rng(0))["all"], 1, 0
    for years, age in enumerate(ages):
        pf = asset._assessor.failure.of_states(
            {"all": np.array([0, 0.1, 0.4])[histories.at("state", age)]}, age
        )[0]
        costs, standing = costs + 1e6 * 0.97**years * standing * pf, standing * (1 - pf)
    return costs.mean(), costs.std() / np.sqrt(len(costs))


def test_value_and_information_match_enumeration():
    table = spanwise.build(model()).plan(**AT_AGE_ONE).ranking.set_index(["method", "element"])
    for index, element in enumerate(ELEMENTS):
        assert table.value["look", element] == pytest.approx(
            reference.value_of_information([index]), abs=1e-9
        )
        assert table.information["look", element] == pytest.approx(reference.information([index]))
    assert table.value.max() > 0.1


def test_a_useless_method_is_worth_nothing_and_never_chosen():
    plan = spanwise.build(model()).plan(budget=100, **AT_AGE_ONE)
    useless = plan.ranking[plan.ranking.method == "coin"]
    assert (useless[["value", "information", "zone_information"]] == 0).all(axis=None)
    assert set(plan.campaign.method) == {"look"}


def test_a_campaign_adds_up_to_the_joint_value_and_keeps_its_budget():
    for budget, count in ((2.5, 0), (4, 2), (5, 3)):
        campaign = spanwise.build(model()).plan(budget=budget, **AT_AGE_ONE).campaign
        chosen = [ELEMENTS.index(name) for name in campaign.element]
        assert len(chosen) == count
        assert campaign.value.sum() == pytest.approx(reference.value_of_information(chosen), abs=1e-9)
        assert campaign.information.sum() == pytest.approx(reference.information(chosen), abs=1e-12)


def test_the_same_information_is_not_bought_twice():
    data = model(costs=None)
    perfect = {"confusion": np.eye(3)}
    data["processes"]["wear"]["methods"] = {"first": perfect, "second": perfect}
    plan = spanwise.build(data).plan(budget=6, **AT_AGE_ONE)
    assert plan.ranking.element[:2].tolist() == ["A", "A"]
    assert sorted(plan.campaign.element) == ["A", "B", "C"]


def test_an_element_outside_the_system_teaches_about_its_zone():
    data = model(costs=None, system={"kind": "blocks", "parallel": ["A", "B"]})
    row = spanwise.build(data).plan(**AT_AGE_ONE).ranking.query("element == 'C' and method == 'look'").iloc[0]
    assert row.importance == 0
    assert row.information == pytest.approx(row.zone_information) and row.information > 1e-4


@pytest.fixture(scope="module")
def wall():
    zones = {"wall": {"process": "salt", "elements": ["P", "Q"], "shared": SHARED}}
    system = {"kind": "blocks", "event": "initiated", "parallel": ["P", "Q"]}
    return spanwise.build({"horizon": 40, "processes": {"salt": CHLORIDE}, "zones": zones, "system": system})


def test_imagined_results_give_what_real_ones_would(wall):
    known = [{"element": "Q", "age": 10, "method": "cover", "result": 31}]
    table = wall.plan(known, now=25).ranking
    for row in table[table.method == "half_cell"].itertuples():
        for result, pf in (("yes", row.pf_if_found), ("no", row.pf_if_clear)):
            new = {"element": row.element, "age": 25, "method": "half_cell", "result": result}
            assert pf == pytest.approx(wall.assess([*known, new]).system.pf[31], rel=2e-3)
    assert table[~(table.information > 0)][["element", "method"]].to_numpy().tolist() == [["Q", "cover"]]


def test_a_reading_of_parameters_matches_simulation_of_the_continuous_model(wall):
    from scipy import special

    rng, count = np.random.default_rng(1), 400_000

    def lognormal(mean, cov, shape):
        spread = np.sqrt(np.log1p(cov**2))
        return mean * rng.lognormal(-(spread**2) / 2, spread, shape)

    def entropy(pf):
        return special.entr(pf) + special.entr(1 - pf)

    cover, diffusion = lognormal(40, 0.2, (2, count)), lognormal(lognormal(20, 0.3, count), 0.4, (2, count))
    failed = (1.5 * special.erfc(cover / (2 * np.sqrt(diffusion * 40))) > 0.8).all(axis=0)
    by_reading = failed[np.argsort(cover[0] + rng.normal(0, 3, count))].reshape(100, -1).mean(axis=1)
    expected = 1 - entropy(by_reading).mean() / entropy(failed.mean())
    table = wall.plan(now=34).ranking
    assert table[table.method == "cover"].information.iloc[0] == pytest.approx(expected, rel=0.06)


# The ranking's stand-in for the girder overshoots where elements are strongly alike, as docs/planning.md
# states.
@pytest.mark.parametrize(
    ("zone", "overshoot"),
    [
        ({"shared": {"quality": {"dist": "categorical", "p": {"poor": 1.0}}}}, 0.15),
        ({"correlation_length": 20}, 0.2),
        ({}, 0.5),
    ],
)
def test_a_girders_governing_sections_come_first(zone, overshoot):
    asset = spanwise.build(girder(**zone))
    plan = asset.plan(policy="none", now=10, samples=16_000)
    importance = plan.ranking.set_index("element").importance
    checked = [
        "top-4",
        "top-9",
        "top-6",
        "top-7",
        "bottom-6",
        "bottom-7",
    ]  # mirror images, to halve the noise
    expected = importance_by_plain_sampling(asset, 16, checked)
    assert importance[checked].to_numpy().reshape(3, 2).mean(axis=1) == pytest.approx(
        np.reshape(expected, (3, 2)).mean(axis=1), abs=0.03
    )
    top = plan.ranking.iloc[0]
    assert top.importance > 0.6 * max(expected) > 0.05
    assert top.pf_if_found == pytest.approx(
        assessed(asset, top.element, 10, "visual", "yes", 16), rel=overshoot
    )
    assert top.pf_if_clear == pytest.approx(assessed(asset, top.element, 10, "visual", "no", 16), rel=0.1)
    row, (cost, error) = plan.policies.iloc[0], failure_cost_by_plain_sampling(asset, range(10, 16))
    assert row.expected_cost == pytest.approx(cost, abs=3 * np.hypot(row.std_error, error))
    assert row.std_error < 0.1 * row.expected_cost


def test_too_few_lives_for_rare_damage_are_warned_of():
    with pytest.warns(spanwise.SpanwiseWarning, match="times the assessed risk of collapse"):
        assert len(spanwise.build(girder()).plan(policy="none", samples=20).policies) == 1


def test_rare_early_damage_of_a_girder_without_redundancy_is_seen():
    data = girder()
    data["system"] |= {"spans": [20], "section_length": 2}
    data["system"]["parts"].pop("top")
    data["zones"]["all"]["elements"] = ["bottom"]
    data["processes"]["rust"]["loss"] = [0, 0.1, 0.9]
    asset = spanwise.build(data | {"costs": None})
    top = asset.plan(now=10).ranking.iloc[0]
    assert top.pf_if_found == pytest.approx(assessed(asset, top.element, 10, "visual", "yes", 16), rel=0.2)


@given(st.lists(st.floats(0, 1e3), min_size=1, max_size=60), st.integers(1, 20))
def test_thinning_keeps_the_total_and_its_limit(priorities, most):
    priority = np.round(priorities, 3)
    kept, chance = thinned(priority, most)
    assert len(kept) == min(most, np.count_nonzero(priority))
    assert (priority[kept] / chance).sum() == pytest.approx(priority.sum())
