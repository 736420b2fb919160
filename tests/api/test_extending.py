"""The docs' code is run as it stands."""

import re
from pathlib import Path

import numpy as np
import pytest
from examples import curve, failure
from scipy import stats

import spanwise

DOCS = Path(__file__).parent.parent.parent / "docs"


def blocks(page, language="python"):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def run(code):
    names = {}
    exec(code, names)
    return names


def test_the_engine_page():
    asset = run(blocks("new-engine.md")[0])["asset"]
    sampled, exact = asset.assess("mixed", "even-classes", samples=50_000), asset.assess("mixed")
    assert (np.abs(failure(sampled) - failure(exact)) < 5 * failure(sampled, column="std_error")).all()
    assert failure(sampled)[:18] == pytest.approx(failure(exact)[:18], rel=0.2)
    with pytest.raises(spanwise.InputError, match="needs one chain"):
        spanwise.load("fatigue").assess(engine="even-classes")


def test_the_model_page():
    continuous, by_hand = (run(code)["result"] for code in blocks("new-model.md"))
    life = stats.lognorm(np.sqrt(np.log1p(0.09)), scale=20 / np.sqrt(1.09))
    assert curve(continuous.prior, "plate-2", "bare")[8:] == pytest.approx(
        life.cdf(np.arange(8, 51)), rel=0.005
    )
    assert curve(continuous, "plate-2", "bare")[14] > 2 * life.cdf(14)
    joint = np.array([0.8, 0.2]) * (0.9 - 0.8 * np.array([0.99, 0.9]) ** 5)
    assert by_hand.posterior("edge", "drain", "kerb").loc[5].to_numpy() == pytest.approx(joint / joint.sum())


def test_the_research_page(capsys):
    run(blocks("research.md")[0])
    assert "('E31_state_1', 'E31_state_2')" in capsys.readouterr().out


def test_the_first_model_of_the_reference(tmp_path):
    (tmp_path / "model.toml").write_text(blocks("model-file.md", "toml")[0])
    assert curve(spanwise.load(tmp_path).assess(), "bearing-4", "sound")[10] == pytest.approx(0.95**10)


def test_entry_points(tmp_path, monkeypatch, cli):
    (tmp_path / "plugin_under_test.py").write_text(
        "import spanwise\n"
        "def prior_only(network, evidence, options):\n"
        "    import numpy as np\n"
        "    return spanwise.Samples(network.sample(options.samples, np.random.default_rng(0)), "
        "np.zeros(options.samples))\n"
        "coin = spanwise.ElementNetwork([spanwise.StaticNode('side', ['up', 'down'], [0.25, 0.75])], "
        "{'up': spanwise.Quantity('side', [1, 0])})\n"
    )
    (tmp_path / "plugin-1.dist-info").mkdir()
    (tmp_path / "plugin-1.dist-info" / "METADATA").write_text("Name: plugin\nVersion: 1\n")
    (tmp_path / "plugin-1.dist-info" / "entry_points.txt").write_text(
        "[spanwise.engines]\nprior-only = plugin_under_test:prior_only\nbroken = "
        "plugin_under_test:absent\n[spanwise.models]\ncoin = plugin_under_test:coin\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    Path("m.toml").write_text(
        'format = 1\nhorizon = 1\nprocesses.p.model = "coin"\nzones.z = { process = "p", elements = ["a"] }'
    )
    assert curve(spanwise.load("m.toml").assess(engine="prior-only"), "a", "up") == pytest.approx(
        0.25, abs=0.02
    )
    assert "failed to load" in cli("run", "m.toml", "--engine", "broken").err


def test_built_in_names_cannot_be_taken():
    with pytest.raises(spanwise.InputError, match="built-in engine"):
        spanwise.register_engine("exact", print)


@pytest.mark.parametrize(
    ("node", "message"),
    [
        (lambda: spanwise.StaticNode("a", ["x", "y"], [0.5, 0.4]), "node 'a': the probabilities sum to 0.9"),
        (
            lambda: spanwise.StaticNode("a", ["x", "y"], [[0.5, 0.5]] * 2),
            r"shape \(2, 2\). Its parents and states need \(2,\)",
        ),
        (lambda: spanwise.DynamicNode("a", ["x", "y"], [1, 0], [np.eye(2)] * 3), r"need \(5, 2, 2\)"),
    ],
)
def test_a_bad_table_in_a_hand_built_network(node, message):
    with pytest.raises(spanwise.InputError, match=message):
        network = spanwise.ElementNetwork([node()], {"x": spanwise.Quantity("a", [1, 0])})
        spanwise.build(
            {
                "horizon": 5,
                "processes": {"p": {"model": network}},
                "zones": {"z": {"process": "p", "elements": ["e"]}},
            }
        )


def test_the_api_page_lists_every_public_name():
    page = (DOCS / "api.md").read_text(encoding="utf-8")
    names = [
        *spanwise.__all__,
        *(name for kind in (spanwise.Asset, spanwise.Result) for name in dir(kind) if name[0] != "_"),
    ]
    assert [name for name in names if not re.search(rf"`{name}\b", page)] == []
