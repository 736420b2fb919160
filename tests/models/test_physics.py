"""Each model against its equations, written out again here and simulated directly."""

import numpy as np
import pytest
from examples import curve, draw_lognormal, failure, lognormal, normal, row, scenario, single
from scipy import special, stats

import spanwise

SIZE = 300_000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def run(*arguments, rows=(), **keywords):
    return spanwise.build(single(*arguments, **keywords)).assess(rows)


def assert_like(found, simulated, ages):
    """`simulated(age)` are independent draws. Allows their sampling error and 1 % of discretisation."""
    for age in ages:
        draws = simulated(age)
        assert found[age] == pytest.approx(
            draws.mean(), abs=0.01 * draws.mean() + 4 * draws.std() / np.sqrt(len(draws))
        )
        assert draws.mean() > 1e-3


def test_fib_chloride(rng):
    parameters = {
        "cover": normal(50, 6),
        "diffusion": normal(5, 1) | {"unit": "1e-12 m2/s"},
        "ageing": {"dist": "uniform", "lower": 0.2, "upper": 0.6},
        "temperature": normal(10, 7) | {"unit": "°C"},
        "temperature_factor": 4800,
        "surface_chloride": lognormal(3, 0.5),
        "convection_depth": 8,
        "critical_chloride": 0.6,
        "initial_chloride": 0.1,
    }
    cover, ageing, surface = (
        rng.normal(50, 6, SIZE),
        rng.uniform(0.2, 0.6, SIZE),
        draw_lognormal(rng, 3, 0.5, SIZE),
    )
    diffusion = (
        np.abs(rng.normal(5, 1, SIZE)) * 31.5576 * np.exp(4800 * (1 / 293 - 1 / rng.normal(283.15, 7, SIZE)))
    )

    def initiated(t):
        return (
            0.1
            + (surface - 0.1)
            * special.erfc((cover - 8) / (2 * np.sqrt(diffusion * (0.0767 / t) ** ageing * t)))
            >= 0.6
        )

    assert_like(curve(run("fib-chloride", parameters), "a", "initiated"), initiated, (10, 25, 50))


def test_fib_carbonation(rng):
    parameters = {
        "cover": normal(20, 4),
        "inverse_resistance": lognormal(9000, 0.3),
        "test_factor": 1.25,
        "test_error": 315.5,
        "curing_days": 3,
        "curing_exponent": -0.567,
        "humidity": {"dist": "uniform", "lower": 60, "upper": 90},
        "time_of_wetness": 0.2,
        "driving_rain": 0.1,
        "weather_exponent": normal(0.6, 0.1),
        "co2": 0.00083,
    }
    humid = ((1 - (rng.uniform(60, 90, SIZE) / 100) ** 5) / (1 - 0.65**5)) ** 2.5
    rate = np.sqrt(
        2 * (1.25 * draw_lognormal(rng, 9000, 0.3, SIZE) + 315.5) * 0.00083 * humid * (3 / 7) ** -0.567
    )
    cover, wet = rng.normal(20, 4, SIZE), 0.02 ** rng.normal(0.6, 0.1, SIZE) / 2
    assert_like(
        curve(run("fib-carbonation", parameters), "a", "initiated"),
        lambda t: rate * np.sqrt(t) * (0.0767 / t) ** wet >= cover,
        (10, 50),
    )


def test_duracrete_chloride(rng):
    parameters = {
        "cover": normal(35, 5),
        "diffusion": lognormal(150, 0.3),
        "test_factor": 0.85,
        "curing_factor": 1.1,
    }
    parameters |= {
        "environment_factor": 0.9,
        "ageing": normal(0.5, 0.1),
        "surface_chloride": 4,
        "critical_chloride": 0.7,
    }
    diffusion, ageing, cover = (
        draw_lognormal(rng, 150, 0.3, SIZE) * 0.85 * 1.1 * 0.9,
        rng.normal(0.5, 0.1, SIZE),
        rng.normal(35, 5, SIZE),
    )

    def initiated(t):
        return 2 * special.erfinv(1 - 0.7 / 4) * np.sqrt(diffusion * (0.0767 / t) ** ageing * t) >= cover

    assert_like(curve(run("duracrete-chloride", parameters), "a", "initiated"), initiated, (15, 50))


