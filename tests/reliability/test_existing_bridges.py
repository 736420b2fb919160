import numpy as np
import pytest
from examples import scenario
from limit_states import beta, formula, given, one_element
from scipy import integrate, special, stats

import spanwise
from spanwise import InputError
from spanwise.files.parameter_section import read_distribution

STEP = {"curve": "step", "scale": 1.0}
TRAFFIC = stats.gumbel_r(1 - 0.1 * np.euler_gamma * 6**0.5 / np.pi, 0.1 * 6**0.5 / np.pi)
# With concrete so strong, the resistance is area × strength × depth = 3 MNm, and the reserve is N(1.6, 0.2).
SECTION = {
    "width": 1,
    "concrete_strength": 1e9,
    "rebar_area": 0.006,
    "rebar_strength": 500,
    "rebar_depth": 1,
    "dead_moment": given(1.4, 0.2),
    "traffic_moment": given(1, 0.1, "gumbel"),
}
METHODS = {
    "proof": {"detects": "reserve", "pod": STEP | {"scale": 1.3}},
    "service": {"detects": "standing", "pod": STEP},
}


def section(horizon=30, options=None, **parameters):
    return one_element(
        {"model": "bending", "parameters": SECTION | parameters, "methods": METHODS, **(options or {})},
        horizon,
    )


def expected(failing, likelihood=lambda reserve: 1.0):
    def over_reserve(function):
        return integrate.quad(
            lambda r: stats.norm.pdf(r, 1.6, 0.2) * likelihood(r) * function(r), 0, 3.2, points=[1.3]
        )[0]

    return -special.ndtri(over_reserve(failing) / over_reserve(lambda _: 1.0))


def moments(**written):
    return tuple(map(float, read_distribution(written).distribution.moments()))


def test_presets_are_those_of_the_tables():
    assert moments(preset="B 300") == pytest.approx((22.3, 4.5))
    assert moments(preset="B225", quality="small-site") == pytest.approx((16.7, 0.3 * 16.7))
    assert moments(preset="St 160/180") == pytest.approx((1886.5, 75.46))  # as in the thesis's table 7.11
    assert moments(preset="surfacing", nominal=2) == pytest.approx((2.3544, 2.3544 * 0.14 * 2**0.5))


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ({"preset": "B301"}, "Did you mean"),
        ({"preset": "surfacing"}, "needs 'nominal'"),
        ({"preset": "B300", "tests": [31000]}, "Check their unit"),
        ({"dist": "gumbel", "mean": 3, "sd": 1, "tests": [3]}, "normal or lognormal"),
    ],
)
def test_bad_presets_are_explained(written, message):
    with pytest.raises(InputError, match=message):
        read_distribution(written)


def test_tests_update_a_strength_as_bayes_rule_does():
    rng, tests = np.random.default_rng(0), [36, 33, 39]
    variances = 25 * 8 / (1 + 1 / 3) / rng.chisquare(10, 400_000)
    means = rng.normal(30, np.sqrt(variances / 3))
    weights = np.prod([stats.norm.pdf(test, means, np.sqrt(variances)) for test in tests], axis=0)
    mean = np.average(means, weights=weights)
    sd = np.sqrt(np.average(variances + (means - mean) ** 2, weights=weights))
    assert moments(**given(30, 5), tests=tests) == pytest.approx((mean, sd), rel=0.005)


def test_a_section_is_the_thesis_limit_state():
    written = scenario("thalheim")["processes"]["bending"]["parameters"]
    names = {
        "concrete_strength": "fc",
        "tendon_strength": "fp",
        "resistance_uncertainty": "R_uncertainty",
        "load_uncertainty": "S_uncertainty",
    }
    names |= {
        "dead_moment": "G1",
        "dead_uncertainty": "G1_uncertainty",
        "superimposed_moment": "G2",
        "superimposed_uncertainty": "G2_uncertainty",
    }
    names |= {
        "traffic_moment": "Q",
        "traffic_uncertainty": "Q_uncertainty",
        "dynamic_factor": "K",
        "lane_moment": "q",
    }
    first, second = 0.009235 / 0.014838, 0.005603 / 0.014838
    depth = given(4.38 - 0.19 * second, np.hypot(0.1 * first, 0.019 * second))
    parameters = {ours: written[theirs] for ours, theirs in names.items()}
    parameters |= {"tendon_area": 2 * 0.014838, "tendon_depth": depth, "width": 5.12}
    asset = one_element({"model": "bending", "parameters": parameters})
    assert beta(asset, event="fails_in_year") == pytest.approx(beta(spanwise.load("thalheim")), abs=1e-3)


def test_yearly_and_cumulative_failure_under_growing_traffic():
    asset, growth = section(traffic_growth=0.004), 1 + 0.004 * np.arange(1, 31)
    table = asset.reliability("simulation", 30).reliability.set_index("event")
    assert table["basis"].to_dict() == {"fails_in_year": "yearly", "failed": "cumulative"}
    assert table["beta"]["fails_in_year"] == pytest.approx(
        expected(lambda r: TRAFFIC.sf(r / growth[-1])), abs=0.012
    )
    lasting = expected(lambda r: 1 - TRAFFIC.cdf(r / growth).prod())
    assert table["beta"]["failed"] == pytest.approx(lasting, abs=0.012)
    network = asset.assess().elements.query("quantity == 'failed' and age == 30")["value"].item()
    assert -special.ndtri(network) == pytest.approx(lasting, abs=0.02)


