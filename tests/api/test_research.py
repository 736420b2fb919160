import numpy as np
import pandas as pd
import pyagrum as gum
import pytest
from examples import corroding, curve, failure, row, scenario, slab
from networks import random_case

import spanwise
from spanwise.inference.pgmpy_engine import import_pgmpy


def solved(folder, name):
    inference = gum.LazyPropagation(gum.loadBN(str(folder / name)))
    evidence = pd.read_csv(folder / "evidence.csv")
    inference.setEvidence(dict(zip(evidence.node, evidence.state, strict=True)))
    return lambda node: inference.posterior(node).toarray()


@pytest.mark.parametrize("name", ["network.bifxml", "network.bif"])
def test_pyagrum_reads_an_export_and_gives_our_posteriors(tmp_path, name):
    asset, _, _, rows = random_case(1)
    rows = [*rows, row("c", 2, "repair")]
    asset.export(tmp_path, rows)
    ours, theirs = asset.assess(rows, smooth=True), solved(tmp_path, name)
    for age in range(4):
        assert theirs(f"a_leak_{age}") == pytest.approx(ours.posterior("z", "leak", "a").loc[age], rel=1e-5)
        assert theirs(f"system_failed_{age}")[1] == pytest.approx(failure(ours)[age], rel=1e-5)


def test_pgmpy_reads_xdsl_with_our_tables(tmp_path):
    """Not pyAgrum, whose XDSL reader takes a node's parents in the opposite order."""
    asset, network, _, _ = random_case(1)
    asset.export(tmp_path, formats="xdsl")
    import_pgmpy()
    from pgmpy.readwrite import XDSLReader

    cpd = XDSLReader(str(tmp_path / "network.xdsl")).get_model().get_cpds("a_leak_1")
    assert cpd.variables == ["a_leak_1", "a_make", "a_leak_0", "a_crack_0"]
    assert np.moveaxis(cpd.values, 0, -1).tolist() == network["leak"].transition.tolist()


def test_chosen_elements_keep_what_the_others_taught(cli, tmp_path):
    assert (
        cli(
            "export", "illustrative", "-i", "mixed", "--elements", "E31", "--until", "20", "--out", "net"
        ).code
        == 0
    )
    ours = spanwise.load("illustrative").assess("mixed").posterior("east", "state", "E31").loc[20]
    assert solved(tmp_path / "net", "network.bifxml")("E31_state_20") == pytest.approx(ours, rel=1e-9)
    assert "E32" not in (tmp_path / "net" / "network.bif").read_text()
    assert ">E31_state_6<" in (tmp_path / "net" / "graph.svg").read_text()


def test_a_continuous_model_exports_with_its_tiny_probabilities(tmp_path):
    asset, rows = spanwise.build(corroding(horizon=8, propagation=False)), [row("b", 6, "half_cell", "yes")]
    asset.export(tmp_path, rows, formats="xmlbif")
    ours = curve(asset.assess(rows, smooth=True), "a", "initiated")
    assert ours[1] < 1e-7
    assert solved(tmp_path, "network.bifxml")("a_initiated_1")[1] == pytest.approx(ours[1], rel=1e-5)