def test_duracrete_carbonation_has_a_closed_form_in_the_cover():
    parameters = {
        "cover": normal(30, 4),
        "extra_depth": 2,
        "diffusion": 1e6,
        "test_factor": 0.98,
        "environment_factor": 0.5,
    }
    parameters |= {"co2": 0.0006, "binding_capacity": 72, "weather_exponent": 0.1}
    ages = np.arange(1, 51)
    depth = np.sqrt(2 * 0.49 * 1e6 * 0.0006 / 72 * ages) * ages**-0.1
    found = curve(run("duracrete-carbonation", parameters), "a", "initiated")[1:]
    assert found == pytest.approx(special.ndtr((depth - 32) / 4), rel=0.01)


CARBONATION = {
    "cover": lognormal(25, 0.2),
    "diffusion": lognormal(1e6, 0.4),
    "co2": 0.0006,
    "binding_capacity": 72,
}


def carbonation_time():
    spread = np.sqrt(4 * np.log1p(0.04) + np.log1p(0.16))
    return stats.lognorm(spread, scale=625 / 1.04 * 72 / (2 * 1e6 / np.sqrt(1.16) * 0.0006))


def test_simple_carbonation_is_lognormal():
    assert curve(run("simple-carbonation", CARBONATION), "a", "initiated") == pytest.approx(
        carbonation_time().cdf(np.arange(51)), rel=0.003
    )


def test_propagation_by_corrosion_current(rng):
    more = {
        "corrosion_current": normal(8, 3),
        "critical_penetration": 2.254,
        "visible_penetration": lognormal(0.3, 0.3),
        "bar_diameter": 20,
    }
    result = run("simple-carbonation", CARBONATION | more, horizon=70)
    start, rate = (
        carbonation_time().rvs(SIZE, random_state=rng),
        0.0116 * np.maximum(rng.normal(8, 3, SIZE), 0),
    )
    shows = draw_lognormal(rng, 0.3, 0.3, SIZE)
    assert_like(curve(result, "a", "failed"), lambda t: rate * (t - start) >= 2.254, (40, 70))
    assert_like(curve(result, "a", "visible"), lambda t: rate * (t - start) >= shows, (20, 70))
    assert_like(
        curve(result, "a", "loss"),
        lambda t: 1 - (1 - 2 * rate * np.maximum(t - start, 0) / 20).clip(0) ** 2,
        (30, 70),
    )


def simulated_cracks(rng, rate=lambda t: t):
    start = rng.exponential(1, SIZE) ** -0.75
    growth = 0.75 * np.exp(rng.normal(-35.2, 0.5, SIZE)) * rng.normal(70, 10, SIZE) ** 3.5 * np.pi**1.75 * 1e6
    return lambda t: np.maximum(start - growth * rate(t), 20**-0.75) ** (-1 / 0.75)


def test_paris_with_a_detection_curve(rng):
    crack, result = (
        simulated_cracks(rng),
        spanwise.load("fatigue").assess([row("H1", 10, "eddy_current", "yes")]),
    )
    assert_like(curve(result, "H2", "failed"), lambda t: crack(t) > 19.999, (10, 30))
    assert_like(curve(result, "H2", "crack"), crack, (0, 15, 30))
    found = rng.random(SIZE) < 1 - np.exp(-crack(10) / 8)
    assert_like(curve(result, "H1", "failed"), lambda t: crack(t)[found] > 19.999, (15, 30))
    failed = curve(result, "H2", "failed")
    assert failure(result.prior) == pytest.approx(stats.binom.sf(1, 5, failed))
    assert set(result.system.basis) == {"cumulative"}


def test_paris_with_an_exponent_of_two_grows_exponentially():
    parameters = {
        "initial_crack": lognormal(1, 0.5),
        "critical_crack": 20,
        "ln_c": np.log(0.05 / np.pi),
        "exponent": 2,
        "stress_range": 1,
        "cycles_per_year": 1,
    }
    needed = 20 * np.exp(-0.05 * np.arange(20, 51))
    expected = stats.lognorm(np.sqrt(np.log1p(0.25)), scale=1 / np.sqrt(1.25)).sf(needed)
    assert curve(run("paris", parameters), "a", "failed")[20:] == pytest.approx(expected, rel=0.03)


