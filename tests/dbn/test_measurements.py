"""Each kind of observation against a closed form or weighted simulation of the continuous model."""

import numpy as np
import pytest
from examples import corroding, curve, draw_lognormal, lognormal, normal, row, scenario, shared_curve, single
from scipy import special, stats

import spanwise

SIZE = 400_000
METHODS = {
    "cover": {"measures": "cover", "error_sd": 2},
    "cover_cm": {"measures": "cover", "error_sd": 0.2, "unit": "cm"},
    "profile": {"measures": "chloride", "error_sd": 0.1, "detection_limit": 0.15},
    "surface": {"measures": "surface_chloride", "error_cov": 0.1},
    "loss": {"measures": "loss", "error_sd": 0.03},
    "delay": {"measures": "time_to_visible", "error_sd": 1},
    "potential": {
        "detects": "initiated",
        "active": {"mean": -400, "sd": 50},
        "passive": {"mean": -280, "sd": 50},
    },
    "threshold": {"detects": "initiated", "threshold": -350, "pod": 0.8, "false_alarm": 0.18},
    "sensor": {"detects": "sensor", "depth": 20},
    "strain": {"measures": "loss", "gain": 400, "offset": 100, "error_sd": 30, "yearly_sd": 10},
}


@pytest.fixture(scope="module")
def wall():
    return spanwise.build(corroding(shared=False, methods=METHODS))


class Elements:
    def __init__(self, rng, mean_diffusion=20, mean_chloride=1.5):
        self.cover, self.diffusion = (
            draw_lognormal(rng, 40, 0.2, SIZE),
            draw_lognormal(rng, mean_diffusion, 0.5, SIZE),
        )
        self.surface = draw_lognormal(rng, mean_chloride, 0.4, SIZE)
        front = special.erfcinv(np.minimum(draw_lognormal(rng, 0.8, 0.125, SIZE) / self.surface, 1))
        self.slowness = draw_lognormal(rng, 1, 0.05, SIZE) / np.maximum(4 * self.diffusion * front**2, 1e-30)
        self.start, variance = self.cover**2 * self.slowness, np.log1p(0.09)
        rho = np.log1p(0.081) / variance
        self.delay, rest = (
            np.array([12, 38])
            * np.exp(
                np.sqrt(variance) * rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], SIZE) - variance / 2
            )
        ).T
        self.total = self.delay + rest

    def loss(self, age):
        return np.clip((age - self.start) / self.total, 0, 1)

    def chloride(self, age, depth):
        return self.surface * special.erfc(depth / (2 * np.sqrt(self.diffusion * age)))


@pytest.fixture(scope="module")
def drawn():
    return Elements(np.random.default_rng(0))


def density(reading, truth, sd):
    return np.exp(-0.5 * ((reading - truth) / sd) ** 2) / (sd * np.sqrt(2 * np.pi))


def assert_weighted(found, values, weights):
    mean = np.average(values, weights=weights)
    error = np.sqrt(np.sum((weights * (values - mean)) ** 2)) / weights.sum()
    assert error < 0.04 * mean
    assert found == pytest.approx(mean, abs=4 * error + 0.01 * mean)


