"""A correlation length along a girder."""

from itertools import product

import numpy as np
import pytest
from examples import curve, failure, row, slab

import spanwise
from spanwise.dbn.field import link
from spanwise.dbn.shared import Grid, SharedParameter
from spanwise.models.distributions import Distribution


@pytest.mark.parametrize("lengths", [0.01, 0.5, 3, 500])
def test_links_keep_the_prior_and_have_an_exponential_correlation(lengths):
    node = SharedParameter("x", Distribution("normal", 0, 1)).node(Grid(1, -6, 6, subdivision=2))
    step = link(node, lengths)
    assert node.cpt @ step == pytest.approx(node.cpt, rel=1e-6)
    assert (node.cpt * node.values) @ step @ node.values == pytest.approx(np.exp(-lengths), abs=1e-4)


def test_a_finding_raises_its_neighbours_more_than_distant_elements():
    model = slab(horizon=40, shared=False)
    model["zones"]["deck"] |= {"correlation": {"surface_chloride": 0.8}, "correlation_length": 4}
    asset, rows = (
        spanwise.build(model),
        [row("bottom-1", 40, "half_cell", "yes"), row("bottom-1", 40, "visual", "yes")],
    )
    result = asset.assess(rows)
    found = np.array([curve(result, f"bottom-{number}", "initiated")[40] for number in range(2, 11)])
    prior = curve(result.prior, "bottom-5", "initiated")[40]
    assert (np.diff(found) < 0).all()
    assert found[0] > 1.8 * prior and found[-1] == pytest.approx(prior, rel=0.03)
    # The same by simulating a Gaussian process.
    rng, size, variance = np.random.default_rng(0), 400_000, np.log1p(0.16)
    share = np.log1p(0.8 * 0.16) / variance
    common = rng.multivariate_normal([0, 0], [[1, np.exp(-0.5)], [np.exp(-0.5), 1]], size)
    values = asset._structure.zones["deck"].inputs.given(
        ["cover", "diffusion", "critical_chloride", "model_error", "time_to_visible"]
    )(rng.standard_normal((size, 2, 6)))
    values["surface_chloride"] = 1.5 * np.exp(
        np.sqrt(variance) * (np.sqrt(share) * common + np.sqrt(1 - share) * rng.standard_normal((size, 2)))
        - variance / 2
    )
    times = asset._structure.zones["deck"].model.evaluate(values)
    assert found[0] == pytest.approx(
        np.mean(times["initiation_time"][times["visible_time"][:, 0] <= 40, 1] <= 40), rel=0.04
    )
    plain = asset.assess([], "likelihood-weighting", samples=20_000)
    assert failure(result.prior)[40] == pytest.approx(failure(plain)[40], rel=0.08)


def test_a_chain_of_classes_matches_enumeration():
    model = slab(horizon=5)
    model["system"]["section_length"] = 5
    rates, prior = np.array([0.02, 0.3]), np.array([0.8, 0.2])
    model["processes"]["corrosion"] = {
        "model": "markov",
        "states": ["sound", "rusty"],
        "loss": [0, 0.2],
        "given": "q",
        "transition": {name: [[1 - rate, rate], [0, 1]] for name, rate in zip("ab", rates, strict=True)},
        "methods": {"look": {"detects": "rusty"}},
    }
    model["zones"]["deck"] |= {
        "shared": {"q": {"dist": "categorical", "p": dict(zip("ab", prior, strict=True))}},
        "correlation_length": 10,
    }
    result = spanwise.build(model).assess(
        [row("bottom-1", 2, "look", "yes"), row("bottom-4", 5, "look", "no")]
    )
    step, classes = (
        np.exp(-0.5) * np.eye(2) + (1 - np.exp(-0.5)) * prior,
        np.array(list(product(range(2), repeat=4))),
    )
    weights = prior[classes[:, 0]] * step[classes[:, :-1], classes[:, 1:]].prod(axis=1)
    weights *= (1 - (1 - rates[classes[:, 0]]) ** 2) * (1 - rates[classes[:, 3]]) ** 5
    assert result.log_evidence == pytest.approx(np.log(weights.sum()))
    for site in (1, 2):
        assert curve(result, f"bottom-{site + 1}", "rusty")[5] == pytest.approx(
            np.average(1 - (1 - rates[classes[:, site]]) ** 5, weights=weights)
        )
