import numpy as np
import pytest
from examples import failure, row, slab
from fick_reference import slab_failure

import spanwise


@pytest.fixture(scope="module")
def safe_slab():
    return spanwise.build(slab(beta=5.2))


def estimates(asset, age, seeds):
    """[seed, (pf, standard error)] of collapse."""
    zones, girder = asset.assess()._outcome.posterior.repeats[0], asset._assessor.failure
    return np.array(
        [girder.of_mixtures(zones, range(age, age + 1), seed, 1, lambda: None) for seed in seeds]
    )[:, :, 0, 0]


def test_the_slab_follows_quadrature_from_1e_7_upwards(safe_slab):
    result = safe_slab.assess()
    for criterion in ("collapse", "first_hinge"):
        pf, error = failure(result, criterion), failure(result, criterion, "std_error")
        assert pf[0] == pytest.approx(1e-7, rel=0.01)
        assert (error <= 0.03 * pf).all()
        assert (np.diff(pf) >= 0).all()
        assert np.abs(np.diff(np.log(pf), 3)).max() < 0.25
        for age in (8, 10, 12, 15, 20, 30, 60):
            assert pf[age] == pytest.approx(slab_failure(age, 5.2), rel=0.06)
    assert result.warnings == []


def test_error_bars_cover_the_truth_as_often_as_they_claim(safe_slab):
    misses = []
    for number, age in enumerate((10, 13, 20, 40)):
        pf, error = estimates(safe_slab, age, range(50 * number, 50 * number + 50)).T
        misses += list(np.abs(pf - slab_failure(age, 5.2)) / error)
    assert 0.90 <= np.mean(np.array(misses) < 1.96) <= 0.99
    assert 0.57 <= np.mean(np.array(misses) < 1) <= 0.78


def test_a_reinforced_girder_agrees_with_plain_sampling():
    asset = spanwise.build(slab(beta=5.2, spans=(16, 20), horizon=45))
    seen = [row("top-8", 30, "half_cell", "yes"), row("bottom-10..18", 30, "visual", "no")]
    exact, plain = asset.assess(seen), asset.assess(seen, "likelihood-weighting", samples=8000)
    for criterion in ("collapse", "first_hinge"):
        pf, error = failure(exact, criterion), failure(exact, criterion, "std_error")
        assert (error <= 0.03 * pf).all()
        spread = np.hypot(error, failure(plain, criterion, "std_error"))
        assert (np.abs(pf - failure(plain, criterion)) < 4 * spread)[38:].all()
    assert any("no sample shows" in warning for warning in plain.warnings)


def test_markov_losses_match_the_closed_form():
    """Two sections of one span: the weaker decides."""
    model = slab(horizon=20)
    model["system"] |= {"section_length": 10, "traffic": {"location": 0.02, "scale": 0.005}}
    chain = {"model": "markov", "states": ["thin", "new"], "initial": [0, 1], "loss": [0.3, 0]}
    model["processes"] = {"corrosion": chain | {"transition": [[1, 0], [1e-6, 1 - 1e-6]]}}
    del model["zones"]["deck"]["shared"]
    result = spanwise.build(model).assess()
    loads = 10.2 * np.array([1, 0.7]) / 50 - 0.08
    intact, exceeded = (1 - 1e-6) ** (2 * np.arange(21)), -np.expm1(-np.exp(-(loads - 0.02) / 0.005))
    assert failure(result) == pytest.approx(intact * exceeded[0] + (1 - intact) * exceeded[1], rel=0.05)
    assert any("only 2 sections" in warning for warning in result.warnings)


def test_a_repair_makes_the_girder_new(safe_slab):
    result = safe_slab.assess([row("bottom", 30, "repair")])
    assert failure(result)[29] == pytest.approx(slab_failure(29, 5.2), rel=0.06)
    assert failure(result)[[30, 45, 60]] == pytest.approx(
        [slab_failure(age, 5.2) for age in (0, 15, 30)], rel=0.06
    )
