import numpy as np
import pytest
from examples import corroding, curve, failure, row, shared_curve, slab
from networks import random_case

import spanwise

SAMPLERS = ["likelihood-weighting", "smc"]


@pytest.fixture(scope="module")
def illustrative():
    return spanwise.load("illustrative")


def assert_within_errors(sampled, exact, column="value", errors=6):
    assert (
        np.abs(sampled[column] - exact[column])
        <= errors * sampled.std_error + 2e-3 * exact[column].abs() + 1e-9
    ).all()


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("engine", SAMPLERS)
def test_samplers_agree_with_the_exact_answer(engine, smooth):
    asset, _, _, rows = random_case(3)
    rows = [*rows, row("a", 2, "repair")]
    exact, sampled = (
        asset.assess(rows, smooth=smooth),
        asset.assess(rows, engine, samples=40_000, smooth=smooth),
    )
    assert_within_errors(sampled.elements, exact.elements)
    assert_within_errors(sampled.shared, exact.shared)
    assert_within_errors(sampled.system, exact.system, "pf")
    assert sampled.elements.std_error.max() < 0.02
    assert sampled.log_evidence == pytest.approx(exact.log_evidence, abs=0.05)


@pytest.mark.parametrize(("engine", "samples"), [("likelihood-weighting", 2000), ("smc", 500)])
def test_standard_errors_are_honest(engine, samples):
    asset, _, _, rows = random_case(2)
    truth = failure(asset.assess(rows))[-1]
    results = [asset.assess(rows, engine, samples=samples, seed=seed) for seed in range(80)]
    values, errors = (
        np.array([failure(result, column=column)[-1] for result in results]) for column in ("pf", "std_error")
    )
    assert np.sqrt(np.mean((values - truth) ** 2) / np.mean(errors**2)) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("engine", SAMPLERS)
def test_the_seed_decides(illustrative, engine):
    first, again, other = (
        failure(illustrative.assess("mixed", engine, samples=2000, seed=seed)) for seed in (1, 1, 2)
    )
    assert first.tolist() == again.tolist() != other.tolist()


def test_likelihood_weighting_warns_when_it_has_degenerated(illustrative):
    with pytest.warns(spanwise.SpanwiseWarning, match="has degenerated"):
        result = illustrative.assess("full", "likelihood-weighting")
    sizes = result.effective_sample_size
    assert sizes[5] == pytest.approx(10_000)
    assert sizes[50] < 20
    assert illustrative.assess([], "likelihood-weighting").effective_sample_size.min() == pytest.approx(
        10_000
    )


def test_likelihood_weighting_says_when_no_sample_fits():
    with pytest.raises(spanwise.InputError, match=r"none of the 100 samples .* age 8"):
        spanwise.build(corroding()).assess(
            [row("a", 8, "visual", "yes")], "likelihood-weighting", samples=100
        )


def test_smc_stays_accurate_where_likelihood_weighting_fails(illustrative):
    exact, sampled = illustrative.assess("full"), illustrative.assess("full", "smc")
    assert failure(sampled) == pytest.approx(failure(exact), rel=0.03)
    assert sampled.warnings == []


def test_smc_with_thousands_of_results_on_a_continuous_model():
    asset = spanwise.build(corroding(["deck-1..176"]))
    ages = range(6, 49, 6)
    rows = [row("deck-1..140", age, method, "no") for age in ages for method in ("visual", "half_cell")]
    rows += [
        row("deck-141..176", age, method, "yes" if age >= since else "no")
        for age in ages
        for method, since in (("visual", 36), ("half_cell", 24))
    ]
    exact, sampled = asset.assess(rows), asset.assess(rows, "smc")
    assert shared_curve(sampled, "mean_chloride", "mean") == pytest.approx(
        shared_curve(exact, "mean_chloride", "mean"), rel=0.015
    )
    for element in ("deck-1", "deck-176"):
        assert curve(sampled, element, "loss")[-1] == pytest.approx(
            curve(exact, element, "loss")[-1], rel=0.1
        )
    assert_within_errors(sampled.shared, exact.shared)


@pytest.mark.parametrize("engine", SAMPLERS)
def test_samplers_weigh_measurements(engine):
    asset = spanwise.build(corroding(methods={"cover": {"measures": "cover", "error_sd": 3}}))
    rows = [row("a", 10, "cover", 30), row("a", 20, "half_cell", "yes")]
    exact, sampled = asset.assess(rows), asset.assess(rows, engine, samples=20_000)
    assert curve(sampled, "a", "initiated")[20:] == pytest.approx(
        curve(exact, "a", "initiated")[20:], rel=0.06
    )
    assert sampled.log_evidence == pytest.approx(exact.log_evidence, abs=0.04)


def test_smc_on_a_girder():
    asset = spanwise.build(slab(horizon=25, shared=False))
    rows = [row("bottom-5", 20, "half_cell", "yes")]
    exact, sampled = asset.assess(rows), asset.assess(rows, "smc")
    spread = np.hypot(failure(exact, column="std_error"), failure(sampled, column="std_error"))
    assert (np.abs(failure(sampled) - failure(exact)) <= 6 * spread + 0.01 * failure(exact)).all()


def test_too_many_samples_are_refused_before_they_are_drawn(illustrative):
    with pytest.raises(spanwise.InputError, match=r"need [\d.]+ GB. Use at most"):
        illustrative.assess([], "likelihood-weighting", samples=50_000_000)