def test_miners_sum_over_a_spectrum_and_a_knee():
    parameters = {
        "fatigue_strength": 71,
        "knee_cycles": 5e6,
        "stress_range": 60,
        "cycles_per_year": 2e5,
        "critical_damage": lognormal(1, 0.3),
    }
    knee = 71 * 0.4 ** (1 / 3)
    yearly = 2e5 * (0.3 * (60 / 71) ** 3 / 2e6 + 0.7 * (30 / knee) ** 5 / 5e6)
    expected = stats.lognorm(np.sqrt(np.log1p(0.09)), scale=1 / np.sqrt(1.09)).cdf(yearly * np.arange(51))
    assert curve(run("sn-miner", parameters, spectrum=[[1, 0.3], [0.5, 0.7]]), "a", "failed")[
        8:
    ] == pytest.approx(expected[8:], rel=0.003)


def test_wire_breaks_follow_the_users_distribution():
    result = run(
        "wire-break",
        {
            "time_to_break": {"dist": "weibull", "mean": 60 * special.gamma(1.5), "cov": 0.522723},
            "share_broken": 0.2,
        },
    )
    expected = -np.expm1(-((np.arange(51) / 60) ** 2))
    assert curve(result, "a", "failed") == pytest.approx(expected, rel=0.003)
    assert curve(result, "a", "loss") == pytest.approx(0.2 * expected, rel=0.003)


def test_markov_by_age():
    periods = [
        {"from_age": 0, "matrix": [[0.99, 0.01], [0, 1]]},
        {"from_age": 10, "matrix": [[0.9, 0.1], [0, 1]]},
    ]
    model = single("markov", {}, horizon=20, states=["sound", "failed"], transition=periods)
    del model["processes"]["main"]["parameters"]
    ages = np.arange(21)
    expected = 1 - 0.99 ** np.minimum(ages, 10) * 0.9 ** np.maximum(ages - 10, 0)
    assert curve(spanwise.build(model).assess(), "a", "failed") == pytest.approx(expected)


def test_the_earlier_of_two_causes_keeps_both_tails():
    chloride = {
        "diffusion": lognormal(20, 0.5),
        "surface_chloride": lognormal(1.0, 0.4),
        "critical_chloride": 0.8,
    }
    carbonation = {key: value for key, value in CARBONATION.items() if key != "cover"}
    model = single(
        "earliest", {"cover": 30, "time_to_visible": 5, "time_visible_to_loss": 30}, of=["salt", "air"]
    )
    model["processes"] |= {
        "salt": {"model": "fick-chloride", "parameters": chloride},
        "air": {"model": "simple-carbonation", "parameters": carbonation},
    }
    both = spanwise.build(model).assess()
    salt, air = (
        curve(run(name, each | {"cover": 30}), "a", "initiated")
        for name, each in (("fick-chloride", chloride), ("simple-carbonation", carbonation))
    )
    assert salt[3] > 100 * air[3] and air[50] > salt[50]
    assert curve(both, "a", "initiated")[2:] == pytest.approx((salt + air - salt * air)[2:], rel=0.02)
    assert curve(both, "a", "visible")[15:] == pytest.approx(curve(both, "a", "initiated")[10:-5], rel=0.001)


JOINT = {
    "model": "markov",
    "states": ["tight", "worn", "leaking"],
    "given": "make",
    "transition": {
        "good": [[0.95, 0.05, 0], [0, 0.9, 0.1], [0, 0, 1]],
        "poor": [[0.8, 0.15, 0.05], [0, 0.7, 0.3], [0, 0, 1]],
    },
    "methods": {"look": {"confusion": [[0.9, 0.1, 0], [0.1, 0.8, 0.1], [0, 0.2, 0.8]]}},
}