@pytest.mark.parametrize(
    ("method", "likelihood"), [("proof", lambda r: r >= 1.3), ("service", lambda r: TRAFFIC.cdf(r) ** 20)]
)
def test_a_proof_load_and_survival_raise_beta_from_then_on(method, likelihood):
    row = {"element": "e", "age": 20, "method": method, "result": "yes"}
    betas = section().reliability(ages=[19, 20], event="fails_in_year", observations=row).reliability["beta"]
    assert betas.tolist() == pytest.approx(
        [expected(TRAFFIC.sf), expected(TRAFFIC.sf, likelihood)], abs=0.012
    )


def test_a_network_uses_a_proof_load_unless_the_section_deteriorates():
    row = {"element": "e", "age": 0, "method": "proof", "result": "yes"}
    pf = section(5).assess(row).elements.query("quantity == 'failed' and age == 5")["value"].item()
    exact = expected(lambda r: 1 - TRAFFIC.cdf(r) ** 5, lambda r: r >= 1.3)
    assert -special.ndtri(pf) == pytest.approx(exact, abs=0.03)
    result = section(5, {"deterioration": "wire-break"}, time_to_break=given(40, 10, "lognormal")).assess(row)
    assert "`spanwise reliability` only" in result.warnings[0]
    assert "load-bearing" in result.summary()


def test_form_says_that_it_leaves_results_out():
    row = {"element": "e", "age": 20, "method": "proof", "result": "yes"}
    assert "before any inspection" in section().reliability("form", 30, observations=row).warnings[0]


def test_lost_tendons_weaken_only_the_tendons():
    tendons = {"tendon_area": 0.001, "tendon_strength": 1500, "tendon_depth": 0.8, "rebar_area": 0.0036}
    breaking = {"time_to_break": given(40, 10, "lognormal"), "share_broken": 0.25}
    asset = section(options={"deterioration": "wire-break", "weakens": "tendon"}, **tendons, **breaking)
    broken = stats.lognorm(np.sqrt(np.log1p(1 / 16)), scale=40 / np.sqrt(1 + 1 / 16)).cdf(30)
    exact = expected(lambda r: broken * TRAFFIC.sf(r - 0.3) + (1 - broken) * TRAFFIC.sf(r))
    assert beta(asset, "simulation", 30, event="fails_in_year") == pytest.approx(exact, abs=0.012)
    known = section(**tendons, tendon_lost=0.25)
    assert beta(known, "sorm", event="fails_in_year") == pytest.approx(
        expected(lambda r: TRAFFIC.sf(r - 0.3)), abs=0.01
    )


def test_finding_corrosion_lowers_the_load_bearing_beta():
    asset = spanwise.load("old-beam")
    rows = (
        {"element": "midspan", "age": 40, "method": "half_cell", "result": result} for result in ("yes", "no")
    )
    found, clear = (beta(asset, None, 60, event="fails_in_year", observations=row) for row in rows)
    prior = beta(asset, "simulation", 60, event="fails_in_year", observations=[])
    assert found + 0.1 < prior < clear - 0.1
    started = special.ndtr(-beta(asset, "simulation", 40, event="initiated", observations=[]))
    yes = 0.9 * started + 0.29 * (1 - started)
    assert yes * special.ndtr(-found) + (1 - yes) * special.ndtr(-clear) == pytest.approx(
        special.ndtr(-prior), rel=0.05
    )


def test_a_measurement_updates_a_parameter_as_the_conjugate_prior_does():
    process = {
        "model": "expression",
        "limit_state": "r - s",
        "parameters": {"r": given(30, 3), "s": given(10, 2)},
    }
    asset = one_element(process | {"methods": {"core": {"measures": "r", "error_sd": 1}}})
    row = {"element": "e", "age": 1, "method": "core", "result": 22}
    result = asset.reliability(ages=[0, 1], observations=row).reliability["beta"]
    assert result.tolist() == pytest.approx([20 / 13**0.5, (22.8 - 10) / 4.9**0.5], abs=0.012)


def test_results_that_settle_an_event_give_0_or_1():
    asset = spanwise.load("isar")
    seen = {"element": "deck-1", "age": 30, "method": "visual", "result": "yes"}
    options = {"ages": 30, "element": "deck-1"}
    assert asset.reliability(**options, event="initiated", observations=seen).reliability["pf"].item() == 1
    unseen = seen | {"result": "no"}
    assert asset.reliability(**options, event="visible", observations=unseen).reliability["pf"].item() == 0


def test_an_area_in_the_wrong_unit_is_refused():
    with pytest.raises(InputError, match="Correct the value or its unit"):
        section(rebar_area=6000)


def test_a_preset_works_in_any_formula():
    asset = formula("fy - 400", fy={"preset": "BSt 500"})
    spread = np.sqrt(np.log1p(0.04**2))
    assert beta(asset) == pytest.approx((np.log(510 / 400) - spread**2 / 2) / spread, abs=1e-4)
