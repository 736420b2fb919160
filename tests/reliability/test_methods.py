import numpy as np
import openturns as ot
import pytest
from hypothesis import given as for_all
from hypothesis import settings
from hypothesis import strategies as st
from limit_states import beta, formula, given, one_element, openturns_chloride, openturns_result
from scipy import integrate, special, stats

import spanwise
from spanwise import InputError

TWO = {"x": given(), "y": given()}
SITUATIONS = spanwise.load("design-situations")


def index(pf):
    return -special.ndtri(pf)


@settings(max_examples=15)
@for_all(st.floats(-2, 14), st.floats(-0.7, 0.9), st.floats(0.05, 0.5))
def test_correlated_lognormals_have_their_closed_form(wanted, pearson, cov):
    variances = np.log1p(np.array([0.1, cov]) ** 2)
    spread = np.sqrt(variances.sum() - 2 * np.log1p(pearson * 0.1 * cov))
    mean = float(np.exp(wanted * spread + (variances[0] - variances[1]) / 2))
    asset = formula(
        "r - s",
        correlations=[["r", "s", pearson]],
        r=given(mean, 0.1 * mean, "lognormal"),
        s=given(1, cov, "lognormal"),
    )
    assert beta(asset) == pytest.approx(wanted, abs=1e-4)
    assert beta(asset, "sorm") == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize("age", [3, 30, 100])
def test_chloride_agrees_with_openturns(age):
    variables, function = openturns_chloride()
    peer = openturns_result(ot.ParametricFunction(function, [8], [age]), variables, ot.SORM, ot.Cobyla)
    form = SITUATIONS.reliability("form", age, zone="XD3_2_55")
    assert form.reliability["beta"].item() == pytest.approx(peer.getHasoferReliabilityIndex(), abs=2e-4)
    point = np.array(peer.getStandardSpaceDesignPoint())
    assert form.sensitivity["importance"].to_numpy() == pytest.approx(point**2 / (point @ point), abs=2e-3)
    assert form.sensitivity["design_point"][0] == pytest.approx(
        peer.getPhysicalSpaceDesignPoint()[0], abs=0.02
    )
    assert beta(SITUATIONS, "sorm", age, zone="XD3_2_55") == pytest.approx(
        peer.getGeneralisedReliabilityIndexHohenbichler(), abs=2e-3
    )


def test_skewed_and_bounded_variables_agree_with_openturns():
    asset = formula(
        "r * k - g - q",
        r=given(20, 2, "weibull"),
        k={"dist": "uniform", "lower": 0.8, "upper": 1.1},
        g=given(3, 1, "gamma"),
        q=given(4, 1, "gumbel"),
    )
    marginals = [ot.WeibullMinMuSigma(20, 2, 0), ot.GammaMuSigma(3, 1, 0), ot.GumbelMuSigma(4, 1)]
    variables = ot.JointDistribution([ot.Uniform(0.8, 1.1), *(each.getDistribution() for each in marginals)])
    peer = openturns_result(
        ot.SymbolicFunction(["k", "r", "g", "q"], ["r * k - g - q"]), variables, ot.SORM, ot.Cobyla
    )
    assert beta(asset) == pytest.approx(peer.getHasoferReliabilityIndex(), abs=2e-4)
    assert beta(asset, "sorm") == pytest.approx(peer.getGeneralisedReliabilityIndexHohenbichler(), abs=2e-3)


@pytest.mark.parametrize("distance", [-2, 3, 12])
def test_sorm_follows_a_parabola(distance):
    asset = formula(f"{distance} - x + 0.04 * y^2", **TWO)
    exact = integrate.quad(
        lambda y: stats.norm.pdf(y) * special.ndtr(-distance - 0.04 * y**2), -9, 9, epsabs=0
    )[0]
    assert beta(asset) == pytest.approx(distance, abs=1e-4)
    assert beta(asset, "sorm") == pytest.approx(index(exact), abs=2e-3)


@pytest.mark.parametrize(
    ("sampler", "distance"),
    [
        ("importance", -2),
        ("importance", 14),
        ("latin-hypercube", -2),
        ("latin-hypercube", 2),
        ("subset", -2),
        ("subset", 4),
    ],
)
def test_samplers_are_good_to_a_hundredth(sampler, distance):
    row = (
        formula(f"{distance} - (x + y) / sqrt(2)", **TWO)
        .reliability("simulation", 0, sampler=sampler)
        .reliability.iloc[0]
    )
    assert row["beta"] == pytest.approx(distance, abs=0.01)
    assert 0 < row["std_error"] / stats.norm.pdf(distance) < 0.004


def test_the_standard_error_is_the_scatter_between_seeds():
    asset = formula("3 - x - 0.1 * y^2", **TWO)
    rows = [asset.reliability("simulation", 0, seed=seed).reliability.iloc[0] for seed in range(30)]
    assert np.std([row["pf"] for row in rows], ddof=1) == pytest.approx(rows[0]["std_error"], rel=0.35)
    assert asset.reliability("simulation", 0, seed=0).reliability["pf"].item() == rows[0]["pf"]


