"""A small Markov structure, and its costs by enumerating every state and every result."""

from itertools import combinations, product

import numpy as np

ELEMENTS, HORIZON = ("A", "B", "C"), 5
QUALITY = np.array([0.7, 0.3])
STEPS = np.array(
    [[[0.9, 0.1, 0], [0, 0.8, 0.2], [0, 0, 1]], [[0.65, 0.35, 0], [0, 0.6, 0.4], [0, 0, 1]]], dtype=float
)
FOUND = np.array([0.1, 0.8, 1.0])
YEARLY = np.array([0.0, 0.01, 0.05])
COSTS = {"campaign": 2.0, "repair": 15.0, "failure": 600.0, "discount_factor": 0.9}
PRICE = 1.0


def model(yearly=False, **changes):
    """A in series with B and C in parallel."""
    process = {
        "model": "markov",
        "states": ["good", "worn", "broken" if yearly else "failed"],
        "given": "quality",
        "transition": {"sound": STEPS[0], "poor": STEPS[1]},
        "methods": {
            "look": {"confusion": np.c_[1 - FOUND, FOUND], "results": ["no", "yes"]},
            "coin": {"confusion": [[0.3, 0.7]] * 3, "results": ["heads", "tails"]},
        },
    } | ({"failure": YEARLY} if yearly else {})
    quality = {"dist": "categorical", "p": {"sound": QUALITY[0], "poor": QUALITY[1]}}
    whole = {
        "horizon": HORIZON,
        "processes": {"wear": process},
        "zones": {"all": {"process": "wear", "elements": ELEMENTS, "shared": {"quality": quality}}},
        "system": {"kind": "blocks", "series": ["A", {"parallel": ["B", "C"]}]},
        "costs": COSTS | {"inspection": {"look": PRICE, "coin": PRICE}},
    }
    return {key: value for key, value in (whole | changes).items() if value is not None}


def system(failing):
    a, b, c = np.ix_(failing, failing, failing)
    return 1 - (1 - a) * (1 - b * c)


FAILED = system(np.array([0.0, 0.0, 1.0]))


def new():
    """[quality, state of A, of B, of C]"""
    joint = np.zeros((2, 3, 3, 3))
    joint[:, 0, 0, 0] = QUALITY
    return joint


def step(joint):
    return np.einsum("qabc,qax,qby,qcz->qxyz", joint, STEPS, STEPS, STEPS)


def observe(joint, element, found):
    shape = [3 if axis == element + 1 else 1 for axis in range(4)]
    return joint * (FOUND if found else 1 - FOUND).reshape(shape)


def repair(joint, elements):
    for element in elements:
        renewed = np.zeros(joint.shape)
        np.moveaxis(renewed, element + 1, 0)[0] = joint.sum(axis=element + 1)
        joint = renewed
    return joint


def life_cycle(is_due, yearly=False, age=0, known=None, standing=None):
    """Campaigns, inspections, repairs and failure, if all are inspected whenever `is_due(age, risk)`.

    `known` carries the results only; `standing` also that the system has not failed.
    """
    if known is None:
        known = standing = new()
    if age == HORIZON:
        return np.zeros(4)
    failed = (known * FAILED).sum()
    risk = ((step(known) * FAILED).sum() - failed) / max(known.sum() - failed, 1e-300)
    total, discount, due = np.zeros(4), COSTS["discount_factor"] ** age, age > 0 and is_due(age, risk)
    for results in product([False, True], repeat=3) if due else [()]:
        both = known, standing
        for element, found in enumerate(results):
            both = [observe(each, element, found) for each in both]
        after, alive = (repair(each, np.flatnonzero(results)) for each in both)
        work = np.array([COSTS["campaign"] * due, PRICE * len(results), COSTS["repair"] * sum(results)])
        survivors = step(alive * (1 - system(YEARLY))) if yearly else step(alive) * (1 - FAILED)
        total += discount * np.r_[work * alive.sum(), COSTS["failure"] * (alive.sum() - survivors.sum())]
        total += life_cycle(is_due, yearly, age + 1, step(after), survivors)
    return total


def _cheapest(joint):
    """Of any repairs at age 1 and nothing after, weighted by the mass of `joint`."""
    costs = []
    for chosen in (each for count in range(4) for each in combinations(range(3), count)):
        alive = repair(joint, chosen)
        cost = COSTS["discount_factor"] * COSTS["repair"] * len(chosen) * joint.sum()
        for age in range(1, HORIZON):
            cost += COSTS["discount_factor"] ** age * COSTS["failure"] * (step(alive) * FAILED).sum()
            alive = step(alive) * (1 - FAILED)
        costs.append(cost)
    return min(costs)


def outcomes(elements):
    """The joint distribution at age 1 with each set of results."""
    for results in product([False, True], repeat=len(elements)):
        joint = step(new())
        for element, found in zip(elements, results, strict=True):
            joint = observe(joint, element, found)
        yield joint


def value_of_information(elements):
    return _cheapest(step(new())) - sum(map(_cheapest, outcomes(elements)))


def information(elements):
    """About failure by the horizon, as a share of its entropy."""

    def entropy(joint):
        for _ in range(1, HORIZON):
            joint = step(joint)
        pf = (joint * FAILED).sum() / joint.sum()
        return -joint.sum() * (pf * np.log(pf) + (1 - pf) * np.log(1 - pf))

    return 1 - sum(map(entropy, outcomes(elements))) / entropy(step(new()))
