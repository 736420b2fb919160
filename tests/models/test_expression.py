import numpy as np
import pytest
from examples import curve, lognormal, normal, row, single
from scipy import special, stats

import spanwise
from spanwise.models.formulas import named, parse_formula

AGES = np.arange(31)


def assess(parameters, rows=(), **keys):
    return spanwise.build(single("expression", parameters, 30, **keys)).assess(rows)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2 + 2^3^2 / 4", 119),
        ("1 - 2 - x", -4),
        ("12 / 2 / x * 2", 4),
        ("max(x, 1, 5) - min(x, 2) + step(x - 3)", 4),
        ("sqrt(abs(-x - 1)) * cos(pi)", -2),
    ],
)
def test_arithmetic(text, value):
    assert parse_formula(text, {"x": named("x")}).evaluate({"x": 3.0}) == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "open('marker', 'w')",
        "x.real",
        "[x][0]",
        "lambda: x",
        "x if x else 1",
        "x < 1",
        "'text'",
        "y",
        "exp(x, x)",
        "x +",
        "",
        "(" * 300 + "x" + ")" * 300,
        "x" + "+x" * 2400,
        "1e999",
        "x\0",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(spanwise.InputError):
        parse_formula(text, {"x": named("x")})


def test_definitions_cannot_blow_up():
    define = {"d0": "R * R"} | {f"d{level + 1}": f"d{level} * d{level}" for level in range(40)}
    with pytest.raises(spanwise.InputError, match="more than 2000 terms"):
        assess({"R": normal(1, 1)}, define=define, limit_state="d40")


def test_a_linear_limit_state_is_normal():
    result = assess(
        {"R": normal(10, 1), "S": normal(2, 1), "k": normal(0.2, 0.02)},
        define={"left": "R - k * t"},
        limit_state="left - S",
    )
    assert curve(result, "a", "failed") == pytest.approx(
        special.ndtr((0.2 * AGES - 8) / np.sqrt(2 + (0.02 * AGES) ** 2)), rel=0.01
    )


@pytest.mark.parametrize("beta", [-1, 5, 12])
def test_a_limit_state_without_age(beta):
    result = assess({"R": normal(beta * np.sqrt(2), 1), "S": normal(0, 1)}, limit_state="R - S")
    assert -special.ndtri(curve(result, "a", "failed")) == pytest.approx(beta, abs=0.01)


@pytest.mark.parametrize("ageing", ["", " * (1 - t / 100)"])
def test_a_load_drawn_anew_each_year(ageing):
    load = {"dist": "gumbel", "mean": 3, "sd": 0.5}
    methods = {"survived": {"detects": "failed"}}
    result = assess(
        {"R": lognormal(10, 0.15), "Q": load},
        [row("a", 20, "survived", "no")],
        limit_state=f"R{ageing} - Q",
        yearly=["Q"],
        methods=methods,
    )
    scores, scale = np.linspace(-9, 6, 600), 0.5 * np.sqrt(6) / np.pi
    strength = (
        10
        / np.sqrt(1.0225)
        * np.exp(np.sqrt(np.log1p(0.0225)) * scores)[:, None]
        * (1 - AGES[1:] / 100 * bool(ageing))
    )
    hazard = np.exp(-(strength - 3) / scale - np.euler_gamma).cumsum(axis=1)
    expected = special.softmax(-(scores**2) / 2) @ -np.expm1(-hazard)
    assert curve(result.prior, "a", "failed")[1:] == pytest.approx(expected, rel=0.015)
    assert curve(result, "a", "failed")[30] == pytest.approx(
        (expected[29] - expected[19]) / (1 - expected[19]), rel=0.015
    )


def test_two_yearly_loads():
    result = assess(
        {"R": 12, "Q": normal(3, 1), "W": normal(1, 1.5)}, limit_state="R - Q - W", yearly=["Q", "W"]
    )
    assert curve(result, "a", "failed") == pytest.approx(
        1 - special.ndtr(8 / np.hypot(1, 1.5)) ** AGES, rel=0.005
    )


def test_a_damage_law_with_its_limit_state():
    parameters = {"a": lognormal(0.1, 0.3), "b": lognormal(2, 0.4), "limit": 3}
    result = assess(parameters, damage="a * t^0.8 * b", loss="damage / 20", limit_state="limit - damage")
    rate = stats.lognorm(np.sqrt(np.log(1.09 * 1.16)), scale=0.2 / np.sqrt(1.09 * 1.16))
    assert curve(result, "a", "damage") == pytest.approx(0.2 * AGES**0.8, rel=0.01)
    assert curve(result, "a", "loss")[5:] == pytest.approx(0.01 * AGES[5:] ** 0.8, abs=0.002)
    assert curve(result, "a", "failed")[3:] == pytest.approx(rate.sf(3 / AGES[3:] ** 0.8), rel=0.03)


def test_a_formula_that_is_not_a_number_is_an_error():
    with pytest.raises(spanwise.InputError, match="is not a number for some values"):
        assess({"R": normal(1, 1)}, limit_state="sqrt(R) + 1 - t / 100")
