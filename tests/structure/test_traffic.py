import tomllib

import numpy as np
import pandas as pd
import pytest
from examples import slab
from limit_states import given
from scipy import integrate, stats

import spanwise
from spanwise import InputError
from spanwise.api.traffic import site_traffic
from spanwise.files.locations import SCENARIOS
from spanwise.structure.influence import InfluenceLine
from spanwise.structure.site_traffic import Meetings, Records, Stream

UNIT_SPAN = {"spans": [4.0], "dynamic": False}  # one axle's moment in kNm is its load in kN


def girder(**keys):
    model = slab()
    return spanwise.build(model | {"system": model["system"] | keys})


def vehicles(loads):
    return pd.DataFrame({"load_1": loads, "load_2": 20.0, "spacing_1": 5.0})


def test_influence_lines_have_their_closed_forms():
    single, support = InfluenceLine.of_beam((20.0,), 5.0), InfluenceLine.of_beam((10.0, 10.0), 10.0)
    assert (single.ordinates.max(), single.area, single.length) == pytest.approx((3.75, 37.5, 20))
    assert (support.ordinates.max(), support.area, support.length) == pytest.approx(
        (10 / 6 / 3**0.5, 12.5, 20), rel=1e-3
    )
    assert InfluenceLine.of_beam((56.0, 70.0, 56.0), 56.0).length == pytest.approx(
        126
    )  # Eichinger, table 7.9


def test_the_largest_effect_is_that_of_crossing_in_small_steps():
    rng, line = np.random.default_rng(0), InfluenceLine.of_beam((12.0, 18.0, 9.0), 17.0)
    loads, spacings = rng.uniform(20, 120, (20, 4)), rng.uniform(1, 7, (20, 3))
    offsets, front = (
        np.pad(spacings.cumsum(axis=1), ((0, 0), (1, 0))),
        np.arange(-25, 65, 0.01)[:, None, None],
    )
    crossings = [
        (np.interp(front + way * offsets, line.x, line.ordinates, 0, 0) * loads).sum(axis=2)
        for way in (1, -1)
    ]
    assert line.largest_effects(loads, spacings) == pytest.approx(np.max(crossings, axis=(0, 1)), rel=2e-3)


def test_meetings_are_as_frequent_as_published_for_thalheim():
    seconds = 15 * 3600
    streams = Stream(3.815e-3 * seconds, 1, 1, 141 / 22.22), Stream(2.648e-6 * seconds, 1, 1, 141 / 8.33)
    assert Meetings(streams, 15).per_year / (365 * seconds) == pytest.approx(2.351e-7, rel=1e-3)


def test_the_yearly_maximum_is_that_of_simulated_years():
    traffic, rng = (
        Meetings((Stream(2, 1, 0.1, 400), Stream(0.02, 1.5, 0.15, 400)), 15),
        np.random.default_rng(0),
    )
    met = traffic.per_year
    kinds = ((730 - met, 1, 0.1), (7.3 - met, 1.5, 0.15), (met, 2.5, np.hypot(0.1, 0.15)))
    years = [
        max(rng.normal(mean, sd, rng.poisson(count)).max(initial=0) for count, mean, sd in kinds)
        for _ in range(8000)
    ]
    assert traffic.moments()[:2] == pytest.approx((np.mean(years), np.std(years)), rel=0.03)
    mean, sd, _ = traffic.gumbel()
    scale = sd * 6**0.5 / np.pi
    rare = stats.gumbel_r(mean - np.euler_gamma * scale, scale).isf([1e-1, 1e-3, 1e-5])
    assert np.all(-np.expm1(-traffic.hazard(rare)) <= np.array([1e-1, 1e-3, 1e-5]) * 1.06)


def test_records_extrapolate_to_the_true_yearly_maximum():
    loads = 100 + np.random.default_rng(1).exponential(15, 14_000)
    result = site_traffic(
        UNIT_SPAN | {"records": {"days": 14}, "growth": {"years": 10, "volume": 1}}, vehicles(loads)
    )
    found, mean = result.parameters["traffic_moment"], (100 + 15 * (np.log(365_000) + np.euler_gamma)) / 1000
    assert found["mean"] == pytest.approx(mean, abs=2.5 * result._site.source.error_of_mean())
    assert found["sd"] == pytest.approx(0.015 * np.pi / 6**0.5, rel=0.25)
    assert result.parameters["traffic_growth"] == pytest.approx(0.015 * np.log(2) / mean / 10, rel=0.25)
    assert result.girder["mean"] == pytest.approx(found["mean"] / 2, rel=1e-5)


