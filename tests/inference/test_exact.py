import numpy as np
import pytest
from examples import corroding, curve, failure, row, scenario, shared_curve
from networks import ELEMENTS, enumerate_posterior, random_case

import spanwise
from spanwise.dbn.unroll import unroll
from spanwise.inference.pgmpy_engine import as_pgmpy


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(
    ("engine", "seed"), [*(("exact", seed) for seed in range(12)), ("pgmpy", 0), ("pgmpy", 1)]
)
def test_random_networks_match_enumeration(engine, seed, smooth):
    asset, network, methods, rows = random_case(seed)
    result = asset.assess(rows, engine, smooth=smooth)
    quantities, good, system, log_evidence = enumerate_posterior(network, methods, rows, smooth)
    for name, expected in quantities.items():
        assert np.transpose([curve(result, element, name) for element in ELEMENTS]) == pytest.approx(
            expected, rel=1e-10
        )
    assert shared_curve(result, "quality", "good") == pytest.approx(good, rel=1e-10)
    assert failure(result) == pytest.approx(system, rel=1e-10)
    assert result.log_evidence == pytest.approx(log_evidence, rel=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_matches_variable_elimination_on_the_whole_unrolled_network(seed):
    asset, _, _, rows = random_case(seed)
    result = asset.assess([*rows, row("b", 2, "repair")], smooth=True)
    nodes = list(unroll(result.network, result._outcome.evidence))
    model, seen = as_pgmpy(nodes), {node.name: 1 for node in nodes if node.log_scale is not None}
    from pgmpy.inference import VariableElimination

    for name, element, age in (
        ("a_leak_1", "a", 1),
        ("b_leak_1", "b", 1),
        ("b_new2_leak_3", "b", 3),
        ("c_leak_3", "c", 3),
    ):
        expected = (
            VariableElimination(model)
            .query([name], seen, elimination_order="MinWeight", show_progress=False)
            .values
        )
        assert result.posterior("z", "leak", element).loc[age].to_numpy() == pytest.approx(
            expected, rel=1e-10
        )


def test_a_continuous_model_gives_the_same_in_pgmpy():
    methods = {"cover": {"measures": "cover", "error_sd": 3}}
    model = corroding(
        horizon=12, methods=methods, shared=False, cover={"dist": "lognormal", "mean": 15, "cov": 0.3}
    )
    model["zones"]["deck"]["correlation"] = {"surface_chloride": 0.3}
    asset = spanwise.build(model)
    rows = [row("a", 4, "cover", 12), row("a", 6, "half_cell", "yes"), row("b", 11, "visual", "no")]
    ours, theirs = (asset.assess(rows, engine, resolution=0.25) for engine in ("exact", "pgmpy"))
    assert ours.elements.value.to_numpy() == pytest.approx(
        theirs.elements.value.to_numpy(), rel=1e-9, abs=1e-15
    )
    assert ours.log_evidence == pytest.approx(theirs.log_evidence)


def test_pgmpy_refuses_a_large_network_with_its_size():
    asset = spanwise.build(corroding(["deck-1..200"]))
    with pytest.raises(spanwise.InputError, match=r"37,200 nodes and [\d,]+ CPT entries .* exact engine"):
        asset.assess(engine="pgmpy")


@pytest.mark.parametrize(
    ("table", "smooth", "expected"),
    [
        ([], False, {5: 0.01127942542, 50: 0.2684126019}),
        ("full", False, {12: 1.54353425e-05, 50: 1.053884069e-05}),
        ("partial", False, {12: 0.002584365931, 50: 7.814597501e-05}),
        ("mixed", True, {5: 0.002660744781, 50: 0.2983128799}),
    ],
)
def test_the_illustrative_bridge_has_its_independently_computed_values(table, smooth, expected):
    pf = failure(spanwise.load("illustrative").assess(table, smooth=smooth))
    assert pf[list(expected)] == pytest.approx(list(expected.values()), rel=1e-8)


def test_thousands_of_results_do_not_underflow():
    model = scenario("illustrative")
    del model["system"], model["zones"]["west"]
    model["zones"]["east"]["elements"] = ["e-1..5000"]
    result = spanwise.build(model).assess([row("e", 1, "visual", "light")])
    light = (
        0.8 * np.array([0.01, 0.14, 0.195])
        + 0.05 * np.array([0.99, 0.855, 0.72])
        + 0.1 * np.array([0, 0.005, 0.07625])
    )
    assert result.log_evidence == pytest.approx(np.log(0.9) + 5000 * np.log(light[2]))


def test_a_repair_starts_anew_and_keeps_what_the_zone_learnt():
    asset = spanwise.load("illustrative")
    seen = [row("E11", 10, "visual", "severe")]
    repaired, left = asset.assess([*seen, row("E11", 10, "repair")]), asset.assess(seen)
    assert curve(repaired, "E12", "light") == pytest.approx(curve(left, "E12", "light"))
    # E12 was never inspected, so at a given age of its own it is just like the new E11.
    assert curve(repaired, "E11", "light")[10:] == pytest.approx(
        curve(asset.assess(seen, smooth=True), "E12", "light")[:41]
    )