@pytest.mark.parametrize(
    ("limit_state", "pf", "warning"),
    [
        ("3 - abs(x) + 0 * y", 2 * special.ndtr(-3), "more than one way"),
        ("max(3 - x, 3 - y)", special.ndtr(-3) ** 2, "corner"),
        ("9 - x^2 - y^2", np.exp(-4.5), "curved"),
    ],
)
def test_where_form_is_poor_it_warns_and_simulation_is_right(limit_state, pf, warning):
    asset = formula(limit_state, **TWO)
    assert any(warning in each for each in asset.reliability("form", 0).warnings)
    assert beta(asset, "simulation") == pytest.approx(index(pf), abs=0.012)


def test_sorm_says_when_it_had_to_simulate():
    result = formula("9 - x^2 - y^2", **TWO).reliability("sorm", 0)
    assert result.reliability["method"].item() == "simulation"
    assert "too curved" in result.warnings[0]


def test_bounded_variables_that_barely_overlap():
    asset = formula(
        "r - s",
        r={"dist": "uniform", "lower": 0.9999, "upper": 1.9999},
        s={"dist": "uniform", "lower": 0, "upper": 1},
    )
    assert beta(asset, "simulation") == pytest.approx(index(0.5e-8), abs=0.01)


@pytest.mark.parametrize("method", ["form", "sorm", "simulation"])
def test_a_limit_state_that_cannot_be_reached_is_an_error(method):
    with pytest.raises(InputError, match="did not converge"):
        beta(formula("1 + x^2", x=given()), method)


def test_a_jump_stops_form_but_not_simulation():
    asset = formula("0.5 - step(x - 3)", x=given())
    with pytest.raises(InputError, match="did not converge"):
        beta(asset)
    assert beta(asset, "simulation") == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("jump", [3, 4.6])
def test_failure_behind_a_jump_is_not_overlooked(jump):
    idle = {f"z{number}": given() for number in range(8)}
    asset = formula(f"4.5 - x - 4 * step(y - {jump}) + 0.001 * ({' + '.join(idle)})", **TWO, **idle)
    exact = special.ndtr(-jump) * special.ndtr(-0.5) + special.ndtr(-4.5)
    assert beta(asset, "simulation") == pytest.approx(index(exact), abs=0.012)


def test_an_undefined_limit_state_is_neither_safe_nor_failed():
    with pytest.raises(InputError, match="not a number"):
        beta(formula("sqrt(r) - 0.5", r=given(4, 2)), "simulation")


def test_an_event_lasts_though_the_margin_recovers():
    assert beta(formula("3 - sin(t * pi / 10) - x", 20, x=given()), age=20) == pytest.approx(2, abs=1e-4)


def test_ages_before_a_bounded_event_can_happen_have_pf_zero():
    asset = formula(
        "r - t * v",
        20,
        r={"dist": "uniform", "lower": 5, "upper": 9},
        v={"dist": "uniform", "lower": 0, "upper": 0.5},
    )
    pf = asset.reliability("simulation", [5, 10, 16]).reliability["pf"]
    assert pf.tolist() == pytest.approx([0, 0, 0.5 * 3 * 3 / (4 * 8)], rel=0.02)


@pytest.mark.parametrize("method", ["form", "simulation"])
def test_shared_and_categorical_parameters_count(method):
    shared = {"level": {"dist": "categorical", "p": {"3": 0.1, "5": 0.9}}, "bias": given(0, 0.5)}
    asset = formula("r - s", shared=shared, r=given("level", 0.5), s=given("bias", 1))
    exact = np.dot([0.1, 0.9], special.ndtr(-np.array([3, 5]) / np.sqrt(1.5)))
    assert beta(asset, method) == pytest.approx(index(exact), abs=0.01)


def test_yearly_loads_are_drawn_anew_each_year():
    parameters = {"r": given(10, 1), "q": given(3, 0.6, "gumbel")}
    asset = one_element(
        {"model": "expression", "limit_state": "r - q", "yearly": ["q"], "parameters": parameters}, 50
    )
    load = stats.gumbel_r(3 - 0.6 * np.euler_gamma * 6**0.5 / np.pi, 0.6 * 6**0.5 / np.pi)
    exact = integrate.quad(lambda r: stats.norm.pdf(r, 10) * -np.expm1(50 * load.logcdf(r)), 2, 18)[0]
    assert beta(asset, "sorm", 50) == pytest.approx(index(exact), abs=0.01)


@pytest.mark.parametrize("zone", ["huelscheid", "tunnel_a", "putzbrunn"])
def test_margins_change_sign_when_the_event_happens(zone):
    found = spanwise.load("surveyed-structures")._structure.zones[zone]
    draw = found.inputs.given(found.inputs.parameters)
    values = found.model.evaluate(
        draw(3 * np.random.default_rng(0).standard_normal((20_000, len(draw.random))))
    )
    for age in (0.0, 1.0, 100.0):
        margin = spanwise.models.continuous.call(found.model.margins["initiated"], {**values, "age": age})
        assert np.array_equal(margin <= 0, values["initiation_time"] <= age)


def test_a_curve_equals_its_ages_one_by_one():
    asset = spanwise.load("surveyed-structures")
    whole = asset.reliability("form", zone="roelvede").reliability.set_index("age")["beta"]
    for age in (1, 7, 60):
        assert whole[age] == pytest.approx(beta(asset, age=age, zone="roelvede"), abs=2e-3)
    assert whole[0] == np.inf
