from itertools import product

import numpy as np
import pytest
from scipy import stats

from spanwise.structure.blocks import Block, Cause, Evaluation


def holds(member, failed):
    if isinstance(member, str):
        return member not in failed
    return sum(holds(each, failed) for each in member.members) >= member.at_least


def random_block(rng, names, depth):
    members = [*rng.choice(names, rng.integers(1, 4), replace=False).tolist()]
    members += [random_block(rng, names, depth - 1) for _ in range(rng.integers(0, 3) if depth else 0)]
    return Block(int(rng.integers(1, len(members) + 1)), tuple(members))


def evaluate(block, chances, weights):
    causes = {
        name: [Cause(zone, lambda p=p: np.array([1 - p, p])[:, None]) for zone, p in by_zone.items()]
        for name, by_zone in chances.items()
    }
    return Evaluation(block, causes, {zone: each[None] for zone, each in weights.items()}).failure().item()


@pytest.mark.parametrize("seed", range(40))
def test_random_diagrams_match_enumeration(seed):
    """Elements repeat, and some are in two zones."""
    rng, names = np.random.default_rng(seed), list("abcdef")
    weights = {zone: rng.dirichlet(np.ones(size)) for zone, size in (("x", 2), ("y", 3), ("z", 1))}
    chances = {
        name: {
            str(zone): rng.random(len(weights[zone]))
            for zone in rng.choice(list(weights), rng.integers(1, 3), replace=False)
        }
        for name in names
    }
    block, expected = random_block(rng, names, 2), 0.0
    for states in product(*(range(len(each)) for each in weights.values())):
        state = dict(zip(weights, states, strict=True))
        survives = [np.prod([1 - p[state[zone]] for zone, p in chances[name].items()]) for name in names]
        weight = np.prod([weights[zone][state[zone]] for zone in weights])
        for fails in product((0, 1), repeat=len(names)):
            if not holds(block, {name for name, fail in zip(names, fails, strict=True) if fail}):
                expected += weight * np.prod(np.where(fails, 1 - np.array(survives), survives))
    assert evaluate(block, chances, weights) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("at_least", [1, 3, 25, 48, 50])
def test_tiny_probabilities_keep_their_digits(at_least):
    names, p = [f"e{number}" for number in range(50)], 1e-5 if at_least < 40 else 1e-20
    found = evaluate(
        Block(at_least, tuple(names)), {name: {"z": np.array([p])} for name in names}, {"z": np.ones(1)}
    )
    assert found == pytest.approx(stats.binom.sf(50 - at_least, 50, p), rel=1e-9, abs=0)


def test_many_zones_in_series_are_summed_out_one_by_one():
    zones = [f"z{number}" for number in range(40)]
    chances = {f"{zone}-{side}": {zone: np.array([0.001, 0.01])} for side in "ab" for zone in zones}
    found = evaluate(Block(80, tuple(chances)), chances, dict.fromkeys(zones, np.array([0.5, 0.5])))
    assert found == pytest.approx(1 - ((0.999**2 + 0.99**2) / 2) ** 40)
