import numpy as np
import pytest
from examples import corroding, curve, failure, scenario
from fick_reference import initiated, shared_grid
from scipy import stats

import spanwise


@pytest.mark.parametrize("at_least", [1, 30, 55, 60])
def test_k_out_of_n_under_continuous_shared_parameters(at_least):
    system = {"kind": "blocks", "event": "initiated", "at_least": at_least, "of": ["deck"]}
    result = spanwise.build(corroding(["deck-1..60"], propagation=False) | {"system": system}).assess()
    diffusion, chloride, prior = shared_grid(np.linspace(-6, 6, 37), np.linspace(-6, 6, 37))
    expected = prior @ stats.binom.sf(
        60 - at_least, 60, initiated(np.array([30.0, 60.0]), diffusion, chloride)
    )
    assert failure(result)[[30, 60]] == pytest.approx(expected, rel=0.02, abs=1e-10)
    assert not result.system.std_error.any()


def test_an_element_in_two_zones_fails_by_either():
    model = scenario("equipment")
    model["zones"]["tendons"]["elements"] = ["bearing-1"]
    result = spanwise.build(model | {"system": {"kind": "blocks", "series": ["bearing-1"]}}).assess()
    seized, broken = curve(result, "bearing-1", "failed").reshape(2, -1)
    assert failure(result) == pytest.approx(seized + broken - seized * broken)
    assert set(result.system.basis) == {"mixed"}


def test_zones_too_entangled_to_sum_over_are_sampled():
    """Every zone has an element in each of two series chains, which stand in parallel."""
    model, count = scenario("illustrative", horizon=8), 18
    model["zones"] = {
        f"z{k}": model["zones"]["east"] | {"elements": [f"a-{k}", f"b-{k}"]} for k in range(count)
    }
    result = spanwise.build(
        model | {"system": {"kind": "blocks", "parallel": [{"series": ["a"]}, {"series": ["b"]}]}}
    ).assess()
    wear, prior = model["processes"]["wear"], np.array([0.01, 0.09, 0.9])
    holds = (
        1
        - np.array(
            [wear["initial"][q] @ np.linalg.matrix_power(wear["transition"][q], 8) for q in wear["initial"]]
        )
        @ wear["failure"]
    )
    error = failure(result, column="std_error")[8]
    assert failure(result)[8] == pytest.approx(
        1 - 2 * (prior @ holds) ** count + (prior @ holds**2) ** count, abs=4 * error
    )
    assert 0 < error < 1e-3
