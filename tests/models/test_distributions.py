import numpy as np
import openturns as ot
import pytest
from examples import lognormal, normal, single
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import spanwise
from spanwise.models.distributions import Distribution, normal_quadrature
from spanwise.models.families import QUANTILES
from spanwise.models.inputs import Inputs, score_correlation
from spanwise.models.units import conversion

SCORES = np.linspace(-5, 5, 21)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (Distribution("normal", 3, cov=0.5), ot.Normal(3, 1.5)),
        (Distribution("lognormal", 40, 8), ot.LogNormalMuSigma(40, 8).getDistribution()),
        (Distribution("lognormal", 40, 8, lower=10), ot.LogNormalMuSigma(40, 8, 10).getDistribution()),
        (
            Distribution("beta", 0.6, 0.15, lower=0.2, upper=2),
            ot.BetaMuSigma(0.6, 0.15, 0.2, 2).getDistribution(),
        ),
        (Distribution("gamma", 5, 2), ot.GammaMuSigma(5, 2).getDistribution()),
        (Distribution("exponential", 4), ot.Exponential(0.25)),
        (Distribution("exponential", 4, 1), ot.Exponential(1, 3)),
        (Distribution("uniform", lower=2, upper=5), ot.Uniform(2, 5)),
        (Distribution("gumbel", 0.12, cov=0.3), ot.GumbelMuSigma(0.12, 0.036).getDistribution()),
        (Distribution("weibull", 0.803, 0.048), ot.WeibullMinMuSigma(0.803, 0.048).getDistribution()),
        (
            Distribution("weibull-max", 70.7, 14.3, upper=100),
            ot.WeibullMaxMuSigma(70.7, 14.3, 100).getDistribution(),
        ),
    ],
)
def test_quantiles_match_openturns(ours, theirs):
    assert ours.from_normal(SCORES) == pytest.approx(
        [theirs.computeQuantile(p)[0] for p in special.ndtr(SCORES)], rel=1e-5, abs=1e-9
    )


@given(st.sampled_from(list(QUANTILES)), st.floats(0.5, 50), st.floats(0.01, 0.9))
def test_every_family_has_the_moments_asked_for_and_no_nan(kind, mean, cov):
    distribution = Distribution(
        kind, mean, cov=cov, upper=5 * mean if kind in ("beta", "weibull-max") else None
    )
    scores, weights = normal_quadrature()
    values = distribution.from_normal(scores)
    assert [weights @ values, np.sqrt(weights @ (values - mean) ** 2)] == pytest.approx(
        [mean, cov * mean], rel=1e-4
    )
    far = distribution.from_normal(np.linspace(-30, 30, 61))
    assert np.isfinite(far).all()
    assert (np.diff(far) >= 0).all()


def test_categorical_values_are_drawn_in_proportion():
    distribution = Distribution("categorical", labels=("a", "b"), probabilities=(0.25, 0.75), values=(9, 4))
    assert distribution.from_normal(special.ndtri([0.01, 0.74, 0.76])).tolist() == [4, 4, 9]


def test_lognormal_correlation_has_its_closed_form():
    first, second = Distribution("lognormal", 12, cov=0.3), Distribution("lognormal", 38, cov=0.8)
    assert score_correlation(first, second, 0.9) == pytest.approx(
        np.log1p(0.9 * 0.24) / np.sqrt(np.log1p(0.09) * np.log1p(0.64))
    )


def test_correlations_are_those_of_the_variables_themselves():
    parameters = {
        "a": Distribution("gumbel", 5, 2),
        "b": Distribution("exponential", 1),
        "c": Distribution("uniform", 0, 1),
    }
    inputs = Inputs(parameters, (("a", "b", -0.5), ("b", "c", 0.6)))
    values = inputs.given(["a"])(np.random.default_rng(0).standard_normal((300_000, 3)))
    assert np.corrcoef(list(values.values()))[[0, 1, 0], [1, 2, 2]] == pytest.approx(
        [-0.5, 0.6, 0], abs=0.006
    )


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([["a", "b", -0.9]], "Give one between -0.5"),
        ([["a", "c", 0.8], ["b", "c", -0.8], ["a", "b", 0.8]], "contradict each other"),
    ],
)
def test_impossible_correlations_are_refused(pairs, message):
    parameters = {"a": lognormal(1, 1), "b": lognormal(1, 1), "c": normal(0, 1)}
    with pytest.raises(spanwise.InputError, match=message):
        spanwise.build(single("expression", parameters, limit_state="a + b + c", correlations=pairs))


@pytest.mark.parametrize(
    ("source", "target", "factor", "offset"),
    [
        ("1e-12 m2/s", "mm2/year", 31.5576, 0),
        ("mm²/a", "mm2/year", 1, 0),
        ("cm", "mm", 10, 0),
        ("°C", "K", 1, 273.15),
        ("days", "year", 1 / 365.25, 0),
    ],
)
def test_units(source, target, factor, offset):
    assert conversion(source, target) == pytest.approx((factor, offset))


@pytest.mark.parametrize(
    "distribution",
    [Distribution("beta", 0.3, 0.12), Distribution("beta", 0.45, 0.35), Distribution("gamma", 1, 1.5)],
)
def test_many_scores_give_the_same_as_few(distribution):
    scores = np.random.default_rng(0).normal(0, 3, 2000)
    assert distribution.from_normal(scores)[:300] == pytest.approx(
        distribution.from_normal(scores[:300]), rel=1e-6
    )
