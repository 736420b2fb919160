import numpy as np
import pytest
from examples import scenario, slab
from highs_reference import collapse_load, patterns

import spanwise
from spanwise.structure.beam import Beam
from spanwise.structure.girder import Girder, Rebar, Tendon


@pytest.fixture(scope="module")
def isar():
    return spanwise.load("isar")._structure.system


def damaged(girder, **losses):
    return np.array([[losses.get(name.replace("-", "_"), 0.0) for name in girder.elements]])


def test_isar_moments_are_the_published_ones(isar):
    girder = isar.girder
    assert [girder.dead_moments.min(), girder.dead_moments.max()] == pytest.approx(
        [-145.00, 78.84], abs=0.005
    )
    odd_spans = girder.traffic_moments[0]
    assert [odd_spans.max(), odd_spans.min()] == pytest.approx([360.8, -277.3], abs=0.05)
    assert girder.traffic_moments[:, girder.beam.support_index[5]].min() == pytest.approx(-466.7, abs=0.05)
    secondary = girder.secondary_moments[girder.beam.support_index[1:-1]]
    assert secondary == pytest.approx([59.26, 45.00, 49.79, 44.92, 58.90], abs=0.005)


@pytest.mark.parametrize(
    ("losses", "collapse", "first_hinge"),
    [
        ({}, 0.48553, 0.34886),
        ({"deck_113": 1, "deck_148": 1}, 0.34498, 0.16453),
        ({"bottom_131": 0.5}, 0.44820, 0.30226),
    ],
)
def test_isar_limit_loads(isar, losses, collapse, first_hinge):
    state = damaged(isar.girder, **losses)
    assert isar.girder.limit_loads("collapse", state) == pytest.approx(collapse, abs=5e-6)
    assert isar.girder.limit_loads("first_hinge", state) == pytest.approx(first_hinge, abs=5e-6)


def test_isar_traffic_is_calibrated_as_published(isar):
    assert isar.traffic.location == pytest.approx(0.1041, abs=5e-5)
    assert isar.traffic.scale == pytest.approx(0.02815, abs=5e-6)


def test_two_equal_spans_match_the_textbook():
    beam = Beam((10.0, 10.0), 0.01)
    tendon = Tendon(0.01, 1500, 2.0, (((0, 0.2), (20, 0.2)),))
    girder = Girder(beam, 1.0, (1, 0), {}, {"straight": tendon}, centroid=0.5)
    assert girder.dead_moments.min() == pytest.approx(-100 / 8)
    assert girder.dead_moments.max() == pytest.approx(9 * 100 / 128)
    assert girder.secondary_moments[1000] == pytest.approx(1.5 * 2.0 * 0.3)
    plain = Girder(beam, 0.0, (1, 0), {"top": Rebar(1, 1, 1), "bottom": Rebar(1, 0, 1)}, {})
    assert plain.undamaged_load("collapse") == pytest.approx((6 + 4 * np.sqrt(2)) / 100, rel=1e-5)
    assert plain.undamaged_load("first_hinge") == pytest.approx(8 / 100)


@pytest.mark.parametrize("spans", range(1, 8))
def test_patterns(spans):
    assert Beam((10.0,) * spans, 1).patterns.tolist() == patterns(spans).tolist()


def check_against_highs(girder, losses):
    by_part = losses.reshape(len(losses), len(girder.parts), -1)
    expected = []
    for loss in by_part:
        sides = [np.pad(loss, ((0, 0), pad)) for pad in ((1, 0), (0, 1))]
        resistance = girder.resistance - np.maximum(
            *(np.einsum("pb,psb->sb", side, girder.exposed) for side in sides)
        )
        expected.append(
            collapse_load(girder.beam.supports, girder.beam.boundaries, girder.dead_load, *resistance)
        )
    assert girder.limit_loads("collapse", losses) == pytest.approx(expected, rel=1e-8, abs=1e-9)


def test_isar_collapse_matches_highs_on_random_damage(isar):
    rng = np.random.default_rng(1)
    share = rng.random((16, 1))
    check_against_highs(
        isar.girder, np.minimum(2 * rng.random((16, 704)), 1) * (rng.random((16, 704)) < share)
    )


@pytest.mark.parametrize("seed", range(14))
def test_collapse_matches_highs_on_random_girders(seed):
    rng = np.random.default_rng(seed)
    beam = Beam(tuple(rng.uniform(5, 40, 1 + seed % 7)), rng.uniform(1, 2.4))
    parts = {
        "top": Rebar(rng.uniform(0.002, 0.04), 1.1, 500),
        "bottom": Rebar(rng.uniform(0.01, 0.04), 0.1, 500),
    }
    girder = Girder(beam, rng.choice([0, 0.005, 0.02]), (1.1, 0.1), parts, {})
    shape = (8, len(girder.elements))
    check_against_highs(
        girder, np.minimum(1.2 * rng.random(shape), 1) * (rng.random(shape) < 0.4 * rng.random((8, 1)))
    )


def test_hinges_give_the_collapse_load_by_virtual_work(isar):
    girder, rng = isar.girder, np.random.default_rng(2)
    losses = rng.random((200, 704)) * (rng.random((200, 704)) < 0.5)
    reserve = girder.resistances(losses) - np.outer([1, -1], girder.dead_load * girder.free_moments)
    assert (girder.collapse_hinges(losses) * reserve).sum(axis=(1, 2)) == pytest.approx(
        girder.limit_loads("collapse", losses)
    )


def test_sections_never_straddle_a_support():
    beam = Beam((5.0, 7.0), 2.0)
    assert beam.boundaries == pytest.approx([0, 5 / 3, 10 / 3, 5, 6.75, 8.5, 10.25, 12])


def test_a_tendon_in_a_part_loses_steel_with_it():
    model = scenario("isar")
    model["system"]["parts"]["ducts"] = {}
    model["system"]["tendons"]["slab"]["part"] = "ducts"
    girder = spanwise.build(model)._structure.system.girder
    lost = girder.resistance - girder.resistances(damaged(girder, ducts_131=0.5))[0]
    assert lost[0, 130:132] == pytest.approx(0.5 * 0.01188 * 1420 * 3.2)
    assert np.count_nonzero(lost > 1e-9) == 2


@pytest.mark.parametrize(
    "given", [{"mean": 0.05, "cov": 0.2}, {"mean": 0.05, "sd": 0.01}, {"location": 0.0455, "scale": 0.007797}]
)
def test_traffic_can_be_given_directly(given):
    model = slab()
    model["system"]["traffic"] = {"dist": "gumbel", **given}
    traffic = spanwise.build(model)._structure.system.traffic
    assert [traffic.location, traffic.scale] == pytest.approx([0.0455, 0.007797], rel=1e-4)
