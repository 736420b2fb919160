"""Slips that would give a wrong number, mostly on the unsafe side, get a warning."""

from datetime import date

import pytest
from examples import corroding, lognormal, row, scenario, single, slab

import spanwise


def notes(model, rows=()):
    return " ".join(spanwise.build(model).assess(rows)._outcome.input_warnings())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"surface_chloride": 0.015}, "'surface_chloride' is typically 0.015 %"),
        ({"diffusion": 15.8e-12}, "outside the usual 0.1 to 10000"),
        ({"cover": 4.5}, "'cover' is typically 4.5 mm"),
        ({"model_error": lognormal(1, 5.0)}, "in percent, write 0.05"),
    ],
)
def test_parameters(parameters, message):
    assert message in notes(corroding(horizon=5, shared=False, propagation=False, **parameters))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"area": 200}, "200 m² of steel"), ({"height": -8}, "far outside"), ({"area": 0.2}, "β above 9")],
)
def test_the_girder(change, message):
    model = slab()
    model["system"]["traffic"] = {"mean": 0.03, "cov": 0.3}
    assert spanwise.build(model)._structure.notes == ()
    model["system"]["parts"]["bottom"]["rebar"] |= change
    assert message in " ".join(spanwise.build(model)._structure.notes)


@pytest.mark.parametrize(
    ("method", "value", "message"),
    [
        ("cell", 410, "potentials 410 mV"),
        ("cell", -0.41, "potentials -0.41 mV"),
        ("cover", 3.8, "usually 8 to 300 mm"),
    ],
)
def test_readings(method, value, message):
    methods = {
        "cell": {"detects": "initiated", "threshold": -350, "pod": 0.9},
        "cover": {"measures": "cover", "error_sd": 2},
    }
    model, fine = (
        corroding(horizon=5, shared=False, propagation=False, methods=methods),
        [row("a", 4, "cell", -210), row("a", 5, "cell", -180)],
    )
    assert notes(model, fine) == ""
    assert message in notes(model, [*fine, row("b", 5, method, value)])


def test_a_repair_in_the_future_does_not_hide_today():
    asset = spanwise.build(scenario("illustrative", built=date.today().year - 20))
    warnings = " ".join(asset.plan([row(name, 24, "repair") for name in asset.elements]).warnings)
    assert "count as if they will come true" in warnings and "BELOW the target" in warnings


def test_the_earliest_of_causes_has_their_methods():
    model = single("earliest", {"cover": 30}, horizon=5, of=["salt", "air"])
    salt = {"diffusion": lognormal(20, 0.5), "surface_chloride": 2, "critical_chloride": 0.8}
    methods = {
        "profile": {"measures": "chloride", "error_sd": 0.1},
        "test": {"measures": "diffusion", "error_sd": 2},
    }
    model["processes"]["salt"] = {"model": "fick-chloride", "parameters": salt, "methods": methods}
    model["processes"]["air"] = {
        "model": "simple-carbonation",
        "parameters": {"diffusion": 1e6, "co2": 0.0006, "binding_capacity": 72},
    }
    described = spanwise.build(model).describe([row("a", 3, "profile", 0.5, depth=10)])
    assert "measures 'salt.diffusion'" in described and "1 result" in described