def test_a_weibull_fit_finds_a_bound_only_where_there_is_one():
    rng = np.random.default_rng(0)
    assert Records(rng.beta(2, 3, 100_000), 30, True).yearly().upper == pytest.approx(1, abs=0.02)
    with pytest.raises(InputError, match="no upper bound"):
        Records(rng.pareto(3, 10_000), 30, True).yearly()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (vehicles([100.0] * 20), "too few"),
        (vehicles([10.0] * 300), "tonnes"),
        (vehicles([100.0] * 300 + [-1]), "row 301"),
        (vehicles([100.0] * 300).drop(columns="spacing_1"), "no column 'spacing_1'"),
        (vehicles([100.0] * 300), "all alike"),
    ],
)
def test_bad_records_are_explained(table, message):
    with pytest.raises(InputError, match=message):
        site_traffic(UNIT_SPAN | {"records": {"days": 7}}, table)


def test_what_the_command_prints_can_be_pasted(cli):
    printed = tomllib.loads(cli("traffic", SCENARIOS / "liesing/site.toml").out)
    traffic = girder(traffic=printed["traffic"])._structure.system.traffic
    assert traffic.mean == pytest.approx(printed["traffic_moment"]["mean"] / (14.32**2 / 8), rel=1e-4)


def test_weibull_traffic_has_the_moments_given():
    traffic = girder(traffic=given(0.05, 0.01, "weibull-max", upper=0.09))._structure.system.traffic
    reference = stats.weibull_max(traffic.shape, 0.09, traffic.width)
    assert (reference.mean(), reference.std()) == pytest.approx((0.05, 0.01))
    assert traffic.failure_probability(np.array([0.08, 0.1])) == pytest.approx([reference.sf(0.08), 0])


@pytest.mark.parametrize("known", [{}, {"proof_load": 0.09}, {"years_survived": 40}])
def test_uncertain_resistance_is_integrated_out(known):
    keys = {
        "traffic": given(0.05, 0.01, "gumbel", growth=0.005),
        "uncertainty": {"resistance": given(1, 0.12)},
    }
    system = girder(**keys, **known)._structure.system
    plain, dead, intact = (
        system.traffic.traffic,
        system.girder.dead_load,
        system.girder.undamaged_load("collapse"),
    )
    factors = np.linspace(0.01, 2, 40_001)
    weights, carried = stats.norm.pdf(factors, 1, 0.12), factors * (intact + dead) - dead
    weights *= carried >= known.get("proof_load", -1)
    for age in range(known.get("years_survived", 0)):
        weights *= 1 - plain.failure_probability(carried, age)
    for load, age in ((intact, 0), (0.7 * intact, 33)):
        exact = np.average(plain.failure_probability(factors * (load + dead) - dead, age), weights=weights)
        assert system.traffic.failure_probability(load, age) == pytest.approx(exact, rel=0.02)


def test_all_three_factors_count():
    factors = {
        "resistance": given(1, 0.04),
        "dead_load": given(1.05, 0.1),
        "traffic": given(1, 0.15, "lognormal"),
    }
    system = girder(traffic=given(0.05, 0.006, "gumbel"), uncertainty=factors)._structure.system
    dead, spread = system.girder.dead_load, np.sqrt(np.log1p(0.15**2))
    spare = stats.norm(0.12 - 0.05 * dead, np.hypot(0.04 * (0.12 + dead), 0.1 * dead))
    scores = np.linspace(-8, 8, 401)
    failing = system.traffic.traffic.failure_probability(
        (spare.mean() + spare.std() * scores[:, None]) / np.exp(spread * scores - spread**2 / 2)
    )
    exact = integrate.trapezoid(stats.norm.pdf(scores) @ failing * 0.04 * stats.norm.pdf(scores), scores)
    assert system.traffic.failure_probability(0.12) == pytest.approx(exact, rel=0.02)


def test_an_assessment_feels_growth_and_uncertainty():
    traffic = given(0.05, 0.01, "gumbel")
    plain, grown, heavier = (
        girder(**keys).assess().system.query("criterion == 'collapse'")["pf"].to_numpy()
        for keys in (
            {"traffic": traffic},
            {"traffic": traffic | {"growth": 0.5 / slab()["horizon"]}},
            {"traffic": traffic, "uncertainty": {"traffic": 1.5}},
        )
    )
    assert grown[0] == pytest.approx(plain[0])
    assert grown[-1] > 1.1 * plain[-1]
    assert grown[-1] == pytest.approx(heavier[-1], rel=0.08)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"proof_load": 0.1}, "given as certain"),
        ({"proof_load": 100, "uncertainty": {"resistance": given(1, 0.1)}}, "Check the units"),
        ({"uncertainty": {"resistence": 1}}, "Did you mean 'resistance'"),
    ],
)
def test_bad_uncertainty_is_explained(keys, message):
    with pytest.raises(InputError, match=message):
        girder(**keys)
