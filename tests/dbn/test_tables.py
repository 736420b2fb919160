"""The route from a continuous model to CPTs, against quadrature of the same model."""

import fick_reference as reference
import numpy as np
import pytest
from examples import corroding, curve, draw_lognormal, lognormal, normal, row, shared_curve
from scipy import special

import spanwise

AGES = np.arange(61.0)


@pytest.fixture(scope="module")
def deck():
    return spanwise.build(corroding(["deck-1..176"]))


def test_the_prior_is_right_far_into_the_tail(deck):
    result, (diffusion, chloride, prior) = deck.assess(), reference.shared_grid()
    initiated = prior @ reference.initiated(AGES, diffusion, chloride)
    assert initiated[1] < 1e-7
    assert curve(result, "deck-1", "initiated")[1:] == pytest.approx(initiated[1:], rel=0.005)
    delays, total, weights = reference.durations(60)
    visible = prior @ reference.delayed(AGES, delays[None], weights, diffusion, chloride)
    assert visible[7] < 1e-6
    assert curve(result, "deck-1", "visible")[7:] == pytest.approx(visible[7:], rel=0.02)
    shares = (np.arange(100) + 0.5) / 100
    _, total, weights = reference.durations()
    for age in (15, 30, 60):
        loss = prior @ reference.delayed(
            np.full(100, age), shares[:, None] * total, weights, diffusion, chloride
        ).mean(axis=1)
        assert curve(result, "deck-1", "loss")[age] == pytest.approx(loss, rel=0.01)
    assert result.elements.query("age == 0").value.max() == 0


@pytest.mark.parametrize(("found", "clear"), [(3, 17), (60, 116), (176, 0), (0, 176)])
def test_the_grid_follows_the_posterior(deck, found, clear):
    rows = [row(f"deck-1..{found}", 30, "visual", "yes")] * bool(found)
    rows += [row(f"deck-{found + 1}..{found + clear}", 30, "visual", "no")] * bool(clear)
    result = deck.assess(rows)
    diffusion, chloride, prior = reference.shared_grid(np.linspace(-6, 16, 34), np.linspace(-6, 22, 61))
    delays, _, weights = reference.durations()
    visible = reference.delayed(np.array([30.0]), delays[None], weights, diffusion, chloride)[:, 0]
    logs = np.log(prior) + found * np.log(visible) + clear * np.log1p(-visible)
    posterior = special.softmax(logs)
    mean = posterior @ chloride
    assert shared_curve(result, "mean_chloride", "mean")[[29, 30]] == pytest.approx([1.5, mean], rel=0.002)
    assert shared_curve(result, "mean_chloride", "sd")[[29, 30]] == pytest.approx(
        [0.15, np.sqrt(posterior @ (chloride - mean) ** 2)], rel=0.01
    )
    assert result.log_evidence == pytest.approx(special.logsumexp(logs), rel=0.003)
    assert any("does not fit" in warning for warning in result.warnings) == (found > 50)


@pytest.mark.parametrize("age", [1, 3, 8])
def test_very_early_rust_works_and_is_flagged(deck, age):
    with pytest.warns(spanwise.SpanwiseWarning, match=rf"chance as low as .*deck-7, age {age}, visual: yes"):
        result = deck.assess([row("deck-7", age, "visual", "yes")])
    assert curve(result, "deck-7", "visible")[age:] == pytest.approx(1)
    assert np.isfinite(result.elements.value).all()


def test_corrosion_never_starts_below_the_critical_content():
    result = spanwise.build(corroding(shared=False, surface_chloride=0.8, critical_chloride=0.8)).assess()
    assert result.elements.value.max() == 0


def test_a_negative_diffusion_coefficient_is_no_failure():
    fixed = {"cover": 20, "surface_chloride": 2, "critical_chloride": 0.8, "model_error": 1}
    result = spanwise.build(
        corroding(shared=False, propagation=False, diffusion=normal(20, 15), **fixed)
    ).assess()
    needed = 400 / (4 * AGES[1:] * special.erfcinv(0.4) ** 2)
    assert curve(result, "a", "initiated")[5:] == pytest.approx(
        special.ndtr((20 - needed) / 15)[4:], rel=0.003
    )
    assert "puts 9% outside" in result.warnings[0]


def test_without_any_randomness_the_curves_are_the_formulas():
    fixed = {"cover": 20, "diffusion": 20, "surface_chloride": 2, "critical_chloride": 0.8, "model_error": 1}
    model = corroding(shared=False, time_to_visible=12.5, time_visible_to_loss=17.5, **fixed)
    del model["processes"]["corrosion"]["correlations"]
    result, start = spanwise.build(model).assess(), 400 / (80 * special.erfcinv(0.4) ** 2)
    assert curve(result, "a", "initiated") == pytest.approx(1.0 * (start <= AGES))
    assert curve(result, "a", "visible") == pytest.approx(1.0 * (start + 12.5 <= AGES))
    assert curve(result, "a", "loss") == pytest.approx(np.clip((AGES - start) / 30, 0, 1), abs=0.01)