def test_a_huge_export_is_refused(tmp_path):
    with pytest.raises(spanwise.InputError, match="CPT entries, and an export takes"):
        spanwise.build(corroding(["deck-1..100"])).export(tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_graph_is_the_unrolled_network():
    graph = spanwise.load("illustrative").network().graph(["E11"], until=1)
    expected = [("west_quality", f"E11_state_{age}") for age in (0, 1)] + [
        (f"E11_state_{age}", f"E11_failed_{age}") for age in (0, 1)
    ]
    assert set(graph.edges) == {*expected, ("E11_state_0", "E11_state_1")}
    assert graph.nodes["E11_state_1"]["states"] == ("none", "light", "moderate", "severe")


def assert_calibrated(forecasts, happened):
    """`forecasts[simulation, element]`.

    Elements of one simulation depend on each other, so sum them first.
    """
    forecasts, happened, checked = np.array(forecasts), np.array(happened), 0
    for low, high in ((0, 0.02), (0.02, 0.1), (0.1, 0.3), (0.3, 0.7), (0.7, 1)):
        inside = (forecasts > low) & (forecasts <= high)
        if inside.sum() > 60:
            excess = ((happened - forecasts) * inside).sum(axis=1)
            assert abs(excess.sum()) < 3.5 * np.sqrt(
                max((excess**2).sum(), (forecasts * (1 - forecasts) * inside).sum())
            )
            checked += 1
    assert checked >= 4


@pytest.mark.parametrize(
    ("model", "ages", "quantity", "age", "runs"),
    [
        (scenario("illustrative", horizon=20), [4, 10], "severe", 20, 150),
        (corroding(["deck-1..100"]), [25, 40], "visible", 55, 25),
        (
            scenario("leaking-joint")
            | {"zones": {"ends": {"process": "corrosion", "elements": ["end-1..150"]}}},
            [15, 25],
            "initiated",
            28,
            6,
        ),
    ],
)
def test_events_given_probability_p_happen_with_frequency_p(model, ages, quantity, age, runs):
    asset, forecasts, happened, prior = spanwise.build(model), [], [], []
    for seed in range(runs):
        truth, _, observations = asset.simulate(ages, seed=seed)
        for values, table in ((happened, truth), (forecasts, asset.assess(observations).elements)):
            values.append(table.value[(table.age == age) & (table.quantity == quantity)].to_numpy())
    assert_calibrated(forecasts, happened)
    prior = asset.assess([]).elements.query("age == @age and quantity == @quantity").value.to_numpy()
    assert np.mean((np.array(forecasts) - happened) ** 2) < 0.9 * np.mean((prior - np.array(happened)) ** 2)


@pytest.mark.parametrize("name", ["equipment", "fatigue", "rennekoven"])
def test_simulated_results_can_be_read_back(cli, name):
    assert cli("simulate", name, "--ages", "10,20", "--out", "drawn").code == 0
    asset = spanwise.load(name)
    assert asset._read("drawn/simulated.csv").results == len(asset.simulate([10, 20]).observations) > 0


def test_compare_shows_the_decay_of_likelihood_weighting(cli):
    run = cli(
        "compare",
        "illustrative",
        "-i",
        "full",
        "--samples",
        "2000",
        "--observations",
        "0,64",
        "--seeds",
        "2",
        "--out",
        "out",
    )
    assert run.code == 0
    table = pd.read_csv("out/comparison.csv").groupby(["engine", "observations"]).mean(numeric_only=True)
    weighting, smc = table.loc["likelihood-weighting"], table.loc["smc"]
    assert (
        weighting.effective_sample_size[0] == pytest.approx(2000) and weighting.effective_sample_size[64] < 20
    )
    assert weighting.system_error[64] > 5 * max(weighting.system_error[0], smc.system_error[64])
    assert table.loc["exact"].system_error.max() < 1e-12


def test_the_discretised_slab_agrees_with_direct_simulation():
    rows = [
        row("bottom-5", 20, "half_cell", "yes"),
        row("bottom-1..3", 25, "visual", "no"),
        row("bottom-1", 10, "repair"),
    ]
    table = (
        spanwise.build(slab(horizon=40))
        .compare_continuous(rows, samples=1_000_000, resolution=0.7)
        .query("age >= 32")
    )
    assert {"collapse", "first_hinge", "loss"} <= set(table.quantity)
    table = table[table.value > 1e-3]
    assert ((table.value - table.simulated).abs() < 5 * table.simulated_std_error + 0.04 * table.value).all()
    assert (table.simulated_std_error < 0.1 * table.value).all()
    assert table.refined.to_numpy() == pytest.approx(table.value.to_numpy(), rel=0.06)
