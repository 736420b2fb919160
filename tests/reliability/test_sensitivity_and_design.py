import numpy as np
import pandas as pd
import pytest
from examples import scenario
from limit_states import beta, formula, given

import spanwise
from spanwise import InputError
from spanwise.reliability.targets import target_named

TUNNEL = spanwise.load("westerschelde")


def test_a_linear_limit_state_has_its_closed_form_sensitivities():
    table = formula("r - s", r=given(30, 3), s=given(10, 4)).reliability("form", 0).sensitivity
    expected = {
        "design_point": [22.8, 22.8],
        "alpha": [0.6, -0.8],
        "importance": [0.36, 0.64],
        "elasticity_mean": [1.5, -0.5],
        "elasticity_sd": [-0.36, -0.64],
        "sensitivity": [0.36, 0.64],
        "dominance": [0.75, 0.25],
    }
    for column, values in expected.items():
        assert table[column].tolist() == pytest.approx(values, abs=1e-4)


def test_importance_does_not_depend_on_the_order_of_correlated_variables():
    parameters = {"r": given(30, 3), "s": given(10, 4)}
    for order in (parameters, dict(reversed(parameters.items()))):
        table = formula("r - s", correlations=[["r", "s", 0.5]], **order).reliability("form", 0).sensitivity
        assert table.set_index("parameter")["importance"]["r"] == pytest.approx(0.36, abs=1e-4)


def test_shares_are_those_of_changing_each_moment_by_one_percent():
    model, zone = scenario("design-situations"), "XD3_2_55"
    parameters = model["processes"]["chloride"]["parameters"] | model["zones"][zone]["parameters"]

    def changed(name, key, factor):
        own = parameters | {name: parameters[name] | {key: parameters[name][key] * factor}}
        return beta(
            spanwise.build(model | {"zones": {zone: model["zones"][zone] | {"parameters": own}}}), age=100
        )

    table = spanwise.build(model).reliability("form", 100, zone=zone).sensitivity
    reference = changed("cover", "mean", 1)
    for key, column in (("sd", "sensitivity"), ("mean", "dominance")):
        changes = np.array(
            [
                np.hypot(*(changed(name, key, factor) - reference for factor in (0.99, 1.01)))
                for name in table["parameter"]
            ]
        )
        assert table[column].to_numpy() == pytest.approx(changes / changes.sum(), abs=2e-3)
    assert table["parameter"][table["dominance"].idxmax()] == "temperature"  # as B 149 finds, in 4.4.4


def test_elasticities_reach_through_shared_parameters():
    asset = formula("r - 10", shared={"level": given(30, 3)}, r={"dist": "normal", "mean": "level", "sd": 4})
    table = asset.reliability("form", 0).sensitivity.set_index("parameter")
    assert table["elasticity_sd"].to_dict() == pytest.approx({"level": -0.36, "r": -0.64}, abs=1e-4)
    assert table["elasticity_mean"]["level"] == pytest.approx(1.5, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("xc4", 1.5),
        ("XD3", 0.5),
        ("XD3:inaccessible", 1.5),
        ("XC4:T2968", 2),
        ("RC2", 4.7),
        ("RC3:50", 4.3),
        ("RC2:10", 4.21),
        (-1, -1),
    ],
)
def test_targets(name, value):
    assert target_named(name).beta == pytest.approx(value, abs=0.006)


@pytest.mark.parametrize("name", ["XC1", "RC2:0", "RC4", "nan", 99])
def test_bad_targets(name):
    with pytest.raises(InputError):
        target_named(name)


@pytest.mark.parametrize(("target", "life"), [(2.5, 37.5), (0.5, np.inf), (6, 0)])
def test_service_life_is_found_whatever_ages_are_asked_for(target, life):
    result = formula("10 - 0.1 * t - 1.25 - 2 * x", 60, x=given()).reliability("form", [50], target=target)
    assert result.service_life["service_life"].item() == pytest.approx(life, abs=1e-3)


def test_westerschelde_needs_just_under_45_mm():
    row = TUNNEL.design("cover", 1.8, zone="splash_35").design.iloc[0]
    assert 44 < row["value"] < 45
    sweep = TUNNEL.design("cover", sweep=[row["value"], 45], zone="splash_35").design["beta"]
    assert sweep.tolist() == pytest.approx([1.8, beta(TUNNEL, age=100, zone="splash_45")], abs=2e-4)


def test_twice_the_life_needs_root_two_times_the_cover():
    asset = formula(
        "cover - k * sqrt(t)", 100, cover={"dist": "lognormal", "mean": 35, "cov": 0.2}, k=given(3, 0.6)
    )
    assert asset.design(like_age=50).design["value"].item() == pytest.approx(35 * np.sqrt(2), rel=1e-4)


@pytest.mark.parametrize(
    ("parameter", "method", "value"),
    [("r", "form", 25), ("r", "simulation", 25), ("s.sd", "form", 35.444**0.5), ("k", "sorm", 5)],
)
def test_design_has_its_closed_form(parameter, method, value):
    asset = formula("r - s - k", r=given(30, 3), s=given(10, 4), k=0)
    assert asset.design(parameter, 3, method=method).design["value"].item() == pytest.approx(value, abs=0.05)


def test_a_target_out_of_reach_is_an_error():
    with pytest.raises(InputError, match="no value meets the target"):
        formula("r - s", r=given(30, 3), s=given(10, 4)).design("s.sd", 9)


def test_the_commands_write_their_tables(cli, tmp_path):
    done = cli(
        "reliability", "westerschelde", "--zone", "splash_35", "--ages", "10..50:20,100", "--method", "sorm"
    )
    assert "Service life: " in done.out
    assert "Most worth measuring: ageing" in done.out
    table = pd.read_csv(tmp_path / "spanwise-results/reliability.csv")
    assert list(table)[:7] == ["zone", "event", "age", "method", "pf", "beta", "std_error"]
    assert table["age"].tolist() == [10, 30, 50, 100]
    assert cli("design", "westerschelde", "--zone", "splash_35", "--sweep", "35..45:5").code == 0
    assert pd.read_csv(tmp_path / "spanwise-results/design.csv")["beta"].is_monotonic_increasing


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("reliability liesing --method from", "Did you mean 'form'"),
        ("reliability liesing --ages 7", "raise 'horizon'"),
        ("reliability liesing --ages 1..x", "--ages"),
        ("reliability liesing --method form --sampler subset", "is for the method 'simulation'"),
        ("reliability illustrative", "spanwise run"),
        ("design liesing", "unknown parameter 'cover'"),
        ("design segmental --parameter A1", "needs a target"),
        ("design westerschelde --sweep -5", "cannot be -5"),
    ],
)
def test_bad_input_is_explained(cli, arguments, message):
    done = cli(*arguments.split())
    assert done.code == 2
    assert message in done.err


def test_the_validation_page_is_current_and_explains_every_difference(cli, request):
    page = cli("validate").out
    assert page == (request.config.rootpath / "docs/validation.md").read_text(encoding="utf-8")
    rows = [
        [cell.strip() for cell in line.split("|")[4:7]] for line in page.splitlines() if line.startswith("| ")
    ][2:]
    assert len(rows) > 40
    for published, ours, reason in rows:
        numbers = [float(word) for word in published.split() if word[-1].isdigit()]
        highest = np.inf if published.startswith("above") else max(numbers)
        assert reason or min(numbers) - 0.15 <= float(ours) <= highest + 0.15