CASES = {
    "cover": ([row("a", 5, "cover", 31)], lambda e: density(31, e.cover, 2)),
    "cover in cm": ([row("a", 5, "cover_cm", 3.1)], lambda e: density(3.1, e.cover / 10, 0.2)),
    "relative error": ([row("a", 5, "surface", 2.2)], lambda e: density(2.2, e.surface, 0.1 * e.surface)),
    "profile": (
        [row("a", 20, "profile", value, depth=depth) for depth, value in ((10, 1.5), (25, 0.8))],
        lambda e: density(1.5, e.chloride(20, 10), 0.1) * density(0.8, e.chloride(20, 25), 0.1),
    ),
    "depth interval": (
        [row("a", 10, "profile", 0.9, depth="5-35")],
        lambda e: density(
            0.9, np.mean([e.chloride(10, depth) for depth in np.arange(6.0, 35, 2)], axis=0), 0.1
        ),
    ),
    "below the limit": (
        [row("a", 10, "profile", "nd", depth=30)],
        lambda e: special.ndtr((0.15 - e.chloride(10, 30)) / 0.1),
    ),
    "section loss": ([row("a", 30, "loss", 0.1)], lambda e: density(0.1, e.loss(30), 0.03)),
    "propagation parameter": ([row("a", 5, "delay", 8)], lambda e: density(8, e.delay, 1)),
    "potential": (
        [row("a", 30, "potential", -390)],
        lambda e: density(-390, np.where(e.start <= 30, -400, -280), 50),
    ),
    "threshold": ([row("a", 30, "threshold", -351)], lambda e: np.where(e.start <= 30, 0.8, 0.18)),
    "sensor": (
        [row("a", "7..8", "sensor", "no alarm"), row("a", 9, "sensor", "alarm")],
        lambda e: 1.0 * (400 * e.slowness > 8) * (400 * e.slowness <= 9),
    ),
    "two kinds": (
        [row("a", 5, "cover", 33), row("a", 25, "half_cell", "no"), row("a", 28, "profile", 0.8, depth=30)],
        lambda e: (
            density(33, e.cover, 2)
            * np.where(e.start <= 25, 0.1, 0.71)
            * density(0.8, e.chloride(28, 30), 0.1)
        ),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_against_weighted_simulation(wall, drawn, name):
    rows, likelihood = CASES[name]
    result, weights = wall.assess(rows), likelihood(drawn)
    assert_weighted(curve(result, "a", "initiated")[45], drawn.start <= 45, weights)
    assert_weighted(curve(result, "a", "loss")[60], drawn.loss(60), weights)
    assert result.log_evidence == pytest.approx(np.log(weights.mean()), abs=0.04)
    assert curve(result, "a", "initiated")[:5] == pytest.approx(curve(result.prior, "a", "initiated")[:5])
    assert result.warnings == []


def test_a_years_monitoring_readings_combine_into_one(wall, drawn):
    readings = 140 + 30 * np.random.default_rng(1).standard_normal(200)
    result = wall.assess([row("a", 30, "strain", value) for value in readings])
    weights = density(readings.mean(), 100 + 400 * drawn.loss(30), np.sqrt(10**2 + 30**2 / 200))
    assert_weighted(curve(result, "a", "loss")[40], drawn.loss(40), weights)


def test_a_profile_informs_the_neighbour_through_the_zone():
    rng = np.random.default_rng(2)
    shared = rng.normal(20, 2, SIZE), rng.normal(1.5, 0.15, SIZE)
    first, second = Elements(rng, *shared), Elements(rng, *shared)
    result = spanwise.build(corroding(methods=METHODS)).assess([row("a", 20, "profile", 2.2, depth=10)])
    weights = density(2.2, first.chloride(20, 10), 0.1)
    assert_weighted(curve(result, "a", "initiated")[30], first.start <= 30, weights)
    assert_weighted(curve(result, "b", "initiated")[50], second.start <= 50, weights)
    assert shared_curve(result, "mean_chloride", "mean")[20] == pytest.approx(
        np.average(shared[1], weights=weights), rel=0.004
    )


def strength_model(error_sd, elements=("a",)):
    methods = {"core": {"measures": "R", "error_sd": error_sd}}
    return single(
        "expression",
        {"R": normal(30, 3), "S": normal(10, 4)},
        30,
        elements,
        limit_state="R - S - t / 3",
        methods=methods,
    )


@pytest.mark.parametrize(
    ("reading", "error_sd", "warns"), [(27, 2, False), (27, 1e-3, False), (8, 0.5, True), (54, 0.01, True)]
)
def test_precise_or_far_off_readings_give_the_conjugate_posterior(reading, error_sd, warns):
    result = spanwise.build(strength_model(error_sd)).assess([row("a", 0, "core", reading)])
    variance = 1 / (1 / 9 + 1 / error_sd**2)
    beta = (variance * (30 / 9 + reading / error_sd**2) - 10 - np.arange(31) / 3) / np.sqrt(variance + 16)
    assert -special.ndtri(curve(result, "a", "failed")) == pytest.approx(beta, abs=0.02)
    assert result.log_evidence == pytest.approx(
        stats.norm(30, np.hypot(3, error_sd)).logpdf(reading), abs=0.01
    )
    assert any("far outside" in warning for warning in result.warnings) == warns


def test_a_survey_with_a_stated_correlation_gives_the_conjugate_posterior():
    """Hundreds of different readings share a few tables, and make the zone's mean very narrow."""
    count = 600
    model = strength_model(1, [f"cell-1..{count + 1}"])
    model["zones"]["main"]["correlation"] = {"R": 0.5}
    asset, readings = spanwise.build(model), np.random.default_rng(3).normal(26, np.sqrt(5.5), count)
    assert "Correlation between two elements: R 0.50" in asset.describe()
    result = asset.assess(
        [row(f"cell-{number + 1}", 0, "core", value) for number, value in enumerate(readings)]
    )
    variance = 1 / (1 / 4.5 + count / 5.5)
    mean = variance * (30 / 4.5 + readings.sum() / 5.5)
    assert shared_curve(result, "zone_mean_R", "mean")[0] == pytest.approx(mean, abs=0.003)
    assert shared_curve(result, "zone_mean_R", "sd")[0] == pytest.approx(np.sqrt(variance), rel=0.01)
    own = 4.5 / 5.5
    expected = special.ndtr(
        (20 - mean - own * (readings - mean)) / np.sqrt(16 + own + (1 - own) ** 2 * variance)
    )
    found = result.elements.query("age == 30").value.to_numpy()
    assert found[:count] == pytest.approx(expected, rel=0.02)
    assert found[count] == pytest.approx(special.ndtr((20 - mean) / np.sqrt(20.5 + variance)), rel=0.005)


def test_carbonation_depth():
    parameters = {"cover": 25, "diffusion": lognormal(1e6, 0.4), "co2": 0.0006, "binding_capacity": 72}
    model = single(
        "simple-carbonation", parameters, methods={"core": {"measures": "carbonation_depth", "error_sd": 1.5}}
    )
    result = spanwise.build(model).assess([row("a", 10, "core", 15)])
    rate = np.sqrt(2 * draw_lognormal(np.random.default_rng(0), 1e6, 0.4, SIZE) * 0.0006 / 72)
    for age in (25, 35):
        assert_weighted(
            curve(result, "a", "initiated")[age],
            rate * np.sqrt(age) >= 25,
            density(15, rate * np.sqrt(10), 1.5),
        )


def test_crack_size():
    model = scenario("fatigue")
    model["processes"]["crack"]["methods"] |= {
        name: {"measures": "crack", "error_sd": sd} for name, sd in (("gauge", 0.5), ("fine", 0.001))
    }
    asset, rng = spanwise.build(model), np.random.default_rng(0)
    start = rng.exponential(1, SIZE) ** -0.75
    growth = 0.75 * np.exp(rng.normal(-35.2, 0.5, SIZE)) * rng.normal(70, 10, SIZE) ** 3.5 * np.pi**1.75 * 1e6
    weights = density(4, np.maximum(start - 10 * growth, 20**-0.75) ** (-1 / 0.75), 0.5)
    assert_weighted(
        curve(asset.assess([row("H1", 10, "gauge", 4)]), "H1", "failed")[25],
        start - 25 * growth <= 20**-0.75,
        weights,
    )
    assert "more precise than" in asset.assess([row("H1", 10, "fine", 4)]).warnings[0]
    assert "can only be" in asset.assess([row("H1", 10, "gauge", 40)]).warnings[0]


def test_a_reading_after_a_repair_counts_from_the_repair(wall):
    repaired = wall.assess(
        [row("a", 20, "cover", 20), row("a", 20, "repair"), row("a", 30, "profile", 0.9, depth=15)]
    )
    new = wall.assess([row("a", 10, "profile", 0.9, depth=15)])
    assert curve(repaired, "a", "loss")[20:] == pytest.approx(curve(new, "a", "loss")[:41], rel=0.01)


def test_a_very_negative_potential_never_counts_as_passive():
    methods = {
        "potential": {
            "detects": "initiated",
            "active": {"mean": -400, "sd": 30},
            "passive": {"mean": -250, "sd": 80},
        }
    }
    asset = spanwise.build(corroding(shared=False, methods=methods))
    found = [
        curve(asset.assess([row("a", 30, "potential", value)]), "a", "initiated")[30]
        for value in (-300, -400, -700)
    ]
    assert found == sorted(found)