def simulate(rng, size, cover, diffusion, surface, delay):
    front = special.erfcinv(np.minimum(draw_lognormal(rng, 0.8, 0.125, size) / surface, 1))
    with np.errstate(divide="ignore"):
        return draw_lognormal(rng, 1, 0.05, size) * cover**2 / (4 * diffusion * front**2) + delay


def test_a_correlation_across_the_two_phases():
    model = corroding(shared=False, horizon=40)
    model["processes"]["corrosion"]["correlations"] = [["cover", "time_to_visible", 0.7]]
    rng, size = np.random.default_rng(0), 400_000
    spreads = np.sqrt(np.log1p(np.array([0.04, 0.09])))
    rho = np.log1p(0.7 * 0.2 * 0.3) / spreads.prod()
    cover, delay = (
        np.array([40, 12])
        * np.exp(spreads * rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], size) - spreads**2 / 2)
    ).T
    visible = simulate(
        rng, size, cover, draw_lognormal(rng, 20, 0.5, size), draw_lognormal(rng, 1.5, 0.4, size), delay
    )
    found = curve(spanwise.build(model).assess(), "a", "visible")
    assert found[[25, 40]] == pytest.approx([np.mean(visible <= 25), np.mean(visible <= 40)], rel=0.04)


def test_shared_parameters_in_other_places():
    """A categorical one for the surface content, a continuous one for propagation, and a common cover."""
    model = corroding(
        horizon=40, cover="cover_here", diffusion=lognormal(20, 0.5), time_to_visible=lognormal("pace", 0.3)
    )
    model["zones"]["deck"]["shared"] = {
        "mean_chloride": {
            "dist": "categorical",
            "p": {"dry": 0.7, "salted": 0.3},
            "values": {"dry": 1.0, "salted": 2.5},
        },
        "pace": {"dist": "uniform", "lower": 8, "upper": 16},
        "cover_here": normal(40, 4),
    }
    result = spanwise.build(model).assess([row("a", 35, "visual", "yes")], resolution=0.5)
    rng, size = np.random.default_rng(0), 600_000
    salted, pace, cover = rng.random(size) < 0.3, rng.uniform(8, 16, size), rng.normal(40, 4, size)
    a, b = (
        simulate(
            rng,
            size,
            cover,
            draw_lognormal(rng, 20, 0.5, size),
            draw_lognormal(rng, 1 + 1.5 * salted, 0.4, size),
            draw_lognormal(rng, pace, 0.3, size),
        )
        for _ in range(2)
    )
    assert curve(result, "b", "visible")[[30, 40]] == pytest.approx(
        [np.mean(b <= 30), np.mean(b[a <= 35] <= 40)], rel=0.03
    )
    assert shared_curve(result, "mean_chloride", "salted")[-1] == pytest.approx(
        salted[a <= 35].mean(), rel=0.01
    )
    assert shared_curve(result, "pace", "mean")[-1] == pytest.approx(pace[a <= 35].mean(), rel=0.005)


def test_a_shared_mean_that_can_go_negative_is_cut_with_a_warning():
    model = corroding(propagation=False)
    model["zones"]["deck"]["shared"]["mean_chloride"] = normal(1.5, 0.45)
    result = spanwise.build(model).assess()
    diffusion, chloride, prior = reference.shared_grid(chloride=np.linspace(-3.3, 5, 40) * 3)
    prior = np.exp(-(((diffusion - 20) / 2) ** 2 + ((chloride - 1.5) / 0.45) ** 2) / 2)
    expected = prior @ reference.initiated(AGES[[10, 60]], diffusion, chloride) / prior.sum()
    assert curve(result, "a", "initiated")[[10, 60]] == pytest.approx(expected, rel=0.01)
    assert "They are left out" in result.warnings[0]


def test_a_higher_resolution_has_more_states_and_the_same_answer():
    asset = spanwise.build(corroding(shared=False, horizon=30))
    coarse, fine = (asset.assess(resolution=resolution) for resolution in (0.5, 2))
    assert len(fine.network.zones["deck"].element["loss"].states) > 3 * len(
        coarse.network.zones["deck"].element["loss"].states
    )
    assert curve(coarse, "a", "loss")[15:] == pytest.approx(curve(fine, "a", "loss")[15:], rel=0.02)