@pytest.mark.parametrize("effect", [{"rate": 3}, {"factors": {"diffusion": 3}}])
def test_a_leaking_joint_speeds_corrosion_and_corrosion_betrays_the_leak(rng, effect):
    methods = {"half_cell": {"detects": "initiated", "pod": 0.9, "false_alarm": 0.1}}
    model = single(
        "simple-carbonation",
        CARBONATION,
        40,
        methods=methods,
        interaction={"process": "joint", "when": "leaking", **effect},
    )
    model["processes"]["joint"] = JOINT
    model["zones"]["main"]["shared"] = {"make": {"dist": "categorical", "p": {"poor": 0.4, "good": 0.6}}}
    asset = spanwise.build(model)
    poor, states = rng.random(SIZE) < 0.4, [np.zeros(SIZE, dtype=int)]
    steps = np.cumsum([JOINT["transition"]["good"], JOINT["transition"]["poor"]], axis=2)
    for _ in range(40):
        states.append((rng.random((SIZE, 1)) > steps[1 * poor, states[-1]]).sum(axis=1))
    leak = np.where(states[-1] == 2, (np.array(states) < 2).sum(axis=0) - rng.random(SIZE), 1e9)
    alone = carbonation_time().rvs(SIZE, random_state=rng)
    start = np.where(alone > leak, leak + (alone - leak) / 3, alone)
    assert_like(curve(asset.assess(), "a", "initiated"), lambda t: start <= t, (12, 25, 40))
    result = asset.assess([row("a", 8, "look", "worn"), row("a", 18, "half_cell", "yes")])
    kept = rng.random(SIZE) < np.array([0.1, 0.8, 0.2])[states[8]] * np.where(start <= 18, 0.9, 0.1)
    assert_like(curve(result, "a", "initiated"), lambda t: start[kept] <= t, (18, 30))
    assert_like(curve(result, "a", "leaking"), lambda t: states[t][kept] == 2, (18, 25))
    assert set(result.shared.quantity) == {"good", "poor"}


def test_corrosion_speeds_fatigue(rng):
    model = scenario("fatigue")
    model["processes"]["rust"] = {
        "model": "simple-carbonation",
        "parameters": CARBONATION | {"cover": lognormal(25, 0.2)},
    }
    model["processes"]["rust"]["methods"] = {"probe": {"detects": "initiated"}}
    model["processes"]["crack"]["interaction"] = {"process": "rust", "when": "initiated", "rate": 4}
    result = spanwise.build(model).assess([row("H1", 15, "probe", "yes")], resolution=0.7)
    start = carbonation_time().rvs(SIZE, random_state=rng)
    crack = simulated_cracks(rng, lambda t: t + 3 * np.maximum(t - start, 0))
    assert_like(curve(result, "H2", "failed"), lambda t: crack(t) > 19.999, (20, 30))
    assert_like(curve(result, "H1", "crack"), lambda t: crack(t)[start <= 15], (15, 30))


def test_a_preset_is_the_reports_design_situation():
    """XD1_1 of B 149, table 4-3, whose pf at 100 years is 0.074 by independent simulation."""
    preset = {
        "exposure": "XD1",
        "cement": "cem i",
        "water_binder": 0.5,
        "cover": 45,
        "cover_sd": 3,
        "site": "Mannheim",
    }
    asset = spanwise.build(
        single(
            "fib-chloride",
            {"surface_chloride": {"dist": "lognormal", "mean": 1.5, "sd": 1.1}},
            100,
            preset=preset,
        )
    )
    assert curve(asset.assess(), "a", "initiated")[100] == pytest.approx(0.07373, rel=0.03)
    assert "diffusion [mm2/year]: normal, mean 498.61, cov 0.2 (B 149, table 3-13)" in asset.describe()
    preset = {
        "exposure": "XC3",
        "cement": "CEM III/B",
        "water_binder": 0.5,
        "cover": 45,
        "cover_sd": 3,
        "site": "Berlin Alexanderplatz",
    }
    assert curve(run("fib-carbonation", {}, 100, preset=preset), "a", "initiated")[100] == pytest.approx(
        0.1878, rel=0.03
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"water_binder": 0.52},
            "table 3-13 has no cement 'CEM I' at a water_binder of 0.52. It has: CEM I at 0.4, 0.45",
        ),
        ({"site": "Paris"}, "They have: Berlin Alexanderplatz"),
        ({"cement": "CEM I + FA"}, "3-14 has no ageing exponent"),
        ({"exposure": "XC4"}, "They have: XD1, XD2, XD3"),
    ],
)
def test_a_preset_that_the_tables_lack_lists_what_they_have(change, message):
    preset = {
        "exposure": "XD3",
        "cement": "CEM I",
        "water_binder": 0.5,
        "cover": 55,
        "site": "Munich",
    } | change
    with pytest.raises(spanwise.InputError, match=message):
        spanwise.build(single("fib-chloride", {}, preset=preset))
